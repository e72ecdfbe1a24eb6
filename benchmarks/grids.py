"""`from_grid` against numpy by hand, and against lintsampler. Set-up is included."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from harness import DRAWS, Row, Size, traced
from lintsampler import LintSampler

import rvcore as rv


def choose_and_jitter(image: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    pixels = rng.choice(image.size, DRAWS, p=image.ravel() / image.sum())
    return np.column_stack(np.unravel_index(pixels, image.shape)) + rng.random((DRAWS, 2))


def from_image(image: np.ndarray) -> rv.Joint:
    return rv.from_grid([np.arange(n + 1) for n in image.shape], counts=image)


def rows() -> Iterator[Row | Size]:
    rng = np.random.default_rng(0)
    image = rng.exponential(size=(1024, 1024))
    yield Row(
        "1e6 points from a 1024 x 1024 image / numpy's choice, unravel and jitter",
        lambda: from_image(image).sample(DRAWS, rng=rng),
        partial(choose_and_jitter, image, rng),
        5,
    )

    x, count = np.linspace(-4, 4, 257), 200_000
    values = np.exp(-(x[:, None] ** 2 + x**2 - x[:, None] * x) / 2)
    yield Row(
        "2e5 points from 257 x 257 node values / lintsampler",
        lambda: rv.from_grid([x, x], values=values).sample(count, rng=rng),
        lambda: LintSampler((x, x), lambda _: values.ravel(), True, seed=rng).sample(count),
        5,
        count,
    )

    yield Size("peak bytes a cell", traced(partial(from_image, image))[1] * 1024 / image.size, 32)
    peak = traced(partial(rv.from_grid, [x, x], values=values))[1]
    yield Size("peak bytes a cell, from node values", peak * 1024 / 256**2, 32)
    large = rng.random((10_000, 10_000), np.float32)
    yield Row(
        "set-up for 1e8 cells / ten times 1e7",
        partial(from_image, large),
        lambda: [from_image(part).support() for part in np.split(large, 10)],
        1 / 1.3,
        large.size,
    )
