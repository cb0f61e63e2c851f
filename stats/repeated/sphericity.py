"""How far the contrasts among conditions are from being uncorrelated and equally variable."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np
import scipy

from ..arrays import Floats, divide, floats

Correction: TypeAlias = Literal["greenhouse_geisser", "huynh_feldt", "none"]
# A spread this small beside the largest is rounding error.
SINGULAR = 1e-10


@dataclass(frozen=True)
class Sphericity:
    """All are NaN without error variance. Mauchly's W and its p are NaN with fewer error df than contrasts."""

    mauchly: Floats
    p_value: Floats
    greenhouse_geisser: Floats
    # NaN with one error df, where its formula is 0/0.
    huynh_feldt: Floats

    def epsilon(self, correction: Correction) -> Floats:
        """The factor for the degrees of freedom. An undefined Huynh-Feldt ε gives way to Greenhouse and Geisser's."""
        box = np.where(np.isnan(self.greenhouse_geisser) | (correction == "none"), 1.0, self.greenhouse_geisser)
        return np.where(np.isnan(self.huynh_feldt) | (correction != "huynh_feldt"), box, self.huynh_feldt)


def sphericity(residuals: Floats, df: int) -> Sphericity:
    """From the residuals [..., subjects, contrasts] of two or more orthonormal contrasts, which have `df` each."""
    contrasts = residuals.shape[-1]
    spreads = np.linalg.svd(residuals, compute_uv=False)[..., :df]
    relative = divide(spreads, spreads[..., :1])
    eigenvalues = np.square(np.where(relative <= SINGULAR, 0, relative))
    box = np.minimum(eigenvalues.sum(axis=-1) ** 2 / np.square(eigenvalues).sum(axis=-1) / contrasts, 1.0)
    if df < contrasts:
        return Sphericity(box * np.nan, box * np.nan, box, _huynh_feldt(box, contrasts, df))
    with np.errstate(divide="ignore"):
        log_w = np.minimum(np.log(eigenvalues / eigenvalues.mean(axis=-1, keepdims=True)).sum(axis=-1), 0.0)
    return Sphericity(np.exp(log_w), _mauchly_p(log_w, contrasts, df), box, _huynh_feldt(box, contrasts, df))


def _huynh_feldt(box: Floats, contrasts: int, df: int) -> Floats:
    """Lecoutre's form, which has the error df + 1 where the original has the number of subjects."""
    if df == 1:
        return box * np.nan
    top, bottom = (df + 1) * contrasts * box - 2, contrasts * (df - contrasts * box)
    return np.where(top >= bottom, 1.0, divide(top, bottom))


def _mauchly_p(log_w: Floats, contrasts: int, df: int) -> Floats:
    """Box's chi-square series, to its second term."""
    d = contrasts
    scale = df - (2 * d**2 + d + 2) / (6 * d)
    second_order = (d + 2) * (d - 1) * (d - 2) * (2 * d**3 + 6 * d**2 + 3 * d + 2) / (288 * (d * scale) ** 2)
    chi_square_df = d * (d + 1) / 2 - 1
    first, second = (scipy.special.chdtrc(chi_square_df + more, -scale * log_w) for more in (0, 4))
    return floats(np.minimum(first + second_order * (second - first), 1.0))
