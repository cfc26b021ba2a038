"""The built-in functions of values. One that does not cover its arguments raises one of `NOT_COVERED`."""

import itertools
import math
import operator
from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from functools import cmp_to_key, partial
from typing import Any

from dctsym import limits
from dctsym.formats.wolfram.expressions import (
    FALSE,
    LENGTH,
    TRUE,
    Args,
    Expr,
    Real,
    Symbol,
    Value,
    flattened,
    is_arithmetic,
    is_whole,
    listed,
    make,
    parts,
    sides,
    truth,
    unknown_in,
    walk,
    written,
)

NOT_COVERED = (TypeError, ValueError, LookupError, ArithmeticError)
_ALL = Symbol("All")
_CONSTANTS = {"I", "Pi", "E", "EulerGamma", "Degree", "GoldenRatio", "Catalan", "Infinity"}


def require(condition: object) -> None:
    if not condition:
        raise ValueError


def items(value: Value, *heads: str) -> Args:
    found = parts(value, *heads or ["List"])
    if found is None:
        raise TypeError
    return found


def number(value: Value) -> Fraction:
    if not isinstance(value, Fraction):
        raise TypeError
    return value


def whole(value: Value) -> int:
    require(is_whole(value))
    return int(number(value))


def string(value: Value) -> str:
    if not isinstance(value, str):
        raise TypeError
    return value


def pairs(value: Value) -> dict[Value, Value]:
    """The entries of an association, or of a list of rules with different keys."""
    found = [sides(rule) for rule in items(value, "Association", "List")]
    table = {comparable(rule[0]): rule[1] for rule in found if rule}
    require(len(table) == len(found))
    return table


def association(table: dict[Value, Value]) -> Expr:
    return make("Association", *(make("Rule", *rule) for rule in table.items()))


def elements(value: Value) -> Args:
    return tuple(pairs(value).values()) if parts(value, "Association") else items(value, "List", "Association")


def _bounded(values: Iterable[Any]) -> list[Any]:
    found = list(itertools.islice(values, LENGTH + 1))
    require(len(found) <= LENGTH)
    return found


def comparable(value: Value) -> Value:
    """The value, if whatever is equal to it is also written in the same way."""
    require(not unknown_in(value) and not any(map(is_arithmetic, walk(value))))
    return value


# Arithmetic


def _listable(function: Callable[..., Value]) -> Callable[..., Value]:
    def threaded(*args: Value) -> Value:
        if all(parts(x, "List") is None for x in args):
            return function(*args)
        return listed(threaded(*row) for row in _rows(args))

    return threaded


def _rows(args: Args) -> Iterable[Args]:
    (length,) = {len(found) for x in args if (found := parts(x, "List")) is not None}
    require(length * sum(x.size for x in args if isinstance(x, Expr) and x.name != "List") <= 50 * LENGTH)
    return zip(*(parts(x, "List") or [x] * length for x in args))


def _like(result: Fraction, operands: Iterable[Value]) -> Fraction:
    require(max(result.numerator.bit_length(), result.denominator.bit_length()) < 3.33 * limits.NUMBER_DIGITS)
    return Real(result) if any(isinstance(x, Real) for x in operands) else result


def _fold(head: str, operation: Callable[[Fraction, Fraction], Fraction], unit: int, *args: Value) -> Value:
    total, rest = Fraction(unit), []
    for x in args:
        for term in (parts(x, head) if head == "Plus" or _is_scaled(x) else None) or [x]:
            if isinstance(term, Fraction):
                total = _like(operation(total, term), (total, term))
            else:
                rest.append(term)
    if not rest or (head == "Times" and total == 0 and not any(map(unknown_in, rest))):
        return total
    terms = rest if total == unit else [*rest, total] if head == "Plus" else [total, *rest]
    return make(head, *terms) if len(terms) > 1 else terms[0]


def _is_scaled(value: Value) -> bool:
    """A number times one factor. Other products keep their brackets, which may pair momenta."""
    factors = parts(value, "Times") or ()
    return len(factors) == 2 and isinstance(factors[0], Fraction)


plus = _listable(partial(_fold, "Plus", operator.add, 0))
times = _listable(partial(_fold, "Times", operator.mul, 1))


