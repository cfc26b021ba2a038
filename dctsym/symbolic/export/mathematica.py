"""Expressions as Mathematica input. No name of the user's can act there as code or as a built-in symbol."""

import re
from itertools import combinations_with_replacement
from typing import Any

import sympy
from sympy.core.function import AppliedUndef
from sympy.core.relational import Relational
from sympy.logic.boolalg import BooleanAtom
from sympy.printing.mathematica import MCodePrinter

from dctsym.core.rationals import as_sympy
from dctsym.errors import UnsupportedError
from dctsym.kinematics import numbers
from dctsym.kinematics.grammar import dot
from dctsym.results.symbols import D, epsilon
from dctsym.symbolic.calculus.numerators import monomials
from dctsym.symbolic.formulas.masters import MasterCoefficient
from dctsym.symbolic.terms.integral import FeynmanIntegral
from dctsym.symbolic.terms.one_loop import arguments_of
from dctsym.symbolic.terms.polynomial import exportable

_OWN = {"d", "eps", "LoopIntegral", "BranchIntegral", "MasterCoefficient", "FeynmanIntegral", "MomentumProduct"}
_MAY_BE_BUILT_IN = re.compile(
    r"[CDEIKNO]|Pi|Re|Im|If|In|On|Or|Do|Up|[A-Z]{3,}|[A-Z](?=.*[a-z].*[a-z]).*|[A-Z]{2,}[a-z].*"
)

# The functions that SymPy's printer lacks or gets wrong, by their names in SymPy.
_FUNCTIONS = {
    "re": "Re",
    "im": "Im",
    "arg": "Arg",
    "sign": "Sign",
    "Abs": "Abs",
    "floor": "Floor",
    "ceiling": "Ceiling",
    "Mod": "Mod",
    "binomial": "Binomial",
    "fibonacci": "Fibonacci",
    "And": "And",
    "Or": "Or",
    "Not": "Not",
    "Xor": "Xor",
    "Implies": "Implies",
    "Equivalent": "Equivalent",
    "ITE": "If",
}
# What SymPy's printer gets right beside its known functions. It would write anything else in Python's syntax.
_PRINTABLE = (
    *(sympy.Symbol, sympy.Number, sympy.NumberSymbol, type(sympy.I), type(sympy.zoo), sympy.Tuple, sympy.MatrixBase),
    *(sympy.Add, sympy.Mul, sympy.Pow, Relational, BooleanAtom, sympy.Order, sympy.UnevaluatedExpr),
    *(sympy.LambertW, sympy.atan2, sympy.Integral, sympy.Sum, sympy.Derivative, sympy.NDimArray),
)


