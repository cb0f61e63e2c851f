"""Runs steps in dependency order and keeps their states. It knows no step type by name."""

import graphlib
import hashlib
import os
import time
from collections.abc import Callable, Mapping
from concurrent.futures import FIRST_COMPLETED, Future, wait
from dataclasses import replace
from functools import partial

import numpy as np

from ...stats.errors import AnalysisError
from ..data.dataset import UnknownColumnError
from ..errors import NO_MEMORY, InputError, StepFaults, listing, own_fault
from ..results import StepResult
from ..steps.base.finishing import result_of
from ..steps.base.step import Context
from .executors import Executors
from .supply import Supply


def run_steps(
    supply: Supply,
    known: Mapping[str, StepResult],
    executors: Executors,
    figures: bool,
    computed: Callable[[str, StepResult, float], None],
) -> dict[str, StepResult]:
    """Every step's result, in the written order. Steps in `known` are not run; `computed` hears of the others."""
    spec, results = supply.spec, dict(known)
    graph = graphlib.TopologicalSorter({name: spec.upstream(name) for name in spec.steps})
    graph.prepare()
    running: dict[Future[StepResult], str] = {}

    def work(name: str) -> StepResult:
        started = time.perf_counter()
        result = _run_step(name, supply, results, executors, figures)
        computed(name, result, time.perf_counter() - started)
        return result

    while graph.is_active():
        for name in graph.get_ready():
            if name in known:
                graph.done(name)
            else:
                running[executors.steps.submit(work, name)] = name
        # With Polars loaded, Ctrl-C does not interrupt a wait, so the waits are short.
        for future in wait(running, 0.2, FIRST_COMPLETED).done:
            results[running[future]] = future.result()
            graph.done(running.pop(future))
    return {name: results[name] for name in spec.steps}


def step_seed(seed: int, name: str) -> int:
    """Adding, removing or moving other steps leaves a step's random numbers alone."""
    return int.from_bytes(hashlib.sha256(f"{seed}/{name}".encode()).digest()[:16])


def _run_step(
    name: str, supply: Supply, results: Mapping[str, StepResult], executors: Executors, figures: bool
) -> StepResult:
    step = supply.spec.steps[name]
    if lacking := [other for other in supply.spec.upstream(name) if results[other].status in ("failed", "skipped")]:
        return StepResult(step.type, "skipped", error=f"it needs {listing(lacking)}, which has no result.")
    try:
        data = supply.data_for(name, results)
        if data and (faults := [str(fault) for fault in step.faults(data)]):
            raise InputError(*faults)
        fit = results.get(step.references().get("fit", ""))
        seed = step_seed(supply.spec.settings.seed, name)
        spread, progress = partial(executors.spread, name), partial(executors.progress, name)
        context = Context(seed, figures, spread, data, fit, progress, share=executors.share)
        # Whatever is not finite becomes an explained null in the tables, so NumPy's own warnings add nothing.
        with np.errstate(all="ignore"):
            outcome = supply.rehearsal(name, results) if step.rehearsed else step.run(context)
            result = result_of(step, outcome, figures)
        return replace(result, warnings=[*(data.warnings if data else ()), *result.warnings])
    except (AnalysisError, InputError, StepFaults, UnknownColumnError) as error:
        return StepResult(step.type, "failed", error=str(error))
    except MemoryError:
        return StepResult(step.type, "failed", error=NO_MEMORY)
    except Exception as error:
        if os.environ.get("STATSPEC_DEBUG"):
            raise
        return StepResult(step.type, "failed", error=own_fault(error))
