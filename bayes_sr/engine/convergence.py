"""Sample a model until it converges, or say why it will not."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, nullcontext
from contextvars import ContextVar
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from bayes_sr.core.arrays import Floats, Samples
from bayes_sr.core.errors import check_integer, check_run
from bayes_sr.core.notes import Note
from bayes_sr.core.progress import delay
from bayes_sr.engine.memory import check_room
from bayes_sr.engine.nuts import Chains, SamplerSettings, route_notes, run_nuts
from bayes_sr.engine.target import Target

_TAILS = (0.05, 0.95)


def diagnose(chains: Floats) -> tuple[float, float, float]:
    """R-hat, and the bulk and tail effective sample sizes, of an array of chains by draws.

    They are rank-normalised (Vehtari et al. 2021), and are the same numbers as ArviZ's. ArviZ takes four
    times as long over them, which would slow every warm fit by a twentieth.
    """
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


LARGEST_R_HAT = 1.01
SMALLEST_ESS = 400
_SAFER_ACCEPTANCE = (0.97, 0.99, 0.998, 0.9997)
_FEW_DIVERGENCES = 20
_MOST_CORES = 4096
# Work is steps times (parameters + this overhead), so that a limit on it does not depend on the machine.
_OVERHEAD = 30
# The work that limited retries may waste: about 12 CPU seconds, or this many first tries of a large model.
_MOST_WASTE, _MOST_FIRST_TRIES = 80e6, 8
_WASTED: ContextVar[list[float] | None] = ContextVar("wasted", default=None)


@contextmanager
def limited_retries() -> Iterator[None]:
    """The fits made within this share one allowance for tries that fail, so that the wait has a bound."""
    token = _WASTED.set([])
    try:
        yield
    finally:
        _WASTED.reset(token)


@dataclass(frozen=True)
class Run:
    """Finished chains with the model's outputs, and the diagnostics of its parameters."""

    chains: Chains
    outputs: dict[str, Floats]
    diagnostics: pd.DataFrame
    notes: list[str]

    @property
    def divergences(self) -> int:
        return int(self.chains.statistics["diverging"].sum())


def check_sampling(
    seed: object, draws: object, chains: object, cores: object, tuning: Mapping[str, Any]
) -> SamplerSettings:
    draws, chains = check_run(seed, draws, chains)
    if cores is not None:
        check_integer("cores", cores, 1, _MOST_CORES)
    return SamplerSettings(draws=draws, chains=chains, **tuning)


def diagnostics(parameters: Samples, chains: int) -> pd.DataFrame:
    rows = {label: diagnose(values.reshape(chains, -1)) for label, values in parameters.items()}
    return pd.DataFrame.from_dict(rows, orient="index", columns=["r_hat", "ess_bulk", "ess_tail"])


def shortfalls(table: pd.DataFrame, divergences: int) -> list[str]:
    """Each way in which a run misses convergence. A diagnostic that is not a number is a miss."""
    missed = [f"{divergences:,} divergent transition(s)"] if divergences else []
    r_hat, ess = table["r_hat"].fillna(np.inf), table[["ess_bulk", "ess_tail"]].fillna(0).min(axis=1)
    if r_hat.max() >= LARGEST_R_HAT:
        missed.append(f"R-hat {r_hat.max():.3f} for {r_hat.idxmax()} (needs under {LARGEST_R_HAT})")
    if ess.min() < SMALLEST_ESS:
        missed.append(f"an effective sample of {ess.min():.0f} for {ess.idxmin()} (needs {SMALLEST_ESS})")
    return missed


def _thinned(chains: Chains, every: int) -> Chains:
    statistics = {name: values[:, ::every] for name, values in chains.statistics.items()}
    # A divergence counts whether or not its draw is kept.
    diverging = chains.statistics["diverging"]
    statistics["diverging"] = diverging.reshape(len(diverging), -1, every).any(axis=2)
    return replace(chains, points=np.ascontiguousarray(chains.points[:, ::every]), statistics=statistics)


def sample_until_converged(
    target: Target,
    settings: SamplerSettings,
    seed: int,
    cores: int | None,
    report: Callable[[Samples], Samples],
    convert: Callable[[Samples], dict[str, Floats]] = dict,
) -> Run:
    """Sample, and on a miss try again: with smaller steps after divergences, and longer if mixing was slow.

    ``report`` gives the parameters to judge, from the model's outputs after ``convert``.
    """
    check_room(target, settings)
    notes: list[str] = []
    attempt, every, wasted, allowed = 0, 1, _WASTED.get(), _MOST_WASTE
    while True:
        attempt += 1
        longer = replace(settings, draws=settings.draws * every)
        with nullcontext() if attempt == 1 else delay("Sampling again with safer settings"):
            chains = _thinned(run_nuts(target, longer, seed, cores), every)
        steps = float(chains.statistics["n_steps"].mean()) * (longer.draws + longer.tune) * longer.chains
        work = steps * (target.size + _OVERHEAD)
        outputs = convert(target.evaluate(chains.points)[1])
        run = Run(chains, outputs, diagnostics(report(outputs), settings.chains), notes)
        missed = shortfalls(run.diagnostics, run.divergences)
        # The last try costs the most, so only a near miss gets it.
        near = run.divergences <= _FEW_DIVERGENCES and run.diagnostics["ess_bulk"].min() > SMALLEST_ESS / 2
        retries = len(_SAFER_ACCEPTANCE) if near else len(_SAFER_ACCEPTANCE) - 1
        if missed and wasted is not None:
            wasted.append(work)
            allowed = max(allowed, _MOST_FIRST_TRIES * work * (attempt == 1))
        if not missed or attempt > retries or sum(wasted or ()) > allowed:
            return replace(run, notes=[*run.notes, *route_notes(chains, target)])
        slow = bool(shortfalls(run.diagnostics, 0))
        every *= 2 if slow else 1
        safer = next(
            (level for level in _SAFER_ACCEPTANCE if level > settings.target_accept), settings.target_accept
        )
        # Most misses are mended at once, without the longer warm-up and the full metric, which cost more.
        settings = replace(
            settings,
            target_accept=safer if run.divergences else settings.target_accept,
            tune=max(settings.tune, min(attempt, 2) * SamplerSettings.tune),
            low_rank=settings.low_rank or (every > 2 and target.size < 200),
        )
        safer_settings = f"safer settings (target acceptance {settings.target_accept})"
        notes = [
            Note("sampling", f"Sampling was repeated with {safer_settings}, after {' and '.join(missed)}.")
        ]
        # Or the next try would hold both in memory.
        del run, chains, outputs
