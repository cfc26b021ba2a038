"""Imports run one way through the packages, and the public names stay as they are."""

import ast
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

import dctsym

ROOT = Path(dctsym.__file__).parent
PACKAGES = """
    version errors core kinematics equations flow transform results solver
    crosschecks numerators fast branches front symbolic pv family formats examples plots cli __main__
""".split()  # noqa: SIM905
MODULES = {
    ".".join(path.relative_to(ROOT.parent).with_suffix("").parts).removesuffix(".__init__"): path
    for path in ROOT.rglob("*.py")
}


def imports_of(path):
    """The package's own modules that a file imports, also inside functions and for type checking."""
    found = set()
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            found.update(alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path} has a relative import"
            names = (f"{node.module}.{alias.name}" for alias in node.names)
            found.update(name if name in MODULES else node.module for name in names)
    return found & MODULES.keys()


IMPORTS = {module: imports_of(path) - {module} for module, path in MODULES.items()}


def package_of(module):
    return module.partition(".")[2].partition(".")[0]


def test_every_package_has_its_place():
    assert set(map(package_of, MODULES)) == {"", *PACKAGES}


@pytest.mark.parametrize("package", PACKAGES)
def test_a_package_imports_no_later_one(package):
    imported = {package_of(x) for module, own in IMPORTS.items() if package_of(module) == package for x in own}
    assert imported <= set(PACKAGES[: PACKAGES.index(package) + 1])


def test_no_modules_import_each_other_in_a_circle():
    assert len(list(TopologicalSorter(IMPORTS).static_order())) == len(MODULES)


def test_public_names():
    released = """
        D Family Laurent NOT_FOUND Scan epsilon example expand load pv read_family recognize save
        DctsymError InputError Interrupted LimitError PoleError PrecisionError UnsupportedError
        AdjustedMomentaWarning DctsymWarning FailedPointsWarning NoNumbaWarning
    """
    assert set(released.split()) <= set(dctsym.__all__) <= set(vars(dctsym))
