"""LaTeX and plain text for the symbolic objects. The names of users' symbols stay text."""

import re
import sys
import unicodedata
from collections.abc import Iterable

import sympy
from sympy.printing.latex import LatexPrinter, translate
from sympy.printing.pretty.pretty_symbology import greek_unicode

_PLAIN_NAME = re.compile(r"[^\W_]+(_[^\W_]+)*")
_SPECIAL = re.compile(r"[^\w*/\[\]()+,.-]|_")
_ESCAPES = {"_": r"\_", "^": r"\hat{\ }"}
# pdfLaTeX takes no letter beyond ASCII in a formula, so each needs a command.
_LETTERS = {letter: translate(name) for name, letter in greek_unicode.items()} | {
    "ϵ": r"\epsilon",
    "ε": r"\varepsilon",
    "ϕ": r"\phi",
    "φ": r"\varphi",
    "ϑ": r"\vartheta",
    "ϖ": r"\varpi",
    "ϱ": r"\varrho",
    "ς": r"\varsigma",
    "ℓ": r"\ell",
    "ħ": r"\hbar",
    "ℏ": r"\hbar",
    "ℵ": r"\aleph",
}
_COMBINING = "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030c"
_ACCENTS = dict(zip(_COMBINING, ["grave", "acute", "hat", "tilde", "bar", "breve", "dot", "ddot", "check"]))
_SCRIPTS = {"<sub>": "_", "<super>": "^"}


class Printer(LatexPrinter):
    """SymPy's LaTeX, except that a symbol or function whose name could be read as markup is set as text."""

    def _print_Symbol(self, symbol: sympy.Symbol, style: str = "plain") -> str:
        is_plain = _PLAIN_NAME.fullmatch(symbol.name)
        return _in_ascii(super()._print_Symbol(symbol, style)) if is_plain else as_text(symbol.name)

    def _hprint_Function(self, name: str) -> str:
        return _in_ascii(super()._hprint_Function(name)) if _PLAIN_NAME.fullmatch(name) else as_text(name)


def latex(expression: sympy.Basic) -> str:
    """The expression on one line, without the dollar signs."""
    return str(Printer().doprint(expression))


def as_text(name: str) -> str:
    """The name in upright letters. A character that means something to LaTeX or HTML is written as its code."""
    escaped = _SPECIAL.sub(lambda m: _ESCAPES.get(m[0]) or _code(m[0]), name)
    return rf"\mathrm{{{_in_ascii(escaped)}}}"


def _in_ascii(text: str) -> str:
    return "".join(letter if letter.isascii() else f"{{{_command(letter)}}}" for letter in text)


def _command(letter: str) -> str:
    """A letter as LaTeX. Unicode says which are variants of others, as µ of μ, or have an accent or are an index."""
    if letter.isascii() or letter in _LETTERS:
        return _LETTERS.get(letter, letter)
    plain, *marks = list(unicodedata.normalize("NFKD", letter))
    if plain == letter or not plain.isalnum() or not all(mark in _ACCENTS for mark in marks):
        return rf"\mathrm{{{_code(letter)}}}"
    command = _command(plain)
    for mark in marks:
        command = rf"\{_ACCENTS[mark]}{{{command}}}"
    script = _SCRIPTS.get(unicodedata.decomposition(letter).partition(" ")[0])
    return f"{{}}{script}{{{command}}}" if script else command


def _code(character: str) -> str:
    return f"(U+{ord(character):04X})"


def printable(text: str) -> str:
    """The text, with an escape for each letter of users' symbols that the console cannot write."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    return text.encode(encoding, "backslashreplace").decode(encoding)


def aligned(rows: Iterable[tuple[str, str]]) -> str:
    """Equations under each other, from the LaTeX of their two sides."""
    body = r" \\ ".join(f"{{{left}}} &= {right}" for left, right in rows)  # a bare [ would open an optional argument
    return rf"$\displaystyle \begin{{aligned}} {body} \end{{aligned}}$"
