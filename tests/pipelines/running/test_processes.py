"""Groups shared among processes give what one process gives."""

import importlib
import inspect
import os
import pickle
import threading
import time
from pathlib import Path

import pytest

from every_step import ON_DATA, frame, spec_for
from statspec.pipelines import run
from statspec.pipelines.results import results_json
from statspec.pipelines.running import executors
from statspec.pipelines.running.processes import SharedWork
from support import write


class Squares:
    """Here it waits until a helper has been at work, which leaves a file and then, if it is told to, dies."""

    def __init__(self, dies):
        self.home, self.dies = os.getpid(), dies

    def __call__(self, numbers):
        if os.getpid() != self.home:
            Path("helped").touch()
            if self.dies:
                os._exit(1)
        for _ in range(6000):
            if not Path("helped").exists():
                time.sleep(0.01)
        return [(number**2, os.getpid()) for number in numbers]


@pytest.mark.parametrize("dies", [False, True])
def test_answers_come_in_order_even_if_a_helper_is_lost(dies, folder, monkeypatch):
    monkeypatch.syspath_prepend(folder)
    write("squares.py", "import os, time\nfrom pathlib import Path\n" + inspect.getsource(Squares))
    answers = list(SharedWork(importlib.import_module("squares").Squares(dies), 20).answers(1, threading.Semaphore()))
    assert [square for square, _ in answers] == [number**2 for number in range(20)]
    assert Path("helped").exists() and len({process for _, process in answers}) == 2 - dies


class SlowToPack:
    """Counts the groups that are begun while it is being packed for a helper."""

    def __init__(self):
        self.begun, self.meanwhile = 0, None

    def __reduce__(self):
        before = self.begun
        time.sleep(0.2)
        self.meanwhile = self.begun - before
        raise pickle.PicklingError

    def __call__(self, numbers):
        self.begun += 1
        if self.meanwhile is None:
            time.sleep(0.01)
        return list(numbers)


def test_the_working_thread_stands_back_while_the_work_is_packed():
    work = SlowToPack()
    assert list(SharedWork(work, 3000).answers(1, threading.Semaphore())) == list(range(3000))
    assert work.meanwhile in (0, 1)


@pytest.mark.parametrize("kind", ON_DATA)
def test_every_step_gives_the_same_after_its_work_is_pickled(kind, folder, monkeypatch):
    def elsewhere(work, count):
        return iter(pickle.loads(pickle.dumps(pickle.loads(pickle.dumps(work))(range(count)))))

    write("d.csv", frame().write_csv())
    spec = {"data": {"d": "d.csv"}, "steps": spec_for(kind, by=["site"])}
    here = run(spec)
    monkeypatch.setattr(executors, "one_by_one", elsewhere)
    there = run(spec)
    assert results_json(there.steps, {}) == results_json(here.steps, {})
    assert repr(there.steps["it"]._details) == repr(here.steps["it"]._details)
