import json

import pytest
import sympy
from triangle_files import JSON, TOML, R

from dctsym.errors import DctsymWarning, InputError
from dctsym.formats import read_family
from dctsym.formats.reader import read_job

LONG = "0.1000000000000000000000000000000000000001"


@pytest.mark.parametrize(
    ("name", "text"),
    [("f.toml", "R = [[{}]]"), ("f.toml", 'R = [["{}"]]'), ("f.json", '{{"R": [[{}]]}}')],
)
@pytest.mark.parametrize("number", [LONG, "1e-400", "1e400", "9007199254740993"])
def test_numbers_are_exact(saved, name, text, number):
    assert read_family(saved(name, text.format(number))).kinematics.R[0, 0] == sympy.Rational(number)


def test_toml_digit_groups(saved):
    family = read_family(saved("f.toml", "R = [[1_000, 0.000_1], [1e-4, 0x10]]"))
    assert family.kinematics.R.tolist() == [[1000, sympy.Rational(1, 10000)], [sympy.Rational(1, 10000), 16]]


def test_invariants(saved):
    data = {"masses_squared": ["1e-3", 0, 0.001], "invariants": [[0, 0, "s"], [0, 0, 0], ["s", 0, 0]]}
    assert read_family(saved("f.json", json.dumps(data | {"values": {"s": "-7/2"}}))).kinematics.R == R


def test_momenta(saved):
    text = "masses_squared = [1, 2]\nmomenta = [[3, 0, 0, 1], [-3, 0, 0, -1]]"
    assert read_family(saved("f.toml", text)).kinematics.R.tolist() == [[2, -5], [-5, 4]]


def test_matrix_with_branches(saved):
    family = read_family(saved("f.toml", "R = [[1, 0, 0], [0, 2, 0], [0, 0, 3]]\nbranch_sizes = [1, 1, 1]\nloops = 3"))
    assert (family.kinematics.branches, family.kinematics.loops) == ((0, 1, 2), 3)


def test_symbolic(saved):
    family = read_family(saved("f.toml", TOML), symbolic=True)
    assert [symbol.name for symbol in family.kinematics.symbols] == ["msq", "s"]


def test_values_in_terms_of_others_follow_a_change(saved):
    job = read_job(saved("f.toml", TOML.replace("msq = 0.001", 'msq = "m^2"\nm = 5')))
    assert job.point().kinematics.R[0, 0] == 50
    assert job.point({"m": "3"}).kinematics.R[0, 0] == 18


def test_spare_value_is_reported(saved):
    with pytest.warns(DctsymWarning, match="line 18.*no symbol oder"):
        assert read_family(saved("f.toml", TOML + "oder = 4")).kinematics.R == R


def test_options_and_powers(saved):
    job = read_job(saved("f.toml", 'powers = [[1, 2, 1], [1, 0, 1]]\norder = 3\ndimension = "7/3"\n' + TOML))
    (request,) = job.requests
    assert (request.integrals, request.options) == ([(1, 2, 1), (1, 0, 1)], {"order": 3, "dimension": "7/3"})
    assert read_job(saved("f.toml", "powers = [1, 2, 1]\n" + TOML)).requests[0].integrals == [(1, 2, 1)]


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("f.toml", TOML.replace("propagators", "propogators"), "line 4: unknown key .* mean 'propagators'"),
        ("f.json", JSON.replace('"values"', '"Values"'), "line 6: unknown key 'Values'; did you mean 'values'"),
        ("f.toml", TOML + "s = 1\n", "line 18: .*given twice"),
        ("f.toml", TOML + "[values]\n", "line 18: .*given twice"),
        ("f.json", JSON.replace('"msq":', '"\\u0073":'), "line 8: the key 's' is given twice"),
        ("f.toml", TOML + "'\\[Mu]' = 1\n'μ' = 2", "line 19.*given twice"),
        ("f.toml", TOML + "'s ' = 1", "line 18.*s is given twice"),
        ("f.toml", TOML.replace("msq =", "mqs ="), "line 17.*no symbol mqs, and msq has no value"),
        ("f.toml", TOML + "order = 4\n", "line 18, order: .*inside the table 'values'"),
        ("f.toml", TOML.replace('"p1^2" = 0', "p1.p1 = 0"), "in quotes"),
        ("f.toml", TOML.replace('"s"', "s"), "line 13: .*need quotes"),
        ("f.toml", TOML.replace("(l+p1)^2", "(l+p1^2"), "line 6, propagators: cannot read"),
        ("f.toml", TOML.replace("-3.5", '"3,5"'), "line 16, s: .*decimals"),
        ("f.toml", TOML.replace("-3.5", "nan"), "line 16, s: .*NaN"),
        ("f.json", JSON.replace("-3.5", "-Infinity"), "line 7, s: .*infinity"),
        ("f.toml", TOML.replace("-3.5", "2024-12-30"), "line 16, s: expected a number"),
        ("f.toml", TOML.replace("-3.5", "true"), "line 16, s: expected a number"),
        ("f.json", JSON.replace("-3.5", "null"), "line 7, s: expected a number"),
        ("f.toml", TOML.replace("-3.5", "010"), "line 16"),
        ("f.toml", TOML.replace('["l"]', '"l"'), "line 2, loop_momenta: expected a list"),
        ("f.toml", TOML.replace('loop_momenta = ["l"]', ""), "'loop_momenta' is missing"),
        ("f.toml", TOML.replace('"p2^2" = 0', ""), "f.toml: missing scalar product"),
        ("f.toml", "R = [[1]]\n" + TOML, "line 1, R: .*does not go with 'propagators'"),
        ("f.toml", "powers = [1, 1]\n" + TOML, "line 1, powers: 2 powers"),
        ("f.toml", "order = 1.5\n" + TOML, "line 1, order: expected a whole number"),
        ("f.toml", 'certified = "no"\n' + TOML, "line 1, certified: expected true or false"),
        ("f.toml", 'normalization = "msbar"\n' + TOML, "line 1, normalization: unknown"),
        ("f.toml", "order = 1", "no family is defined"),
        ("f.json", "[1]", "expected a table"),
    ],
    ids=lambda value: value[-30:],
)
def test_message_names_place_and_cause(saved, name, text, message):
    with pytest.raises(InputError, match=message):
        read_family(saved(name, text))


def test_text_is_not_executed(saved, tmp_path):
    trace = tmp_path / "trace"
    with pytest.raises(InputError):
        read_family(saved("f.json", json.dumps({"R": [[f"open({str(trace)!r}, 'w')"]]})))
    assert not trace.exists()
