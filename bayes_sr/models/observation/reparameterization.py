"""How the sampler moves among the true counts. Nothing here changes the posterior.

Each ``free_*`` function adds unknowns with no density, which the observation model then gives them. They are
sampled in steps of about their conditional sd, from about their conditional mean, so there is no funnel
however small the counting error. ``bias`` and ``tau`` are `Builder.counting_error`'s.
"""

from typing import TYPE_CHECKING

from bayes_sr.core.arrays import Tensor
from bayes_sr.models.observation.grids import spawners_given_count
from bayes_sr.models.observation.harvest import Harvests

if TYPE_CHECKING:
    from bayes_sr.models.builder import Builder


def _scatter(b: "Builder") -> Tensor:
    """By brood, the variance of log recruits about the curve as it stands before any year effect."""
    variance = b.by_brood(b.values["sigma_process"]) ** 2
    variance = variance if b.unexplained is None else variance + b.unexplained
    return variance + b.values["sigma_year"] ** 2 if "sigma_year" in b.values else variance


def _catch_evidence(harvests: Harvests, catch_error: Tensor) -> tuple[Tensor, Tensor]:
    """Roughly what the catch says of each error in spawners: a precision, and that times a mean."""
    if harvests.estimated is None:
        return 0.0, 0.0
    surprise, slope, sd = harvests.estimated
    effect = 1 + slope * (1 - harvests.rate)
    information = harvests.weight * effect / sd**2
    return information * effect, information * ((1 - slope * harvests.rate) * catch_error - surprise)


def free_spawners_error(b: "Builder", log_count: Tensor, tau: Tensor, mean: Tensor, sd: Tensor) -> Tensor:
    """By brood. The spread of true log spawners narrows it."""
    centre, variance = spawners_given_count(log_count, tau, mean, sd)
    return b.error("spawners_error", centre, b.xp.sqrt(variance), "brood_year", tau)


def free_recruits_error(b: "Builder", log_spawners: Tensor, sd: Tensor) -> Tensor:
    """By brood. The curve narrows it."""
    process_variance = _scatter(b) / (b["brood_weight"] + 1e-9)
    share = sd**2 / (sd**2 + process_variance)
    centre = share * (b["brood_log_recruits"] - b.log_median(log_spawners))
    return b.error("recruits_error", centre, b.xp.sqrt(share * process_variance), "brood_year", sd)


def free_line_error(
    b: "Builder",
    bias: Tensor,
    tau: Tensor,
    share_of_run: Tensor = 1.0,
    by_catch: tuple[Tensor, Tensor] = (0, 0),
) -> Tensor:
    """By year of a line. The brood that returned in that year narrows it, and so does the catch."""
    xp, child = b.xp, b["brood_child"]
    surprise = b["brood_log_recruits"] - b.log_median(b["brood_log_spawners"])
    information = b["brood_weight"] * share_of_run / _scatter(b)
    precision = xp.inc_subtensor((1 / tau**2)[child], information * share_of_run + by_catch[0])
    pull = xp.inc_subtensor(xp.zeros_like(tau)[child], information * surprise + by_catch[1])
    pull = pull - bias * (precision - 1 / tau**2) if b.indexed else pull
    return b.error("spawners_error", pull / precision, 1 / xp.sqrt(precision), "year", tau) + bias


def free_catch_errors(b: "Builder", bias: Tensor, tau: Tensor, harvests: Harvests) -> tuple[Tensor, Tensor]:
    """The errors in spawners by year of a line, and in the catch by brood."""
    catch_error = b.latent("catch_error", None, b["brood_catch_sigma"], "brood_year")
    return free_line_error(
        b, bias, tau, 1 - harvests.rate, _catch_evidence(harvests, catch_error)
    ), catch_error


def free_run_errors(b: "Builder", bias: Tensor, tau: Tensor, harvests: Harvests) -> tuple[Tensor, Tensor]:
    """The errors in spawners and in the catch, by year of a run table."""
    catch_error = b.latent("catch_error", None, b["node_catch_sigma"], "year")
    information, pull = ((1 - b["node_catch_follows"]) * x for x in _catch_evidence(harvests, catch_error))
    variance = 1 / (1 / tau**2 + information)
    centre = None if harvests.estimated is None else (pull - bias * information) * variance
    return bias + b.error("spawners_error", centre, b.xp.sqrt(variance), "year", tau), catch_error


def free_age_logits(b: "Builder") -> Tensor:
    """By year and age, the log of the run's fish of that age over those of the commonest age."""
    logits = b.latent("age_logit_by_year", b["sample_logit"], b["sample_step"], "free_cell")
    return b.xp.set_subtensor(b.xp.zeros_like(b["sample"])[b["sample_free"]], logits)


def free_edge_cells(b: "Builder") -> Tensor:
    """The log of a brood's fish at each age that returns before or after the table's years."""
    return b.latent("log_edge_cell", b["edge_guess"], 0.5, "edge_cell")
