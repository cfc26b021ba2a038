"""Series under their labels, as text for people, for Mathematica and for LaTeX."""

from collections.abc import Mapping
from typing import Any

from dctsym.errors import InputError
from dctsym.formats.spreadsheet import Label
from dctsym.results import export, text
from dctsym.results.laurent import Laurent

Labelled = list[tuple[Label, Laurent]]


def alone(items: Labelled) -> Laurent | None:
    """The series, if it is a single one without a label."""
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


def as_table(items: Labelled) -> str:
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
    if prefactor := source.get("prefactor"):
        title += f" times {prefactor}"
    if sheet := source.get("sheet"):
        title += f" on the {sheet} sheet"
    return title + "\n"


def _heading(series: Laurent) -> str:
    """The dimension and the normalization. No text of the user's stands in it."""
    return text.table(series).partition("\n")[0]


def as_mathematica(items: Labelled) -> str:
    if series := alone(items):
        return f"(* {_heading(series)} *)\n{export.to_mathematica(series)}"
    rules = []
    for label, series in items:
        left = _spelt(label, "j[%s]", '"%s"')
        rules.append(f"(* {_heading(series)} *)\n{left} -> {export.to_mathematica(series)}")
    return "{\n" + ",\n".join(rules) + "\n}"


def as_latex(items: Labelled) -> str:
    blocks = []
    for label, series in items:
        formula = text.latex(series).replace(r"\begin{aligned}", r"\begin{aligned}[t]")
        left = _spelt(label, "I_{%s} = ", r"\mathrm{%s} = ")
        blocks.append(f"% {_heading(series)}\n\\[\n{left}{formula}\n\\]")
    return "\n".join(blocks)
