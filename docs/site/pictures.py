"""Draws the pictures of docs/derivation.md into docs/pictures: python docs/site/pictures.py"""

from itertools import permutations
from pathlib import Path

import numpy as np
from matplotlib import pyplot

import dctsym
from dctsym import plots

BLUE, RED, GREY = "#1f5fa8", "#c8372d", "#555555"
LOG_X = {"xlabel": r"$\log X_2/X_1$", "ylabel": r"$\log X_3/X_1$", "aspect": "equal"}


def integrand(left, right):
    logs = np.linspace(-10, 10, 201)
    X2, X3 = np.meshgrid(np.exp(logs), np.exp(logs))
    U = X2 + X3 + X2 * X3
    F = U * (1 + 4 * X2 + 9 * X3) - 10 * X2 * X3
    for ax, D in ((left, 2), (right, 4)):
        g = X2 * X3 * U ** (3 - 1.5 * D) * F ** (D - 3)
        ax.figure.colorbar(ax.contourf(logs, logs, g, 12, cmap="Blues"), shrink=0.8)
        ax.set(title=f"$D = {D}$", **LOG_X)


def regions(left, right):
    v = np.array([0, 2])
    left.plot(v, 1 + v, ":", v, 2 + 0 * v, ":", color=GREY)
    left.plot([0, 1, 2], [1, 2, 2], color=BLUE)
    left.plot([0, 1], [1, 2], "o", color=RED)
    for x, y, text in ((0.06, 0.97, "hard"), (1.03, 1.87, "soft"), (1.3, 2.55, "$t\\,y_2$"), (0.2, 2.05, "$t^2$")):
        left.text(x, y, text)
    left.set(xlabel="$v$, where $y_2 = t^v$", ylabel="$f(v)$")

    family = dctsym.Family(["k^2", "(k+p)^2 - 1", "l^2 - 1", "(k-l)^2 - 1"], ["k", "l"], ["p"], {"p^2": -1})
    eps, D, t = 1 / 5, "18/5", np.array([float(f"{x:.2g}") for x in np.logspace(-8, 0, 17)])
    fixed = np.array([float(family.at(X=[1, x, x]).value((2, 1, 1, 1), dimension=D, digits=8).real) for x in t])
    g = -(t**2) * (2 * t + t**2) ** (5 - 3 * (2 - eps)) * fixed
    hard, soft = np.linalg.solve(t[:2, None] ** [eps, -eps], g[:2])
    right.loglog(t, g, "o", color=BLUE, label="$-g(1, t, t)$")
    right.loglog(t, abs(soft) * t**-eps, "--", color=RED, label=r"soft, $t^{-\varepsilon}$")
    right.loglog(t, abs(hard) * t**eps, ":", color=GREY, label=r"hard, $t^{\varepsilon}$ (its size)")
    right.set(xlabel="$t$")
    right.legend()


def tip_rule(left, right):
    def g(t):
        return 1 / (1 + t / 4)

    def nodes(count):
        return (1 + np.cos(np.pi * (np.arange(count) + 0.5) / count)) / 2

    def errors(count):
        t, k = nodes(count), np.arange(count)
        moments = np.array([k == 0, (k > 0) / k.clip(1)], float).T
        return abs(g(t) @ np.linalg.solve(t ** k[:, None], moments) - [1, -np.log(5 / 4)])

    t, line = np.linspace(0, 1), np.polyfit(nodes(2), g(nodes(2)), 1)
    left.plot(t, g(t), color=BLUE, label=r"$g$ at $\varepsilon = 0$")
    left.plot(t, np.polyval(line, t), "--", color=GREY, label="the line through two nodes")
    left.plot(nodes(2), g(nodes(2)), "o", color=BLUE)
    left.plot(0, line[1], "s", color=RED, label="the residue by this rule")
    left.set(xlabel="$t$")
    counts = range(2, 11)
    for found, color, label in zip(zip(*map(errors, counts)), (RED, BLUE), (r"$1/\varepsilon$", r"$\varepsilon^0$")):
        right.semilogy(counts, found, "o-", color=color, label=label)
    right.set(xlabel="nodes", ylabel="error")
    left.legend()
    right.legend()


def contour(left, right):
    plots.contour(dctsym.Family(["k^2 - 1", "l^2 - 1", "(k+l+p)^2 - 1"], ["k", "l"], ["p"], {"p^2": 12}), ax=left)
    z = np.linspace(0, 1.7)
    for turn, color, label in ((0, GREY, r"$\kappa = 0$"), (0.5, BLUE, r"$\kappa = \frac{1}{2}\,\tanh\,2z$")):
        F = 4 * np.cosh(z - 1j * turn * np.tanh(2 * z)) - 7
        right.plot(F.real, F.imag, color=color, label=label)
    right.plot(0, 0, "x", color=RED, markersize=9, label="the singularity")
    right.set(xlabel=r"Re $F e^{-z}$", ylabel=r"Im $F e^{-z}$", ylim=(-5.5, 1.5))
    right.legend()


def lattice(left, right):
    points = np.stack(np.meshgrid(*[np.arange(-9, 9)] * 2), axis=2).reshape(-1, 2) + np.array([1 / 3, 2 / 3])
    logs = np.column_stack([np.zeros(len(points)), points])
    for order, color in zip(permutations(range(3)), (BLUE, RED, RED, BLUE, BLUE, RED)):
        depths = np.diff(logs[:, order], axis=1)
        inside, near = (depths > 0).all(axis=1), (np.floor(depths) ** 2).sum(axis=1) < 17
        left.plot(*points[inside & near].T, "o", color=color, markersize=4)
        left.plot(*points[inside & ~near].T, "o", color=color, markersize=3, fillstyle="none", alpha=0.3)
    for x, y in ((1, 0), (0, 1), (1, 1)):
        left.plot([-9 * x, 9 * x], [-9 * y, 9 * y], color=GREY, linewidth=0.8)
    left.set(xlim=(-9, 9), ylim=(-9, 9), **LOG_X)

    def error(h, eps=-0.1):
        t = np.exp(h * (np.arange(round(-16 / h), round(40 / h)) + 1 / 8))
        tail = sum((-1) ** k * h * t[0] ** (k + eps) / (np.exp(h * (k + eps)) - 1) for k in (0, 1))
        return abs(h * (t**eps / (1 + t)).sum() + tail - np.pi / np.sin(np.pi * eps))

    densities = np.linspace(0.3, 1.5, 9)
    right.semilogy(densities, [error(1 / x) for x in densities], "o", color=BLUE, label="the error of the sum")
    right.semilogy(densities, 4 * np.pi * np.exp(-2 * np.pi**2 * densities), color=GREY, label=r"$4\pi e^{-2\pi^2/h}$")
    right.set(xlabel="$1/h$")
    right.legend()


if __name__ == "__main__":
    for draw in (integrand, regions, tip_rule, contour, lattice):
        figure, axes = pyplot.subplots(1, 2, figsize=(9.6, 4.2), layout="constrained")
        draw(*axes)
        figure.savefig(Path(__file__).parents[1] / "pictures" / f"{draw.__name__.replace('_', '-')}.png", dpi=90)
