"""The density or pmf of one of our own laws, as a function to fit a table to."""

from abc import abstractmethod
from typing import Any, Self

from rvcore._base.storage import Storable
from rvcore._base.types import UserFunction
from rvcore._formula.black_box import BlackBox
from rvcore._formula.function import Function
from rvcore._formula.recorder.symbol import Symbol
from rvcore._laws.law import Law, density_of


class LawDensity(BlackBox, tag="law_density"):
    """Its log. It is stored as the law, and there is nothing in it to scan for."""

    fields = ("law",)

    def __init__(self, law: Law) -> None:
        self.law = law
        super().__init__(self.describe(), self._logs(), obstacle="a density of our own")
        self.vectorised = True

    def _logs(self) -> UserFunction:
        if density := self.law.density:
            return density.logpdf
        assert self.law.atoms
        return self.law.atoms.logpmf

    def state(self) -> dict[str, Any]:
        return Storable.state(self)

    @classmethod
    def from_state(cls, state: dict[str, Any]) -> Self:
        return cls(state["law"])

    @property
    def lost(self) -> bool:
        return self.law.lost

    def describe(self) -> str:
        return f"truncated({self.law.describe()})"

    def at_symbol(self, x: Symbol) -> Any:
        return density_of(self.law).formula(x)


class Tabulable(Law):
    """A family with one mode that knows its moments, and is drawn from a table of its density."""

    @abstractmethod
    def unnormalised(self, x: Any) -> Any:
        """The log density or log pmf, up to a constant. Stored tables depend on that constant."""

    def poles(self) -> dict[float, float]:
        """For each end that may be a pole: the power of the distance that the mass follows."""
        return {}


class FamilyDensity(LawDensity, tag="family_density"):
    law: Tabulable

    def _logs(self) -> UserFunction:
        return self.law.unnormalised

    def describe(self) -> str:
        return self.law.describe()

    def at_symbol(self, x: Symbol) -> Any:
        return self.law.unnormalised(x)


def family_of(function: Function) -> Tabulable | None:
    return function.law if isinstance(function, FamilyDensity) else None
