"""How many fish should spawn, and how sure that is, in one call."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import nullcontext, suppress
from copy import deepcopy
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from bayes_sr.analysis.advice.no_curve import NoCurve, s_msy_from_prior
from bayes_sr.analysis.advice.result import Advice
from bayes_sr.analysis.comparing.candidates import as_list, check_options, fit_candidates
from bayes_sr.analysis.comparing.compare import weigh
from bayes_sr.analysis.comparing.comparison import Comparison
from bayes_sr.analysis.comparing.scoring import Scoring
from bayes_sr.core.curves import Curve, get_curve
from bayes_sr.core.errors import DataError, NoCurveError, check_choice, check_integer
from bayes_sr.core.formatting import format_number, format_years
from bayes_sr.core.lines import split_lines
from bayes_sr.core.messages import Message
from bayes_sr.core.notes import Note
from bayes_sr.core.options import MODEL, SAMPLING, documented
from bayes_sr.core.progress import step
from bayes_sr.core.recipe_settings import follows_recipe
from bayes_sr.core.stock import Stock, check_stock, with_every_brood
from bayes_sr.decisions.cycles import has_four_year_cycle
from bayes_sr.decisions.profiles import BASES, Outcomes
from bayes_sr.engine.convergence import limited_retries
from bayes_sr.models.catalog import ADVISED, CHOICES
from bayes_sr.models.classical.percentile import COUNTS
from bayes_sr.models.fitting.result import Fit
from bayes_sr.models.history import history_before, history_obstacle
from bayes_sr.models.spec import apply_prior_information

# A goal this many times larger or smaller is another goal, and one within this share is the same.
_FAR_GOAL, _ALIKE = 1.4, 0.05
# Returns disagree if they are this many times off the curve, and by this many standard errors.
_FAR_RETURNS, _ERRORS = 1.5, 3.0


def left_out_warnings(advice: Advice, whole: Advice | None) -> list[Note]:
    """``whole`` is the advice from every brood, if there is any to be had."""
    stock = advice.stock
    broods = with_every_brood(stock).broods.drop(stock.broods.index)
    facts = _off_the_curve(advice, broods) if len(broods) else []
    if failed := [year for year in stock.zeros.get("recruits", []) if year in stock.excluded]:
        facts.append(f"those of {format_years(failed)} returned no fish")
    if whole is not None and whole.converged and advice.goal:
        if whole.goal is None:
            if whole.status != "two_lines":
                facts += ["with every brood there is no goal"]
        elif (
            facts or _is_far(advice.goal, whole.goal) or _is_far(advice.long_term.goal, whole.long_term.goal)
        ):
            facts.append(f"with every brood the goal is {format_number(whole.goal)} spawners")
            if (usual := whole.long_term.goal) and abs(usual / whole.goal - 1) > _ALIKE:
                facts[-1] += f" at present and {format_number(usual)} in the long term"
    if not facts:
        return []
    text = (
        f"The broods that were left out ({format_years([*broods.index, *failed])}) disagree with the rest: "
        f"{', and '.join(facts)}. This advice holds only if those broods say nothing about the years to come."
    )
    return [Note("left_out_disagrees", text)]


def _is_far(goal: float | None, other: float | None) -> bool:
    return bool(goal and other and max(goal / other, other / goal) > _FAR_GOAL)


def _off_the_curve(advice: Advice, broods: pd.DataFrame) -> list[str]:
    curve = Outcomes(advice.long_term.decision_draws(), "median")
    models, rng, medians = advice.average.weighted(), np.random.default_rng(0), []
    for (_, model), (_, draws) in zip(models, curve.posterior.weighted(), strict=True):
        own, parameters = draws.curve, draws.parameters
        by_brood = [
            own.log_recruits(
                fish, parameters, np, history_before(own, model.design, model.samples, year, rng)
            )
            for year, fish in zip(broods.index, broods["spawners"], strict=True)
        ]
        medians.append(np.mean(by_brood, axis=0))
    errors = np.log(broods["recruits"]).mean() - np.concatenate(medians)
    variances = np.concatenate([draws.variance for _, draws in curve.posterior.weighted()])
    mean = curve.weights @ errors
    variance = curve.weights @ ((errors - mean) ** 2 + variances / len(broods))
    if not abs(mean) > max(np.log(_FAR_RETURNS), _ERRORS * np.sqrt(variance)):
        return []
    size = f"{np.exp(mean):.0%} of" if mean < 0 else f"{np.exp(mean):,.1f} times"
    return [f"they returned {size} what this curve expects"]


@dataclass(frozen=True)
class Adviser:
    """`advise`'s arguments, checked, so that each of those fits is made in the same way."""

    curves: Sequence[Curve]
    processes: Sequence[str]
    basis: str
    counts: str | None
    seed: int
    progress: bool
    options: Mapping[str, Any]
    notes: list[str]

    def advise(self, stock: Stock) -> Advice:
        try:
            return self._from_curves(stock)
        except NoCurveError as reason:
            known = deepcopy(apply_prior_information(stock, self.options.get("priors")))
            priors = None if known.yield_obstacle else self.options.get("priors")
            prior, basis = s_msy_from_prior(priors, self.basis)
            notes = getattr(priors, "notes", []) if prior else []
            advice = NoCurve(known, Message(reason), self.counts, self._lines(known), prior, notes, basis)
            if advice.percentile is None and prior is None:
                raise
            return advice

    def _from_curves(self, stock: Stock) -> Advice:
        models, lines = self._models(stock), self._lines(stock)
        advice = Advice(stock, models, self.notes, self.basis, lines)
        if advice.converged and advice.status != "two_lines" and (more := self._left_out(stock, advice)):
            return Advice(stock, models, [*self.notes, *more], self.basis, lines)
        return advice

    def _models(self, stock: Stock) -> Comparison:
        # Whoever tunes the sampler is willing to wait for it.
        with nullcontext() if self.options.get("target_accept") else limited_retries():
            fits = fit_candidates(stock, self.curves, self.processes, self.seed, self.options, self.progress)
        # Rounded now, and not on saving, so that advice from a file gives the very same numbers.
        fits = {name: Fit(fit.sampled.compact()) for name, fit in fits.items()}
        with step("Weighing the models", self.progress):
            evidence = weigh(fits, None, self.options.get("cores"))
            weights = (
                "stacking" if evidence["posterior_probability"].isna().any() else "posterior_probability"
            )
            return Comparison(fits, evidence, Scoring(fits, "auto", self.seed, self.progress), weights)

    def _lines(self, stock: Stock) -> dict[str, Advice] | None:
        lines, advised = split_lines(stock) or {}, {}
        for name, line in lines.items() if len(lines) == 2 else ():
            try:
                advised[name] = self._from_curves(line)
            except DataError as reason:
                # One short line must not cost the other its advice.
                advised[name] = NoCurve(line, Message(reason), self.counts)
        return advised or None

    def _left_out(self, stock: Stock, advice: Advice) -> list[Note]:
        whole, every = None, with_every_brood(stock)
        if len(every.broods) > len(stock.broods) and advice.goal:
            # A brood may have been left out because it cannot be fitted.
            with suppress(DataError):
                whole = Advice(every, self._models(every), [], self.basis, self._lines(every))
        return left_out_warnings(advice, whole) if stock.excluded else []


