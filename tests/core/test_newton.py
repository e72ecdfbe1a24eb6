import numpy as np
import pytest

from rvcore._core.reject import newton
from rvcore._rejection.fitted.climbing import _stencil


def changes(slopes, curvature, span):
    points = span * _stencil(len(slopes))
    return (points @ slopes - ((points @ curvature) * points).sum(axis=1) / 2)[None]


@pytest.mark.parametrize("d", [1, 2, 5, 20])
def test_a_step_reaches_the_top_of_a_quadratic_and_the_frame_whitens_it(d):
    rng = np.random.default_rng(d)
    root, slopes = rng.normal(size=(d, d)), rng.normal(size=d)
    curvature = root @ root.T + np.eye(d)
    (step,), (frame,), _ = newton(changes(slopes, curvature, 0.5), np.array([0.5]), d)
    np.testing.assert_allclose(step, np.linalg.solve(curvature, slopes), atol=1e-5)
    np.testing.assert_allclose(frame.T @ curvature @ frame, np.eye(d), atol=1e-5)


def test_a_step_leads_uphill_from_a_saddle():
    slopes = np.array([1.0, 1.0])
    (step,), _, _ = newton(changes(slopes, np.diag([1.0, -0.25]), 1), np.ones(1), 2)
    np.testing.assert_allclose(step, [1, 4])


def test_a_step_leads_away_from_an_edge():
    found = changes(np.zeros(2), np.eye(2), 1)
    found[0, [0, 4]] = -np.inf
    (step,), (frame,), (rescaling,) = newton(found, np.ones(1), 2)
    assert step[0] < 0 == step[1]
    assert np.isfinite(frame).all()
    assert rescaling == 4
