"""IDs that restart in each arm look just like a crossover design. Only the columns' names tell them apart."""

import re

_INDIVIDUAL = re.compile(r"(?i)(subj(ect)?|participant|patient|person|animal|mouse|rat|)[\W_]*(id|no|number|)")
_BETWEEN_INDIVIDUALS = re.compile(r"(?i)(.*[\W_])?(arm|sex|gender|cohort|genotype|strain|species|group)")


def cannot_vary_within(factor: str, subject: str) -> bool:
    """By their names: like `sex` within a `patient`."""
    return bool(_INDIVIDUAL.fullmatch(subject) and _BETWEEN_INDIVIDUALS.fullmatch(factor))
