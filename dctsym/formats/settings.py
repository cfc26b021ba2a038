"""The lists and rules that a Wolfram script has set for AMFlow or FIRE, as entries that know their lines."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction

from dctsym.formats.entries import COMMA_HINT, Entry
from dctsym.formats.wolfram.expressions import (
    Expr,
    Place,
    Unknown,
    Value,
    is_arithmetic,
    is_whole,
    listed,
    parts,
    sides,
    walk,
    written,
)


class Settings:
    """`values` are the settings by key, and `places` say where each was set. An absent key is an empty list.

    `variables` are those of unknown value that `may_vary`, and so stay in the family as symbols.
    """

    def __init__(self, values: Mapping[str, Value], places: Mapping[str, Place]) -> None:
        self.values, self.places = values, places
        self.variables: dict[str, Unknown] = {}

    def entry(self, key: str, value: Value, around: Value | None = None, may_vary: bool = False) -> Entry:
        spot = self._spot(key, value, around)
        for part in walk(value):
            if isinstance(part, Unknown):
                if not (may_vary and part.name and self.variables.setdefault(written(part), part) is part):
                    spot.fail(f"this is not known: {part}; write its value out")
            elif (exponent := parts(part, "Power")) and isinstance(exponent[1], Fraction) and not is_whole(exponent[1]):
                spot.fail(f"{written(part)[:60]} is not rational; write it out to the digits that you need")
            elif isinstance(part, str) or (isinstance(part, Expr) and not is_arithmetic(part)):
                spot.fail(f"expected plain arithmetic, but found {written(part)[:60]}")
        return replace(spot, value=written(value))

    def items(self, key: str) -> list[Entry]:
        return [self.entry(key, item) for item in self.list_of(key)]

    def propagators(self, key: str) -> list[Entry]:
        entries = [self.entry(key, item, may_vary=True) for item in self.list_of(key)]
        for entry in entries:
            if entry.text().isdigit():
                entry.fail(f"{entry.text()} is no propagator ({COMMA_HINT})")
        return entries

    def rules(self, key: str, may_vary: bool = False) -> Iterator[tuple[Entry, Entry]]:
        for rule in self.list_of(key):
            left, right = self.sides(key, rule)
            yield self.entry(key, left, rule), self.entry(key, right, rule, may_vary)

    def sides(self, key: str, rule: Value) -> tuple[Value, Value]:
        found = sides(rule)
        if isinstance(rule, Unknown):
            self.entry(key, rule)
        if found is None or sides(found[1]):
            hint = f" ({COMMA_HINT})" * isinstance(rule, Fraction)
            self._spot(key, rule).fail(f"expected one rule, left -> right, but found {written(rule)[:60]!r}{hint}")
        return found

    def list_of(self, key: str) -> Sequence[Value]:
        value = self.values.get(key, listed([]))
        if isinstance(value, Unknown):
            self.entry(key, value)
        items = parts(value, "List", "Association")
        if items is None:
            self._spot(key, value).fail(f"expected a list, but found {written(value)[:60]}")
        return items

    def _spot(self, key: str, *values: Value | None) -> Entry:
        places = (x.place for x in values if isinstance(x, Expr) and x.place)
        place = next(places, self.places[key])
        return Entry(None, place.file, lambda _: place.line, (key,))
