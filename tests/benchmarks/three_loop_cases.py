"""Random three-loop integrals, each with a reference that uses neither Feynman parameters nor any code of dctsym.

The loop momenta are k, l and r. In the standard normalization a line 1/(k² − m²)^a is (−1)^a times its Euclidean form,
and each loop has the measure d^Dk/π^(D/2). Below, h is D/2.
"""

from collections.abc import Callable
from fractions import Fraction
from math import gamma, pi
from random import Random
from typing import NamedTuple

import mpmath
import numpy as np
from scipy import special

mp = mpmath.mp.clone()
mp.dps = 80
DEEPEST = -6  # the lowest order in ε that a reference lists


class Case(NamedTuple):
    propagators: list[str]
    products: dict[str, str]
    powers: list[int]
    dimension: str
    reference: dict[int, complex]  # by the power of ε
    accuracy: float  # of the reference, relative to its scale
    numerator: str | None = None

    @property
    def legs(self) -> list[str]:
        return sorted({leg for product in self.products for leg in product.split("*")})


def masses_squared(rng: Random, count: int) -> list[Fraction]:
    """A third of the sets spread over four decades, and the others over one."""
    decades = rng.choice([1, 1, 4])
    return [Fraction(round(10 * 10 ** rng.uniform(0, decades)), 10) for _ in range(count)]


def by_halving(integral: Callable[[float], float], step: float) -> tuple[dict[int, complex], float]:
    """A sum on a grid of this step and of half of it. The difference bounds the error of the second."""
    coarse, fine = integral(step), integral(step / 2)
    return {0: fine}, max(abs(coarse / fine - 1), 1e-13)


def banana(rng: Random) -> Case:
    """Four massive lines below threshold, as the Fourier transform of a product of Bessel functions."""
    dimension, powers = rng.choice(["2", "5/2", "3", "4"]), [1, 1, 1, 1]
    h, squares = float(Fraction(dimension)) / 2, masses_squared(rng, 4)
    while sum(powers) < 3 * h + 0.2 or rng.random() < 0.3 or sum(max(h - a, 0) for a in powers) > h - 0.2:
        powers[rng.randrange(4)] += 1
    masses = np.sqrt(np.array(squares, float))
    s = Fraction(round(10 * rng.uniform(-1, 0.7) * masses.sum() ** 2), 10) or Fraction(1, 10)

    def integral(step: float) -> float:
        u = np.arange(-4.7, 12, step)
        x = np.exp(u - np.exp(-u)) / masses.sum()
        x, jacobian = x[x * masses.sum() < 600], (1 + np.exp(-u))[x * masses.sum() < 600]
        z = abs(float(s)) ** 0.5 * x
        wave = (special.iv if s > 0 else special.jv)(h - 1, z) * (z / 2) ** (1 - h)
        values = 2 * wave * (x / 2) ** h * jacobian
        for m, a in zip(masses, powers):
            values *= 2 / gamma(a) * (x / (2 * m)) ** (a - h) * special.kv(a - h, m * x) * (x / 2) ** (h / 4)
        return (-1) ** sum(powers) * step * values.sum()

    lines = [f"{k}^2-{m}" for k, m in zip(["k", "l", "r", "(k+l+r+p)"], squares)]
    return Case(lines, {"p*p": str(s)}, powers, dimension, *by_halving(integral, 0.02))


def five_lines(rng: Random) -> Case:
    """A vacuum integral in three dimensions, where a bubble is 2·√π·arctan(r/(m₁ + m₂))/r."""
    squares, power = masses_squared(rng, 5), rng.randint(1, 3)
    for line in rng.sample([0, 2], rng.randint(0, 2)):
        squares[line] = Fraction(0)
    m = np.sqrt(np.array(squares, float))

    def integral(step: float) -> float:
        r = np.exp(np.arange(-20, 45, step))
        bubbles = 4 * pi * np.arctan(r / (m[0] + m[1])) * np.arctan(r / (m[2] + m[3]))
        return (-1) ** power * step * (4 / pi**0.5 * r * bubbles / (r * r + m[4] ** 2) ** power).sum()

    lines = [f"{k}^2-{m}" for k, m in zip(["k", "(k-r)", "l", "(l-r)", "r"], squares)]
    return Case(lines, {}, [1, 1, 1, 1, power], "3", *by_halving(integral, 0.2))


def tetrahedron(rng: Random) -> Case:
    """Six masses in four dimensions. The three lines between k, l and r are expanded in Chebyshev's polynomials.

    1/((k − l)² + m²) = Σ z^n·U_(n−1)(cos θ)/(|k||l|), and the angular average of three U_(n−1) in a ring is 1/n.
    """
    squares = [Fraction(rng.randint(10, 40), 10) for _ in range(3)]
    squares += [Fraction(round(10 * 10 ** rng.uniform(0.5, 2)), 10) for _ in range(3)]
    powers = [rng.randint(2, 3) for _ in range(3)]

    def integral(step: float) -> float:
        u = np.arange(-2.6, 11, step)
        k, jacobian = np.exp(u - np.exp(-u)), 1 + np.exp(-u)
        weights = [2 * step * jacobian * k**2 / (k**2 + float(m)) ** a for m, a in zip(squares, powers)]
        sums = [np.add.outer(k**2, k**2) + float(m) for m in squares[3:]]
        roots = [
            np.sqrt((np.subtract.outer(k, k) ** 2 + float(m)) * (x + 2 * np.outer(k, k)))
            for m, x in zip(squares[3:], sums)
        ]
        ratios = [2 * np.outer(k, k) / (x + root) for x, root in zip(sums, roots)]
        kernels, total = [w[:, None] * np.ones(len(k)) for w in weights], 0.0
        for n in range(1, round(4 / step)):
            kernels = [np.where(kernel > 1e-60, kernel * z, 0) for kernel, z in zip(kernels, ratios)]
            total += ((kernels[0] @ kernels[1]) * kernels[2].T).sum() / n
        return (-1) ** (sum(powers) + 3) * total

    lines = [f"{k}^2-{m}" for k, m in zip(["k", "l", "r", "(k-l)", "(l-r)", "(r-k)"], squares)]
    return Case(lines, {}, [*powers, 1, 1, 1], "4", *by_halving(integral, 0.1))


