"""Hands each step the rows that its `data` names: a data set, a transform's rows or a result table."""

import threading
from collections.abc import Mapping
from dataclasses import replace

from ...stats.errors import AnalysisError
from ..data.dataset import Dataset
from ..results import StepResult
from ..spec.model import Spec
from ..steps.base.outcome import Outcome
from ..steps.base.step import Context


class Supply:
    def __init__(self, spec: Spec, datasets: Mapping[str, Dataset]) -> None:
        self.spec, self.datasets = spec, datasets
        self._rehearsed: dict[str, Outcome] = {}
        self._lock = threading.RLock()

    def data_for(self, name: str, results: Mapping[str, StepResult], option: str = "data") -> Dataset | None:
        reference = self.spec.steps[name].references().get(option)
        if reference is None:
            return None
        owner, _, table = reference.partition(".")
        if reference in self.datasets:
            return self.datasets[reference]
        if not table:
            return self.rehearsal(owner, results).rows
        if table not in (tables := results[owner].tables):
            raise AnalysisError(
                f"with its options and data, '{owner}' gave no table '{table}'. It gave {', '.join(tables)}."
            )
        return Dataset.of(reference, tables[table])

    def rehearsal(self, name: str, results: Mapping[str, StepResult]) -> Outcome:
        """The outcome of a step that is checked by running it. A transform's rows come from here, never the cache."""
        with self._lock:
            if name not in self._rehearsed:
                data, joined = self.data_for(name, results), self.data_for(name, results, "join")
                outcome = self.spec.steps[name].run(Context(0, False, map, data, joined=joined))
                outcome.rows = outcome.rows and replace(outcome.rows, name=name)
                self._rehearsed[name] = outcome
            return self._rehearsed[name]
