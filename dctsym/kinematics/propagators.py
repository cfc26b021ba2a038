"""Kinematics from propagators and scalar products."""

from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from itertools import combinations_with_replacement
from math import lcm
from typing import Any

import sympy

from dctsym.core import limits
from dctsym.core.rationals import as_fraction
from dctsym.errors import InputError
from dctsym.kinematics import numbers
from dctsym.kinematics.grammar import dot, is_momentum, parse
from dctsym.kinematics.model import Kinematics, LinearLine
from dctsym.kinematics.routing import Routing
from dctsym.kinematics.values import Rules, read_symbol, sequence


def from_propagators(
    propagators: Iterable[Any],
    loop_momenta: Iterable[Any],
    external_momenta: Iterable[Any] = (),
    scalar_products: Mapping[Any, Any] | Iterable[Any] | None = None,
) -> Kinematics:
    loops = tuple(read_symbol(name).name for name in sequence(loop_momenta, "loop_momenta"))
    externals = tuple(read_symbol(name).name for name in sequence(external_momenta, "external_momenta"))
    texts = [_as_text(item, "a propagator") for item in sequence(propagators, "propagators")]
    if not loops or not texts:
        raise InputError("a family needs at least one loop momentum and one propagator")
    limits.check("the number of propagators", len(texts), limits.LINES)
    limits.check("the number of loops", len(loops), limits.LOOPS)
    limits.check("the number of external momenta", len(externals), limits.MOMENTA)
    if len(set(loops + externals)) < len(loops + externals):
        raise InputError(f"a momentum is declared twice among {', '.join(loops + externals)}")

    rules, renamed = _read_rules(scalar_products, loops, externals)
    known = {product: _rename(x, renamed) for product, x in _solve_products(rules, loops, externals).items()}
    products = sympy.ImmutableMatrix(
        len(externals), len(externals), [dot(p, k).xreplace(known) for p in externals for k in externals]
    )
    expressions = [_rename(_finite(parse(text, loops + externals).xreplace(known), text), renamed) for text in texts]
    squares = [_as_square(text, x, loops, externals) for text, x in zip(texts, expressions)]
    linear = tuple(
        LinearLine(line, numbers.normal_form(x)) for line, x in enumerate(expressions) if squares[line] is None
    )
    idle = (Fraction(1), (), (sympy.S.Zero,) * len(externals), sympy.S.Zero)
    factors, a, q, masses = zip(*(square or idle for square in squares))
    masses = tuple(numbers.normal_form(mass.xreplace(known)) for mass in masses)
    routing = Routing(loops, externals, a, q, products).with_idle_lines([line for line, _ in linear])
    kinematics = Kinematics.from_routing(routing, masses, factors, linear)
    if kinematics.U == 0:
        raise InputError(
            f"the {'quadratic ' * bool(linear)}propagators do not depend on all the loop momenta independently"
        )
    if missing := [symbol.name for symbol in _products_of(externals) if symbol in kinematics.symbols]:
        raise InputError(f"missing scalar product: nothing determines {', '.join(missing)}")
    return kinematics


def _finite(expression: sympy.Expr, text: str) -> sympy.Expr:
    if expression.has(sympy.zoo, sympy.nan):
        raise InputError(f"the propagator {text!r} is divided by a scalar product that is 0")
    return expression


def _as_text(item: Any, what: str) -> str:
    if isinstance(item, str):
        return item
    if isinstance(item, sympy.Expr):
        return numbers.text(item)
    raise InputError(f"{what} must be text, not {type(item).__name__}")


def _products_of(momenta: Sequence[str]) -> list[sympy.Symbol]:
    return [dot(p, k) for p, k in combinations_with_replacement(momenta, 2)]


def _linear_form(expression: sympy.Expr, unknowns: Sequence[sympy.Symbol]) -> tuple[Rules, sympy.Expr] | None:
    """The coefficient of each unknown and the rest, or None if the expression is not linear in the unknowns."""
    coefficients, rest = dict.fromkeys(unknowns, sympy.S.Zero), sympy.S.Zero
    for term in sympy.Add.make_args(sympy.expand(expression)):
        present = term.free_symbols & coefficients.keys()
        if not present:
            rest += term
            continue
        unknown = present.pop()
        if present or (term / unknown).has(unknown):
            return None
        coefficients[unknown] += term / unknown
    return coefficients, rest


