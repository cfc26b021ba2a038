"""Expressions as Mathematica input. No name of the user's can act there as code or as a built-in symbol."""

import re
from typing import Any

import sympy
from sympy.core.function import AppliedUndef
from sympy.printing.mathematica import MCodePrinter

from dctsym.errors import UnsupportedError
from dctsym.kinematics import numbers
from dctsym.results.symbols import D, epsilon
from dctsym.symbolic.formulas.masters import MasterCoefficient
from dctsym.symbolic.terms.integral import FeynmanIntegral
from dctsym.symbolic.terms.one_loop import arguments_of
from dctsym.symbolic.terms.polynomial import exportable

_OWN = {"d", "eps", "LoopIntegral", "BranchIntegral", "MasterCoefficient"}
_MAY_BE_BUILT_IN = re.compile(
    r"[CDEIKNO]|Pi|Re|Im|If|In|On|Or|Do|Up|[A-Z]{3,}|[A-Z](?=.*[a-z].*[a-z]).*|[A-Z]{2,}[a-z].*"
)


def to_mathematica(expression: Any) -> str:
    """A SymPy expression or matrix as one expression for `Get`, with a line for each term. D is d, and ε is eps.

    Each integral is written with all its kinematics, so those of different families stay apart.
    """
    expression = exportable(expression)
    printer = _Printer(expression)
    if not isinstance(expression, sympy.Add):
        return str(printer.doprint(expression))
    terms = (printer.doprint(term) for term in expression.as_ordered_terms())
    return "(" + "\n".join(f"{'' if term[0] == '-' or not k else '+'}{term}" for k, term in enumerate(terms)) + ")"


class _Printer(MCodePrinter):
    printmethod = "_no_method"

    def __init__(self, expression: sympy.Basic) -> None:
        super().__init__()
        self.names: dict[Any, str] = {D: "d", epsilon: "eps"}
        taken = set(_OWN)
        named = [*sympy.ordered(expression.atoms(sympy.Symbol) - {D, epsilon})]
        named += sorted({f.func for f in expression.atoms(AppliedUndef)}, key=str)
        for x in sorted(named, key=lambda x: _spelt(x.name) != x.name):  # names that can stay choose first
            name = _spelt(x.name)
            while name in taken:
                name += "$"
            taken.add(name)
            self.names[x] = f"Global`{name}" if _MAY_BE_BUILT_IN.fullmatch(name) else name

    def _call(self, head: str, *arguments: Any) -> str:
        return f"{head}[{', '.join(map(self._print, arguments))}]"

    def _print_Symbol(self, symbol: sympy.Symbol) -> str:
        return self.names[symbol]

    _print_Dummy = _print_Symbol

    def _print_AppliedUndef(self, function: AppliedUndef) -> str:
        return self._call(self.names[function.func], *function.args)

    def _print(self, expression: Any, **settings: Any) -> str:
        if isinstance(expression, AppliedUndef):  # whose name would otherwise choose the method
            return self._print_AppliedUndef(expression)
        return str(super()._print(expression, **settings))

    def _print_Rational(self, number: sympy.Rational) -> str:
        return numbers.text(number)

    _print_Integer = _print_Rational

    def _print_Float(self, number: sympy.Float) -> str:
        return str(number).replace("e+", "*^").replace("e", "*^")

    def _print_Order(self, order: sympy.Order) -> str:
        if len(order.variables) != 1:
            raise UnsupportedError(f"Mathematica has no order term such as {order}; take it off with removeO()")
        return self._call("O", *order.variables, *order.point) + f"^{self.parenthesize(_power_of(order), 100)}"

    def _print_Bubble(self, bubble: sympy.Expr) -> str:
        return f"({self._print(bubble.doit())})"

    def _print_MasterCoefficient(self, function: MasterCoefficient) -> str:
        label = function.label
        return f'MasterCoefficient[{self._print(function.term())}, {label.power}, "{label.normalization}"]'

    def _print_FeynmanIntegral(self, term: FeynmanIntegral) -> str:
        kinematics = term.kinematics
        if not kinematics.is_fixed_branch:
            raise UnsupportedError("an integral over branch parameters is not exported; save the series from `expand`")
        if min(term.powers) < 0:
            return f"({self._print(sympy.Add(*(c * scalar for scalar, c in term.scalars().items())))})"
        lines = [line for line, power in enumerate(term.powers) if power]
        if len({kinematics.branches[line] for line in lines}) < kinematics.branch_count:
            return "0"
        R, powers = kinematics.R.extract(lines, lines).xreplace(term.values), [term.powers[line] for line in lines]
        if kinematics.loops == 1:
            text = self._call("LoopIntegral", powers, term.dimension, arguments_of(R))
        else:
            branches = [kinematics.branches[line] + 1 for line in lines]
            text = self._call("BranchIntegral", powers, term.dimension, kinematics.loops, branches, R.tolist())
        factor = kinematics.prefactor(term.powers)
        return text if factor == 1 else f"({numbers.text(factor)}*{text})"


def _power_of(order: sympy.Order) -> sympy.Expr:
    (x,), (point,) = order.variables, order.point
    return order.expr.subs(x, 1 / x if point.is_infinite else x + point).expand().as_coeff_exponent(x)[1]


def _spelt(name: str) -> str:
    """Letters and digits stay, an underscore is $, a Greek letter is its code, and any other character its number."""

    def character(match: re.Match[str]) -> str:
        code = ord(match[0])
        is_greek = match[0].isalpha() and 0x391 <= code <= 0x3F5 and match[0] not in "πΠ"
        return "$" if match[0] == "_" else f"\\:{code:04x}" if is_greek else f"${code}$"

    spelt = re.sub("[^A-Za-z0-9]", character, name)
    return spelt if re.match(r"[A-Za-z\\]", spelt) else f"x{spelt}"
