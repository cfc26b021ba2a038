"""Each picture draws the right numbers on the Axes that it is given."""

from concurrent.futures import ThreadPoolExecutor
from itertools import combinations

import numpy as np
import pytest
import sympy
from references import bubble

import dctsym

plots = pytest.importorskip("dctsym.plots", exc_type=ImportError)

KITE = dctsym.Family(["k^2-m", "(k+p)^2-m", "l^2-m", "(l+p)^2-m", "(k-l)^2"], ["k", "l"], ["p"], {"p^2": "s"})
MASSLESS_LEGS = {"p1^2": 0, "p2^2": 0, "p3^2": 0, "(p1+p2)^2": 7, "(p2+p3)^2": -3, "(p1+p3)^2": -4}


def four_point(momenta, loops=("k", "l")):
    return dctsym.Family([f"({q})^2" for q in momenta.split()], loops, ["p1", "p2", "p3"], MASSLESS_LEGS)


def sunrise(s, masses=(1, 1, 1)):
    return dctsym.Family([f"{q}^2 - {m}" for q, m in zip(("k", "l", "(k+l+p)"), masses)], ["k", "l"], ["p"], {"p^2": s})


def texts(ax):
    return [text.get_text() for text in ax.texts]


def legs(ax):
    return sorted(text.replace("\n", " ") for text in texts(ax) if "²" in text and ":" not in text)


def curve_points(ax):
    """The X of the drawn samples."""
    ((x, y),) = (line.get_data() for line in ax.lines if line.get_label().startswith("singular curves"))
    X3 = y / 0.75**0.5
    return np.array([1 - x - X3 / 2, x - X3 / 2, X3])


@pytest.fixture
def ax():
    from matplotlib.figure import Figure

    axes = Figure().subplots()
    yield axes
    axes.figure.draw_without_rendering()


def test_diagram_marks_the_massive_lines(ax):
    assert plots.diagram(dctsym.example("pentagon"), ax=ax) is ax
    assert sum(line.get_linewidth() == 3 for line in ax.lines) == 4 + 3  # four tops; two tops and the Higgs outside


@pytest.mark.parametrize(
    "family",
    [
        four_point("l l+p1+p2 l+p1 l+p1+p2+p3", ["l"]),
        four_point("k k+p1 k+p1+p2 l l+p3 l-p1-p2 k+l"),
        four_point("l+p1+p2+p3 k+p1 k-l l+p1+p2 k+p1+p2 l k"),
        four_point("k+l+p2 k+l+p1+p2 -k-l p1-l l-p1+p3 k+2*p1+p2 k+p1-p3"),
        four_point("k k+p1 k-p2 l l+p3 k-l+p1 k-l-p2-p3"),
    ],
)
def test_boxes_have_their_four_legs_in_any_routing_and_order(ax, family):
    plots.diagram(family, ax=ax)
    assert legs(ax) == ["(p1+p2+p3)² = 0", "p1² = 0", "p2² = 0", "p3² = 0"]


@pytest.mark.parametrize(
    ("momenta", "powers"),
    [
        ("k k+p1 k-p2 l l+p3 k-l+p1 k-l-p2-p3", (1, 1, 1, 1, 1, 1, 1)),
        ("k k+p1 k-p2 l l+p3 k-l+p1 k-l-p2-p3", (0, 2, 1, 1, -1, 1, 1)),
        ("k k+p1 k-p2 l l+p3 k-l+p1 k-l-p2-p3", (1, 1, 1, 0, 0, 1, 1)),
        ("k+l+p1/2 k+l-p2 k-l+p3 k-l k+3*p1", (1, 1, 1, 1, 1)),
    ],
)
def test_the_graph_has_the_polynomial_of_the_propagators(momenta, powers):
    """F/U from the two-forests of the graph, against the square completed in the loop momenta."""
    from dctsym.plots.graph import find_graph

    family = four_point(momenta)
    graph, gram = find_graph(family.kinematics, powers), np.array([[0, 7, -4], [7, 0, -3], [-4, -3, 0]]) / 2
    x, forms = np.random.default_rng(1).uniform(1, 2, len(powers)), np.zeros((5, 5))
    for weight, q, power in zip(x, momenta.split(), powers):
        q = [float(sympy.sympify(q).coeff(name)) for name in sympy.symbols("k l p1 p2 p3")]
        scale = 4 if q[:3] == [1, 0, 3] else 1  # k + l and k − l meet 2k
        forms += (power > 0) * weight * scale * np.outer(q, q)
    expected = ((forms[2:, 2:] - forms[2:, :2] @ np.linalg.solve(forms[:2, :2], forms[:2, 2:])) * gram).sum()

    vertices, edges = list(graph.joints), []
    for chain in graph.chains:
        path = [0, *range(len(vertices), len(vertices) + len(chain.legs)), len(graph.joints) - 1]
        vertices += chain.legs
        edges += [(path[i], path[i + 1], x[line.number]) for i, line in enumerate(chain.lines)]
    incoming, sums = np.array([leg.momentum if leg else (0, 0, 0) for leg in vertices], float), {2: 0, 3: 0}
    for cut in (*combinations(edges, 2), *combinations(edges, 3)):
        trees = np.arange(len(vertices))
        for i, j, _ in set(edges) - set(cut):
            trees[trees == trees[i]] = trees[j]
        if len(set(trees)) == len(cut) - 1:
            p = incoming[trees == trees[0]].sum(axis=0)
            sums[len(cut)] += np.prod([edge[2] for edge in cut]) * (p @ gram @ p if len(cut) == 3 else 1)
    assert not incoming.sum(axis=0).any()
    assert sums[3] / sums[2] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("powers", "count"),
    [((1, 1, 1, 1, 1), 2), ((2, -1, 0, 3, 1), 2), ((1, 1, 1, 1, 0), 2), ((1, 0, 1, 0, 2), 0), ((1, 0, 1, 0, 0), 0)],
)
def test_dots_and_contracted_lines(ax, powers, count):
    plots.diagram(KITE, powers, ax)
    assert legs(ax) == ["p² = s"] * count
    assert sorted(int(text[0]) for text in texts(ax) if text[0].isdigit()) == [i + 1 for i in range(5) if powers[i] > 0]
    dots = sum(len(line.get_xdata()) for line in ax.lines if line.get_markersize() == 8)
    assert dots == sum(n - 1 for n in powers if n > 0)