def to_mathematica(expression: Any) -> str:
    """A SymPy expression or matrix as one expression for `Get`, with a line for each term. D is d, and ε is eps.

    Each integral is written with all its kinematics, so those of different families stay apart. A function that has
    no counterpart in Mathematica is refused by name.

    >>> import dctsym
    >>> print(dctsym.symbolic.to_mathematica(dctsym.pv.B0("s", 0, "m_t^2") / dctsym.epsilon))
    LoopIntegral[{1, 1}, d, {s, 0, m$t^2}]/eps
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
        self.taken = set(_OWN)
        named = [*sympy.ordered(expression.atoms(sympy.Symbol) - {D, epsilon})]
        named += sorted({f.func for f in expression.atoms(AppliedUndef)}, key=str)
        for x in sorted(named, key=lambda x: _spelt(x.name) != x.name):  # names that can stay choose first
            self._name_of(x)

    def _name_of(self, x: Any) -> str:
        if x not in self.names:
            name = _spelt(x.name)
            while name in self.taken:
                name += "$"
            self.taken.add(name)
            self.names[x] = f"Global`{name}" if _MAY_BE_BUILT_IN.fullmatch(name) else name
        return self.names[x]

    def _call(self, head: str, *arguments: Any) -> str:
        return f"{head}[{', '.join(map(self._print, arguments))}]"

    def _print_Symbol(self, symbol: sympy.Symbol) -> str:
        return self._name_of(symbol)

    _print_Dummy = _print_Symbol

    def _print(self, x: Any, **settings: Any) -> str:
        name = type(x).__name__
        if isinstance(x, AppliedUndef):  # whose name would otherwise choose the method
            return self._call(self._name_of(x.func), *x.args)
        if name in _FUNCTIONS:
            return self._call(_FUNCTIONS[name], *x.args)
        is_own = any(f"_print_{kind.__name__}" in vars(_Printer) for kind in type(x).__mro__)
        if isinstance(x, sympy.Basic) and not (is_own or isinstance(x, _PRINTABLE) or name in self.known_functions):
            raise UnsupportedError(f"SymPy's {name} is not exported to Mathematica; rewrite it in other functions")
        return str(super()._print(x, **settings))

    def _print_list(self, items: Any) -> str:
        return "{" + ", ".join(map(self._print, items)) + "}"

    _print_tuple = _print_Tuple = _print_list

    def _print_Piecewise(self, function: sympy.Piecewise) -> str:
        """Where no condition holds, SymPy's has no value, and Mathematica's would be 0."""
        cases = [list(case) for case in function.args]
        default = cases.pop()[0] if cases[-1][1] is sympy.true else sympy.nan
        return self._call("Piecewise", cases, default)

    def _print_Heaviside(self, function: sympy.Heaviside) -> str:
        """HeavisideTheta has no value at 0, and reads a second argument as a second dimension."""
        x, at_zero = function.args
        cases = [[0, sympy.Lt(x, 0, evaluate=False)], [1, sympy.Gt(x, 0, evaluate=False)]]
        return self._call("Piecewise", cases, at_zero)

    def _print_DiracDelta(self, function: sympy.DiracDelta) -> str:
        x, *order = function.args
        return self._call(f"Derivative[{self._print(order[0])}][DiracDelta]" if order else "DiracDelta", x)

    def _print_zeta(self, function: sympy.zeta) -> str:
        return self._call("Zeta" if len(function.args) == 1 else "HurwitzZeta", *function.args)

    def _print_lowergamma(self, function: sympy.lowergamma) -> str:
        return self._call("Gamma", function.args[0], 0, function.args[1])

    def _print_frac(self, function: sympy.frac) -> str:
        return self._call("Mod", function.args[0], 1)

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
        if not term.is_reducible:
            return self._by_its_lines(term)
        if min(term.powers) < 0 or term.numerator is not None:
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

    def _by_its_lines(self, term: FeynmanIntegral) -> str:
        """An integral that R does not define, with its lines and its numerator in the products of the momenta."""
        kinematics, routing = term.kinematics, term.kinematics.routing
        masses = kinematics.masses_squared
        assert routing and masses
        loops, legs = routing.loop_momenta, routing.external_momenta
        quoted = {name: f'"{_spelt(name)}"' for name in loops + legs}
        products = {dot(p, k): sympy.Dummy() for p in quoted for k in quoted}
        for p, k in combinations_with_replacement(quoted, 2):
            self.names[products[dot(p, k)]] = self._call("MomentumProduct", quoted[p], quoted[k])
        rules = products | term.values | {D: term.dimension}

        def line(k: int) -> sympy.Expr:
            momentum = list(zip(quoted, routing.a[k] + routing.q[k]))
            square = sympy.Add(*(x * y * dot(p, q) for p, x in momentum for q, y in momentum))
            return as_sympy(kinematics.factors[k]) * (square - masses[k])

        present = [k for k, power in enumerate(term.powers) if power]
        lines = [dict(kinematics.linear).get(k, line(k)).xreplace(rules) for k in present]
        parts = monomials(kinematics, term.numerator).items()
        numerator = sympy.Add(*(sympy.Mul(c, *(dot(*pair) ** n for pair, n in monomial)) for monomial, c in parts))
        given = [
            f"{self._print(products[dot(p, k)])} -> {self._print(routing.products[i, j].xreplace(rules))}"
            for (i, p), (j, k) in combinations_with_replacement(enumerate(legs), 2)
            if routing.products[i, j] != dot(p, k)
        ]
        powers, loop_names = [term.powers[k] for k in present], [quoted[l] for l in loops]
        numerator = numerator.xreplace(rules)
        return self._call("FeynmanIntegral", powers, term.dimension, loop_names, lines, numerator, given)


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
