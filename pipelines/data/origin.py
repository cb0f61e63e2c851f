"""Which column of a data set a column was read as, so that advice can give the whole line to paste."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from ..spec.yaml_writer import Plain, to_yaml


@dataclass(frozen=True)
class Origin:
    """The options are the data set's present ones, which a pasted line replaces and so must repeat."""

    # Empty for a column that a step made.
    name: str = ""
    missing: Sequence[str] | Mapping[str, Sequence[str]] = ()
    types: Mapping[str, str] = field(default_factory=dict)
    levels: Mapping[str, Sequence[str]] = field(default_factory=dict)

    def missing_line(self, marker: str) -> str:
        if isinstance(self.missing, Mapping):
            return _line("missing", {**self.missing, self.name: [*self.missing.get(self.name, ()), marker]})
        return _line("missing", [*self.missing, marker])

    def types_line(self, kind: str) -> str:
        return _line("types", {**self.types, self.name: kind})

    def levels_line(self, levels: Sequence[str]) -> str:
        return _line("levels", {**self.levels, self.name: levels})


def _line(option: str, value: Plain) -> str:
    return f"`{option}: {to_yaml(value)}`"
