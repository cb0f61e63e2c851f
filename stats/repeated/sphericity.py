"""How far the contrasts among conditions are from being uncorrelated and equally variable."""

import math
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np
import scipy

from ..arrays import Floats

Correction: TypeAlias = Literal["greenhouse_geisser", "huynh_feldt", "none"]
# A spread this small beside the largest is rounding error.
SINGULAR = 1e-10


@dataclass(frozen=True)
class Sphericity:
    """All are NaN without error variance. Mauchly's W and its p are NaN with fewer error df than contrasts."""

    mauchly: float
    p_value: float
    greenhouse_geisser: float
    # NaN with one error df, where its formula is 0/0.
    huynh_feldt: float

    def epsilon(self, correction: Correction) -> float:
        """The factor for the degrees of freedom. An undefined Huynh-Feldt ε gives way to Greenhouse and Geisser's."""
        if correction == "none" or math.isnan(self.greenhouse_geisser):
            return 1.0
        if correction == "huynh_feldt" and not math.isnan(self.huynh_feldt):
            return self.huynh_feldt
        return self.greenhouse_geisser


def sphericity(residuals: Floats, df: int) -> Sphericity:
    """From the residuals [subjects, contrasts] of two or more orthonormal contrasts, which have `df` each."""
    contrasts = residuals.shape[1]
    if not residuals.any():
        return Sphericity(math.nan, math.nan, math.nan, math.nan)
    spreads = np.linalg.svd(residuals, compute_uv=False)[:df]
    eigenvalues = np.square(np.where(spreads > SINGULAR * spreads[0], spreads / spreads[0], 0))
    box = min(float(eigenvalues.sum() ** 2 / np.square(eigenvalues).sum() / contrasts), 1.0)
    if df < contrasts:
        return Sphericity(math.nan, math.nan, box, _huynh_feldt(box, contrasts, df))
    log_w = float(np.log(eigenvalues / eigenvalues.mean()).sum()) if eigenvalues.all() else -math.inf
    log_w = min(log_w, 0.0)
    return Sphericity(math.exp(log_w), _mauchly_p(log_w, contrasts, df), box, _huynh_feldt(box, contrasts, df))


def _huynh_feldt(box: float, contrasts: int, df: int) -> float:
    """Lecoutre's form, which has the error df + 1 where the original has the number of subjects."""
    if df == 1:
        return math.nan
    top, bottom = (df + 1) * contrasts * box - 2, contrasts * (df - contrasts * box)
    return top / bottom if top < bottom else 1.0


def _mauchly_p(log_w: float, contrasts: int, df: int) -> float:
    """Box's chi-square series, to its second term."""
    d = contrasts
    scale = df - (2 * d**2 + d + 2) / (6 * d)
    second_order = (d + 2) * (d - 1) * (d - 2) * (2 * d**3 + 6 * d**2 + 3 * d + 2) / (288 * (d * scale) ** 2)
    chi_square_df = d * (d + 1) / 2 - 1
    first, second = (float(scipy.special.chdtrc(chi_square_df + more, -scale * log_w)) for more in (0, 4))
    return min(first + second_order * (second - first), 1.0)
