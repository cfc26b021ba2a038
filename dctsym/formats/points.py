"""A table of points, read as spreadsheets save it."""

import csv
import io
import re
from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import dataclass
from decimal import Decimal
from itertools import chain, islice

import numpy as np

from dctsym.errors import InputError, warn
from dctsym.formats.entries import place
from dctsym.formats.spreadsheet import as_text
from dctsym.kinematics import grammar

SIZE = 500_000_000  # bytes
_DELIMITERS = (",", ";", "\t", "|", " ")
_TITLE_ROWS = 100
_SUMMARY = re.compile("((grand|sub) ?)?(totale?s?|sum(me|ma|a)?|gesamt|average|mean|合计|合計|итого):?", re.IGNORECASE)
_END = "\ufeff"  # which no decoded text holds
_UNSIGNED = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:e[-+]?[0-9]{1,4})?"
_DECIMAL = re.compile(rf"[-+]?{_UNSIGNED}")
_FRACTION = re.compile("[-+]?[0-9]+/0*[1-9][0-9]*")
_COMPLEX = re.compile(rf"\(?(?P<re>[-+]?{_UNSIGNED}(?=[-+]))?(?P<im>[-+]?(?:{_UNSIGNED})?)\*?[ijI]\)?")
_AMBIGUOUS = re.compile("[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}")  # 1.234 may be a thousand times more
_GROUPED = {  # by the decimal mark
    ".": re.compile(r"[-+]?[1-9][0-9]{0,2}(?:[, '’][0-9]{3})+(?:\.[0-9]*)?"),
    ",": re.compile(r"[-+]?[1-9][0-9]{0,2}(?:[. '’][0-9]{3})+(?:,[0-9]*)?"),
}

Row = tuple[int, list[str]]  # the line at which it starts, and its cells


@dataclass(frozen=True)
class Points:
    """`values` has the numbers of each symbol, as text for the grammar. `columns` is the table, to be written again."""

    values: dict[str, list[str]]
    columns: list[tuple[str, list[str]]]

    def __len__(self) -> int:
        return len(self.columns[0][1])

    def array(self, name: str) -> np.ndarray:
        """Doubles, where these read back as the same decimals, and otherwise the exact text."""
        cells = self.values[name]
        if all(map(_DECIMAL.fullmatch, cells)):
            doubles = np.array(cells, float)
            if all(Decimal(cell) == Decimal(repr(x)) for cell, x in zip(cells, doubles.tolist())):
                return doubles
        return np.array(cells, object)


def read_points(text: str, file: str, names: Collection[str], decimal: str | None = None) -> Points:
    """The header is the row with most of the `names`. `decimal` is "point" or "comma", if that is known."""
    delimiter, text = _choose_delimiter(text, file, names)
    rows = list(_rows(text, file, delimiter))
    line, headings = rows[start := _header_index(rows, file, names)]
    used = {index: heading for index, heading in enumerate(map(_heading, headings)) if _symbol(heading) in names}
    _check_headings(headings, list(used.values()), names, place(file, line))
    data = list(_data_rows(rows[start + 1 :], headings, used, file))
    if not data:
        raise InputError(f"{file} has no row below its header in line {line}")

    cells = {index: [_trimmed(row[index]) for _, row in data] for index in used}
    reader = _Numbers(
        file, [line for line, _ in data], delimiter if headings[1:] else "", decimal, list(cells.values())
    )
    numbers = {used[index]: reader.read(used[index], column) for index, column in cells.items()}
    columns = []
    for index, heading in enumerate(headings):
        if index in used:
            columns.append((used[index], [x if _DECIMAL.fullmatch(x) else as_text(x) for x in numbers[used[index]]]))
        elif heading or any(row[index] for _, row in data):
            columns.append((heading, [reader.carried(row[index]) for _, row in data]))
    values = {heading: column for heading, column in numbers.items() if heading in names}
    for name in dict.fromkeys(_symbol(heading) for heading in numbers if heading not in names):
        if name in values or not {f"{name} re", f"{name} im"} <= numbers.keys():
            raise InputError(f"{place(file, line)}: give {name} in one column, or in '{name} re' and '{name} im'")
        values[name] = [f"{x}+({y})*I" for x, y in zip(numbers[f"{name} re"], numbers[f"{name} im"])]
    return Points(values, columns)


