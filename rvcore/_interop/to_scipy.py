"""A distribution as scipy.stats takes it."""

from typing import Any

import numpy as np

from rvcore._laws.law import Law


class _ScipyAdapter:
    """A Distribution under the names that scipy.stats.make_distribution looks for."""

    __make_distribution_version__ = "1.16.0"
    parameters = ()

    def __init__(self, distribution: Any) -> None:
        d = self.distribution = distribution
        self.support = {"endpoints": d.support(), "inclusive": (True, True)}
        self.pdf, self.logpdf, self.cdf, self.ccdf = d.pdf, d.logpdf, d.cdf, d.sf
        self.logcdf, self.logccdf, self.icdf, self.iccdf = d.logcdf, d.logsf, d.ppf, d.isf

    def sample(self, full_shape: tuple[int, ...], *, rng: Any) -> Any:
        return self.distribution.sample(full_shape, rng=rng)

    def moment(self, order: int, kind: str) -> Any:
        return None if kind == "standardized" else _moment(self.distribution, order, kind == "raw")


def _moment(d: Any, order: int, raw: bool) -> Any:
    if order == (1 if raw else 2):
        return d.mean() if raw else d.var()
    centre = 0 if raw else d.mean()
    return d.expect(lambda x: (x - centre) ** order)


def _on_integers(stats: Any, d: Any) -> Any:
    """make_distribution gives a discrete law only for an `rv_discrete`."""

    class AdaptedCounts(stats.rv_discrete):  # type: ignore[misc]
        _pmf, _logpmf, _ppf, _isf = map(staticmethod, (d.pmf, d.logpmf, d.ppf, d.isf))
        _cdf, _logcdf, _sf, _logsf = map(staticmethod, (d.cdf, d.logcdf, d.sf, d.logsf))

        def _shape_info(self) -> list[Any]:
            return []

        def _rvs(self, size: Any, random_state: Any) -> Any:
            return d.sample(size, rng=random_state)

        def _entropy(self) -> Any:
            return -d.expect(d.logpmf)

        def _munp(self, order: int) -> Any:
            return _moment(d, order, raw=True)

    low, high = map(float, d.support())
    counts = AdaptedCounts(a=low, b=high, name="rvcore", shapes="")

    class Integers(stats.make_distribution(counts)):  # type: ignore[misc]
        # scipy would derive these from the raw moments, which cancel when the mean is large.
        def _moment_central_formula(self, order: int) -> Any:
            return np.asarray(_moment(d, int(order), raw=False))

    return Integers()


def to_scipy(distribution: Any, law: Law) -> Any:
    import scipy.stats

    if law.shape:
        raise TypeError(f"to_scipy needs one law, not an array of shape {law.shape}: use take")
    if law.atoms and not law.integer:
        raise TypeError(
            "to_scipy needs a distribution that is continuous or draws integers, but "
            f"{law.describe()} has atoms and draws floats"
        )
    if tuple(map(int, scipy.__version__.split(".")[:2])) < (1, 16):
        raise ImportError(
            f'to_scipy needs a newer scipy than {scipy.__version__}: pip install "scipy>=1.16"'
        )
    stats: Any = scipy.stats
    if law.integer:
        return _on_integers(stats, distribution)
    return stats.make_distribution(_ScipyAdapter(distribution))()
