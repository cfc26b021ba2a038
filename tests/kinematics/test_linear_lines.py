"""A linear line whose power is 0 or negative changes nothing but the numerator."""

import pytest

from dctsym import Family, InputError, UnsupportedError

PRODUCTS = {"p^2": -3, "p*n": "a"}  # n^2 is left open
BUBBLE = Family(["l^2 - 1", "(l+p)^2 - 2"], ["l"], ["p", "n"], PRODUCTS)
WITH_LINE = Family(["l^2 - 1", "2*l*n + w", "(l+p)^2 - 2"], ["l"], ["p", "n"], PRODUCTS)
SUNRISE = ["k^2 - 1", "l^2 - 2", "(k+l+p)^2 - 3"]
TWO_LOOPS = Family(["l*p + w", *SUNRISE, "k*l", "-2*(k-p)^2 + 1"], ["k", "l"], ["p"], {"p^2": -1})


def test_power_zero_needs_no_value_of_the_line():
    assert [symbol.name for symbol in WITH_LINE.symbols] == ["a", "w"]
    assert WITH_LINE.laurent((1, 0, 2))[0] == BUBBLE.laurent((1, 2))[0]
    assert WITH_LINE.sector((1, 0, 1)).S == BUBBLE.sector().S


def test_negative_power_is_a_numerator():
    found = WITH_LINE.at({"a": 2, "w": 5}).laurent((1, -1, 1))
    assert abs(found[0] - BUBBLE.at({"a": 2}).laurent(numerator="2*l*n + 5")[0]) < 1e-14
    with pytest.raises(InputError, match=r"missing scalar product.*n\*n"):
        WITH_LINE.at({"a": 2, "w": 5}).laurent((1, -2, 1))


def test_linear_lines_make_no_branch():
    plain, X = Family(SUNRISE, ["k", "l"], ["p"], {"p^2": -1}), ["1/2", "1/3", "1/6"]
    assert TWO_LOOPS.kinematics.restricted([1, 2, 3]) == plain.kinematics
    assert TWO_LOOPS.at(X=X).laurent((0, 1, 1, 1, 0, 0))[0] == plain.at(X=X).laurent()[0]
    assert all(p[0] == p[4] == 0 for p in TWO_LOOPS.at(X=X).laurent_all())


@pytest.mark.filterwarnings("ignore::dctsym.NoNumbaWarning")
def test_scan_passes_over_a_linear_line():
    found = WITH_LINE.scan(powers=[(1, 0, 1)]).coefficient(0)
    assert abs(found - complex(BUBBLE.laurent()[0])) < 1e-12


@pytest.mark.filterwarnings("ignore::dctsym.NoNumbaWarning")
@pytest.mark.parametrize(
    "call",
    [
        WITH_LINE.scan,
        lambda: WITH_LINE.scan(powers=[(1, 1, 1)]),
        WITH_LINE.sector,
        WITH_LINE.ultraviolet,
        WITH_LINE.equations,
        WITH_LINE.reduce,
        WITH_LINE.auxiliary,
        WITH_LINE.crosscheck,
        TWO_LOOPS.laurent,
        TWO_LOOPS.at(X=[1, 1, 1]).value,
        lambda: TWO_LOOPS.integrand([1, 1, 1]),
    ],
)
def test_a_positive_power_is_refused_where_it_is_not_covered(call):
    with pytest.raises(UnsupportedError, match="linear propagator with a positive power"):
        call()


@pytest.mark.parametrize("family", [WITH_LINE, TWO_LOOPS])
def test_the_record_builds_the_family_again(family):
    assert Family(**family.as_dict()) == family


def test_crosscheck_refuses_an_integral_over_branch_parameters():
    with pytest.raises(UnsupportedError, match="give X"):
        TWO_LOOPS.crosscheck((0, 1, 1, 1, 0, 0))


def test_a_value_for_a_family_whose_quadratic_lines_have_no_scale():
    family = Family(["l^2", "2*l*v + w"], ["l"], ["v"], {"v^2": 1})
    assert family.at(w=0.5).kinematics.linear == family.at(w="1/2").kinematics.linear
