"""The three families of arXiv:2412.21054. Their files also serve as models for one's own."""

from pathlib import Path

from dctsym.errors import InputError
from dctsym.family import Family
from dctsym.formats.reader import read_family

__all__ = ["example"]

NAMES = ("pentagon", "hexagon", "six-point")


def example(name: str, *, symbolic: bool = False) -> Family:
    """A family of arXiv:2412.21054, at the kinematics and the branch parameters of that paper.

    Args:
        name: "pentagon" or "hexagon" at one loop, or "six-point" at two.
        symbolic: Whether to leave the kinematics and the branch parameters free.

    >>> import dctsym
    >>> dctsym.example("pentagon", symbolic=True).symbols
    (mH2, mt2, s12, s23, s34, s45, s51)
    >>> round(float(dctsym.example("pentagon").laurent(order=1, digits=8)[1].real), 8)
    -0.0140478
    """
    return read_family(example_path(name), symbolic=symbolic)


def example_path(name: str) -> Path:
    if name not in NAMES:
        raise InputError(f"there is no example {name!r}: choose one of {', '.join(NAMES)}")
    return Path(__file__).with_name(f"{name}.toml")
