"""What people type for rules, values and options."""

import pickle

import mpmath
import pytest
import sympy

from dctsym import Family, InputError, epsilon
from dctsym.kinematics.options import Options

BUBBLE = Family(["l^2 - msq", "(l+p)^2 - msq"], ["l"], ["p"], {"p^2": "s"})
TADPOLE = Family(["l^2 - 1"], ["l"])


def test_rules_as_pysecdec_has_them():
    lines = ["k**2 - m**2", "(k+p1)**2 - m**2", "(k-p3)**2"]
    rules = [("p1(mu)*p1(mu)", 0), ("p2*p2", "m**2"), ("p1*p2", "s/2"), ("p3", "-p1-p2"), ("m**2", "msq")]
    found = Family(lines, ["k"], ["p1", "p2", "p3"], rules)
    lines = ["k^2 - msq", "(k+p1)^2 - msq", "(k+p1+p2)^2"]
    assert found.sector().S == Family(lines, ["k"], ["p1", "p2"], {"p1^2": 0, "p2^2": "msq", "p1 p2": "s/2"}).sector().S
    with pytest.raises(InputError, match="unsquared"):
        Family(["k^2 - m"], ["k"], [], [("m**2", "msq")])
    with pytest.raises(InputError, match="must map products"):
        Family(["k^2"], ["k"], ["p"], ["p^2 = 0"])


def test_values_by_name():
    assert BUBBLE.at(s=1, msq="1-0.1j") == BUBBLE.at({"s": 1}, msq=1 - 0.1j) == BUBBLE.at({"s": 1, "msq": "1-I/10"})
    with pytest.raises(InputError, match="two values"):
        BUBBLE.at({"s": 1}, s=2)


def test_dimension_with_its_epsilon():
    assert [Options.read(dimension=d).dimension for d in ("4-2*eps", "3 - 2ε", 6 - 2 * epsilon)] == [4, 3, 6]
    for wrong in ("4-eps", "4+2*eps"):
        with pytest.raises(InputError, match=r"4 - 2\*eps"):
            Options.read(dimension=wrong)


def test_eps_in_a_numerator():
    assert abs(TADPOLE.laurent(numerator="3 eps")[0] - 3) < 1e-15
    assert abs(TADPOLE.value(dimension=3, numerator="eps") - TADPOLE.value(dimension=3) / 2) < 1e-15


@pytest.mark.parametrize("certified", [False, True])
@pytest.mark.parametrize(
    ("scale", "gamma"),
    [(4 * sympy.pi, 1), ("4 Pi", 1), (4 * sympy.pi / sympy.exp(sympy.EulerGamma), 2), ("4*pi*Exp[-EulerGamma]", 2)],
)
def test_a_scale_with_pi_holds_every_digit(scale, gamma, certified):
    series = pickle.loads(pickle.dumps(TADPOLE.laurent(mu_squared=scale, digits=120, certified=certified)))
    with mpmath.workdps(200):
        assert abs(series[0] - (1 - gamma * mpmath.euler + mpmath.log(4 * mpmath.pi))) <= series.error(0) < 1e-119
    assert Options.read(mu_squared=series.source["mu_squared"]).mu_squared == series.mu_squared


@pytest.mark.parametrize("scale", ["pi + 1", "-pi", "mu", sympy.sqrt(2)])
def test_other_scales_are_refused(scale):
    with pytest.raises(InputError, match="mu_squared"):
        Options.read(mu_squared=scale)
