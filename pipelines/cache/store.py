"""A folder of checksummed entries. Each is JSON and raw bytes, never a pickle, and appears by an atomic rename."""

import contextlib
import hashlib
import json
import os
import re
import time
import uuid
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

DEFAULT_FOLDER = Path(".statspec-cache")
MAX_BYTES = 500_000_000
MAX_ENTRIES = 5_000
_OWN_FILE = re.compile(r"[0-9a-f]{64}(\.[0-9a-f]{32})?")


class Entry(NamedTuple):
    about: Any
    blobs: list[bytes]


class Store:
    """With no folder it holds nothing. Trouble with the disk is a miss or a lost entry, never an error."""

    def __init__(self, folder: Path | None) -> None:
        self.folder = folder and folder / "entries"

    def get(self, key: str) -> Entry | None:
        if self.folder is None:
            return None
        try:
            content = (self.folder / key).read_bytes()
        except OSError:
            return None
        if content[:64] != _checksum(key, memoryview(content)[64:]):
            return None
        with contextlib.suppress(OSError):
            os.utime(self.folder / key)
        position = content.index(b"\n") + 1
        about, sizes = json.loads(content[64:position])
        return Entry(about, [content[position : (position := position + size)] for size in sizes])

    def put(self, key: str, about: Any, blobs: Sequence[bytes] = ()) -> None:
        sizes = [len(blob) for blob in blobs]
        if self.folder is None or sum(sizes) > MAX_BYTES / 2:
            return
        body = [json.dumps([about, sizes]).encode(), b"\n", *blobs]
        draft = self.folder / f"{key}.{uuid.uuid4().hex}"
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            ignore = self.folder / ".gitignore"
            if not ignore.exists() or ignore.read_bytes() != b"*\n":
                ignore.write_bytes(b"*\n")
            with draft.open("wb") as stream:
                stream.writelines([_checksum(key, *body), *body])
            draft.replace(self.folder / key)
        except OSError:
            with contextlib.suppress(OSError):
                draft.unlink()

    def prune(self) -> None:
        """Drop the entries that were used longest ago, and drafts that a killed run left behind."""
        found = []
        with contextlib.suppress(OSError):
            for path in self.folder.iterdir() if self.folder else ():
                with contextlib.suppress(OSError):
                    if _OWN_FILE.fullmatch(path.name):
                        status = path.stat()
                        found.append((status.st_mtime, status.st_size, path))
        total = 0
        for count, (used, size, path) in enumerate(sorted(found, reverse=True), start=1):
            total += size
            if total > MAX_BYTES or count > MAX_ENTRIES or (path.suffix and used < time.time() - 3600):
                with contextlib.suppress(OSError):
                    path.unlink()


def _checksum(key: str, *body: bytes | memoryview) -> bytes:
    checksum = hashlib.sha256(key.encode())
    for part in body:
        checksum.update(part)
    return checksum.hexdigest().encode()
