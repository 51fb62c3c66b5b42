"""All that differs between the two supported stacks: PyMC 5 with ArviZ 0.23, and PyMC 6 with ArviZ 1."""

import inspect
import logging
import threading
import warnings
from collections.abc import Mapping
from importlib.metadata import version
from typing import Any

import numpy as np
from scipy.special import softmax

from bayes_sr.core.arrays import Floats

ARVIZ_1 = not version("arviz").startswith("0.")
# Threads share the filters of warnings, so one that finished first would restore them under another.
_FILTERING = threading.Lock()

# Two notices that come with an import, and are no concern of our users: nothing here needs a C++ compiler.
warnings.filterwarnings("ignore", r"\s*ArviZ is undergoing a major refactor", FutureWarning)
logging.getLogger("pytensor.configdefaults").addFilter(lambda record: "g++ not" not in record.getMessage())


def container(groups: Mapping[str, Any]) -> Any:
    """ArviZ's own container for these xarray datasets."""
    if ARVIZ_1:
        import xarray as xr

        return xr.DataTree.from_dict(dict(groups))
    import arviz as az

    return az.InferenceData(**groups)


def groups_of(idata: Any) -> dict[str, Any]:
    if ARVIZ_1:
        return {name: node.to_dataset() for name, node in idata.children.items()}
    return {name: idata[name] for name in idata.groups()}


def compare_table(scores: Any) -> Any:
    """Our table of scores, best first, with the columns and signs of ``arviz.compare``."""
    names = {"elpd_se": "se", "elpd_diff_se": "dse", "stacking_weight": "weight"}
    table = scores[["elpd", "elpd_diff", *names]].rename(columns=names).assign(rank=range(len(scores)))
    if ARVIZ_1:
        return table.assign(elpd_diff=-table["elpd_diff"])
    return table.rename(columns={"elpd": "elpd_loo"}).assign(scale="log")


def low_rank_option() -> dict[str, Any]:
    import nutpie

    if "adaptation" in inspect.signature(nutpie.sample).parameters:
        return {"adaptation": "low_rank"}
    return {"low_rank_modified_mass_matrix": True}


def _likelihood_only(log_likelihood: Floats) -> Any:
    import xarray as xr

    group = xr.Dataset({"recruits": (("chain", "draw", "brood_year"), log_likelihood)})
    return container({"posterior": group, "log_likelihood": group})


def pointwise_loo(log_likelihood: Floats, efficiency: float) -> tuple[Floats, Floats]:
    """PSIS-LOO's elpd and Pareto k for each point of an array of chains by draws by points."""
    import arviz as az

    with _FILTERING, warnings.catch_warnings():
        # The caller acts on every high k itself.
        warnings.filterwarnings("ignore", "Estimated shape parameter")
        result = az.loo(_likelihood_only(log_likelihood), pointwise=True, reff=efficiency)
    return np.array(result.elpd_i if ARVIZ_1 else result.loo_i), np.array(result.pareto_k)


def smoothed_weights(log_weights: Floats) -> Floats:
    """Importance weights that sum to one, with their largest smoothed by ArviZ's Pareto fit."""
    import arviz as az

    with _FILTERING, warnings.catch_warnings():
        # The caller judges the weights by their effective size.
        warnings.simplefilter("ignore")
        if not ARVIZ_1:
            return np.asarray(softmax(az.psislw(log_weights)[0]))
        from arviz_stats.base import array_stats

        # ArviZ 1 takes the log likelihood that is to be left out, which has the other sign.
        return np.asarray(softmax(array_stats.psislw(-log_weights)[0]))


def stacking_weights(scores: Mapping[str, Floats]) -> dict[str, float]:
    """ArviZ's stacking weights for pointwise scores, however those were obtained."""
    import arviz as az

    # ArviZ takes a likelihood, in both versions alike. One that hardly varies has these scores as its LOO.
    ripple = 1e-6 * np.random.default_rng(0).uniform(-1, 1, (1, 100, 1))
    best = np.max(list(scores.values()), axis=0)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        results = {
            name: az.loo(_likelihood_only(s - best + ripple), pointwise=True, reff=1.0)
            for name, s in scores.items()
        }
        table = az.compare(results, method="stacking", **({"round_to": "none"} if ARVIZ_1 else {}))
    weights = table["weight"].astype(float)
    weights = weights.where(weights > 1e-6, 0.0)
    return {name: float(weights[name] / weights.sum()) for name in scores}
