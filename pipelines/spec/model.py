"""The top level of a spec, and a spec once it has been validated."""

import graphlib
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from ..data.source import Source
from ..errors import InputError, OptionError, refuse_if
from ..steps.base.step import Step
from .options import Confidence, Distinct, Options, Proportion, Text, Whole
from .yaml_reader import Document, Location

MAX_STEPS = 1000


class Label(Options):
    """How a column is shown in the report."""

    name: Text | None = None
    """The display name."""
    unit: Text | None = None
    """Shown in brackets after the name."""


class FigureOptions(Options):
    """Each figure as a file of its own, for a journal."""

    formats: Distinct[Literal["png", "pdf"]] = Field(default=["png"], min_length=1)
    """The kinds of file."""
    width: Text = "160 mm"
    """With its unit: mm, cm or in."""
    dpi: Annotated[Whole, Field(ge=72, le=1200)] = 300
    """The dots per inch of a PNG file."""

    @model_validator(mode="after")
    def _printable(self) -> Self:
        message = f"should be from 60 to 300 mm, with its unit, as in `85 mm` or `3.5 in`, not '{self.width}'."
        refuse_if(not 60 <= round(25.4 * self.inches, 6) <= 300, "width", message)
        return self

    @property
    def inches(self) -> float:
        found = re.fullmatch(r"(\d+(?:\.\d+)?) ?(mm|cm|in)", self.width)
        return float(found[1]) / {"mm": 25.4, "cm": 2.54, "in": 1}[found[2]] if found else 0


class ReportOptions(Options):
    """What is written, and through which template."""

    formats: Distinct[Literal["html", "md", "csv", "json", "docx", "pdf"]] = Field(
        default=["html", "md", "csv", "json"]
    )
    """The outputs when `--format` is not given. `results.json` is always written."""
    template: Distinct[Text] = Field(default=[])
    """Templates in the spec's folder that extend ours: one for HTML, one (with `.md` in its name) for Markdown."""
    figures: FigureOptions | None = None
    """Also write each figure as a PNG or PDF file."""


class Settings(Options):
    """A statspec spec."""

    version: Literal[1] = 1
    """The version of the spec language."""
    title: Text | None = None
    """The report's title."""
    description: Text | None = None
    """Markdown shown under the title."""
    confidence: Confidence = 0.95
    """The level of every interval, unless a step sets its own."""
    alpha: Proportion = 0.05
    """The significance level, unless a step sets its own."""
    seed: Whole = 1
    """Each step's random numbers derive from this and the step's name."""
    params: dict[str, Any] = Field(default={})
    """Values for `${name}`, which `--set name=value` overrides."""
    labels: dict[str, Text | Label] = Field(default={})
    """Display names and units of columns."""
    data: dict[str, Any] = Field(default={})
    """Data sets by name."""
    steps: dict[str, Any] = Field(min_length=1, max_length=MAX_STEPS)
    """Steps by name, reported in this order."""
    report: ReportOptions = ReportOptions()
    """Formats and templates."""

    @field_validator("version", mode="before")
    @classmethod
    def _known_version(cls, version: Any) -> Any:
        if str(version) != "1":
            raise ValueError(f"this statspec reads version 1, not {version}. Upgrade statspec, or write `version: 1`.")
        return 1


@dataclass(frozen=True)
class Spec:
    """Typed steps whose references all resolve, without cycles."""

    document: Document
    folder: Path
    sha256: str
    settings: Settings
    sources: dict[str, Source]
    steps: dict[str, Step]

    @property
    def name(self) -> str:
        return Path(self.document.name).name

    @property
    def order(self) -> list[str]:
        """The steps, each after those that it needs."""
        return list(graphlib.TopologicalSorter({name: self.upstream(name) for name in self.steps}).static_order())

    def problems_at(self, location: Location, fault: InputError | OptionError) -> list[str]:
        """A fault in an option gets its file and line. One in a data file has them already."""
        if isinstance(fault, OptionError):
            return [self.document.problem((*location, *fault.location), str(fault))]
        return fault.problems

    def upstream(self, name: str) -> list[str]:
        """The steps whose results a step needs."""
        owners = (reference.partition(".")[0] for reference in self.steps[name].references().values())
        return [owner for owner in owners if owner in self.steps]
