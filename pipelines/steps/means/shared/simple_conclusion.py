"""What a row of `simple_effects` allows, read beside the pairs of its cell."""

from dataclasses import dataclass

from ....conclusions import Row, Tables
from ...base.step import Step
from ...effects.shared.size_conclusion import SizeConclusion, size_conclusion


@dataclass(frozen=True)
class SimpleConclusion(SizeConclusion):
    # Whether a pair of the cell is significant although its F test is not.
    only_in_pairs: bool = False


def conclude_simple_effect(step: Step, row: Row, tables: Tables) -> SimpleConclusion:
    found = size_conclusion(step.evidence(row, "unsigned", size="eta_squared"), row["eta_squared_median"])
    pairs = (pair for pair in tables["simple_pairs"] if pair["term"] == row["term"] and pair["at"] == row["at"])
    apart = any(pair["p_value"] is not None and pair["p_value"] < step.alpha for pair in pairs)
    return SimpleConclusion(**vars(found), only_in_pairs=apart and found.significant is False)
