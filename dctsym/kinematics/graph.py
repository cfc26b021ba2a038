"""The propagators of a graph: a routing of the momenta that conserves them at every vertex.

A spanning tree is grown from the last edge to the first. Each edge outside it carries a loop momentum of its own, from
its first vertex to its second, and conservation then fixes the momentum of every edge in the tree.
"""

import itertools
import re
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import sympy

from dctsym.core import limits
from dctsym.errors import InputError
from dctsym.kinematics import grammar, numbers
from dctsym.kinematics.propagators import from_propagators
from dctsym.kinematics.values import sequence

Link = tuple[Hashable, Hashable]


class Edge(NamedTuple):
    start: Hashable
    end: Hashable
    mass_squared: sympy.Expr


def family_arguments(edges: Iterable[Any], incoming: Any = None, scalar_products: Any = None) -> dict[str, Any]:
    """The arguments of `Family` for those of `Family.from_graph`. Propagator i belongs to edge i.

    Incoming momenta that do not add up to zero as they are written are taken to do so, as p1, …, p4 of a box are.
    """
    lines = _read_edges(edges)
    entering = _read_incoming(incoming, {vertex for line in lines for vertex in line[:2]})
    rules = _pairs(scalar_products, "scalar_products must map products to values, as {'p1*p2': 's/2'}")
    masses = {symbol.name for line in lines for symbol in line.mass_squared.free_symbols}
    externals = list(dict.fromkeys(name for x in entering.values() for name in sorted(map(str, x.free_symbols))))
    if both := masses.intersection(externals):
        raise InputError(f"{min(both)} stands both for a momentum and in a mass")
    taken = masses.union(externals, *(_names(value) for _, value in rules))
    externals += sorted({name for key, _ in rules for name in _names(key)} - taken)  # these serve a numerator

    chords = _chords(lines)
    loops = fresh_names(len(chords), taken.union(externals))
    carried = _momenta(lines, dict(zip(chords, map(sympy.Symbol, loops))), entering)
    propagators = [_propagator(momentum, line, loops + externals) for momentum, line in zip(carried, lines)]

    total = sympy.Add(*entering.values())
    conservation = [(f"({numbers.text(total)})*{p}", 0) for p in externals if total != 0]
    # In a list of pairs, but not in a mapping, m^2 may name a mass.
    products = dict(conservation + rules) if isinstance(scalar_products, Mapping) else conservation + rules
    if conservation:
        _check_conservation(total, loops[0], externals, products)
    return {
        "propagators": propagators,
        "loop_momenta": loops,
        "external_momenta": externals,
        "scalar_products": products,
    }


def reached(start: Hashable, links: Sequence[Link]) -> set[Hashable]:
    """The vertices that the links connect to this one, itself included."""
    found = {start}
    while more := {vertex for link in links if not found.isdisjoint(link) for vertex in link} - found:
        found |= more
    return found


def fresh_names(count: int, taken: Iterable[str], letters: str = "lk") -> list[str]:
    """l, or l1, l2, …; with the next letter, and then with more of them, if one of those is taken."""
    stems = (letter * length for length in itertools.count(1) for letter in letters)
    choices = ([f"{stem}{i + 1}" for i in range(count)] if count > 1 else [stem] for stem in stems)
    return next(filter(set(taken).isdisjoint, choices))


def _names(item: Any) -> list[str]:
    """Those in a key or a value of the scalar products."""
    text = "*".join(map(str, item)) if isinstance(item, tuple) else str(item) if _is_text(item) else ""
    words = re.findall(rf"(?:{grammar.NUMBER})|({grammar.NAME})([\[(]?)", grammar.plain(text))
    return [name for *_, name, bracket in words if name and not bracket]


def _is_text(item: Any) -> bool:
    return isinstance(item, str | sympy.Expr)


def _pairs(given: Any, complaint: str) -> list[tuple[Any, Any]]:
    if given is None or isinstance(given, Mapping):
        return list((given or {}).items())
    pairs = list(given) if isinstance(given, Iterable) else [given]
    if not all(isinstance(pair, list | tuple) and len(pair) == 2 for pair in pairs):
        raise InputError(complaint)
    return [(key, value) for key, value in pairs]


