"""Reweight or refit one model or a model average for changed data, and tabulate what happens to the goal."""

import math
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import groupby
from typing import Any

import numpy as np
import pandas as pd

from bayes_sr.core.curves import get_curve
from bayes_sr.core.errors import DataError
from bayes_sr.core.messages import Message
from bayes_sr.core.priors import Prior, support
from bayes_sr.core.stock import Stock, cv_to_sigma
from bayes_sr.decisions.draws import Posterior
from bayes_sr.decisions.goal_rules import point_goal
from bayes_sr.decisions.profiles import Outcomes
from bayes_sr.engine.workers import local_cores, run_tasks
from bayes_sr.models.design import StockDesign, designs_for
from bayes_sr.models.fitting.assessment import Assessment
from bayes_sr.models.fitting.fit import fit as fit_stock
from bayes_sr.models.fitting.predictive import decision_draws
from bayes_sr.models.fitting.result import members
from bayes_sr.models.fitting.sampling import quick_share

AS_FITTED = "as fitted"
# How a row was got. The last is for an average in which some models were reweighted and others refitted.
REWEIGHTED, REFITTED, BOTH = "reweighted", "refitted", "both"
# A change in the goal of more than this share is worth a reviewer's attention.
MATERIAL = 0.2
LEAST_WEIGHT = 0.01


@dataclass(frozen=True)
class Case:
    """Changed data, changed arguments of `fit`, or a change to each model's design."""

    stock: Stock
    changes: Mapping[str, Any] = field(default_factory=dict)
    redesign: Callable[[StockDesign], StockDesign] = lambda design: design


@dataclass
class Refits:
    """A row for each case, and notes on the cases that could not be fitted."""

    table: pd.DataFrame
    notes: list[str]

    @property
    def cases(self) -> pd.DataFrame:
        """The cases that were fitted, without the first row."""
        rows = self.table.iloc[1:]
        return rows[rows["status"] != "refused"]

    @property
    def goal(self) -> float:
        return float(self.table["goal"].iloc[0])

    @property
    def fragile(self) -> bool:
        """Whether any case moves the goal far, takes it away, or gives one where there was none."""
        return self._is_fragile(0)

    @property
    def borderline(self) -> bool:
        """Whether two Monte Carlo errors would decide if the goal is fragile."""
        return self._is_fragile(2) != self._is_fragile(-2)

    def _is_fragile(self, errors: int) -> bool:
        """With each change made larger by this many of its Monte Carlo errors."""
        cases = self.cases
        moved = cases["change"].abs() + errors * cases["mc_error"].fillna(0) / self.goal
        return bool(((moved > MATERIAL) | (cases["goal"].isna() != np.isnan(self.goal))).any())


def goal_row(posterior: Posterior) -> dict[str, Any]:
    found = point_goal(Outcomes(posterior))
    return {"goal": found.value, "mc_error": found.mc_error, "status": found.optimum_status}


def tabulate(rows: Mapping[Any, Mapping[str, Any]]) -> pd.DataFrame:
    """The rows as a table, with each goal's change from the first row's."""
    table = pd.DataFrame(list(rows.values()), pd.Index(list(rows), dtype=object, name="case"))
    table = table.astype({"goal": float, "mc_error": float})
    table.insert(1, "change", table["goal"] / table["goal"].iloc[0] - 1)
    return table


