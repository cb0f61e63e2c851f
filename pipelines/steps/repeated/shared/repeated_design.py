"""From rows to one score for each subject and condition, with what was averaged and who was left out."""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .....stats.arrays import Bools, Floats, Ints, blocks
from .....stats.errors import AnalysisError, require
from .....stats.factors import Codes, Factor, cross
from .....stats.repeated.repeated_measures import MultivariateFit, Term, fit_scores
from .....stats.repeated.subject_scores import SubjectScores, first_change, subject_scores
from ....errors import counted, listing
from ...base.outcome import Outcome
from ...base.sample import Sample
from .reshaping_advice import own_ids_advice

MAX_CONDITIONS, MAX_GROUPS, MAX_CELLS = 1_000, 500, 10_000
# The comparisons of a sample take memory with the cube of its cells.
_STACK_VOLUME = 10**7


@dataclass(frozen=True)
class Roles:
    """The step's `data`, and its columns."""

    data: str
    response: str
    subject: str
    between: Sequence[str]
    within: Sequence[str]


@dataclass(frozen=True)
class Scores:
    """The subjects of one `by` group that are analysed, in the order of their `group` of the between factors."""

    subjects: Sequence[str]
    between: Sequence[Factor]  # with a code for each subject
    within: Sequence[Factor]
    group: Ints
    values: Floats  # [subjects, conditions]
    rows: int  # with those of incomplete subjects


@dataclass(frozen=True)
class Design:
    """Samples with the same levels and the same numbers of subjects in them, as a stack."""

    roles: Roles
    samples: Sequence[Scores]
    fit: MultivariateFit

    @classmethod
    def of(cls, roles: Roles, samples: Sequence[Scores]) -> "Design":
        first = samples[0]
        between, within = ([len(factor.levels) for factor in part] for part in (first.between, first.within))
        return cls(
            roles, samples, fit_scores(np.stack([each.values for each in samples]), first.group, between, within)
        )

    @property
    def between(self) -> Sequence[Factor]:
        return self.samples[0].between

    @property
    def within(self) -> Sequence[Factor]:
        return self.samples[0].within

    @property
    def factors(self) -> list[Factor]:
        return [*self.between, *self.within]

    def name_of(self, term: Term) -> str:
        names = [*(self.between[each].name for each in term.between), *(self.within[each].name for each in term.within)]
        return ":".join(names)

    def add(self, outcome: Outcome, table: str, columns: Mapping[str, Any]) -> None:
        """Each column is anything that broadcasts to [samples, rows]."""
        samples, *given = np.broadcast_arrays(np.arange(len(self.samples))[:, None], *map(np.asarray, columns.values()))
        outcome.add(table, {name: each.ravel() for name, each in zip(columns, given, strict=True)}, samples.ravel())


