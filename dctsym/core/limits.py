"""The stated limits. Each lies above real use; those on the input are checked before any work starts."""

from dctsym.errors import LimitError

LINES = 16
LOOPS = 5
MOMENTA = 20
POWER = 60
SYSTEM_SIZE = 20_000  # integrals in one system of equations
RANK = 20  # of a numerator in the scalar products of the loop momentum, and of a tensor coefficient
MONOMIALS = 100_000  # that a numerator of its rank can have
ORDER = 200
DIGITS = 10_000
DIMENSION = 200  # of its absolute value

TWO_LOOP_DIGITS = 100
TWO_LOOP_ORDER = 30
KERNEL_DIGITS = 32  # of a two-loop integral that needs a contour, has infrared poles or has a numerator

FILE_SIZE = 2_000_000  # bytes, of a family file
TEXT_LENGTH = 50_000
NAME_LENGTH = 200
NESTING = 60
NUMBER_DIGITS = 20_000  # of a numerator or denominator
DEGREE = 40
TERMS = 2_000  # of an expression once it is expanded

SERIES_TERMS = 1000  # of a symbolic series at infinity
REDUCTION_SIZE = 200_000  # integrals that one reduction passes through
WEIGHT = 30  # of a product of constants in a closed form
RESULT_TERMS = 50_000  # of a symbolic result; this and the next show only during the work
RESULT_FRACTIONS = 300  # in one coefficient of a reduction


def check(what: str, amount: float, limit: int) -> None:
    """Refuse an amount above its limit."""
    if amount > limit:
        size = f" ({int(amount)})" if amount < 10**12 else ""
        raise LimitError(f"{what}{size} exceeds the limit of {limit}")
