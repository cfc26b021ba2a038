"""A file that is not read is named for what it is. The samples have the keys of the programs' public examples."""

import pytest

from dctsym import UnsupportedError, read_family

TOPOLOGY = "external-momenta: [p]\nloop-momenta: [k]\npropagators: [\n [ k, m2 ],\n [ k+p, 0 ]\n]\n"
FAMILY = '{"family": {"name": "b", "loops": ["l"], "legs": ["p"], "propagators": ["l^2"]}, "goal_digits": 10}'


@pytest.mark.parametrize(
    ("name", "text", "words"),
    [
        ("card.txt", "work-dir: bubble\nloops: 1\npoint: [\n  s = 1,\n  m2 = (1 -1)\n]\n", "LINE.*topology.txt"),
        ("topology.txt", TOPOLOGY, "LINE.*scalar_products"),
        ("topology.yaml", TOPOLOGY, "LINE"),
        ("MIs.txt", "MI[1, 0]\nMI[1, 1]\n", "LINE.*powers"),
        ("run.py", "from py_feyntrop import *\nedges = [((0, 1), 1, 'mm')]\n", "feyntrop.*from_graph"),
        ("input.json", '{"graph": [[[0, 1], 1]], "dimension": 4, "masses_sqr": [1]}', "feyntrop.*edges"),
        ("job.json", FAMILY, "amflow-cpp.*loop_momenta"),
        ("job", '{"mode": "amflow", "matrix": [[0]]}', "amflow-cpp"),
        ("jobs.yaml", "jobs:\n  - reduce_sectors:\n      reduce: []\n", "Kira.*config"),
        ("box.config", "#variables d, s\n#start\n#problem 1 box.start\n", "FIRE.*Propagators"),
    ],
)
def test_the_message_names_the_program_and_the_way_in(saved, name, text, words):
    with pytest.raises(UnsupportedError, match=words):
        read_family(saved(name, text))


def test_a_folder_of_line(saved):
    with pytest.raises(UnsupportedError, match="LINE"):
        read_family(saved("bubble/common/topology.txt", TOPOLOGY).parents[1])


def test_a_family_file_may_speak_of_another_program(saved):
    text = '# import pySecDec; AMFlowInfo["Loop"]\nloop_momenta = ["l"]\npropagators = ["l^2 - m"]\n'
    assert str(read_family(saved("family", text)).symbols) == "(m,)"
