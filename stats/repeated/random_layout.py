"""Where the cross-products of a mixed model are kept, so that eliminating its random effects fills in nothing else.

The terms are eliminated one at a time. The levels of each fall into blocks that share no row, nor any level that was
eliminated before: single levels for the largest grouping and for those it is nested in, one block of all levels for a
grouping that is crossed with it. A term's blocks are padded to one size, and are worked on as a stack.

A block's panel holds its cross-products with itself, with the later effects that only it and a few others meet (its
`local` columns), and with those that all blocks share (the `tail`). Terms of one block, the fixed columns and the
response make up the dense `root`. Panels and root lie end to end in one vector, which holds the upper triangle.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import scipy

from ..arrays import Bools, Floats, Ints, blocks
from ..errors import require
from ..factors import cross
from .random_terms import RandomTerm, is_within

MAX_STORED = 50_000_000
# Multiplications for one value of the criterion, times the number of variances and correlations.
MAX_WORK = 4e11


@dataclass(frozen=True)
class Blocks:
    """A term's levels, arranged in `count` blocks of `slots` levels each."""

    term: int
    width: int
    count: int
    slots: int
    # Each level's block times `slots`, plus its place in the block.
    places: Ints

    @property
    def size(self) -> int:
        """The number of effects in a block."""
        return self.slots * self.width


@dataclass(frozen=True)
class Stage:
    """One term's elimination. Columns are numbered through all stages; those of `tail`, from the root's first."""

    blocks: Blocks
    first_column: int
    local: Ints
    tail: Ints
    start: int
    # A panel that lies in the root leaves out this many columns on its left.
    skipped: int

    @property
    def row_length(self) -> int:
        return self.skipped + self.blocks.size + len(self.local.T) + len(self.tail)

    @property
    def end(self) -> int:
        return self.start + self.blocks.count * self.blocks.size * self.row_length

    @cached_property
    def upper(self) -> Bools:
        return np.triu(np.ones((self.blocks.size,) * 2, dtype=bool))

    @cached_property
    def corner(self) -> tuple[Any, Any]:
        """The index of the tail's rows and columns in the root."""
        if self.tail[-1] - self.tail[0] + 1 == len(self.tail):
            return (slice(int(self.tail[0]), None),) * 2
        return self.tail[:, None], self.tail

    def panel(self, store: Floats) -> Floats:
        return store[self.start : self.end].reshape(self.blocks.count, self.blocks.size, -1)[:, :, self.skipped :]


