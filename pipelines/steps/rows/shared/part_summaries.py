"""The tables of `summary_table`: each column in all the rows of each `by` group, and at each level of `group`."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .....stats.arrays import Bools, Floats, Ints, divide
from .....stats.effects import balance
from .....stats.equal_groups import Groups
from .....stats.factors import Factor, cross
from .....stats.means.description import describe
from ...base.ledger import Ledger

_SHOWN = ("mean", "sd", "median", "q1", "q3")


@dataclass(frozen=True)
class Parts:
    """Sets of rows, each with its `by` group and the name of its level. The whole of a group has no name."""

    rows: Groups
    owner: Ints
    names: NDArray[np.object_]

    @classmethod
    def whole(cls, groups: Groups) -> "Parts":
        return cls(groups, np.arange(groups.count), np.full(groups.count, None))

    @classmethod
    def by_level(cls, groups: Groups, factor: Factor) -> "Parts":
        of_rows, cells = cross([groups.of_rows, factor.codes])
        names = np.array(factor.levels, dtype=object)[cells[:, 1]]
        return cls(Groups(of_rows, len(cells), groups.length), cells[:, 0], names)

    def pairs(self, sound: Bools) -> Ints:
        """[2, pairs]: every two parts of a sound group."""
        found = [np.empty((2, 0), np.int64)]
        for stack in Groups(self.owner, len(sound), len(self.owner)).stacks():
            if len(own := stack.of(np.arange(len(self.owner)))[sound[stack.groups]]):
                found.append(np.stack([own[:, side].ravel() for side in np.triu_indices(stack.size, 1)]))
        return np.hstack(found)


class PartSummaries:
    """Adds the rows of the sound groups, a column at a time."""

    def __init__(self, whole: Parts, levels: Parts | None, ledger: Ledger) -> None:
        self._ledger = ledger
        # Each with what a warning says of it. The last are those that are compared.
        self._parts = [(whole, ""), *([(levels, " in a group")] if levels else [])]
        self._pairs = (levels or whole).pairs(ledger.sound)

    def add_number(self, name: str, values: Floats) -> None:
        present = ~np.isnan(values)
        for parts, where in self._parts:
            n, shown = np.zeros(len(parts.owner), np.int64), np.full((len(_SHOWN), len(parts.owner)), np.nan)
            for stack in (stack for stack in parts.rows.stacks(present) if stack.size):
                found = describe(stack.of(values), 0.95)
                n[stack.groups], shown[:, stack.groups] = stack.size, [getattr(found, key) for key in _SHOWN]
            self._add_summary(name, parts, n, dict(zip(_SHOWN, shown, strict=True)))
            self._ledger.undefined(f"'{name}' has fewer than two values{where}, so it has no SD.", parts.owner[n < 2])
        self._add_differences(name, balance.of_means(shown[0, self._pairs], shown[1, self._pairs]))

    def add_category(self, factor: Factor) -> None:
        present, levels = factor.codes >= 0, len(factor.levels)
        for parts, where in self._parts:
            cell = parts.rows.of_rows[present].astype(np.int64) * levels + factor.codes[present]
            counts = np.bincount(cell, minlength=len(parts.owner) * levels).reshape(len(parts.owner), levels)
            n = counts.sum(axis=1)
            shares = divide(counts, n[:, None])
            self._add_summary(factor.name, parts, n, {})
            if levels:
                rows = {"group": parts.names.repeat(levels), "level": np.tile(np.array(factor.levels, object), len(n))}
                rows |= {"n": counts.ravel(), "share": shares.ravel()}
                self._add("counts", factor.name, rows, parts.owner.repeat(levels))
            self._ledger.undefined(f"'{factor.name}' has no values{where}, so it has no shares.", parts.owner[n == 0])
        differences = balance.of_shares(*shares[self._pairs])
        self._add_differences(factor.name, np.where(n[self._pairs].all(axis=0), differences, np.nan))

    def _add_summary(self, name: str, parts: Parts, n: Ints, more: dict[str, Floats]) -> None:
        self._add("summary", name, {"group": parts.names, "n": n, "missing": parts.rows.sizes - n, **more}, parts.owner)

    def _add_differences(self, name: str, differences: Floats) -> None:
        parts = self._parts[-1][0]
        (first, second), owner = parts.names[self._pairs], parts.owner[self._pairs[0]]
        self._add("differences", name, {"first": first, "second": second, "estimate": differences}, owner)
        self._ledger.undefined(
            f"'{name}' has no standardized difference between some groups: one has too few values, or the "
            "groups have no value in common and no spread.",
            owner[~np.isfinite(differences)],
        )

    def _add(self, table: str, name: str, columns: dict[str, NDArray[Any]], owner: Ints) -> None:
        if (sound := self._ledger.sound[owner]).any():
            kept = {key: values[sound] for key, values in columns.items()}
            self._ledger.outcome.add(table, {"name": name, **kept}, owner[sound])