def _bubble(h: mpmath.mpc, a: mpmath.mpc, b: mpmath.mpc, rank: int) -> mpmath.mpc:
    """∫ (k·n)^rank/((−k²)^a·(−(k − q)²)^b) over (q·n)^rank·(−q²)^(h − a − b), for a light-like n."""
    return mp.gammaprod([h - a + rank, h - b, a + b - h], [a, b, 2 * h - a - b + rank])


def _last_loop(kind: str, x: int, h: mpmath.mpc, a: mpmath.mpc, b: int, rank: int) -> mpmath.mpc:
    """∫ (r·n)^rank/((−r²)^a·(−line)^b) with p·n = 1, where `line` is that of LAST_LINES."""
    minus_x = mp.mpc(-x, -(mp.mpf(10) ** -100))
    if kind == "massless":
        return _bubble(h, a, b, rank) * minus_x ** (h - a - b)
    if kind == "vacuum":
        return mp.gammaprod([h - a, a + b - h], [b, h]) * mp.mpf(x) ** (h - a - b)
    if kind == "on shell":
        return mp.gammaprod([a + b - h, 2 * h - 2 * a - b + rank], [b, 2 * h - a - b + rank]) * mp.mpf(x) ** (h - a - b)
    power = 2 * h - 2 * a - b + rank
    return (-1) ** rank * mp.gammaprod([h - a + rank, -power], [a, b]) * minus_x**power


# The line that closes the last loop, and p². Each holds one scale x.
LAST_LINES = {
    "massless": ("(r-p)^2", "{x}"),
    "vacuum": ("r^2-{x}", "1"),
    "on shell": ("(r-p)^2-{x}", "{x}"),
    "heavy quark": ("2*r*p+({x})", "1"),
}


def nested_bubbles(rng: Random, kind: str) -> Case:
    """Two massless bubbles in a line of a third loop, side by side or one in the other, with a light-like numerator."""
    x = rng.randint(1, 9) * (rng.choice([1, -1]) if kind in ("massless", "heavy quark") else 1)
    is_nested, dimension = rng.random() < 0.5, rng.choice(["4", "4", "4", "3", "6", "7/2"])
    a, b, c, d, e, f = (rng.choice([1, 1, 1, 2]) for _ in range(6))
    e, c = e * rng.randint(0, 1), c * (rng.randint(0, 1) if is_nested else 1)
    ranks = [rng.choice([0, 0, 0, 1, 2]) * (kind != "vacuum") for _ in range(3)]
    i, j, k = ranks if sum(ranks) <= 3 else (1, 1, 0)

    def closed_form(eps: mpmath.mpc) -> mpmath.mpc:
        h = mp.convert(Fraction(dimension)) / 2 - eps
        second = _bubble(h, a + b - h + c, d, i + j) if is_nested else _bubble(h, c, d, j)
        last = _last_loop(kind, x, h, a + b + c + d + e - 2 * h, f, i + j + k)
        return (-1) ** (a + b + c + d + e + f) * _bubble(h, a, b, i) * second * last

    circle = [mp.expjpi(mp.mpf(n) / 12) / 1000 for n in range(24)]
    values = [closed_form(eps) for eps in circle]
    series = {n: complex(sum(y / eps**n for y, eps in zip(values, circle)) / 24) for n in range(DEEPEST, 1)}
    series = {n: y if abs(y) > 1e-30 * abs(values[0]) else 0 for n, y in series.items()}
    if not any(series.values()):  # it vanishes at ε = 0, so that it has no digits to check
        return nested_bubbles(rng, kind)
    last, square = (text.format(x=x) for text in LAST_LINES[kind])
    lines = ["k^2", "(k-l)^2" if is_nested else "(k-r)^2", "l^2", "(l-r)^2", "r^2", last]
    numerator = "*".join(f"({loop}*n)^{rank}" for loop, rank in zip("klr", (i, j, k)) if rank) or None
    return Case(lines, {"p*p": square, "p*n": "1", "n*n": "0"}, [a, b, c, d, e, f], dimension, series, 1e-15, numerator)


KINDS: dict[str, Callable[[Random], Case]] = {
    "banana": banana,
    "five-lines": five_lines,
    "tetrahedron": tetrahedron,
    **{kind.replace(" ", "-"): lambda rng, kind=kind: nested_bubbles(rng, kind) for kind in LAST_LINES},
}
