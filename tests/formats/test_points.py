"""Tables of points as spreadsheets save them."""

import itertools

import pytest

from dctsym import DctsymWarning, InputError
from dctsym.formats import disk
from dctsym.formats.points import read_points
from dctsym.kinematics.numbers import exact

NAMES = {"s", "μ", "t"}
TABLE = "s,μ\n-1234.5,0.001\n2,1.125\n"
VALUES = {"s": ["-2469/2", "2"], "μ": ["1/1000", "9/8"]}
GERMAN = TABLE.replace(",", ";").replace(".", ",")


def values(text, decimal=None):
    found = read_points(text, "f.csv", NAMES, decimal).values
    return {name: [str(exact(x)) for x in column] for name, column in found.items()}


@pytest.mark.parametrize(
    "content",
    [
        TABLE,
        TABLE.encode("utf-8-sig"),
        TABLE.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
        GERMAN,
        GERMAN.replace(";", "\t"),
        "sep=;\n" + GERMAN.replace("1234", "1.234"),
        GERMAN.replace("1234", "1\u202f234"),
        's,μ\n"-1234,5","0,001"\n2,"1,125"',
        TABLE.replace("-1234.5", '"-1,234.50"'),
        "A scan in s, by hand;;\n;;\n" + GERMAN.replace("\n", ";\n;;\n"),
        'The "box\n'.replace('"', "") + TABLE + ",\n\n",
        "# s μ\n-1.2345e+03   1.0D-3\n  2\t9/8\n# the end\n",
        " s , \\[Mu] \n−1234.5 , 1E-03\n+2,1.125\ns,μ\n".replace("s,μ\n", ""),
        TABLE.replace("2,1", "s,μ\n2,1"),
        TABLE.replace(",", "|").replace("-1234.5", "'-2469/2"),
        "\n".join("," + line for line in TABLE.splitlines()),
    ],
    ids=itertools.count(),
)
def test_same_points(saved, content):
    assert values(disk.read_text(saved("f.csv", content), 1000, disk.GUESS)) == VALUES


def test_code_page(saved):
    with pytest.warns(DctsymWarning, match="read as cp1252"):
        text = disk.read_text(
            saved("f.csv", GERMAN.replace("μ", "µ").replace("-", "–").encode("cp1252")), 99, disk.GUESS
        )
    assert values(text) == VALUES
    assert values(disk.read_text(saved("f.csv", TABLE.encode("cp1253")), 99, "cp1253")) == VALUES


def test_one_column_with_decimal_commas():
    assert values("s\n1,5\n2\n") == {"s": ["3/2", "2"]}


def test_complex_numbers():
    assert values("s,t re,t im\n1-0.5i,1,-2\n(1+2j),0,0\n-i,1,1e1") == {
        "s": ["1 - I/2", "1 + 2*I", "-I"],
        "t": ["1 - 2*I", "0", "1 + 10*I"],
    }


@pytest.mark.parametrize(("text", "mark"), [("s;t\n1.234;2", "."), ('s,t\n"1,234",2', ","), ("s\n1,234", ",")])
def test_thousands_or_decimals(text, mark):
    with pytest.raises(InputError, match=r"line 2, column s: .*--decimal"):
        values(text)
    point, comma = (values(text, decimal)["s"] for decimal in ("point", "comma"))
    assert [point, comma][:: 1 if mark == "." else -1] == [["617/500"], ["1234"]]


def test_digits_beyond_a_double_are_kept():
    table = read_points("s,t\n0.1,0.10000000000000000001\n", "f.csv", NAMES)
    assert table.array("s").tolist() == [0.1] and table.array("t").tolist() == ["0.10000000000000000001"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1,2\n3,4", "no row names a symbol"),
        ("s,t\n", "no row below its header"),
        ("s,T\n1,2", "line 1: if the column 'T' is the symbol t"),
        ("s,t [GeV^2]\n1,2", "is the symbol t"),
        ("s,s\n1,2", "given twice"),
        ("s,t re\n1,2", "'t re' and 't im'"),
        ("s,t\n1,5,2,5", "line 2: this row has 4 cells"),
        ("s,t,,\n1,5,2,5", "line 2: this row has 4 cells, and the header 2"),
        ("s,t\n1,2\nTotal,2", "line 3: this row looks like a total"),
        ("s,t\n1,\n", "line 2, column t: the cell is empty"),
        ("s;t\n1,5;2\n3;2.5", "line 3: '2.5' has another decimal mark than '1,5' in line 2"),
        ('s,t\n1,"2\n3,4\n', "line 2: a quotation mark is never closed"),
        *((f"s,t\n1,2\n{cell},3", "line 3, column s: .* is no number") for cell in ("2024-01-02", "1/2/2024", "5%")),
        *((f"s,t\n1,2\n{cell},3", "line 3, column s: .* is no number") for cell in ("#DIV/0!", "nan", "(3)", "=A1")),
    ],
    ids=itertools.count(),
)
def test_refusals(text, message):
    with pytest.raises(InputError, match=message):
        values(text)
