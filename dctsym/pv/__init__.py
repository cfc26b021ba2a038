"""Passarino-Veltman functions, with the names and the order of arguments of LoopTools (COLLIER's beyond five legs).

Every function is an attribute: `pv.B0(p10, m0sq, m1sq)`, `pv.C12(...)`, `pv.DB00(...)`, `pv.F00123(...)`. So are
LoopTools' identifiers and the functions that take them: `pv.C0i(pv.cc12, ...)`. `invariants` gives their arguments
from four-momenta, and `tensor` the Lorentz components of a tensor integral.

>>> from dctsym import pv
>>> complex(pv.B1(12, 1, "9/4", order=2, digits=30)[-1])
(-0.5+0j)
"""

from typing import Any

from dctsym.errors import InputError
from dctsym.pv.attributes import LISTED, attribute
from dctsym.pv.functions import coefficient, coefficients, ultraviolet
from dctsym.pv.momenta import invariants
from dctsym.pv.tensors import tensor

__all__ = ["coefficient", "coefficients", "invariants", "tensor", "ultraviolet"]


def __getattr__(name: str) -> Any:
    try:
        return attribute(name)
    except InputError as error:
        raise AttributeError(f"module {__name__!r}: {error}") from None


def __dir__() -> list[str]:
    return [*__all__, *LISTED]
