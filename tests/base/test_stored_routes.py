"""Stored pickles of samplers that were made from a user's function. routes.py writes them."""

import pickle
import sys

import numpy as np
import pytest
from routes import CALLING, CASES, FOLDER, FUNCTIONS, ROUTES, TABLES, TOL, drawable
from samplers import draws

PATHS = sorted(FOLDER.glob("*.pickle"))


def case_of(path):
    return tuple(path.stem.split("_", 1)[1].split("."))


def loaded(path):
    name, way = case_of(path)
    data = path.read_bytes()
    if way == "lambda" and name not in TABLES:
        pytest.importorskip("cloudpickle")
        if sys.implementation.cache_tag.encode() not in data:
            pytest.skip("byte code runs only on the Python that wrote it")
    return pickle.loads(data)


def each(paths):
    return pytest.mark.parametrize("path", paths, ids=lambda path: path.stem)


def test_every_route_is_stored():
    assert set(map(case_of, PATHS)) == set(CASES)


@each(PATHS)
def test_it_still_gives_its_draws(path):
    """These are pinned streams: the expected draws are our own, from when each file was written."""
    name, _ = case_of(path)
    made, expected = loaded(path)
    for copy_of_it in made, pickle.loads(pickle.dumps(made)):
        x = draws(drawable(copy_of_it))
        assert x.dtype == np.array(expected).dtype
        if name in TABLES or x.dtype.kind == "i":
            assert x.tolist() == expected
        else:
            # The last bit of numpy's exp and log depends on the platform. An array of laws stores
            # no fit, so it is fitted again and keeps its draws within its tolerance.
            assert x == pytest.approx(np.array(expected), rel=1e-13 if name in CALLING else TOL)


@each([path for path in PATHS if not case_of(path)[0].startswith("rejection")])
def test_it_answers_as_one_built_today(path):
    name, way = case_of(path)
    old, new = drawable(loaded(path)[0]), drawable(ROUTES[name](FUNCTIONS[way]))
    low, middle, high = (new.ppf(u) for u in (0.11, 0.41, 0.93))
    height = "pmf" if "pmf" in name else "pdf"
    for method in "cdf", "sf", height:
        assert getattr(old, method)(middle) == pytest.approx(getattr(new, method)(middle), rel=1e-3)
    assert old.truncate(low, high).cdf(middle) == pytest.approx(
        new.truncate(low, high).cdf(middle), rel=1e-3
    )


@pytest.mark.parametrize(
    ("name", "low", "median"),
    [
        ("pdf_bell", 30, 30.02307047),
        ("logpdf_heavy", 1e60, 1e60 * 2 ** (2 / 3)),
        ("cdf_with_sf_and_pdf", 500, 500 + np.log(2)),
        ("pmf_one_arg", 400, 400),
    ],
)
def test_an_importable_function_still_reaches_beyond_the_table(name, low, median):
    old, _ = loaded(FOLDER / f"format2_{name}.importable.pickle")
    assert old.truncate(low).median() == pytest.approx(median, rel=1e-5)
