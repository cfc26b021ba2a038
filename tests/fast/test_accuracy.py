"""Values and error estimates of the compiled route, against references, closed forms and the exact route."""

import itertools

import numpy as np
import pytest
from references import cases, expansion, expected, family_of, mp

from dctsym import Family, fast, pv
from dctsym.fast.solving import leftover
from dctsym.kinematics.options import Options

pytest.importorskip("numba")

from dctsym.fast.solving import escalation

PAPER = {case["id"]: case for case in cases("paper")}
CASES = cases("one_loop", "one_loop_general", "fixed_branch")[::2]
CASES += [PAPER[name] for name in ("pentagon-11111", "hexagon-111111", "hexagon-101000", "six-point-1111111")]
BUBBLE = Family.from_invariants(["m0", "m1"], [[0, "s"], ["s", 0]])
KITE = Family(["l^2-1", "(l+p)^2", "k^2-2", "(k+p)^2-1", "(l-k)^2"], ["l", "k"], ["p"], {"p^2": "s"})


@pytest.fixture
def compiled_only(monkeypatch):
    def refuse(*_):
        raise AssertionError("a point left the compiled route")

    monkeypatch.setattr(leftover, "_solve_exactly", refuse)


def digits(scan, point, integral, reference):
    """Asserts that the errors cover the differences; gives the digits reached and the digits claimed."""
    want = [mp.mpc(reference(k)) for k in scan.orders]
    scale = next((abs(x) for x in want if x), 1)
    reached = claimed = 17
    for value, error, true in zip(scan.values[point, integral], scan.errors[point, integral], want):
        scale, miss = max(scale, abs(true)), abs(mp.mpc(value) - true)
        assert miss <= error + 1e-19 * scale
        reached, claimed = min(reached, -mp.log10(miss / scale)), min(claimed, -mp.log10(error / scale))
    return reached, claimed


def assert_like_laurent(family, scan, goal, **options):
    for point in range(len(scan.values)):
        values = {name: np.broadcast_to(array, scan.shape).flat[point] for name, array in scan.inputs.items()}
        X = [np.broadcast_to(x, scan.shape).flat[point] for x in scan.X] or None
        exact = family.at(values, X=X).laurent_all(order=scan.orders[-1], digits=20, **options)
        for integral, powers in enumerate(scan.powers):
            assert digits(scan, point, integral, exact[powers].__getitem__)[1] >= goal


def run_case(case, min_digits):
    family, want = family_of(case), expected(case)
    scan = family.scan(powers=[case["powers"]], order=max(want), dimension=case["dimension"], min_digits=min_digits)
    assert all(value == 0 for k, value in zip(scan.orders, scan.values[0, 0]) if k < 0 and not want.get(k))
    return *digits(scan, 0, 0, lambda k: want.get(k, 0)), scan.rescued[0]


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["id"])
def test_reference_case(case, compiled_only):
    _, claimed, rescued = run_case(case, 0)
    assert not rescued
    _, promised, rescued = run_case(case, 12)
    assert promised >= 12 and (rescued or claimed >= 12)


def test_top_pentagon_has_the_fourteen_digits_of_the_paper():
    assert run_case(PAPER["pentagon-11111"], 0)[0] >= 14


@pytest.mark.parametrize("unit", [1e-200, 1e-9, 1.0, 3e7, 1e200])
def test_massless_bubble_in_any_unit(unit, compiled_only):
    s = unit * np.array([-2.5, 0.3])
    scan = BUBBLE.scan({"m0": 0, "m1": 0, "s": s}, powers=[(1, 1)], order=3, mu_squared=unit)
    for point, ratio in enumerate(mp.mpf(repr(float(x))) / mp.mpf(repr(unit)) for x in s):
        log = mp.log(abs(ratio)) - (1j * mp.pi if ratio > 0 else 0)
        series = expansion(lambda e, log=log: mp.gamma(e) * mp.beta(1 - e, 1 - e) * mp.exp(-e * log), -1, 3)
        assert digits(scan, point, 0, (series | {-2: 0}).get)[1] >= 10


