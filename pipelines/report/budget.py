"""What a user's templates and prose may spend. Work is counted, not timed, so a limit is the same on every machine."""

import re
from collections import OrderedDict
from collections.abc import Iterable, Iterator, Mapping, MappingView, Sequence
from typing import Any

from jinja2.exceptions import SecurityError

MAX_OPERATIONS = 10_000_000
MAX_VALUE = 20_000_000
# Both limits grow by this much for each cell of the results, so that a large report can be written out.
PER_CELL = 100
# An item of a list counts as this many characters.
ITEM = 8
_REMEMBERED = 64


class Budget:
    def __init__(self, cells: int = 0) -> None:
        self.most_operations, self.largest = MAX_OPERATIONS + PER_CELL * cells, MAX_VALUE + PER_CELL * cells
        self.spent = 0
        # The ids of quoted result rows, which outlive the budget's use and need no closer look.
        self.rows: set[int] = set()
        self._sizes: OrderedDict[int, tuple[Any, int]] = OrderedDict()

    def spend(self, operations: int) -> None:
        self.spent += operations
        if self.spent > self.most_operations:
            raise SecurityError(f"it takes more than the limit of {self.most_operations:,} operations")

    def admit(self, size: int) -> int:
        if size > self.largest:
            raise SecurityError(f"it makes a text or list longer than the limit of {self.largest:,} characters")
        return size

    def copy(self, length: int) -> None:
        """Copying is quick. Long values cost more, since all of them may be kept."""
        self.spend(self.admit(length) // (128 if length < 1_000_000 else 16))

    def size(self, value: Any) -> int:
        """About how many characters it would take to print. A list that holds another twice counts it twice."""
        if isinstance(value, str | bytes):
            return len(value)
        if isinstance(value, int):
            if value.bit_length() > 15_000:
                raise SecurityError("a number is longer than the limit of 15,000 bits")
            return value.bit_length() // 3
        if id(value) in self.rows:
            return 2 * ITEM * len(value)
        if not isinstance(value, list | tuple | dict | set | MappingView):
            return ITEM
        if id(value) in self._sizes:
            self._sizes.move_to_end(id(value))
            return self._sizes[id(value)][1]
        parts: Any = [*value, *value.values()] if isinstance(value, dict) else value
        self.spend(2 * len(parts))
        return self.remember(value, sum(ITEM + self.size(part) for part in parts))

    def remember(self, value: Any, size: int) -> int:
        """Templates cannot change a list, so one that grows item by item is not measured afresh each time."""
        if self.admit(size) > 1000 and not isinstance(value, str | bytes):
            self._sizes[id(value)] = value, size
            if len(self._sizes) > _REMEMBERED:
                self._sizes.popitem(last=False)
        return size

    def made(self, value: Any) -> Any:
        """Pay for a new value. One that is made item by item is paid for as it goes."""
        if isinstance(value, Iterator) and not hasattr(value, "index0"):
            return self._each(value)
        size = self.size(value)
        if isinstance(value, str | bytes):
            self.copy(size)
        return value

    def _each(self, items: Iterable[Any]) -> Iterator[Any]:
        total = 0
        for item in items:
            self.spend(2)
            total = self.admit(total + ITEM + self.size(item))
            yield item

    def foresee(self, name: str, subject: Any, arguments: Sequence[Any], named: Mapping[str, Any]) -> None:
        """Refuse a filter or method that would make a huge value in one go, before it does."""
        given = [*arguments, *named.values()]
        number = max((abs(each) for each in given if isinstance(each, int)), default=0)
        longest = max(map(self.size, given), default=0)
        text: Any = subject if isinstance(subject, str | bytes) else ""
        match name:
            case "center" | "ljust" | "rjust" | "zfill" | "to_bytes":
                self.admit(number)
            case "round" | "number" | "short" | "df" | "statistic" | "bounded" | "percent" | "together":
                self.spend(number**2 // 1000)
            case "batch" | "slice" if name == "slice" or len(given) > 1:
                self.admit(number * (ITEM + longest))
            case "indent":
                self.admit(len(str(subject).splitlines()) * max(number, longest))
            case "expandtabs" | "tojson":
                self.admit(self.size(subject) * max(number, longest))
            case "replace" if len(given) > 1:
                old, new = [*arguments, *(named[key] for key in ("old", "new") if key in named)][:2]
                found = text.count(old) if text and isinstance(old, type(text)) else str(subject).count(str(old))
                self.admit(found * self.size(new))
            case "join":
                self.admit(len(subject) * longest)
            case "translate" | "urlize":
                self.admit(len(text) * longest // (ITEM if name == "urlize" else 1))
            case "wordwrap":
                self.admit(len(text) * longest // max(number, 1))
                # The rest of a long word is copied for each line.
                self.spend(max(map(len, text.split()), default=0) ** 2 // 10_000)
            case "striptags":
                self.spend(str(subject).count("<") * self.size(subject) // 10_000)
            case "sum" if any(isinstance(each, list | tuple) for each in given):
                self.spend(len(subject) * self.size(subject) // 1000)
            case "%" | "format" | "format_map":
                self._foresee_format(str(subject), given)

    def _foresee_format(self, pattern: str, values: Sequence[Any]) -> None:
        self.spend(pattern.count("%") + 4 * pattern.count("{"))
        fields = re.findall(r"%(?:\([^()]*\))?([-+ #\d.*]*)|\{[^{}:]*(:[^}]*)?", pattern)
        layouts = " ".join(map("".join, fields))
        values = [part for value in values for part in (value.values() if isinstance(value, dict) else [value])]
        widest = max(map(self.size, values), default=0)
        if "*" in layouts or "{" in layouts:
            # The width is one of the values.
            widest = max([widest, *(abs(int(each)) for each in values if re.fullmatch(r"-?\d+", str(each)))])
        self.admit(sum(map(int, re.findall(r"\d{1,18}", layouts))) + len(fields) * widest)
