"""The names that `pv` imports from here; they live in `terms.one_loop` and `reduction.poles`."""

from dctsym.symbolic.reduction.poles import one_loop_pole
from dctsym.symbolic.terms.one_loop import is_symbolic, kinematics_of, one_loop_term, pairs

__all__ = ["is_symbolic", "kinematics_of", "one_loop_pole", "one_loop_term", "pairs"]
