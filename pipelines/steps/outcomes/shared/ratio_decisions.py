"""What each ratio of a model compares, which of them lead, and what they establish."""

import math
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

from ....conclusions import Conclusion, Row, Side, Tables
from ....numerals import interval_decimals
from ...models.shared.model_terms import ModelTerms

# A ratio beyond a million, or a millionth, is not printed.
LARGEST_LOG = math.log(1e6)
TOO_SMALL = ("negligible", "real_but_trivial")
# What a row of the named table allows.
Conclude: TypeAlias = Callable[[str, Row], Conclusion]


class Change(NamedTuple):
    """A number that rises by 1, or a factor that goes from its `reference` to a `level`."""

    name: str
    level: str | None = None
    reference: str | None = None


class Condition(NamedTuple):
    """A factor that is held at a level, or a number that is held at 0."""

    name: str
    level: str | None = None


@dataclass(frozen=True)
class Ratio:
    """What one coefficient compares. With several `changes` it is a ratio of ratios."""

    row: Row
    estimate: float | None
    lower: float | None
    upper: float | None
    changes: Sequence[Change]
    conditions: Sequence[Condition]
    # Too large or small to print, so that the sentence gives its logarithm.
    is_extreme: bool
    # Too small to matter, but only as an average over a relation that bends.
    is_withheld: bool = False

    @property
    def digits(self) -> int | None:
        """The significant digits for each of the three, or None where they can be rounded alike as usual.

        Rounded alike, a ratio of 1.4 with an upper limit of 500 would read as 1, and so would a limit of 1.002.
        """
        if not (self.estimate and self.lower and self.upper):
            return 3
        nearer = self.lower if self.lower > 1 else self.upper if self.upper < 1 else None
        is_wide = self.upper > 10 * self.lower
        usual = 2 if is_wide else interval_decimals([self.estimate, self.lower, self.upper], 3)
        if nearer is None or round(nearer, usual) != 1:
            return 3 if is_wide else None
        return next((decimals + (nearer > 1) for decimals in range(3, 13) if round(nearer, decimals) != 1), 13)


class Trend(NamedTuple):
    """What is established of a predictor: that a rise in it, or these `levels`, go with a higher or a lower outcome.

    Without a `side`, the levels of a factor are unequal, though none stands out from the reference.
    """

    name: str
    side: Side | None
    levels: Sequence[str] = ()
    reference: str | None = None


@dataclass(frozen=True)
class RatioDecisions:
    ratios: Sequence[Ratio]
    # Those that the headline gives: the judged ones first.
    leading: Sequence[Ratio]
    # Whether the model has more than one variable, so that each ratio holds the others constant.
    is_adjusted: bool
    # Factors called trivial against their reference, which have other pairs of levels that no verdict covers.
    partly_judged: Sequence[Change]
    # Of the predictors that are in no interaction and do not bend.
    trends: Sequence[Trend]
    # The pairs of predictors whose interaction is established.
    interacting: Sequence[Sequence[str]]
    # Those whose interaction was tested and is not.
    maybe_interacting: Sequence[Sequence[str]]
    # All the predictors, if no ratio, test or bend speaks for any of them.
    unproven: Sequence[str]
    # Whether only the test of the whole model speaks for them, as when they are collinear.
    only_together: bool
    # The numbers that make up a curve, as a predictor and its square do.
    curved: Sequence[str]


