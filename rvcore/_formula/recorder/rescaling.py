"""Tells a function that rescales itself, as exp(ll - ll.max()) does, from scalar code that sums.

A reduction over the points is recorded as an unknown constant. That is its meaning only if it
rescales the very value that was reduced, and does no more to the result than scale it.
"""

import heapq

from rvcore._formula.recorder.recording import Recording
from rvcore._formula.recorder.steps import NAMES

# A step, and whether it is its log that counts.
Term = tuple[int, bool]


class Rescaling:
    def __init__(self, recording: Recording, output: int) -> None:
        self.steps, self.totals, self.output = recording.steps, recording.totals, output
        self.rows: list[list[int]] = self.steps.rows()[: output + 1].tolist()
        # The steps that depend on the point, and those that depend on a total.
        self.varying, self.scaled = set(range(self.steps.coordinates)), set(self.totals)
        for step, row in enumerate(self.rows):
            operands = self.steps.operands(row)
            for dependent in self.varying, self.scaled:
                if not dependent.isdisjoint(operands):
                    dependent.add(step)

    @property
    def matters(self) -> bool:
        return self.output in self.scaled

    def divides_out(self) -> bool:
        """Whether some step would not depend on x, if each total were of one point alone."""
        return any(
            self.varying.isdisjoint(step for step, _ in self._terms((candidate, log), True))
            for candidate in self.scaled & self.varying
            for log in (False, True)
        )

    def only_scales(self, is_log: bool) -> bool:
        terms = self._terms((self.output, not is_log), False)
        return not any(step in self.scaled and step in self.varying for step, _ in terms)

    def neutralise(self) -> None:
        """Each total is 1 so far. One that is added or subtracted becomes 0."""
        for step in self.scaled & self.varying:
            code, *operands = self.rows[step]
            if NAMES[code] in ("add", "subtract"):
                for total in self.totals.keys() & operands[:2]:
                    self.steps.constants[self.rows[total][1]] = 0.0

    def _terms(self, whole: Term, through_totals: bool) -> list[Term]:
        """The terms that are left when it is written as a sum, and like terms are collected."""
        weights, waiting, left = {whole: 1.0}, [(-whole[0], whole[1])], []
        while waiting:
            negated, log = heapq.heappop(waiting)
            if not (weight := weights.pop((step := -negated, log))):
                continue
            source = self.totals.get(step) if through_totals else None
            parts = self._parts(step, log) if source is None else [(source, log, 1.0)]
            if parts is None:
                left.append((step, log))
            for part, part_log, share in parts or ():
                if (part, part_log) not in weights:
                    heapq.heappush(waiting, (-part, part_log))
                weights[part, part_log] = weights.get((part, part_log), 0.0) + weight * share
        return left

    def _parts(self, step: int, log: bool) -> list[tuple[int, bool, float]] | None:
        (code, a, b, c), literal = self.rows[step], self.steps.literals.get
        name, zero = NAMES[code], 0.0 if log else -float("inf")
        if name in (("multiply", "divide") if log else ("add", "subtract")):
            return [(a, log, 1), (b, log, 1 if name in ("multiply", "add") else -1)]
        if name == ("exp" if log else "log"):
            return [(a, not log, 1)]
        if name == "negate":
            return [(a, log, 1 if log else -1)]
        if name == "where" and step in self.scaled and a not in self.scaled:
            kept = b if literal(c) == zero else c if literal(b) == zero else None
            return None if kept is None else [(kept, log, 1), (a, log, 1)]
        if log and name in ("sqrt", "power") and (power := 0.5 if name == "sqrt" else literal(b)):
            return [(a, log, power)]
        if not log and name in ("multiply", "divide") and (factor := literal(b)):
            return [(a, log, factor if name == "multiply" else 1 / factor)]
        if not log and name == "multiply" and (factor := literal(a)):
            return [(b, log, factor)]
        return None