def stacks(samples: Mapping[int, Scores]) -> Iterator[list[int]]:
    """The keys of those that can share a `Design`."""
    alike: dict[object, list[int]] = {}
    for key, each in samples.items():
        levels = tuple(tuple(factor.levels) for factor in (*each.between, *each.within))
        alike.setdefault((levels, each.group.tobytes()), []).append(key)
    for keys in alike.values():
        first = samples[keys[0]]
        cells = (int(first.group[-1]) + 1) * first.values.shape[1]
        yield from (keys[block] for block in blocks(len(keys), max(1, _STACK_VOLUME // cells**3)))


def cell_names(factors: Sequence[Factor]) -> list[str]:
    return [", ".join(cell) for cell in itertools.product(*(factor.levels for factor in factors))]


def changing_group(sample: Sample, roles: Roles) -> str | None:
    """The message, if a subject has two levels of a between factor. IDs may recur in different `by` groups."""
    subject = sample.categorical[roles.subject]
    person = subject.codes if sample.group is None else cross([sample.group, subject.codes])[0]
    for name in roles.between:
        factor = sample.categorical[name]
        if rows := first_change(person, factor.codes):
            one, other = (f"'{factor.levels[factor.codes[row]]}' ({sample.place(row)})" for row in rows)
            return (
                f"'{name}' varies within a subject: {roles.subject} '{subject.levels[subject.codes[rows[0]]]}' has "
                f"both {one} and {other}. If the IDs restart in each group, "
                f"{own_ids_advice(roles.data, roles.subject, roles.between)}. If each subject had every level of "
                f"'{name}', move it to `within`."
            )
    return None


def read_scores(sample: Sample, roles: Roles, everyone: Codes, outcome: Outcome) -> Scores:
    """Also fills `design`. `everyone` lists the subjects' codes before rows with missing values were left out."""
    if message := changing_group(sample, roles):
        raise AnalysisError(message)
    subject, within = sample.categorical[roles.subject], [sample.factor(name) for name in roles.within]
    _require_repeated(subject, within)
    shape = [len(factor.levels) for factor in within]
    condition = np.ravel_multi_index([factor.codes for factor in within], shape)
    found = subject_scores(sample.numbers(roles.response), subject.codes, condition, math.prod(shape))
    present, first_rows = np.unique(subject.codes, return_index=True)
    left_out = np.setdiff1d(everyone, found.subjects)
    _require_complete(found, len(left_out), within, condition)
    require(np.ptp(found.scores), f"'{roles.response}' has the same value throughout, so there is nothing to analyse.")
    own_rows = first_rows[np.searchsorted(present, found.subjects)]
    between = [_of_subjects(sample.factor(name), own_rows, outcome) for name in roles.between]
    group = _groups(between, len(own_rows), math.prod(shape), len(left_out))
    if len(left_out):
        outcome.warn(
            f"{len(left_out):,} of {counted(len(left_out) + len(group), 'subject')} left out for lacking a value in "
            f"some condition: {roles.subject} {listing([subject.levels[code] for code in left_out], 5)}. If they are "
            "unlike the others, that biases the result. A `mixed_model` step uses the values that they have."
        )
    if averaged := int((found.counts > 1).sum()):
        outcome.warn(
            f"{int(found.counts[found.counts > 1].sum()):,} rows were averaged into {counted(averaged, 'score')}, "
            f"because they have the same {listing([roles.subject, *roles.within])}. If another factor tells such rows "
            "apart, add it to `within`; if they are of different subjects, give each its own ID."
        )
    in_groups, order = np.bincount(group), np.argsort(group, kind="stable")
    counts = {"n": len(group), "subjects_left_out": len(left_out), "conditions": math.prod(shape)}
    sizes = {"groups": len(in_groups), "smallest_group": int(in_groups.min()), "largest_group": int(in_groups.max())}
    outcome.add("design", {**counts, **sizes, "rows": int(found.counts.sum()), "scores_averaged": averaged})
    names = [subject.levels[code] for code in found.subjects[order].tolist()]
    between = [replace(factor, codes=factor.codes[order]) for factor in between]
    return Scores(names, between, within, group[order], found.scores[order], sample.size)


def _require_repeated(subject: Factor, within: Sequence[Factor]) -> None:
    require(
        np.bincount(subject.codes).max() > 1,
        f"each '{subject.name}' has only one row, so nothing is repeated. Name the column that the rows of one subject "
        "share. If each condition has a column of its own, stack them with `to_long` in a transform step; if each "
        "subject was measured once, use an `anova` step.",
    )
    for factor in within:
        require(len(factor.levels) > 1, f"'{factor.name}' has only the level '{factor.levels[0]}'. It needs two.")
        require(
            first_change(subject.codes, factor.codes),
            f"'{factor.name}' is the same in all the rows of a subject, so it is not repeated. Move it to `between`.",
        )
    conditions = math.prod(len(factor.levels) for factor in within)
    require(
        conditions <= MAX_CONDITIONS,
        f"{listing(factor.name for factor in within)} would give {conditions:,} conditions; the limit is "
        f"{MAX_CONDITIONS:,}. For a trend along a measured quantity, use a `mixed_model` step.",
    )


def _require_complete(found: SubjectScores, incomplete: int, within: Sequence[Factor], condition: Ints) -> None:
    if (complete := len(found.subjects)) >= 2:
        return
    names, rows = cell_names(within), np.bincount(condition, minlength=found.scores.shape[1])
    require(incomplete, "there is only one subject. It takes two to estimate the error.")
    require(
        rows.all(),
        f"no subject has the condition '{names[rows.argmin()]}', so {listing(factor.name for factor in within)} are "
        "not crossed. Derive one factor that names the conditions which occur, in a transform step.",
    )
    raise AnalysisError(
        f"{complete} of {counted(complete + incomplete, 'subject')} have a value in all {len(names):,} conditions, and "
        f"it takes two. The rarest is '{names[rows.argmin()]}', with {counted(int(rows.min()), 'row')}. Filter out "
        "rare conditions, or use a `mixed_model` step, which takes incomplete subjects."
    )


def _of_subjects(factor: Factor, rows: Ints, outcome: Outcome) -> Factor:
    kept = Factor(factor.name, factor.codes[rows], factor.levels).compact()
    lost = sorted({*factor.levels} - {*kept.levels})
    require(
        len(kept.levels) > 1,
        f"'{factor.name}' has only the level '{kept.levels[0]}'"
        + (" among the complete subjects. Use a `mixed_model` step." if lost else ". Remove it from `between`."),
    )
    if lost:
        outcome.warn(f"'{factor.name}' is analysed without {listing(lost)}, where no subject has every condition.")
    return kept


def _groups(between: Sequence[Factor], subjects: int, conditions: int, left_out: int) -> Ints:
    if not between:
        return np.zeros(subjects, dtype=np.int64)
    shape, names = [len(factor.levels) for factor in between], listing(factor.name for factor in between)
    groups = math.prod(shape)
    measured = "A measured quantity, such as age, belongs under `predictors` in a `mixed_model` step."
    require(
        groups < subjects,
        f"{names} would give {groups:,} groups for {subjects:,} {'complete ' * bool(left_out)}subjects, which leaves "
        f"nothing to estimate the error from. Use fewer groups. {measured}",
    )
    require(
        groups <= MAX_GROUPS and groups * conditions <= MAX_CELLS,
        f"{names} would give {groups:,} groups in {conditions:,} conditions; the limits are {MAX_GROUPS:,} groups and "
        f"{MAX_CELLS:,} combinations. {measured}",
    )
    group = np.ravel_multi_index([factor.codes for factor in between], shape).astype(np.int64)
    is_empty: Bools = np.bincount(group, minlength=groups) == 0
    require(
        not is_empty.any(),
        f"{names} are not crossed: no {'complete ' * bool(left_out)}subject has "
        f"{listing(itertools.compress(cell_names(between), is_empty), 3)}, and type 3 tests need every combination. "
        "Derive one factor that names the groups which occur, in a transform step, and compare them with `contrasts`.",
    )
    return group
