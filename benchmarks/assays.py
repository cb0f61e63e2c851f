"""How often the dose-response curve converges from its own start, and how often its profile limits cover the truth.

Run `python benchmarks/assays.py --assays 1000 --profiled 200`. All the data are made up.
"""

import argparse
from collections import Counter

import numpy as np
from scipy.special import expit

from statspec.stats.distributions.tails import t_critical
from statspec.stats.errors import AnalysisError
from statspec.stats.models.curve_profiles import assay_profile
from statspec.stats.models.dose_response import fit_assay, log_doses

# The decades that the doses span, where the EC50 lies along them, and the least number of replicates.
DESIGNS = {"sound": ((2, 6), (0.25, 0.75), 2), "hard": ((2, 12), (-0.1, 1.1), 1)}


def assay(random, design):
    """Doses, responses, their true means, and the true parameters."""
    decades, place, least = DESIGNS[design]
    low, span, size = random.uniform(-12, 0), random.uniform(*decades), 10 ** random.uniform(-6, 6)
    doses = np.logspace(low, low + span, random.integers(6, 13))
    x = np.repeat(np.r_[[0] * random.integers(2), doses], random.integers(least, 4))
    ec50, bottom = 10 ** (low + span * random.uniform(*place)), size * random.normal()
    hill = random.choice([-1, 1]) * np.exp(random.uniform(np.log(0.5), np.log(3)))
    means = bottom + size * expit(hill * (log_doses(x) - np.log(ec50)))
    y = means + size * random.uniform(0.01, 0.1) * random.normal(size=len(x))
    return x, y, means, {"bottom": bottom, "top": bottom + size, "ec50": ec50, "hill": hill}


def measure(design, assays, profiled):
    random, counts = np.random.default_rng(0), Counter()
    for number in range(assays):
        x, y, means, truth = assay(random, design)
        try:
            found = fit_assay("dose_response", x, y)
            counts["converged"] += 1
            counts["at least as close as the true curve"] += found.working.residual_ss <= ((y - means) ** 2).sum()
            counts["with every estimate finite"] += not found.unbounded
            counts["with an estimate of the EC50"] += "ec50" not in found.unbounded
            for name in found.free if number < profiled else ():
                limits = assay_profile(found, name, None, float(t_critical(0.95, found.working.df)))
                counts[f"limits cover {name}"] += limits.lower <= truth[name] <= limits.upper
                counts["limits not found"] += np.isnan(limits[:2]).any()
        except AnalysisError as error:
            counts[f"failed: {str(error)[:70]}"] += 1
    for what, count in counts.items():
        print(f"{design}: {what}: {count} of {profiled if what.startswith('limits') else assays}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--assays", type=int, default=1000)
    parser.add_argument("--profiled", type=int, default=200)
    arguments = parser.parse_args()
    for each in DESIGNS:
        measure(each, arguments.assays, min(arguments.profiled, arguments.assays))
