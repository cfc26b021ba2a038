"""Functions that kernels call.

Numba's own decorators would optimize each one and make machine code of it, and then again within every caller. That
takes longer than all the rest, so a step stays plain LLVM code until it is linked into its kernel.
"""

from collections.abc import Callable, Iterable
from functools import cache
from typing import Any

from numba import types
from numba.core import compiler
from numba.core.codegen import JITCodeLibrary
from numba.core.registry import cpu_target
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin

from dctsym.fast.kernels.lanes import Number

# The kernels allocate nothing, so they need no reference counts, which threads would fight over.
OPTIONS = {"error_model": "numpy", "_nrt": False, "no_rewrites": True, "no_cfunc_wrapper": True}


class _Unfinished(JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


def _compiler(function: Callable[..., Any]) -> Callable[[tuple[Any, ...]], Any]:
    """Compiles the function for the types of its arguments, once."""

    @cache
    def compiled(kinds: tuple[Any, ...]) -> Any:
        flags, context = compiler.Flags(), cpu_target.target_context
        cpu_target.options.parse_as_flags(flags, OPTIONS | {"nopython": True, "no_cpython_wrapper": True})
        flags.no_compile = True
        library = _Unfinished(context.codegen(), function.__name__)
        return compiler.compile_extra(cpu_target.typing_context, context, function, kinds, None, flags, {}, library)

    return compiled


def _call(context: Any, builder: Any, result: Any, arguments: Any) -> Any:
    context.add_linking_libs([result.library])
    return context.call_internal_no_propagate(builder, result.fndesc, result.signature, arguments)[1]  # none raises


def _register(function: Any, signature: Callable[[tuple[Any, ...]], Any], lowering: Callable[..., Any]) -> Any:
    class Typing(AbstractTemplate):
        key = staticmethod(function)

        def generic(self, args: Any, kws: Any) -> Any:
            return signature(tuple(map(types.unliteral, args)))

    lower_builtin(function, types.VarArg(types.Any))(lowering)
    infer_global(function, types.Function(Typing))
    return function


def step(function: Callable[..., Any]) -> Callable[..., Any]:
    """Let compiled code call this function."""
    compiled = _compiler(function)

    def lowering(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _call(context, builder, compiled(signature.args), arguments)

    return _register(function, lambda kinds: compiled(kinds).signature, lowering)


def _tiered(function: Callable[..., None], order: Callable[[range], Iterable[int]]) -> Callable[..., None]:
    compiled = _compiler(function)

    def lowering(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        *kinds, full = signature.args
        for tier in order(range(full.limbs)):
            kind = Number(full.parts, full.limbs - tier)
            own = context.get_constant(types.int64, tier), context.cast(builder, arguments[-1], full, kind)
            _call(context, builder, compiled((*kinds, types.int64, kind)), [*arguments[:-1], *own])
        return context.get_dummy_value()

    return _register(function, lambda kinds: types.none(*kinds), lowering)


def tiers_upwards(function: Callable[..., None]) -> Callable[..., None]:
    """A step for the tiers of a series, whose later terms need fewer limbs.

    Its last parameters are `tier` and a number. A call leaves `tier` out, and runs the step for tier = 0, 1, …, each
    time with one limb less in that number, down to one. The step takes its precision from the number.
    """
    return _tiered(function, iter)


def tiers_downwards(function: Callable[..., None]) -> Callable[..., None]:
    """The same, from the tier with one limb to tier 0, as a sum of the terms needs it."""
    return _tiered(function, reversed)
