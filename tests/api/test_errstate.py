"""Every kind of sampler works with numpy set to raise on floating-point errors."""

import numpy as np
import pytest
from samplers import SAMPLERS

import rvcore as rv


@pytest.mark.parametrize("name", SAMPLERS)
def test_numpy_set_to_raise(name):
    with np.errstate(all="raise"):
        sampler = SAMPLERS[name]()
        x = sampler.sample((20, 2), rng=1)
        if x.dtype.kind != "f":
            return
        for tiny, scale in (sampler, 1), (sampler * 1e-44, 1e-44):
            single = tiny.sample(out=np.empty(x.shape, np.float32), rng=1)
            with np.errstate(all="ignore"):
                assert single == pytest.approx(x * scale, rel=1e-6, abs=3e-45)
        if isinstance(sampler, rv.Distribution):
            assert np.all(sampler.cdf(sampler.ppf(0.3)) > 0.299) and np.all(
                sampler.sf(1e300) < 1e-9
            )
            assert not np.any(sampler.std() < 0) and repr(sampler)