class Layout:
    """`shared` counts the fixed columns and the response."""

    def __init__(self, terms: Sequence[RandomTerm], shared: int) -> None:
        self.terms, self.shared = terms, shared
        order = _arranged(terms)
        firsts = np.cumsum([0, *(each.count * each.size for each in order)]).tolist()
        self.columns: int = firsts[-1] + shared
        self.root_column: int = firsts[sum(each.count > 1 for each in order)]
        self.root_size = self.columns - self.root_column
        self.stages: list[Stage] = []
        self.root_start = 0
        for position, each in enumerate(order):
            if each.count > 1:
                local, tail = self._neighbours(each, order[position + 1 :], firsts[position + 1 :])
                self.stages.append(Stage(each, firsts[position], local, tail, self.root_start, 0))
                self.root_start = self.stages[-1].end
            else:
                skipped = firsts[position] - self.root_column
                local, tail = np.empty((1, 0), np.int64), np.arange(skipped + each.size, self.root_size)
                start = self.root_start + skipped * self.root_size
                self.stages.append(Stage(each, firsts[position], local, tail, start, skipped))
        self.size = self.root_start + self.root_size**2
        self.work = self._require_feasible()

    def root(self, store: Floats) -> Floats:
        return store[self.root_start :].reshape(self.root_size, self.root_size)

    def positions(self, first: Ints, second: Ints) -> Ints:
        """Where the products of these columns are stored."""
        row, column = np.minimum(first, second), np.maximum(first, second)
        found: Ints = self.root_start + (row - self.root_column) * self.root_size + column - self.root_column
        for stage in self.stages:
            size, count = stage.blocks.size, stage.blocks.count
            here = (row >= stage.first_column) & (row < stage.first_column + count * size)
            if count > 1 and here.any():
                own = row[here] - stage.first_column
                found[here] = stage.start + own * stage.row_length + self._in_panel(stage, own // size, column[here])
        return found

    def updated_by(self, stage: Stage) -> Ints:
        """Where each block's local columns meet its local and tail columns: [blocks, local, local + tail]."""
        tail = np.broadcast_to(stage.tail + self.root_column, (len(stage.local), len(stage.tail)))
        return self.positions(stage.local[:, :, None], np.hstack([stage.local, tail])[:, None, :])

    def cross_products(self, design: Floats) -> Floats:
        """The one pass over the rows. `design` holds the fixed columns and, last, the response."""
        store, random = np.zeros(self.size), self.columns - self.shared
        with_design = np.zeros((random, self.shared))
        for rows in blocks(len(design), 500_000):
            values, columns = [], []
            for stage in self.stages:
                term = self.terms[stage.blocks.term]
                first = stage.first_column + stage.blocks.places[term.codes[rows]] * term.width
                values.append(term.columns[rows])
                columns.append(first[:, None] + np.arange(term.width))
            entries = np.hstack(values)
            starts = np.arange(0, entries.size + 1, entries.shape[1])
            z = scipy.sparse.csr_array((entries.ravel(), np.hstack(columns).ravel(), starts), (len(entries), random))
            products = (z.T @ z).tocoo()
            row, column = (each.astype(np.int64) for each in products.coords)
            upper = row <= column
            store[self.positions(row[upper], column[upper])] += products.data[upper]
            with_design += np.asarray(z.T @ design[rows])
        store[self.positions(np.arange(random)[:, None], np.arange(random, self.columns))] = with_design
        self.root(store)[-self.shared :, -self.shared :] = design.T @ design
        return store

    def _in_panel(self, stage: Stage, block: Ints, column: Ints) -> Ints:
        size, (count, local) = stage.blocks.size, stage.local.shape
        in_tail = np.full(self.columns, -1)
        in_tail[stage.tail + self.root_column] = np.arange(len(stage.tail))
        keys = (np.arange(count)[:, None] * self.columns + stage.local).ravel()
        in_local = np.searchsorted(keys, block * self.columns + column) - block * local
        later = size + np.where(in_tail[column] < 0, in_local, local + in_tail[column])
        own = column - stage.first_column
        return np.where(own < count * size, own % size, later)

    def _neighbours(self, own: Blocks, later: Sequence[Blocks], firsts: Sequence[int]) -> tuple[Ints, Ints]:
        """A stage's local columns, in order, and its tail. Padding repeats a column, and its values stay zero."""
        block = own.places[self.terms[own.term].codes] // own.slots
        local, tail = [np.empty((own.count, 0), np.int64)], []
        for other, first in zip(later, firsts, strict=False):
            _, met = cross([block, other.places[self.terms[other.term].codes]])
            counts = np.bincount(met[:, 0])
            most = int(counts.max())
            if other.count == 1 and 8 * most**2 * other.width >= other.slots:
                tail.append(first + np.arange(other.size))
                continue
            require(own.count * most * other.width <= MAX_STORED, self._too_large())
            picked = (np.cumsum(counts) - counts)[:, None] + np.minimum(np.arange(most), counts[:, None] - 1)
            columns = first + met[picked, 1, None] * other.width + np.arange(other.width)
            local.append(np.sort(columns.reshape(own.count, -1), axis=1))
        tail.append(np.arange(self.columns - self.shared, self.columns))
        return np.hstack(local), np.concatenate(tail) - self.root_column

    def _require_feasible(self) -> float:
        stored, work = self.size, float(self.shared**3)
        for stage in self.stages:
            (count, local), size = stage.local.shape, stage.blocks.size
            beside = local + len(stage.tail)
            stored += 2 * count * local * beside
            # A number that is moved costs about as much as a hundred multiplications within a matrix product.
            work += count * (8 * size**3 + 3 * size * beside**2 + 100 * ((size + local) * (size + beside) + 20))
        parameters = 1 + sum(term.width * (term.width + 1) // 2 for term in self.terms)
        require(stored <= MAX_STORED and work * parameters <= MAX_WORK, self._too_large())
        return work

    def _too_large(self) -> str:
        sizes = ", ".join(f"{term.levels * term.width:,} for '{term.name}'" for term in self.terms)
        return (
            f"the model is too large to fit: it has {self.shared - 1:,} coefficients, and its random effects number "
            f"{sizes}. Crossed groups cost most. Drop slopes, a crossed group or predictors, or fit parts of the data "
            "with `by`."
        )


def _arranged(terms: Sequence[RandomTerm]) -> list[Blocks]:
    """First the innermost term with most effects; then always the one that needs the smallest blocks."""

    def is_innermost(term: RandomTerm) -> bool:
        return not any(other.levels > term.levels and is_within(other.codes, term.codes) for other in terms)

    first = max(range(len(terms)), key=lambda k: (is_innermost(terms[k]), terms[k].levels * terms[k].width))
    order = [Blocks(first, terms[first].width, terms[first].levels, 1, np.arange(terms[first].levels))]
    while left := [k for k in range(len(terms)) if all(each.term != k for each in order)]:
        last = order[-1]
        block = last.places[terms[last.term].codes] // last.slots
        order.append(min((_joined(k, terms[k], block) for k in left), key=lambda each: (each.slots, -each.count)))
    return order


def _joined(position: int, term: RandomTerm, earlier: Ints) -> Blocks:
    """Levels belong to one block if a chain of the `earlier` blocks, given for each row, links them."""
    count, block = term.levels, np.arange(term.levels)
    if not is_within(earlier, term.codes):
        _, links = cross([term.codes, earlier])
        nodes = term.levels + int(earlier.max()) + 1
        graph = scipy.sparse.csr_array((np.ones(len(links)), (links[:, 0], term.levels + links[:, 1])), (nodes, nodes))
        count, component = scipy.sparse.csgraph.connected_components(graph, directed=False)
        block = component[: term.levels].astype(np.int64)
    sizes = np.bincount(block)
    slots = int(sizes.max())
    if 2 * count * slots**2 > term.levels**2:
        return Blocks(position, term.width, 1, term.levels, np.arange(term.levels))
    order, places = np.argsort(block, kind="stable"), np.empty(term.levels, np.int64)
    places[order] = block[order] * slots + np.arange(term.levels) - (np.cumsum(sizes) - sizes)[block[order]]
    return Blocks(position, term.width, int(count), slots, places)