def test_a_float_is_its_shortest_decimal_even_at_a_threshold(compiled_only):
    """Near s = 4m², one unit in the last place of s changes the dotted bubble by tens of per cent."""
    s = np.array([0.4000000000000001, 0.39999999999999997, 0.4000000001])
    scan = BUBBLE.scan({"m0": 0.1, "m1": 0.1, "s": s}, powers=[(2, 1)])
    for point, x in enumerate(mp.mpf(repr(float(x))) for x in s):
        beta = mp.sqrt(1 - mp.mpf("0.4") / mp.mpc(x, "1e-39"))
        finite = -mp.log((beta - 1) / (beta + 1)) / (x * beta)
        assert digits(scan, point, 0, {-2: 0, -1: 0, 0: finite}.get)[1] >= 10


def test_zeros_and_thresholds_inside_arrays_stay_compiled(compiled_only):
    values = {"m0": [[0], [1], [4]], "m1": 1, "s": [0, 1, 4, 9, -0.5]}
    scan = BUBBLE.scan(values, order=2)
    assert scan.shape == (3, 5) and not scan.rescued.any()
    assert_like_laurent(BUBBLE, scan, 10)


def test_equations_that_double_double_cannot_resolve_come_from_the_exact_stage(compiled_only):
    """C is of the order (s − m²)², which is 10⁻⁶⁰ here."""
    scan = BUBBLE.scan({"m0": 0, "m1": 1, "s": ["1 + 1e-30"]}, powers=[(1, 2)])
    s = 1 + mp.mpf("1e-30")
    assert digits(scan, 0, 0, {-2: 0, -1: 0, 0: (mp.log("1e-30") - 1j * mp.pi) / s}.get)[1] >= 10


@pytest.mark.filterwarnings("ignore::dctsym.RoundedInvariantWarning")
@pytest.mark.parametrize("seed", range(4))
def test_errors_cover_at_random_and_nearly_degenerate_triangles(seed):
    random, count = np.random.default_rng(seed), 4
    family = Family.from_invariants(["a", "b", "c"], [[0, "s", "t"], ["s", 0, "u"], ["t", "u", 0]])

    def draw(choices):
        offsets = random.choice([0, 1, 1], count) * 10.0 ** random.uniform(-14, 0.5, count)
        return random.choice(choices, count) + offsets

    values = {name: draw([0, 1, 1]) for name in "abc"} | {name: draw([0, 1, 4, -3]) for name in "stu"}
    values["c"] = values["c"] * (1 - 1j * random.choice([0, 0, 0.01, 2], count))
    options = {"dimension": (4, 6, 3, "39/10")[seed], "normalization": ("r_gamma", "standard")[seed % 2]}
    assert_like_laurent(family, family.scan(values, order=2, min_digits=0, **options), -np.inf, **options)


@pytest.mark.parametrize(("dimension", "order"), [("4 + 1e-9", 6), ("2 - 1e-30", 6), (-7, 2), (22, 2), (4, 40)])
def test_dimensions_next_to_a_pole_and_far_away(dimension, order):
    scan = BUBBLE.scan({"m0": [0, 2], "m1": 1, "s": [1, 11]}, order=order, dimension=dimension)
    assert_like_laurent(BUBBLE, scan, 10, dimension=dimension)


def test_errors_cover_the_roundings_of_long_series_with_one_dominant_term(compiled_only):
    m = np.arange(1, 300, 3) / 16
    scan = Family.from_invariants(["m"], [[0]]).scan({"m": m}, order=24, dimension="39/10", min_digits=0)
    gamma = expansion(lambda e: -mp.gamma(e - mp.mpf("0.95")), 0, 24)
    for point, mass in enumerate(map(mp.mpf, m)):
        power = [mass ** mp.mpf("0.95") * (-mp.log(mass)) ** n / mp.factorial(n) for n in range(25)]
        assert digits(scan, point, 0, lambda k, power=power: sum(gamma[k - n] * power[n] for n in range(k + 1)))[1] > 13


