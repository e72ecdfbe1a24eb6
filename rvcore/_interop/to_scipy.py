"""A distribution as scipy.stats takes it."""

from typing import Any

from rvcore._laws.law import Law


class _ScipyAdapter:
    """A Distribution under the names that scipy.stats.make_distribution looks for."""

    __make_distribution_version__ = "1.16.0"
    parameters = ()

    def __init__(self, distribution: Any) -> None:
        d = self.distribution = distribution
        self.support = {"endpoints": d.support(), "inclusive": (True, True)}
        self.pdf, self.logpdf, self.cdf, self.ccdf = d.pdf, d.logpdf, d.cdf, d.sf
        self.icdf, self.iccdf = d.ppf, d.isf

    def sample(self, full_shape: tuple[int, ...], *, rng: Any) -> Any:
        return self.distribution.sample(full_shape, rng=rng)

    def moment(self, order: int, kind: str) -> Any:
        d = self.distribution
        if kind == "standardized":
            return None
        if order == (1 if kind == "raw" else 2):
            return d.mean() if kind == "raw" else d.var()
        centre = 0 if kind == "raw" else d.mean()
        return d.expect(lambda x: (x - centre) ** order)


def to_scipy(distribution: Any, law: Law) -> Any:
    import scipy.stats

    if law.atoms or law.shape:
        raise TypeError("to_scipy needs a continuous distribution with scalar parameters")
    if tuple(map(int, scipy.__version__.split(".")[:2])) < (1, 16):
        raise ImportError(
            f'to_scipy needs a newer scipy than {scipy.__version__}: pip install "scipy>=1.16"'
        )
    stats: Any = scipy.stats
    return stats.make_distribution(_ScipyAdapter(distribution))()