@_listable
def power(base: Value, exponent: Value) -> Value:
    if (inner := parts(base, "Power")) and is_whole(exponent) and not is_whole(inner[1]):
        return power(inner[0], times(inner[1], exponent))
    if isinstance(base, Fraction) and isinstance(exponent, Fraction):
        if exponent.denominator == 2 and base >= 0:
            root = Fraction(math.isqrt(base.numerator), math.isqrt(base.denominator))
            if root**2 == base:
                return power(_like(root, [base]), 2 * exponent)
        if is_whole(exponent):
            require(abs(exponent) * (base.numerator * base.denominator).bit_length() < 4 * limits.NUMBER_DIGITS)
            require(base or exponent)
            return _like(Fraction(base) ** int(exponent), (base, exponent))
    return base if exponent == 1 else make("Power", base, exponent)


def _dot(a: Value, b: Value) -> Value:
    if parts(a, "List") is None and parts(b, "List") is None:
        return make("Dot", a, b)
    if all(parts(row, "List") for row in items(a)):
        return listed(_dot(row, b) for row in items(a))
    return plus(*(times(x, y) for x, y in zip(items(a), items(b), strict=True)))


def _of_numbers(function: Callable[..., Any]) -> Callable[..., Value]:
    return _listable(lambda *args: _like(Fraction(function(*map(number, args))), ()))


def _with_numbers(convert: Callable[[Fraction], Fraction], value: Value) -> Value:
    if isinstance(value, Fraction):
        return convert(value)
    if not isinstance(value, Expr) or value.name == "Power":
        return value
    return Expr(value.head, (_with_numbers(convert, x) for x in value.args))


def _rationalize(value: Value, tolerance: Value = Fraction(0)) -> Value:
    def exact(x: Fraction) -> Fraction:
        require(not isinstance(x, Real) or x.denominator**2 * number(tolerance) < 1)  # no simpler fraction is as near
        return Fraction(x)

    return _with_numbers(exact, value)


def _small(function: Callable[..., int]) -> Callable[..., Value]:
    def bounded(*args: Fraction) -> int:
        require(max(args) <= 1000)
        return function(*map(whole, args))

    return _of_numbers(bounded)


# Tests


def same(a: Value, b: Value) -> bool:
    if a == b:
        return all(type(x) is type(y) for x, y in zip(walk(a), walk(b)))
    return comparable(a) == comparable(b)


def _equal(a: Value, b: Value) -> bool:
    require(a == b or all(isinstance(x, Fraction | str) or x in (TRUE, FALSE) for x in flattened(listed([a, b]))))
    return a == b


def head_of(value: Value) -> Value:
    require(not is_arithmetic(value) and value != Symbol("I"))
    if isinstance(value, Expr):
        return value.head
    if isinstance(value, Fraction):
        return Symbol("Real" if isinstance(value, Real) else "Integer" if is_whole(value) else "Rational")
    return Symbol("String" if isinstance(value, str) else "Symbol")


def _is_number(value: Value) -> Value:
    require(not is_arithmetic(value) and not (isinstance(value, Symbol) and value.name in _CONSTANTS))
    return truth(isinstance(value, Fraction))


def _order(a: Value, b: Value) -> int:
    """Mathematica's, as far as numbers and lengths decide it."""
    if a == b:
        return 0
    if isinstance(a, Expr) and isinstance(b, Expr) and a.head == b.head and not is_arithmetic(a):
        return len(a.args) - len(b.args) or next(filter(None, map(_order, a.args, b.args)))
    return -1 if number(a) < number(b) else 1


def _sorted(values: Iterable[Value]) -> Expr:
    return listed(sorted(values, key=cmp_to_key(_order)))


def _distinct(*lists: Value) -> dict[Value, None]:
    return dict.fromkeys(comparable(x) for value in lists for x in items(value))


# Lists


def steps(*bounds: Value) -> list[Value]:
    """The values of Range[*bounds]."""
    one = Fraction(1)
    start, stop, step = map(number, (one, *bounds, one) if len(bounds) == 1 else (*bounds, one)[:3])
    count = math.floor((stop - start) / step) + 1
    require(count <= LENGTH and len(bounds) <= 3)
    return [_like(start + i * step, (start, step)) for i in range(count)]


def _compound(value: Value) -> Expr:
    if not isinstance(value, Expr) or value.name not in ("List", "j", "Rule"):
        raise TypeError
    return value


def _rebuilt(change: Callable[..., Sequence[Value]]) -> Callable[..., Value]:
    """A function of the list of arguments, which keeps the head."""
    return lambda value, *more: Expr(_compound(value).head, change(list(_compound(value).args), *more))


