"""`Family`, the front through which users reach every stage."""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial
from typing import Any

import mpmath
import sympy

from dctsym import fast, symbolic
from dctsym.crosschecks.comparison import Comparison, compare
from dctsym.errors import AdjustedMomentaWarning, InputError, UnsupportedError
from dctsym.fast.integrand import integrand
from dctsym.front import lists, routes
from dctsym.front.batch import Batch, run_batch
from dctsym.kinematics import Kinematics, Powers, doubts, matrices
from dctsym.kinematics.momenta import RoundedMomenta
from dctsym.kinematics.options import Options
from dctsym.kinematics.propagators import from_propagators
from dctsym.kinematics.record import record
from dctsym.kinematics.summary import summary
from dctsym.kinematics.values import sequence, vector
from dctsym.results.laurent import Laurent
from dctsym.results.scan import Scan
from dctsym.results.tables import html_table, text_table
from dctsym.solver.auxiliary import AuxiliaryIntegral

Values = Mapping[Any, Any]


class Family:
    """The integrals ∫ ∏ d^Dl/(iπ^(D/2)) ∏ (D_α + i0)^(−ν_α) of one set of propagators D_α, for all powers ν.

    Propagators are text such as "(l+p1)^2 - msq". `scalar_products` gives products singly ("p1*p2") or as squares of
    sums ("(p1+p2)^2"). A family never changes; `at` returns a new one. docs/interface.md describes every argument.
    """

    adjustments: tuple[str, ...] = ()
    """What `from_momenta` changed in rounded momenta."""

    _has_written_lines = False

    def __init__(
        self,
        propagators: Iterable[Any],
        loop_momenta: Iterable[Any],
        external_momenta: Iterable[Any] = (),
        scalar_products: Values | Iterable[Sequence[Any]] | None = None,
    ) -> None:
        self._kinematics = from_propagators(propagators, loop_momenta, external_momenta, scalar_products)
        self._has_written_lines = True
        doubts.check_signs(self._kinematics)

    @classmethod
    def _of(cls, kinematics: Kinematics, adjustments: tuple[str, ...] = ()) -> "Family":
        family = cls.__new__(cls)
        family._kinematics, family.adjustments = kinematics, adjustments
        return family

    @classmethod
    def from_invariants(cls, masses_squared: Iterable[Any], invariants: Iterable[Any]) -> "Family":
        """One loop with the lines (l + q_i)² − m_i², where invariants[i][j] = (q_i − q_j)²."""
        masses = vector(masses_squared, "masses_squared")
        rows = [sequence(row, "a row of invariants") for row in sequence(invariants, "invariants")]
        family = cls._of(matrices.from_invariants(masses, rows))
        doubts.check_invariants(masses, rows)
        return family

    @classmethod
    def from_momenta(
        cls,
        masses_squared: Iterable[Any],
        momenta: Iterable[Any],
        leg_masses_squared: Iterable[Any] | None = None,
        *,
        tolerance: Any = None,
    ) -> "Family":
        """One loop whose leg i brings the four-momentum (E, px, py, pz) in between lines i and i + 1.

        A leg's p² is its entry in `leg_masses_squared`. Where there is none, a p² within rounding of 0 or of a line's
        mass squared is set to that, with a warning. `tolerance` is the relative rounding; by default it is judged from
        the digits given.
        """
        found = RoundedMomenta(masses_squared, momenta, leg_masses_squared, tolerance)
        if found.remarks:
            warnings.warn("; ".join(found.remarks), AdjustedMomentaWarning, stacklevel=2)
        return cls._of(matrices.from_invariants(found.masses_squared, found.invariants), tuple(found.adjustments))

    @classmethod
    def from_matrix(cls, R: Iterable[Any], branch_sizes: Iterable[Any] | None = None, *, loops: Any = None) -> "Family":
        """F = ½ yᵀRy, with branches of the given sizes. `loops` is by default the least that has so many branches."""
        return cls._of(matrices.from_matrix(R, branch_sizes, loops))

    @property
    def kinematics(self) -> Kinematics:
        """For dctsym's own modules; not part of the public interface. `sector()` gives R, U and F."""
        return self._kinematics

    @property
    def symbols(self) -> tuple[sympy.Symbol, ...]:
        """The symbols that still need a value."""
        return tuple(sorted(self._kinematics.linear_symbols.union(self._kinematics.symbols), key=str))

    def at(self, /, values: Values | None = None, X: Iterable[Any] | None = None, **named: Any) -> "Family":
        """The family with values for some or all symbols, and with the branch parameters fixed if X is given.

        Values come as a mapping, `at({"s": 1})`, or by name, `at(s=1)`.
        """
        if named and (values is None or isinstance(values, Mapping)):
            if twice := named.keys() & (values or {}).keys():
                raise InputError(f"the symbol {min(twice)} is given two values")
            values = {**(values or {}), **named}
        family = self._of(self._kinematics.at(values, X), self.adjustments)
        family._has_written_lines = self._has_written_lines
        if self._has_written_lines and values and self._kinematics.has_symbolic_mass:
            doubts.check_signs(self._kinematics, values)
        doubts.check_rounding(self._kinematics, values, fixed=X is not None)
        return family

    def as_dict(self) -> dict[str, Any]:
        """The definition as plain text, lists and dicts, with the values substituted."""
        return record(self._kinematics)

    def laurent(
        self,
        powers: Iterable[int] | None = None,
        *,
        order: int = 0,
        digits: int | None = None,
        dimension: Any = 4,
        normalization: str = "standard",
        mu_squared: Any = 1,
        numerator: str | None = None,
        certified: bool = False,
        method: str = "dct",
        sheet: str | None = None,
        executor: Executor | None = None,
        progress: bool = True,
    ) -> Laurent:
        """The integral in D = dimension − 2ε through ε^order. Powers default to all ones.

        Each coefficient holds `digits` digits of the largest coefficient up to its order: 16 by default, and 8 for an
        integral over branch parameters, whose nodes `executor` can share out.
        """
        options = self._options(order, digits, dimension, normalization, mu_squared, certified, sheet)
        integral = self._kinematics.read_powers(powers)
        with lists.keeping(lambda best: best[0]):
            return self._series([integral], options, numerator, method, progress, executor)[0]

    def laurent_all(
        self,
        *,
        powers: Iterable[Iterable[int]] | None = None,
        top: Iterable[int] | None = None,
        order: int = 0,
        digits: int | None = None,
        dimension: Any = 4,
        normalization: str = "standard",
        mu_squared: Any = 1,
        numerator: str | None = None,
        certified: bool = False,
        sheet: str | None = None,
        executor: Executor | None = None,
        progress: bool = True,
    ) -> dict[Powers, Laurent]:
        """Several integrals at once, as a dict from their powers to their series. They share their work.

        `powers` lists the integrals. Without it they are the corner integrals, whose powers are all 0 or 1: those of
        the sector `top` and of the sectors below it, or else all. A `numerator` multiplies each. Each series keeps its
        own promise of `digits`. The other arguments are those of `laurent`.

        >>> bubble = Family(["l^2 - 1", "(l+p)^2 - 1"], ["l"], ["p"], {"p^2": 0})
        >>> list(bubble.laurent_all())
        [(1, 1), (1, 0), (0, 1)]
        >>> [complex(series[0]) for series in bubble.laurent_all(powers=[(2, 1), (2, 2)]).values()]
        [(-0.5+0j), (0.16666666666666666+0j)]
        """
        options = self._options(order, digits, dimension, normalization, mu_squared, certified, sheet)
        integrals = lists.integrals(self._kinematics, powers, top)
        with lists.keeping(lambda best: {p: series for p, series in zip(integrals, best) if series is not None}):
            return dict(zip(integrals, self._series(integrals, options, numerator, "dct", progress, executor)))

    def value(
        self,
        powers: Iterable[int] | None = None,
        *,
        dimension: Any = 4,
        digits: int | None = None,
        normalization: str = "standard",
        mu_squared: Any = 1,
        numerator: str | None = None,
        method: str = "dct",
        sheet: str | None = None,
        executor: Executor | None = None,
        progress: bool = True,
    ) -> mpmath.mpc:
        """The integral at D = dimension. Raises PoleError where it diverges."""
        options = self._options(0, digits, dimension, normalization, mu_squared, sheet=sheet)
        integral = self._kinematics.read_powers(powers)
        with lists.keeping(lambda best: best[0]):
            return routes.value(self._kinematics, integral, options, numerator, method, progress, executor)

    def scan(
        self,
        values: Values | None = None,
        *,
        X: Any = None,
        powers: Sequence[Iterable[int]] | None = None,
        numerator: str | None = None,
        order: int = 0,
        dimension: Any = 4,
        normalization: str = "standard",
        mu_squared: Any = 1,
        min_digits: int = 10,
        sheet: str | None = None,
        executor: Executor | None = None,
        progress: bool = True,
    ) -> Scan:
        """The series in compiled double precision, over arrays of values or of X that broadcast as in NumPy.

        `powers` lists the integrals; by default every corner integral. A point whose estimated error leaves fewer
        than `min_digits` is redone in higher precision. `numerator` and negative powers are those of `laurent`.
        `mu_squared` may be an array too.
        """
        single, array = fast.split_mu_squared(mu_squared)
        options = self._options(order, None, dimension, normalization, single, sheet=sheet)
        if powers is None and self._kinematics.linear and self._kinematics.loops == 1:
            self._quadratic(None)
        elif powers is not None and self._kinematics.linear:
            powers = [self._quadratic(each) for each in sequence(powers, "powers")]
        found = fast.scan(
            self._kinematics,
            values,
            X=X,
            powers=powers,
            numerator=numerator,
            options=options,
            mu_squared=array,
            min_digits=min_digits,
            executor=executor,
            progress=progress,
        )
        if self._has_written_lines and values and self._kinematics.has_symbolic_mass:
            doubts.check_signs(self._kinematics, values)
        targets = ((nu, options.dimension) for nu in found.powers)
        doubts.check_rounding(self._kinematics, values, targets, fixed=True)
        return found

    def integrand(
        self,
        X: Any,
        powers: Iterable[int] | None = None,
        *,
        order: int = 0,
        dimension: Any = 4,
        normalization: str = "standard",
        mu_squared: Any = 1,
        numerator: str | None = None,
        min_digits: int = 10,
    ) -> Scan:
        """What is left to integrate over d^BX δ(1 − ΣX), expanded in ε, over arrays of branch parameters."""
        options = self._options(order, None, dimension, normalization, mu_squared)
        return integrand(self._kinematics, X, self._quadratic(powers), options, min_digits, numerator)

    def laurent_many(
        self,
        points: Iterable[Values],
        powers: Iterable[int] | Iterable[Iterable[int]] | str | None = None,
        *,
        X: Iterable[Iterable[Any]] | None = None,
        order: int = 0,
        digits: int | None = None,
        dimension: Any = 4,
        normalization: str = "standard",
        mu_squared: Any = 1,
        numerator: str | None = None,
        certified: bool = False,
        sheet: str | None = None,
        executor: Executor | None = None,
        progress: bool = True,
    ) -> Batch:
        """`laurent` at many exact points, in parallel processes or on `executor`; `laurent_all` if powers is "all".

        Each point is what `at` takes, and X, if given, has an entry for each point.
        """
        options = self._options(order, digits, dimension, normalization, mu_squared, certified, sheet)
        wanted = lists.one_or_many(self._kinematics, powers)
        task = partial(self._series_at, wanted, options, digits is None, numerator)
        return run_batch(task, points, X, executor, progress)

    def crosscheck(
        self, powers: Iterable[int] | None = None, *, order: int = 0, digits: int = 12, dimension: Any = 4
    ) -> Comparison:
        """The integral by the three other methods, with the digits on which each agrees with the transformation."""
        if not self._kinematics.is_fixed_branch:
            raise UnsupportedError(
                "crosscheck compares the methods for one-loop and fixed-branch integrals, so give X with `at`; "
                "to test an integral over branch parameters, repeat `laurent` with more digits"
            )
        return compare(partial(self.laurent, self._quadratic(powers), order=order, dimension=dimension), digits)

    def auxiliary(
        self, powers: Iterable[int] | None = None, *, dimension: Any = "7/13", digits: int = 16
    ) -> AuxiliaryIntegral:
        """I(η), the integral with auxiliary mass at D = dimension; by default the paper's D₀."""
        options = Options.read(dimension=dimension, digits=digits)
        return AuxiliaryIntegral(self._kinematics, self._quadratic(powers), options)

    def sector(self, powers: Iterable[int] | None = None) -> symbolic.Sector:
        """F, S, z and the singular points of the sector of these powers, as SymPy objects."""
        return symbolic.Sector(self._kinematics, self._quadratic(powers))

    def sectors(self) -> symbolic.SectorTable:
        """For each sector: its case, and whether it is scaleless, equal to another, or a master."""
        return symbolic.SectorTable(self._kinematics)

    def equations(self, powers: Iterable[int] | None = None) -> symbolic.Equations:
        """The differential equations in η of this integral and of all that it needs."""
        return symbolic.Equations(self._kinematics, self._quadratic(powers))

    def integral(self, powers: Iterable[int] | None = None, shift: int = 0) -> sympy.Expr:
        """The integral in D + shift dimensions as a term of SymPy expressions, which `dctsym.expand` evaluates."""
        return symbolic.integral(self._kinematics, self._quadratic(powers), shift)

    def reduce(
        self, powers: Iterable[int] | None = None, shift: int = 0, *, numerator: str | None = None
    ) -> sympy.Expr:
        """The integral in D + shift dimensions as an exact combination of master integrals in D dimensions."""
        return symbolic.reduce(self._kinematics, self._quadratic(powers), shift, numerator)

    def ultraviolet(
        self, powers: Iterable[int] | None = None, dimension: Any = 4, numerator: str | None = None
    ) -> sympy.Expr:
        """The coefficient of the ultraviolet 1/ε in D = dimension − 2ε, without infrared poles. Symbols may remain."""
        return symbolic.ultraviolet(self._kinematics, self._quadratic(powers), dimension, numerator)

    def differential_equations(self, symbol: Any) -> sympy.ImmutableMatrix:
        """The matrix A of ∂M/∂symbol = A·M, for the column M of the integrals in `sectors().masters`."""
        return symbolic.differential_equations(self._kinematics, symbol)

    def _quadratic(self, powers: Iterable[int] | None) -> Powers:
        """The powers, for a call that takes no linear line in the denominator."""
        checked = self._kinematics.read_powers(powers)
        self._kinematics.require_quadratic(checked)
        return checked

    def _options(
        self,
        order: Any,
        digits: Any,
        dimension: Any,
        normalization: Any,
        mu_squared: Any,
        certified: Any = False,
        sheet: Any = None,
    ) -> Options:
        return Options.read(
            order=order,
            digits=routes.default_digits(self._kinematics) if digits is None else digits,
            dimension=dimension,
            normalization=normalization,
            mu_squared=mu_squared,
            certified=certified,
            sheet=sheet,
        )

    def _series(
        self,
        integrals: list[Powers],
        options: Options,
        numerator: str | None,
        method: str,
        progress: bool,
        executor: Executor | None = None,
    ) -> list[Laurent]:
        """The series, each with a record of what was asked."""
        found = routes.laurent(self._kinematics, integrals, options, numerator, method, progress, executor)
        asked = {"family": self.as_dict(), "numerator": numerator, "method": method, **options.as_dict()}
        return [replace(series, source=asked | {"powers": list(p)}) for p, series in zip(integrals, found)]

    def _series_at(
        self,
        powers: Powers | list[Powers] | None,
        options: Options,
        default_digits: bool,
        numerator: str | None,
        values: Values,
        X: Any,
    ) -> Laurent | dict[Powers, Laurent]:
        """One point of `laurent_many`."""
        point = self.at(values, X)
        if default_digits:
            options = replace(options, digits=routes.default_digits(point.kinematics))
        integrals = [powers] if isinstance(powers, tuple) else powers or lists.integrals(point.kinematics)
        found = point._series(integrals, options, numerator, "dct", progress=False)
        return found[0] if isinstance(powers, tuple) else dict(zip(integrals, found))

    def __repr__(self) -> str:
        caption, rows = summary(self._kinematics)
        return f"{caption}\n{text_table(rows)}"

    def _repr_html_(self) -> str:
        caption, rows = summary(self._kinematics)
        return html_table(rows, caption)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Family) and self._kinematics == other._kinematics

    def __hash__(self) -> int:
        return hash(self._kinematics)
