"""The tables of `summary_table`, arranged as a paper prints them."""

from collections.abc import Collection, Iterator, Mapping, Sequence

import polars as pl

from .... import numerals
from ....conclusions import Row
from ....figure import word
from ....results import Arranged
from ...base.outcome import GROUPS_DRAWN

_INDENT = "\u2003"


def table_one(tables: Mapping[str, pl.DataFrame], by: Sequence[str], medians: Collection[str]) -> Arranged:
    """`by` groups follow each other, each under a row that names it."""
    keys = tables["summary"].select(by).unique(maintain_order=True).rows() if by else [()]
    groups = [None, *tables["summary"]["group"].drop_nulls().unique(maintain_order=True)]
    rows: list[list[str]] = []
    for key in keys[:GROUPS_DRAWN]:
        own = {
            name: table.filter(*(table[column] == value for column, value in zip(by, key, strict=True)), True)
            for name, table in tables.items()
        }
        rows += ([word("by_group", f"{name}\n{value}")] for name, value in zip(by, key, strict=True))
        rows += _rows({name: table.to_dicts() for name, table in own.items()}, groups, medians)
    compared = [word("difference" if len(groups) == 3 else "largest_difference")] * ("differences" in tables)
    headings = [word("characteristic"), word("overall"), *map(str, groups[1:]), *compared]
    return Arranged(headings, [(row + [""] * len(headings))[: len(headings)] for row in rows], len(keys) > GROUPS_DRAWN)


def _rows(
    tables: Mapping[str, Sequence[Row]], groups: Sequence[str | None], medians: Collection[str]
) -> Iterator[list[str]]:
    def across(table: str, **where: str) -> list[Row]:
        found = {row["group"]: row for row in tables[table] if all(row[key] == each for key, each in where.items())}
        return [found.get(group, {}) for group in groups]

    names = list(dict.fromkeys(row["name"] for row in tables["summary"]))
    yield [
        word("rows"),
        *(numerals.number(row["n"] + row["missing"]) if row else "" for row in across("summary", name=names[0])),
    ]
    for name in names:
        summaries, difference = across("summary", name=name), _difference(tables.get("differences", ()), name)
        levels = dict.fromkeys(row["level"] for row in tables.get("counts", ()) if row["name"] == name)
        if levels:
            yield [word("count_share", name), *[""] * len(groups), difference]
        else:
            label = word("median_quartiles" if name in medians else "mean_sd", name)
            yield [label, *(_number(row, summaries[0], name in medians) for row in summaries), difference]
        for level in levels:
            yield [_INDENT + level, *map(_count, across("counts", name=name, level=level))]
        if summaries[0]["missing"]:
            yield [word("missing_row"), *(numerals.number(row["missing"]) if row else "" for row in summaries)]


def _number(row: Row, overall: Row, as_median: bool) -> str:
    """All groups to the same decimals, which the overall value and spread set."""
    if not row.get("n"):
        return ""
    centre = overall["median" if as_median else "mean"]
    spread = (overall["q3"] - overall["q1"] if as_median else overall["sd"]) or centre
    # Two digits of the spread, and a third where the centre needs it to have three.
    least = numerals.decimals_for(spread, 2)
    decimals = min(max(least, numerals.decimals_for(centre, 3)), least + 1)

    def shown(key: str) -> str:
        if row[key] is None:
            return "–"
        return numerals.number(row[key]) if numerals.is_extreme(spread) else numerals.fixed(row[key], decimals)

    if as_median:
        return "{} [{}, {}]".format(*(shown(key).replace(",", "") for key in ("median", "q1", "q3")))
    return f"{shown('mean')} ({shown('sd')})"


def _count(row: Row) -> str:
    if row.get("share") is None:
        return ""
    percent = numerals.fixed(100 * row["share"], 1)
    rounded_off = {"0.0": "< 0.1", "100.0": "> 99.9"} if 0 < row["share"] < 1 else {}
    return f"{numerals.number(row['n'])} ({rounded_off.get(percent, percent)}%)"


def _difference(rows: Sequence[Row], name: str) -> str:
    found = [row["estimate"] for row in rows if row["name"] == name]
    if not found or None in found:
        return "–" * bool(found)
    return numerals.fixed(found[0] if len(found) == 1 else max(map(abs, found)), 2)
