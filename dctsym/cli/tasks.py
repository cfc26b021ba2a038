"""Integrals that share their options, and their series at one point."""

import logging
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any

from flint import acb, arb

from dctsym.errors import DctsymError, Interrupted, PrecisionError
from dctsym.family import Family
from dctsym.formats.prefactor import Prefactor, evaluated
from dctsym.kinematics import Powers, numbers
from dctsym.kinematics.options import Options
from dctsym.results.diagnostics import Diagnostics
from dctsym.results.laurent import Laurent, from_balls
from dctsym.results.scan import Scan
from dctsym.transform.series import BallSeries

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Task:
    """`goal_place` is where a file asks for the digits of an integral over branch parameters."""

    integrals: tuple[Powers, ...]
    options: Options
    numerator: str | None
    method: str
    prefactor: Prefactor | None = None
    goal_place: str = field(default="", compare=False)

    def series(self, family: Family, progress: bool) -> list[Laurent]:
        """What `Family.laurent_all` gives for these integrals, but by any method, and times the prefactor."""

        def compute(options: Options) -> list[Laurent]:
            return family._series(list(self.integrals), options, self.numerator, self.method, progress)

        try:
            with self._naming_the_goal():
                return self.prefactor.times(compute, family, self.options) if self.prefactor else compute(self.options)
        except Interrupted as stop:
            best = zip(self.integrals, stop.partial or ())
            raise Interrupted.with_best([x and self._completed(x, powers, family) for powers, x in best]) from None

    def scan(self, family: Family, progress: bool, **arrays: Any) -> Scan:
        keys = ("order", "dimension", "normalization", "mu_squared", "sheet")
        shared = {key: getattr(self.options, key) for key in keys}
        shared |= {"powers": self.integrals, "min_digits": self.options.digits, "numerator": self.numerator}
        return family.scan(progress=progress, **shared | arrays)

    def in_double_precision(self, family: Family, progress: bool) -> list[Laurent]:
        """The one point of a scan, as series."""
        scan = self.scan(family, progress)
        if scan.failed:
            raise PrecisionError(scan.failed[0])
        found = []
        for powers, values, errors in zip(self.integrals, scan.values[0].tolist(), scan.errors[0].tolist()):
            balls = BallSeries(scan.orders[0], (acb(arb(x.real, e), arb(x.imag, e)) for x, e in zip(values, errors)))
            series = from_balls(balls, replace(self.options, digits=16), Diagnostics(method="double"))
            found.append(replace(series, source=self._source(powers, family) | {"method": "double"}))
        return found

    def _completed(self, series: Laurent, powers: Powers, family: Family) -> Laurent:
        """An interrupted series, with the prefactor and the record that a finished one would have."""
        source = self._source(powers, family)
        if self.prefactor:
            factor = evaluated(self.prefactor.expression, dict(family.kinematics.values))
            series = replace(series * factor, diagnostics=series.diagnostics)
            source["prefactor"] = numbers.text(factor)
        return replace(series, source=source)

    def _source(self, powers: Powers, family: Family) -> dict[str, Any]:
        asked = {"family": family.as_dict(), "numerator": self.numerator, "method": self.method}
        return asked | self.options.as_dict() | {"powers": list(powers)}

    @contextmanager
    def _naming_the_goal(self) -> Iterator[None]:
        try:
            yield
        except DctsymError as error:
            if not self.goal_place or not ("digits" in str(error) or isinstance(error, PrecisionError)):
                raise
            goal = f"{self.goal_place} asks for {self.options.digits} digits; --digits 8 asks for fewer"
            raise type(error)(f"{error} ({goal})") from None


def series_of(tasks: list[Task], family: Family, progress: bool, double: bool = False) -> list[Laurent]:
    """The series of the integrals of all tasks, in their order.

    Integrals over branch parameters share their nodes, so tasks that differ only in the order are done as one. After
    Ctrl-C, `Interrupted.partial` is this list with the best series so far, and with None where there is none.
    """
    shares_nodes = not (double or family.kinematics.is_fixed_branch)
    groups = defaultdict(list)
    for task in tasks:
        groups[replace(task, integrals=(), options=replace(task.options, order=0)) if shares_nodes else task].append(
            task
        )
    found: dict[Task, list[Any]] = {task: [None] * len(task.integrals) for task in tasks}
    is_interrupted = False
    for group in groups.values():
        integrals = tuple(powers for task in group for powers in task.integrals)
        joint = replace(max(group, key=lambda task: task.options.order), integrals=integrals)
        _log.info("%d integrals to %d digits through eps^%d", len(integrals), joint.options.digits, joint.options.order)
        try:
            results = (joint.in_double_precision if double else joint.series)(family, progress)
        except KeyboardInterrupt as stop:
            results, is_interrupted = stop.partial if isinstance(stop, Interrupted) and not double else [], True
        by_powers = dict(zip(integrals, results))
        for task in group:
            found[task] = [_through(by_powers.get(powers), task.options.order) for powers in task.integrals]
        if is_interrupted:
            break
    listed = [series for task in tasks for series in found[task]]
    if is_interrupted:
        raise Interrupted.with_best(listed)
    return listed


def _through(series: Laurent | None, order: int) -> Laurent | None:
    """The series without its terms beyond ε^order."""
    if series is None or series.order <= order:
        return series
    kept, source = series._coefficients[: order - series.order], {**(series.source or {}), "order": order}
    return replace(series, _coefficients=kept, order=order, source=source)
