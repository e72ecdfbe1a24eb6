"""Rejection against a well-blocked numpy loop and scipy's TransformedDensityRejection (TDR)."""

import math
from collections.abc import Iterator
from functools import partial
from types import SimpleNamespace

import numpy as np
from densities import FORMULAS, pinv
from harness import DRAWS, Row, Size, black_box, traced
from scipy.stats.sampling import TransformedDensityRejection

import rvcore as rv


def beta(x: np.ndarray) -> np.ndarray:
    return 20 * x * (1 - x) ** 3


def bell(x: np.ndarray) -> np.ndarray:
    return np.exp(-x * x / 2)


def numpy_loop(rng: np.random.Generator) -> np.ndarray:
    """In blocks that stay in cache."""
    out, done = np.empty(DRAWS), 0
    while done < DRAWS:
        x = rng.random(8192)
        kept = x.compress(rng.random(8192) * (135 / 64) < beta(x))[: DRAWS - done]
        out[done : done + len(kept)] = kept
        done += len(kept)
    return out


def rows() -> Iterator[Row | Size]:
    rng = np.random.default_rng(0)
    normal = SimpleNamespace(
        pdf=lambda x: math.exp(-x * x / 2), dpdf=lambda x: -x * math.exp(-x * x / 2)
    )
    tdr = partial(TransformedDensityRejection(normal, random_state=rng).rvs, DRAWS)
    for certify, label, target in (False, "unproved", 1.5), (True, "proved", 3):
        under_uniform = rv.rejection(beta, proposal=rv.uniform(), certify=certify)
        draw = partial(under_uniform.sample, DRAWS, rng=rng)
        yield Row(
            f"beta(2, 4) under a uniform, {label} / numpy loop",
            draw,
            partial(numpy_loop, rng),
            target,
        )
        under_steps = rv.rejection(bell, certify=certify)
        draw = partial(under_steps.sample, DRAWS, rng=rng)
        yield Row(f"normal with no proposal, {label} / TDR", draw, tdr, 3)
        for name, sampler in ("a uniform", under_uniform), ("steps", under_steps):
            yield Row(
                f"one draw under {name}, {label} / `normal(m, s)`",
                lambda sampler=sampler: sampler.sample(rng=rng),
                lambda: rng.normal(1.0, 2.0),
                1 / 3,
                1,
            )

    for name, pdf, proposal in (
        ("beta(2, 4) under a uniform", beta, rv.uniform()),
        ("normal under a Cauchy", bell, rv.cauchy()),
        ("normal with no proposal", bell, None),
    ):
        prove = partial(rv.rejection, pdf, proposal=proposal, certify=True)
        yield Row(f"{name}, proved set-up / PINV's on the normal", prove, pinv("normal"), 0.1, 1)
    for name, (formula, support, _) in FORMULAS.items():
        pdf = formula(np)
        scanned = partial(rv.from_pdf, pdf, support)
        opaque = partial(rv.from_pdf, black_box(pdf), support)
        yield Row(f"{name}, `from_pdf` as a formula / as a black box", scanned, opaque, 1 / 1.3, 1)

    loose = rv.rejection(beta, proposal=rv.uniform(), bound=100, certify=False)
    into = partial(loose.sample, rng=rng, out=np.empty(DRAWS))
    yield Size("heap used by 1e6 draws with c = 100, KB", traced(into)[1], 1024)