def _position(index: Value, length: int) -> int:
    require(1 <= abs(whole(index)) <= length)
    return whole(index) - 1 if whole(index) > 0 else whole(index) + length


def _positions(index: Value, length: int) -> Sequence[int]:
    if index == _ALL:
        return range(length)
    if span := parts(index, "Span"):
        first, last, *step = (Fraction(-1) if bound == _ALL else bound for bound in span)
        return [whole(i) for i in steps(*(Fraction(_position(x, length)) for x in (first, last)), *step)]
    return [_position(i, length) for i in items(index)]


def part(value: Value, *indices: Value) -> Value:
    if not indices:
        return value
    index, *rest = indices
    if parts(value, "Association"):
        found = pairs(value)[index] if isinstance(index, str) else part(listed(elements(value)), number(index))
        return part(found, *rest)
    args = _compound(value).args
    if isinstance(index, Fraction):
        return part(args[_position(index, len(args))], *rest)
    return Expr(_compound(value).head, (part(args[i], *rest) for i in _positions(index, len(args))))


def with_part(value: Value, indices: Sequence[Value], new: Value) -> Value:
    if not indices:
        return new
    args = list(_compound(value).args)
    at = _position(indices[0], len(args))
    args[at] = with_part(args[at], indices[1:], new)
    return Expr(_compound(value).head, args)


def _replace_part(value: Value, rules: Value) -> Value:
    for position, new in reversed([items(rule, "Rule") for rule in flattened(rules)]):
        value = with_part(value, parts(position, "List") or [position], new)
    return value


def _taken(count: Value, length: int) -> Sequence[int]:
    if bounds := parts(count, "List"):
        return _positions(make("Span", *(bounds * 2 if len(bounds) == 1 else bounds)), length)
    require(abs(whole(count)) <= length)
    return range(whole(count)) if whole(count) >= 0 else range(length + whole(count), length)


def _without(args: list[Value], positions: Iterable[int]) -> list[Value]:
    dropped = set(positions)
    return [x for i, x in enumerate(args) if i not in dropped]


def _flatten(value: Value, levels: Value | None = None) -> Value:
    if levels is None or levels == Symbol("Infinity"):
        return listed(flattened(listed(items(value))))
    for _ in range(min(whole(levels), 2 * limits.NESTING)):
        value = listed(y for x in items(value) for y in (x.args if isinstance(x, Expr) and x.name == "List" else [x]))
    return value


def _join(*args: Value) -> Value:
    if args and parts(args[0], "Association") is not None:
        return _association(*args)
    return listed(x for value in args for x in items(value))


def _association(*args: Value) -> Value:
    rules = [rule for x in flattened(listed(args)) for rule in (items(x, "Association") if not sides(x) else [x])]
    return association({key: value for rule in rules for key, value in pairs(listed([rule])).items()})


def _append(value: Value, item: Value) -> Value:
    if parts(value, "Association") is not None:
        return _association(value, item)
    return Expr(_compound(value).head, (*_compound(value).args, item))


def _constant_array(value: Value, shape: Value) -> Value:
    for length in reversed(flattened(shape)):
        value = listed(value for _ in steps(length))
    return value


def _identity_matrix(size: Value) -> Value:
    require(whole(size) ** 2 <= LENGTH)
    return listed(listed(Fraction(i == k) for k in steps(size)) for i in steps(size))


def _padded(values: Value, length: Value, filler: Value = Fraction(0)) -> Value:
    require(whole(length) >= 0)
    return listed([*items(values), *items(_constant_array(filler, length))][: whole(length)])


def _reversed(value: Value) -> Value:
    return Expr(_compound(value).head, _compound(value).args[::-1])


def _rotated(args: list[Value], count: Value = Fraction(1)) -> list[Value]:
    cut = whole(count) % len(args)
    return args[cut:] + args[:cut]


def _tuples(values: Value, length: Value | None = None) -> Value:
    factors = items(values if length is None else _constant_array(values, number(length)))
    require(len(factors) <= 50)
    return listed(map(listed, _bounded(itertools.product(*map(items, factors)))))


