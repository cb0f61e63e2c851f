"""Matching the categories of the data to the ratios that `goodness_of_fit` expects."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from .....stats.arrays import Floats, floats
from ....data.column import find_level
from ....errors import listing
from .counting import labels
from .cross_table import CrossTables
from .stacked import StackOutcome


def matched_to_ratios(
    seen: CrossTables, expected: Mapping[str, float] | list[float] | None, keep_order: bool, outcome: StackOutcome
) -> tuple[CrossTables, Floats]:
    """The counts of the categories that have ratios, and their expected shares. All groups have the same categories."""
    levels = seen.levels[0][0].tolist()
    ratios = expected or [1.0] * len(levels)
    if isinstance(ratios, list):
        outcome.require(
            len(ratios) == len(levels),
            f"`expected` has {len(ratios)} ratios for {len(levels)} categories, {listing(levels)}. Name them.",
        )
        return seen, floats(ratios) / sum(ratios)
    place = {level: position for position, level in enumerate(levels)}
    named = {name if name in place else find_level(name, levels) or name: ratio for name, ratio in ratios.items()}
    outcome.require(len(named) == len(ratios), "`expected` names one category twice, in different spellings.")
    lacking = (seen.counts > 0) & np.array([level not in named for level in levels], dtype=bool)
    outcome.require(
        ~lacking.any(axis=1),
        lambda i: (
            f"the data have {listing(seen.levels[0][i, lacking[i]].tolist())}, which `expected` lacks. Give it "
            "a ratio, or filter it out."
        ),
    )
    order = [name for name in dict.fromkeys([*levels, *named] if keep_order else named) if name in named]
    shares = floats([named[name] for name in order])
    with_zeros = np.pad(seen.layers, [(0, 0), (0, 0), (0, 1)])
    layers = with_zeros[:, :, [place.get(name, -1) for name in order]]
    names = np.broadcast_to(labels(order), (len(layers), len(order)))
    return replace(seen, layers=layers, levels=[names]), shares / shares.sum()
