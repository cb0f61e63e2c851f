"""How often the 95% intervals of `repeated_anova` hold the truth, on made-up normal data. About a minute."""

import itertools
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from statspec.stats.arrays import Floats
from statspec.stats.means.multiple_comparisons import compare_differences
from statspec.stats.repeated.condition_means import differences, families
from statspec.stats.repeated.repeated_measures import (
    MultivariateFit,
    analyse_terms,
    fit_scores,
    orthonormal_basis,
    size_model,
)
from statspec.stats.repeated.subject_share import subject_share

SAMPLES = 2000


def covariances(k: int) -> dict[str, Floats]:
    time = np.arange(k)
    fanning = np.eye(k) + 1 + 9 * np.outer(time, time) / (k - 1) ** 2
    return {"spherical": np.eye(k) + 1, "fading": 0.7 ** np.abs(time[:, None] - time), "fanning": fanning}


def of_eta_squared(fits: list[MultivariateFit], sigma: Floats) -> Iterator[tuple[str, float]]:
    """An effect changes only the term's sum of squares, so all effects share the samples."""
    basis = orthonormal_basis(len(sigma))[:, 1:]
    variances, axes = np.linalg.eigh(basis.T @ sigma @ basis)
    terms = [analyse_terms(fit, "none")[0] for fit in fits]
    noise = np.concatenate([fit.means for fit in fits]) @ basis
    for correction in ("greenhouse_geisser", "huynh_feldt", "none"):
        corrected = size_model([replace(term, epsilon=term.sphericity.epsilon(correction)) for term in terms])
        for truth, axis in itertools.product((0.05, 0.2, 0.5), (0, -1)):
            effect = axes[:, axis] * np.sqrt(truth / (1 - truth) * variances.sum())
            gain = np.square(noise + effect).sum(axis=1) / np.square(noise).sum(axis=1)
            tails = replace(corrected, f=corrected.f * gain).tails(truth)
            yield f"η², {correction}", np.mean(np.minimum(*tails) > 0.025)


def of_the_rest(fits: list[MultivariateFit], sigma: Floats) -> Iterator[tuple[str, float]]:
    truth = (sigma.sum() - np.trace(sigma)) / ((len(sigma) - 1) * np.trace(sigma))
    shares = [subject_share(fit, 0.95) for fit in fits]
    yield "share between subjects", np.mean([each.lower <= truth <= each.upper for each in shares])
    pairs = differences([families(fit, 0)[0] for fit in fits], "holm")
    for procedure in ("holm", "tukey", "scheffe"):
        one = replace(pairs, estimate=pairs.estimate[:1], std_error=pairs.std_error[:1])
        limits = compare_differences(one, procedure, 0.95)
        critical = (limits.upper - limits.estimate)[0, 0] / limits.std_error[0, 0]
        yield f"all pairs, {procedure}", np.mean((np.abs(pairs.estimate) < critical * pairs.std_error).all(axis=1))


def main() -> None:
    random, rates = np.random.default_rng(0), defaultdict(list)
    for k, subjects in itertools.product((3, 6, 10), (8, 20, 60)):
        for kind, sigma in covariances(k).items():
            scores = random.normal(size=(SAMPLES, subjects, k)) @ np.linalg.cholesky(sigma).T
            fits = [fit_scores(each, np.zeros(subjects, dtype=int), (), (k,)) for each in scores]
            for interval, rate in (*of_eta_squared(fits, sigma), *of_the_rest(fits, sigma)):
                rates[interval, kind].append(rate)
    for (interval, kind), found in sorted(rates.items()):
        print(f"{interval:26}{kind:11}{min(found):.1%} to {max(found):.1%}, median {np.median(found):.1%}")


if __name__ == "__main__":
    main()
