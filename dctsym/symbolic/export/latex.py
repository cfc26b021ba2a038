"""Expressions as LaTeX that breaks across lines."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

import sympy

from dctsym.errors import InputError
from dctsym.kinematics.numbers import whole_number
from dctsym.results.symbols import epsilon
from dctsym.symbolic.display import Printer
from dctsym.symbolic.formulas.bubble import Bubble
from dctsym.symbolic.formulas.cuts import unmarked
from dctsym.symbolic.terms.integral import FeynmanIntegral
from dctsym.symbolic.terms.polynomial import exportable

_TOKEN = re.compile(r"\\[A-Za-z]+|\\.|\S")
_UNSEEN = {r"\left", r"\right", r"\mathrm", r"\operatorname", r"\,", "}"}


def to_latex(expression: Any, width: int = 70) -> str:
    r"""A SymPy expression or matrix as an `aligned` environment whose lines hold about `width` characters.

    Long sums break inside brackets too. Integrals of different families that would look alike get a number. A matrix
    that is too wide is written entry by entry, without its zeros.

    >>> import dctsym
    >>> print(dctsym.symbolic.to_latex(dctsym.pv.B0("s", 0, 0) / dctsym.epsilon))
    \begin{aligned}
    &\frac{B_{0}\left(s, 0, 0\right)}{\epsilon}
    \end{aligned}
    """
    expression, width = exportable(expression), whole_number(width, "width")
    if width < 20:
        raise InputError("width must be at least 20")
    breaker = _Breaker(expression, width)
    if not isinstance(expression, sympy.MatrixBase):
        rows = [breaker.lines(expression)]
    elif breaker.fits(expression.T.tolist()):
        body = r" \\ ".join(" & ".join(f"{{{breaker.doprint(x)}}}" for x in row) for row in expression.tolist())
        columns = "c" * max(expression.cols, 1)  # amsmath's matrices stop at ten columns
        rows = [rf"&\left[\begin{{array}}{{{columns}}} {body} \end{{array}}\right]"]
    else:
        entries = ((i, j, expression[i, j]) for i in range(expression.rows) for j in range(expression.cols))
        rows = [f"A_{{{i + 1},{j + 1}}} = {{}}" + breaker.lines(x) for i, j, x in entries if x != 0] or ["A = {}&0"]
    return "\\begin{aligned}\n" + " \\\\\n".join(rows) + "\n\\end{aligned}"


class _Breaker(Printer):
    def __init__(self, expression: sympy.Basic, width: int) -> None:
        super().__init__()
        self.width, alike = width, defaultdict(list)
        for term in sorted(expression.atoms(FeynmanIntegral), key=lambda term: str((term, term.kinematics.R))):
            alike[term._latex(self)].append(term)
        families = list(dict.fromkeys(term.family for terms in alike.values() if len(terms) > 1 for term in terms))
        self.numbers = {family: number for number, family in enumerate(families, start=1)}

    def _print(self, x: Any, **settings: Any) -> str:
        text = super()._print(x, **settings)
        if isinstance(x, FeynmanIntegral) and x.family in self.numbers:
            return text.replace(r"\left(", rf"^{{[{self.numbers[x.family]}]}}\left(", 1)
        return text

    def fits(self, columns: list[list[sympy.Expr]]) -> bool:
        return sum(2 + max(_width(self._print(x)) for x in column) for column in columns if column) <= self.width

    def lines(self, x: sympy.Expr) -> str:
        lines, used = [""], 0.0
        for piece in self._sum(x) if isinstance(x, sympy.Expr) and not x.is_Matrix else [self._print(x)]:
            if used + (size := _width(piece)) > self.width and lines[-1] and not piece.startswith(r"\Bigr"):
                lines.append(r"{}\times " if piece[0] not in "+-" else "{}")
                used = 0
            lines[-1] += f"{piece} "
            used += size
        return " \\\\\n".join(f"&{line.rstrip()}" for line in lines)

    def _sum(self, x: sympy.Expr) -> Iterator[str]:
        """Pieces that each start where a line may: with a sign or a new factor."""
        terms = x.as_ordered_terms() if x.is_Add else [x]
        variables = (epsilon, *(order.variables if (order := x.getO()) else ()))
        for k, term in enumerate(sorted(terms, key=lambda term: _place(term, variables))):
            negative = not term.is_Order and term.could_extract_minus_sign()
            first, *others = self._product(-term if negative else term)
            yield from (("- " if negative else "+ " if k else "") + first, *others)

    def _product(self, x: sympy.Expr) -> list[str]:
        if _width(text := self._print(x)) <= self.width - 10 and not x.is_Add:
            return [text]
        short, long = sympy.sift(sympy.Mul.make_args(x), self._is_short, binary=True)
        pieces = [self._print(sympy.Mul(*short))] if short else []
        if pieces and (_width(pieces[0]) > self.width or sympy.Mul(*short).is_Add):
            pieces, long = [], short + long
        for factor in sorted(long, key=lambda factor: bool(factor.as_base_exp()[1].is_negative)):
            pieces += self._factor(factor)
        return pieces

    def _is_short(self, x: sympy.Expr) -> bool:
        return _width(self._print(x)) <= self.width / 2

    def _factor(self, x: sympy.Expr) -> list[str]:
        base, exponent = x.args if x.is_Pow else (x, sympy.S.One)
        if isinstance(base, Bubble):
            base = base.doit()
        base = unmarked(base)
        if self._is_short(x) or not (base.is_Add or base.is_Mul or isinstance(base, sympy.log)):
            return [rf"\left({self._print(x)}\right)" if x.is_Add else self._print(x)]
        head, inside = (r"\log", base.args[0]) if isinstance(base, sympy.log) else ("", base)
        pieces = list(self._sum(inside))
        power = "" if exponent == 1 else f"^{{{self._print(exponent)}}}"
        opening, closing = (
            (rf"\Bigl[{head}\Bigl(", r"\Bigr)\Bigr]") if head and power else (rf"{head}\Bigl(", r"\Bigr)")
        )
        return [f"{opening} {pieces[0]}", *pieces[1:], closing + power]


def _place(term: sympy.Expr, variables: Sequence[sympy.Symbol]) -> list[Any]:
    """By rising powers of these variables, and the order term last."""
    exponents = dict(factor.as_base_exp() for factor in sympy.Mul.make_args(term))
    powers = (exponents.get(x, sympy.S.Zero) for x in variables)
    return [sympy.oo] if term.is_Order else [power if power.is_Rational else 0 for power in powers]


def _width(text: str) -> float:
    """The characters across typeset LaTeX, roughly: a fraction counts as its longer part, and an index as 2/3."""
    tokens = iter(_TOKEN.findall(text))

    def group() -> float:
        total = 0.0
        for token in tokens:
            if token == "}":
                break
            total += single(token)
        return total

    def single(token: str) -> float:
        if token == "{":
            return group()
        if token == r"\frac":
            return max(single(next(tokens)), single(next(tokens))) + 0.5
        if token in "^_":
            return single(next(tokens)) * 2 / 3
        return 0 if token in _UNSEEN else {"+": 2.5, "-": 2.5, r"\log": 3, r"\sqrt": 2}.get(token, 1)

    return group()