def test_a_declared_last_momentum_names_its_leg(ax):
    rules = [("p3", "-p1-p2"), ("p1*p1", 0), ("p2*p2", 0), ("p1*p2", "s/2")]
    plots.diagram(dctsym.Family(["l^2", "(l+p1)^2", "(l-p2)^2"], ["l"], ["p1", "p2", "p3"], rules), ax=ax)
    assert legs(ax) == ["p1² = 0", "p2² = 0", "p3² = s"]


def test_diagram_of_a_one_loop_matrix(ax):
    plots.diagram(dctsym.Family.from_matrix([[2, -1], [-1, 4]]), ax=ax)
    assert legs(ax) == ["p1² = 4"] * 2


def three_loops(momenta):
    return four_point(momenta, ["k", "l", "r"])


@pytest.mark.parametrize(
    ("momenta", "count"),
    [
        ("k k+p1 k+p1+p2 l l+p1+p2 r r+p1+p2 r+p1+p2+p3 k-l l-r", 4),  # the ladder
        ("r+p1+p2 l-k l+p1+p2 k+p1 r+p1+p2+p3 -l k+p1+p2 r-l k r", 4),
        ("k k+p1 r r+p1 k-l l-r l k-l+r+p1", 2),  # the non-planar self-energy
        ("k l r k-l l-r r-k", 0),
        ("k+l k-l k+r r+p1+p2", 2),  # a banana in which two momenta are doubled
        ("k k+p1 l r l-r+p2", 4),  # a product
    ],
)
def test_three_loop_graphs_have_the_polynomial_of_the_propagators(ax, momenta, count):
    """F/U from the currents in the graph as an electrical network, against the square completed in the momenta."""
    from dctsym.plots.network import find_networks

    family, gram = three_loops(momenta), np.array([[0, 7, -4], [7, 0, -3], [-4, -3, 0]]) / 2
    names = sympy.symbols("k l r p1 p2 p3")
    q = np.array([[sympy.sympify(text).coeff(name) for name in names] for text in momenta.split()], float)
    x, forms, found = np.random.default_rng(1).uniform(1, 2, len(q)), np.zeros((6, 6)), 0
    for network in find_networks(family.kinematics, (1,) * len(q)):
        conductances = np.zeros((len(network.legs),) * 2)
        for line, start, end in network.edges:
            scale = abs(np.array(line.loops)).sum() / abs(q[line.number, :3]).sum()
            forms += x[line.number] * scale**2 * np.outer(q[line.number], q[line.number])
            conductances[np.ix_([start, end], [start, end])] += np.array([[1, -1], [-1, 1]]) / x[line.number]
        incoming = np.array([leg.momentum if leg else (0, 0, 0) for leg in network.legs], float)
        assert not incoming.sum(axis=0).any()
        found += (incoming.T @ np.linalg.pinv(conductances) @ incoming * gram).sum()
    expected = ((forms[3:, 3:] - forms[3:, :3] @ np.linalg.solve(forms[:3, :3], forms[:3, 3:])) * gram).sum()
    assert found == pytest.approx(expected, abs=1e-12)
    assert len(legs(plots.diagram(family, ax=ax))) == count


