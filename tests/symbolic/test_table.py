import pytest

import dctsym
from dctsym import Family


def test_the_massless_box_has_three_masters(massless_box):
    table = massless_box.sectors()
    assert table.masters == [(1, 1, 1, 1), (1, 0, 1, 0), (0, 1, 0, 1)]
    assert table[1, 1, 1, 0].case == 2
    assert table[1, 0, 1, 1].equal_to == (1, 1, 1, 0)
    assert sum(row.scaleless for row in table.values()) == 8
    assert massless_box.at({"t": "s"}).sectors().masters == [(1, 1, 1, 1), (1, 0, 1, 0)]


def test_the_counts_of_the_paper():
    assert sum(not row.scaleless for row in dctsym.example("hexagon").sectors().values()) == 51
    for symbolic in (False, True):
        table = dctsym.example("six-point", symbolic=symbolic).sectors()
        assert (len(table), sum(row.case <= 2 for row in table.values())) == (63, 43)


def test_a_family_whose_determinants_are_too_long_to_write():
    lines = range(7)
    invariants = [[0 if i == j else f"s{min(i, j)}{max(i, j)}" for j in lines] for i in lines]
    assert len(Family.from_invariants([f"m{i}" for i in lines], invariants).sectors().masters) == 127


def test_an_equality_keeps_the_factor_of_a_line():
    table = Family(["l^2 - 1", "2*(l+p)^2 - 2"], ["l"], ["p"], {"p^2": 3}).sectors()
    assert "equal to (1, 0) times 1/2" in repr(table)


def test_the_displays_have_a_row_for_each_sector(massless_box):
    table = massless_box.sectors()
    assert len(repr(table).splitlines()) == table._repr_html_().count("<tr>") == 16
    assert repr(table).count("master") == 3


def test_masters_without_x_are_said_to_be_fixed_branch_ones(sunrise, recwarn):
    table = sunrise.sectors()
    assert "fixed-branch" in repr(table).splitlines()[0] and "fixed-branch" in table._repr_html_()
    assert sunrise.at(X=[1, 2, 3]).sectors().masters == [(1, 1, 1)] and not recwarn
    with pytest.warns(dctsym.DctsymWarning, match="not those of the Feynman integral"):
        assert table.masters == [(1, 1, 1)]