_CURVES, _PROCESSES = ADVISED["curves"], ADVISED["processes"]
_UNSAFE = ("power", "general", "constant", "proportional")


@follows_recipe
@documented(MODEL, SAMPLING, choices=CHOICES | ADVISED, default_priors="salmon")
def advise(
    stock: Stock,
    seed: int = 1,
    progress: bool = True,
    *,
    curves: Iterable[str | Curve] | None = None,
    processes: Iterable[str] | None = None,
    counts: str | None = None,
    basis: str = "mean",
    **options: Any,
) -> Advice:
    """An escapement goal, a range about it, and the chance that it gives a good yield.

    The goal maximises the expected share of MSY, over every draw of every model, less a penalty for lying
    under half of S_MSY. Models are weighed by posterior probability, but Ricker's curve keeps at least half
    of the weight, and more if the others would take the goal to escapements that have seldom been seen. The
    goal is for present conditions, and ``long_term`` has the one for the whole record. A stock with a
    four-year cycle also gets Larkin's curve, which shares Ricker's half. Each prior goes to the models that
    have its parameter.

    Parameters
    ----------
    stock
        The counts, from `read_stock` or `load_dataset`.

    Returns
    -------
    Advice
        The ``goal``, its ``range`` and ``confidence``, and any warnings. Print it to read them.

    Examples
    --------
    >>> import bayes_sr as sr
    >>> stock = sr.load_dataset("simulated_pink")
    >>> advice = sr.advise(stock, progress=False)
    >>> advice.range[0] < advice.goal < advice.range[1]
    True
    """
    check_stock(stock)
    check_integer("seed", seed)
    check_options("advise", options)
    if counts is not None:
        check_choice("kind of counts", counts, COUNTS)
    check_choice("basis", basis, BASES)
    usual_curves, usual_processes, notes = _usual_models(stock, options.get("priors"), curves, processes)
    notes += getattr(options.get("priors"), "notes", [])
    chosen = [get_curve(curve) for curve in as_list(curves, usual_curves)]
    if unsafe := [curve.name for curve in chosen if curve.name in _UNSAFE]:
        text = (
            f"The {unsafe[0]} curve can fit well and still put the best escapement far below or above the "
            "data. The default curves are safer for a goal."
        )
        notes.append(Note("model_dependence", text))
    listed = as_list(processes, usual_processes)
    if (
        processes is None
        and usual_processes == _PROCESSES
        and any("beta" not in c.parameters for c in chosen)
    ):
        listed = ["changing_productivity"]
    options = {"default_priors": "salmon"} | options
    return Adviser(chosen, listed, basis, counts, seed, progress, options, notes).advise(stock)


def _usual_models(
    stock: Stock, priors: object, curves: object, processes: object
) -> tuple[tuple[str, ...], tuple[str, ...], list[str]]:
    """The default curves and processes for this stock and these priors, and why any are left out."""
    if isinstance(priors, str):
        text = "The reference prior cannot weigh models, so the defaults are Ricker's curve and iid errors."
        return _CURVES[:1], ("iid",), [Note("model", text)] if None in (curves, processes) else []
    if isinstance(priors, Mapping) and "beta" in priors and curves is None:
        text = (
            "Your prior on beta is taken to be about Ricker's curve, so only that was fitted: beta means "
            "something else in the others. Name the curves to use it for them too."
        )
        return _CURVES[:1], _PROCESSES, [Note("model", text)]
    if isinstance(priors, Mapping) and "S_max" in priors and curves is None:
        text = "Only Ricker's curve was fitted, since the other curves have no S_max to take your prior."
        return _CURVES[:1], _PROCESSES, [Note("model", text)]
    if curves is not None or not has_four_year_cycle(stock):
        return _CURVES, _PROCESSES, []
    if obstacle := history_obstacle(get_curve("larkin"), stock):
        return _CURVES, _PROCESSES, [Note("model", f"Larkin's curve could not be fitted: {obstacle}.")]
    return (*_CURVES, "larkin"), _PROCESSES, []