@pytest.mark.parametrize(
    ("lines", "ends"),
    [
        (["k^2", "2*k*v - 1"], "vv"),
        (["k^2", "k*v - 1", "k*u - 1"], "uv"),
        (["k^2", "l^2", "(k-l)^2", "2*k*v - 1", "2*l*v - 1"], "vv"),
        (["k^2", "(l-k)^2", "(r-l)^2", "k*v - 1", "r*v - 1", "-l*v"], "vv"),
    ],
)
def test_linear_lines_are_double_and_go_on_at_both_ends(ax, lines, ends):
    loops = [name for name in "klr" if name in "".join(lines)]
    plots.diagram(dctsym.Family(lines, loops, ["v", "u"], {"v^2": 1, "u^2": 1, "u*v": 2}), ax=ax)
    assert legs(ax) == [f"{name}² = 1" for name in ends]
    assert sum(line.get_color() == "white" for line in ax.lines) == 2 + sum("*" in line for line in lines)


def test_the_title_shows_the_numerator(ax):
    assert plots.diagram(KITE, ax=ax).get_title() == ""
    assert plots.diagram(KITE, (1, 1, 1, 1, -1), ax, numerator="k*l").get_title() == "numerator: ((k - l)^2) (k·l)"
    assert plots.diagram(KITE, ax=ax, numerator=r"$\bad{$" * 99).get_title().endswith("…")


def test_what_has_no_diagram_is_refused(ax):
    for family, powers, cause in [
        (dctsym.Family(["k^2", "l^2", "k*v + l*u"], ["k", "l"], ["v", "u"]), None, "line 3 is not the product"),
        (KITE, (1, 1, 0, 0, 0), "a loop without a line"),
        (four_point("k l k+l k-l"), None, "4 branches"),
        (three_loops("k l r k+l k+r l+r k+l+r"), None, "no graph has these lines"),
        (dctsym.Family.from_matrix([[2, 1], [1, 2]], [1, 1]), None, "only R"),
    ]:
        with pytest.raises(dctsym.UnsupportedError, match=cause):
            plots.diagram(family, powers, ax)


def test_contour_crosses_the_zeros_of_the_sunrise_outwards(ax):
    assert plots.contour(sunrise(20, (1, 2, 3)), ax=ax) is ax
    X = curve_points(ax)
    assert ([1, 2, 3] @ X) * (1 / X).sum(axis=0) == pytest.approx(20)  # F = 0
    arrows = ax.collections[-1]
    X3, moves = arrows.Y / 0.75**0.5, arrows.V / 0.75**0.5
    X = np.array([1 - arrows.X - X3 / 2, arrows.X - X3 / 2, X3])
    moved = X + 1e-3 * np.array([-arrows.U - moves / 2, arrows.U - moves / 2, moves])
    before, after = (([1, 2, 3] @ x) * (1 / x).sum(axis=0) for x in (X, moved))
    assert (near := abs(before - 20) < 1).sum() > 5
    assert (after > before)[near].all()  # so Im F < 0 at log X − iκ
    assert ax.get_title().startswith("piece 1 of 1, margin") and len(ax.get_legend().get_texts()) == 2


def test_contour_draws_a_root_of_x_where_the_curve_hugs_an_edge(ax):
    root = int(plots.contour(sunrise(10500, (1, 1, 10000)), ax=ax).get_title().split("1/")[1].rstrip("}$"))
    X = curve_points(ax) ** root
    assert root > 1 and ([1, 1, 10000] @ X) * (1 / X).sum(axis=0) == pytest.approx(10500)


def test_contour_says_that_there_is_no_curve(ax):
    plots.contour(KITE.at(s=3, m=1), (0, 1, 1, 1, 1), ax=ax)
    assert "no singular curve" in texts(ax)[0]
    assert [text.split("\n")[1] for text in texts(ax)[1:]] == ["line 2", "lines 3, 4", "line 5"]


def test_contour_of_one_piece_among_several(ax):
    title = plots.contour(KITE.at(s=8, m=1), piece=1, ax=ax).get_title()  # a false pinch
    assert title.startswith("piece 2 of")


def test_contour_of_a_part_of_the_triangle(ax):
    assert plots.contour(sunrise(9), ax=ax).get_title().endswith("cut at the threshold")
    assert not any("line" in text for text in texts(ax))


