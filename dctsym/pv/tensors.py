"""The Lorentz components of tensor integrals, from their coefficients and the momenta.

A symmetric tensor T is held as the polynomial T^(μν…) x_μ x_ν …, which has 84 terms at rank 6 where T has 4096.
"""

from collections.abc import Iterable
from concurrent.futures import Executor
from dataclasses import replace
from functools import cache, partial
from itertools import combinations_with_replacement, product
from math import factorial, prod
from typing import Any

import numpy as np

from dctsym import fast
from dctsym.core import limits
from dctsym.errors import InputError
from dctsym.fast import is_array
from dctsym.kinematics.numbers import whole_number
from dctsym.kinematics.options import Options
from dctsym.kinematics.values import vector
from dctsym.pv.arguments import check_options
from dctsym.pv.arrays import over_arrays
from dctsym.pv.functions import warn_of_rounding
from dctsym.pv.momenta import invariants, read_momenta
from dctsym.pv.names import LETTERS, Name, up_to_rank
from dctsym.results.doubles import ROUNDING, DoubleSeries
from dctsym.results.scan import LaurentArray

MAX_RANK = 8
_BLOCK_NUMBERS = 1 << 19  # The size of the table of structures for one block of points. It affects only the time.
_METRIC = (1, -1, -1, -1)
_OPTIONS = ("leg_masses_squared", "order", "dimension", "normalization", "mu_squared", "min_digits", "tolerance")


def tensor(
    momenta: Any,
    masses_squared: Iterable[Any],
    rank: int,
    leg_masses_squared: Iterable[Any] | None = None,
    order: int = 0,
    *,
    dimension: Any = 4,
    normalization: str = "standard",
    mu_squared: Any = 1,
    min_digits: int = 10,
    tolerance: Any = None,
    executor: Executor | None = None,
    progress: bool = True,
    **unknown: Any,
) -> LaurentArray:
    """∫ l^μ l^ν … / ∏ ((l + p_1 + … + p_i)² − m_i²) as T[k][..., μ, ν, …], with upper indices, in double precision.

    `momenta`, `masses_squared`, `leg_masses_squared` and `tolerance` are those of `invariants`, for one point or for
    arrays. `rank` is the number of Lorentz indices, and the other options are those of `coefficients`. `T.error(k)` is
    the error of each component. Where the largest has fewer than `min_digits`, the coefficients are redone with more.

    >>> from dctsym import pv
    >>> T = pv.tensor([[3, 0, 0, 1], [-3, 0, 0, -1]], [1, 1], rank=1)
    >>> round(float(T[-1][0].real), 10)  # the pole of the bubble with l^μ is −p^μ/2
    -1.5
    """
    check_options("tensor", unknown, (*_OPTIONS, "executor", "progress"))
    if (rank := whole_number(rank, "rank")) < 0:
        raise InputError("rank must not be negative")
    limits.check("the rank of a tensor", rank, MAX_RANK)
    single, mu_array = fast.split_mu_squared(mu_squared)
    options = Options.read(order=order, dimension=dimension, normalization=normalization, mu_squared=single)
    momenta, masses = read_momenta(momenta), vector(masses_squared, "masses_squared")
    arguments = [*invariants(momenta, masses, leg_masses_squared, tolerance=tolerance), *masses]
    legs = momenta.shape[-2]
    names = [name for name in up_to_rank(LETTERS[legs - 1], rank) if len(name.indices) == rank]
    names = names or [Name("A", ())]  # a tadpole of odd rank, which is 0 wherever A0 exists
    if legs == 1 and momenta.ndim > 2:  # no invariant brings the shape of the points
        arguments = [np.broadcast_arrays(masses[0], momenta[..., 0, 0])[0]]
    min_digits = whole_number(min_digits, "min_digits")
    solve = partial(over_arrays, names, executor=executor, progress=progress)
    found = solve(arguments, options, mu_array, min_digits)
    warn_of_rounding(names, arguments, options)
    first = found[0]
    points = np.broadcast_to(momenta, (*first.shape, legs, 4)).reshape(-1, legs, 4)
    values, errors = _components(names, found, points, rank)
    if len(weak := np.flatnonzero((missing := _missing_digits(values, errors, min_digits)) > 0)):
        given = (*arguments, mu_array)
        *some, mu_array = (np.broadcast_to(x, first.shape).flat[weak] if is_array(x) else x for x in given)
        digits = min(min_digits + int(missing.max()) + 1, fast.MAX_DIGITS)
        again = solve(some, options, mu_array, digits, only_chunks=True)
        if again[0].orders == first.orders:
            done = np.delete(np.arange(len(weak)), list(again[0].failed))
            values[weak[done]], errors[weak[done]] = (x[done] for x in _components(names, again, points[weak], rank))
            first.rescued[weak[done]] = True
    values[list(first.failed)], errors[list(first.failed)] = complex(np.nan, np.nan), np.inf
    function = f"{LETTERS[legs - 1]}^({','.join(f'mu{i + 1}' for i in range(rank))})" if rank else first.function
    family = {**first.kinematics, "function": function, "factor": "1"}  # type: ignore[dict-item]
    own: dict[str, Any] = {"function": function, "kinematics": family, "powers": ((1,) * legs,), "shifts": (0,)}
    return replace(first, values=values, errors=errors, rank=rank, **own)


