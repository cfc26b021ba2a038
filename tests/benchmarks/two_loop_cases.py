"""The integrals of the two-loop benchmarks. The loop momenta are k and l."""

from fractions import Fraction
from typing import NamedTuple


class Case(NamedTuple):
    title: str
    propagators: list[str]
    products: dict[str, str]
    powers: tuple[int, ...]
    dimension: str = "4"
    check_digits: int = 11  # of the run that the digits reached are measured against; 0 where that takes too long

    @property
    def legs(self) -> list[str]:
        return sorted({leg for product in self.products for leg in product.split("*")})


def scalar_products(legs: str, *values: Fraction | str | int) -> dict[str, str]:
    """From the upper triangle of the legs' Gram matrix, row by row."""
    pairs = [f"{a}*{b}" for i, a in enumerate(legs) for b in legs[i:]]
    return dict(zip(pairs, map(str, values), strict=True))


def hexatriangle_products() -> dict[str, str]:
    """The point of pySecDec's example of this name, a top pair with a Higgs boson."""
    higgs, x12, x23, x35, x41, x54 = map(Fraction, ("12/23", "262/35", "-145/53", "327/164", "-101/36", "249/124"))
    first = (1, (higgs + x12 - x35 - x54) / 2 - 1, (x12 + x23 - x54) / 2, -x23 / 2)
    return scalar_products("pqru", *first, 1, -x41 / 2, (x12 - x35 + x41) / 2, 0, x12 / 2, 0)


VERTEX = ["k^2-1", "(k+p)^2-4", "(k+p+q)^2-9", "l^2-16", "(l+p+q)^2", "(k-l)^2"]
SPACELIKE = scalar_products("pq", 0, "-1/2", 0)
ELLIPTIC = ["k^2-1", "(k+p+q)^2-1", "(l+p+q)^2-1", "(k+p)^2-1", "(k-l)^2", "(l-r)^2-1"]
LADDER = ["k^2", "(k+p+q)^2", "l^2", "(l+p+q)^2", "(l+p)^2", "(k-l)^2"]
BOX = ["k^2", "(k+p)^2", "(k+p+q)^2", "l^2"]  # the lines that all the larger diagrams share
SCATTERING = scalar_products("pqr", 0, "3/2", -1, 0, "-1/2", 0)  # s = 3, t = -1
TOP_BOX = [*BOX, "(l+r)^2-1", "(l-p-q)^2", "(k+l)^2"]
TOP_FAMILY = [*TOP_BOX, "(k-r)^2", "(l+p)^2"]
TOP_PAIR = scalar_products("pqr", 0, 15, "-13/6", 0, "-77/6", 1)  # s = 30, t = -10/3, m = 1

EUCLIDEAN = {
    "massive-vertex": Case("planar vertex, four masses", VERTEX, SPACELIKE, (1,) * 6, "199/50"),
    "euclidean-elliptic": Case(
        "elliptic box, Euclidean", ELLIPTIC, scalar_products("pqr", 0, "-2/3", "-8/5", 0, "64/65", 0), (1,) * 6
    ),
    "kite": Case("kite, three masses", VERTEX, SPACELIKE, (1, 0, 1, 1, 1, 1), "199/50"),
    "dotted-vertex": Case("five-line vertex with a dot", VERTEX, SPACELIKE, (1, 2, 0, 1, 1, 1), "199/50"),
    "sunrise-2": Case("sunrise, two masses", VERTEX, SPACELIKE, (0, 0, 1, 1, 0, 1), "199/50"),
    "sunrise-3": Case(
        "sunrise, three masses", ["k^2-2", "(l-p)^2-3", "(k+l)^2-5"], {"p*p": "-1"}, (1,) * 3, "385899/96500"
    ),
    "sunrise-0": Case("massless sunrise", ["k^2", "l^2", "(k+l-p)^2"], {"p*p": "-1/10"}, (1,) * 3, "3"),
}

PHYSICAL = {
    "self-energy": Case(
        "five-line self-energy above threshold",
        ["k^2-1", "l^2-2", "(k-p)^2-3", "(l-p)^2-4", "(k-l)^2-5"],
        {"p*p": "30"},
        (1,) * 5,
    ),
    "elliptic": Case(  # s = 90, t = -5/2, and 8/5 for the square of the fourth leg
        "elliptic box, physical", ELLIPTIC, scalar_products("pqr", 0, 45, "-5/4", 0, "-859/20", 0), (1,) * 6
    ),
    "off-shell-vertex": Case("off-shell ladder vertex, timelike", LADDER, scalar_products("pq", 1, "7/2", 2), (1,) * 6),
    "pentabox": Case(  # s12, s23, s34, s45, s51 = 5, -4, 2, -6, 3
        "massless pentabox",
        [*BOX, "(l+p+q)^2", "(l+p+q+r)^2", "(l+p+q+r+u)^2", "(k-l)^2"],
        scalar_products("pqru", 0, "5/2", "-7/2", "-1/2", 0, -2, "5/2", 0, 1, 0),
        (1,) * 8,
        "6",
    ),
    "hexatriangle": Case(
        "hexatriangle",
        ["k^2", "(k-p-q)^2", "(k-r)^2", "(k-r-u)^2", "l^2-1", "(k-p)^2-1", "(k+l-p-q)^2-1", "(k+l-r-u)^2-1"],
        hexatriangle_products(),
        (1, 1, 1, 1, 2, 1, 2, 1),
        "8",
        check_digits=0,
    ),
    "massless-vertex": Case("massless six-line vertex", LADDER, scalar_products("pq", 0, "3/2", 0), (1,) * 6),
    "planar-box": Case(
        "massless planar double box", [*BOX, "(l+p+q)^2", "(l+p+q+r)^2", "(k-l)^2"], SCATTERING, (1,) * 7
    ),
    "non-planar-box": Case(
        "massless non-planar double box", [*BOX, "(l-r)^2", "(k-l)^2", "(k-l+p+q+r)^2"], SCATTERING, (1,) * 7
    ),
    "top-box": Case("top-pair double box", TOP_BOX, TOP_PAIR, (1,) * 7, check_digits=9),
    "top-box-rank-3": Case(
        "top-pair double box, rank 1 + 2", TOP_FAMILY, TOP_PAIR, (*(1,) * 7, -1, -2), check_digits=0
    ),
    "top-box-cubed": Case("top-pair double box, rank 3 + 0", TOP_FAMILY, TOP_PAIR, (*(1,) * 7, -3, 0), check_digits=0),
}

CASES = EUCLIDEAN | PHYSICAL
