"""LaTeX and plain text for the symbolic objects. The names of users' symbols stay text."""

import re
import sys
from collections.abc import Iterable

import sympy
from sympy.printing.latex import LatexPrinter, translate
from sympy.printing.pretty.pretty_symbology import greek_unicode

_PLAIN_NAME = re.compile(r"[^\W_]+(_[^\W_]+)*")
_SPECIAL = re.compile(r"[^\w*\[\]()+,.-]|_")
_GREEK = {ord(letter): f"{{{translate(name)}}}" for name, letter in greek_unicode.items()}  # which pdfLaTeX lacks


class Printer(LatexPrinter):
    """SymPy's LaTeX, except that a symbol or function whose name could be read as markup is set as text."""

    def _print_Symbol(self, symbol: sympy.Symbol, style: str = "plain") -> str:
        is_plain = _PLAIN_NAME.fullmatch(symbol.name)
        return str(super()._print_Symbol(symbol, style) if is_plain else as_text(symbol.name)).translate(_GREEK)

    def _hprint_Function(self, name: str) -> str:
        return str(super()._hprint_Function(name)) if _PLAIN_NAME.fullmatch(name) else as_text(name)


def latex(expression: sympy.Basic) -> str:
    return str(Printer().doprint(expression))


def as_text(name: str) -> str:
    """A character that means something to LaTeX or HTML is written as its code."""
    escaped = _SPECIAL.sub(lambda m: r"\_" if m[0] == "_" else f"(U+{ord(m[0]):04X})", name)
    return rf"\mathrm{{{escaped}}}"


def printable(text: str) -> str:
    """The text, with an escape for each letter of users' symbols that the console cannot write."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    return text.encode(encoding, "backslashreplace").decode(encoding)


def aligned(rows: Iterable[tuple[str, str]]) -> str:
    """Equations under each other, from the LaTeX of their two sides."""
    body = r" \\ ".join(f"{{{left}}} &= {right}" for left, right in rows)  # a bare [ would open an optional argument
    return rf"$\displaystyle \begin{{aligned}} {body} \end{{aligned}}$"