class Refitter:
    """Reweights or refits the models that carry the weight, and averages them with those same weights."""

    def __init__(self, result: Assessment, progress: bool = False) -> None:
        every = members(result)
        self.result, self.stock, self.progress = result, result.stock, progress
        self.fits = {name: fit for name, (weight, fit) in every.items() if weight >= LEAST_WEIGHT}
        self.left_out = [name for name in every if name not in self.fits]
        posterior = result.decision_draws()
        # A refit has only this stock's data, so it can be set only against a fit that has no more.
        self.unpooled = result.converged and any(fit.sampled.record.pooled_with for fit in self.fits.values())
        if self.unpooled:
            ((name, pooled),) = self.fits.items()
            self.fits[name] = fit_stock(self.stock, progress=False, **pooled.options)
            posterior = self.fits[name].decision_draws()
        self.baseline = posterior.only({name: every[name][0] for name in self.fits})
        self.leading = self.fits[max(self.fits, key=lambda name: every[name][0])]
        self.exact_counts = self.leading.sampled.spec.observation.exact

    @cached_property
    def baseline_row(self) -> dict[str, Any]:
        return goal_row(self.baseline) | {"method": AS_FITTED}

    def posterior(self, stock: Stock, **changes: Any) -> Posterior:
        """The posterior for other data, or with these changes to the arguments of `fit`."""
        return self._changed(Case(stock, changes))[0]

    def _changed(self, case: Case) -> tuple[Posterior, str]:
        models, methods = {}, set()
        designs = self._designs(case)
        for name, fit in self.fits.items():
            design = case.redesign(designs[name])
            samples, reweighted = fit.sampled.samples_for(design, quick_share(self.baseline.weights[name]))
            own = decision_draws(design, samples, period=self.baseline.period)
            models[name] = own.weighted()[0][1]
            methods.add(REWEIGHTED if reweighted else REFITTED)
        method = methods.pop() if len(methods) == 1 else BOTH
        return replace(self.baseline, models=models, spawners=own.spawners), method

    def _designs(self, case: Case) -> dict[str, StockDesign]:
        """Neighbouring models that differ only in curve and process share one reading of the counts."""
        options = {name: {**fit.sampled.spec.arguments(), **case.changes} for name, fit in self.fits.items()}
        models = {name: (get_curve(own.pop("curve")), own.pop("process")) for name, own in options.items()}
        designs: dict[str, StockDesign] = {}
        for shared, group in groupby(options, options.__getitem__):
            names = list(group)
            found = designs_for(case.stock, [models[name] for name in names], **shared)
            designs |= dict(zip(names, found, strict=True))
        return designs

    def refit(
        self,
        label: str,
        cases: Mapping[Any, Case],
        describe: Callable[[Posterior], dict[str, Any]] = goal_row,
    ) -> Refits:
        """``describe`` turns each case's posterior into its row."""

        def attempt(case: Case) -> dict[str, Any]:
            try:
                posterior, method = self._changed(case)
                return describe(posterior) | {"method": method}
            except DataError as error:
                return {"status": "refused", "reason": Message(error)}

        for fit in self.fits.values() if cases else ():
            # Made here, or else every thread would make its own.
            _ = fit.sampled.proposal
        # Threads, because the sampler releases the interpreter's lock and a process would take longer to
        # start than a series takes to fit. Other priors may need compiling, which is done one at a time.
        threads = 1 if any("priors" in case.changes for case in cases.values()) else min(local_cores(), 4)
        with ThreadPoolExecutor(threads) as pool:
            done = dict(run_tasks(attempt, cases.values(), executor=pool, progress=self.progress and label))
        rows = {name: done[index] for index, name in enumerate(cases)}
        notes: list[str] = [
            Message(f"The case '{name}' could not be fitted: ", row.pop("reason"))
            for name, row in rows.items()
            if "reason" in row
        ]
        first = self.baseline_row if describe is goal_row else describe(self.baseline) | {"method": AS_FITTED}
        return Refits(tabulate({AS_FITTED: first} | rows), notes)

    @property
    def counts_by_ratio(self) -> bool:
        return self.leading.sampled.spec.ratio is not None

    def counting_error(self, size: float) -> dict[str, Any]:
        """The changes that fix the counting error at this CV or, in a fit that was given one, this ratio."""
        if self.exact_counts:
            return {"errors": "independent", "cv": size}
        counting = self.leading.sampled.design.counting
        argument = "ratio" if self.counts_by_ratio else "cv"
        if counting.parameter is None:
            return {argument: size}
        # A prior with no width to speak of fixes the value, and reuses the model that is already compiled.
        centre = float(cv_to_sigma(size)) if counting.parameter == "sigma_obs" else size
        is_bounded = counting.prior and math.isfinite(support(counting.prior)[1])
        bound = {"upper": 2 * centre + 1} if is_bounded else {}
        fixed = Prior("LogNormal", mu=math.log(max(centre, 1e-5)), sigma=1e-3, **bound)
        if counting.parameter == "sigma_obs":
            return {"priors": {**self.leading.options["priors"], "sigma_obs": fixed}}
        return {argument: fixed}
