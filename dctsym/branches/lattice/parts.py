"""A group of terms, made ready for the lattice: its contour, its cones with their families, and its integrand."""

import logging
from collections import defaultdict
from dataclasses import dataclass
from functools import cache
from math import log
from typing import NamedTuple

import numpy as np
import sympy

from dctsym.branches.convention import Convention
from dctsym.branches.groups import Group
from dctsym.branches.lattice.cones import simplicial_cones
from dctsym.branches.lattice.contour import Contour
from dctsym.branches.lattice.grids import RESOLUTION, Copies, origins
from dctsym.branches.lattice.sign import Watch
from dctsym.branches.lattice.singularities import centre, reaches, singular_polynomials
from dctsym.branches.lattice.tails import Families, cancellation
from dctsym.branches.nodes.fixed_branch import has_kernels
from dctsym.branches.nodes.integrand import Integrand
from dctsym.branches.terms import Term
from dctsym.branches.tips.regions import tip_families
from dctsym.branches.tips.rules import pole_count
from dctsym.flow.precision import working_precision

_log = logging.getLogger(__name__)

# These affect only the time. The first step depends on the order of the copies. But power divergences make the terms of
# a rule cancel, by a number of digits that grows with the step, so it is lowered until they lose only so many.
_FIRST_STEP = {2: 2.2, 3: 2.8}
_CANCELLING_DIGITS = 10
_LEAST_FIRST_STEP, _LONG_STEP = 0.9, 1.5


class Cone(NamedTuple):
    """A simplicial cone. Along each ray it has these families, and has passed every scale at the depth `reaches`."""

    rays: np.ndarray  # [axis, branch]
    families: tuple[Families, ...]
    reaches: np.ndarray
    origins: np.ndarray  # [copy, grid, branch]; see `grids.origins`
    poles: int  # of the product of its rules


@dataclass(frozen=True)
class Part:
    """The integrand's sums belong to these `targets`. All cones start at log X = `apex`, which lies on the contour."""

    integrand: Integrand
    targets: list[int]
    contour: Contour
    apex: np.ndarray
    copies: Copies
    cones: list[Cone]
    first_step: float
    order: int  # in ε, of the integrand's series
    watch: Watch | None
    is_real: bool  # whether the integrand is real at every node

    @classmethod
    def of(cls, group: Group, contour: Contour, convention: Convention, start: int, with_gram: bool) -> "Part":
        """Refuses a rapidity divergence. See `singular_polynomials` for `with_gram`."""
        symanzik, terms = group
        # A small, uneven offset keeps the nodes off the places where two X, or two products of them, are equal.
        middle = RESOLUTION * (np.rint(centre(symanzik) / RESOLUTION) + 3.0 ** np.arange(symanzik.branch_count))
        polynomials, cones = singular_polynomials(symanzik, with_gram), []
        families_along = cache(lambda ray: tip_families(symanzik, terms, convention.options.dimension, ray))
        fan = simplicial_cones(support.exponents for support in polynomials)
        loss = max(sum(cancellation(families_along(ray)) for ray in rays) for rays in fan)
        longest = max(_CANCELLING_DIGITS * log(10) / max(loss, 1), _LEAST_FIRST_STEP)
        copies = Copies.of(symanzik.branch_count, longest > _LONG_STEP)
        for rays in fan:
            families, table = tuple(map(families_along, rays)), np.array(rays)
            poles = sum(map(pole_count, families))
            cones.append(Cone(table, families, reaches(polynomials, table, middle), origins(rays, copies), poles))
        _log.info(
            "%d lines in %d branches, with %d terms: %d cones, up to %d families on a ray, up to %d poles in a cone",
            *(len(symanzik.branches), symanzik.branch_count, len(terms), len(cones)),
            max(len(found) for cone in cones for found in cone.families),
            max(cone.poles for cone in cones),
        )
        sums = defaultdict(list)
        for term in terms:
            sums[term.target].append(term)
        compiled = len(symanzik.branches) > symanzik.branch_count and has_kernels()
        integrand = Integrand(symanzik.kinematics(), symanzik.U, list(sums.values()), convention, start, compiled)
        is_real = contour.sign > 0 and symanzik.is_real and _has_real_factors(terms, convention)
        watch = Watch.of(symanzik, contour.sign)
        first_step = copies.exact_step(min(longest, _FIRST_STEP[copies.order]))
        apex, order = middle + 1j * contour.phases, convention.options.order - start
        return cls(integrand, list(sums), contour, apex, copies, cones, first_step, order, watch, is_real)


def _has_real_factors(terms: list[Term], convention: Convention) -> bool:
    """Whether the terms' coefficients, and the normalization over its first coefficient, are surely real."""
    constants = {x for term in terms for _, x in term.coefficient}
    with working_precision(64):
        normalization = convention.series(3).terms
    is_rational = all(x.is_rational_function() and not x.has(sympy.Function, sympy.I) for x in constants)
    return is_rational and all(x.imag.is_zero() for x in normalization)