def _read_rules(given: Any, loops: tuple[str, ...], externals: tuple[str, ...]) -> tuple[list[tuple[str, Any]], Rules]:
    """The rules for scalar products, and those such as m^2 → msq, from a mapping or from pairs as pySecDec has them.

    A rule for a momentum, such as p4 → −p1 − p2 − p3, gives its product with every external momentum.
    """
    if given is None or isinstance(given, Mapping):
        pairs = list((given or {}).items())
    else:
        pairs = list(given) if isinstance(given, Iterable) else [given]
        if not all(map(_is_pair, pairs)):
            raise InputError("scalar_products must map products to values, as {'p1*p2': 's/2'} or [('p1*p2', 's/2')]")
    rules, renamed = [], {}
    for key, value in pairs:
        label = "*".join(map(str, key)) if isinstance(key, tuple) else _as_text(key, "a scalar product")
        if label.strip() in externals and isinstance(value, str) and is_momentum(value, externals):
            rules += [(f"({label} - ({value}))*{p}", 0) for p in externals]
            continue
        base, exponent = (left := parse(label, loops + externals)).as_base_exp()
        is_square = base.is_Symbol and exponent == 2 and "*" not in base.name
        if is_square and not isinstance(given, Mapping) and left not in renamed:
            renamed[left] = numbers.exact(value, f"the value of {label}")
        else:
            rules.append((label, value))
    return rules, renamed


def _is_pair(item: Any) -> bool:
    return isinstance(item, list | tuple) and len(item) == 2


def _rename(expression: sympy.Expr, squares: Rules) -> sympy.Expr:
    for square, value in squares.items():
        if expression.has(square.base) and (expression := sympy.expand(expression).subs(square, value)).has(
            square.base
        ):
            raise InputError(f"{square.base}^2 has a rule, but {square.base} also occurs unsquared")
    return expression


def _solve_products(rules: list[tuple[str, Any]], loops: tuple[str, ...], externals: tuple[str, ...]) -> Rules:
    """Each scalar product that the rules determine, by elimination in the order given."""
    unknowns = _products_of(externals)
    known: Rules = {}
    for label, value in rules:
        left = parse(label, loops + externals)
        form = _linear_form(left, unknowns)
        if form is None or form[1] != 0 or left == 0 or not all(x.is_Rational for x in form[0].values()):
            raise InputError(f"{label!r} is not a scalar product of the external momenta ({', '.join(externals)})")
        right = numbers.exact(value, f"the scalar product {label}")
        if any(symbol.name in loops + externals for symbol in right.free_symbols):
            raise InputError(f"the value of the scalar product {label} contains a momentum")
        residual = sympy.expand(left.xreplace(known) - right)
        unknown = next((symbol for symbol in unknowns if residual.has(symbol)), None)
        if unknown is not None:
            solution = sympy.expand(unknown - residual / residual.coeff(unknown))
            known = {symbol: sympy.expand(x.xreplace({unknown: solution})) for symbol, x in known.items()}
            known[unknown] = solution
        elif sympy.cancel(residual) != 0:
            implied = numbers.text(sympy.expand(left.xreplace(known)))
            raise InputError(
                f"contradictory scalar products: {label} is given as {numbers.text(right)}, "
                f"but the others make it {implied}"
            )
    return known


def _as_square(
    text: str, expression: sympy.Expr, loops: tuple[str, ...], externals: tuple[str, ...]
) -> tuple[Fraction, tuple[int, ...], tuple[sympy.Expr, ...], sympy.Expr] | None:
    """c, a, q and m² of a propagator c·((a·l + q·p)² − m²), where a is coprime and starts positive.

    None for a linear propagator, and for a product of two different loop momenta such as k·l or k·(k + l).
    """
    unknowns = _products_of(loops) + [dot(l, p) for l in loops for p in externals]
    form = _linear_form(expression, unknowns)
    refusal = f"the propagator {text!r} is not quadratic in the loop momenta"
    if form is None:
        raise InputError(refusal)
    coefficient = form[0]
    pivot = next((l for l in loops if coefficient[dot(l, l)] != 0), None)
    if pivot is None:
        if any(x != 0 for x in coefficient.values()):
            return None
        raise InputError(f"{refusal}: it holds none of them ({', '.join(loops)})")
    square = coefficient[dot(pivot, pivot)]
    ratios = [sympy.S.One if l == pivot else coefficient[dot(pivot, l)] / (2 * square) for l in loops]
    if not all(x.is_Rational for x in (square, *ratios)):
        raise InputError(f"{refusal} with rational coefficients")
    if any(x != 0 and coefficient[dot(l, l)] == 0 for l, x in zip(loops, ratios)):
        return None
    scale = lcm(*(int(x.q) for x in ratios))
    a, c = tuple(int(x * scale) for x in ratios), square / scale**2
    q = tuple(sympy.expand(coefficient[dot(pivot, p)] / (2 * c * scale)) for p in externals)
    momentum = list(zip(loops + externals, a + q))
    mass = sympy.expand(sympy.Add(*(x * y * dot(p, k) for p, x in momentum for k, y in momentum)) - expression / c)
    if mass.has(*unknowns):
        raise InputError(f"{refusal}: it is not the square of one momentum minus a mass squared")
    return as_fraction(c), a, q, mass
