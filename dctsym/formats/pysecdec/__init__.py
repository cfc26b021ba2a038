"""pySecDec's generate scripts: the family, and the integral that each package would hold.

    python        the calls that a script makes, found without running it
    integrals     the family and the numerator of a LoopIntegralFromPropagators or LoopIntegralFromGraph
    prefactors    the text of `additional_prefactor`

pySecDec's measure and its Feynman prescription are dctsym's standard ones, so nothing is converted.
"""

import re
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import sympy

from dctsym.errors import InputError, UnsupportedError
from dctsym.family import Family
from dctsym.formats.entries import Entry, located, place, unknown_key
from dctsym.formats.job import Job, Missing, Request, choose, numerator_text, questions_of_sign
from dctsym.formats.prefactor import Prefactor
from dctsym.formats.pysecdec import integrals, prefactors
from dctsym.formats.pysecdec.python import Argument, Call, Script, Unknown
from dctsym.formats.replacements import Replacements, commuting
from dctsym.kinematics import Powers, numbers
from dctsym.results.symbols import epsilon

MARK = re.compile(r"\bLoopIntegralFrom(Propagators|Graph)\s*\(|\b(import|from)\s+(pySecDec|py_feyntrop)\b")

_T = TypeVar("_T")
_COMMON = "replacement_rules Feynman_parameters regulators regulator dimensionality powerlist"
_PACKAGE = """name loop_integral requested_orders requested_order real_parameters complex_parameters contour_deformation
    additional_prefactor form_optimization_level form_work_space form_memory_use form_threads decomposition_method
    normaliz_executable enforce_complex split ibp_power_goal use_iterative_sort use_light_Pak use_dreadnaut use_Pak
    processes pylink_qmc_transforms package_generator"""
# The parameters of pySecDec 1.6 in their order, and how many are required. The last two lists end with what matters.
_SIGNATURES = {
    "LoopIntegralFromPropagators": (
        f"propagators loop_momenta external_momenta Lorentz_indices numerator metric_tensor {_COMMON}".split(),
        2,
    ),
    "LoopIntegralFromGraph": (f"internal_lines external_lines {_COMMON}".split(), 2),
    "loop_package": (_PACKAGE.split(), 2),
    "LoopPackage": (_PACKAGE.split(), 2),
    "loop_regions": (["name", "loop_integral"], 2),
    "sum_package": (["name", "package_generators", "regulators", "requested_orders", "", "", "coefficients"], 0),
}
_FAMILY = ("propagators", "loop_momenta", "external_momenta", "internal_lines", "external_lines", "replacement_rules")


def read_pysecdec(text: str, file: str, name: str | int | None, opposite_sign: bool) -> Job:
    """The integrals of the script's packages, or of its loop integrals if it generates none."""
    packages = _packages(Script(text, file, _SIGNATURES))
    entries = [(package.name, f"line {package.line}", package.key()) for package in packages]
    chosen = [packages[index] for index in choose(file, entries, name)]
    family, rules = chosen[0].family()
    requests = [package.request(family, rules) for package in chosen]
    declared = [name for package in chosen for name in package.parameters()]
    for request in requests:
        if isinstance(request.prefactor, Prefactor):
            declared += (x.name for x in request.prefactor.expression.free_symbols - {epsilon})
    lines = chosen[0].integral.get("propagators")
    signs = {} if opposite_sign or not lines else questions_of_sign(lines.items(), family, "pySecDec")
    return Job(family, requests=requests, declared=declared, signs=signs)


def _packages(script: Script) -> list["_Package"]:
    sums = [_Arguments(call, script.file) for call in script.calls if call.name == "sum_package"]
    generators = [call for call in script.calls if call.name in ("loop_package", "LoopPackage", "loop_regions")]
    for call in generators:
        if call.name == "LoopPackage" and isinstance(why := script.known(call, call.line), Unknown):
            raise InputError(f"{place(script.file, call.line)}: this package is not known: {why}")
    if not generators:
        bare = [call for call in script.calls if call.name.startswith("LoopIntegralFrom")]
        given = [{"loop_integral": Argument(script.known(call, call.line), call.line)} for call in bare]
        generators = [Call("", [], arguments, call.line) for call, arguments in zip(bare, given)]
    if not generators:
        raise UnsupportedError(
            f"{script.file}: no call of pySecDec's LoopIntegralFromPropagators or LoopIntegralFromGraph is reached; "
            "give the script that generates the package of a loop integral"
        )
    return [_Package(_Arguments(call, script.file), sums) for call in generators]


class _Arguments:
    """Those of a call by name. One that is left out or None is absent, and one that is unknown is refused when used."""

    def __init__(self, call: Call, file: str) -> None:
        self.call, self.file, self.place = call, file, place(file, call.line)
        names, required = _SIGNATURES.get(call.name, (["loop_integral"], 1))
        given = dict(zip(names, call.positional))
        for key, argument in call.keywords.items():
            if key in given:
                raise InputError(f"{place(file, argument.line)}: {key} is given twice")
            if key not in names and call.name not in ("loop_regions", "sum_package"):
                raise InputError(f"{place(file, argument.line)}: {unknown_key(key, names)}")
        self.given = {key: x for key, x in (given | call.keywords).items() if x.value is not None}
        if missing := [key for key in names[:required] if key not in self.given]:
            raise InputError(f"{self.place}: {call.name} lacks the argument {missing[0]}")

    def value(self, key: str) -> Any:
        return self.given[key].value if key in self.given else None

    def get(self, key: str) -> Entry | None:
        if key not in self.given:
            return None
        value, line = self.given[key]
        entry = Entry(_as_data(value), self.file, lambda _: line, (key,))
        if isinstance(value, Unknown):
            entry.fail(f"this is not known: {value}")
        return entry

    def single(self, plural: str) -> Entry | None:
        """An argument that lists something for each regulator, or its older form for one."""
        entry, older = self.get(plural), self.get(plural.removesuffix("s"))
        if entry is None or not isinstance(entry.value, list):
            return entry or older
        if len(entry.value) != 1:
            entry.fail("there must be a single regulator", UnsupportedError)
        return entry.items()[0]


