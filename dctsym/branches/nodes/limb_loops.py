"""The two compiled loops behind `Limbs`. They use the instructions of the kernels, and take a moment to compile.

For each entry e of a batch and each row r of a `Pattern`, a loop computes

    out[out_places[e] + r·out_step] = Σ_p x[x_places[e] + left[p]] ∘ y[y_places[e] + right[p]],

where ∘ is the product or the sum. All places count doubles. Several entries go through at once, one in each lane.
"""

import ctypes
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

from llvmlite import binding, ir
from numba.core.compiler_lock import global_compiler_lock

from dctsym.fast.kernels.instructions import Instructions, Parts, constant
from dctsym.fast.storage import LANES

_WORD, _LANE = ir.IntType(64), ir.IntType(32)
_ARGUMENTS = [ir.DoubleType().as_pointer()] * 3 + [_WORD.as_pointer()] * 6 + [_WORD] * 3
_CALL = ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * 9, *[ctypes.c_int64] * 3)


@cache
def loop(limbs: int, multiplies: bool) -> Callable[..., None]:
    """It takes the addresses of out, x, y, their three lists of places, left, right and starts; then the number of
    entries, that of rows, and out_step. It releases the GIL."""
    with global_compiler_lock:
        binding.initialize_native_target()
        binding.initialize_native_asmprinter()
        machine = binding.Target.from_triple(binding.get_process_triple()).create_target_machine(
            cpu=binding.get_host_cpu_name(), features=_features(), opt=2, jit=True
        )
        engine = binding.create_mcjit_compiler(binding.parse_assembly(str(_module(limbs, multiplies))), machine)
        engine.finalize_object()
        function = _CALL(engine.get_function_address("loop"))
    function.engine = engine  # type: ignore[attr-defined]  # it owns the machine code
    return function


def _features() -> str:
    try:
        return binding.get_host_cpu_features().flatten()
    except RuntimeError:  # LLVM cannot list them on every system; the name of the processor then implies them
        return ""


def _module(limbs: int, multiplies: bool) -> Any:
    module = ir.Module()
    function = ir.Function(module, ir.FunctionType(ir.VoidType(), _ARGUMENTS), "loop")
    out, x, y, out_places, x_places, y_places, left, right, starts, count, rows, out_step = function.args
    builder = ir.IRBuilder(function.append_basic_block())
    emit = Instructions(builder)
    total = [[builder.alloca(constant(0.0).type) for _ in range(limbs)] for _ in range(2)]

    def item(array: Any, index: Any) -> Any:
        return builder.load(builder.gep(array, [index]))

    def doubles(origins: list[Any], offset: Any) -> Iterator[tuple[int, int, int, Any]]:
        """The address of each part and limb in each lane."""
        for lane, origin in enumerate(origins):
            number = builder.gep(origin, [offset])
            for index in range(2 * limbs):
                yield index % 2, index // 2, lane, builder.gep(number, [_WORD(index)])

    def gathered(origins: list[Any], offset: Any) -> Parts:
        parts = [[constant(0.0)] * limbs for _ in range(2)]
        for part, limb, lane, address in doubles(origins, offset):
            parts[part][limb] = builder.insert_element(parts[part][limb], builder.load(address), _LANE(lane))
        return parts

    def keep(parts: Parts) -> None:
        for slots, part in zip(total, parts):
            for slot, limb in zip(slots, part):
                builder.store(limb, slot)

    def kept() -> Parts:
        return [[builder.load(slot) for slot in slots] for slots in total]

    with _counting(builder, _WORD(0), count, LANES) as first:
        last = builder.sub(count, _WORD(1))  # spare lanes repeat the last entry
        entries = [builder.add(first, _WORD(lane)) for lane in range(LANES)]
        entries = [builder.select(builder.icmp_signed("<", entry, last), entry, last) for entry in entries]
        outs, xs, ys = (
            [builder.gep(array, [item(places, entry)]) for entry in entries]
            for array, places in ((out, out_places), (x, x_places), (y, y_places))
        )
        with _counting(builder, _WORD(0), rows) as row:
            keep([[constant(0.0)] * limbs] * 2)
            with _counting(builder, item(starts, row), item(starts, builder.add(row, _WORD(1)))) as p:
                a, b = gathered(xs, item(left, p)), gathered(ys, item(right, p))
                keep(emit.multiply_add(a, b, kept()) if multiplies else emit.add(emit.add(a, b), kept()))
            result = kept()
            for part, limb, lane, address in doubles(outs, builder.mul(row, out_step)):
                builder.store(builder.extract_element(result[part][limb], _LANE(lane)), address)
    builder.ret_void()
    return module


@contextmanager
def _counting(builder: Any, start: Any, stop: Any, step: int = 1) -> Iterator[Any]:
    """Emits `for index in range(start, stop, step)`."""
    before = builder.block
    test, body, after = (builder.append_basic_block() for _ in range(3))
    builder.branch(test)
    builder.position_at_end(test)
    index = builder.phi(_WORD)
    index.add_incoming(start, before)
    builder.cbranch(builder.icmp_signed("<", index, stop), body, after)
    builder.position_at_end(body)
    yield index
    index.add_incoming(builder.add(index, _WORD(step)), builder.block)
    builder.branch(test)
    builder.position_at_end(after)
