"""Results as users' prose and templates quote them."""

from collections.abc import Mapping
from typing import Any

import jinja2

from ..errors import InputError
from ..results import StepResult, overall_status
from ..spec.model import Spec
from .budget import Budget
from .metering import prose_sandbox
from .sandbox import is_template, reason, rendered


class QuotedStep:
    """A step's results for prose and users' templates: `.effects` or `.tables.effects` is a list of rows."""

    def __init__(self, result: StepResult, budget: Budget) -> None:
        self._result, self._budget = result, budget
        self.type, self.status, self.warnings = result.type, result.status, result.warnings
        self._rows: dict[str, list[dict[str, Any]]] = {}

    def __getitem__(self, table: str) -> Any:
        if table == "tables":
            return self
        if table not in self._rows:
            self._rows[table] = self._result.tables[table].to_dicts()
            self._budget.rows.update(map(id, self._rows[table]))
        return self._rows[table]

    def __str__(self) -> str:
        raise jinja2.UndefinedError(f"a whole step cannot be quoted; pick from its tables {list(self._result.tables)}")


class Quotations:
    """What may be quoted, and the one budget that all of a report's prose and templates pay from."""

    def __init__(
        self, spec: Spec, steps: Mapping[str, StepResult], params: Mapping[str, Any], unavailable: str
    ) -> None:
        self._spec, self._unavailable = spec, unavailable
        self._incomplete = overall_status(steps) == "failed" or len(steps) < len(spec.steps)
        # A step's sentences and headings count as a hundred cells.
        sizes = (100 + sum(frame.height * frame.width for frame in each.tables.values()) for each in steps.values())
        self.budget = Budget(sum(sizes))
        self.values = {"steps": {name: QuotedStep(each, self.budget) for name, each in steps.items()}, "params": params}

    def excuses(self, error: Exception) -> bool:
        """Whether a quotation may be of a step that failed or was not run, which is no fault of the text."""
        return self._incomplete and isinstance(error, jinja2.UndefinedError)

    def filled_in(self, text: str | None, location: tuple[str, ...]) -> str:
        if text is None or not is_template(text):
            return text or ""
        try:
            return rendered(prose_sandbox(self.budget).from_string(text), self.values)
        except MemoryError:
            raise
        except Exception as error:
            if self.excuses(error):
                return self._unavailable
            advice = "Quote a result as {{ steps.NAME.TABLE[0].COLUMN }}."
            advice = "Make it do less." if "the limit" in reason(error) else advice
            raise InputError(self._spec.document.problem(location, f"{reason(error)}. {advice}")) from None
