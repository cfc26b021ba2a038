"""Numba types for numbers that hold several points at once, so that the kernels read as scalar code.

The same kernel source compiles to arithmetic of one limb or several, by the arrays that it is given. Python
numbers and table entries act on all lanes. Comparisons give masks, for `where` and `anywhere`.
"""

import itertools
import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typeconv import Conversion
from numba.extending import intrinsic, lower_builtin, lower_cast, models, register_model, type_callable

from dctsym.fast.kernels.instructions import MASK, VECTOR, Instructions, Parts, constant
from dctsym.fast.storage import LANES

_PLAIN = (types.Float, types.Integer)


class Number(types.Type):
    """Real (1 part) or complex (2), of one limb or several, for one lane or for all."""

    def __init__(self, parts: int, limbs: int, lanes: int = LANES) -> None:
        self.parts, self.limbs, self.lanes = parts, limbs, lanes
        super().__init__(f"Number{parts}x{limbs}x{lanes}")

    def unify(self, context: Any, other: Any) -> Any:
        return _common(self, other)

    def can_convert_from(self, context: Any, other: Any) -> Any:
        fits = _common(self, other) is not None and self.lanes == LANES and getattr(other, "parts", 1) <= self.parts
        return Conversion.safe if fits else None


class Mask(types.Type):
    def __init__(self) -> None:
        super().__init__("LaneMask")


@register_model(Number)
class _NumberModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Number) -> None:
        limb = VECTOR if kind.lanes == LANES else ir.DoubleType()
        super().__init__(manager, kind, ir.ArrayType(limb, kind.parts * kind.limbs))


@register_model(Mask)
class _MaskModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Mask) -> None:
        super().__init__(manager, kind, MASK)


def _common(*kinds: Any) -> Number | None:
    """The type that holds all of these, if one is a Number and the others are numbers."""
    own = [kind for kind in kinds if isinstance(kind, Number)]
    if not own or not all(isinstance(kind, (Number, *_PLAIN)) for kind in kinds):
        return None
    return Number(max(kind.parts for kind in own), max(kind.limbs for kind in own))


def _unpack(context: Any, builder: Any, kind: Any, value: Any) -> Parts:
    emit = Instructions(builder)
    if not isinstance(kind, Number):
        return [[emit.broadcast(context.cast(builder, value, kind, types.float64))]]
    limbs = cgutils.unpack_tuple(builder, value, kind.parts * kind.limbs)
    if kind.lanes == 1:
        limbs = [emit.broadcast(limb) for limb in limbs]
    return [limbs[start : start + kind.limbs] for start in range(0, len(limbs), kind.limbs)]


def _limbs(kind: Number, parts: Parts) -> list[Any]:
    """The limbs of a number of this type: missing ones are 0, and a tail that has no room is rounded off."""
    padded = [[*part, *[constant(0.0)] * kind.limbs] for part in [*parts, []][: kind.parts]]
    return [limb for part in padded for limb in part[: kind.limbs]]


def _lowering(operation: Callable[..., Any]) -> Callable[..., Any]:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        operands = [_unpack(context, builder, *pair) for pair in zip(signature.args, arguments)]
        result, kind = operation(Instructions(builder), *operands), signature.return_type
        return cgutils.pack_array(builder, _limbs(kind, result)) if isinstance(kind, Number) else result

    return generate


def _define(function: Any, result: Callable[..., Any], operation: Callable[..., Any], arity: int = 2) -> None:
    """Teach Numba a function or operator of Numbers, from its result type and its instructions."""

    def typer(*kinds: Any) -> Any:
        return _common(*kinds) and result(*kinds)

    typers = {1: lambda x: typer(x), 2: lambda x, y: typer(x, y), 3: lambda x, y, z: typer(x, y, z)}
    type_callable(function)(lambda context: typers[arity])
    for pattern in itertools.product((Number, *_PLAIN), repeat=arity):
        if Number in pattern:
            lower_builtin(function, *pattern)(_lowering(operation))


def _function(result: Callable[..., Any], operation: Callable[..., Any], arity: int = 1) -> Any:
    def compiled_only(*operands: Any) -> Any:
        raise TypeError("this function exists only inside the kernels")

    _define(compiled_only, result, operation, arity)
    return compiled_only


def _convert(context: Any, builder: Any, source: Any, target: Number, value: Any) -> Any:
    return cgutils.pack_array(builder, _limbs(target, _unpack(context, builder, source, value)))


def _double(*kinds: Any) -> Number:
    return Number(1, 1)


def _comparison(sign: str) -> Callable[..., Any]:
    return lambda emit, x, y: emit.builder.fcmp_ordered(sign, x[0][0], y[0][0])


def _library(name: str) -> Callable[..., Any]:
    return lambda emit, *operands: [[emit.call(name, *(x[0][0] for x in operands))]]


