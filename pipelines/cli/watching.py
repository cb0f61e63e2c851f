"""`run --watch`: runs again, in the same process, whenever a file that the spec names is saved."""

import contextlib
import os
import time
from collections.abc import Callable, Collection, Mapping
from pathlib import Path
from typing import Any, NoReturn

from ..cache.fingerprints import Stamp, stamp
from ..data.paths import is_pattern, matches
from ..errors import InputError, own_fault
from .terminal import say, say_problems

# In milliseconds. Changes that send no signal, as on a network drive or in a new folder, are seen at the next look.
_QUIET, _LOOK_EVERY = 80, 1000


def watch(spec: Path, params: Mapping[str, Any], run: Callable[[], Collection[str]]) -> NoReturn:
    """`run` returns the files that it read or looked for, from the spec's folder. Ends only by Ctrl-C."""
    read: set[str] = set()
    while True:
        # Taken before the run, so that what is saved during it is not missed.
        named = _named(spec, params)
        before = _state(spec, named | read)
        try:
            read = set(run())
        except InputError as error:
            say_problems(error)
        except Exception as error:
            if os.environ.get("STATSPEC_DEBUG"):
                raise
            say(own_fault(error))
        say("Watching for changes. Ctrl-C stops.")
        _wait(spec, named | read, before)


def _named(spec: Path, params: Mapping[str, Any]) -> set[str]:
    """As far as the spec can be read."""
    from ..spec.loading import load_spec

    with contextlib.suppress(InputError):
        found, _ = load_spec(spec, params)
        return {*found.settings.report.template, *(path for each in found.sources.values() for path in each.paths)}
    return set()


def _state(spec: Path, paths: Collection[str]) -> dict[str, dict[Path, Stamp]]:
    """By path or pattern, the files that are there."""
    state: dict[str, dict[Path, Stamp]] = {}
    for written in {spec.name, *paths}:
        state[written] = {}
        for name in matches(written, spec.parent) if is_pattern(written, spec.parent) else [written]:
            with contextlib.suppress(OSError, ValueError, RuntimeError):
                path = spec.parent / Path(name.replace("\\", "/")).expanduser()
                state[written][path] = stamp(path)
    return state


def _wait(spec: Path, paths: Collection[str], before: Mapping[str, Mapping[Path, Stamp]]) -> None:
    import watchfiles

    known = {**(now := _state(spec, paths)), **{name: before[name] for name in now if name in before}}
    folders = {spec.parent, *(path.parent for files in now.values() for path in files)}
    # An editor saves by replacing a file, so it is the folders that are watched.
    signals = watchfiles.watch(
        *(folder for folder in folders if folder.is_dir()),
        watch_filter=None,
        step=_QUIET,
        rust_timeout=_LOOK_EVERY,
        yield_on_timeout=True,
        recursive=False,
    )
    with contextlib.closing(signals):
        while _state(spec, paths) == known:
            # If the system will not signal, as when a folder is removed, the looks go on without it.
            with contextlib.suppress(OSError, RuntimeError):
                if next(signals, None) is None:
                    time.sleep(_LOOK_EVERY / 1000)
