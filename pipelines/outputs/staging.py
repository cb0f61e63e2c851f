"""Replaces and removes files in a folder, all of them or none.

The new files are written to a staging folder, which also gets a second name for each old one. Only then are they
renamed into place, with signals held off. If one rename fails, the earlier ones are undone. A journal lets the next
run undo them if this one is killed.
"""

import contextlib
import json
import os
import shutil
import signal
import sys
import tempfile
import threading
from collections.abc import Iterator, Mapping
from pathlib import Path

from ..errors import InputError
from .authorship import OWN_NAME
from .content import Content, pieces, sha256

_STAGING = ".statspec-staging-"
_JOURNAL = "journal"


def swap(folder: Path, changes: Mapping[str, Content | None], last: tuple[Path, bytes] | None = None) -> None:
    """Make the `changes` in their order; None removes a file. `last` is one more file, which may be anywhere."""
    at, staging, made = folder, None, list[Path]()
    try:
        with contextlib.ExitStack() as stack:
            staging = Path(tempfile.mkdtemp(prefix=_STAGING, dir=folder))
            for number, (name, content) in enumerate(changes.items()):
                if (at := folder / name).exists():
                    _second_name(at, staging / f"{number}.old")
                if content is not None:
                    _make_parents(at, made)
                    _write(staging / str(number), content)
            if last:
                _make_parents(at := last[0], made)
                beside = tempfile.TemporaryDirectory(
                    prefix=".statspec-file-", dir=at.parent, ignore_cleanup_errors=True
                )
                _write(draft := Path(stack.enter_context(beside), "draft"), last[1])
            at, journal = folder, {name: None if new is None else sha256(new) for name, new in changes.items()}
            _write(staging / _JOURNAL, json.dumps(journal).encode())
            stack.enter_context(_signals_held())
            for number, (name, content) in enumerate(changes.items()):
                at = folder / name
                at.unlink() if content is None else (staging / str(number)).replace(at)
            if last:
                draft.replace(at := last[0])
            _discard(staging)
    except BaseException as error:
        with _signals_held():
            undone = staging is None or _undo(staging)
            _remove_empty(made[::-1])
        if not isinstance(error, OSError):
            raise
        raise cannot_write(at, error, undone) from None
    _remove_empty(list({(folder / name).parent for name, new in changes.items() if new is None} - {folder}))


def cannot_write(path: Path, error: OSError, undone: bool = True) -> InputError:
    advice = " Close it if another program has it open, and check its folder's permissions."
    state = (
        "The previous report, if any, is unchanged."
        if undone
        else "Some files could not be put back, so the folder holds parts of two reports. Run again to mend it."
    )
    reason = f"{error.strerror or error}.{advice if isinstance(error, PermissionError) else ''}"
    return InputError(f"cannot write to {path}: {reason} {state}")


def unfinished_listings(folder: Path) -> Iterator[bytes]:
    """The `run.json` of each killed run, which is the last file that it staged."""
    for staging in folder.glob(f"{_STAGING}*"):
        with contextlib.suppress(OSError, ValueError):
            number = max(int(path.name) for path in staging.iterdir() if path.name.isdecimal())
            yield (staging / str(number)).read_bytes()


def recover(folder: Path) -> bool:
    """Put back the report that a killed run was replacing. False if that could not be done."""
    journals = list(folder.glob(f"{_STAGING}*/{_JOURNAL}"))
    return [journal for journal in journals if not _undo(journal.parent)] == []


def clear_leftovers(folder: Path) -> None:
    for staging in folder.glob(f"{_STAGING}*"):
        _discard(staging)


def _undo(staging: Path) -> bool:
    try:
        journal = dict(json.loads((staging / _JOURNAL).read_bytes()))
    except (FileNotFoundError, ValueError, TypeError):
        journal = {}  # The renames had not begun.
    undone = True
    for number, (name, sha) in reversed(list(enumerate(journal.items()))):
        path, old = staging.parent / name, staging / f"{number}.old"
        if (staging / str(number)).exists() or not OWN_NAME.search(name) or not _is_below(name):
            continue
        try:
            # A file that the user has changed since is left as it is.
            if (sha256(path.read_bytes()) if path.exists() else None) == sha:
                if old.exists():
                    old.replace(path)
                    (staging / str(number)).touch()
                else:
                    path.unlink(missing_ok=True)
        except OSError:
            undone = False
    if undone:
        _discard(staging)
    return undone


def _is_below(name: str) -> bool:
    return not Path(name).anchor and ".." not in Path(name).parts


def _discard(staging: Path) -> None:
    """The journal goes first, since it is of no use without the old files."""
    with contextlib.suppress(OSError):
        (staging / _JOURNAL).unlink()
    shutil.rmtree(staging, ignore_errors=True)


def _second_name(path: Path, name: Path) -> None:
    # Windows would not let go of a link to a file that is open.
    if sys.platform != "win32":
        with contextlib.suppress(OSError):
            os.link(path, name)
            return
    shutil.copy2(path, name)


def _make_parents(path: Path, made: list[Path]) -> None:
    made += [parent for parent in reversed(path.parents) if not parent.exists()]
    path.parent.mkdir(parents=True, exist_ok=True)


def _remove_empty(folders: list[Path]) -> None:
    for folder in folders:
        with contextlib.suppress(OSError):
            folder.rmdir()


def _write(path: Path, content: Content) -> None:
    with path.open("wb") as stream:
        stream.writelines(pieces(content))
        stream.flush()
        os.fsync(stream.fileno())


@contextlib.contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Two runs into one folder take turns, where the system allows it."""
    if sys.platform == "win32":
        yield
        return
    import fcntl

    handle = os.open(folder, os.O_RDONLY)
    try:
        with contextlib.suppress(OSError):
            fcntl.flock(handle, fcntl.LOCK_EX)
        yield
    finally:
        os.close(handle)


@contextlib.contextmanager
def _signals_held() -> Iterator[None]:
    held: list[int] = []
    numbers = (signal.SIGINT, signal.SIGTERM) if threading.current_thread() is threading.main_thread() else ()
    handlers = {number: signal.signal(number, lambda caught, frame: held.append(caught)) for number in numbers}
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        for caught in held[:1]:
            signal.raise_signal(caught)
