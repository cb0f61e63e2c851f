"""Each subject's line behind the means, and the interaction plots of `repeated_anova`."""

import itertools
from collections.abc import Iterator, Sequence

import numpy as np

from ....figure import Figure, Line, Traces, word
from ...base.plots import LEVELS_DRAWN
from ...means.shared.mean_figures import LINES_DRAWN, interaction_plot
from .repeated_design import Design
from .repeated_means import means_of

SUBJECTS_DRAWN = 100
PLOTS_DRAWN = 4


def subject_lines(design: Design, sample: int, confidence: float) -> Iterator[Figure]:
    """For each of the first within factors, averaged over the others. Each group has its own colour."""
    fit, count = design.fit, len(design.between)
    table = design.samples[sample].values.reshape(fit.subjects, *fit.within)
    # Evenly through the groups, so that each has its share of the lines.
    drawn = np.linspace(0, fit.subjects - 1, min(fit.subjects, SUBJECTS_DRAWN)).round().astype(int)
    for position in range(min(len(design.within), PLOTS_DRAWN)):
        figure = _means_plot(design, sample, count + position, range(count), confidence)
        others = tuple(axis + 1 for axis in range(len(design.within)) if axis != position)
        scores = table[drawn].mean(axis=others)[:, :LEVELS_DRAWN]
        places = [layer.x for layer in figure.layers if isinstance(layer, Line)]
        traces = [
            Traces(x=[x] * len(own), y=own, colour=group, label="" if count else word("each_subject"))
            for group, x in enumerate(places[:LINES_DRAWN])
            if len(own := scores[fit.group[drawn] == group])
        ]
        name = "subjects" if len(drawn) == fit.subjects else "some_subjects"
        yield figure.model_copy(update={"name": name, "layers": [*traces, *figure.layers]})


def interaction_plots(design: Design, sample: int, confidence: float) -> Iterator[Figure]:
    """For the first pairs of factors, those with a within factor first. That one goes along the axis."""
    count = len(design.between)
    ranked = [*range(count, len(design.factors)), *range(count)]
    for across, lines in itertools.islice(itertools.combinations(ranked, 2), PLOTS_DRAWN + 2):
        yield _means_plot(design, sample, across, [lines], confidence)


def _means_plot(design: Design, sample: int, across: int, lines: Sequence[int], confidence: float) -> Figure:
    positions = sorted([across, *lines])
    found = means_of(design, positions, confidence)
    cells = np.array(list(np.ndindex(*(len(design.factors[each].levels) for each in positions))))
    shown = [across, *lines]
    levels = {design.factors[each].name: design.factors[each].levels for each in shown}
    columns = [positions.index(each) for each in shown]
    limits = found.estimate[sample], found.lower[sample], found.upper[sample]
    return interaction_plot(design.roles.response, levels, cells[:, columns], *limits).model_copy(
        update={"group": sample}
    )
