"""The table of a family's sectors."""

import random
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction

import sympy

from dctsym.kinematics import Kinematics, Powers
from dctsym.kinematics.point import lines_of
from dctsym.results.tables import html_table, text_table
from dctsym.symbolic.algebra.sectors import CASES, FamilyAlgebra


@dataclass(frozen=True)
class SectorRow:
    """What is known of a corner integral without computing it.

    It is `factor` times the integral `equal_to`, if that is not None. The factor is 1 for lines written as usual.
    """

    case: int
    scaleless: bool
    equal_to: Powers | None
    factor: Fraction

    @property
    def master(self) -> bool:
        """Whether reductions end on this integral."""
        return self.case == 1 and self.equal_to is None


class SectorTable(Mapping[Powers, SectorRow]):
    """A row for each corner integral that has a line in every branch, by its powers."""

    def __init__(self, kinematics: Kinematics) -> None:
        family = FamilyAlgebra(kinematics)
        sample = FamilyAlgebra(_at_a_sample_point(kinematics)) if kinematics.R.free_symbols else family
        self._rows: dict[Powers, SectorRow] = {}
        for corner in kinematics.corners():
            first = family.representative(corner)
            sector = family.sector(lines_of(first))
            factor = kinematics.prefactor(corner) / kinematics.prefactor(first)
            # What is not 0 at one point is not 0, which spares most symbolic determinants.
            case = 1 if sample.sector(sector.lines).case == 1 else sector.case
            self._rows[corner] = SectorRow(case, sector.scaleless, None if first == corner else first, factor)

    def __getitem__(self, powers: Powers) -> SectorRow:
        return self._rows[tuple(powers)]

    def __iter__(self) -> Iterator[Powers]:
        return iter(self._rows)

    def __len__(self) -> int:
        return len(self._rows)

    @property
    def masters(self) -> list[Powers]:
        """The powers of the master integrals."""
        return [powers for powers, row in self.items() if row.master]

    def _cells(self) -> list[list[str]]:
        rows = [[str(powers), f"{row.case}: {CASES[row.case]}", _status(row)] for powers, row in self.items()]
        return [["sector", "case", "integral"], *rows]

    def __repr__(self) -> str:
        return text_table(self._cells())

    def _repr_html_(self) -> str:
        return html_table(self._cells())


def _at_a_sample_point(kinematics: Kinematics) -> Kinematics:
    draw = random.Random(0).getrandbits
    values = {symbol: sympy.Integer(draw(60)) for symbol in sympy.ordered(kinematics.R.free_symbols)}
    return replace(kinematics, R=kinematics.R.xreplace(values).expand(complex=True))


def _status(row: SectorRow) -> str:
    if row.scaleless:
        return "scaleless"
    if row.equal_to:
        return f"equal to {row.equal_to}" + ("" if row.factor == 1 else f" times {row.factor}")
    return "master" if row.master else "reducible"
