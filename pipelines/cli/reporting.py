"""One `statspec run`: from the cache or computed, put in place, and told in the terminal."""

import contextlib
import time
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path

from ..cache.fingerprints import FileHashes
from ..cache.store import DEFAULT_FOLDER, Store
from ..cache.whole_runs import Run, recall, remember
from ..errors import InputError, counted
from ..outputs.publishing import check_folder, check_junit, publish
from .arguments import prepared
from .terminal import ProgressDisplay, say, summarise

_MAIN_FILES = ("report.html", "report.docx", "report.pdf", "report.md", "results.json")


@dataclass
class Request:
    spec: Path
    folder: Path
    formats: list[str] | None
    settings: list[str] | None
    only: list[str] | None
    jobs: int
    cache: Path | None
    junit: Path | None
    scheduler: str | None
    send_data: bool
    quiet: bool
    # Whether the report is still to be opened.
    opening: bool
    # Of each step that the last run computed.
    _seconds: dict[str, float] = field(default_factory=dict)

    def carry_out(self) -> Run:
        started, clock, self._seconds = datetime.now(UTC), time.perf_counter(), {}
        self._check_places()
        done = self._run(store := Store(self.cache))
        store.prune()
        steps = {
            step.name: {"cached": step.name not in self._seconds, "seconds": round(self._seconds.get(step.name, 0), 3)}
            for step in done.steps
        }
        seconds = round(time.perf_counter() - clock, 3)
        about = {"started": started.isoformat(timespec="seconds"), "seconds": seconds, "steps": steps}
        tests = None
        if self.junit:
            from ..report.junit import junit_xml

            tests = self.junit, junit_xml(done, self.spec.stem)
        self._tell(done, publish(self.folder, done.outputs, about, done.protected(self.spec.parent), tests))
        return done

    def _check_places(self) -> None:
        is_moved = self.cache != DEFAULT_FOLDER
        if self.cache and is_moved and self.cache.resolve().is_relative_to(self.folder.resolve()):
            raise InputError(f"--cache-dir {self.cache} is inside the report folder, which gets published. Move it.")
        if self.junit:
            check_junit(self.junit, self.folder)

    def _run(self, store: Store) -> Run:
        asked, hashes = [self.formats, self.settings, self.only], FileHashes()
        if not (self.scheduler or self.send_data) and (done := recall(store, self.spec, asked, hashes)):
            return done
        from ..analysis import chosen_formats, compute, needs_figures, render

        analysis = prepared(self.spec, self.settings, self.only, hashes)
        chosen = chosen_formats(analysis.spec, self.formats)
        # A page from the user's own template is known for ours only once it has been made again.
        kinds = ("docx", "pdf", *(() if analysis.spec.settings.report.template else ("html", "md")))
        check_folder(self.folder, [*(f"report.{kind}" for kind in kinds if kind in chosen), "results.json", "run.json"])
        with contextlib.closing(ProgressDisplay(self.quiet)) as display:
            figures, timed = needs_figures(chosen), self._seconds.__setitem__
            results = compute(
                analysis, store, figures, self.jobs, self.scheduler, display.update, timed, self.send_data
            )
        done = render(results, chosen, store)
        remember(store, self.spec, asked, done)
        return done

    def _tell(self, done: Run, warnings: list[str]) -> None:
        summarise(done, self.quiet)
        for warning in (*done.file_warnings, *warnings):
            say(warning, "warning")
        main, *others = (self.folder / name for name in _MAIN_FILES if name in done.outputs)
        if not self.quiet:
            cached = len(done.steps) - len(self._seconds)
            *first, last = [str(main), *(path.name for path in others if path.suffix in (".docx", ".pdf"))]
            written = f"{', '.join(first)} and {last}" if first else last
            say(f"Wrote {written}" + (f" ({counted(cached, 'step')} from the cache)" if cached else ""))
        if self.opening:
            self.opening = False
            _open(main)


def _open(path: Path) -> None:
    """Python's way to start a browser hands other kinds of file to the desktop's program for them."""
    import webbrowser

    if not webbrowser.open(path.absolute().as_uri()):
        say(f"found no program to open {path} with.", "warning")
