"""The public names, by the page of the reference on which they stand. The tests ask an example of each."""

import importlib
import inspect

import dctsym
from dctsym import plots, pv

# Users get objects of these classes from the methods of Family, and never make them.
RETURNED = [
    "dctsym.front.batch.Batch",
    "dctsym.results.diagnostics.Diagnostics",
    "dctsym.crosschecks.comparison.Comparison",
    "dctsym.solver.auxiliary.AuxiliaryIntegral",
    *(f"dctsym.symbolic.{name}" for name in ("FeynmanIntegral", "Sector", "SectorTable", "Equations")),
]
EXPORTS = ["dctsym.symbolic.to_latex", "dctsym.symbolic.to_mathematica"]


def resolve(path):
    module, _, name = path.rpartition(".")
    return getattr(importlib.import_module(module), name)


def _names(module, test=inspect.isfunction):
    return [f"{module.__name__}.{name}" for name in module.__all__ if test(getattr(module, name))]


def _is_error(x):
    return inspect.isclass(x) and issubclass(x, BaseException)


PAGES = {
    "Families": ["dctsym.Family"],
    "Results": _names(dctsym, lambda x: inspect.isclass(x) and not _is_error(x) and x is not dctsym.Family),
    "Functions": _names(dctsym) + EXPORTS,
    "Passarino-Veltman functions": _names(pv),
    "Pictures": _names(plots),
    "Objects that methods return": RETURNED,
    "Errors and warnings": _names(dctsym, _is_error),
}
