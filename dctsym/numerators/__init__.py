"""Numerators and negative powers, as sums of scalar integrals in shifted dimensions.

Whatever in a numerator is a combination of the denominators is cancelled against them, which needs only the routing
of the momenta. The rest is averaged over the loop momenta.
"""

from dctsym.numerators.decomposition import decompose
from dctsym.numerators.one_loop import tensor_term

__all__ = ["decompose", "tensor_term"]