def _as_data(value: Any) -> Any:
    """As an `Entry` holds it: with lists for tuples, and with a float as its shortest decimal."""
    if isinstance(value, list | tuple):
        return list(map(_as_data, value))
    return repr(value) if isinstance(value, float | complex) else value


class _Package:
    """A loop integral, with the call that generates code for it, and with the script's calls of `sum_package`."""

    def __init__(self, generator: _Arguments, sums: Sequence[_Arguments]) -> None:
        self.generator, self.sums, self.line = generator, sums, generator.call.line
        self.name = name if isinstance(name := generator.value("name"), str) else "unnamed"

    @property
    def integral(self) -> _Arguments:
        entry = self.generator.get("loop_integral")
        assert entry is not None
        if not isinstance(entry.value, Call) or not entry.value.name.startswith("LoopIntegralFrom"):
            entry.fail("expected a LoopIntegralFromPropagators or a LoopIntegralFromGraph")
        return _Arguments(entry.value, self.generator.file)

    def key(self) -> str:
        """Packages of one key differ only in their powers, dimension and order, and are computed together."""
        if not isinstance(self.generator.value("loop_integral"), Call):
            return str(self.line)
        values = map(self.integral.value, (*_FAMILY, "numerator", "regulators", "regulator"))
        return repr([*values, self.generator.value("additional_prefactor")])

    def parameters(self) -> list[str]:
        """They only tell scalars from undeclared momenta, so a list that is not known is passed over."""
        lists = [x.value(f"{kind}_parameters") for x in (self.generator, *self.sums) for kind in ("real", "complex")]
        return [name for names in lists if isinstance(names, list | tuple) for name in names if isinstance(name, str)]

    def family(self) -> tuple[Family, Replacements]:
        integral = self.integral
        arguments = {key: entry for key in _FAMILY if (entry := integral.get(key))}
        build = integrals.from_lines if "propagators" in arguments else integrals.from_graph
        family, rules = build(arguments, self.parameters())
        regulators = integral.value("regulators") or [integral.value("regulator") or "eps"]
        special = [*prefactors.CONSTANTS, *(regulators if isinstance(regulators, list | tuple) else ())]
        if found := sorted(x.name for x in family.kinematics.known_symbols if x.name in special):
            raise UnsupportedError(f"{integral.place}: a mass or a scalar product cannot hold {found[0]}")
        return family, rules

    def request(self, family: Family, rules: Replacements) -> Request:
        options: dict[str, Any] = {
            "dimension": _or_missing(self._dimension, "give --dimension"),
            "order": _or_missing(self._order, "for this integral as a series in eps, give --order"),
        }
        if "numerator" in self.integral.given:
            options["numerator"] = _or_missing(lambda: self._numerator(family, rules), "give --numerator")
        powers = _or_missing(lambda: self._powers(family), "choose whole powers with --powers")
        prefactor = _or_missing(self._prefactor, "write the factor out, or leave it out")
        return Request(powers, options, self.generator.place, prefactor=prefactor)

    def _regulator(self) -> str:
        entry = self.integral.single("regulators")
        return entry.name() if entry else "eps"

    def _dimension(self) -> str:
        regulator, entry = self._regulator(), self.integral.get("dimensionality")
        dimension = commuting(entry) if entry else 4 - 2 * sympy.Symbol("eps")
        if not (centre := dimension + 2 * sympy.Symbol(regulator)).is_Rational:
            where = entry.where() if entry else self.integral.place
            raise UnsupportedError(f"{where}: the dimension {dimension} is not of the form d - 2*{regulator}")
        return numbers.text(centre)

    def _order(self) -> int:
        source, call = self.generator, self.generator.call
        if call.name == "loop_regions":
            raise UnsupportedError(f"{source.place}: loop_regions asks for an expansion by regions")
        if call.name == "LoopPackage" and self.sums:
            source, generators = self.sums[0], self.sums[0].value("package_generators")
            if len(self.sums) > 1 or generators not in ([call], (call,)) or "coefficients" in source.given:
                raise UnsupportedError(f"{source.place}: sum_package asks for sums of integrals with coefficients")
        entry = source.single("requested_orders")
        if entry is None and call.name:
            raise InputError(f"{source.place}: requested_orders is missing")
        return entry.integer() if entry else 0

    def _powers(self, family: Family) -> list[Powers] | None:
        entry = self.integral.get("powerlist")
        if entry is None or not entry.items():
            return None
        powers = [item.integer() for item in entry.items()]
        with located(entry.where):
            return [family.kinematics.read_powers(powers)]

    def _numerator(self, family: Family, rules: Replacements) -> str | None:
        entry = self.integral.get("numerator")
        numerator = integrals.read_numerator(entry, family, rules, self._regulator()) if entry else 1
        return None if numerator == 1 else numerator_text(numerator)

    def _prefactor(self) -> Prefactor | None:
        self.generator.get("package_generator")  # any other than pySecDec's own is unknown, and could add a factor
        entry = self.generator.get("additional_prefactor")
        return prefactors.read_prefactor(entry, self._regulator()) if entry else None


def _or_missing(read: Callable[[], _T], way_out: str) -> _T | Missing:
    """What the family does not need is refused only when the command needs it."""
    try:
        return read()
    except InputError as error:
        return Missing(f"{error}; {way_out}")
