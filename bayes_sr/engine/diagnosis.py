"""Rank-normalised R-hat and effective sample sizes (Vehtari et al. 2021), to the same numbers as ArviZ's.

ArviZ takes four times as long over them, which would slow every warm fit by a twentieth.
"""

from functools import lru_cache

import numpy as np
from scipy.special import ndtri

from bayes_sr.core.arrays import Floats

_TAILS = (0.05, 0.95)


def diagnose(chains: Floats) -> tuple[float, float, float]:
    """R-hat, and the bulk and tail effective sample sizes, of an array of chains by draws."""
    if chains.shape[1] < 4 or np.isnan(chains).any():
        return np.nan, np.nan, np.nan
    halves = _split(chains)
    scores = _normal_scores(halves)
    folded = _normal_scores(np.abs(halves - np.median(halves)))
    r_hat = max(_r_hat(scores), _r_hat(folded)) if len(chains) > 1 else np.nan
    return r_hat, _ess(scores), min(_ess(1.0 * (halves <= end)) for end in np.quantile(chains, _TAILS))


def _split(chains: Floats) -> Floats:
    half = chains.shape[1] // 2
    return np.vstack([chains[:, :half], chains[:, -half:]])


@lru_cache(maxsize=8)
def _scores_by_half_rank(size: int) -> Floats:
    return np.asarray(ndtri((np.arange(2 * size + 1) / 2 - 3 / 8) / (size + 1 / 4)))


def _normal_scores(values: Floats) -> Floats:
    _, positions, counts = np.unique(values, return_inverse=True, return_counts=True)
    # Tied values share their mean rank.
    twice_rank = 2 * counts.cumsum() - counts + 1
    return np.asarray(_scores_by_half_rank(values.size)[twice_rank[positions]].reshape(values.shape))


def _r_hat(chains: Floats) -> float:
    draws = chains.shape[1]
    with np.errstate(all="ignore"):
        ratio = chains.mean(axis=1).var(ddof=1) / chains.var(axis=1, ddof=1).mean()
    return float(np.sqrt(ratio + (draws - 1) / draws))


def _ess(chains: Floats) -> float:
    if np.ptp(chains) == 0:
        return float(chains.size)
    draws, means = chains.shape[1], chains.mean(axis=1, keepdims=True)
    spectrum = np.fft.rfft(chains - means, 2 * draws)
    covariance = np.fft.irfft((spectrum.real**2 + spectrum.imag**2).mean(axis=0))[:draws] / draws
    within = covariance[0] * draws / (draws - 1)
    correlation = 1 - (within - covariance) / (covariance[0] + means.var(ddof=1))
    correlation[0] = 1
    # Geyer's rule: add pairs of lags while their sums are positive, and let none exceed the one before.
    pairs = correlation[: 2 * max((draws - 1) // 2, 1)].reshape(-1, 2).sum(axis=1)
    last = int(np.append(pairs[:-1] <= 0, True).argmax())
    rest = correlation[2 * last] if pairs[last] >= 0 else max(correlation[2 * last], 0)
    time = 2 * np.minimum.accumulate(pairs[:last]).sum() - 1 + rest
    return float(chains.size / max(time, 1 / np.log10(chains.size)))
