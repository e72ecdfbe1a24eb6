"""What `help`, completion, the reference and a type checker show of the public names."""

import doctest
import inspect
import pydoc
import re
from pathlib import Path

import numpy as np
import pytest
import typed_usage
from samplers import SAMPLERS

import rvcore as rv

CLASSES = rv.Sampler, rv.Distribution, rv.Rejection, rv.Joint, rv.Urn
FAMILIES = [
    name
    for name in rv.__all__
    if getattr(getattr(rv, name), "__module__", "").startswith("rvcore._api.families")
]


def public(thing):
    return [name for name in dir(thing) if not name.startswith("_")]


def test_signatures_are_short_and_name_nothing_private():
    owners = rv, rv.plot, rv.dask, *CLASSES
    members = [getattr(owner, name) for owner in owners for name in public(owner)]
    for member in rv.Urn, *filter(inspect.isroutine, members):
        signature = inspect.signature(member)
        assert not re.search(r"rvcore\._", str(signature)), member
        assert all(len(str(part)) < 90 for part in signature.parameters.values()), member


def test_completion_offers_only_public_names():
    assert set(dir(rv)) == {*rv.__all__, "__version__", "dask", "plot"}
    assert dir(rv.plot) == rv.plot.__all__ and dir(rv.dask) == rv.dask.__all__
    things = [SAMPLERS[kind]() for kind in ("normal", "sum", "rejection", "grid_of_values", "urn")]
    for thing in *things, rv.family(np.power, support=(0, 1), ranges=[(2, 2.1)]):
        assert [name for name in dir(thing) if not name.endswith("__")] == public(type(thing))


@pytest.mark.parametrize("cls", CLASSES)
def test_help_shows_every_member_under_a_public_class(cls):
    for member in inspect.classify_class_attrs(cls):
        if not member.name.startswith("_"):
            assert member.defining_class in CLASSES and member.object.__doc__, member.name
            # Or else the built reference leaves it out.
            assert not callable(member.object) or member.object.__module__ == "rvcore"
    assert "_core" not in pydoc.render_doc(cls.sample)


def test_the_reference_lists_every_public_name():
    page = (Path(__file__).parents[2] / "docs/reference.md").read_text(encoding="utf-8")
    assert sorted(re.findall(r"::: rvcore\.(\S+)", page)) == public(rv)


def test_the_typed_script_runs():
    typed_usage.right_uses()


@pytest.mark.parametrize("name", FAMILIES)
def test_the_example_in_a_docstring_holds(name):
    text = getattr(rv, name).__doc__
    example = doctest.DocTestParser().get_doctest(text, {"rv": rv, "np": np}, name, None, 0)
    result = doctest.DocTestRunner().run(example)
    assert result.attempted and not result.failed and "numpy" in text and "scipy" in text
