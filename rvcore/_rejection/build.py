"""Chooses an envelope, finds its bound and, where it can, proves it."""

import math
from typing import Any

import numpy as np

from rvcore._base.errors import EnvelopeError, warn
from rvcore._base.types import Floats
from rvcore._formula.recorder.steps import OpaqueError
from rvcore._laws.law import Law
from rvcore._rejection.acceptance import ROUNDING, violation
from rvcore._rejection.loop import Findings, RejectionLoop
from rvcore._rejection.multivariate_supremum import MultivariateSearch
from rvcore._rejection.proof import (
    OUT_OF_REACH,
    HigherPeakError,
    prove_under,
    proved_steps,
)
from rvcore._rejection.simplex_supremum import SimplexSearch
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
# Steps aim at a rate of 0.99. Below this, a proof is kept only if it costs under the second
# figure, as a factor, which it does where there are too many peaks for any steps to follow.
_GOOD_STEP_RATE = 0.95
_PRICE_OF_PROVED_STEPS = 2
# Points across a cell in which a proof met a higher peak: enough to bracket it for a climb.
_PEAK_POINTS = 33


def _findings(peak: Peak, bound: float | None, log_total: float, headroom: float = 0) -> Findings:
    log_bound = peak.log_ratio + MARGIN + headroom if bound is None else math.log(bound)
    if peak.log_ratio > log_bound + ROUNDING:
        raise EnvelopeError(
            f"bound={bound} is too small: {violation(peak.x, np.exp(peak.log_ratio - log_bound))}"
        )
    return Findings(
        log_bound, peak.x, min(math.exp(min(log_total - log_bound, 1)), 1), given_bound=bound
    )


def unproved(certify: bool | None, reason: object) -> None:
    if certify:
        raise EnvelopeError(
            f"the bound cannot be proved, because of {reason}. Pass certify=None to go on without "
            "a proof."
        ) from None


def voice(doubt: str | None, certify: bool | None) -> bool | None:
    """Report a search that stopped unfinished. Returns `certify`, since no proof can follow one."""
    if doubt is None:
        return certify
    if certify:
        raise EnvelopeError(f"the bound cannot be proved: {doubt}")
    warn(doubt)
    return False


def _require_reach(fit: TargetFit, proposal: Law) -> None:
    """A proposal is drawn from 53 bits, so its tails end, however large the bound."""
    first, last = Law.extremes(proposal)
    pieces = fit.pieces
    masses = np.where((pieces["high"] < first) | (pieces["low"] > last), pieces["mass"], 0)
    if (share := masses.sum() / pieces["mass"].sum()) > OUT_OF_REACH:
        raise EnvelopeError(
            f"the proposal's draws lie in [{float(first)!r}, {float(last)!r}], and {share:.3g} of "
            f"the target's mass lies beyond, as at x = {float(pieces['low'][masses.argmax()])!r}. "
            "Use a proposal with more mass there, or none."
        )


def under_distribution(
    fit: TargetFit, proposal: Law, bound: float | None, certify: bool | None
) -> RejectionLoop:
    search, squeeze = RatioSearch(fit, proposal), None
    peak = search.run()
    _require_reach(fit, proposal)
    certify = voice(fit.doubt, certify)
    findings = _findings(peak, bound, fit.log_total)
    for attempts_left in reversed(range(0 if certify is False else _MOST_PEAKS)):
        try:
            squeeze = prove_under(fit, proposal, findings.log_bound)
        except HigherPeakError as higher:
            x = np.linspace(float(higher.args[0]), float(higher.args[1]), _PEAK_POINTS)
            peak = max(search.highest(x, search.score(x))._replace(headroom=peak.headroom), peak)
            findings = _findings(peak, bound, fit.log_total)
            if attempts_left:
                continue
            voice(fit.target.unsettled(peak.x), certify)
        except OpaqueError as obstacle:
            unproved(certify, obstacle)
        break
    if squeeze is None and peak.headroom:
        findings = _findings(peak, bound, fit.log_total, peak.headroom)
    envelope = UnderDistribution(proposal, findings.log_bound, squeeze)
    return RejectionLoop(fit.target, envelope, findings._replace(certified=squeeze is not None))


def search_under(target: Target, proposal: Any, points: Floats) -> MultivariateSearch:
    envelope = UnderMultivariate(proposal, len(target.low), 0.0)
    return (SimplexSearch if envelope.on_simplex else MultivariateSearch)(target, envelope, points)


def under_multivariate(
    target: Target, proposal: Any, points: Floats, bound: float | None, certify: bool | None
) -> RejectionLoop:
    unproved(certify, "a scipy proposal, which is a black box")
    search = search_under(target, proposal, points)
    peak = search.confirmed(search.run())
    findings = _findings(peak, bound, search.log_total(), peak.headroom)
    voice(search.doubt, certify)
    envelope = UnderMultivariate(proposal, len(target.low), findings.log_bound)
    return RejectionLoop(target, envelope, findings)


def under_steps(fit: TargetFit, certify: bool | None) -> RejectionLoop:
    proved = None
    if voice(fit.doubt, certify) is not False:
        try:
            proved = RejectionLoop(fit.target, *proved_steps(fit))
        except OpaqueError as obstacle:
            unproved(certify, obstacle)
    if proved and proved.findings.rate > _GOOD_STEP_RATE:
        return proved
    cells = refined_cells(fit, sampled_bounds(fit))
    sampled = RejectionLoop(fit.target, *step_envelope(fit, cells, proved=False))
    if proved:
        rate = proved.findings.rate
        if rate * _PRICE_OF_PROVED_STEPS > sampled.findings.rate:
            return proved
        unproved(certify, f"bounds so loose that the acceptance rate is {rate:.3g}")
    return sampled
