import pytest
import sympy
from triangle_files import KIRA, KIRA_FAMILIES, KIRA_KINEMATICS, R

from dctsym.errors import InputError, UnsupportedError
from dctsym.formats import read_family
from dctsym.formats.reader import read_job

SECOND = """\
  - name: bubble
    loop_momenta: [k]
    propagators: [[k, m^2], [k+p3, 0]]
"""


@pytest.mark.parametrize("path", [".", "config", "config/integralfamilies.yaml", "config/kinematics.yaml"])
def test_two_files(saved, tmp_path, path):
    saved("config/integralfamilies.yaml", KIRA_FAMILIES)
    saved("config/kinematics.yaml", KIRA_KINEMATICS)
    assert read_family(tmp_path / path).kinematics.R == R


def test_kinematics_file_is_needed(saved):
    with pytest.raises(InputError, match=r"cannot read .*kinematics\.yaml"):
        read_family(saved("integralfamilies.yaml", KIRA_FAMILIES))


def test_choice_among_families(saved):
    path = saved("f.yaml", KIRA_FAMILIES + SECOND + KIRA_KINEMATICS)
    assert read_family(path, "tri").kinematics.R == R
    assert read_family(path, 2).at({"m": 2}).kinematics.R[0, 1] == sympy.Rational(15, 2)
    for name in (None, "box"):
        with pytest.raises(InputError, match=r"1 \(tri, line 2\), 2 \(bubble, line 9\)"):
            read_family(path, name)


@pytest.mark.parametrize(
    "line",
    [
        '["(l-p3)^2 - 1/1000", 0]',
        '["l^2 - 2*l*p3 + p3^2", 1e-3]',
        "{bilinear: [[l-p3, l+p1+p2], 1e-3]}",
        "[p3-l, 1e-3]",
    ],
)
def test_spellings_of_a_propagator(saved, line):
    kinematics = read_family(saved("f.yaml", KIRA.replace('["l-p3", 0.001]', line))).kinematics
    assert (kinematics.R, kinematics.factors) == (R, (1, 1, 1))


def test_opposite_sign_has_feynmans_prescription(saved):
    kinematics = read_family(saved("f.yaml", KIRA.replace('["l", 0.001]', '["-l^2", -0.001]'))).kinematics
    assert (kinematics.R, kinematics.factors) == (R, (-1, 1, 1))


def test_outgoing_momentum(saved):
    text = KIRA.replace("p2, p3]", "p2]\n  outgoing_momenta: [p3]").replace("-p1-p2", "p1+p2").replace("l-p3", "l+p3")
    assert read_family(saved("f.yaml", text)).kinematics.R == R


@pytest.mark.parametrize(
    ("sectors", "integrals"), [("3", [(1, 1, 0)]), ("b110", [(1, 1, 0)]), ("b011, 5", [(0, 1, 1), (1, 0, 1)])]
)
def test_top_level_sectors(saved, sectors, integrals):
    assert read_job(saved("f.yaml", KIRA.replace("[7]", f"[{sectors}]"))).requests[0].integrals == integrals


@pytest.mark.parametrize(
    ("text", "mass"), [("010", 10), ("1e3", 1000), ("no", sympy.Symbol("no")), ("y", sympy.Symbol("y"))]
)
def test_yaml_does_not_interpret_scalars(saved, text, mass):
    assert read_family(saved("f.yaml", KIRA.replace("0.001", text))).kinematics.masses_squared[0] == mass


def test_alias(saved):
    text = KIRA.replace("0.001", "&m 1e-3", 1).replace("0.001", "*m")
    assert read_family(saved("f.yaml", text)).kinematics.R == R


@pytest.mark.parametrize(
    ("old", "new", "kind", "message"),
    [
        ("top_level_sectors: [7]", "cut_propagators: [1]", UnsupportedError, "line 4, cut_propagators: cut"),
        ("top_level_sectors: [7]", "symbolic_ibp: [1]", UnsupportedError, "line 4, symbolic_ibp: symbolic powers"),
        ("top_level_sectors", "cut_propagator", InputError, "line 4: unknown key .* mean 'cut_propagators'"),
        ("scalarproduct_", "scalar_product_", InputError, "line 13: unknown key .* mean 'scalarproduct_rules'"),
        ("top_level_sectors: [7]", "name: other", InputError, "line 4: the key 'name' is given twice"),
        ("[p2, p2], 0", "[p1, p1], 1", InputError, "line 15.*given twice"),
        ("[p2, p2], 0]", "[p2, p2], 0]\n    - [[p3, p3], 1]", InputError, "contradictory"),
        ("[7]", "[8]", InputError, "line 4.*not a sector"),
        ("0.001", "1:30", InputError, "line 6.*unexpected ':'"),
        ("0.001", "~", InputError, "line 6.*found nothing"),
        ("l+p1", "l+q1", InputError, "line 7.*is every momentum declared"),
        ("[p1, p1]", "[q1, q1]", InputError, "line 14.*'q1' is not a combination of the momenta"),
        ("-p1-p2", "s", InputError, "line 11.*not a combination"),
        ("[l]", "[l", InputError, "line 4: not valid YAML"),
        ("[l]", "!!python/object/apply:print [[l]]", InputError, "line 3.*expected a number or text"),
    ],
)
def test_refusals(saved, old, new, kind, message):
    with pytest.raises(kind, match=message):
        read_family(saved("f.yaml", KIRA.replace(old, new)))
