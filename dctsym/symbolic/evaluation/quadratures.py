"""The integrals of a polynomial that need a quadrature, gathered into as few sums as possible."""

import logging
from collections import defaultdict
from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import replace
from typing import NamedTuple

import sympy

from dctsym import branches
from dctsym.branches import Summand
from dctsym.front import routes
from dctsym.kinematics import Kinematics
from dctsym.kinematics.options import Options
from dctsym.results.laurent import Laurent
from dctsym.symbolic.evaluation.flows import Factor, Polynomial

logger = logging.getLogger(__name__)


class Quadrature:
    """The sums of one family. They are computed by one call, in which each has one budget of error."""

    def __init__(self, kinematics: Kinematics) -> None:
        self.kinematics = kinematics
        self.sums: list[dict[Summand, sympy.Expr]] = []
        self.found: Sequence[Laurent] = ()

    def place(self, summands: dict[Summand, sympy.Expr]) -> "Place":
        """Where the series of this sum will be."""
        if summands not in self.sums:
            self.sums.append(summands)
        return Place(self, self.sums.index(summands))

    def compute(self, options: Options, progress: bool, executor: Executor | None) -> None:
        """Call it outside `working_precision`, whose lock the threads of a quadrature need."""
        count = sum(map(len, self.sums))
        logger.info("%d integrals of one family through order %d, to %d digits", count, options.order, options.digits)
        if self.kinematics.loops > 1:
            self.found = branches.laurent_sums(self.kinematics, self.sums, options, progress, executor)
            return
        found = []
        for ((powers, shift, _),) in self.sums:
            shifted = replace(options, dimension=options.dimension + shift)
            found += routes.laurent(self.kinematics, [powers], shifted, progress=progress)
        self.found = found


class Place(NamedTuple):
    quadrature: Quadrature
    number: int


def gathered(polynomial: Polynomial) -> dict[tuple[Place, ...], Polynomial]:
    """The polynomial as products of sums that need a quadrature, each times a polynomial that does not.

    The integrals of one family of several loops that have the same other factors become one sum, with their
    coefficients inside. A one-loop integral with a linear line stays alone.
    """
    quadratures: dict[Kinematics, Quadrature] = {}
    sums: dict[tuple[Kinematics, tuple[Factor, ...]], dict[Summand, sympy.Expr]] = defaultdict(dict)
    total: dict[tuple[Place, ...], Polynomial] = defaultdict(lambda: defaultdict(lambda: sympy.S.Zero))

    def place(kinematics: Kinematics, summands: dict[Summand, sympy.Expr]) -> Place:
        return quadratures.setdefault(kinematics, Quadrature(kinematics)).place(summands)

    def add(first: list[Place], factors: Sequence[Factor], coefficient: sympy.Expr) -> None:
        alone, others = sympy.sift(factors, lambda factor: factor.needs_quadrature, binary=True)
        places = [*first, *(place(kinematics, {integral: sympy.S.One}) for kinematics, integral in alone)]
        total[tuple(places)][tuple(others)] += coefficient

    for monomial, coefficient in polynomial.items():
        k = next((k for k, factor in enumerate(monomial) if not factor.kinematics.is_fixed_branch), None)
        if k is None:
            add([], monomial, coefficient)
        else:
            summands = sums[monomial[k].kinematics, monomial[:k] + monomial[k + 1 :]]
            summands[monomial[k].integral] = summands.get(monomial[k].integral, 0) + coefficient
    for (kinematics, others), summands in sums.items():
        add([place(kinematics, summands)], others, sympy.S.One)
    return total