def _rows(text: str, file: str, delimiter: str) -> Iterator[Row]:
    """Those that are not empty."""
    if delimiter == " ":  # NumPy puts "# " before its header
        text = re.sub(r"(?m)^ *(#?) *| +$", r"\1", text.replace("\t", " "))
    reader = csv.reader(chain(io.StringIO(text), [_END]), delimiter=delimiter, skipinitialspace=True)
    start = 1
    try:
        for row in reader:
            if row == [_END]:
                return
            if row and row[-1].endswith(_END):
                raise csv.Error("a quotation mark is never closed")
            if any(cells := [cell.strip() for cell in row]):
                yield start, cells
            start = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{place(file, start)}: {error}") from None


def _heading(cell: str) -> str:
    return " ".join(grammar.plain(cell).lstrip("#").strip(" '“”").split())


def _symbol(heading: str) -> str:
    return re.sub(" (re|im)$", "", heading)


def _score(cells: list[str], names: Collection[str]) -> int:
    return len({heading for heading in map(_heading, cells) if _symbol(heading) in names})


def _choose_delimiter(text: str, file: str, names: Collection[str]) -> tuple[str, str]:
    """The one that shows the most names in a row with numbers below it. A line "sep=;" is Excel's way to name it."""
    if declared := re.match(r'"?sep=(.)"?[,;\t ]*(?=\n)', text, re.IGNORECASE):
        return declared[1], text[declared.end() :]

    def merit(delimiter: str) -> tuple[int, bool, int]:
        rows: list[list[str]] = []
        with suppress(InputError):
            rows.extend(cells for _, cells in islice(_rows(text, file, delimiter), _TITLE_ROWS))
        header = max(rows, key=lambda cells: _score(cells, names), default=[])
        below = rows[rows.index(header) + 1 :] if rows else []
        is_words = delimiter == " " and not (below and re.match(r"[-+.]*[0-9]", grammar.plain(below[0][0])))
        fits = not any(any(cells[len(header) :]) for cells in below)
        return 0 if is_words else _score(header, names), len(header) > 1 or fits, len(header) * (delimiter != " ")

    return max(_DELIMITERS, key=merit), text


def _header_index(rows: list[Row], file: str, names: Collection[str]) -> int:
    scores = [_score(cells, names) for _, cells in rows[:_TITLE_ROWS]]
    if not any(scores):
        found = max((cells for _, cells in rows[:5]), key=len, default=[])
        raise InputError(
            f"{file}: no row names a symbol of the family ({', '.join(sorted(names))}); "
            f"a header needs the bare names in the same case, but the table starts with {', '.join(found)[:80]!r}"
        )
    index = scores.index(max(scores))
    for (line, _), score in zip(rows[:index], scores):
        if score:
            warn(f"{place(file, line)}: this row above the header names a symbol, but gives it no value")
    return index


def _check_headings(headings: list[str], used: list[str], names: Collection[str], where: str) -> None:
    """A column that is nearly a symbol's must not leave that symbol at the value of the file."""
    if twice := [heading for heading in used if used.count(heading) > 1]:
        raise InputError(f"{where}: the column {twice[0]} is given twice")
    absent = {name.lower(): name for name in names if name not in map(_symbol, used)}
    others = [heading for heading in map(_heading, headings) if heading and heading not in used]
    for heading in others:
        if name := absent.get(re.split(r" *[\[(/]", heading.lower())[0]):
            raise InputError(f"{where}: if the column {heading!r} is the symbol {name}, name it so; else rename it")
    if others:
        warn(f"{where}: the family has no symbol {', '.join(others)[:200]}; such a column is only copied")


def _data_rows(rows: list[Row], headings: list[str], used: Collection[int], file: str) -> Iterator[Row]:
    """Without comments and repeated headers, and as long as the header."""
    width = max(index for index, heading in enumerate(headings, start=1) if heading)
    for line, cells in rows:
        padded = (cells + [""] * len(headings))[: len(headings)]
        is_comment = re.match("#(?![A-Z/0]+[!?]|N/A|#+$)", cells[0]) and not (0 not in used and any(cells[1:]))
        if padded == headings or is_comment:
            continue
        if any(cells[width:]):
            raise InputError(
                f"{place(file, line)}: this row has {len(cells)} cells, and the header {width}; "
                "numbers with a decimal comma need quotes, or semicolons between them"
            )
        if line == rows[-1][0] and any(_SUMMARY.fullmatch(cell) for cell in cells):
            raise InputError(f"{place(file, line)}: this row looks like a total, not a point; delete or rename it")
        if not any(padded[index] for index in used):
            warn(f"{place(file, line)}: this row has no value of any symbol, and is left out")
            continue
        yield line, padded


