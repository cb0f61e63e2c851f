"""Puts a run's files in place. A run replaces only what a run wrote, and leaves the old report whole or the new one."""

import contextlib
import itertools
import json
import os
from collections.abc import Collection, Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from ..errors import InputError, listing
from ..report.file_names import folded
from .authorship import OWN_NAME, EarlierRun
from .content import Content, Streamed, sha256
from .staging import cannot_write, clear_leftovers, locked, recover, swap, unfinished_listings

FORMATS = ("html", "md", "csv", "json", "docx", "pdf")


def publish(
    folder: Path,
    outputs: Mapping[str, Content],
    about: Mapping[str, Any],
    inputs: Iterable[Path],
    junit: tuple[Path, bytes] | None = None,
) -> list[str]:
    """Write `outputs`, and `run.json`, which holds `about`. The spec's `inputs` stay. Returns warnings."""

    def listed() -> Iterator[bytes]:
        hashes = {name: sha256(content) for name, content in outputs.items()}
        yield json.dumps({**about, "outputs": hashes}, indent=1).encode() + b"\n"

    # Figures and tables go first, so that a report never points to a file that is not there.
    files = dict(sorted(outputs.items(), key=lambda item: "/" not in item[0]))
    # It comes last, when the streamed files have their hashes.
    files["run.json"] = Streamed(listed)
    protected, whole = set(map(_place, inputs)), True
    if junit:
        check_junit(junit[0], folder, protected)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with locked(folder):
            whole = recover(folder)
            earlier = EarlierRun(folder, unfinished_listings(folder))
            unsure = _check(earlier, files, protected)
            spare = next(name for n in itertools.count(1) if not os.path.lexists(folder / (name := f"replaced-{n}")))
            copies = {f"{spare}/{name}": (folder / name).read_bytes() for name in unsure}
            swap(folder, {**copies, **dict.fromkeys(_stale(earlier, files, protected)), **files}, junit)
            clear_leftovers(folder)
    except OSError as error:
        raise cannot_write(Path(error.filename or folder), error, whole) from None
    kept = f"nothing shows whether {listing(unsure)} had been edited since a run wrote there, so a copy is in"
    return [f"{kept} {folder / spare}. Delete it if you do not need it."] if unsure else []


def check_folder(folder: Path, names: Iterable[str]) -> None:
    """Refuse what can be refused before the work is done."""
    if folder.is_file():
        raise InputError(f"{folder} is a file, and a report is a folder of files. Give --out a folder.")
    # Whatever keeps the folder from being read is reported when it is written.
    with contextlib.suppress(OSError), locked(folder):
        _check(EarlierRun(folder, unfinished_listings(folder)), dict.fromkeys(names), ())


def check_junit(path: Path, folder: Path, protected: Collection[Path] = ()) -> None:
    from ..report.junit import is_our_junit

    place, home = _place(path), _place(folder)
    inside = folded(place.relative_to(home).as_posix()) if place.is_relative_to(home) else ""
    try:
        taken = home.is_relative_to(place) or inside in ("tables", "figures") or OWN_NAME.fullmatch(inside)
        fault = "is where the report goes" if taken else _never_replaced(path, protected)
        if not fault and _has_content(path) and not is_our_junit(path):
            fault = "is not a JUnit file that statspec wrote"
    except OSError as error:
        raise cannot_write(path, error) from None
    if fault:
        raise InputError(f"--junit: {path} {fault}, so it was not replaced. Name another file, such as statspec.xml.")


def _check(earlier: EarlierRun, files: Mapping[str, Content | None], protected: Collection[Path]) -> list[str]:
    """Raise for each file that may not be replaced. Returns those of which a copy must be kept."""
    problems, unsure = [], []
    faults = {"edited": "has been changed since a run wrote it", "user": "was not written by statspec"}
    for name, new in files.items():
        path = earlier.folder / name
        if fault := _never_replaced(path, protected):
            problems.append(f"{path} {fault}, and would be replaced. Choose another --out.")
        elif _has_content(path):
            if (author := earlier.author(name, new)) in faults:
                way_out = "Move or delete it, or choose another --out."
                problems.append(f"{path} {faults[author]}, and would be replaced. {way_out}")
            elif author == "unsure":
                unsure.append(name)
    if problems:
        raise InputError(*problems)
    return unsure


def _never_replaced(path: Path, protected: Collection[Path]) -> str | None:
    if _place(path) in protected:
        return "is an input of the spec"
    if path.is_symlink():
        return "is a link"
    if path.exists() and not path.is_file():
        return "is a folder" if path.is_dir() else "is not an ordinary file"
    return None


def _stale(earlier: EarlierRun, files: Collection[str], protected: Collection[Path]) -> list[str]:
    """What the last run wrote and this one does not. A file that has been edited since is no longer ours."""
    folder, current = earlier.folder, {folded(name): earlier.folder / name for name in files}

    def is_current(name: str) -> bool:
        # On a file system that ignores case, a renamed step's old file is its new one.
        twin = current.get(folded(name))
        return twin is not None and twin.exists() and twin.samefile(folder / name)

    present = (name for name in earlier.names() if name not in files and _has_content(folder / name))
    return [
        name
        for name in present
        if not (is_current(name) or _never_replaced(folder / name, protected)) and earlier.author(name) == "run"
    ]


def _has_content(path: Path) -> bool:
    """An empty file, as `mktemp` makes, holds no one's work."""
    return path.is_file() and path.stat().st_size > 0


def _place(path: Path) -> Path:
    # Unlike Path.resolve, this does not raise at a loop of links.
    return Path(os.path.realpath(path))
