"""Chooses an envelope, finds its bound and, where it can, proves it."""

import math
from typing import Any

import numpy as np

from .._errors import EnvelopeError
from .._laws.law import Law
from .._types import Floats
from .loop import ROUNDING, Findings, RejectionLoop, violation
from .partition import SampledPartition
from .steps import refined_cells, sampled_bounds, step_envelope
from .study import Study
from .supremum import Peak, RatioSearch
from .target import Target
from .under_distribution import UnderDistribution
from .under_multivariate import MultivariateSearch, UnderMultivariate

# How far a bound is set above the supremum that was found, as a log.
MARGIN = 7e-7


def _findings(peak: Peak, bound: float | None, log_total: float) -> Findings:
    log_bound = peak.log_ratio + MARGIN if bound is None else math.log(bound)
    if peak.log_ratio > log_bound + ROUNDING:
        raise EnvelopeError(f"bound={bound} is too small: {violation(peak.x, np.exp(peak.log_ratio - log_bound))}")
    return Findings(log_bound, peak.x, min(math.exp(min(log_total - log_bound, 1)), 1), given_bound=bound)


def _unproved(certify: bool | None, reason: object) -> None:
    if certify:
        raise EnvelopeError(f"the bound cannot be proved: {reason}. Pass certify=None to go on without.")


def under_distribution(study: Study, proposal: Law, bound: float | None, certify: bool | None) -> RejectionLoop:
    findings = _findings(RatioSearch(study, proposal).run(), bound, study.log_total)
    _unproved(certify, "no proof is available")
    return RejectionLoop(study.target, UnderDistribution(proposal, findings.log_bound), findings)


def under_multivariate(
    target: Target, proposal: Any, points: Floats, bound: float | None, certify: bool | None
) -> RejectionLoop:
    _unproved(certify, "a scipy proposal is a black box")
    (dimension,) = target.event
    search = MultivariateSearch(target, UnderMultivariate(proposal, dimension, 0.0), points)
    findings = _findings(search.run(), bound, search.log_total())
    return RejectionLoop(target, UnderMultivariate(proposal, dimension, findings.log_bound), findings)


def under_steps(study: Study, certify: bool | None) -> RejectionLoop:
    _unproved(certify, "no proof is available")
    return RejectionLoop(study.target, *step_envelope(study, refined_cells(study, sampled_bounds(study)), False))


def under_partition(target: Target, points: Floats, certify: bool | None) -> RejectionLoop:
    _unproved(certify, "no proof is available")
    return RejectionLoop(target, *SampledPartition(target, points).envelope())
