"""Results to files and back."""

import json
import os
import sys
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, TypeAlias

import sympy

from dctsym import symbolic
from dctsym.errors import InputError, UnsupportedError
from dctsym.formats import disk, spreadsheet
from dctsym.formats.scans import fits_version_1, scan_from_json, scan_to_json
from dctsym.formats.spreadsheet import Label
from dctsym.kinematics import Powers
from dctsym.kinematics.numbers import whole_number
from dctsym.kinematics.values import sequence
from dctsym.results import export, text
from dctsym.results.laurent import Laurent
from dctsym.results.scan import Scan
from dctsym.version import __version__

Result: TypeAlias = Laurent | Scan | Mapping[Powers, Laurent | Scan] | Mapping[str, Laurent | Scan] | sympy.Basic
Labelled = list[tuple[Label, Laurent]]

SIGNATURE = "dctsym-result"
VERSIONS = (1, 2)  # a file gets the lowest that can hold its content
SUFFIXES = {".json": "json", ".m": "mathematica", ".wl": "mathematica", ".tex": "latex", ".txt": "table"}
SUFFIXES |= {".csv": "csv"}


def save(result: Result, path: str | os.PathLike[str], format: str | None = None) -> None:
    """Write a series, a Scan, or a dict of either by powers or by name. The file holds all of it or what it held.

    The format is "json", "csv", "mathematica", "latex" or "table". By default it follows from the suffix, and is
    otherwise "json", the one that `load` reads. SymPy expressions and matrices go to Mathematica and LaTeX.
    """
    target = Path(path)
    format = format or SUFFIXES.get(target.suffix.lower(), "json")
    write(target, render(result, format), format)


def write(path: Path, content: str, format: str) -> None:
    """Spreadsheets take a CSV file for UTF-8 only if it has a byte-order mark."""
    disk.write_text(path, "\ufeff" * (format == "csv" and not content.isascii()) + content)


def load(path: str | os.PathLike[str]) -> Any:
    """The result that `save` or the command wrote as JSON, with every digit, error and enclosure."""
    content = disk.read_text(Path(path), sys.maxsize)
    try:
        data = json.loads(content, object_pairs_hook=_table)
        if not isinstance(data, dict) or data.get("format") != SIGNATURE:
            raise InputError("it is JSON, but not a result of dctsym")
        if data["version"] not in VERSIONS:
            raise InputError(f"it has version {data['version']!r} of the format, and needs a newer dctsym")
        if "scans" in data:
            return _by_label(data["scans"], lambda entry: scan_from_json(entry["scan"]))
        if "scan" in data:
            return scan_from_json(data["scan"])
        if "integrals" in data:
            return _by_label(data["integrals"], export.from_json)
        return export.from_json(data["series"])
    except json.JSONDecodeError as error:
        cause = f"it is not JSON, the one format that loads, or is cut short (line {error.lineno}: {error.msg})"
    except InputError as error:
        cause = str(error)
    except KeyError as error:
        cause = f"the key {error} is missing"
    except (TypeError, ValueError, AttributeError, IndexError, OverflowError, RecursionError) as error:
        cause = f"it is damaged ({error})"
    raise InputError(f"cannot load {path}: {cause}")


def render(result: Result, format: str) -> str:
    """The text of a file in one of `FORMATS`."""
    if format not in FORMATS:
        raise InputError(f"unknown format {format!r}: choose one of {', '.join(FORMATS)}")
    if isinstance(result, sympy.Expr | sympy.MatrixBase):
        if format not in ("mathematica", "latex"):
            raise UnsupportedError("an expression is saved for Mathematica (.m, .wl) or as LaTeX (.tex) only")
        return (
            f"\\[\n{symbolic.to_latex(result)}\n\\]\n" if format == "latex" else f"{symbolic.to_mathematica(result)}\n"
        )
    items: list[tuple[Label, Any]] = [(None, result)]
    if isinstance(result, Mapping):
        items = [(_label(key), value) for key, value in result.items()]
    if all(isinstance(value, Laurent) for _, value in items):
        return FORMATS[format](items) + "\n"
    if not all(isinstance(value, Scan) for _, value in items):
        raise InputError(f"expected a Laurent, a Scan, or a dict of one of these kinds, not {type(result).__name__}")
    if format not in ("json", "csv"):
        raise UnsupportedError("results over arrays are saved as JSON or CSV only")
    return (_scans_as_json(items) if format == "json" else spreadsheet.of_scans(items)) + "\n"


