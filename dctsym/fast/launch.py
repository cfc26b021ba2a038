"""One call of the kernel."""

from typing import NamedTuple

import numpy as np

from dctsym.fast.kernels.points import solve_points
from dctsym.fast.plan import POLES, Plan
from dctsym.fast.tables import Tables
from dctsym.fast.workspace import get_workspace


class Found(NamedTuple):
    """What the kernel gives for each point. A loss is the worst ratio of an error to its scale."""

    values: np.ndarray
    errors: np.ndarray
    states: np.ndarray
    losses: np.ndarray
    scales: np.ndarray  # 1/unit of mass squared


def launch(
    plan: Plan, tables: Tables, inputs: np.ndarray, values: np.ndarray, errors: np.ndarray, poles: int = POLES
) -> Found:
    """Fill values[limb, point, integral, k] and errors[point, integral, k], from ε^−poles on.

    The points are inputs[limb, input, point], with two limbs or more.
    """
    orders, limbs = tables.prefactors.shape[1], tables.prefactors.dtype[0].shape[1]
    work = get_workspace(plan.layout, inputs.shape[1], tables.terms, orders, limbs)
    count = len(errors)
    found = Found(values, errors, np.empty(count, np.int8), np.empty(count), np.empty(count))
    solve_points(plan.layout, tables, work, inputs, plan.layout.poles - poles, found)
    return found
