"""What a user can read from a saved result, as plain data, through only what release 0.3.0 made public.

With a release installed, ``python saved_figures.py FOLDER`` wrote that release's folder in ``releases``,
compressed to keep the repository small. Never write those files again.
"""

import json
import lzma
import sys
from pathlib import Path

import bayes_sr as sr

SPAWNERS = [50_000, 200_000]
GROUPS = ("posterior", "log_likelihood", "posterior_predictive", "observed_data")


def cells(table):
    return {
        f"{row} {column}": getattr(value, "item", lambda value=value: value)()
        for column in table
        for row, value in table[column].items()
    }


def picked(result, names):
    return {name: getattr(result, name) for name in names.split()}


def of_fit(fit):
    groups = [name for name in GROUPS if hasattr(fit.idata, name)]
    return {
        "options": {name: repr(value) for name, value in fit.options.items()},
        "priors": fit.priors,
        "versions": fit.versions,
        "kinds of note": {note.kind: True for note in fit.notes},
        "summary": cells(fit.summary()),
        "sums": {
            f"{g} {name}": float(fit.idata[g][name].sum()) for g in groups for name in fit.idata[g].data_vars
        },
    }


def figures(result):
    found = {
        "converged": result.converged,
        "stock": picked(result.stock, "name lag excluded columns"),
        "counts": cells(result.stock.table),
        "escapement": picked(result.escapement(), "bayes_equivalent certainty_equivalent status"),
        "reference points": cells(result.reference_points().table),
        "range": picked(result.goal_range(), "lower upper status"),
        "risks": cells(result.evaluate_range(*SPAWNERS).table),
        "status": picked(result.stock_status(), "spawners p_below_s_msy p_red p_amber p_green"),
        "predictions": cells(result.predict(SPAWNERS)),
    }
    if isinstance(result, sr.Fit):
        return found | of_fit(result)
    found["fits"] = {name: of_fit(fit) for name, fit in result.fits.items()}
    if isinstance(result, sr.Comparison):
        return found | picked(result, "method weights goal_weights") | {"table": cells(result.table)}
    advised = picked(result, "goal range confidence range_confidence s_msy bayes_equivalent status")
    return found | {"advice": advised, "goal_weights": result.models.goal_weights}


def write(folder):
    sockeye = sr.load_dataset("simulated_sockeye").select(period=(1978, 1989), exclude=[1981])
    short = {"draws": 250, "chains": 4, "progress": False}
    prior = {"log_alpha": sr.Prior("Normal", mu=1.5, sigma=0.7)}
    results = {
        "fit": sr.fit(sockeye, process="ar1", priors=prior, **short),
        "comparison": sr.compare(sockeye, curves=["ricker", "power"], errors="none", **short),
        "advice": sr.advise(sockeye, processes=["ar1"], errors="none", **short),
    }
    if sr.__version__ != "0.3.0":
        # With no CVs, so that each result rests on its release's default prior for them.
        uncounted = sr.read_stock(sockeye.broods[["spawners", "recruits"]].assign(stock="simulated"))
        results = {
            "fit": sr.fit(uncounted, **short),
            "comparison": sr.compare(uncounted, curves=["ricker", "power"], **short),
            "advice": sr.advise(uncounted, **short),
        }
    for name, result in results.items():
        result.save(saved := folder / f"{name}.nc")
        (folder / f"{name}.nc.xz").write_bytes(lzma.compress(saved.read_bytes()))
        saved.unlink()
        (folder / f"{name}.json").write_text(json.dumps(figures(result), indent=0) + "\n", encoding="utf-8")


if __name__ == "__main__":
    write(Path(sys.argv[1]))
