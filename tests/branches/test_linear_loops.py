"""Linear lines at two loops whose terms cancel in F: squares, opposite lines, and energies of both signs."""

import pytest
from references import assert_holds, expansion, mp

import dctsym

pytest.importorskip("numba")


def family(lines, **products):
    return dctsym.Family(
        lines, ["k", "l"], sorted(set("".join(products))), {"*".join(x): products[x] for x in products}
    )


@pytest.mark.parametrize(("sign", "share"), [(1, 1), (-1, 0.5)])
def test_post_minkowskian_sunrises(sign, share):
    """Over the permutations of the three lines, the linear ones add up to δ functions, which take away a dimension."""

    def closed_form(eps):
        h = mp.mpf(3) / 2 - eps
        return -share * mp.pi / 3 * mp.gamma(h - 1) ** 3 * mp.gamma(3 - 2 * h) / mp.gamma(3 * h - 3)

    sunrise = family(["k^2", "l^2", "(q-k-l)^2", "2*k*v", f"{sign}*2*l*v"], vv=1, vq=0, qq=-1)
    assert_holds(sunrise.laurent(digits=4), expansion(closed_form, -1, 0), 4)


def test_a_cut_that_leaves_a_product():
    """With a = 2k·v − 1, c = −2(k + l)·v − 1 and b = a + c, 1/(a·c) = 1/(a·b) + 1/(b·c). All are nested bubbles."""

    def closed_form(eps):
        def heavy(power):
            return mp.gamma(1 - eps) * mp.gamma(power - 2 + 2 * eps) / mp.gamma(power)

        # In the second term b is −2l·v − 2, and the loop of k leaves a power of 1 + 2l·v.
        nested = heavy(1) * mp.gammaprod([1 - eps, 4 * eps - 2], [2 * eps]) * mp.hyp2f1(4 * eps - 2, 1, 2 * eps, -1)
        return heavy(1) ** 2 * 2 ** (1 - 2 * eps) + nested

    series = family(["k^2", "l^2", "2*k*v - 1", "-2*(k+l)*v - 1"], vv=1).laurent(digits=4)
    assert_holds(series, expansion(closed_form, -2, 0), 4)


@pytest.mark.parametrize(
    ("lines", "gradients"),
    [
        (["k^2", "l^2", "(k-l)^2", "2*k*v + 1", "2*l*v - 2"], ["k", None, "k-l", "v", None]),
        (["k^2", "l^2 - 1", "(k-l)^2", "2*k*v - 1", "-2*k*v - 2"], ["k", None, "k-l", "v", "-v"]),
        (["k^2 - 1", "(k+v)^2 - 2", "l^2", "(k-l)^2", "-2*k*v - 1"], ["k", "k+v", None, "k-l", "-v"]),
    ],
)
def test_integration_by_parts(lines, gradients):
    """∂/∂k·k gives D on one side, and on the other each line of k with its power raised."""
    point = family(lines, vv=1)
    raised = (
        point.integral([1 + (i == line) for i in range(len(lines))], numerator=f"2*({gradient})*k")
        for line, gradient in enumerate(gradients)
        if gradient
    )
    left, right = point.laurent(numerator="D", digits=3), dctsym.expand(sum(raised), digits=3)
    assert left.orders and all(abs(left[k] - right[k]) <= left.error(k) + right.error(k) for k in range(-4, 1))
