"""The fitting behind advice: of the stock, of each of its lines, and of the broods that were left out."""

import os
from collections.abc import Mapping, Sequence
from contextlib import nullcontext, suppress
from copy import deepcopy
from dataclasses import dataclass
from typing import Any

from bayes_sr.analysis.advice.left_out import left_out_warnings
from bayes_sr.analysis.advice.no_curve import NoCurve
from bayes_sr.analysis.advice.prior_alone import s_msy_from_prior
from bayes_sr.analysis.advice.result import Advice
from bayes_sr.analysis.comparing.candidates import fit_candidates
from bayes_sr.analysis.comparing.compare import weigh
from bayes_sr.analysis.comparing.comparison import Comparison
from bayes_sr.analysis.comparing.scoring import Scoring
from bayes_sr.core.curves import Curve
from bayes_sr.core.errors import DataError, NoCurveError
from bayes_sr.core.lines import split_lines
from bayes_sr.core.messages import Message
from bayes_sr.core.notes import Note
from bayes_sr.core.progress import step
from bayes_sr.core.stock import Stock, with_every_brood
from bayes_sr.engine.convergence import limited_retries
from bayes_sr.models.spec import informed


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
            known = deepcopy(informed(stock, self.options.get("priors")))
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
        with step("Weighing the models", self.progress):
            evidence = weigh(fits, None, self.options.get("cores") or os.cpu_count())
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
