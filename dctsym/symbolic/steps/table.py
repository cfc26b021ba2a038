"""The table of a family's sectors."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction

from dctsym.errors import warn
from dctsym.kinematics import Kinematics, Powers
from dctsym.kinematics.point import lines_of
from dctsym.results.tables import html_table, text_table
from dctsym.symbolic.algebra.sectors import CASES, FamilyAlgebra, at_a_sample_point


@dataclass(frozen=True)
class SectorRow:
    """What is known of a corner integral without computing it.

    `case` is that of its `Sector`. The integral is `factor` times the integral `equal_to`, if that is not None. The
    factor is 1 for lines written as momentum² − m².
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
    """A `SectorRow` for each corner integral that has a line in every branch, by its powers; see `Family.sectors`.

    Beyond one loop the rows are those of the fixed-branch integrals, whether or not X has been given.

    >>> import dctsym
    >>> table = dctsym.Family(["l^2 - msq", "(l+p)^2"], ["l"], ["p"], {"p^2": "s"}).sectors()
    >>> table.masters, table[0, 1].scaleless
    ([(1, 1), (1, 0)], True)
    """

    def __init__(self, kinematics: Kinematics) -> None:
        self._loops, self._has_free_X = kinematics.loops, not kinematics.is_fixed_branch
        family = FamilyAlgebra(kinematics)
        sample = family
        if kinematics.R.free_symbols:
            sample = FamilyAlgebra(replace(kinematics, R=at_a_sample_point(kinematics.R)))
        self._rows: dict[Powers, SectorRow] = {}
        for corner in kinematics.corners():
            first = family.representative(corner)
            sector = family.sector(lines_of(first))
            factor = kinematics.prefactor(corner) / kinematics.prefactor(first)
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
        """The powers of the master integrals. Beyond one loop they are the fixed-branch ones, so without X it warns."""
        if self._has_free_X:
            warn(
                "these are the masters of the fixed-branch integrals at general X, and not those of the Feynman "
                "integral, which only an integration-by-parts reduction finds and of which there are usually fewer"
            )
        return [powers for powers, row in self.items() if row.master]

    def _cells(self) -> list[list[str]]:
        rows = [[str(powers), f"{row.case}: {CASES[row.case]}", _status(row)] for powers, row in self.items()]
        return [["sector", "case", "integral"], *rows]

    def _title(self) -> str:
        if self._loops == 1:
            return ""
        point = "general X" if self._has_free_X else "the given X"
        return f"Sectors and masters of the fixed-branch integrals at {point}, not those of the Feynman integral"

    def __repr__(self) -> str:
        return f"{self._title()}\n{text_table(self._cells())}".lstrip()

    def _repr_html_(self) -> str:
        return html_table(self._cells(), self._title())


def _status(row: SectorRow) -> str:
    if row.scaleless:
        return "scaleless"
    if row.equal_to:
        return f"equal to {row.equal_to}" + ("" if row.factor == 1 else f" times {row.factor}")
    return "master" if row.master else "reducible"
