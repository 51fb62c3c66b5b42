"""All that differs between the two supported stacks: PyMC 5 with ArviZ 0.23, and PyMC 6 with ArviZ 1."""

import inspect
import logging
import warnings
from collections.abc import Mapping
from importlib.metadata import version
from typing import Any

ARVIZ_1 = not version("arviz").startswith("0.")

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


def is_pytensor_2() -> bool:
    return version("pytensor").startswith("2.")


def log_sum_exp(terms: Any) -> Any:
    """PyTensor's ``logsumexp`` of a vector, with a gradient that is finite however large the terms."""
    import pytensor.tensor as pt

    if not is_pytensor_2():
        return pt.logsumexp(terms)
    # PyTensor 2's gradient holds the exponential of the largest term, which overflows past 709.
    return terms.max() + pt.logsumexp(terms - terms.max())