def _trimmed(cell: str) -> str:
    """Without the marks by which a spreadsheet keeps a cell as text, and with one kind of sign, space and exponent."""
    if _DECIMAL.fullmatch(cell):
        return cell
    cell = " ".join(re.sub('^="(.*)"$', r"\1", grammar.plain(cell)).removeprefix("'").split())
    cell = re.sub(r"(?<=[0-9.,])(?:[EdD]|\*\^)(?=[-+]?[0-9])", "e", cell)
    return re.sub(r" ?([-+*/]) ?", r"\1", cell)


class _Numbers:
    """The numbers of one table, which all have the same decimal mark."""

    def __init__(
        self, file: str, lines: list[int], delimiter: str, decimal: str | None, cells: list[list[str]]
    ) -> None:
        self.file, self.lines = file, lines
        shown: dict[str, tuple[int, str]] = {}  # for each mark, a cell in which it can only be the decimal one
        self.may_group = decimal is not None
        for line, cell in (pair for column in cells for pair in zip(lines, column)):
            marks = [x for x in cell if x in ".,"]
            if not marks or _AMBIGUOUS.fullmatch(cell):
                continue
            if grouped := [mark for mark in ".," if _GROUPED[mark].fullmatch(cell)]:
                self.may_group = True
                shown.setdefault(grouped[0], (line, cell))
            elif len(set(marks)) == 1 and (len(marks) == 1 or cell[-1] in "ijI)"):
                shown.setdefault(marks[0], (line, cell))
        if len(shown) > 1 and decimal is None:
            (line, cell), (other_line, other) = sorted(shown.values())
            raise InputError(
                f"{place(file, other_line)}: {other!r} has another decimal mark than {cell!r} in line {line}"
            )
        usual = "," if delimiter == ";" else "."
        self.mark = {"point": ".", "comma": ","}[decimal] if decimal else next(iter(shown), usual)
        self.may_group |= bool(shown) and self.mark == "." and delimiter == ","  # there, such a cell was quoted

    def read(self, heading: str, cells: list[str]) -> list[str]:
        return [self._number(heading, line, cell) for line, cell in zip(self.lines, cells)]

    def carried(self, cell: str) -> str:
        """A cell of another column, in which a plain number stays one."""
        number = cell.replace(self.mark, ".")
        is_number = _DECIMAL.fullmatch(number.lower()) and (self.mark == "." or "." not in cell)
        return number if is_number and cell[0] != "+" else as_text(cell)

    def _number(self, heading: str, line: int, cell: str) -> str:
        if self.mark == "." and _DECIMAL.fullmatch(cell):
            return cell.removeprefix("+")
        text, cause = cell, "is no number such as -1.5, 2e-3, 10/3 or 1-0.1i"
        if _GROUPED[self.mark].fullmatch(cell) and (self.may_group or not _AMBIGUOUS.fullmatch(cell)):
            text = re.sub(f"[^-0-9{self.mark}]", "", cell)
        if {".": ",", ",": "."}[self.mark] in text:
            if _AMBIGUOUS.fullmatch(cell):
                cause = "may have a decimal mark or a separator of thousands; pass --decimal point or --decimal comma"
        elif _DECIMAL.fullmatch(text := text.replace(",", ".")) or _FRACTION.fullmatch(text):
            return text.removeprefix("+")
        elif (parts := _COMPLEX.fullmatch(text)) and text.startswith("(") == text.endswith(")"):
            imaginary = parts["im"] if parts["im"].strip("+-") else parts["im"] + "1"
            return f"{parts['re'] or ''}{imaginary}*I".removeprefix("+")
        problem = f"{cell[:40]!r} {cause}" if cell else "the cell is empty"
        raise InputError(f"{place(self.file, line)}, column {heading}: {problem}")
