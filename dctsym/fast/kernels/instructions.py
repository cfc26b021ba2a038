"""Arithmetic on real and complex vectors of one limb or several, written out as LLVM instructions.

A real number is a list of limbs, each about 2^−53 of the one before, whose sum it is. A limb is a vector with one lane
for each point. A number is a list of parts: the real one, and perhaps an imaginary one. The error of an operation is
small beside its operands, not beside a result that cancels.

A *loose* operation leaves out the last step, which makes the limbs fall off in size. That step holds up a chain of
operations most, since it lets the first limb wait for all others. A loose number is as precise beside the operands of
its chain, but it must be `settled` before it loses a limb or is divided by.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

from llvmlite import ir
from numba.core import cgutils
from numba.core.registry import cpu_target

from dctsym.fast.storage import LANES

VECTOR = ir.VectorType(ir.DoubleType(), LANES)
MASK = ir.VectorType(ir.IntType(1), LANES)
_FUSE = ("contract",)  # plain doubles may use fused multiply-adds; the error-free steps must stay as written
_SMALLER_SIZE, _LARGER_SIZE, _USUAL_EXCEPTIONS = 0b0110, 0b0111, 4  # operands of the instruction vrangepd

Real = list[Any]
Parts = list[Real]


@cache
def _can_order() -> bool:
    """Whether the code is for a processor that orders two vectors by size in one step. The results are the same."""
    return LANES == 8 and "+avx512dq" in cpu_target.target_context.codegen().magic_tuple()[2].split(",")


def constant(value: float) -> Any:
    return ir.Constant(VECTOR, [value] * LANES if value else None)


def _called_if_long(operation: Callable[..., Parts]) -> Callable[..., Parts]:
    """With three limbs or more an operation has hundreds of instructions, and becomes a function of its own."""

    def emit(self: "Instructions", *operands: Parts) -> Parts:
        shapes = [[len(part) for part in x] for x in operands]
        if max(max(shape, default=0) for shape in shapes) < 3:
            return operation(self, *operands)
        arguments = [limb for x in operands for part in x for limb in part]
        name = "_".join(["dctsym", operation.__name__, *("".join(map(str, shape)) for shape in shapes)])

        def fill(module: Any, returns: Any) -> tuple[Any, Parts]:
            function = ir.Function(module, ir.FunctionType(returns, [VECTOR] * len(arguments)), name)
            inner, given = Instructions(ir.IRBuilder(function.append_basic_block())), iter(function.args)
            return inner.builder, operation(inner, *([[next(given) for _ in range(n)] for n in s] for s in shapes))

        module = self.builder.module
        if name not in module.globals:
            returns = ir.LiteralStructType([ir.ArrayType(VECTOR, len(x)) for x in fill(ir.Module(), ir.VoidType())[1]])
            builder, result = fill(module, returns)
            builder.ret(cgutils.pack_struct(builder, [cgutils.pack_array(builder, part) for part in result]))
            builder.function.linkage = "linkonce_odr"
            builder.function.attributes.add("noinline")
        found = self.builder.call(module.globals[name], arguments)
        return [
            [self.builder.extract_value(found, [i, k]) for k in range(part.count)]
            for i, part in enumerate(found.type.elements)
        ]

    return emit


class Instructions:
    """Emits the instructions for one operation."""

    def __init__(self, builder: Any) -> None:
        self.builder = builder

    def call(self, name: str, *limbs: Any) -> Any:
        """One of LLVM's functions of vectors, such as sqrt."""
        signature = ir.FunctionType(VECTOR, [VECTOR] * len(limbs))
        function = cgutils.get_or_insert_function(self.builder.module, signature, f"llvm.{name}.v{LANES}f64")
        return self.builder.call(function, limbs)

    def broadcast(self, scalar: Any) -> Any:
        index = ir.IntType(32)
        vector = self.builder.insert_element(constant(0.0), scalar, index(0))
        return self.builder.shuffle_vector(vector, vector, ir.Constant(ir.VectorType(index, LANES), None))

    def larger(self, x: Any, y: Any) -> Any:
        """The maximum of two limbs; y if either is NaN."""
        return self.builder.select(self.builder.fcmp_ordered(">", x, y), x, y)

    def smaller(self, x: Any, y: Any) -> Any:
        return self.builder.select(self.builder.fcmp_ordered("<", x, y), x, y)

    def _two_sum(self, x: Any, y: Any) -> tuple[Any, Any]:
        """The rounded sum, and exactly what it lacks (Knuth; Dekker if the larger one is known)."""
        b = self.builder
        total = b.fadd(x, y)
        if _can_order():
            larger, smaller = (self._range(x, y, mode) for mode in (_LARGER_SIZE, _SMALLER_SIZE))
            return total, self._difference(smaller, self._difference(total, larger))
        share = b.fsub(total, x)
        return total, b.fadd(b.fsub(x, b.fsub(total, share)), b.fsub(y, share))

    def _range(self, x: Any, y: Any, mode: int) -> Any:
        """AVX-512's choice between two limbs by their sizes."""
        word, lanes = ir.IntType(32), ir.IntType(LANES)
        arguments = x, y, word(mode), x, lanes(-1), word(_USUAL_EXCEPTIONS)
        signature = ir.FunctionType(VECTOR, [argument.type for argument in arguments])
        function = cgutils.get_or_insert_function(self.builder.module, signature, "llvm.x86.avx512.mask.range.pd.512")
        return self.builder.call(function, arguments)

    def _difference(self, x: Any, y: Any) -> Any:
        """x − y as x + (−1)·y. Limbs need far more sums than products, so the multipliers have room for these."""
        return self.call("fma", self.call("arithmetic.fence", constant(-1.0)), y, x)

    def _gather(self, terms: list[Any], lost: list[Any]) -> Any:
        """The rounded sum of the terms. What it lacks is appended to `lost`."""
        total = terms[0]
        for term in terms[1:]:
            total, error = self._two_sum(total, term)
            lost.append(error)
        return total

    def _renormalized(self, levels: Real) -> Real:
        """Limbs that fall off in size, even where the first levels have cancelled."""
        if len(levels) == 2:
            total = self.builder.fadd(*levels)
            return [total, self.builder.fsub(levels[1], self.builder.fsub(total, levels[0]))]
        limbs = []
        while levels:
            terms, levels = levels, []
            limbs.append(self._gather(terms, levels))
        return limbs

    def _dot(self, products: list[tuple[Real, Real]], addends: list[Real]) -> Real:
        return self._renormalized(self._loose_dot(products, addends))

    def _loose_dot(self, products: list[tuple[Real, Real]], addends: list[Real]) -> Real:
        """Σ x·y + Σ z. Level k collects what is about 2^(−53k) of the operands; only the last level is rounded."""
        b = self.builder
        count = max(len(x) for x in (*addends, *(x for pair in products for x in pair)))
        levels = [[z[k] for z in addends if k < len(z)] for k in range(count)]
        last = []
        for x, y in products:
            for i, p in enumerate(x):
                for k, q in enumerate(y[: count - i], i):
                    if k == count - 1:
                        last.append((p, q))
                    else:
                        levels[k].append(head := b.fmul(p, q))
                        levels[k + 1].append(self.call("fma", p, q, b.fneg(head)))
        sums = [self._gather(levels[k], levels[k + 1]) for k in range(count - 1)]
        total, *rest = levels[-1] + [b.fmul(p, q, flags=_FUSE) for p, q in last]
        for term in rest:
            total = b.fadd(total, term, flags=_FUSE)
        return [*sums, total]

    def _negative(self, x: Real) -> Real:
        return [self.builder.fneg(limb) for limb in x]

    def _inverse(self, x: Real) -> Real:
        """By Newton's method, each step of which doubles the limbs."""
        guess = [self.builder.fdiv(constant(1.0), x[0])]
        for _ in range((len(x) - 1).bit_length()):
            defect = self._dot([(self._negative(x), guess)], [[constant(1.0)]])
            guess = self._dot([(defect, guess)], [guess])
        return guess

    def negative(self, x: Parts) -> Parts:
        return [self._negative(part) for part in x]

    @_called_if_long
    def add(self, x: Parts, y: Parts) -> Parts:
        return [self._dot([], [p, q]) for p, q in zip(x, y)] + x[len(y) :] + y[len(x) :]

    def subtract(self, x: Parts, y: Parts) -> Parts:
        return self.add(x, self.negative(y))

    def multiply(self, x: Parts, y: Parts) -> Parts:
        return self.multiply_add(x, y, [])

    def _multiply_add(self, dot: Callable[..., Real], x: Parts, y: Parts, z: Parts) -> Parts:
        if len(x) == 1 or len(y) == 1:
            products = [[(p, q)] for p in x for q in y]
        else:
            products = [[(x[0], y[0]), (x[1], self._negative(y[1]))], [(x[0], y[1]), (x[1], y[0])]]
        return [dot(pairs, z[i : i + 1]) for i, pairs in enumerate(products)] + z[len(products) :]

    @_called_if_long
    def multiply_add(self, x: Parts, y: Parts, z: Parts) -> Parts:
        """x·y + z."""
        return self._multiply_add(self._dot, x, y, z)

    @_called_if_long
    def loose_multiply_add(self, x: Parts, y: Parts, z: Parts) -> Parts:
        return self._multiply_add(self._loose_dot, x, y, z)

    def loose_multiply(self, x: Parts, y: Parts) -> Parts:
        return self.loose_multiply_add(x, y, [])

    def loose_add(self, x: Parts, y: Parts) -> Parts:
        """Of two numbers with the same parts."""
        return [self._loose_dot([], [p, q]) for p, q in zip(x, y, strict=True)]

    def settled(self, x: Parts) -> Parts:
        return [self._renormalized(part) for part in x]

    @_called_if_long
    def inverse(self, x: Parts) -> Parts:
        if len(x) == 1:
            return [self._inverse(x[0])]
        scale = self._inverse(self.size(x)[0])  # keeps the squares in range
        re, im = self.multiply(x, [scale])
        norm = self._dot([(re, re), (im, im)], [])
        return self.multiply(self.multiply([re, self._negative(im)], [self._inverse(norm)]), [scale])

    def power_of_two(self, x: Parts) -> Parts:
        """The largest one that is not above a positive double; ∞ for NaN."""
        words = ir.VectorType(ir.IntType(64), LANES)
        exponent = self.builder.and_(self.builder.bitcast(x[0][0], words), ir.Constant(words, [0x7FF << 52] * LANES))
        return [[self.builder.bitcast(exponent, VECTOR)]]

    def magnitude(self, x: Parts) -> Parts:
        """|Re x| + |Im x|: a cheaper bound than `size`, and up to 41% above the modulus."""
        return [self._dot([], [[self.call("fabs", part[0])] for part in x])]

    def size(self, x: Parts) -> Parts:
        """An upper bound of the modulus, at most 8.3% above it, with no square to overflow."""
        sizes = [self.call("fabs", part[0]) for part in x]
        if len(x) == 1:
            return [sizes]
        return self.independent([sizes[:1]], [sizes[1:]])

    def independent(self, x: Parts, y: Parts) -> Parts:
        """√(x² + y²) or a little more, of doubles that are not negative: how independent errors add."""
        large, small = self.larger(x[0][0], y[0][0]), self.smaller(y[0][0], x[0][0])
        return self.multiply_add([[small]], [[constant(0.41422)]], [[large]])
