"""A graph's routing gives the Symanzik polynomials that its spanning trees and forests give."""

import itertools
import json
import math
import random
from fractions import Fraction

import pytest
import sympy

from dctsym import Family, InputError, read_family
from dctsym.kinematics.graph import family_arguments, reached

BOX = [(1, 2, 0), (2, 3, 0), (3, 4, 0), (4, 1, "msq")]
LEGS = {i: f"p{i}" for i in range(1, 5)}
PRODUCTS = {f"p{i}^2": 0 for i in range(1, 5)} | {"(p1+p2)^2": "s", "(p2+p3)^2": "t"}
from_graph = Family.from_graph


def by_cuts(edges, legs, x):
    """U and F, as sums over spanning trees and two-forests. `legs` holds vectors of two components."""
    vertices, U, F = {v for edge in edges for v in edge[:2]}, 0, 0
    for size in (len(vertices) - 1, len(vertices) - 2):
        for kept in itertools.combinations(range(len(edges)), size):
            parts = {frozenset(reached(v, [edges[i][:2] for i in kept])) for v in vertices}
            weight = math.prod(x[i] for i in range(len(edges)) if i not in kept)
            if len(parts) + size == len(vertices):
                side = parts.pop()
                energy, momentum = (sum(p[mu] for v, p in legs.items() if v in side) for mu in (0, 1))
                U, F = U + weight * (not parts), F - weight * (energy**2 - momentum**2)
    return U, F + U * sum(xi * edge[2] for xi, edge in zip(x, edges))


@pytest.mark.parametrize("seed", range(8))
def test_symanzik_polynomials(seed):
    rng = random.Random(seed)
    ring = rng.sample(range(4), 4)
    links = [*itertools.pairwise([*ring, ring[0]]), *(rng.choices(ring, k=2) for _ in range(seed % 3))]
    edges = [(*rng.sample(link, 2), rng.randint(0, 3)) for link in rng.sample(links, len(links))]
    legs = {0: (2, 1), 1: (3, -5), 3: (-5, 4)}
    kinematics = from_graph(edges, {0: "p", 1: "q", 3: "r"}, {"p^2": 3, "q^2": -16, "r^2": 9}).kinematics
    x = [Fraction(rng.randint(1, 9), 7) for _ in edges]
    x = [xi / sum(x) for xi in x]
    X = [sum(xi for xi, b in zip(x, kinematics.branches) if b == branch) for branch in range(kinematics.branch_count)]
    point = kinematics.at(X=X) if len(X) > 1 else kinematics
    y = sympy.Matrix([xi / X[b] for xi, b in zip(x, kinematics.branches)])
    assert kinematics.loops == len(edges) - 3
    assert by_cuts(edges, legs, x) == (point.U, (y.T * point.R * y)[0] / 2)


def test_the_first_edge_carries_the_loop_momentum_under_a_free_name():
    assert from_graph([(1, 2, "msq"), (1, 2, 0)], {1: "p", 2: "-p"}, {"p^2": "s"}) == Family(
        ["l^2 - msq", "(l - p)^2"], ["l"], ["p"], {"p^2": "s"}
    )
    assert family_arguments([("a", "b", 0), ("b", "a", "k")], {"a": "l", "b": "-l"})["loop_momenta"] == ["ll"]


def test_a_momentum_that_only_the_products_name_serves_a_numerator():
    bubble = from_graph([(1, 2, 0), (2, 1, 0)], {1: "p", 2: "-p"}, {"p^2": -1, "n^2": 0, "n*p": 6})
    assert abs(bubble.laurent(numerator="l*n")[-1] - 3) < 1e-15


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([(1, 2, 0), (2, 1, 0)], {1: "p", 2: "p"}, {"p^2": "s"}), "add up to zero"),
        (([(1, 2, 0), (2, 1, 0)], {1: "p", 3: "-p"}, {"p^2": "s"}), "enters at 3"),
        (([(1, 2, 0), (2, 1, 0)], {1: "x*p", 2: "-x*p"}, {"p^2": "s"}), "rational coefficients"),
        (([(1, 2, 0), (2, 1, "p^2")], {1: "p", 2: "-p"}, {"p^2": "s"}), "both for a momentum"),
        (([(1, 2, 0), (2, 1, 0), (2, 3, 0)], {1: "p", 3: "-p"}), "edge 3.*no loop"),
        (([(1, 1, 1), (2, 2, 1)],), "falls apart"),
        (([(1, 2), (2, 1)],), "edge 1 must be"),
        (([((1, 2), 1, "m")],), "edge 1 must be"),
        ((BOX, LEGS, {"p1^2": 0}), "missing scalar product"),
        (([],), "at least one edge"),
    ],
    ids=itertools.count(),
)
def test_refusals(arguments, message):
    with pytest.raises(InputError, match=message):
        from_graph(*arguments)


def test_keys_of_a_family_file(tmp_path):
    tables = {"incoming": LEGS, "scalar_products": PRODUCTS}
    lines = [f"edges = {json.dumps(BOX)}"]
    for name, table in tables.items():
        lines += [f"[{name}]", *(f"{json.dumps(key)} = {json.dumps(value)}" for key, value in table.items())]
    (tmp_path / "box.toml").write_text("\n".join(lines))
    (tmp_path / "box.json").write_text(json.dumps({"edges": BOX} | tables))
    assert read_family(tmp_path / "box.toml") == read_family(tmp_path / "box.json") == from_graph(BOX, LEGS, PRODUCTS)
