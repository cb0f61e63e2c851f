"""The `doubts` table: what the checks of the residuals found, for the sentences that must allow for it."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

from .....stats.models.residual_checks import misfit_matters, spread_matters
from ....conclusions import Row, Tables

DOUBTS_TABLE = {
    "doubts": "Each `fault` that the residuals show: a wrong `shape` along a `variable`, an `interaction` with a "
    "`partner` that the model lacks, or a changing `spread`."
}


class Doubt(NamedTuple):
    fault: Literal["shape", "interaction", "spread"]
    variable: str | None = None
    partner: str | None = None


@dataclass(frozen=True)
class Doubts:
    found: Sequence[Doubt]
    # The names of the tests whose departure is too small to count, however significant.
    slight: Collection[str]

    @classmethod
    def of(cls, tables: Tables) -> "Doubts":
        found = [Doubt(row["fault"], row["variable"], row["partner"]) for row in tables["doubts"]]
        return cls(found, [row["name"] for row in tables["tests"] if _is_slight(row)])

    @property
    def faults(self) -> list[str]:
        return [each.fault for each in self.found]

    def bends_along(self, variables: Collection[str]) -> bool:
        return any(each.fault == "shape" and each.variable in variables for each in self.found)

    def partners_of(self, variables: Collection[str]) -> list[str]:
        pairs = [(each.variable, each.partner) for each in self.found]
        return [other for pair in pairs for one, other in (pair, pair[::-1]) if other and one in variables]


def _is_slight(test: Row) -> bool:
    if (statistic := test["statistic"]) is None:
        return False
    if test["name"] in ("linearity", "lack_of_fit"):
        return not misfit_matters(statistic, test["df1"], test["df2"])
    return test["name"] == "glejser" and not spread_matters(statistic, test["df"])
