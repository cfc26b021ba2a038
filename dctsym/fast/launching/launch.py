"""One call of the kernel."""

from typing import NamedTuple

import numpy as np

from dctsym.fast.codes import Verdicts
from dctsym.fast.kernels.points import solve_points
from dctsym.fast.launching.tables import Tables
from dctsym.fast.launching.workspace import get_workspace
from dctsym.fast.planning.plan import POLES, Plan
from dctsym.fast.storage import Packed

_NAMES = {1: "double", 2: "double-double", 3: "threefold", 4: "fourfold", 5: "fivefold", 6: "sixfold"}
_NOTHING = np.empty(0)


class Buffers(NamedTuple):
    """Points, and the room for their results. All arrays are contiguous."""

    inputs: np.ndarray  # [limb, input, point], complex, with two limbs or more; a second limb of NaN marks a float
    values: np.ndarray  # [limb, point, integral, k], complex, with at most the kernel's limbs
    errors: np.ndarray  # [point, integral, k]
    poles: int = POLES  # k = 0 stands for ε^−poles
    input_rounding: float = 0.0  # the relative error of the inputs
    log_mu_squared: np.ndarray | None = None  # [point], added to that of the tables
    restores_unit: bool = True  # if not, the results stay in the kernel's unit of mass, which is then a power of two


def launch(plan: Plan, tables: Tables, buffers: Buffers, chosen: np.ndarray, survey: bool = False) -> Verdicts:
    """Fill in the results of the chosen points. Those of a point that is not solved mean nothing.

    A `survey` only sets up the equations and the path, and gives the verdicts but for the losses.
    """
    verdicts = np.empty((len(Verdicts._fields), len(chosen)))
    call = Packed(
        chosen=np.ascontiguousarray(chosen, np.int64),
        inputs=buffers.inputs[..., None].view(float),
        input_rounding=buffers.input_rounding,
        log_mu_squared=_NOTHING
        if buffers.log_mu_squared is None
        else np.ascontiguousarray(buffers.log_mu_squared, float),
        restores_unit=buffers.restores_unit,
        lowest=plan.layout.poles - buffers.poles,
        values=buffers.values[..., None].view(float),
        errors=buffers.errors,
        survey=survey,
        verdicts=verdicts,
    )
    work = get_workspace(plan.layout, tables)
    solve_points(plan.layout, tables, work, call, description=f"the kernel for {_NAMES[tables.limbs]} precision")
    return Verdicts(*verdicts)
