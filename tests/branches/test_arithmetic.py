"""The arithmetics of the nodes, against python-flint at a higher precision."""

import numpy as np
import pytest
from flint import acb

from dctsym.branches.nodes import arithmetic as module
from dctsym.branches.nodes.arithmetic import row_products, series_product, with_limbs
from dctsym.branches.nodes.monomials import Monomials
from dctsym.branches.nodes.pattern import Pattern
from dctsym.flow.precision import working_precision


@pytest.mark.parametrize(("count", "compiled"), [(1, True), (2, True), (3, True), (5, True), (3, False)])
def test_operations_keep_their_bits(count, compiled, monkeypatch):
    if not compiled:
        monkeypatch.setattr(module, "why_not_compiled", lambda: "Numba is missing")
    arithmetic, rng = with_limbs(count), np.random.default_rng(3)

    def exact(x):
        with working_precision(500):
            return np.frompyfunc(acb, 1, 1)(arithmetic.limbs(x).astype(object)).sum(axis=0)

    with working_precision(500):
        given = [np.frompyfunc(acb, 2, 1)(*rng.normal(size=(2, 5, 3)).astype(object)) * 7 / 3 for _ in "xy"]
    pattern, monomials = Pattern.of([(0, 1, 2), (0, 4, 4), (2, 3, 0)], 3), Monomials([(2, 0, 1), (0, 0, 0)])
    with arithmetic.scope():
        x, y = map(arithmetic.of_balls, given)
        found = [x * y[0], x - y * 0.5, x.sum(0), arithmetic.exp(x), arithmetic.log(x), series_product(x, y)[:, 2]]
        found += [row_products(x, y, pattern), monomials(arithmetic, x[:3])[monomials.places]]
        a, b, *found = map(exact, [x, y, *found])
    with working_precision(500):
        wanted = [a * b[0], a - b / 2, a.sum(0), np.exp(a), np.log(a), (a * b[:, ::-1]).sum(1)]
        wanted += [[a[1] * b[2] + a[4] * b[4], 0 * a[0], a[3] * b[0]], [a[0] ** 2 * a[2], 0 * a[0] + 1]]
        for got, want in zip(found, map(np.array, wanted)):
            assert abs((got - want).astype(complex)).max() < 8 * arithmetic.rounding * abs(want.astype(complex)).max()
