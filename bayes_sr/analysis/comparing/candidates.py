"""The models in a comparison: fitting them, naming them, and refusing those that cannot be compared."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from bayes_sr.core.curves import Curve
from bayes_sr.core.errors import DataError
from bayes_sr.core.options import MODEL, SAMPLING, names_of
from bayes_sr.core.progress import step
from bayes_sr.core.stock import Stock
from bayes_sr.engine.memory import room_for
from bayes_sr.models.capacity import capacities_of
from bayes_sr.models.design import design_for
from bayes_sr.models.fitting.fit import fit
from bayes_sr.models.fitting.result import Fit
from bayes_sr.models.indices import is_about_catchability
from bayes_sr.models.observation.harvest import HARVEST_DATA
from bayes_sr.models.process.parts import Process
from bayes_sr.models.spec import MODEL_OPTIONS
from bayes_sr.models.survival import SURVIVALS

_MODEL_OPTIONS = tuple(name for name in MODEL_OPTIONS if name not in ("curve", "process", "priors"))
_OPTIONS = names_of(MODEL, SAMPLING)
# A design's entries that are observations, or say how they were made.
_OBSERVED = ("brood_log_", "brood_weight", "brood_harvest", "brood_child", "node_", "sample", "count_")


def as_list(values: Any, default: tuple[str, ...]) -> list[Any]:
    if values is None:
        return list(default)
    return list(values) if isinstance(values, Iterable) and not isinstance(values, str) else [values]


def check_options(function: str, options: Mapping[str, Any]) -> None:
    if unknown := [name for name in options if name not in _OPTIONS]:
        raise DataError(
            f"{function} has no option {unknown[0]!r}. Of fit's, it takes: {', '.join(_OPTIONS)}."
        )


def model_name(curve: Curve, process: Process) -> str:
    return "+".join([curve.name, *(part.name for part in process.parts)])


def priors_for(stock: Stock, curve: Curve | str, process: str, options: Mapping[str, Any]) -> Any:
    """Those of the priors in ``options`` that this model has a parameter for."""
    priors = options.get("priors")
    if not isinstance(priors, Mapping):
        return priors
    model = {name: options[name] for name in _MODEL_OPTIONS if name in options}
    of_stock = {
        name: prior for name, prior in priors.items() if name in SURVIVALS or is_about_catchability(name)
    }
    design = design_for(stock, curve=curve, process=process, priors=of_stock, **model)[0]
    has = [*design.choices, *design.other_priors, *of_stock, "sigma_obs", *capacities_of(design.spec.curve)]
    return {name: prior for name, prior in priors.items() if name in has}


def fit_candidates(
    stock: Stock,
    curves: Sequence[Curve],
    processes: Sequence[str],
    seed: int,
    options: Mapping[str, Any],
    progress: bool,
) -> dict[str, Fit]:
    models = {
        model_name(curve, Process.parse(process, curve)): {
            "curve": curve,
            "process": process,
            "priors": priors_for(stock, curve, process, options),
        }
        for curve in curves
        for process in processes
    }
    if len(models) != len(curves) * len(processes) or not models:
        raise DataError("Give one or more curves and processes, each listed once.")
    priors = options.get("priors")
    if isinstance(priors, Mapping) and (
        unused := set(priors).difference(*(model["priors"] for model in models.values()))
    ):
        raise DataError(f"None of these models has a parameter {min(unused)!r} to take that prior.")
    fits: dict[str, Fit] = {}
    with step("Fitting the models", progress, len(models)) as advance:
        for name, model in models.items():
            # The first answers for them all, so that none is refused after a long wait.
            with room_for(0 if fits else len(models)):
                fits[name] = fit(stock, seed=seed, progress=False, **{**options, **model})
            advance()
    return fits


def name_fits(fits: object) -> dict[str, Fit]:
    listed = list(fits.values() if isinstance(fits, Mapping) else fits) if isinstance(fits, Iterable) else []
    if len(listed) < 2 or not all(isinstance(item, Fit) for item in listed):
        raise DataError("compare takes a Stock, or two or more fits as a list or a dict by name.")
    if isinstance(fits, Mapping):
        named = {str(name): item for name, item in fits.items()}
    else:
        named = {model_name(item.sampled.spec.curve, item.sampled.spec.process): item for item in listed}
    if len(named) < len(listed):
        raise DataError(
            "Two of these fits have the same curve and process: pass a dict, with a name for each."
        )
    return named


def check_comparable(fits: Mapping[str, Fit]) -> None:
    """Scores mean nothing across models unless the same counts are scored in the same way."""
    for name, item in fits.items():
        if obstacle := item.sampled.refit_obstacle:
            raise DataError(f"Cannot compare {name}. {obstacle}")
    if pooled := [name for name, item in fits.items() if item.sampled.record.pooled_with]:
        raise DataError(
            f"Cannot compare {pooled[0]}: it comes from a hierarchical fit, which used other stocks' data."
        )
    (first, one), *others = ((name, item.sampled.design) for name, item in fits.items())
    for name, other in others:
        if one.spec.errors != other.spec.errors:
            cause = f"they have different observation models ({one.spec.errors} and {other.spec.errors})"
        elif not np.array_equal(one.years, other.years) or not np.isclose(one.scale, other.scale, 1e-9, 0):
            cause = "they are fits of different data"
        elif not np.array_equal(one.data["brood_weight"], other.data["brood_weight"]):
            cause = "they weight the broods differently"
        elif _counting(one) != _counting(other):
            cause = "they have different observation models (they assume different counting errors)"
        elif not all(
            np.array_equal(one.data[key], other.data.get(key, ()))
            for key in one.data
            if key.startswith(_OBSERVED) and not key.endswith(HARVEST_DATA[1:])
        ):
            cause = "they are fits of different data"
        else:
            continue
        raise DataError(f"Cannot compare {first} with {name}: {cause}.")


def _counting(design: Any) -> tuple[Any, ...]:
    sizes = {
        key: values.tolist() for key, values in design.data.items() if key.endswith("_sigma") and values.ndim
    }
    return design.counting.kind, design.counting.prior, sizes
