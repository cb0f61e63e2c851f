"""Display names for columns, and for the model terms that are built from them."""

import re
from collections.abc import Mapping

from ..errors import loosely
from ..numerals import raised
from ..spec.model import Label


class Labels:
    def __init__(self, labels: Mapping[str, str | Label]) -> None:
        self.exact = {column: each if isinstance(each, Label) else Label(name=each) for column, each in labels.items()}
        self.loose = {loosely(column): label for column, label in self.exact.items()}

    def _find(self, column: str) -> Label | None:
        return self.exact.get(column) or self.loose.get(loosely(column))

    def name(self, term: object) -> str:
        """Also for `a:b`, `a=level` and `a^2`, where a part has a label."""
        term = str(term)
        if not self.exact:
            return term
        if label := self._find(term):
            return label.name or term
        parts = [re.fullmatch(r"(?s)(.*?)(=.*|\^\d+)?", part) for part in term.split(":")]
        if not any(part and self._find(part[1]) for part in parts):
            return term
        return " × ".join(self.name(part[1]) + _suffix(part[2] or "") for part in parts if part)

    def unit(self, column: object) -> str:
        label = self._find(str(column))
        return (label and label.unit) or ""

    def full(self, column: object) -> str:
        unit = self.unit(column)
        return f"{self.name(column)} ({unit})" if unit else self.name(column)


def _suffix(text: str) -> str:
    return raised(text[1:]) if text.startswith("^") else text.replace("=", " = ", 1)
