"""Every public name has a docstring with an example, and the examples in all docstrings hold."""

import doctest
import importlib
import inspect
from functools import cached_property
from pathlib import Path

import pytest

import dctsym
from dctsym import pv

pytest.importorskip("matplotlib").use("Agg")
public = importlib.import_module("public")  # docs/site/public.py, from which the reference is made

ROOT = Path(dctsym.__file__).parent
WITH_EXAMPLES = [path for path in sorted(ROOT.rglob("*.py")) if ">>> " in path.read_text("utf-8")]
FLAGS = doctest.NORMALIZE_WHITESPACE | doctest.ELLIPSIS


def members(cls):
    """The public methods and properties that dctsym defines."""
    own = {name: x for base in cls.__mro__[::-1] if "dctsym" in base.__module__ for name, x in vars(base).items()}
    kinds = property | cached_property
    return {n: x for n, x in own.items() if n[0] != "_" and (inspect.isroutine(x) or isinstance(x, kinds))}


@pytest.mark.parametrize("path", [path for paths in public.PAGES.values() for path in paths])
def test_a_public_name_has_a_docstring_with_an_example(path):
    """So has each method of Family and of the results. A property needs only the docstring."""
    found = public.resolve(path)
    missing = [] if ">>> " in (found.__doc__ or "") else [f"{path}: example"]
    has_methods = inspect.isclass(found) and path.count(".") == 1 and not issubclass(found, BaseException)
    for name, member in members(found).items() if has_methods else ():
        if not (text := inspect.getdoc(getattr(found, name))):
            missing.append(f"{path}.{name}: docstring")
        elif not isinstance(member, property | cached_property) and ">>> " not in text:
            missing.append(f"{path}.{name}: example")
    assert not missing, ", ".join(missing)


def test_the_reference_leaves_out_no_public_name():
    listed = {path for paths in public.PAGES.values() for path in paths}
    others = {name for name in dctsym.__all__ if f"dctsym.{name}" not in listed} - {"pv", "__version__"}
    assert not {name for name in others if f"`{name}`" not in dctsym.__doc__}, "constants belong in help(dctsym)"


@pytest.mark.filterwarnings("ignore:.*Numba")
@pytest.mark.parametrize("path", WITH_EXAMPLES, ids=lambda path: path.relative_to(ROOT).as_posix())
def test_the_examples_of_a_module(path, tmp_path, monkeypatch):
    if "kernels" in path.parts or "launching" in path.parts or path.name == "extended.py":
        pytest.importorskip("numba")
    monkeypatch.chdir(tmp_path)
    name = ".".join(("dctsym", *path.relative_to(ROOT).with_suffix("").parts)).removesuffix(".__init__")
    outcome = doctest.testmod(importlib.import_module(name), optionflags=FLAGS, extraglobs={"dctsym": dctsym})
    importlib.import_module("matplotlib.pyplot").close("all")
    assert not outcome.failed


@pytest.mark.parametrize("name", ["A00", "B0", "DB1", "C12", "D0", "C0i"])
def test_the_example_of_a_passarino_veltman_function(name):
    test = doctest.DocTestParser().get_doctest(getattr(pv, name).__doc__, {}, name, None, 0)
    assert doctest.DocTestRunner().run(test) == (0, 2)
