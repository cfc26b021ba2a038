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
from dctsym.front import lists, routes, scans
from dctsym.front.batch import Batch, run_batch
from dctsym.kinematics import Kinematics, Powers, doubts, graph, matrices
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

    `propagators` are text such as "(l+p1)^2 - msq" or "2*l*v + w", in the names that `loop_momenta` and
    `external_momenta` list. `scalar_products` gives products singly ("p1*p2") or as squares of sums ("(p1+p2)^2").
    A family never changes; `at` returns a new one. docs/interface.md describes every argument.

    >>> sunrise = Family(["k^2 - msq", "l^2", "(k+l+p)^2"], ["k", "l"], ["p"], {"p^2": "s"})
    >>> f"{complex(sunrise.at(s=-1, msq=2).laurent()[-2]):.6f}"
    '1.000000+0.000000j'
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
    def from_graph(
        cls,
        edges: Iterable[Sequence[Any]],
        incoming: Values | Iterable[Sequence[Any]] | None = None,
        scalar_products: Values | Iterable[Sequence[Any]] | None = None,
    ) -> "Family":
        """The family of a graph of any number of loops, with one propagator for each edge, in their order.

        Each edge is (vertex, vertex, mass squared). `incoming` maps a vertex to the momentum that enters there; these
        momenta are taken to add up to zero. `scalar_products` is that of `Family`. The loop momenta are called l, or
        l1, l2, … (k, if that name is taken), and printing the family shows their routing.

        >>> Family.from_graph([(1, 2, "msq"), (1, 2, 0)], {1: "p", 2: "-p"}, {"p^2": "s"}).as_dict()["propagators"]
        ['l^2 - msq', '(l - p)^2']
        """
        return cls(**graph.family_arguments(edges, incoming, scalar_products))

    @classmethod
    def from_invariants(cls, masses_squared: Iterable[Any], invariants: Iterable[Any]) -> "Family":
        """One loop with the lines (l + q_i)² − masses_squared[i], where invariants[i][j] = (q_i − q_j)².

        >>> Family.from_invariants([1, 1], [[0, "s"], ["s", 0]]).symbols
        (s,)
        """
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
        """One loop with `masses_squared`, whose leg i brings momenta[i] = (E, px, py, pz) in between lines i and i + 1.

        A leg's p² is its entry in `leg_masses_squared`. Where there is none, a p² within rounding of 0 or of a line's
        mass squared is set to that, with a warning. `tolerance` is the relative rounding; by default it is judged from
        the digits given.

        >>> bubble = Family.from_momenta([1, 1], [[2, 0, 0, 1], [-2, 0, 0, -1]])
        >>> round(float(bubble.value((2, 1)).real), 4)
        -1.2092
        """
        found = RoundedMomenta(masses_squared, momenta, leg_masses_squared, tolerance)
        if found.remarks:
            warnings.warn("; ".join(found.remarks), AdjustedMomentaWarning, stacklevel=2)
        return cls._of(matrices.from_invariants(found.masses_squared, found.invariants), tuple(found.adjustments))

    @classmethod
    def from_matrix(cls, R: Iterable[Any], branch_sizes: Iterable[Any] | None = None, *, loops: Any = None) -> "Family":
        """F = ½ yᵀRy, with branches of the `branch_sizes`. `loops` is by default the least that has so many branches.

        >>> complex(Family.from_matrix([[2]]).laurent()[-1])
        (1+0j)
        """
        return cls._of(matrices.from_matrix(R, branch_sizes, loops))

    @property
    def kinematics(self) -> Kinematics:
        """For dctsym's own modules; not part of the public interface. `sector()` gives R, U and F."""
        return self._kinematics

    @property
    def symbols(self) -> tuple[sympy.Symbol, ...]:
        """The symbols that still need a value.

        >>> Family(["l^2 - msq"], ["l"]).symbols
        (msq,)
        """
        return tuple(sorted(self._kinematics.linear_symbols.union(self._kinematics.symbols), key=str))

    def at(self, /, values: Values | None = None, X: Iterable[Any] | None = None, **named: Any) -> "Family":
        """The family with values for some or all symbols, and with the branch parameters fixed if `X` is given.

        `values` come as a mapping, `at({"s": 1})`, or by name, `at(s=1)`. A value may be a formula in other symbols.

        >>> bubble = Family(["l^2 - 1", "(l+p)^2 - 1"], ["l"], ["p"], {"p^2": "s"})
        >>> bubble.at(s="-t").symbols, bubble.at(s="1/3").symbols
        ((t,), ())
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
        """The definition as plain text, lists and dicts, with the values substituted.

        >>> Family(["l^2 - msq"], ["l"]).at(msq=2).as_dict()["propagators"]
        ['l^2 - 2']
        """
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
        """One integral as a Laurent series in ε.

        Args:
            powers: The power of each propagator; all ones by default. A negative power is a numerator.
            order: The highest power of ε.
            digits: Each coefficient holds so many digits of the largest coefficient up to its order. The default is 16,
                and 8 for an integral over branch parameters.
            dimension: The rational d of D = d − 2ε.
            normalization: "standard", "exp_gamma", "r_gamma" or "gamma"; see docs/conventions.md.
            mu_squared: The μ² of the factor μ^(2ε) that each loop gets.
            numerator: A polynomial in scalar products, as text, such as "(l*p)^2 - D*l^2".
            certified: Whether the errors are proved. That is possible at one loop, and with fixed branch parameters.
            method: "dct", or one of the cross-checks "flow", "quadrature" and "laplace".
            sheet: For invariants below the real axis, "continued" or "principal"; see docs/sheets.md.
            executor: A `concurrent.futures.Executor` for the nodes of an integral over branch parameters.
            progress: Whether long work shows a progress bar.

        >>> bubble = Family(["l^2 - 1", "(l+p)^2 - 1"], ["l"], ["p"], {"p^2": "s"})
        >>> series = bubble.at(s=5).laurent(order=1, digits=30)
        >>> series.orders, f"{complex(series[0]):.6f}"
        (range(-1, 2), '0.992375+1.404963j')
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
        """The integral at D = `dimension`, as one number. Raises PoleError where it diverges.

        The arguments are those of `laurent`. The normalization and the numerator are taken at ε = (4 − D)/2.

        >>> round(float(Family(["l^2 - 1"], ["l"]).value(dimension=3).real), 5)
        3.54491
        """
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
        min_digits: int | None = None,
        sheet: str | None = None,
        executor: Executor | None = None,
        progress: bool = True,
    ) -> Scan:
        """The series in double precision, over arrays of `values` or of `X` that broadcast as in NumPy.

        `powers` lists the integrals; by default every corner integral. Each point holds `min_digits`: 10 by default,
        and 8 for a family of several loops without X, which gives the Feynman integrals. A point that fails is NaN,
        and has its reason in `failed`. `executor` takes chunks of points. The other arguments are those of `laurent`,
        but `mu_squared` may be an array too.

        >>> bubble = Family(["l^2 - 1", "(l+p)^2 - 1"], ["l"], ["p"], {"p^2": "s"})
        >>> bubble.scan({"s": [1.0, 5.0]}, powers=[(1, 1)]).coefficient(0).real.round(6).tolist()
        [-0.391015, 0.992375]
        """
        single, array = fast.split_mu_squared(mu_squared)
        options = self._options(order, None, dimension, normalization, single, sheet=sheet)
        is_fixed_branch = X is not None or self._kinematics.is_fixed_branch
        if powers is None and self._kinematics.linear and self._kinematics.loops == 1:
            self._quadratic(None)
        elif powers is not None and self._kinematics.linear and is_fixed_branch:
            powers = [self._quadratic(each) for each in sequence(powers, "powers")]
        if min_digits is None:
            min_digits = 10 if is_fixed_branch else routes.default_digits(self._kinematics)
        found = (partial(fast.scan, X=X) if is_fixed_branch else scans.scan)(
            self._kinematics,
            values,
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
        doubts.check_rounding(self._kinematics, values, targets, fixed=is_fixed_branch)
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
        """What is left to integrate over d^BX δ(1 − ΣX), expanded in ε, over arrays of branch parameters.

        `X` holds B − 1 or B numbers or arrays. The other arguments are those of `scan`.

        >>> vacuum = Family(["k^2 - 1", "l^2 - 1", "(k+l)^2 - 1"], ["k", "l"])
        >>> vacuum.integrand([[0.2, 0.5], 0.25], (2, 2, 2)).coefficient(0).shape
        (2,)
        """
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
        """`laurent` at many exact points, in parallel processes or on `executor`, as a list.

        Each of the `points` is what `at` takes, and `X`, if given, has an entry for each point. If `powers` is a list
        of integrals, or "all" for the corner integrals, each point gives the dict of `laurent_all`. A point that fails
        is None, and has its reason in the list's `failed`. The other arguments are those of `laurent`.

        >>> bubble = Family(["l^2 - 1", "(l+p)^2 - 1"], ["l"], ["p"], {"p^2": "s"})
        >>> [list(found) for found in bubble.laurent_many([{"s": 1}, {"s": 5}], powers=[(1, 1), (2, 1)])]
        [[(1, 1), (2, 1)], [(1, 1), (2, 1)]]
        """
        options = self._options(order, digits, dimension, normalization, mu_squared, certified, sheet)
        wanted = lists.one_or_many(self._kinematics, powers)
        task = partial(self._series_at, wanted, options, digits is None, numerator)
        return run_batch(task, points, X, executor, progress)

    def crosscheck(
        self, powers: Iterable[int] | None = None, *, order: int = 0, digits: int = 12, dimension: Any = 4
    ) -> Comparison:
        """The integral by the three other methods, with the digits on which each agrees with the transformation.

        The arguments are those of `laurent`.

        >>> min(Family(["l^2 - 2"], ["l"]).crosscheck(digits=6).digits.values()) > 6
        True
        """
        if not self._kinematics.is_fixed_branch:
            raise UnsupportedError(
                "crosscheck compares the methods for one-loop and fixed-branch integrals, so give X with `at`; "
                "to test an integral over branch parameters, repeat `laurent` with more digits"
            )
        return compare(partial(self.laurent, self._quadratic(powers), order=order, dimension=dimension), digits)

    def auxiliary(
        self, powers: Iterable[int] | None = None, *, dimension: Any = "7/13", digits: int = 16
    ) -> AuxiliaryIntegral:
        """I(η), the integral with these `powers` and an auxiliary mass, at D = `dimension`; by default the paper's D₀.

        The result is called with η, and holds `digits` digits.

        >>> round(float(Family(["l^2 - 1"], ["l"]).auxiliary(dimension=3)(3).real), 5)
        7.08982
        """
        options = Options.read(dimension=dimension, digits=digits)
        return AuxiliaryIntegral(self._kinematics, self._quadratic(powers), options)

    def sector(self, powers: Iterable[int] | None = None) -> symbolic.Sector:
        """F, S, z and the singular points of the sector of these `powers`, as SymPy objects.

        >>> bubble = Family(["l^2 - 1", "(l+p)^2 - 1"], ["l"], ["p"], {"p^2": "s"})
        >>> bubble.sector().singular_points[1, 1]
        s/4 - 1
        """
        return symbolic.Sector(self._kinematics, self._quadratic(powers))

    def sectors(self) -> symbolic.SectorTable:
        """For each sector: its case, and whether it is scaleless, equal to another, or a master.

        >>> bubble = Family(["l^2 - 1", "(l+p)^2 - 1"], ["l"], ["p"], {"p^2": "s"})
        >>> bubble.sectors().masters
        [(1, 1), (1, 0)]
        """
        return symbolic.SectorTable(self._kinematics)

    def equations(self, powers: Iterable[int] | None = None) -> symbolic.Equations:
        """The differential equations in η of the integral with these `powers`, and of all that it needs.

        >>> bubble = Family(["l^2 - 1", "(l+p)^2 - 1"], ["l"], ["p"], {"p^2": "s"})
        >>> bubble.equations().matrix.shape
        (2, 2)
        """
        return symbolic.Equations(self._kinematics, self._quadratic(powers))

    def integral(self, powers: Iterable[int] | None = None, shift: int = 0, numerator: str | None = None) -> sympy.Expr:
        """The integral with these `powers` in D + `shift` dimensions, as a term of SymPy expressions.

        In the `numerator`, D is the dimension of this integral. `dctsym.expand` evaluates sums of such terms, and
        SymPy differentiates them.

        >>> from dctsym import D, expand
        >>> bubble = Family(["l^2 - 1", "(l+p)^2 - 1"], ["l"], ["p"], {"p^2": "s"})
        >>> complex(expand((D - 4) * bubble.at(s=1).integral((1, 1)))[0])
        (-2+0j)
        """
        return symbolic.integral(self._kinematics, powers, shift, numerator)

    def reduce(
        self, powers: Iterable[int] | None = None, shift: int = 0, *, numerator: str | None = None
    ) -> sympy.Expr:
        """The integral in D + `shift` dimensions as an exact combination of master integrals in D dimensions.

        `powers` and `numerator` are those of `laurent`.

        >>> tadpole = Family(["l^2 - msq"], ["l"])
        >>> (tadpole.reduce((2,)) / tadpole.integral((1,))).simplify()
        (D - 2)/(2*msq)
        """
        return symbolic.reduce(self._kinematics, self._quadratic(powers), shift, numerator)

    def ultraviolet(
        self, powers: Iterable[int] | None = None, dimension: Any = 4, numerator: str | None = None
    ) -> sympy.Expr:
        """The coefficient of the ultraviolet 1/ε in D = `dimension` − 2ε, without infrared poles. Symbols may remain.

        `powers` and `numerator` are those of `laurent`.

        >>> Family(["l^2 - msq"], ["l"]).ultraviolet()
        msq
        """
        return symbolic.ultraviolet(self._kinematics, self._quadratic(powers), dimension, numerator)

    def differential_equations(self, symbol: Any) -> sympy.ImmutableMatrix:
        """The matrix A of ∂M/∂`symbol` = A·M, for the column M of the integrals in `sectors().masters`.

        >>> Family(["l^2 - msq"], ["l"]).differential_equations("msq")
        Matrix([[(D - 2)/(2*msq)]])
        """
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
        if not integrals:
            return []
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
