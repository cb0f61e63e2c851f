"""The option `random`: its entries, what can be told of them without the data, and its lines in advice."""

import re
from collections.abc import Sequence
from typing import Annotated, Any, TypeAlias

from pydantic import BeforeValidator, Field

from ....errors import listing, refuse_if
from ....spec.options import Distinct, Many, Options, Text, as_written
from ....spec.yaml_writer import Plain, to_yaml
from ...models.shared.model_terms import ModelTerms, WrittenTerms

MAX_GROUPINGS = 8


class Grouping(Options):
    """A column, or a combination of columns, whose levels each get an intercept, and perhaps slopes."""

    group: Distinct[Text] = Field(min_length=1)
    slopes: WrittenTerms = Field(default=[])

    @property
    def name(self) -> str:
        return ":".join(self.group)

    @property
    def slope_terms(self) -> ModelTerms:
        return ModelTerms([[term] if isinstance(term, str) else term for term in self.slopes], [])

    def written(self) -> Plain:
        group = self.group[0] if len(self.group) == 1 else self.group
        if self.slopes:
            return {"group": group, "slopes": self.slopes}
        return group if isinstance(group, str) else {"group": group}


def own_column(grouping: Grouping, groupings: Sequence[Grouping], predictors: Sequence[str]) -> str | None:
    """The column that a group's levels go by: `class` for classes within schools, and `subject` within arms.

    Of several, it is the only one that is neither a predictor nor part of a coarser or crossed group.
    """
    others = (each.group for each in groupings if not {*grouping.group} <= {*each.group})
    taken = {*predictors, *(name for group in others for name in group)}
    own = [name for name in grouping.group if name not in taken or len(grouping.group) == 1]
    return own[0] if len(own) == 1 else None


def _as_grouping(entry: Any) -> Any:
    if isinstance(entry, list):
        example = to_yaml({"group": [str(as_written(each)) for each in entry]})
        raise ValueError(f"for the combinations of these columns, write `{example}`.")
    return entry if isinstance(entry, dict | Grouping) else {"group": entry}


Groupings: TypeAlias = Many[Annotated[Grouping, BeforeValidator(_as_grouping, json_schema_input_type=Text | Grouping)]]


def random_line(groupings: Sequence[Grouping]) -> str:
    """Each grouping once, as advice to paste."""
    distinct: dict[frozenset[str], Grouping] = {}
    for each in groupings:
        distinct.setdefault(frozenset(each.group), each)
    return f"`random: {to_yaml([each.written() for each in distinct.values()])}`"


def with_slopes(groupings: Sequence[Grouping], changed: Grouping, slopes: Sequence[str | list[str]]) -> list[Grouping]:
    return [Grouping(group=each.group, slopes=list(slopes)) if each == changed else each for each in groupings]


def nested_in(groupings: Sequence[Grouping], inner: Grouping, outer: Sequence[str]) -> list[Grouping]:
    group = list(dict.fromkeys([*outer, *inner.group]))
    slopes = [term for term in inner.slopes if not {*outer} & {*([term] if isinstance(term, str) else term)}]
    return [Grouping(group=group, slopes=slopes) if each == inner else each for each in groupings]


def check_groupings(groupings: Sequence[Grouping], model: ModelTerms) -> None:
    for position, each in enumerate(groupings):
        refuse_if(
            any({*each.group} == {*other.group} for other in groupings[:position]),
            "random",
            f"'{each.name}' is listed twice. List it once, with all its slopes; each entry has an intercept already.",
        )
        own = [name for name in each.slope_terms.variables if name in each.group]
        refuse_if(own, "random", f"{listing(own)} is constant within '{each.name}', so it has no slope there. Drop it.")
        slopes = each.slope_terms.terms
        refuse_if(len({*map(frozenset, slopes)}) < len(slopes), "random", "a slope is listed twice. Remove one.")
        refuse_if(
            {*each.group} <= {*model.factors} and any({*term} == {*each.group} for term in model.terms),
            "random",
            f"'{each.name}' is also a fixed factor, which leaves it no variance to estimate. A group is taken as "
            "categories anyway: take it out of `factors` and `predictors`.",
        )


def formula_advice(written: str) -> str | None:
    """For an unknown column that is written as in R: `(1 + x | g)`, `a/b` or `a:b`."""
    found = re.fullmatch(r"\(?(?:([^|()]*)\|+)?([^|()]+)\)?", written.strip("~ "))
    if not found or not re.search("[|/:]", written):
        return None
    slopes = [name for part in (found[1] or "").split("+") if (name := part.strip()) not in ("", "0", "1")]
    levels = [[name.strip() for name in level.split(":")] for level in found[2].split("/")]
    groups = [[*dict.fromkeys(name for level in levels[: end + 1] for name in level)] for end in range(len(levels))]
    groupings = [Grouping(group=group, slopes=[*dict.fromkeys(slopes)]) for group in groups]
    refused = f"'{written}' is not a column, and formulas are not read."
    if re.search(r"\|\||(\b0|-\s*1)\s*[+|]", written):
        return f"{refused} Nor is that model here: each group has an intercept, and slopes that are correlated with it."
    return f"{refused} Write {random_line(groupings)}."
