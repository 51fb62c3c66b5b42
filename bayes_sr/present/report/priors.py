"""A fit's priors in words, for a reader who does not write Python."""

import re

import pandas as pd

from bayes_sr.core.blocks import Table
from bayes_sr.core.formatting import listed
from bayes_sr.core.labels import model_label, parameter_label
from bayes_sr.models.fitting.result import Fit

_PRIOR = re.compile(r"Prior\('(\w+)', ([^)]*)\)")
_ARGUMENTS = {"mu": "mean", "sigma": "sd", "nu": "degrees of freedom", "lam": "rate"}
_OWN_ARGUMENTS = {
    "LogNormal": {"mu": "log mean", "sigma": "log sd"},
    "HalfNormal": {"sigma": "scale"},
    "StudentT": {"mu": "centre", "sigma": "scale"},
    "Gamma": {"alpha": "shape", "beta": "rate"},
    "InverseGamma": {"alpha": "shape", "beta": "scale"},
    "Beta": {"alpha": "first shape", "beta": "second shape"},
}
_FAMILIES = {"LogNormal": "Lognormal", "HalfNormal": "Half-normal", "StudentT": "Student's t"}
_CUTS = {"lower": "above", "upper": "below"}


def prior_in_words(text: str) -> str:
    """A fit's record of a prior, without Python's syntax."""

    def words(match: re.Match[str]) -> str:
        family, names = match[1], _ARGUMENTS | _OWN_ARGUMENTS.get(match[1], {})
        pairs = [pair.split("=") for pair in match[2].split(", ")]
        own = ", ".join(
            f"{names.get(name, name)} {float(value):.4g}" for name, value in pairs if name not in _CUTS
        )
        cuts = "".join(f", {_CUTS[name]} {float(value):.4g}" for name, value in pairs if name in _CUTS)
        return _FAMILIES.get(family, family) + f" ({own})" * bool(own) + cuts

    text = re.sub(r" cut to \((\S+), (\S+)\)", _cut_in_words, _PRIOR.sub(words, text))
    text = re.sub(r"(?<=units of )[\d,.e+-]+", lambda unit: _in_full(unit[0]), text)
    return text.replace(
        "Normal(log_alpha_mean, log_alpha_sd)", "Normal, with a mean and sd that the stocks share"
    )


def _in_full(number: str) -> str:
    return f"{float(number):,.0f}" if "e+" in number else number


def _cut_in_words(match: re.Match[str]) -> str:
    return "".join(
        f", {side} {end}"
        for side, end in zip(_CUTS.values(), match.groups(), strict=True)
        if "inf" not in end
    )


def priors_table(fits: dict[str, Fit]) -> Table:
    priors = pd.concat(
        {name: pd.Series(fit.priors, name="prior") for name, fit in fits.items()},
        names=["model", "parameter"],
    ).to_frame()
    rows = priors.reset_index().groupby(["parameter", "prior"], sort=False)["model"].agg(list).reset_index()
    rows = rows.sort_values("parameter", key=lambda names: names.map(list(names).index), kind="stable")
    shown = pd.DataFrame({"Prior": rows["prior"].map(prior_in_words)})
    if len(fits) > 1:
        shown["Models"] = [
            "All" if len(own) == len(fits) else listed(map(model_label, own)) for own in rows["model"]
        ]
    shown.index = pd.Index(rows["parameter"].map(parameter_label), name="Parameter")
    return Table("priors", "The priors", priors, shown)
