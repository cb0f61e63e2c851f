"""Monte Carlo studies of the package's own tests, intervals and estimators.

Work comes in chunks that carry their own seeds, so the totals do not depend on where or in what order they run.
"""

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import scipy

from ..arrays import Floats, blocks, floats
from ..association.intraclass import class_sums, ratio_of, z_statistic
from ..distributions.tails import f_quantile, tail_area
from ..effects.effect_size import FixedModel, RandomModel, epsilon_squared, omega_squared, share

INTRACLASS_TESTS = ("f_known_mean", "f", "z_known_mean", "z_double_entry", "z_mean_squares")
ESTIMATORS = ("eta_squared", "omega_squared", "epsilon_squared", "eta_squared_median")
# Normal variates in a chunk, and in each of the cache-sized blocks that it is drawn in.
_CHUNK, _BLOCK = 2_000_000, 64_000


@dataclass(frozen=True)
class Pairs:
    """n pairs with a common mean and SD and correlation rho."""

    n: int
    rho: float
    mean: float
    sd: float

    @property
    def size(self) -> int:
        return 2 * self.n


@dataclass(frozen=True)
class OneWay:
    """Equal groups whose means are fixed, or drawn anew for each sample."""

    model: str
    groups: int
    group_size: int
    eta_squared: float

    @property
    def size(self) -> int:
        return self.groups * self.group_size


@dataclass(frozen=True)
class Chunk:
    """`levels` are the alphas of a study of tests, or the one confidence of a study of intervals."""

    cell: Pairs | OneWay
    replications: int
    seed: tuple[int, ...]
    levels: tuple[float, ...]

    def batches(self) -> Iterator[tuple[np.random.Generator, int]]:
        generator = np.random.default_rng(self.seed)
        return (
            (generator, piece.stop - piece.start) for piece in blocks(self.replications, 1 + _BLOCK // self.cell.size)
        )


def chunks(cell: Pairs | OneWay, replications: int, seed: int, levels: tuple[float, ...]) -> list[Chunk]:
    """A cell's seeds follow from its own settings, so changing the rest of the grid leaves its results alone."""
    own = int.from_bytes(hashlib.sha256(repr(list(vars(cell).values())).encode()).digest()[:8])
    pieces = blocks(replications, min(1 + _CHUNK // cell.size, 25_000))
    return [Chunk(cell, piece.stop - piece.start, (seed, own, number), levels) for number, piece in enumerate(pieces)]


def intraclass_rejections(chunk: Chunk) -> Floats:
    """Upper-tailed rejections of the true rho, by alpha and by INTRACLASS_TESTS (Schönemann's Table 1)."""
    cell, sums = chunk.cell, []
    assert isinstance(cell, Pairs)
    shared, own = (cell.sd * np.sqrt((1 + sign * cell.rho) / 2) for sign in (1, -1))
    mixing = floats([[shared, own], [shared, -own]])  # Eq. 2.7.
    for generator, count in chunk.batches():
        pairs = np.einsum("ij,jk->ik", mixing, generator.standard_normal((2, count * cell.n))).reshape(2, count, cell.n)
        pairs += cell.mean
        sums.append(class_sums(pairs))
    between, within, mean = map(np.concatenate, zip(*sums, strict=True))
    n, null = cell.n, ratio_of(cell.rho, 2)
    known, double = (between + 2 * n * (mean - cell.mean) ** 2) / within, between / within
    squares = double * n / (n - 1)
    statistics = np.stack(
        [known / null, squares / null, *(z_statistic(each, cell.rho, n, 2) for each in (known, double, squares))]
    )
    counts = []
    for alpha in chunk.levels:
        z = -scipy.special.ndtri(alpha)
        critical = np.r_[f_quantile(1 - alpha, [n, n - 1], n), z, z, z]
        counts.append((statistics > critical[:, None]).sum(axis=1))
    return floats(counts)


def interval_misses(chunk: Chunk) -> Floats:
    """How many intervals lie wholly below, and wholly above, the true eta²."""
    model, tail = _sampled(chunk), tail_area(chunk.levels[0])
    assert isinstance(chunk.cell, OneWay)
    lower, upper = (share(model.f_squared_at(point)) for point in (tail, 1 - tail))
    return floats([(upper < chunk.cell.eta_squared).sum(), (lower > chunk.cell.eta_squared).sum()])


def estimator_errors(chunk: Chunk) -> Floats:
    """The sums of the errors and of their squares, by ESTIMATORS."""
    model = _sampled(chunk)
    assert isinstance(chunk.cell, OneWay)
    f, df1, df2 = model.f, model.df1, model.df2
    estimates = share(f * df1 / df2), omega_squared(f, df1, df1 + df2 + 1), epsilon_squared(f, df1, df2)
    errors = np.stack([*estimates, share(model.f_squared_at(0.5))]) - chunk.cell.eta_squared
    return np.stack([errors.sum(axis=1), (errors**2).sum(axis=1)])


def _sampled(chunk: Chunk) -> FixedModel | RandomModel:
    """Draw the samples, and reduce each to its F."""
    cell, ratios = chunk.cell, []
    assert isinstance(cell, OneWay)
    spread, steps = np.sqrt(cell.eta_squared / (1 - cell.eta_squared)), np.arange(cell.groups) - (cell.groups - 1) / 2
    df1, df2 = floats(cell.groups - 1), floats(cell.size - cell.groups)
    for generator, count in chunk.batches():
        values = generator.standard_normal((cell.group_size, count, cell.groups))
        values += spread * (
            steps / steps.std() if cell.model == "fixed" else generator.standard_normal((count, cell.groups))
        )
        between, within, _ = class_sums(values)
        ratios.append(between / df1 / (within / df2))
    f = np.concatenate(ratios)
    return (
        FixedModel(f, df1, df2, floats(cell.size))
        if cell.model == "fixed"
        else RandomModel(f, df1, df2, floats(cell.group_size))
    )
