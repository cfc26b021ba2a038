"""Kinematics as a caption and rows of text, for display."""

from dctsym.kinematics.model import Kinematics
from dctsym.kinematics.numbers import text
from dctsym.kinematics.record import propagators


def summary(kinematics: Kinematics) -> tuple[str, list[list[str]]]:
    """A line for each propagator, or for each row of R if the family was given by it."""
    count, loops = len(kinematics.branches), kinematics.loops
    caption = f"Family of {count} propagator{'s' * (count > 1)} at {loops} loop{'s' * (loops > 1)}"
    if kinematics.branch_parameters and kinematics.is_fixed_branch:
        caption += f", X = ({', '.join(map(text, kinematics.branch_parameters))})"
    if kinematics.values:
        caption += "; " + ", ".join(f"{symbol.name} = {text(value)}" for symbol, value in kinematics.values)
    if free := kinematics.linear_symbols.union(kinematics.symbols):
        caption += "; free: " + ", ".join(sorted(symbol.name for symbol in free))
    lines = propagators(kinematics)
    header = ["line", "propagator" if lines else "row of R", "branch"]
    lines = lines or [", ".join(map(text, row)) for row in kinematics.R.tolist()]
    rows = [header, *([str(i), line, str(b + 1)] for i, (line, b) in enumerate(zip(lines, kinematics.branches), 1))]
    for line, _ in kinematics.linear:
        rows[line + 1][2] = "linear"
    return caption, rows if kinematics.branch_count > 1 else [row[:2] for row in rows]
