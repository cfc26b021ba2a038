"""The former place of `dctsym.fast.reading.inputs`."""

from dctsym.fast.reading.inputs import Inputs, Points, is_array, read_inputs, split_mu_squared

__all__ = ["Inputs", "Points", "is_array", "read_inputs", "split_mu_squared"]