def test_what_has_no_contour_is_refused(ax):
    for family, arguments, cause in [
        (bubble(9, 1, 2), {}, "two-loop"),
        (KITE.at(s=3, m=1, X=["1/3", "1/3"]), {}, "without X"),
        (KITE, {}, "no value for the symbol m, s"),
        (KITE.at(s=3, m=1), {"powers": (1, 1, 1, 1, 0)}, "three branches"),
        (KITE.at(s=3, m=0), {"powers": (1, 0, 1, 0, 1)}, "no scale"),
        (sunrise("9+1e-20"), {}, "threshold"),
        (sunrise(1), {"piece": 1}, "no piece 1"),
        (dctsym.Family(["k^2", "l^2", "(k-l)^2", "l*v - 1"], ["k", "l"], ["v"], {"v^2": 1}), {}, "linear"),
    ]:
        with pytest.raises(dctsym.InputError, match=cause):
            plots.contour(family, ax=ax, **arguments)


def test_names_stay_text(ax):
    plots.diagram(bubble(1, sympy.Symbol(r"$\bad{$"), 0), ax=ax)
    assert any(r"$\bad{$" in text.get_text() for text in ax.texts)


def test_eta_plane_shows_the_singular_points(ax):
    assert plots.eta_plane(bubble(9, 1, 2).auxiliary(), ax=ax) is ax
    (marks,) = (line for line in ax.lines if line.get_label() == "singular points")
    assert sorted(np.sign(marks.get_xdata())) == [-1, -1, 1]  # the two masses, and the open threshold


def test_eta_plane_sets_apart_the_points_beyond_every_f(ax):
    plots.eta_plane(bubble("1/100", 1, 2).auxiliary(), ax=ax)  # F ≤ 2 on the simplex, and is stationary far outside
    assert [len(line.get_xdata()) for line in ax.lines if line.get_label().startswith("singular")] == [2, 1]


def test_along_path_ends_in_the_power_at_infinity(ax):
    x, y = plots.along_path(bubble(9, 1, 2).auxiliary(), ax=ax).lines[0].get_data()
    assert np.log(y[-1] / y[-2]) / np.log(x[-1] / x[-2]) == pytest.approx(7 / 26 - 2, abs=1e-3)


def test_coefficients(ax):
    s = np.linspace(-3, -1, 4)
    plots.coefficients(bubble("s", 0, 0).scan({"s": s}), orders=[0], ax=ax)
    assert ax.lines[0].get_ydata() == pytest.approx(2 - np.euler_gamma - np.log(-s))
    assert ax.get_xlabel() == "s"


@pytest.mark.parametrize("powers", [None, "all"])
def test_coefficients_of_a_list(ax, powers):
    family, s = bubble("s", "m", "m"), [-3, -2, "no number", -1]
    with pytest.warns(dctsym.FailedPointsWarning), ThreadPoolExecutor(1) as executor:
        batch = family.laurent_many([{"m": 0, "s": x} for x in s], powers, executor=executor)
    x, y = plots.coefficients(batch, (1, 1), orders=[0], ax=ax).lines[0].get_data()
    assert ax.get_xlabel() == "s" and x == pytest.approx([-3, -2, np.nan, -1], nan_ok=True)
    assert y == pytest.approx(2 - np.euler_gamma - np.log(-x), nan_ok=True)
    assert ax.lines[0].get_markevery() == [3]  # no line leads to it
    assert list(plots.coefficients(batch[:2], against=s[:2], ax=ax).lines[-1].get_xdata()) == s[:2]
    for arguments, cause in [
        ((batch, (3, 1)), "does not hold"),
        ((batch, None, None, "t"), "s, m"),
        (([None],), "no point"),
    ]:
        with pytest.raises(dctsym.InputError, match=cause):
            plots.coefficients(*arguments, ax=ax)


def test_a_point_on_a_threshold_stands_alone(ax, tmp_path):
    pytest.importorskip("numba")
    scan = sunrise("s").scan({"s": [7, 8, 9]}, powers=[(1, 1, 1)], order=-1, min_digits=2)
    dctsym.save(scan, path := tmp_path / "scan.json")
    plots.coefficients(dctsym.load(path).series() * 2, orders=[-1], ax=ax)
    curve, _, disc, *_ = ax.lines
    pole = 2 * (4.5 - 3 * np.euler_gamma - np.array([7, 8, 9]) / 4)
    assert curve.get_ydata() == pytest.approx([*pole[:2], np.nan], rel=1e-2, nan_ok=True)
    assert (list(disc.get_xdata()), disc.get_ydata()) == ([9], pytest.approx(pole[2:], rel=1e-2))
    assert ax.get_legend().get_texts()[-1].get_text() == "on a threshold"


def test_branch_map(ax):
    plots.branch_map(sunrise(-1, (0, 0, 0)), order=-1, resolution=3, ax=ax)
    assert ax.collections[0].get_array().max() == pytest.approx(1 / 54)  # X₁X₂X₃/2 at the centre
