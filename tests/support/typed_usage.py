"""A user's script, which the lint task gives to mypy. A needless ignore fails there."""

from collections import Counter
from typing import Any, assert_type

import numpy as np
from numpy.typing import NDArray

import rvcore as rv

Floats = NDArray[np.float64]


def right_uses() -> None:
    d = rv.from_pdf(lambda x: x * (1 - x), (0, 1))
    u: Floats = np.linspace(0.1, 0.9, 5, dtype=np.float64)
    out: NDArray[np.float32] = np.empty(3, np.float32)
    assert_type(d.sample(3, rng=1), NDArray[Any])
    assert_type(d.sample((3, 2), workers=2), NDArray[Any])
    assert_type(d.sample(out=out), NDArray[np.float32])
    assert_type(d.rvs(3, random_state=1), NDArray[Any])
    # One draw may be a float, an int, a label, or an array if the parameters are.
    assert_type(d.sample(), Any)
    for number in d.ppf(0.5), d.isf(0.5), d.cdf(1), d.sf(np.int64(1)), d.logcdf(1), d.logsf(0):
        assert_type(number, float)
    for array in d.ppf(u), d.isf([0.5]), d.cdf(u), d.sf(u), d.logcdf(u), d.logsf(u):
        assert_type(array, Floats)
    assert_type((d.pdf(0.5), d.logpdf(0.5)), tuple[float, float])
    assert_type((d.pdf(u), d.logpdf(u)), tuple[Floats, Floats])
    assert_type(d.interval(0.9), tuple[float, float])
    assert_type(d.interval(u), tuple[Floats, Floats])
    assert_type(d.accuracy.relative, float)
    assert_type((2 * d - 1).truncate(0, closed="left").symmetrize(), rv.Distribution)
    assert_type(d.sum_of(2), rv.Sampler)
    assert_type(rv.from_points([1, 2], [1, 2], interpolation="loglog"), rv.Distribution)
    assert_type(rv.from_weights(Counter("abb")).pmf("a"), float)
    assert_type(rv.poisson(3).logpmf([1, 2]), Floats)
    assert_type(rv.choice(["a", "b"], 3, p=[1, 2]), NDArray[Any])

    assert_type(rv.rejection(np.exp, support=(0, 1)).sample(3), NDArray[Any])
    assert_type(rv.from_grid([[0, 1]], counts=[1]).ppf([[0.5]]), Floats)
    urn = rv.Urn([1, 2])
    assert_type((urn.sample(), urn.ppf(0.5), urn[0]), tuple[int, int, float])
    assert_type(urn.sample(2, replace=False), NDArray[np.int64])
    assert_type(urn.ppf(u), NDArray[np.int64])
    assert_type(urn[:], Floats)


def wrong_uses(d: rv.Distribution, urn: rv.Urn) -> None:
    d.truncate(0, 1, closed="open")  # type: ignore[arg-type]
    rv.from_points([1, 2], [1, 2], interpolation="cubic")  # type: ignore[arg-type]
    d.sample(1e6)  # type: ignore[call-overload]
    d.sample(3, random_state=1)  # type: ignore[call-overload]
    d.sample(out=[0.0])  # type: ignore[call-overload]
    d.ppf(None)  # type: ignore[call-overload]
    len(d.cdf(0.5))  # type: ignore[arg-type]
    len(urn.sample())  # type: ignore[arg-type]
    d.sum_of(2).ppf(0.5)  # type: ignore[attr-defined]
    rv.exponential(2)  # type: ignore[call-arg]
    rv.normall()  # type: ignore[attr-defined]
