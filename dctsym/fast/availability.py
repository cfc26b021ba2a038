"""Whether the kernels can be compiled."""

from functools import cache

from dctsym.errors import NoNumbaWarning, warn


def why_not_compiled() -> str | None:
    """The reason why the kernels cannot be compiled, if there is one."""
    try:
        import numba
    except ImportError:
        return "Numba is missing (install dctsym with the extra [fast])"
    return "NUMBA_DISABLE_JIT is set" if numba.config.DISABLE_JIT else None


@cache
def has_numba() -> bool:
    """Whether the kernels can be compiled. Warns once if not."""
    if cause := why_not_compiled():
        warn(f"{cause}, so scan runs through python-flint, far more slowly", NoNumbaWarning)
    return cause is None
