"""The contents of a file of an earlier format, as the present format would hold them."""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from bayes_sr.core.messages import Remedy, code
from bayes_sr.core.notes import Note
from bayes_sr.core.priors import Prior
from bayes_sr.core.stock import Stock
from bayes_sr.models.design import design_model
from bayes_sr.models.spec import Spec, specify

_CV_IN_FORMAT_3 = Prior("LogNormal", mu=float(np.log(0.2)), sigma=0.35)
_EARLIER_ADVICE = Note(
    "earlier_release",
    "This advice was saved by an earlier release, and keeps its draws, weights and priors. Today's rule "
    "gives its goal from those. New advice would trust level returns less, and often gives a higher goal.",
    Remedy("For today's models, call ", code("advise(advice.stock)"), "."),
)
# Format 1 kept notes as plain text. Those that match none of these were the reader's.
_KINDS_IN_FORMAT_1 = {
    "mixed_units": "^Only some headers state a unit",
    "odd_productivity": "probably in different units",
    "suspect_count": "Check for a typing slip",
    "counting_error_conflict": r"far above its prior|^Counting error: .* That is \d+%",
    "few_broods": "^With fewer than 10 broods",
    "assumed_counting_error": "^The counting error was assumed",
    "counting_error": "^Counting error: ",
    "unit": "^Numbers of fish are in ",
    "sampling": "^Sampling was repeated",
    "requested": r"on request|^The broods are weighted",
    "filled_in": "is assumed|for want of a count|is estimated there",
    "left_out": "left out",
    "model": "^Using errors=|as exact|no mean|the walk began|pooled|^The prior on |not recruits per",
}


def _with_kinds(notes: list[str]) -> list[str]:
    return [
        Note(
            next((kind for kind, words in _KINDS_IN_FORMAT_1.items() if re.search(words, note)), "reading"),
            note,
        )
        for note in notes
    ]


def _check_counts_agree(stock: Stock, observed: Any) -> None:
    """Format 1 has no digest, but it has the fitted counts twice, once in a group that has checksums."""
    for name in ("spawners", "recruits"):
        if name in observed and observed[name].dims == ("brood_year",):
            copy = observed[name].to_series().dropna()
            differing = (stock.table[name].reindex(copy.index) != copy).sum()
            # Damage alters a count or two. Where most differ, idata was rescaled before it was saved.
            if 0 < differing < len(copy) / 2:
                raise ValueError(f"its two copies of the {name} differ")


def from_format_1(contents: dict[str, Any], stock: Stock, groups: dict[str, Any]) -> None:
    """Edits them in place. Harvest rates were uniform, and there was one set of default priors."""
    _check_counts_agree(stock, groups.get("observed_data", {}))
    model, record = contents["model"], contents["record"]
    stock.notes[:], record["notes"] = _with_kinds(stock.notes), _with_kinds(record["notes"])
    model["default_priors"] = "wide"
    contents["variables"] = {"sampled": list(groups["posterior"].data_vars), "extra": []}
    if "spawners" in groups.get("observed_data", ()):
        groups["observed_data"] = groups["observed_data"].set_coords("spawners")
    if model["errors"] in ("catch", "age"):
        data = design_model(stock, specify(stock, "proportional", model["errors"])[0]).data
        rates = data["node_harvest_rate" if model["errors"] == "age" else "brood_harvest_rate"]
        model["harvest_rates"] = "uniform" if rates.all() else "uniform_without_closures"
    if "ar1" in model["process"] and "weight" in stock.table and np.ptp(stock.broods["weight"].fillna(1)):
        text = (
            "In this saved fit, a brood of little weight passed its whole error on to the next, which can "
            "bias phi. Fit it again."
        )
        record["notes"].append(
            Note("unstable", text, Remedy("Call ", code("fit(result.stock, **result.options)"), "."))
        )


def from_format_2(contents: dict[str, Any], stock: Stock) -> None:
    """Edits them in place. Smolts had the wide priors, whichever set was asked for."""
    if stock.recruits_mismatch:
        contents["model"]["default_priors"] = "wide"


def from_format_3(spec: Spec, stock: Stock) -> Spec:
    """A CV that nobody stated had a narrower prior."""
    is_assumed = spec.counting(stock).note.kind == "assumed_counting_error"
    return replace(spec, cv=_CV_IN_FORMAT_3) if is_assumed else spec


def advice_from_format_3(contents: dict[str, Any]) -> dict[str, Any]:
    """Models were weighed by their probabilities alone. Format 2 also had no basis, period or lines."""
    if contents["kind"] != "advice":
        return contents
    return {"basis": "mean", "period": None, **contents} | {
        "advice_notes": [*contents["advice_notes"], _EARLIER_ADVICE],
        "goal_weights": None,
        "lines": {name: advice_from_format_3(line) for name, line in contents.get("lines", {}).items()},
    }
