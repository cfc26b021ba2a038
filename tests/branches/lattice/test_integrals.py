"""Integrals on the lattice against closed forms and Bessel integrals, its refusals, and faults that must not pass."""

import re
from functools import partial

import numpy as np
import pytest
from references import assert_holds, expansion, mp
from scipy import integrate, special

import dctsym
from dctsym.branches.lattice import contour, parts, sign, work
from dctsym.branches.lattice.passes import Passes

pytest.importorskip("numba")


def banana(masses_squared, s):
    loops = [f"k{i}" for i in range(len(masses_squared) - 1)]
    momenta = [*loops, "+".join(loops) + "-p"]
    return dctsym.Family([f"({q})^2-({m})" for q, m in zip(momenta, masses_squared)], loops, ["p"], {"p^2": s})


def bessel_banana(masses_squared, s, angle=0.0):
    """In D = 2 it is (−1)^n·2^(n−1)·∫ x·I₀(√s·x)·∏K₀(m·x) dx, here along a ray of the given angle."""
    masses, p = np.sqrt(np.array(masses_squared, complex)), np.sqrt(complex(s))

    def integrand(log):
        x = np.exp(log + 1j * angle)
        scale = np.exp(abs((p * x).real) - masses.sum() * x)
        return x**2 * special.ive(0, p * x) * special.kve(0, masses * x).prod() * scale

    found = integrate.quad(integrand, -30, 9, complex_func=True, epsabs=0, epsrel=1e-11, limit=200)[0]
    return {0: mp.mpc(-((-2) ** (len(masses) - 1)) * found)}


def massless_banana(s, powers, dimension=4):
    def closed(eps):
        h = mp.mpf(dimension) / 2 - eps
        degree, log = (len(powers) - 1) * h - sum(powers), mp.log(abs(s)) - 1j * mp.pi * (s > 0)
        gammas = mp.gammaprod([-degree, *(h - n for n in powers)], [degree + h, *powers])
        return (-1) ** sum(powers) * mp.exp(degree * log) * gammas

    return closed


def heavy_quark(energy, loops, power=1):
    """A line 2·v·Σk + energy among massless lines, which in position space is a product of their propagators."""

    def closed(eps):
        h = 2 - eps
        degree = 2 * loops * (h - 1) - power
        log = mp.log(abs(energy)) - 1j * mp.pi * (energy > 0)
        return (
            (-1) ** (loops + power) * mp.gamma(h - 1) ** loops * mp.gammaprod([-degree], [power]) * mp.exp(degree * log)
        )

    return closed


HQET = dctsym.Family(["k^2", "l^2", "2*k*v+2*l*v+w"], ["k", "l"], ["v"], {"v^2": 1})


@pytest.mark.filterwarnings("ignore::scipy.integrate.IntegrationWarning")
@pytest.mark.parametrize(
    ("masses_squared", "s", "digits"),
    [
        ((1, 2, 3, 4), -5, 1),
        ((1, 1, 1, 1), 14, 5),  # below the threshold, where F has a negative term
        ((1, 1, 10**4, 10**4), -1, 7),
        ((1, 1, 1, 1), 2 - 3j, 5),  # Im F > 0
        ((1 - 0.5j,) * 4, 20, 3),  # above the threshold, with widths
        ((1, 1, 1, 1, 1), 1, 3),
    ],
)
def test_massive_bananas(masses_squared, s, digits):
    family = banana([str(m).replace("j", "*I") for m in masses_squared], str(s).replace("j", "*I"))
    want = bessel_banana(masses_squared, s, angle=1.0 * (s == 20))
    assert_holds(family.laurent(dimension=2, digits=digits), want, digits, known=10)


@pytest.mark.parametrize(("s", "powers", "pole", "digits"), [(-1, (1, 1, 1, 1), -1, 20), (3, (2, 1, 3, 1), -2, 6)])
def test_massless_bananas(s, powers, pole, digits):
    series = banana([0] * 4, s).laurent(powers, digits=digits)
    assert_holds(series, expansion(massless_banana(s, powers), pole, 0), digits)
    assert series.diagnostics.cones == 4 and 0 < series.diagnostics.step < 3 and series.diagnostics.nodes > 1000
    assert s > 0 or series[0].imag == 0


@pytest.mark.parametrize(("energy", "digits"), [(-1, 20), (3, 8)])
def test_a_linear_line_with_a_power_divergence(energy, digits):
    assert_holds(HQET.at(w=energy).laurent(order=1, digits=digits), expansion(heavy_quark(energy, 2), -1, 1), digits)


