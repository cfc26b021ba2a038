"""A total of parts that are summed one after the other."""

import pytest
from flint import acb, arb

from dctsym.branches.budget import add_parts
from dctsym.results.diagnostics import Diagnostics
from dctsym.transform.series import BallSeries


def part(value):
    """It adds its value to the offset, with nearly all the error that the digits of their sum allow."""

    def run(digits, offsets):
        total = offsets[0][0] + value
        error = 0.95 * abs(complex(total.mid())) * 10.0**-digits
        return [(BallSeries(0, [total + arb(error / 2, error)]), Diagnostics(nodes=1))]

    return run


@pytest.mark.parametrize("rest", [-1, -1000, 2**-13 - 1024])
def test_the_promise_holds_for_the_total_however_its_parts_cancel(rest):
    ((series, diagnostics),) = add_parts(part(acb(rest)), [part(acb(1024))], [BallSeries.zero(0)], 3)
    assert series[0].contains(acb(1024 + rest)) and series[0].rad() <= 1e-3 * (1024 + rest)
    assert diagnostics.nodes == 2
