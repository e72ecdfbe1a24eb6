"""Chooses the envelope in several dimensions with no proposal: boxes, or a fitted mixture."""

import numpy as np

from rvcore._base.errors import DensityError, EnvelopeError
from rvcore._base.types import Floats
from rvcore._formula.recorder.steps import OpaqueError
from rvcore._rejection.build import unproved, voice
from rvcore._rejection.fitted.fitting import SAME_MASS, under_mixture
from rvcore._rejection.loop import RejectionLoop
from rvcore._rejection.proof import ProvedBoxTree
from rvcore._rejection.sampled_box_tree import SampledBoxTree
from rvcore._rejection.target import Target

# Up to this dimension boxes come first, and a mixture is tried only if their rate is poor.
_FEW_DIMENSIONS, _POOR_RATE = 4, 0.1
# Beyond this, a box tree within its budget can halve each axis only about once.
_MOST_FOR_BOXES = 12
# Beyond this, the curvature of a mode alone takes thousands of values.
_MOST_DIMENSIONS = 64
# A proof is kept unless its acceptance rate is below the first of these, and is lower than the
# rate without one by the second, as a factor.
_WORTH_A_PROOF = 0.01
_PRICE_OF_A_PROOF = 20
# Points in the first call of f: a count that is never the dimension, so that the axes differ.
_FIRST_POINTS = 13


def without_proposal(target: Target, points: Floats, certify: bool | None) -> RejectionLoop:
    dimension = len(target.low)
    if dimension > _MOST_DIMENSIONS:
        raise ValueError(f"support has {dimension} axes; above {_MOST_DIMENSIONS}, give a proposal")
    finite = np.isfinite(target.high - target.low).all()
    if not finite or dimension > _MOST_FOR_BOXES:
        unproved(certify, f"over {_MOST_FOR_BOXES} axes" if finite else "an infinite support")
        return under_mixture(target, points)
    # The first call decides whether the function takes arrays.
    target.logs(np.linspace(target.low, target.high, _FIRST_POINTS))
    first = dimension > _FEW_DIMENSIONS and not certify
    mixture = _mixture_if_any(target, points) if first else None
    try:
        return _in_box(target, points, certify, mixture)
    except DensityError:
        # The boxes' probes can miss all the mass, or meet a NaN, where the mixture had no trouble.
        if mixture is None:
            raise
        return mixture


def _mixture_if_any(target: Target, points: Floats) -> RejectionLoop | None:
    try:
        return under_mixture(target, points)
    except (EnvelopeError, DensityError):
        # Boxes may still serve, and will name a fault in the density if they meet it.
        return None


def _better(boxes: RejectionLoop, mixture: RejectionLoop | None) -> RejectionLoop:
    if mixture is None or mixture.findings.log_mass < boxes.findings.log_mass + SAME_MASS:
        return boxes
    return mixture if mixture.findings.rate > boxes.findings.rate else boxes


def _in_box(
    target: Target, points: Floats, certify: bool | None, mixture: RejectionLoop | None
) -> RejectionLoop:
    """With a `mixture` to beat, a tree is given up as soon as it looks unable to."""
    proved = None
    if certify is not False:
        try:
            tree = ProvedBoxTree(target)
            if mixture is None or tree.may_reach(_WORTH_A_PROOF, mixture.findings.log_mass):
                proved = RejectionLoop(target, *tree.envelope())
            points = np.vstack([points, tree.leads()])
        except OpaqueError as obstacle:
            unproved(certify, obstacle)
    if proved and proved.findings.rate > (0 if certify else _WORTH_A_PROOF):
        return proved
    search = SampledBoxTree(target, points)
    if mixture and not search.may_reach(mixture.findings.rate, mixture.findings.log_mass):
        best = mixture
    else:
        best = sampled = RejectionLoop(target, *search.envelope())
        few = len(target.low) <= _FEW_DIMENSIONS
        if few and not (certify or search.doubt) and sampled.findings.rate < _POOR_RATE:
            mixture = _mixture_if_any(target, points)
        best = _better(sampled, mixture)
    if proved and (certify or proved.findings.rate * _PRICE_OF_A_PROOF > best.findings.rate):
        return proved
    if best is not mixture:
        voice(search.doubt, certify)
    return best
