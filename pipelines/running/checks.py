"""Checks steps against their data before anything is analysed, so that all faults are reported at once."""

import math
import re
from collections.abc import Collection, Iterable, Iterator

from ...stats.errors import AnalysisError
from ..data.dataset import UnknownColumnError
from ..errors import NO_MEMORY, InputError, OptionError, StepFaults
from .supply import Supply


def check(supply: Supply, steps: Collection[str], earlier: Iterable[str], strict: bool = False) -> None:
    """Raise the `earlier` problems and those of these steps, in the order of the spec's lines.

    A step that cannot be calculated is a problem only if `strict`. Otherwise it fails when it runs.
    """
    spec = supply.spec
    found = (problem for name in spec.order if name in steps for problem in _problems(supply, name, strict))

    def line(problem: str) -> float:
        place = re.match(rf"{re.escape(spec.document.name)}:(\d+):", problem)
        return int(place[1]) if place else math.inf

    if problems := dict.fromkeys([*earlier, *found]):
        raise InputError(*sorted(problems, key=line))


def _problems(supply: Supply, name: str, strict: bool) -> Iterator[str]:
    step, location = supply.spec.steps[name], ("steps", name)
    try:
        dataset = supply.data_for(name, {})
        supply.data_for(name, {}, "join")
    except (LookupError, AnalysisError, InputError, StepFaults, MemoryError):
        return  # A result table, which does not exist yet; or data whose own fault is reported.
    faults: list[OptionError | InputError] = list(step.faults(dataset)) if dataset else []
    try:
        if step.rehearsed and not faults:
            supply.rehearsal(name, {})
    except StepFaults as found:
        faults += found.faults
    except InputError as error:
        faults.append(error)
    except (AnalysisError, UnknownColumnError, MemoryError) as error:
        if strict:
            yield supply.spec.document.problem(location, NO_MEMORY if isinstance(error, MemoryError) else str(error))
    for fault in faults:
        yield from supply.spec.problems_at(location, fault)
