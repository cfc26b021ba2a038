"""Rules as pySecDec and FIRE have them: one list for momenta, for their products, and for scalars."""

from collections.abc import Collection, Sequence

import sympy

from dctsym.formats.entries import Entry, located
from dctsym.kinematics import grammar, numbers, size
from dctsym.kinematics.values import substitute


def commuting(entry: Entry) -> sympy.Expr:
    """The expanded expression, in which a momentum is a plain symbol, as it is for these programs."""
    return sympy.expand(grammar.parse(entry.scalar()))


def undeclared_momenta(expression: sympy.Expr, momenta: Collection[str], scalars: Collection[str]) -> list[str]:
    """The names that must be momenta too, since they complete a term such as 2 x k p of which k is one."""
    found = []
    for term in sympy.Add.make_args(expression):
        others = [x.name for x in term.free_symbols if x.name not in momenta and x.name not in scalars]
        if _degree(term, momenta) == 1 and len(others) == 1:
            found += others
    return sorted(set(found))


def _degree(term: sympy.Expr, momenta: Collection[str]) -> int:
    return sum(abs(int(term.as_coeff_exponent(x)[1])) for x in term.free_symbols if x.name in momenta)


class Replacements:
    """The rules, sorted by their kind. Those with momenta become equations, which `Family` solves and checks.

    `externals` are the given ones, and those that only the rules name. `scalars` are names that are surely none.
    """

    def __init__(
        self,
        rules: Sequence[tuple[Entry, Entry]],
        loops: Sequence[str],
        externals: Sequence[str],
        scalars: Collection[str] = (),
    ) -> None:
        self.loops, self.externals = list(loops), list(externals)
        parsed = [(entry, commuting(entry), commuting(value)) for entry, value in rules]
        while more := [name for _, left, right in parsed for name in self._completing(left, right, scalars)]:
            self.externals += dict.fromkeys(more)
        self._equations: list[tuple[Entry, sympy.Expr]] = []
        self._scalars: dict[sympy.Expr, tuple[Entry, sympy.Expr]] = {}
        for entry, left, right in parsed:
            names = {x.name for x in left.free_symbols | right.free_symbols}
            if not names.isdisjoint(loops):
                entry.fail("a rule cannot hold a loop momentum")
            if not names.isdisjoint(self.externals):
                self._equations.append((entry, left - right))
            elif left != right and self._scalars.setdefault(left, (entry, right))[1] != right:
                entry.fail(f"{entry.text()} has two rules")
        for left, (entry, _) in self._scalars.items():
            if left.is_Pow and left.base in self._scalars:
                entry.fail(f"{left.base} has a rule of its own too")

    def _completing(self, left: sympy.Expr, right: sympy.Expr, scalars: Collection[str]) -> list[str]:
        """The p4 of p4 → −p1 − p2 − p3, or of p1 p4 → t/2."""
        if not left.is_Symbol:
            return undeclared_momenta(left, self.externals, scalars)
        terms = sympy.Add.make_args(left - right)
        if max(_degree(term, self.externals) for term in terms) != 1:
            return []
        alone = (term.as_coeff_Mul()[1] for term in terms)
        return [x.name for x in alone if x.is_Symbol and x.name not in (*self.externals, *scalars)]

    def applied(self, expression: sympy.Expr) -> sympy.Expr:
        """The expression with the rules for scalars applied until nothing changes."""
        for _ in range(len(self._scalars) + 1):
            before, last = expression, None
            for left, (entry, right) in self._scalars.items():
                if not left.free_symbols.isdisjoint(expression.free_symbols):
                    expression, last = self._replaced(expression, left, right, entry), entry
            if last is None or expression == before:
                break
        if last is not None:
            last.fail(f"the rules do not remove {last.text()}: they are circular, or a square also occurs unsquared")
        return expression

    def _replaced(self, expression: sympy.Expr, left: sympy.Expr, right: sympy.Expr, entry: Entry) -> sympy.Expr:
        if not (left.is_Symbol or (left.is_Pow and left.base.is_Symbol and left.exp == 2)):
            entry.fail(f"a rule for {entry.text()} is not supported; give one for a single name, or for its square")
        with located(entry.where):
            if left.is_Symbol:
                return substitute(expression, {left: right})
            size.check(changed := sympy.expand(expression).subs(left, right))
            return sympy.expand(changed)

    def propagator(self, entry: Entry) -> str:
        expression = self.applied(commuting(entry))
        if max(_degree(term, self.loops + self.externals) for term in sympy.Add.make_args(expression)) > 2:
            entry.fail(f"{entry.text()!r} is more than quadratic in the momenta")
        return numbers.text(expression)

    def products(self) -> list[tuple[str, str]]:
        """The argument `scalar_products` of `Family`."""
        found = []
        for entry, equation in self._equations:
            rest, part = self.applied(equation).as_independent(*map(sympy.Symbol, self.externals), as_Add=True)
            degrees = {_degree(term, self.externals) for term in sympy.Add.make_args(part)}
            if degrees == {2}:
                found.append((numbers.text(part), numbers.text(-rest)))
            elif degrees == {1} and rest == 0:
                found += [(f"({numbers.text(part)})*{p}", "0") for p in self.externals]
            elif equation != 0:
                entry.fail(f"the rule for {entry.text()} gives neither a momentum nor a scalar product")
        return found