def _subsets(values: Value, size: Value = _ALL) -> Value:
    bounds = parts(size, "List") or (Fraction(0), Fraction(len(items(values))) if size == _ALL else size)
    require(len(bounds) <= 2 and len(items(values)) <= 50)
    choices = (itertools.combinations(items(values), whole(n)) for n in steps(bounds[0], bounds[-1]))
    return listed(map(listed, _bounded(itertools.chain.from_iterable(choices))))


def _permutations(values: Value) -> Value:
    require(len(items(comparable(values))) <= 8)
    first = [items(values).index(x) for x in items(values)]
    orders = _bounded(sorted(set(itertools.permutations(first))))
    return listed(listed(items(values)[i] for i in order) for order in orders)


def _integer_digits(value: Value, base: Value = Fraction(10), length: Value | None = None) -> Value:
    rest, digits = abs(whole(value)), list[Value]()
    require(whole(base) > 1 and rest.bit_length() < 1000)
    while rest or not digits:
        rest, digit = divmod(rest, whole(base))
        digits.append(Fraction(digit))
    return _reversed(listed(digits) if length is None else _padded(listed(digits), length))


def _thread(value: Value) -> Value:
    return listed(Expr(_compound(value).head, row) for row in _rows(items(value, "Rule", "j")))


def _length(value: Value) -> Value:
    require(not is_arithmetic(value))
    return Fraction(len(value.args) if isinstance(value, Expr) else 0)


def _lookup(table: Value, key: Value, *default: Value) -> Value:
    require(parts(key, "List") is None)
    return pairs(table)[key] if comparable(key) in pairs(table) else default[0]


def _to_string(value: Value, form: Value | None = None) -> Value:
    """Only what is printed on one line, and in one way."""
    require(form in (None, Symbol("InputForm")))
    if isinstance(value, str) and form is None:
        return value
    for x in walk(value):
        is_name = isinstance(x, Symbol) and "$" not in x.name
        is_exact = type(x) is Fraction and (is_whole(x) or form is not None)
        require(is_name or is_exact or parts(x, "List", "j") is not None)
    return written(value)


def _riffled(values: Value, separator: Value = " ") -> Value:
    require(all(parts(x, "List") is None for x in items(values)))
    strings = [string(_to_string(x)) for x in items(values)]
    require(sum(len(x) + len(string(separator)) for x in strings) <= limits.TEXT_LENGTH)
    return string(separator).join(strings)


def _comparison(test: Callable[[Fraction, Fraction], bool]) -> Callable[..., Value]:
    return lambda *args: truth(all(itertools.starmap(test, itertools.pairwise(map(number, args)))))