def test_branch_parameters(compiled_only):
    scan = KITE.scan({"s": [-3, 20]}, X=[[0.2, 0.01], "1/3"], order=2, normalization="exp_gamma", mu_squared=7)
    assert_like_laurent(KITE, scan, 10, normalization="exp_gamma", mu_squared=7)


def test_shifted_dimensions_come_from_one_solution(compiled_only):
    point = BUBBLE.at({"m0": 1, "m1": 2, "s": 7})
    wanted = list(itertools.product([(1, 1), (2, 3)], [0, 2, 6]))
    scan = fast.scan(point.kinematics, powers=[p for p, _ in wanted], shifts=[s for _, s in wanted], options=Options(1))
    for integral, (powers, shift) in enumerate(wanted):
        assert (
            digits(scan, 0, integral, point.laurent(powers, order=1, digits=20, dimension=4 + shift).__getitem__)[1]
            > 10
        )


def test_lines_with_a_factor():
    plain, scaled = (Family([first, "(l+p)^2"], ["l"], ["p"], {"p^2": 3}) for first in ("l^2-1", "2*l^2-2"))
    assert np.allclose(4 * scaled.scan(powers=[(2, 1)]).values, plain.scan(powers=[(2, 1)]).values, 1e-14, 0)


def test_the_estimate_of_a_tensor_box_is_sharp(compiled_only):
    """Adding up the sizes of the errors would claim four digits fewer than there are."""
    s, t = np.full(24, 30.0), np.linspace(-28, -2, 24)
    rough, fine = (pv.coefficients("D", 0, 0, 0, 0, s, t, 1, 2, 0.5, 1.5, rank=4, min_digits=n) for n in (0, 15))
    misses, errors = np.array([(abs(x[0] - fine[name][0]), x.error(0)) for name, x in rough.items()]).swapaxes(0, 1)
    assert (misses <= errors).all() and np.median(misses / errors) > 0.01


def test_a_third_limb_comes_before_python_flint(compiled_only, monkeypatch):
    """The Gram determinant is tiny beside the momenta, and each raised power loses digits to it."""
    family = Family.from_invariants(["a", "b", "c"], [[0, "s", "t"], ["s", 0, "u"], ["t", "u", 0]])
    limbs, launch = [], escalation.launch
    monkeypatch.setattr(escalation, "launch", lambda *given: limbs.append(given[1].limbs) or launch(*given))
    values = {"a": 1.1, "b": 2.3, "c": 0.7, "s": 1e-3, "t": 3e9, "u": 3.0001e9}
    scan = family.scan(values, powers=[(3, 3, 3)])
    assert limbs[-3:] == [1, 2, 3] and scan.rescued.all()
    exact = family.at(values).laurent((3, 3, 3), digits=20)
    assert digits(scan, 0, 0, exact.__getitem__)[1] >= 10


def test_poles_that_cancel_between_sectors_are_zero(compiled_only):
    """With one light-like leg, the double poles of a massless triangle's two bubbles cancel."""
    s, t = np.random.default_rng(0).uniform(-15, 15, (2, 20_000))
    family = Family.from_invariants([0, 0, 0], [[0, "s", "t"], ["s", 0, 0], ["t", 0, 0]])
    scan = family.scan({"s": s, "t": t}, powers=[(1, 1, 1)], min_digits=0)
    single = (np.log(-t - 1e-300j) - np.log(-s - 1e-300j)) / (s - t)
    assert not scan.coefficient(-2).any() and np.allclose(scan.coefficient(-1), single, rtol=1e-9)


@pytest.mark.parametrize("unit", [1e-200, 1e200])
def test_fifteen_digits_in_any_unit(unit, compiled_only):
    values = {"m0": unit, "m1": 2 * unit, "s": 7 * unit}
    scan = BUBBLE.scan(values, powers=[(1, 1)], order=2, mu_squared=unit, min_digits=15)
    assert_like_laurent(BUBBLE, scan, 15, mu_squared=unit)