def _divide(emit: Instructions, x: Parts, y: Parts) -> Parts:
    if len(x) == len(y) == len(x[0]) == len(y[0]) == 1:
        return [[emit.builder.fdiv(x[0][0], y[0][0])]]
    wide = [[*part, *[constant(0.0)] * (len(x[0]) - len(part))] for part in y]
    return emit.multiply(x, emit.inverse(wide))


for _source in (Number, *_PLAIN):
    lower_cast(_source, Number)(_convert)
for _operators, _operation in (
    ((operator.add, operator.iadd), Instructions.add),
    ((operator.sub, operator.isub), Instructions.subtract),
    ((operator.mul, operator.imul), Instructions.multiply),
    ((operator.truediv,), _divide),
):
    for _operator in _operators:
        _define(_operator, _common, _operation)
_define(operator.neg, _common, Instructions.negative, arity=1)
for _operator, _sign in ((operator.lt, "<"), (operator.le, "<="), (operator.gt, ">"), (operator.ge, ">=")):
    _define(_operator, lambda x, y: Mask(), _comparison(_sign))

multiply_add = _function(_common, Instructions.multiply_add, 3)
loose_multiply_add = _function(_common, Instructions.loose_multiply_add, 3)
loose_multiply = _function(_common, Instructions.loose_multiply, 2)
loose_add = _function(_common, Instructions.loose_add, 2)
settled = _function(_common, Instructions.settled)
size = _function(_double, Instructions.size)
independent = _function(_double, Instructions.independent, 2)
magnitude = _function(_double, Instructions.magnitude)
power_of_two = _function(_double, Instructions.power_of_two)
real = _function(_double, lambda emit, x: [x[0][:1]])
imag = _function(_double, lambda emit, x: [x[1][:1]])
rounded = _function(lambda x: Number(x.parts, 1), lambda emit, x: x)
narrower = _function(lambda x: Number(x.parts, max(x.limbs - 1, 1)), lambda emit, x: x)
like = _function(lambda x, model: Number(getattr(x, "parts", 1), model.limbs), lambda emit, x, model: x, 2)
maximum = _function(_double, lambda emit, x, y: [[emit.larger(x[0][0], y[0][0])]], 2)
minimum = _function(_double, lambda emit, x, y: [[emit.smaller(x[0][0], y[0][0])]], 2)
sqrt = _function(_double, _library("sqrt"))
log = _function(_double, _library("log"))
power = _function(_double, _library("pow"), 2)


@intrinsic
def spread(typing: Any, x: Any) -> Any:
    """A plain number in all lanes."""
    kind = Number(1, 1)
    return kind(x), lambda context, builder, signature, arguments: _convert(context, builder, x, kind, arguments[0])


@intrinsic
def is_wide(typing: Any, x: Any) -> Any:
    """Whether a number has several limbs. That is known when compiling, so the test costs nothing."""
    return types.boolean(x), lambda *_: ir.IntType(1)(x.limbs > 1)


@intrinsic
def where(typing: Any, mask: Any, yes: Any, no: Any) -> Any:
    """In each lane, `yes` if the mask is set and `no` if it is not."""
    kind = _common(yes, no, Number(1, 1))
    assert kind is not None

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        options = (_limbs(kind, _unpack(context, builder, *pair)) for pair in zip((yes, no), arguments[1:]))
        return cgutils.pack_array(builder, [builder.select(arguments[0], *pair) for pair in zip(*options)])

    return kind(mask, yes, no), generate


@intrinsic
def both(typing: Any, first: Any, second: Any) -> Any:
    return Mask()(first, second), lambda context, builder, signature, masks: builder.and_(*masks)


@intrinsic
def anywhere(typing: Any, mask: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        bits = ir.IntType(LANES)
        return builder.icmp_unsigned("!=", builder.bitcast(arguments[0], bits), bits(0))

    return types.boolean(mask), generate


@intrinsic
def take(typing: Any, table: Any, index: Any) -> Any:
    """In each lane, the entry of a one-lane table at that lane's index, which must lie inside the table."""
    entry = table.item

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = builder.bitcast(builder.extract_value(arguments[0], 0), context.get_value_type(entry).as_pointer())
        indices = builder.fptosi(builder.extract_value(arguments[1], 0), ir.VectorType(ir.IntType(32), LANES))
        limbs = [constant(0.0)] * (entry.parts * entry.limbs)
        for lane in map(ir.IntType(32), range(LANES)):
            found = builder.load(builder.gep(data, [builder.extract_element(indices, lane)]))
            limbs = [builder.insert_element(x, builder.extract_value(found, i), lane) for i, x in enumerate(limbs)]
        return cgutils.pack_array(builder, limbs)

    return Number(entry.parts, entry.limbs)(table, index), generate


@intrinsic
def fused(typing: Any, x: Any, y: Any, z: Any) -> Any:
    """x·y + z of plain doubles, rounded once."""
    double = types.float64
    return double(double, double, double), lambda context, builder, signature, arguments: builder.fma(*arguments)
