"""The option `join` of a transform, and what it reports."""

from collections.abc import Mapping
from typing import Annotated, Literal

from pydantic import Field

from ....data.dataset import Dataset, UnknownColumnError
from ....data.joining import Joined, join, key_text, near_miss
from ....errors import OptionError, StepFaults, counted, listing
from ....spec.options import Distinct, Options, Text
from ...base.outcome import Outcome


class Join(Options):
    """Add the columns of other data to the rows that match."""

    data: Text
    on: Annotated[dict[str, Text], Field(min_length=1)] | Annotated[Distinct[Text], Field(min_length=1)]
    how: Literal["left", "inner"] = "left"
    multiply_rows: bool = False

    @property
    def keys(self) -> Mapping[str, str]:
        """Each column here, with its name in the other data."""
        return self.on if isinstance(self.on, dict) else {name: name for name in self.on}

    def apply(self, left: Dataset, right: Dataset, outcome: Outcome) -> Joined:
        self._check_keys(left, right)
        found = join(left, right, self.keys, self.how == "left", self.multiply_rows)
        unmatched = len(found.unmatched)
        outcome.add("join", {"matched": left.height - unmatched, "unmatched": unmatched, "unused": found.unused})
        for warning in right.warnings:
            outcome.warn(warning)
        if unmatched:
            outcome.warn(self._unmatched(left, right, found))
        if renamed := {old: new for old, new in found.added.items() if old != new}:
            outcome.warn(
                f"Both data sets have {listing(renamed)}. What came from '{right.name}' is under "
                f"{listing(renamed.values())}. If the rows should agree in it, add it to `on`."
            )
        return found

    def _check_keys(self, left: Dataset, right: Dataset) -> None:
        faults = []
        for data, names in ((left, self.keys.keys()), (right, self.keys.values())):
            for name in names:
                try:
                    data.resolve(name)
                except UnknownColumnError as error:
                    hint = " Where the names differ, write `on: {here: there}`." * isinstance(self.on, list)
                    faults.append(OptionError("join", f"{error}{hint}", "on"))
        if faults:
            raise StepFaults(faults)

    def _unmatched(self, left: Dataset, right: Dataset, found: Joined) -> str:
        rows = found.unmatched
        keys = list(dict.fromkeys(key_text(left, [*self.keys], row) for row in rows.head(10_000)))
        shown = "; ".join(keys[:5]) + "; and others" * (len(keys) > 5)
        fate = "kept, with its columns missing" if self.how == "left" else "left out"
        return (
            f"{counted(len(rows), 'row')} found no match in '{right.name}' and {'was' if len(rows) == 1 else 'were'} "
            f"{fate} ({shown}).{near_miss(left, right, self.keys, rows)}"
        )