def decide_ratios(
    model: ModelTerms, column: str, tables: Tables, bent: Collection[str], conclude: Conclude
) -> RatioDecisions:
    """`column` is that of the ratio, such as `odds_ratio`."""
    curved = [row["term"] for row in tables["curve_parts"]]
    bent = {*bent, *curved}
    ratios = list(_ratios(model, column, tables, bent))
    leading = sorted(ratios, key=lambda each: (each.row["estimate"] is None, each.row["verdict"] is None))[:3]
    tested = {row["term"]: conclude("terms", row).significant for row in tables["terms"]}
    straight = [name for name in model.variables if name in model.plain and name not in bent]
    trends = [each for name in straight for each in _trends(name, ratios, tested[name], conclude)]
    leading += _size_of(trends, ratios, leading)
    crossed = {tuple(change.name for change in each.changes) for each in ratios}
    pairs = [term for term in model.terms if len(term) == 2 and tuple(term) in crossed]
    none_alone = not (bent or any(tested.values())) and all(
        conclude("coefficients", each.row).is_open for each in ratios
    )
    is_open = none_alone and not conclude("fit", tables["fit"][0]).significant
    return RatioDecisions(
        ratios=ratios,
        leading=leading,
        is_adjusted=len(model.variables) > 1,
        partly_judged=_partly_judged(ratios, conclude),
        trends=trends,
        interacting=[pair for pair in pairs if tested.get(":".join(pair))],
        maybe_interacting=[] if is_open else [pair for pair in pairs if tested.get(":".join(pair)) is False],
        unproven=model.variables if is_open else [],
        only_together=none_alone and not is_open and len(model.variables) > 1,
        curved=curved,
    )


def _ratios(model: ModelTerms, column: str, tables: Tables, bent: Collection[str]) -> Iterator[Ratio]:
    references = {(row["term"], row["factor"]): row["first_level"] for row in tables["references"]}
    partners: dict[str, list[Condition]] = {}
    for row in tables["partners"]:
        partners.setdefault(row["term"], []).append(Condition(row["partner"], row["first_level"]))
    for row in tables["coefficients"]:
        if not (parts := model.parts_of(row["term"])):
            continue
        changes = [_change(*part, references.get((row["term"], part.name))) for part in parts]
        # A level that is compared with no other only says where the ratio holds.
        within = [each for each in changes if each.level is not None and each.reference is None]
        conditions = [*(Condition(each.name, each.level) for each in within), *partners.get(row["term"], ())]
        estimate, lower, upper = (row[column + side] for side in ("", "_lower", "_upper"))
        is_extreme = abs(row["estimate"] or 0) > LARGEST_LOG
        changed = [each for each in changes if each not in within]
        is_withheld = row["verdict"] in TOO_SMALL and any(each.name in bent for each in changed)
        yield Ratio(row, estimate, lower, upper, changed, conditions, is_extreme, is_withheld)


def _change(name: str, level: str | None, reference: str | None) -> Change:
    """A number with a reference is a code for two groups, so a rise of 1 leads to the other."""
    return Change(name, str(int(reference) + 1) if level is None and reference is not None else level, reference)


def _trends(name: str, ratios: Sequence[Ratio], as_a_whole: bool | None, conclude: Conclude) -> list[Trend]:
    """One level among many stands out by chance, so a factor needs its own test behind it."""
    if as_a_whole is False:
        return []
    own = [each for each in ratios if each.changes and each.changes[0].name == name]
    sides: dict[Side | None, list[str]] = {}
    for each in own:
        if (found := conclude("coefficients", each.row)).is_established:
            level = each.changes[0].level
            sides.setdefault(found.side, []).extend([] if level is None else [level])
    trends = [Trend(name, side, levels, own[0].changes[0].reference) for side, levels in sides.items()]
    return trends or ([Trend(name, None)] if as_a_whole and own[1:] else [])


def _size_of(trends: Sequence[Trend], ratios: Sequence[Ratio], leading: Sequence[Ratio]) -> list[Ratio]:
    """One more ratio for the headline, if it would otherwise give the size of nothing that it calls established."""
    told = {Change(each.name, level, each.reference) for each in trends for level in each.levels}
    told |= {Change(each.name) for each in trends}
    sized = [each for each in ratios if each.changes and each.changes[0] in told]
    return [] if any(each in leading for each in sized) else sized[:1]


def _partly_judged(ratios: Sequence[Ratio], conclude: Conclude) -> list[Change]:
    compared = {each for ratio in ratios for each in ratio.changes if each.reference is not None}
    too_small = (ratio for ratio in ratios if conclude("coefficients", ratio.row).verdict in TOO_SMALL)
    judged = {each.name: each for ratio in too_small for each in ratio.changes}
    return [each for name, each in judged.items() if sum(other.name == name for other in compared) > 1]