def _label(key: Any) -> Label:
    if isinstance(key, str):
        return key
    return tuple(whole_number(power, "a power") for power in sequence(key, "the powers of an integral"))


def _label_data(label: Label) -> dict[str, Label]:
    return {"name" if isinstance(label, str) else "powers": label}


def _by_label(entries: list[dict[str, Any]], read: Callable[[dict[str, Any]], Any]) -> dict[Label, Any]:
    return _table([(_label(entry["name"] if "name" in entry else entry["powers"]), read(entry)) for entry in entries])


def _table(pairs: list[tuple[Any, Any]]) -> dict[Any, Any]:
    table = {}
    for key, value in pairs:
        if key in table:
            raise InputError(f"the key {key!r} is given twice")
        table[key] = value
    return table


def _document(kind: str, content: Any, version: int = 1) -> dict[str, Any]:
    return {"format": SIGNATURE, "version": version, "program": f"dctsym {__version__}", kind: content}


def _alone(items: Labelled) -> Laurent | None:
    return items[0][1] if items and items[0][0] is None else None


def _spelt(label: Label, of_powers: str, of_name: str) -> str:
    """The label in the template that suits it."""
    if label is None:
        return ""
    if not isinstance(label, str):
        return of_powers % ", ".join(map(str, label))
    if not (label.isascii() and label.isalnum()):
        raise InputError(f"in this format, the name {label!r} of a series must consist of letters and digits")
    return of_name % label


def _scans_as_json(items: list[tuple[Label, Scan]]) -> str:
    if items[0][0] is None:
        data = scan_to_json(items[0][1])
        return json.dumps(_document("scan", data, 1 if fits_version_1(data) else 2))
    return json.dumps(_document("scans", [_label_data(x) | {"scan": scan_to_json(scan)} for x, scan in items], 2))


def _as_json(items: Labelled) -> str:
    if series := _alone(items):
        return json.dumps(_document("series", export.to_json(series)), indent=1)
    integrals = [_label_data(x) | export.to_json(series) for x, series in items]
    return json.dumps(_document("integrals", integrals), indent=1)


def _as_table(items: Labelled) -> str:
    return "\n\n".join(_title(label, series.source or {}) + text.table(series) for label, series in items)


def _title(label: Label, source: Mapping[str, Any]) -> str:
    """A line that says which integral this is."""
    if label is None:
        return ""
    title = _spelt(label, "I(%s)", "%s")
    if X := source.get("family", {}).get("X"):
        title += f" at X = ({', '.join(X)})"
    if numerator := source.get("numerator"):
        title += f" with the numerator {numerator}"
    return title + "\n"


def _heading(series: Laurent) -> str:
    """The dimension and the normalization. No text of the user's stands in it."""
    return text.table(series).partition("\n")[0]


def _as_mathematica(items: Labelled) -> str:
    if series := _alone(items):
        return f"(* {_heading(series)} *)\n{export.to_mathematica(series)}"
    rules = []
    for label, series in items:
        left = _spelt(label, "j[%s]", '"%s"')
        rules.append(f"(* {_heading(series)} *)\n{left} -> {export.to_mathematica(series)}")
    return "{\n" + ",\n".join(rules) + "\n}"


def _as_latex(items: Labelled) -> str:
    blocks = []
    for label, series in items:
        formula = text.latex(series).replace(r"\begin{aligned}", r"\begin{aligned}[t]")
        left = _spelt(label, "I_{%s} = ", r"\mathrm{%s} = ")
        blocks.append(f"% {_heading(series)}\n\\[\n{left}{formula}\n\\]")
    return "\n".join(blocks)


FORMATS: dict[str, Callable[[Labelled], str]] = {
    "table": _as_table,
    "json": _as_json,
    "csv": spreadsheet.of_series,
    "mathematica": _as_mathematica,
    "latex": _as_latex,
}
