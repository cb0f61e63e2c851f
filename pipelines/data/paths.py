"""From the paths and patterns in a spec to files. The cache asks too, so this needs no library."""

import glob
import posixpath
import re
from collections.abc import Sequence
from pathlib import Path, PurePosixPath, PureWindowsPath

from ..errors import InputError, suggestion

MAX_FILES = 100_000


def is_absolute(written: str) -> bool:
    return bool(PureWindowsPath(written).anchor) or written.startswith("~")


def shown(written: str) -> str:
    """The path for reports, which must not depend on the machine: an absolute one is cut to its file name."""
    path = PureWindowsPath(written)
    return path.name if is_absolute(written) else path.as_posix()


def files_at(paths: Sequence[str], folder: Path) -> dict[str, Path]:
    """Each file once, by the name that reports show, in sorted order."""
    written = []
    for each in paths:
        written += _some_matches(each, folder) if is_pattern(each, folder) else [each]
    if len(written) > MAX_FILES:
        raise InputError(f"{len(written):,} files are over the limit of {MAX_FILES:,}. Narrow the pattern.")
    found = {(path := _located(each, folder)).absolute(): (each, path) for each in written}.values()
    # Absolute paths keep the folders that tell them apart.
    shared = posixpath.commonprefix([path.as_posix() for each, path in found if is_absolute(each)]).rfind("/") + 1
    names = {path.as_posix()[shared:] if is_absolute(each) else shown(each): path for each, path in found}
    if len(names) < len(found):
        raise InputError("two of the files would be shown under one name. Give all the paths relative to the spec.")
    return dict(sorted(names.items()))


def _some_matches(pattern: str, folder: Path) -> list[str]:
    if found := matches(pattern, folder):
        return found
    nearby = matches(posixpath.join(posixpath.dirname(pattern.replace("\\", "/")), "*"), folder)
    hint = f"That folder has '{shown(nearby[0])}'." if nearby else "Paths are relative to the spec."
    raise InputError(f"no file matches '{pattern}'. {hint}")


def _located(written: str, folder: Path) -> Path:
    """The file, which must be an ordinary one."""
    try:
        for candidate in (written, written.replace("\\", "/")):
            if (path := folder / Path(candidate).expanduser()).is_file():
                return path
        if path.is_dir():
            raise InputError(f"'{written}' is not a file. For the files in it, write '{candidate.rstrip('/')}/*.csv'.")
        hint = "Paths are relative to the spec."
        if path.parent.is_dir() and not path.exists():
            close = suggestion(PurePosixPath(candidate).name, sorted(each.name for each in path.parent.iterdir()))
            hint = close if close.startswith("Did") else hint
        raise InputError(f"'{written}' is not a file." if path.exists() else f"no file '{written}'. {hint}")
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(f"cannot open '{written}': {error}.") from None


def is_pattern(written: str, folder: Path) -> bool:
    """A file of that literal name wins."""
    try:
        spellings = (folder / Path(each).expanduser() for each in (written, written.replace("\\", "/")))
        return bool(re.search(r"[*?]|\[.+\]", written)) and not any(path.is_file() for path in spellings)
    except (OSError, ValueError, RuntimeError):
        return False


def matches(pattern: str, folder: Path) -> list[str]:
    """Sorted, and written like the pattern. Hidden files and the lock files of open workbooks are not data."""
    whole = Path(pattern.replace("\\", "/")).expanduser().as_posix()
    found = map(Path, glob.glob(whole, root_dir=folder, recursive=True))  # noqa: PTH207 (Path.glob takes hidden files)
    return sorted({path.as_posix() for path in found if not path.name.startswith("~$") and (folder / path).is_file()})
