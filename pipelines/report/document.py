"""The report as one tree, whatever the format. `outline` builds it, and a writer shows each kind of node.

All text is plain, and the writer escapes it. Only `Prose` and a picture's SVG have a syntax of their own.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

from ..figure import Figure
from ..results import Status


class Node:
    """Users' templates pay for a node as for one short value, so none prints or compares what it holds."""

    @property
    def tag(self) -> str:
        """For templates, which cannot match on a class."""
        return type(self).__name__

    def __repr__(self) -> str:
        return f"<{self.tag}>"


@dataclass(frozen=True, eq=False, repr=False)
class Joint(Node):
    """Our own punctuation or digits, shown as they are. A writer may trim the spaces of other text."""

    text: str


@dataclass(frozen=True, eq=False, repr=False)
class Strong(Node):
    runs: Sequence["Run"]


@dataclass(frozen=True, eq=False, repr=False)
class Code(Node):
    text: str


@dataclass(frozen=True, eq=False, repr=False)
class Link(Node):
    """To a file beside the report. It shows the path."""

    path: str


@dataclass(frozen=True, eq=False, repr=False)
class Sentence(Node):
    """Our own words. A writer that can sets their statistics by `typography.phrases`. A `message` may quote a spec."""

    text: str
    message: bool = False


Run: TypeAlias = str | Joint | Strong | Code | Link | Sentence


@dataclass(frozen=True, eq=False, repr=False)
class Heading(Node):
    """Level 1 is the report's title, and a section's own heading is level 2."""

    text: str
    level: Literal[1, 3] = 3


@dataclass(frozen=True, eq=False, repr=False)
class Paragraph(Node):
    runs: Sequence[Run]


@dataclass(frozen=True, eq=False, repr=False)
class Finding(Node):
    """The leading sentence of one group or, if `overall`, of all a step's groups."""

    text: str
    overall: bool = False


@dataclass(frozen=True, eq=False, repr=False)
class Prose(Node):
    """What the user wrote, perhaps nothing, with its quotations filled in. `markdown.prose_tokens` parses it."""

    source: str


@dataclass(frozen=True, eq=False, repr=False)
class Note(Node):
    """Says what the report leaves out."""

    runs: Sequence[Run]


@dataclass(frozen=True, eq=False, repr=False)
class Alarm(Node):
    """Something failed. `place` is where this is said."""

    runs: Sequence[Run]
    place: Literal["header", "findings", "step"]


@dataclass(frozen=True, eq=False, repr=False)
class Warnings(Node):
    """A step's warnings. The `label` is for a format that has no other way to mark them."""

    label: str
    texts: Sequence[str]
    # A last entry, which says how many are not shown.
    more: str | None


@dataclass(frozen=True, eq=False, repr=False)
class Bullets(Node):
    kind: Literal["warnings", "references"]
    entries: Sequence[Sequence[Run]]


@dataclass(frozen=True, eq=False, repr=False)
class Definitions(Node):
    entries: Sequence[tuple[str, Sequence[Run]]]


@dataclass(frozen=True, eq=False, repr=False)
class Column(Node):
    heading: str
    numeric: bool
    # Whether the heading is a name of the user's, and so no symbol.
    theirs: bool = False


@dataclass(frozen=True, eq=False, repr=False)
class Table(Node):
    """One with a `label`, such as Table 3, shows that and its `title`, unless a fold does."""

    title: str
    columns: Sequence[Column]
    rows: Sequence[Sequence[str]]
    note: Note | None = None
    label: str = ""


@dataclass(frozen=True, eq=False, repr=False)
class Chart(Node):
    """A step's figure. `figure` is what the SVG was drawn from, with its labels spelt out."""

    path: str
    svg: bytes
    caption: str
    figure: Figure
    label: str
    # For those who cannot see it.
    description: str


@dataclass(frozen=True, eq=False, repr=False)
class Charts(Node):
    """Side by side."""

    charts: Sequence[Chart]


@dataclass(frozen=True, eq=False, repr=False)
class Diagram(Node):
    """A picture without a caption. The `description` is for those who cannot see it."""

    path: str
    svg: bytes
    description: str


@dataclass(frozen=True, eq=False, repr=False)
class Listing(Node):
    text: str
    language: str


@dataclass(frozen=True, eq=False, repr=False)
class Folded(Node):
    """Closed at first, where the format can do that."""

    title: str
    content: Table | Listing | Charts


@dataclass(frozen=True, eq=False, repr=False)
class Section(Node):
    title: str
    anchor: str
    body: Sequence["Block"]


@dataclass(frozen=True, eq=False, repr=False)
class StepSection(Section):
    """Its heading has the `number`, and may have the `kind` of analysis. `Findings` shows its `finding`."""

    number: int
    kind: str
    finding: str
    status: Status
    # For users' templates. The body has all that a writer shows.
    name: str
    error: str | None
    text: str
    warnings: Sequence[str]

    @property
    def slug(self) -> str:
        """The anchor that GitHub gives the heading."""
        return re.sub(r"[^\w\- ]", "", f"{self.number} {self.title}".strip().lower()).replace(" ", "-")


@dataclass(frozen=True, eq=False, repr=False)
class Findings(Node):
    """A numbered line for each step: a link to it, and its finding."""

    steps: Sequence[StepSection]


@dataclass(frozen=True, eq=False, repr=False)
class Contents(Node):
    title: str
    sections: Sequence[Section]


Block: TypeAlias = (
    (Section | Heading | Findings | Contents | Folded)
    | (Paragraph | Finding | Prose | Note | Alarm | Warnings)
    | (Bullets | Definitions | Table | Chart | Charts | Diagram | Listing)
)
# Each is a block of the page templates, which a user's template can replace.
Part: TypeAlias = Literal["header", "findings", "contents", "steps", "data", "methods", "provenance"]


@dataclass(frozen=True, eq=False, repr=False)
class Document(Node):
    """A writer shows the `parts` in their order. A part with nothing to say is empty."""

    title: str
    parts: Mapping[Part, Sequence[Block]]
    # For users' templates, which know the document as `report`.
    description: str
    status: Status
    provenance: Mapping[str, Any]

    @property
    def sections(self) -> list[StepSection]:
        return [block for block in self.parts["steps"] if isinstance(block, StepSection)]
