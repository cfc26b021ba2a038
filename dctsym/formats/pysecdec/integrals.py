"""The family and the numerator that a `LoopIntegralFromPropagators` or a `LoopIntegralFromGraph` describes."""

from collections.abc import Collection, Hashable, Iterator, Mapping, Sequence

import sympy

from dctsym.core import limits
from dctsym.errors import InputError
from dctsym.family import Family
from dctsym.formats.entries import Entry, located
from dctsym.formats.replacements import Replacements, commuting, undeclared_momenta
from dctsym.kinematics import grammar, graph, numbers
from dctsym.kinematics.propagators import from_propagators

Arguments = Mapping[str, Entry]


def from_lines(arguments: Arguments, parameters: Collection[str]) -> tuple[Family, Replacements]:
    """External momenta need not be declared: they are the names that multiply a loop momentum."""
    loops, externals = ([x.name() for x in _items(arguments, key)] for key in ("loop_momenta", "external_momenta"))
    lines = arguments["propagators"].items()
    for line in lines:
        externals += undeclared_momenta(commuting(line), loops + externals, parameters)
    rules = Replacements(_rules(arguments), loops, externals, parameters)
    propagators, products = list(map(rules.propagator, lines)), rules.products()
    with located(arguments["propagators"].where):
        return Family(propagators, loops, rules.externals, products), rules


def from_graph(arguments: Arguments, parameters: Collection[str]) -> tuple[Family, Replacements]:
    """pySecDec takes from the rules only the square of the momentum through each cut, and never checks conservation.

    So its own examples have legs such as [['p', 1], ['p', 2]]. The same squares are taken here, and given to legs that
    do add up to zero.
    """
    lines = [entry.pair("[mass, [vertex, vertex]]") for entry in arguments["internal_lines"].items()]
    with located(arguments["internal_lines"].where):
        limits.check("the number of lines", len(lines), limits.LINES)
    links = [(a.text(), b.text()) for a, b in (ends.pair("[vertex, vertex]") for _, ends in lines)]
    legs = [entry.pair("[momentum, vertex]") for entry in arguments["external_lines"].items()]
    momenta, vertices = [commuting(momentum) for momentum, _ in legs], [vertex.text() for _, vertex in legs]
    externals = sorted({x.name for momentum in momenta for x in momentum.free_symbols} - set(parameters))
    rules = Replacements(_rules(arguments), [], externals, parameters)
    edges = [(*link, rules.applied(commuting(mass) ** 2)) for link, (mass, _) in zip(links, lines)]

    squares = _squares_of_cuts(links, vertices, momenta, rules, arguments)
    names = list(map(str, momenta))
    if len({momentum for momentum in momenta if momentum.is_Symbol}) < len(momenta):
        taken = (x.name for value in (*squares.values(), *(edge[2] for edge in edges)) for x in value.free_symbols)
        names = graph.fresh_names(len(momenta), taken, "pq")
    products = [(f"({' + '.join(names[leg] for leg in side)})^2", value) for side, value in squares.items()]
    with located(arguments["internal_lines"].where):
        return Family.from_graph(edges, list(zip(vertices, names)), products), rules


def _squares_of_cuts(
    links: Sequence[graph.Link],
    vertices: Sequence[str],
    momenta: Sequence[sympy.Expr],
    rules: Replacements,
    arguments: Arguments,
) -> dict[tuple[int, ...], sympy.Expr]:
    """By the legs on one side, which is the one with fewer of them. A square that the rules leave open is left out."""
    products, (loop,) = rules.products(), graph.fresh_names(1, rules.externals, "λ")
    with located(arguments.get("replacement_rules", arguments["external_lines"]).where):
        routing = from_propagators([f"{loop}^2"], [loop], rules.externals, products).routing
    assert routing is not None
    vectors = [sympy.Matrix([momentum.coeff(sympy.Symbol(p)) for p in rules.externals]) for momentum in momenta]
    for momentum, vector in zip(momenta, vectors):
        if sympy.expand(momentum - sum(x * sympy.Symbol(p) for x, p in zip(vector, rules.externals))) != 0:
            arguments["external_lines"].fail(f"{momentum} is not a sum of momenta")
    squares = {}
    for part in _sides_of_cuts(links):
        side = tuple(leg for leg, vertex in enumerate(vertices) if vertex in part)
        if side and 2 * len(side) <= len(vertices):
            total = tuple(rules.applied(sum(column)) for column in zip(*(vectors[leg] for leg in side)))
            square = sympy.expand(routing.dot(total, total))
            if not any("*" in symbol.name for symbol in square.free_symbols):
                squares[side] = square
    return squares


def _sides_of_cuts(links: Sequence[graph.Link]) -> Iterator[set[Hashable]]:
    """Each connected set of vertices whose complement is connected too."""
    vertices = {vertex for link in links for vertex in link}

    def is_connected(part: set[Hashable]) -> bool:
        return graph.reached(next(iter(part)), [link for link in links if part.issuperset(link)]) == part

    parts = {frozenset([vertex]) for vertex in vertices}
    for _ in range(len(vertices) - 1):
        yield from (
            set(part)
            for part in sorted(parts, key=lambda part: sorted(map(str, part)))
            if is_connected(vertices - part)
        )
        parts = {part | {a, b} for part in parts for a, b in links if (a in part) != (b in part)}


def read_numerator(entry: Entry, family: Family, rules: Replacements, regulator: str) -> sympy.Expr:
    """The numerator, with its indices contracted, and with the regulator under a name that `laurent` knows."""
    momenta = rules.loops + rules.externals
    numerator = rules.applied(grammar.parse(entry.scalar(momenta), momenta))
    own = {symbol.name for symbol in family.kinematics.known_symbols}
    special = {"D", *grammar.EPSILON_NAMES} - own
    if clash := special.intersection(map(str, numerator.free_symbols)) - {regulator}:
        entry.fail(f"{min(clash)} is a parameter here, but dctsym takes it for the dimension or for eps; rename it")
    if not (free := [name for name in grammar.EPSILON_NAMES if name in special]):
        raise InputError(f"{entry.where()}: the parameters leave no name for eps")
    return numbers.normal_form(numerator.xreplace({sympy.Symbol(regulator): sympy.Symbol(free[0])}))


def _items(arguments: Arguments, key: str) -> list[Entry]:
    return arguments[key].items() if key in arguments else []


def _rules(arguments: Arguments) -> list[tuple[Entry, Entry]]:
    return [entry.pair("(expression, its replacement)") for entry in _items(arguments, "replacement_rules")]
