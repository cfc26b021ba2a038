"""Whether the kernels can be compiled."""

from functools import cache
from importlib import import_module
from operator import attrgetter

from dctsym.errors import NoNumbaWarning, warn

# What the kernels use of Numba without its promise to keep it, by module. Most of these would otherwise be missed
# only in the middle of a compilation. The names that the kernels import are checked by importing them.
PRIVATE_HOOKS = {
    "numba.core.base": ("BaseContext.add_linking_libs", "BaseContext.call_internal_no_propagate"),
    "numba.core.caching": ("CompileResultCacheImpl.reduce", "CompileResultCacheImpl.rebuild"),
    "numba.core.codegen": (
        "CPUCodegen.magic_tuple",
        "JITCodeLibrary._finalize_final_module",
        "JITCodeLibrary._optimize_final_module",
        "JITCodeLibrary._optimize_functions",
    ),
    "numba.core.compiler": ("Flags.no_compile", "compile_extra"),
    "numba.core.event": ("install_listener",),
    "numba.core.registry": ("cpu_target.options.parse_as_flags",),
    "numba.core.serialize": ("dumps",),
}


def why_not_compiled() -> str | None:
    """The reason why the kernels cannot be compiled, if there is one.

    >>> reason = why_not_compiled()
    >>> reason is None or "numba" in reason.lower()
    True
    """
    try:
        import numba
    except ImportError:
        return "Numba is missing (install dctsym with the extra [fast])"
    if numba.config.DISABLE_JIT:
        return "NUMBA_DISABLE_JIT is set"
    if missing := _missing_hook():
        return unsuited_numba(numba.__version__, missing)
    return None


def unsuited_numba(version: str, fault: object) -> str:
    return f"Numba {version} does not suit the kernels ({fault}; the extra [fast] installs a version that does)"


def _missing_hook() -> str | None:
    try:
        for module, names in PRIVATE_HOOKS.items():
            attrgetter(*names)(import_module(module))
        import_module("dctsym.fast.kernels.points")
    except (ImportError, AttributeError, TypeError) as error:
        return str(error)
    return None


@cache
def has_numba() -> bool:
    """Whether the kernels can be compiled. Warns once if not."""
    if cause := why_not_compiled():
        warn(f"{cause}, so scan runs through python-flint, far more slowly", NoNumbaWarning)
    return cause is None
