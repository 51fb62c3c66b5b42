"""Marginal likelihoods by bridge sampling (Meng and Wong's optimal bridge, with a normal proposal)."""

import numpy as np
from scipy.linalg import solve_triangular
from scipy.optimize import brentq
from scipy.special import expit

from bayes_sr.core.arrays import Floats
from bayes_sr.engine.convergence import diagnose
from bayes_sr.engine.target import Target


def shrunk_covariance(points: Floats) -> Floats:
    """With correlations shrunk by the share that is noise: most latent states are all but independent."""
    count, size = points.shape
    correlation = np.atleast_2d(np.corrcoef(points.T))
    noise = min(size * (size - 1) / count / max(np.sum(correlation**2) - size, 1e-12), 1.0)
    sd = points.std(axis=0)
    return np.asarray(((1 - noise) * correlation + noise * np.eye(size)) * np.outer(sd, sd))


def log_integral(target: Target, chains: Floats, seed: int) -> tuple[float, float]:
    """The log of the density's integral, and its Monte Carlo standard error.

    ``chains`` are the sampler's draws (chain, draw, coordinate). Their first halves fit the proposal, and
    their second halves cross the bridge.
    """
    half = chains.shape[1] // 2
    training, posterior = (part.reshape(-1, target.size) for part in (chains[:, :half], chains[:, half:]))
    mean, root = training.mean(axis=0), np.linalg.cholesky(shrunk_covariance(training))
    proposed = (
        mean + np.random.default_rng([seed, 3]).standard_normal((2 * len(posterior), target.size)) @ root.T
    )

    def log_ratio(points: Floats) -> Floats:
        standard = solve_triangular(root, (points - mean).T, lower=True)
        log_proposal = -(standard**2 + np.log(2 * np.pi)).sum(axis=0) / 2 - np.log(np.diag(root)).sum()
        return np.asarray(target.evaluate(points)[0] - log_proposal + np.log(len(posterior) / len(proposed)))

    from_posterior, from_proposal = log_ratio(posterior), log_ratio(proposed)
    estimate = brentq(
        lambda guess: expit(from_proposal - guess).sum() - expit(guess - from_posterior).sum(),
        from_posterior.min() - 700,
        from_posterior.max() + 700,
    )
    # The relative error has a part from each sample; the posterior's is worth only its effective size.
    there, back = expit(from_proposal - estimate), expit(estimate - from_posterior)
    effective = min(diagnose(back.reshape(len(chains), -1))[1], len(back))
    error = np.sqrt(there.var() / there.mean() ** 2 / len(there) + back.var() / back.mean() ** 2 / effective)
    return float(estimate), float(error)
