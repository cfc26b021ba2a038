"""All methods side by side."""

from collections.abc import Callable
from dataclasses import dataclass
from math import inf

from dctsym.crosschecks import METHODS
from dctsym.errors import PrecisionError, UnsupportedError
from dctsym.kinematics.numbers import whole_number
from dctsym.results.laurent import Laurent
from dctsym.results.tables import html_table, text_table
from dctsym.transform.arithmetic import context


@dataclass(frozen=True, repr=False)
class Comparison:
    """What `Family.crosscheck` gives: three dicts whose keys are the names of the methods.

    `series` has each method's result, `digits` the digits on which its worst coefficient agrees with "dct", and
    `refused` the reason of a method that gave no result.

    >>> import dctsym
    >>> comparison = dctsym.Family.from_invariants([2], [[0]]).crosscheck(digits=5)
    >>> comparison.digits["flow"] > 5
    True
    """

    series: dict[str, Laurent]
    digits: dict[str, float]
    refused: dict[str, str]

    def _rows(self) -> list[list[str]]:
        rows = [["method", "digits in common with dct", "seconds"]]
        for method, series in self.series.items():
            digits = f"{self.digits[method]:.1f}" if method in self.digits else ""
            rows.append([method, digits, f"{series.diagnostics.seconds:.2f}" if series.diagnostics else ""])
        return rows + [[method, f"refused: {reason}", ""] for method, reason in self.refused.items()]

    def __repr__(self) -> str:
        return text_table(self._rows())

    def _repr_html_(self) -> str:
        return html_table(self._rows())


def compare(laurent: Callable[..., Laurent], digits: int) -> Comparison:
    """Run `laurent(digits=, method=)` with every method. The reference gets more digits, so that it limits nothing."""
    reference = laurent(digits=whole_number(digits, "digits") + 30, method="dct")
    series, refused = {"dct": laurent(digits=digits, method="dct")}, {}
    for method in list(METHODS)[1:]:
        try:
            series[method] = laurent(digits=digits, method=method)
        except (UnsupportedError, PrecisionError) as reason:
            refused[method] = str(reason)
    return Comparison(series, {m: _agreement(reference, found) for m, found in series.items() if m != "dct"}, refused)


def _agreement(reference: Laurent, other: Laurent) -> float:
    """The least over the coefficients, each measured against its scale, as in the promise of `digits`."""
    mp, orders = context(8 * reference.digits), reference.orders
    digits, scale = inf, abs(mp.mpc(reference[orders.start])) if orders else mp.one
    for k in range(min(orders.start, other.orders.start), orders.stop):
        scale = max(scale, abs(mp.mpc(reference[k])))
        digits = min(digits, float(-mp.log10((abs(mp.mpc(reference[k]) - other[k]) + reference.error(k)) / scale)))
    return digits
