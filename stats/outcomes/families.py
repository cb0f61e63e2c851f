"""The binomial and Poisson distributions, row by row, as functions of the linear predictor η."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple, Protocol, TypeAlias

import numpy as np

from ..arrays import Floats, floats

Link: TypeAlias = Literal["logit", "log"]
# Beyond this an exponential would soon overflow.
LARGEST_EXPONENT = 300.0


class RowTerms(NamedTuple):
    """The rows' deviance, and for each the log likelihood's first derivative in η and minus its second."""

    deviance: float
    score: Floats
    weight: Floats


class Family(Protocol):
    @property
    def link(self) -> Link: ...

    @property
    def sizes(self) -> Floats:
        """Each row's trials or exposure."""

    @property
    def flat_intercept(self) -> float:
        """The intercept that fits the totals."""

    @property
    def edges(self) -> Floats:
        """+1 where a row's likelihood rises for ever with η, -1 where it does so as η falls, and otherwise 0."""

    def terms(self, eta: Floats, rows: slice) -> RowTerms: ...


def mean_and_slope(link: Link, eta: Floats) -> tuple[Floats, Floats]:
    """The probability or the rate, and its derivative in η."""
    odds = np.exp(np.clip(eta, -700, 700))
    if link == "log":
        return odds, odds
    probability = odds / (1 + odds)
    return probability, probability / (1 + odds)


@dataclass(frozen=True)
class Binomial:
    """`events` out of `sizes` trials, with η the log odds."""

    events: Floats
    sizes: Floats
    link: Link = "logit"

    @property
    def flat_intercept(self) -> float:
        return float(np.log(self.events.sum() / (self.sizes - self.events).sum()))

    @cached_property
    def edges(self) -> Floats:
        return floats(self.events == self.sizes) - floats(self.events == 0)

    @cached_property
    def _is_binary(self) -> bool:
        return bool(self.edges.all())

    def terms(self, eta: Floats, rows: slice) -> RowTerms:
        if self._is_binary:
            return self._binary_terms(eta, rows)
        events, trials = self.events[rows], self.sizes[rows]
        log_p, log_q = -np.logaddexp(0, -eta), -np.logaddexp(0, eta)
        log_trials, p, q = np.log(trials), np.exp(log_p), np.exp(log_q)
        deviance = count_deviance(events, log_trials + log_p) + count_deviance(trials - events, log_trials + log_q)
        return RowTerms(deviance, events * q - (trials - events) * p, trials * p * q)

    def _binary_terms(self, eta: Floats, rows: slice) -> RowTerms:
        """Where each row has one outcome, a single exponential will do: the odds against that outcome."""
        side, trials = self.edges[rows], self.sizes[rows]
        log_against = -side * eta
        capped = np.minimum(log_against, LARGEST_EXPONENT)
        against = np.exp(capped)
        deviance = 2 * float(trials @ (np.log1p(against) + (log_against - capped)))
        hit = 1 / (1 + against)
        missed = trials * against * hit
        return RowTerms(deviance, side * missed, missed * hit)


@dataclass(frozen=True)
class Poisson:
    """`events` in exposures of `sizes`, with η the log rate."""

    events: Floats
    sizes: Floats
    link: Link = "log"

    @property
    def flat_intercept(self) -> float:
        return float(np.log(self.events.sum() / self.sizes.sum()))

    @property
    def edges(self) -> Floats:
        return -floats(self.events == 0)

    @cached_property
    def offset(self) -> Floats:
        return floats(np.log(self.sizes))

    def terms(self, eta: Floats, rows: slice) -> RowTerms:
        log_mean = eta + self.offset[rows]
        mean = np.exp(log_mean)
        return RowTerms(count_deviance(self.events[rows], log_mean), self.events[rows] - mean, mean)


def count_deviance(counts: Floats, log_mean: Floats) -> float:
    """2 Σ (y log(y / μ) - y + μ), in a form that keeps its digits for counts of a billion."""
    log_ratio = log_mean - np.log(np.maximum(counts, 1))
    return 2 * float(np.where(counts > 0, counts * (np.expm1(log_ratio) - log_ratio), np.exp(log_mean)).sum())