def _missing_digits(values: np.ndarray, errors: np.ndarray, min_digits: int) -> np.ndarray:
    """For each point, the digits that its largest component lacks because the coefficients cancel."""
    with np.errstate(all="ignore"):
        largest = np.array([abs(values[:, :, k]).max(axis=1) for k in range(values.shape[2])])
        losses = DoubleSeries(0, largest, errors.max(axis=1).T).losses()
        return np.where((losses < np.inf) & (min_digits > 0), np.ceil(np.log10(losses) + min_digits), 0)


def _components(
    names: list[Name], coefficients: list[LaurentArray], points: np.ndarray, rank: int
) -> tuple[np.ndarray, np.ndarray]:
    """Values and errors as [point, component, k]."""
    place, weights = _symmetric_components(rank)
    shape = len(points), 4**rank, len(coefficients[0].orders)
    values, errors = np.zeros(shape, complex), np.zeros(shape)
    if len(names[0].indices) < rank:
        return values, errors
    # This enters the error: a rounding for each term of the sum, and for each operation that forms a structure.
    rounding = ROUNDING * (len(names) + (points.shape[1] + 6) * rank + 4)
    size = max(_BLOCK_NUMBERS // (len(names) * len(weights)), 1)
    with np.errstate(all="ignore"):
        for start in range(0, len(points), size):
            part = slice(start, start + size)
            given = points[part]
            p = (given.astype(str) if given.dtype.char in "ef" else given).astype(float).transpose(1, 2, 0)
            structures = _structures(names, np.cumsum(p, axis=0), _METRIC) * weights[:, None]
            sizes = _structures(names, np.cumsum(abs(p), axis=0), (1, 1, 1, 1)) * weights[:, None]
            c = np.concatenate([each.values[part] for each in coefficients], axis=1)
            slack = np.concatenate([each.errors[part] for each in coefficients], axis=1) + rounding * abs(c)
            sums, bounds = (structures @ c.view(float)).view(complex), sizes @ slack
            DoubleSeries(coefficients[0].orders[0], sums.T, bounds.T).with_vanishing_poles()
            values[part], errors[part] = sums[:, place], bounds[:, place]
    return values, errors


def _structures(names: list[Name], k: np.ndarray, metric: tuple[int, ...]) -> np.ndarray:
    """[point, monomial, name]: the polynomial {g…g k_i…k_j} that each coefficient multiplies, from k[line − 1, μ]."""
    known: dict[tuple[int, ...], np.ndarray] = {(): np.ones((1, k.shape[-1]))}

    def times_x(polynomial: np.ndarray, degree: int, factors: Any, power: int) -> np.ndarray:
        """Times Σ factors[μ] x_μ^power."""
        result = np.zeros((len(_monomials(degree + power)), k.shape[-1]))
        for factor, places in zip(factors, _raised(degree, power)):
            result[places] += factor * polynomial
        return result

    def polynomial(indices: tuple[int, ...]) -> np.ndarray:
        if indices not in known:
            power, factors = (1, k[indices[-1] - 1]) if indices[-1] else (2, metric)
            known[indices] = times_x(polynomial(indices[:-power]), len(indices) - power, factors, power)
        return known[indices]

    table = np.array([_distinct_terms(name.indices) * polynomial(name.indices) for name in names])
    return np.ascontiguousarray(table.T)


def _distinct_terms(indices: tuple[int, ...]) -> int:
    """The ways to share out the Lorentz indices among the metric tensors and the momenta."""
    pairs = indices.count(0) // 2
    alike = prod(factorial(indices.count(index)) for index in set(indices) - {0})
    return factorial(len(indices)) // (2**pairs * factorial(pairs) * alike)


@cache
def _monomials(degree: int) -> dict[tuple[int, ...], int]:
    """The place of each monomial, which is given by its sorted Lorentz indices."""
    return {monomial: place for place, monomial in enumerate(combinations_with_replacement(range(4), degree))}


@cache
def _raised(degree: int, power: int) -> np.ndarray:
    """[μ, monomial]: the place of the monomial times x_μ^power."""
    higher = _monomials(degree + power)
    return np.array([[higher[tuple(sorted(m + (mu,) * power))] for m in _monomials(degree)] for mu in range(4)])


@cache
def _symmetric_components(rank: int) -> tuple[np.ndarray, np.ndarray]:
    """The monomial of each component, and the share of a monomial that each of its components has."""
    place = np.array([_monomials(rank)[tuple(sorted(indices))] for indices in product(range(4), repeat=rank)])
    return place, 1 / np.bincount(place)