@pytest.mark.parametrize("separates", [False, True])
def test_two_lines_in_a_branch_with_and_without_the_flow(separates, monkeypatch):
    """Two bubbles on a line of a massless bubble. A list shares its nodes, and has terms in two sectors."""
    monkeypatch.setattr(work, "planned", lambda found, _: 1e8 + found[0].integrand.fixed_branch.is_elementary * sense)
    sense, lines = 1 - 2 * separates, ["k^2", "l^2", "(r-k-l)^2", "r^2", "(r-p)^2"]
    found = dctsym.Family(lines, ["k", "l", "r"], ["p"], {"p^2": -1}).laurent_all(
        powers=[(1, 1, 1, 1, 1), (1, 1, 1, 0, 1)], digits=4
    )

    def closed(power, eps):
        h, nu = 2 - eps, 2 * eps - 1 + power
        bubble = mp.gammaprod([nu + 1 - h, h - nu, h - 1], [nu, 2 * h - nu - 1])
        return massless_banana(-1, (1, 1, 1))(eps) * (-1) ** (power + 1) * bubble

    for powers, series in found.items():
        assert_holds(series, expansion(partial(closed, powers[3]), -1, 0), 4)


def test_a_point_on_a_threshold():
    """With p² = m², partial fractions turn the two massive lines on their threshold into a line on its mass shell."""
    on, below = (
        dctsym.Family(["(k+p)^2-1", line, "l^2", "r^2", "(k+l+r)^2"], ["k", "l", "r"], ["p"], {"p^2": 1}).laurent(
            digits=4
        )
        for line in ("(k-p)^2-1", "k^2")
    )
    assert on.diagnostics.on_threshold and not below.diagnostics.on_threshold and on.orders == below.orders
    assert all(abs(on[k] - below[k]) <= on.error(k) + below.error(k) for k in on.orders)


def test_a_tetrahedron():
    """With one massive line it is 2ζ(3)/ε + 6ζ(3) + 3ζ(4), times exp(−3γε) (Broadhurst, hep-th/9803091)."""
    family = dctsym.Family(["k^2-1", "l^2", "r^2", "(k-l)^2", "(l-r)^2", "(r-k)^2"], ["k", "l", "r"])
    want = {-1: 2 * mp.zeta(3), 0: 6 * mp.zeta(3) * (1 - mp.euler) + 3 * mp.zeta(4)}
    assert_holds(family.laurent(digits=4), want, 4)


def test_a_value_far_below_its_terms_is_not_taken_for_zero():
    """With strong power divergences, the cones are 10⁸ times larger than their sum."""
    family = dctsym.Family(["k^2", "l^2", "r^2", "2*(k+l+r)*v-9"], ["k", "l", "r"], ["v"], {"v^2": 1})
    closed = lambda eps: -(mp.gamma(2 - eps) ** 3) * mp.gamma(6 * eps - 10) * mp.mpf(9) ** (10 - 6 * eps)  # noqa: E731
    assert_holds(family.laurent((1, 1, 1, 2), dimension=6, digits=2), expansion(closed, -1, 0), 2)


def test_an_exact_zero_is_given_with_an_error():
    family = banana([1] * 4, 0)
    series = dctsym.expand(family.integral((2, 1, 1, 1)) - family.integral((1, 2, 1, 1)), dimension=2, digits=3)
    assert series[0] == 0 and series.error(0) < 1e-5


@pytest.mark.parametrize(
    ("family", "message"),
    [
        (banana([1] * 4, 17), "above a threshold.*below the lowest threshold"),
        (banana([1] * 4, "16+1/10^6"), "above a threshold"),
        (banana([1] * 4, "20-I"), "Im F can be positive"),
    ],
)
def test_points_without_a_contour_are_refused(family, message):
    with pytest.raises(dctsym.UnsupportedError, match=message):
        family.laurent()


def test_too_many_nodes_are_refused_before_any_is_computed(monkeypatch):
    monkeypatch.delattr(Passes, "run")
    with pytest.raises(dctsym.LimitError, match=r"about [\d,]{9,} for 30 digits.* (\d+) digits would be") as refusal:
        banana([1] * 6, -1).laurent(dimension=2, digits=30)
    with pytest.raises(AttributeError, match="run"):  # those digits pass the check
        banana([1] * 6, -1).laurent(dimension=2, digits=int(re.search(r"(\d+) digits would", str(refusal.value))[1]))


