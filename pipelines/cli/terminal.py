"""Everything that the command line says. Users' text is never taken for markup or control codes."""

import os
import re
import sys
import threading
import time
from typing import Any

import typer

from ..cache.whole_runs import Run
from ..errors import InputError, shorten
from ..report.typography import plain_thousands

_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")
_COLOURS = {"ok": "green", "check_failed": "red", "failed": "red", "skipped": "yellow", "warning": "yellow"}
_WARNINGS_SHOWN, _PROBLEMS_SHOWN = 12, 200
# Work that is over within this many seconds shows no progress.
PATIENCE = 1.0


def printable(text: str) -> str:
    return _CONTROL.sub(lambda found: found[0].encode("unicode_escape").decode(), text)


def say(text: str, label: str = "") -> None:
    """One line, after a label that is coloured in a terminal."""
    if label:
        padded = f"{label.replace('_', ' '):<13}"
        label = padded if os.environ.get("NO_COLOR") else typer.style(padded, fg=_COLOURS.get(label))
    typer.echo(label + printable(text.replace("\n", "\\n")), file=sys.stderr)


def say_problems(error: InputError) -> None:
    for problem in error.problems[:_PROBLEMS_SHOWN]:
        say(problem)
    if len(error.problems) > 1:
        say(f"{len(error.problems):,} problems in all.")


def show(text: str, end: str = "\n") -> None:
    """On stdout. The stream is named, or typer would write UTF-8 to one that takes only ASCII."""
    typer.echo(text + end, file=sys.stdout, nl=False)


def summarise(run: Run, quiet: bool) -> None:
    """Each step's finding and warnings; when `quiet`, only what went wrong."""
    for warning in () if quiet else run.warnings:
        say(plain_thousands(warning), "warning")
    for step in run.steps:
        if step.status != "ok" or not quiet:
            say(": ".join(filter(None, [step.name, shorten(step.error or step.finding, 2000)])), step.status)
        warnings = [] if quiet else [warning for warning in step.warnings if warning not in run.warnings]
        for warning in warnings[:_WARNINGS_SHOWN]:
            say(f"{step.name}: {plain_thousands(shorten(warning, 600))}", "warning")
        if len(warnings) > _WARNINGS_SHOWN:
            say(f"{step.name}: {len(warnings) - _WARNINGS_SHOWN:,} more in results.json", "warning")


class ProgressDisplay:
    """Shows long work: as bars in a terminal, as a line for each tenth in a log."""

    def __init__(self, quiet: bool) -> None:
        self.quiet, self.started = quiet, time.monotonic()
        self.bars: Any = None
        self.shown: dict[str, int] = {}
        self.lock = threading.Lock()

    def update(self, name: str, done: int, total: int) -> None:
        if self.quiet or total < 2 or time.monotonic() - self.started < PATIENCE:
            return
        with self.lock:
            if sys.stderr.isatty():
                self._draw(name, done, total)
            elif self.shown.get(name, -1) < (tenth := 10 * done // total):
                self.shown[name] = tenth
                say(f"{name}: {100 * done // total}% ({done:,} of {total:,})", "running")

    def _draw(self, name: str, done: int, total: int) -> None:
        from rich import console, progress

        if self.bars is None:
            columns = progress.BarColumn(), progress.TaskProgressColumn(), progress.TimeRemainingColumn()
            title = progress.TextColumn("{task.description}", markup=False)
            self.bars = progress.Progress(title, *columns, console=console.Console(stderr=True), transient=True)
            self.bars.start()
        if name not in self.shown:
            self.shown[name] = self.bars.add_task(name, total=total)
        self.bars.update(self.shown[name], completed=done)

    def close(self) -> None:
        if self.bars is not None:
            self.bars.stop()
