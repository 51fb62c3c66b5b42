"""Open a saved result."""

import json
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from bayes_sr.analysis.advice.no_curve import NoCurve
from bayes_sr.analysis.advice.result import Advice
from bayes_sr.analysis.comparing.comparison import Comparison
from bayes_sr.core.arrays import Floats
from bayes_sr.core.curves import CURVES, Curve, get_curve, probe
from bayes_sr.core.errors import DataError
from bayes_sr.core.stock import Stock
from bayes_sr.engine.memory import Compressed
from bayes_sr.models.design import design_model
from bayes_sr.models.fitting.fitted_model import FitMetadata, FittedModel, flattened
from bayes_sr.models.fitting.hierarchy import Hierarchy
from bayes_sr.models.fitting.result import Fit
from bayes_sr.models.spec import specify
from bayes_sr.storage.format import (
    DIGEST_KEY,
    FIT_KEY,
    FORMAT,
    FORMAT_KEY,
    check_structure,
    curve_record,
    decode,
    digest,
)
from bayes_sr.storage.migration import advice_from_format_3, from_format_1, from_format_2, from_format_3


def load(path: str | os.PathLike[str], *, curve: Curve | Sequence[Curve] | None = None) -> Any:
    """Open a saved `Fit`, `Comparison`, `Advice` or hierarchical fit.

    Parameters
    ----------
    path
        A file that a result's ``save`` method wrote, in this release or an earlier one.
    curve
        The `Curve` that was fitted, if it was the user's own, or a list of them. Files hold no code.

    Returns
    -------
    A result of the same kind as the one that was saved. Nothing is sampled again.

    Examples
    --------
    >>> import bayes_sr as sr
    >>> fit = sr.fit(sr.load_dataset("simulated_pink"), progress=False)
    >>> fit.save("pink.nc")
    >>> sr.load("pink.nc").goal == fit.goal
    True
    """
    file = Path(path).expanduser()
    if not file.is_file():
        raise DataError(f"There is no file {file}.")
    try:
        check_structure(file)
        # The tree must keep no values: it refers to itself, and so is freed late.
        with xr.open_datatree(file, engine="h5netcdf", phony_dims="sort", cache=False) as tree:
            _check_format(file, number := tree.attrs.get(FORMAT_KEY))
            text, saved_digest = tree.attrs[FIT_KEY], tree.attrs.get(DIGEST_KEY)
            nodes = (
                [tree]
                if "posterior" in tree.children
                else [tree[f"fit_{i}"] for i in range(len(tree.children))]
            )
            groups = [
                {name: part.to_dataset().compute() for name, part in node.children.items()} for node in nodes
            ]
        if saved_digest != (None if number == 1 else digest(text, groups)):
            raise ValueError("its checksum does not match")
        contents = decode(json.loads(text))
        curves: list[Any] = list(curve) if isinstance(curve, list | tuple) else [curve]
        named = {get_curve(given).name: given for given in curves if given is not None}
        if "kind" not in contents:
            listed = named.get(contents["model"]["curve"]["name"])
            return _fit(
                file, number, contents, groups[0], listed if isinstance(curve, list | tuple) else curve
            )
        fits = {
            name: _fit(file, number, own, its_groups, named.get(own["model"]["curve"]["name"]))
            for (name, own), its_groups in zip(contents["fits"].items(), groups, strict=True)
        }
        if contents["kind"] == "hierarchy":
            return Hierarchy(fits, contents["converged"], contents["notes"])
        if contents["kind"] == "comparison":
            return Comparison.restored(fits, contents)
        return _advice(contents if number > 3 else advice_from_format_3(contents), fits)
    except DataError:
        raise
    except Exception as error:
        raise DataError(f"{file} is not a saved fit, or is damaged or cut short ({error}).") from None


def _advice(state: dict[str, Any], fits: dict[str, Fit], prefix: str = "") -> Advice:
    lines = {name: _advice(own, fits, f"{name}/") for name, own in state.get("lines", {}).items()}
    if state["kind"] == "no_curve":
        return NoCurve(
            _stock(state),
            state["reason"],
            state["counts"],
            lines or None,
            state.get("prior"),
            state.get("advice_notes", []),
            state.get("prior_basis", "median"),
        )
    models = Comparison.restored({name: fits[prefix + name] for name in state["evidence"].index}, state)
    weights = state["goal_weights"] or models.goal_weights
    advice = Advice(models.stock, models, state["advice_notes"], state["basis"], lines or None, weights)
    # The lines are saved as they are at present, and follow the whole to the long term.
    return advice.long_term if state["period"] and not prefix else advice


def _stock(contents: dict[str, Any]) -> Stock:
    return Stock(**contents["stock"] | {"excluded": tuple(contents["stock"]["excluded"])})


def _fit(file: Path, number: int, contents: dict[str, Any], groups: dict[str, Any], curve: Any) -> Fit:
    stock = _stock(contents)
    if number == 1:
        from_format_1(contents, stock, groups)
    if number <= 2:
        from_format_2(contents, stock)
    posterior, names = groups.pop("posterior"), contents["variables"]
    groups.pop("log_prior", None)
    draws = flattened(posterior.drop_vars(names["extra"]))
    if "true_recruits_by_age" in draws:
        draws["true_run_by_age"] = _by_return_year(draws["true_recruits_by_age"])
    samples = Compressed({name: draws[name] for name in names["sampled"]})
    statistics = {name: array.to_numpy() for name, array in groups["sample_stats"].data_vars.items()}
    spec, _ = specify(
        stock, _matching_curve(file, contents["model"].pop("curve"), curve), **contents["model"]
    )
    if number <= 3:
        spec = from_format_3(spec, stock)
    design, record = design_model(stock, spec), FitMetadata(**contents["record"])
    return Fit(FittedModel(design, samples, statistics, record, None, groups, posterior[names["extra"]]))


def _by_return_year(fish: Floats) -> Floats:
    """Draws by broods by ages, as the same fish by return year. Saved advice holds them only once."""
    _, broods, ages = fish.shape
    return fish[:, np.arange(ages - 1, broods)[:, None] - np.arange(ages), np.arange(ages)]


def _check_format(file: Path, number: Any) -> None:
    if number is None:
        raise DataError(f"{file} is a netCDF or HDF5 file, but not a fit saved by bayes_sr.")
    if int(number) > FORMAT:
        raise DataError(
            f"{file} has format {number}, from a newer bayes_sr; this release reads up to format {FORMAT}. "
            "Upgrade to open it."
        )


def _matching_curve(file: Path, saved: dict[str, Any], given: Curve | None) -> Curve:
    built_in = CURVES.get(saved["name"])
    if given is None and not (built_in and np.allclose(probe(built_in), saved["values"])):
        raise DataError(
            f"{file} was fitted with your own curve {saved['name']!r}: pass it as load(path, curve=...)."
        )
    curve = get_curve(saved["name"] if given is None else given)
    ours = curve_record(curve)
    if (given is not None and ours["priors"] != saved["priors"]) or not np.allclose(
        ours["values"], saved["values"]
    ):
        raise DataError(f"The curve given is not the {saved['name']!r} curve that {file} was fitted with.")
    return curve
