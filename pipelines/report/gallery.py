"""A report's pictures: each drawn or taken from the cache, and given a path."""

from collections import Counter
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from ..cache.fingerprints import code_digest, digest
from ..cache.store import Store
from ..figure import Figure
from ..results import StepResult
from ..spec.model import Spec
from .file_names import file_name
from .fonts import FontChoice
from .markdown import one_line
from .plotting_library import load_matplotlib
from .sandbox import Sandbox, SpecFolderLoader
from .seals import BLANK, sealed, sealed_pdf, sealed_png
from .step_graph import graph_layout
from .wording import Wording

# Figures past this many bytes are left out, so that a report can be mailed.
FIGURE_BUDGET = 2_000_000


@dataclass(frozen=True)
class Drawn:
    """`figure` has its labels spelt out."""

    path: str
    svg: bytes
    figure: Figure


class Print(NamedTuple):
    kind: str
    inches: float
    dpi: int


class Gallery:
    def __init__(self, store: Store) -> None:
        self._store = store
        self.files: dict[str, bytes] = {}

    def figures(self, name: str, result: StepResult, wording: Wording, steps: Collection[str]) -> list[Drawn]:
        """As many of a step's figures as there is room for."""
        drawn, seen = [], Counter[str]()
        for figure in result._details.figures:
            if sum(map(len, self.files.values())) > FIGURE_BUDGET:
                break
            seen[figure.name] += 1
            ending = f"{figure.name}{f'-{seen[figure.name]}' * (seen[figure.name] > 1)}.svg"
            path = "figures/" + file_name(name, ending, steps)
            shown = _relabelled(figure.model_dump(exclude={"group"}), wording)
            self.files[path] = self._svg(shown)
            drawn.append(Drawn(path, self.files[path], Figure.model_validate({**shown, "group": figure.group})))
        return drawn

    def graph(self, spec: Spec, steps: Mapping[str, StepResult]) -> tuple[str, bytes] | None:
        """The path and the SVG of the picture of which step needs which, unless there are too many to draw."""
        references = {name: spec.steps[name].references().values() for name in steps}
        needs = {name: [reference.partition(".")[0] for reference in each] for name, each in references.items()}
        layout = graph_layout(needs, {name: each.status for name, each in steps.items()})
        if layout is None:
            return None
        template = Sandbox(loader=SpecFolderLoader(None), autoescape=True).get_template("step_graph.svg.jinja")
        self.files[path := "figures/step-graph.svg"] = sealed(f"{template.render(layout)}\n".encode() + BLANK)
        return path, self.files[path]

    def printed(self, figure: Figure, form: Print, fonts: FontChoice) -> bytes:
        key = digest("print", code_digest(), figure.model_dump(exclude={"group"}), form, fonts.files)
        if entry := self._store.get(key):
            return entry.blobs[0]
        from .drawing import draw_for_print

        made = (sealed_png if form.kind == "png" else sealed_pdf)(draw_for_print(figure, *form, fonts))
        self._store.put(key, None, [made])
        return made

    def _svg(self, shown: Mapping[str, Any]) -> bytes:
        """From the cache, unless the figure or its labels changed."""
        key = digest("figure", code_digest(), shown)
        if entry := self._store.get(key):
            return entry.blobs[0]
        load_matplotlib()
        from .drawing import draw

        svg = sealed(draw(Figure.model_validate(shown)) + BLANK)
        self._store.put(key, None, [svg])
        return svg


def _relabelled(figure: Mapping[str, Any], wording: Wording) -> Mapping[str, Any]:
    for part in (figure["x"], figure["y"], *figure["layers"]):
        part["label"] = one_line(wording.label(part["label"]))
        for key in {"ticks", "text"} & {key for key, value in part.items() if value}:
            part[key] = [one_line(wording.label(text)) for text in part[key]]
    if figure["beside"]:
        _relabelled(figure["beside"], wording)
    return figure