# These may hold an Unknown among their arguments. The others then give an Unknown.
TOLERANT: dict[str, Callable[..., Value]] = {
    "List": lambda *args: listed(x for x in args if x != Symbol("Nothing")),
    **{name: partial(make, name) for name in ("j", "Rule", "Sequence", "Span")},
    "Association": _association,
    "Plus": plus,
    "Times": times,
    "Power": power,
    "Minus": lambda x: times(Fraction(-1), x),
    "Subtract": lambda x, y: plus(x, times(Fraction(-1), y)),
    "Divide": lambda x, y: times(x, power(y, Fraction(-1))),
    "Join": _join,
    "Append": _append,
    "Prepend": _rebuilt(lambda args, x: [x, *args]),
    "Part": part,
    "First": lambda x: part(x, Fraction(1)),
    "Last": lambda x: part(x, Fraction(-1)),
    "Thread": _thread,
    "Lookup": _lookup,
    **dict.fromkeys(("Identity", "Evaluate", "Echo"), lambda x: x),
}
FUNCTIONS: dict[str, Callable[..., Value]] = TOLERANT | {
    # These change the form alone.
    **dict.fromkeys(("Expand", "ExpandAll", "Simplify", "FullSimplify", "Together", "Factor", "Cancel"), lambda x: x),
    **dict.fromkeys(("N", "SetPrecision", "SetAccuracy"), lambda x, digits=None: _with_numbers(Real, x)),
    "Rationalize": _rationalize,
    "Rational": _of_numbers(operator.truediv),
    "Complex": lambda x, y: plus(x, times(y, Symbol("I"))),
    "Sqrt": lambda x: power(x, Fraction(1, 2)),
    "Dot": _dot,
    "Abs": _of_numbers(abs),
    "Sign": _of_numbers(lambda x: (x > 0) - (x < 0)),
    "Floor": _of_numbers(math.floor),
    "Ceiling": _of_numbers(math.ceil),
    "Round": _of_numbers(lambda x, unit=1: round(x / unit) * unit),
    "Mod": _of_numbers(lambda x, n, offset=0: (x - offset) % n + offset),
    "Quotient": _of_numbers(operator.floordiv),
    "Factorial": _small(math.factorial),
    "Binomial": _small(math.comb),
    "KroneckerDelta": lambda x, y=Fraction(0): Fraction(number(x) == number(y)),
    "Boole": _listable(lambda x: Fraction([FALSE, TRUE].index(x))),
    "Max": lambda *args: max(map(number, flattened(listed(args)))),
    "Min": lambda *args: min(map(number, flattened(listed(args)))),
    "Total": lambda x: plus(*elements(x)),
    "Accumulate": lambda x: listed(itertools.accumulate(items(x), plus)),
    "SameQ": lambda a, b: truth(same(a, b)),
    "UnsameQ": lambda a, b: truth(not same(a, b)),
    "Equal": lambda a, b: truth(_equal(a, b)),
    "Unequal": lambda a, b: truth(not _equal(a, b)),
    "Less": _comparison(operator.lt),
    "LessEqual": _comparison(operator.le),
    "Greater": _comparison(operator.gt),
    "GreaterEqual": _comparison(operator.ge),
    "Positive": _listable(lambda x: truth(number(x) > 0)),
    "Negative": _listable(lambda x: truth(number(x) < 0)),
    "NonNegative": _listable(lambda x: truth(number(x) >= 0)),
    "EvenQ": _listable(lambda x: truth(whole(x) % 2 == 0)),
    "OddQ": _listable(lambda x: truth(whole(x) % 2)),
    "Not": lambda x: truth([TRUE, FALSE].index(x)),
    "TrueQ": lambda x: truth(x == TRUE),
    "Head": head_of,
    **{f"{x}Q": lambda y, x=x: truth(head_of(y) == Symbol(x)) for x in ("Integer", "String", "List", "Association")},
    **dict.fromkeys(("NumberQ", "NumericQ"), _is_number),
    "Length": _length,
    "Range": lambda *bounds: listed(steps(*bounds)),
    "Subdivide": lambda a, b, n: listed(steps(a, b, (number(b) - number(a)) / whole(n))),
    "ConstantArray": _constant_array,
    "UnitVector": lambda n, k: with_part(_constant_array(Fraction(0), n), [k], Fraction(1)),
    "IdentityMatrix": _identity_matrix,
    "IntegerDigits": _integer_digits,
    "Flatten": _flatten,
    "Catenate": lambda x: _join(*items(x)),
    "Rest": _rebuilt(lambda args: _without(args, _taken(Fraction(1), len(args)))),
    "Most": _rebuilt(lambda args: _without(args, _taken(Fraction(-1), len(args)))),
    "Take": _rebuilt(lambda args, n: [args[i] for i in _taken(n, len(args))]),
    "Drop": _rebuilt(lambda args, n: _without(args, _taken(n, len(args)))),
    "Delete": _rebuilt(lambda args, n: _without(args, [_position(n, len(args))])),
    "ReplacePart": _replace_part,
    "Reverse": _reversed,
    "RotateLeft": _rebuilt(_rotated),
    "RotateRight": _rebuilt(lambda args, n=Fraction(1): _rotated(args, -number(n))),
    "PadRight": _padded,
    "PadLeft": lambda values, *rest: _reversed(_padded(_reversed(values), *rest)),
    "Transpose": lambda rows: listed(map(listed, zip(*map(items, items(rows)), strict=True))),
    "Tuples": _tuples,
    "Subsets": _subsets,
    "Permutations": _permutations,
    "Sort": lambda x: _sorted(items(x)),
    "DeleteDuplicates": lambda x: listed(_distinct(x)),
    "Union": lambda *lists: _sorted(_distinct(*lists)),
    "Complement": lambda first, *others: _sorted(_distinct(first).keys() - _distinct(*others)),
    "Keys": lambda x: listed(pairs(x)),
    "Values": lambda x: listed(pairs(x).values()),
    "KeyExistsQ": lambda table, key: truth(comparable(key) in pairs(table)),
    "AssociationThread": lambda *args: _association(_thread(make("Rule", *args) if args[1:] else args[0])),
    "Normal": lambda x: listed(items(x, "Association", "List")),
    "ToString": _to_string,
    "StringRiffle": _riffled,
}