def test_a_point_too_near_a_threshold_is_refused():
    with pytest.raises(dctsym.LimitError, match="too many nodes"):
        banana([1] * 4, "16-1/10^7").laurent(dimension=2)


@pytest.mark.parametrize("digits", [1, 6])
@pytest.mark.parametrize("fault", [{"slope": 1}, {"exponent": 1}])
def test_a_missed_divergent_region_never_passes(fault, digits, monkeypatch):
    """The families of the divergent rays get a wrong slope, or lose their first function."""
    tip_families = parts.tip_families

    def faulty(*arguments):
        ((name, change),) = fault.items()
        return tuple(
            f._replace(**{name: getattr(f, name) + change * (f.exponent <= 0)}) for f in tip_families(*arguments)
        )

    monkeypatch.setattr(parts, "tip_families", faulty)
    with pytest.raises(dctsym.PrecisionError):
        HQET.at(w=-1).laurent((1, 1, 4), order=1, digits=digits)


def test_a_missed_convergent_region_only_costs_nodes(monkeypatch):
    tip_families = parts.tip_families
    monkeypatch.setattr(
        parts, "tip_families", lambda *x: tuple(f._replace(exponent=f.exponent + 1) for f in tip_families(*x))
    )
    assert_holds(banana([1] * 4, 0).laurent(dimension=2, digits=3), {0: 7 * mp.zeta(3)}, 3)


@pytest.mark.parametrize(("dimension", "is_watched"), [(2, True), (4, False)])
def test_a_zero_of_F_never_passes(dimension, is_watched, monkeypatch):
    """The proof of F > 0 is made to lie. Even if the sign is not watched either, the imaginary part shows."""
    monkeypatch.setattr(contour, "margin", lambda _: sign.Margin(1.0, True))
    if not is_watched:
        monkeypatch.setattr(sign.Watch, "holds", lambda *_: True)
    with pytest.raises(dctsym.PrecisionError, match="F has a zero"):
        banana([1] * 4, 25).laurent(dimension=dimension, digits=5)


@pytest.mark.parametrize("passes", [0, 2])
def test_ctrl_c_keeps_the_best_result(passes, monkeypatch):
    run = Passes.run

    def interrupted(self, *arguments):
        if len(self.done) == passes:
            raise KeyboardInterrupt
        run(self, *arguments)

    monkeypatch.setattr(Passes, "run", interrupted)
    with pytest.raises(dctsym.Interrupted) as stop:
        banana([1] * 4, 0).laurent(dimension=2, digits=12)
    if passes:
        assert_holds(stop.value.partial, {0: 7 * mp.zeta(3)}, 3)
    else:
        assert stop.value.partial is None


def test_nodes_on_a_dask_cluster():
    distributed = pytest.importorskip("distributed")
    settings = {"n_workers": 1, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with distributed.LocalCluster(**settings, silence_logs=50) as cluster, distributed.Client(cluster) as client:
        series = banana([1] * 4, 0).laurent(dimension=2, digits=5, executor=client.get_executor())
    assert_holds(series, {0: 7 * mp.zeta(3)}, 5)
    assert series == banana([1] * 4, 0).laurent(dimension=2, digits=5)


def test_diagnostics_are_saved(tmp_path):
    series = HQET.at(w=-1).laurent((1, 1, 5), digits=3)
    dctsym.save(series, tmp_path / "series.json")
    assert dctsym.load(tmp_path / "series.json").diagnostics == series.diagnostics
    assert series.diagnostics.method == "lattice"


def test_a_finite_euclidean_two_loop_vertex_takes_the_lattice():
    """The ladder at p² = q² = (p + q)² = −1 is Φ⁽²⁾(1, 1), which Usyukina and Davydychev gave as this integral."""
    lines = ["(k+p)^2", "(k-q)^2", "(l+p)^2", "(l-q)^2", "l^2", "(k-l)^2"]
    series = dctsym.Family(lines, ["k", "l"], ["p", "q"], {"p^2": -1, "q^2": -1, "(p+q)^2": -1}).laurent()
    assert_holds(series, {0: mp.quad(lambda x: -(mp.log(x) ** 3) / (1 - x + x**2), [0, 1])}, 8)
    assert series.diagnostics.cones and series.diagnostics.method == "two loops"
