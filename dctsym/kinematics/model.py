"""What every later stage needs to know about a family: R, U and the branches."""

import itertools
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from fractions import Fraction
from functools import cache, cached_property
from math import prod
from typing import Any, NamedTuple

import sympy

from dctsym.core import limits
from dctsym.errors import InputError, UnsupportedError, warn
from dctsym.kinematics import numbers
from dctsym.kinematics.point import Lines, Point, Powers, lines_of
from dctsym.kinematics.routing import LinearForm, Routing
from dctsym.kinematics.values import Substitution, read_branch_parameters, read_values, vector


class LinearLine(NamedTuple):
    """A propagator that is not the square of a momentum minus a mass, in the symbols of `grammar.dot`."""

    line: int
    expression: sympy.Expr


@dataclass(frozen=True)
class Kinematics:
    """F = ½ yᵀRy, with the y of each branch summing to 1.

    `branch_parameters` are symbols until X is fixed; they are empty at one loop and where R was given directly, and
    U is then 1. Line α was written as factors[α]·(momentum² − m²). `values` records the symbols replaced so far.

    A line in `linear` keeps its place in the numbering, but is no part of F: its row of R is 0, and its other entries
    mean nothing. `prefactor` and `degree` refuse a positive power of it; `branches` adds its part of F where needed.
    """

    R: sympy.ImmutableMatrix
    branches: tuple[int, ...]
    loops: int
    factors: tuple[Fraction, ...]
    masses_squared: tuple[sympy.Expr, ...] | None = None
    U: sympy.Expr = sympy.S.One
    branch_parameters: tuple[sympy.Expr, ...] = ()
    routing: Routing | None = None
    values: tuple[tuple[sympy.Symbol, sympy.Expr], ...] = ()
    linear: tuple[LinearLine, ...] = ()
    origin: "Kinematics | None" = field(default=None, init=False, compare=False, repr=False)
    """The kinematics that `at` made these from, before any of its calls. Every other change forgets it."""

    def __hash__(self) -> int:
        return self._hash

    @cached_property
    def _hash(self) -> int:
        return hash(tuple(getattr(self, each.name) for each in fields(self) if each.compare))

    def __getstate__(self) -> dict[str, Any]:
        """Without what is cached: a hash holds in one process only."""
        return {each.name: getattr(self, each.name) for each in fields(self)}

    def __post_init__(self) -> None:
        for line, mass in enumerate(self.masses_squared or (), start=1):
            if mass.is_number and not mass.is_Rational and sympy.im(mass) > 0:
                raise InputError(
                    f"the mass squared of line {line}, {numbers.text(mass)}, has a positive imaginary part; "
                    "a width enters as m^2 - I*m*Gamma"
                )

    @classmethod
    def from_routing(
        cls,
        routing: Routing,
        masses_squared: tuple[sympy.Expr, ...],
        factors: tuple[Fraction, ...],
        linear: tuple[LinearLine, ...] = (),
    ) -> "Kinematics":
        loops, branches = len(routing.loop_momenta), routing.branches
        X = sympy.symbols(f"X1:{max(branches) + 2}", positive=True) if loops > 1 else ()
        R, U = routing.symanzik(masses_squared, X or (sympy.S.One,))
        if absent := {line for line, _ in linear}:
            R = sympy.ImmutableMatrix(*R.shape, lambda i, j: 0 if i in absent or j in absent else R[i, j])
        return cls(R, branches, loops, factors, masses_squared, U, X, routing, linear=linear)

    @cached_property
    def quadratic_lines(self) -> Lines:
        return tuple(line for line in range(len(self.branches)) if line not in dict(self.linear))

    def linear_denominators(self, powers: Powers) -> Lines:
        """The linear lines whose power is positive."""
        return tuple(line for line, _ in self.linear if powers[line] > 0)

    def quadratic_part(self, powers: Powers) -> Powers:
        """The powers with those of the linear lines set to 0."""
        linear = dict(self.linear)
        return tuple(0 if line in linear else power for line, power in enumerate(powers))

    def require_quadratic(self, powers: Powers) -> None:
        """Refuse a linear line in the denominator."""
        if lines := self.linear_denominators(powers):
            way_out = "only `laurent` and `value` take that" + ", without X" * (self.loops > 1)
            raise UnsupportedError(
                f"line {lines[0] + 1} is a linear propagator with a positive power, and {way_out}; "
                "linear propagators with a power of 0 or less are accepted everywhere"
            )

    @property
    def branch_count(self) -> int:
        return max(self.branches) + 1

    @cached_property
    def parameter_branches(self) -> tuple[int, ...]:
        """The branch of each line in the Feynman integral, where all linear lines form one more branch, the last."""
        linear = dict(self.linear)
        return tuple(self.branch_count if line in linear else b for line, b in enumerate(self.branches))

    def linear_form(self, line: int) -> LinearForm:
        """The directions and the residual energy of a linear line that stands in a denominator."""
        assert self.routing
        expression = dict(self.linear)[line]
        if expression == 0:
            raise InputError(f"line {line + 1} is 0 at these values, but its power is positive")
        if (form := self.routing.linear_form(expression)) is None:
            raise UnsupportedError(
                f"line {line + 1} is a linear propagator with a positive power that holds a product of two loop "
                "momenta; such a line is accepted only with a power of 0 or less"
            )
        return form

    @property
    def is_fixed_branch(self) -> bool:
        """False for a multi-loop family without X, which means the Feynman integral itself."""
        return all(x.is_number for x in self.branch_parameters)

    @cached_property
    def symbols(self) -> tuple[sympy.Symbol, ...]:
        """The kinematic symbols on which R depends, by name."""
        return tuple(sorted(self.R.free_symbols - set(self.branch_parameters), key=str))

    @cached_property
    def has_symbolic_mass(self) -> bool:
        return any(mass.free_symbols for mass in self.masses_squared or ())

    @cached_property
    def known_symbols(self) -> frozenset[sympy.Symbol]:
        """All symbols that may take a value: also those that only a numerator would need."""
        found = set(self.symbols).union(*(mass.free_symbols for mass in self.masses_squared or ()))
        if self.routing:
            found = found.union(
                self.routing.products.free_symbols, *(x.free_symbols for q in self.routing.q for x in q)
            )
        return frozenset(found.union(self.linear_symbols))

    @cached_property
    def linear_symbols(self) -> frozenset[sympy.Symbol]:
        """The symbols that only a linear line brings, in its coefficients or in the products of its direction."""
        return frozenset(self.routing.symbols_of([x for _, x in self.linear]) if self.routing and self.linear else ())

    def at(self, values: Mapping[Any, Any] | None = None, X: Iterable[Any] | None = None) -> "Kinematics":
        """These kinematics with symbols replaced by values, and with the branch parameters fixed if X is given."""
        given = read_values(values)
        self.check_names(given.keys())
        rules = given | self._branch_rules(X)
        if not rules:
            return self

        apply = Substitution(rules)
        routing = self.routing
        if routing:
            q = tuple(tuple(map(apply, row)) for row in routing.q)
            routing = replace(routing, q=q, products=_applied(apply, routing.products))
        masses = None if self.masses_squared is None else tuple(map(apply, self.masses_squared))
        record = (*((symbol, apply(value)) for symbol, value in self.values), *given.items())
        linear = tuple(LinearLine(line, apply(expression)) for line, expression in self.linear)
        if routing and masses and X is None and not self.is_fixed_branch:  # quicker than substituting in R
            found = replace(self.from_routing(routing, masses, self.factors, linear), values=record)
        elif (U := apply(self.U)) == 0:
            raise InputError("U vanishes at these branch parameters X")
        else:
            found = replace(
                self,
                R=_applied(apply, self.R),
                U=U,
                branch_parameters=tuple(map(apply, self.branch_parameters)),
                masses_squared=masses,
                routing=routing,
                values=record,
                linear=linear,
            )
        object.__setattr__(found, "origin", self.origin or self)
        return found

    def check_names(self, symbols: Iterable[sympy.Symbol]) -> None:
        """A value for an unknown name is an error if it may be a slip, and a warning if it is merely spare."""
        given = set(symbols)
        if not (unknown := given - self.known_symbols):
            return
        fixed = unknown & dict(self.values).keys()
        if fixed:
            raise InputError(f"{_names(fixed)} already has a value here; call `at` on the family that left it free")
        own = self.linear_symbols.union(self.symbols)
        message = f"the family has no symbol {_names(unknown)} (its symbols: {_names(own) or 'none'})"
        if unknown == given or set(self.symbols) - given:
            raise InputError(message)
        warn(message)

    def _branch_rules(self, X: Iterable[Any] | None) -> dict[sympy.Symbol, sympy.Expr]:
        if X is None:
            return {}
        if self.is_fixed_branch:
            raise InputError("X is given, but this family has no free branch parameters")
        return dict(zip(self.branch_parameters, read_branch_parameters(X, self.branch_count)))

    def restricted(self, lines: Sequence[int]) -> "Kinematics":
        """The family of only these lines. Its branches are numbered anew; U is 0 if a loop is left without a line."""

        def pick(items: Sequence[Any]) -> tuple[Any, ...]:
            return tuple(items[line] for line in lines)

        masses = None if self.masses_squared is None else pick(self.masses_squared)
        routing = self.routing and replace(self.routing, a=pick(self.routing.a), q=pick(self.routing.q))
        expressions = dict(self.linear)
        linear = tuple(LinearLine(i, expressions[line]) for i, line in enumerate(lines) if line in expressions)
        if routing and masses and not self.is_fixed_branch:
            if linear:
                routing = routing.with_idle_lines([line for line, _ in linear])
            return replace(self.from_routing(routing, masses, pick(self.factors), linear), values=self.values)
        kept = list(dict.fromkeys(pick(self.branches)))
        return replace(
            self,
            R=self.R.extract(list(lines), list(lines)),
            branches=tuple(kept.index(b) for b in pick(self.branches)),
            branch_parameters=self.branch_parameters and tuple(self.branch_parameters[b] for b in kept),
            factors=pick(self.factors),
            masses_squared=masses,
            routing=routing,
            linear=linear,
        )

    def read_powers(self, powers: Iterable[Any] | None) -> Powers:
        """Users' powers, checked; all ones by default."""
        count = len(self.branches)
        if powers is None:
            return (1,) * count
        result = tuple(numbers.whole_number(power, "a power") for power in vector(powers, "powers"))
        if len(result) != count:
            raise InputError(f"{len(result)} powers were given, but the family has {count} propagators")
        limits.check("the size of a power", max(map(abs, result)), limits.POWER)
        return result

    def corners(self, with_linear: bool = False, top: Powers | None = None) -> list[Powers]:
        """The integrals whose powers are 0 and 1, from the largest sector down; with `top`, those within its sector.

        By default these are the fixed-branch integrals, which have a quadratic line in each branch and no linear one.
        `with_linear` asks for all that `laurent` takes. That adds the linear lines at one loop. At several loops
        without X it adds the integrals that lack a branch, such as products, and the Wilson lines.
        """
        is_feynman = with_linear and not self.is_fixed_branch
        if top is not None:
            if not is_feynman and not (with_linear and self.loops == 1):
                self.require_quadratic(top)
            lines = lines_of(top)
        elif is_feynman:
            lines = (*self.quadratic_lines, *self._wilson_lines())
        else:
            lines = tuple(range(len(self.branches))) if with_linear and self.loops == 1 else self.quadratic_lines
        quadratic = [line for line in self.quadratic_lines if line in lines]

        @cache
        def has_every_loop(branches: frozenset[int]) -> bool:
            if not is_feynman or self.routing is None:
                return len(branches) == self.branch_count
            return self.routing.rank(line for line in quadratic if self.branches[line] in branches) == self.loops

        every = itertools.product(*((1, 0) if line in lines else (0,) for line in range(len(self.branches))))
        kept = [p for p in every if has_every_loop(frozenset(self.branches[line] for line in quadratic if p[line]))]
        limits.check("the number of corner integrals", len(kept), limits.SYSTEM_SIZE)
        return sorted(kept, key=sum, reverse=True)

    def _wilson_lines(self) -> Iterator[int]:
        """The linear lines with a direction that no quadratic line carries. The others, as k·p, serve as numerators."""
        assert self.routing
        carried = {j for line in self.quadratic_lines for j, x in enumerate(self.routing.q[line]) if x != 0}
        for line, expression in self.linear:
            form = self.routing.linear_form(expression)
            if form and any(x != 0 and j not in carried for v in form.directions for j, x in enumerate(v)):
                yield line

    def prefactor(self, powers: Powers) -> Fraction:
        """The factor by which an integral differs from that of lines written as momentum² − m²."""
        self.require_quadratic(powers)
        return prod((factor**-power for factor, power in zip(self.factors, powers) if factor != 1), start=Fraction(1))

    def signed_prefactor(self, powers: Powers) -> Fraction:
        """That factor times (−1)^|ν|, which leads from Feynman parameters to the integral."""
        return (-1) ** sum(powers) * self.prefactor(powers)

    def degree(self, powers: Powers, dimension: Fraction) -> Fraction:
        """Δ − |ν|, with Δ = L·D/2: the power of F in the integral."""
        self.require_quadratic(powers)
        return self.loops * dimension / 2 - sum(powers)

    def require_values(self) -> None:
        """Refuse kinematics in which a symbol is left."""
        if self.symbols:
            raise InputError(f"no value for the symbol {_names(self.symbols)}; give it with `at`")

    def point(self) -> Point:
        """The exact numbers. Every symbol must have a value, and X must be fixed."""
        self.require_values()
        if not self.is_fixed_branch:
            raise InputError("a fixed-branch integral needs the branch parameters; give X with `at`")
        return Point.from_matrix(self.R, self.branches, self.loops)


def _applied(function: Substitution, matrix: sympy.ImmutableMatrix) -> sympy.ImmutableMatrix:
    return matrix.applyfunc(function) if matrix.free_symbols else matrix


def _names(symbols: Iterable[sympy.Symbol]) -> str:
    return ", ".join(sorted(symbol.name for symbol in symbols))
