"""Functions of lists and associations."""

import itertools
import math
from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from functools import cmp_to_key, partial
from typing import Any

from dctsym.core import limits
from dctsym.formats.wolfram.arithmetic import difference, like
from dctsym.formats.wolfram.expressions import (
    LENGTH,
    Expr,
    Symbol,
    Value,
    flattened,
    is_arithmetic,
    listed,
    make,
    parts,
    sides,
    symbols_in,
    truth,
)
from dctsym.formats.wolfram.values import (
    association,
    comparable,
    count,
    elements,
    items,
    number,
    pairs,
    require,
    rows,
    whole,
)

_ALL = Symbol("All")


def _bounded(values: Iterable[Any]) -> list[Any]:
    found = list(itertools.islice(values, LENGTH + 1))
    require(len(found) <= LENGTH)
    return found


def _order(a: Value, b: Value) -> int:
    """Mathematica's, as far as numbers and lengths decide it."""
    if a == b:
        return 0
    if isinstance(a, Expr) and isinstance(b, Expr) and a.head == b.head and not is_arithmetic(a):
        return len(a.args) - len(b.args) or next(filter(None, map(_order, a.args, b.args)))
    require(difference(number(a), number(b)))
    return -1 if number(a) < number(b) else 1


def _sorted(values: Iterable[Value]) -> Expr:
    return listed(sorted(values, key=cmp_to_key(_order)))


def _distinct(*lists: Value) -> dict[Value, None]:
    return dict.fromkeys(comparable(x) for value in lists for x in items(value))


def steps(*bounds: Value) -> list[Value]:
    """The values of Range[*bounds]."""
    one = Fraction(1)
    start, stop, step = map(number, (one, *bounds, one) if len(bounds) == 1 else (*bounds, one)[:3])
    length = math.floor((stop - start) / step) + 1
    require(length <= LENGTH and len(bounds) <= 3)
    return [like(start + i * step, (start, step)) for i in range(length)]


def one_to(length: Value) -> list[Value]:
    return steps(Fraction(count(length)))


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
        first, last, step = span if len(span) == 3 else (*span, Fraction(1))
        direction = 1 if whole(step) > 0 else -1
        start, stop = _position(first, length), _position(Fraction(-1) if last == _ALL else last, length)
        require(start <= stop + 1 if direction > 0 else last != _ALL and start >= stop)
        return range(start, stop + direction, whole(step))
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
        require(new != Symbol("Nothing") and parts(new, "Sequence") is None)  # these would move the other parts
        return new
    args = list(_compound(value).args)
    at = _position(indices[0], len(args))
    args[at] = with_part(args[at], indices[1:], new)
    return Expr(_compound(value).head, args)


def _replace_part(value: Value, rules: Value) -> Value:
    for position, new in reversed([items(rule, "Rule") for rule in flattened(rules)]):
        value = with_part(value, parts(position, "List") or [position], new)
    return value


def _taken(amount: Value, length: int) -> Sequence[int]:
    if bounds := parts(amount, "List"):
        return _positions(make("Span", *(bounds * 2 if len(bounds) == 1 else bounds)), length)
    require(abs(whole(amount)) <= length)
    return range(whole(amount)) if whole(amount) >= 0 else range(length + whole(amount), length)


def _without(args: list[Value], positions: Iterable[int]) -> list[Value]:
    dropped = set(positions)
    return [x for i, x in enumerate(args) if i not in dropped]


def _flatten(value: Value, levels: Value | None = None) -> Value:
    if levels is None or levels == Symbol("Infinity"):
        return listed(flattened(listed(items(value))))
    value = listed(items(value))
    for _ in range(min(count(levels), 2 * limits.NESTING)):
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
        added = pairs(_association(item))  # these move to the end
        return association({key: x for key, x in pairs(value).items() if key not in added} | added)
    return Expr(_compound(value).head, (*_compound(value).args, item))


def _constant_array(value: Value, shape: Value) -> Value:
    for length in reversed(parts(shape, "List") or [shape]):
        value = listed(value for _ in one_to(length))
    return value


def _identity_matrix(size: Value) -> Value:
    require(0 < count(size) ** 2 <= LENGTH)
    return listed(listed(Fraction(i == k) for k in steps(size)) for i in steps(size))


def _padded(values: Value, length: Value, filler: Value = Fraction(0)) -> Value:
    require(parts(filler, "List") is None)  # a list would be repeated cyclically
    return listed([*items(values), *items(_constant_array(filler, length))][: whole(length)])


def _reversed(value: Value) -> Value:
    return Expr(_compound(value).head, _compound(value).args[::-1])


def _rotated(args: list[Value], amount: Value = Fraction(1)) -> list[Value]:
    cut = whole(amount) % len(args)
    return args[cut:] + args[:cut]


def _tuples(values: Value, length: Value | None = None) -> Value:
    factors = items(values if length is None else _constant_array(listed(items(values)), number(length)))
    require(len(factors) <= 50)
    return listed(map(listed, _bounded(itertools.product(*map(items, factors)))))


def _subsets(values: Value, size: Value = _ALL) -> Value:
    bounds = parts(size, "List") or (Fraction(0), Fraction(len(items(values))) if size == _ALL else size)
    require(len(bounds) <= 2 and len(items(values)) <= 50)
    sizes = range(count(bounds[0]), min(count(bounds[-1]), len(items(values))) + 1)
    choices = (itertools.combinations(items(values), n) for n in sizes)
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
    return listed(Expr(_compound(value).head, row) for row in rows(items(value, "Rule", "j")))


def _length(value: Value) -> Value:
    require(not is_arithmetic(value))
    return Fraction(len(value.args) if isinstance(value, Expr) else 0)


def _association_thread(*args: Value) -> Value:
    keys, values = args if args[1:] else items(args[0], "Rule")
    return _association(_thread(make("Rule", listed(items(keys)), values)))


def _normal(value: Value) -> Value:
    require(not any("Association" in symbols_in(x) for x in items(value, "Association", "List")))
    return listed(items(value, "Association", "List"))


def _subdivide(start: Value, stop: Value, pieces: Value) -> Value:
    return listed(steps(start, stop, like((number(stop) - number(start)) / count(pieces), (start, stop))))


TOLERANT: dict[str, Callable[..., Value]] = {
    **{name: partial(make, name) for name in ("List", "j", "Rule", "Sequence", "Span")},
    "Association": _association,
    "Join": _join,
    "Append": _append,
    "Prepend": _rebuilt(lambda args, x: [x, *args]),
    "Part": part,
    "First": lambda x: part(x, Fraction(1)),
    "Last": lambda x: part(x, Fraction(-1)),
    "Thread": _thread,
}
FUNCTIONS: dict[str, Callable[..., Value]] = {
    "Length": _length,
    "Range": lambda *bounds: listed(steps(*bounds)),
    "Subdivide": _subdivide,
    "ConstantArray": _constant_array,
    "UnitVector": lambda n, k: with_part(_constant_array(Fraction(0), number(n)), [Fraction(count(k))], Fraction(1)),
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
    "AssociationThread": _association_thread,
    "Normal": _normal,
}
