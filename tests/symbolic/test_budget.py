"""How `expand` shares out the digits, with a stand-in for the quadrature that has the full error it is allowed."""

from concurrent.futures import ThreadPoolExecutor

import pytest
import sympy
from flint import acb, arb

from dctsym import Interrupted, PrecisionError, UnsupportedError, branches, epsilon, expand, pv
from dctsym.flow.precision import working_precision
from dctsym.results.factors import expand_factor
from dctsym.results.laurent import from_balls
from dctsym.transform.series import BallSeries

s, m = sympy.symbols("s m")


@pytest.fixture
def calls(monkeypatch):
    """Every integral is (1 + Σν)/ε⁴ · 1/(1 − ε), to at most 16 digits. Each call records s, its sums and options."""
    made = []

    def laurent_sums(kinematics, sums, options, progress, executor):
        made.append((dict(kinematics.values)[s], sums, options))
        if options.digits > 16:
            raise UnsupportedError("at most 16 digits")
        if options.digits == 5:
            raise Interrupted.with_best(["so far"])
        found = []
        with working_precision(200):
            unit = BallSeries(-4, [acb(1)] * (options.order + 20))
            for summands in sums:
                factor = sum(c * (1 + sum(summand.powers)) for summand, c in summands.items())
                series = expand_factor(factor, options.dimension, options.order + 4) * unit
                found.append(from_balls(series * acb(arb(1, 0.9 * 10.0**-options.digits)), options))
        return found

    pool = ThreadPoolExecutor(1)  # as in the quadrature, another thread needs the lock on the precision
    monkeypatch.setattr(branches, "laurent_sums", lambda *args: pool.submit(laurent_sums, *args).result(20))
    yield made
    pool.shutdown()


@pytest.fixture
def at(sunrise):
    return lambda value, powers=None: sunrise.integral(powers).subs({s: value, m: 1})


def test_one_family_is_one_call(sunrise, calls):
    numerator = sunrise.integral((2, 1, 1), 2, "k*p")
    total = sunrise.integral() / epsilon**2 + s * numerator + sunrise.integral((2, 1, -1))
    found = expand(total.subs({s: 10, m: 1}), digits=10, sheet="continued")
    ((_, sums, options),) = calls
    assert sums == [{((1, 1, 1), 0, None): epsilon**-2, ((2, 1, 1), 2, "k*p"): 10, ((2, 1, -1), 0, None): 1}]
    assert (options.order, options.digits, options.sheet) == (0, 10, "continued")
    assert complex(found[0]) == pytest.approx(57)


def test_a_small_family_is_left_rough(at, calls):
    found = expand(at(1) + at(2) / 10**7 + at(3) / 10**3)
    assert [(point, options.digits) for point, _, options in calls[3:]] in ([(1, 9), (3, 6)], [(3, 6), (1, 9)])
    assert abs(found[0] - 4.0040004) <= found.error(0) <= 4e-8


def test_a_cancellation_costs_its_digits(at, calls):
    found = expand(30001 * at(1) - 40000 * at(2, (2, 1, -1)))
    assert max(options.digits for *_, options in calls) == 13
    assert abs(found[-4] - 4) <= found.error(-4) <= 4e-8
    with pytest.raises(PrecisionError, match="so much cancels"):
        expand((3 * 10**10 + 1) * at(1) - 4 * 10**10 * at(2, (2, 1, -1)))


def test_poles_that_cancel_against_a_counterterm(at, calls):
    found = expand(at(1) - 4 * sum(epsilon**-k for k in range(1, 5)) - sympy.Rational(396, 100))
    assert found.orders == range(1) and abs(found[0] - 0.04) <= found.error(0) <= 4e-10
    assert found.error(-4) <= 4e-10 and [options.digits for *_, options in calls] == [3, 11]


def test_zero_is_followed_to_fourteen_digits(at, calls):
    zero = expand(at(1) - at(2))
    assert not zero.orders and 0 < zero.error(0) < 1e-12


def test_products_are_computed_as_deep_as_their_poles_require(at, calls):
    first, second = at(1), at(1, (2, 1, -1))
    found = expand(first / epsilon**2 + first * second, order=1)
    assert (found.orders, found.digits, complex(found[1])) == (range(-8, 2), 8, pytest.approx(4 + 12 * 10))
    tadpole = pv.A0(1, order=5)
    found = expand(first * pv.A0(m).subs(m, 1))
    assert complex(found[0]) == pytest.approx(4 * sum(complex(tadpole[k]) for k in range(-1, 5)))


def test_ctrl_c_keeps_the_total_and_not_a_part(at, calls):
    with pytest.raises(Interrupted) as stop:
        expand(at(1), digits=5)
    assert stop.value.partial == "so far"
    with pytest.raises(Interrupted) as stop:
        expand(at(1) + at(2) / 10**4)
    assert 1e-4 < stop.value.partial.error(0) < 1e-2 and complex(stop.value.partial[0]) == pytest.approx(4.0004)