def _read_edges(edges: Iterable[Any]) -> list[Edge]:
    given, lines = sequence(edges, "edges"), []
    limits.check("the number of edges", len(given), limits.LINES)
    for number, edge in enumerate(given, start=1):
        items = sequence(edge, f"edge {number}")
        if len(items) != 3 or not all(map(_is_vertex, items[:2])):
            raise InputError(f"edge {number} must be (vertex, vertex, mass squared), with numbers or names as vertices")
        lines.append(Edge(items[0], items[1], numbers.exact(items[2], f"the mass squared of edge {number}")))
    if not lines:
        raise InputError("a graph needs at least one edge")
    return lines


def _is_vertex(item: Any) -> bool:
    return isinstance(item, Hashable) and not isinstance(item, tuple)


def _read_incoming(incoming: Any, vertices: set[Hashable]) -> dict[Hashable, sympy.Expr]:
    entering: dict[Hashable, sympy.Expr] = {}
    for vertex, given in _pairs(incoming, "incoming must map vertices to momenta, as {1: 'p', 2: '-p'}"):
        if not _is_vertex(vertex) or vertex not in vertices:
            listing = ", ".join(sorted(map(repr, vertices)))
            raise InputError(f"a momentum enters at {vertex!r}, but the vertices of the edges are {listing}")
        momentum = numbers.exact(given, f"the momentum at the vertex {vertex!r}")
        if momentum != 0 and not all(x.is_Symbol for x in momentum.as_coefficients_dict()):
            raise InputError(
                f"the momentum at the vertex {vertex!r}, {numbers.text(momentum)}, must be a sum of names with "
                "rational coefficients, such as -p1 - p2"
            )
        entering[vertex] = entering.get(vertex, 0) + momentum
    return entering


def _chords(lines: Sequence[Edge]) -> list[int]:
    """The edges outside the spanning tree. The graph must be connected, with every edge in a loop."""
    links = [line[:2] for line in lines]
    if apart := {vertex for link in links for vertex in link} - reached(lines[0].start, links):
        raise InputError(f"the graph falls apart: no path leads from {lines[0].start!r} to {min(apart, key=str)!r}")
    for i, (start, end) in enumerate(links):
        if end not in reached(start, links[:i] + links[i + 1 :]):
            raise InputError(
                f"edge {i + 1}, from {start!r} to {end!r}, lies in no loop; give a leg as an incoming momentum, and "
                "multiply the result by any other such propagator"
            )
    return [i for i, (start, end) in enumerate(links) if end in reached(start, links[i + 1 :])]


def _momenta(
    lines: Sequence[Edge], loops: Mapping[int, sympy.Symbol], entering: Mapping[Hashable, sympy.Expr]
) -> list[sympy.Expr]:
    """What each edge carries from its start to its end: for one of the tree, all that enters on the side of its start.

    The last incoming momentum is left out, as it is minus the sum of the others.
    """
    sources = list(entering.items())
    sources[-1:] = [(vertex, x - sympy.Add(*entering.values())) for vertex, x in sources[-1:]]
    for i, loop in loops.items():
        sources += [(lines[i].start, -loop), (lines[i].end, loop)]
    carried = []
    for i, line in enumerate(lines):
        side = reached(line.start, [other[:2] for k, other in enumerate(lines) if k != i and k not in loops])
        carried.append(loops.get(i, sympy.Add(*(x for vertex, x in sources if vertex in side))))
    return carried


def _propagator(momentum: sympy.Expr, line: Edge, names: Sequence[str]) -> str:
    terms = (f"({c})*{name}" for name in names if (c := momentum.coeff(sympy.Symbol(name))) != 0)
    return f"({' + '.join(terms)})^2 - ({numbers.text(line.mass_squared)})"


def _check_conservation(total: sympy.Expr, loop: str, externals: Sequence[str], products: Any) -> None:
    """Name the usual cause of a contradiction, which is a wrong sign or a missing leg."""
    try:
        from_propagators([f"{loop}^2"], [loop], externals, products)
    except InputError as error:
        if "contradictory" not in str(error):
            raise
        raise InputError(f"the incoming momenta must add up to zero, and with {total} = 0 there are {error}") from None
