"""Data flows one way through the stages, and the public names stay as they are."""

import re
from pathlib import Path

import pytest

import dctsym

STAGES = ["kinematics", "equations", "flow", "transform", "results", "solver"]
SHARED = ["core", "errors", "version"]


@pytest.mark.parametrize("stage", STAGES)
def test_a_stage_imports_no_later_one(stage):
    imported = set()
    for module in (Path(dctsym.__file__).parent / stage).glob("*.py"):
        source = module.read_text("utf-8")
        imported.update(re.findall(r"(?:from|import) dctsym\.(\w+)", source))
        imported.update(name for line in re.findall(r"from dctsym import (.*)", source) for name in line.split(", "))
    assert imported <= {*STAGES[: STAGES.index(stage) + 1], *SHARED}


def test_public_names():
    released = """
        D Family Laurent NOT_FOUND Scan epsilon example expand load pv read_family recognize save
        DctsymError InputError Interrupted LimitError PoleError PrecisionError UnsupportedError
        AdjustedMomentaWarning DctsymWarning FailedPointsWarning NoNumbaWarning
    """
    assert set(released.split()) <= set(dctsym.__all__) <= set(vars(dctsym))
