"""Chooses an envelope, finds its bound and, where it can, proves it."""

import math
from typing import Any

import numpy as np

from rvcore._base.errors import EnvelopeError
from rvcore._base.types import Floats
from rvcore._callables.intervals.symbolic import OpaqueError
from rvcore._laws.law import Law
from rvcore._rejection.acceptance import ROUNDING, violation
from rvcore._rejection.box_tree import SampledBoxTree
from rvcore._rejection.loop import Findings, RejectionLoop
from rvcore._rejection.multivariate_supremum import MultivariateSearch
from rvcore._rejection.proof import HigherPeakError, ProvedBoxTree, prove_under, proved_steps
from rvcore._rejection.steps import refined_cells, sampled_bounds, step_envelope
from rvcore._rejection.supremum import Peak, RatioSearch
from rvcore._rejection.target import Target
from rvcore._rejection.target_fit import TargetFit
from rvcore._rejection.under_distribution import UnderDistribution
from rvcore._rejection.under_multivariate import UnderMultivariate

# How far a bound is set above the supremum that was found, as a log: above the noise left in the
# search, with room for a proof to close, and still within 1e-6 of the truth.
MARGIN = 7e-7
# Each missed peak restarts the proof. So many of them suggest that there is no end.
_MOST_PEAKS = 8
# In several dimensions a proof is kept unless its acceptance rate is below the first of these, and
# is lower than the rate without one by the second, as a factor.
_WORTH_A_PROOF = 0.01
_PRICE_OF_A_PROOF = 20
# Points across a cell in which a proof met a higher peak: enough to bracket it for a climb.
_PEAK_POINTS = 33
# Points in the first call of f: a count that is never the dimension, so that the axes differ.
_FIRST_POINTS = 13


def _findings(peak: Peak, bound: float | None, log_total: float) -> Findings:
    log_bound = peak.log_ratio + MARGIN if bound is None else math.log(bound)
    if peak.log_ratio > log_bound + ROUNDING:
        raise EnvelopeError(
            f"bound={bound} is too small: {violation(peak.x, np.exp(peak.log_ratio - log_bound))}"
        )
    return Findings(
        log_bound, peak.x, min(math.exp(min(log_total - log_bound, 1)), 1), given_bound=bound
    )


def _unproved(certify: bool | None, reason: object) -> None:
    if certify:
        raise EnvelopeError(
            f"the bound cannot be proved, because of {reason}. Pass certify=None to go on without "
            "a proof."
        ) from None


def under_distribution(
    fit: TargetFit, proposal: Law, bound: float | None, certify: bool | None
) -> RejectionLoop:
    search, squeeze = RatioSearch(fit, proposal), None
    findings = _findings(search.run(), bound, fit.log_total)
    for attempts_left in reversed(range(0 if certify is False else _MOST_PEAKS)):
        try:
            squeeze = prove_under(fit, proposal, findings.log_bound)
        except HigherPeakError as higher:
            x = np.linspace(float(higher.args[0]), float(higher.args[1]), _PEAK_POINTS)
            peak = max(
                search.highest(x, search.score(x)),
                Peak(findings.log_bound - MARGIN, findings.argmax),
            )
            findings = _findings(peak, bound, fit.log_total)
            if attempts_left:
                continue
            _unproved(certify, "more and more peaks")
        except OpaqueError as obstacle:
            _unproved(certify, obstacle)
        break
    envelope = UnderDistribution(proposal, findings.log_bound, squeeze)
    return RejectionLoop(fit.target, envelope, findings._replace(certified=squeeze is not None))


def under_multivariate(
    target: Target, proposal: Any, points: Floats, bound: float | None, certify: bool | None
) -> RejectionLoop:
    _unproved(certify, "a scipy proposal, which is a black box")
    dimension = len(target.low)
    search = MultivariateSearch(target, UnderMultivariate(proposal, dimension, 0.0), points)
    findings = _findings(search.run(), bound, search.log_total())
    return RejectionLoop(
        target, UnderMultivariate(proposal, dimension, findings.log_bound), findings
    )


def under_steps(fit: TargetFit, certify: bool | None) -> RejectionLoop:
    if certify is not False:
        try:
            return RejectionLoop(fit.target, *proved_steps(fit))
        except OpaqueError as obstacle:
            _unproved(certify, obstacle)
    cells = refined_cells(fit, sampled_bounds(fit))
    return RejectionLoop(fit.target, *step_envelope(fit, cells, proved=False))


def under_boxes(target: Target, points: Floats, certify: bool | None) -> RejectionLoop:
    proved = None
    if certify is not False:
        try:
            # The first call decides whether the function takes arrays.
            target.logs(np.linspace(target.low, target.high, _FIRST_POINTS))
            proved = RejectionLoop(target, *ProvedBoxTree(target).envelope())
        except OpaqueError as obstacle:
            _unproved(certify, obstacle)
    if proved and proved.findings.rate > (0 if certify else _WORTH_A_PROOF):
        return proved
    sampled = RejectionLoop(target, *SampledBoxTree(target, points).envelope())
    if proved and (certify or proved.findings.rate * _PRICE_OF_A_PROOF > sampled.findings.rate):
        return proved
    return sampled
