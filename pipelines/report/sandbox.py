"""Jinja's sandbox, in which every template runs: ours, the user's, and the prose in `text`."""

import hashlib
import re
import traceback
from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path
from types import CodeType
from typing import Any, ClassVar

import jinja2
from jinja2.bccache import Bucket
from jinja2.exceptions import SecurityError
from jinja2.sandbox import ImmutableSandboxedEnvironment

from .. import numerals
from ..data.formats.text.encoding import decode
from ..errors import InputError
from ..spec.options import spelt_out
from . import markdown

MAX_OUTPUT = 100_000_000
OUR_TEMPLATES = Path(__file__).parents[2] / "templates"

_FILTERS: dict[str, Callable[..., Any]] = {
    "number": numerals.number,
    "short": numerals.short,
    "df": numerals.degrees,
    "statistic": numerals.statistic,
    "bounded": numerals.bounded,
    "percent": numerals.percent,
    "level": numerals.level,
    "p": numerals.p_clause,
    "together": numerals.together,
    "written": spelt_out,
    "md": markdown.escape,
    "fenced": markdown.fenced,
}


class _Compiled(jinja2.BytecodeCache):
    """Our templates, compiled once for a process that writes many reports."""

    _code: ClassVar[dict[tuple[str, str, bool], CodeType | None]] = {}

    def load_bytecode(self, bucket: Bucket) -> None:
        bucket.code = self._code.get(self._key(bucket))

    def dump_bytecode(self, bucket: Bucket) -> None:
        self._code[self._key(bucket)] = bucket.code

    def _key(self, bucket: Bucket) -> tuple[str, str, bool]:
        return bucket.key, bucket.checksum, bucket.environment.autoescape is True


class Sandbox(ImmutableSandboxedEnvironment):
    """Templates get plain values only. Users' templates run in its metered form, which has limits."""

    intercepted_binops = frozenset({"**"})

    def __init__(self, **options: Any) -> None:
        super().__init__(
            undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True, optimized=False, **options
        )
        self.filters.update(_FILTERS)
        # Users' templates are metered as they are compiled, so they and what they extend are never shared.
        self.bytecode_cache = _Compiled() if type(self) is Sandbox else None
        self.globals["range"] = range
        # A report must be the same on every run.
        del self.globals["lipsum"], self.filters["random"]

    def call_binop(self, context: Any, operator: str, left: Any, right: Any) -> Any:
        return float(left) ** right if operator == "**" else super().call_binop(context, operator, left, right)


def our_template(template: str) -> str | None:
    """The name of its file, if it is one of ours."""
    ours = template.removeprefix("statspec/")
    for name in (ours, f"{ours}.jinja"):
        if re.fullmatch(r"(steps/\w+/)?\w[\w.]*\.(jinja|css)", name) and (OUR_TEMPLATES / name).is_file():
            return name
    return None


def is_template(text: str | None) -> bool:
    return text is not None and ("{{" in text or "{%" in text)


class SpecFolderLoader(jinja2.BaseLoader):
    """Our templates by name, then files in the spec's folder. A name that starts with ./ is always the user's."""

    def __init__(self, folder: Path | None) -> None:
        self.folder = folder and folder.resolve()
        # Each file's hash. One that is absent has None, since `ignore missing` lets that shape a report.
        self.read: dict[str, str | None] = {}

    def get_source(self, environment: jinja2.Environment, template: str) -> tuple[str, str, None]:
        if name := our_template(template):
            return (OUR_TEMPLATES / name).read_text("utf-8"), name, None
        path = self.folder and (self.folder / template.replace("\\", "/")).resolve()
        if not (path and self.folder and path.is_relative_to(self.folder) and path.is_file()):
            self.read[template.replace("\\", "/")] = None
            raise jinja2.TemplateNotFound(template, f"no template '{template}' in the spec's folder or below it")
        self.read[template.replace("\\", "/")] = hashlib.sha256(content := path.read_bytes()).hexdigest()
        source = decode(content, template).text
        if (
            template.startswith("./")
            and re.search(r"{%-?\s*block\s", source)
            and not re.search(r"{%-?\s*extends\s", source)
        ):
            source = f'{{% extends "report.{template_format(template)}.jinja" %}}{source}'
        return source, template.removeprefix("./"), None


def template_format(name: str) -> str:
    return "md" if ".md" in Path(name).suffixes else "html"


def rendered(template: jinja2.Template, values: Mapping[str, Any]) -> str:
    def limited() -> Iterator[str]:
        size = 0
        for piece in template.generate(values):
            if (size := size + len(piece)) > MAX_OUTPUT:
                raise SecurityError(f"it writes more than the limit of {MAX_OUTPUT:,} characters")
            yield piece

    return "".join(limited())


def template_error(error: Exception, files: Iterable[str]) -> InputError:
    """For an error in a user's template, naming the deepest of the user's `files` that it passed through."""
    names = {name.removeprefix("./") for name in files}
    frames = [frame for frame in traceback.extract_tb(error.__traceback__) if frame.filename in names]
    where = f"{frames[-1].filename}:{frames[-1].lineno}" if frames else "report.template"
    return InputError(f"{where}: {reason(error)}")


def reason(error: Exception) -> str:
    if isinstance(error, RecursionError):
        return "it nests or calls itself deeper than the limit, which is over 100 levels"
    return str(getattr(error, "message", None) or error)
