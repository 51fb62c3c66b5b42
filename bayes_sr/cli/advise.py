"""``bayes-sr advise``: the goal, its range and how sure it is."""

import typer

from bayes_sr.cli.common import NOT_CONVERGED, Candidates, Data, Json, Model, Plot, Quiet, Zones

_STATUS = ("years", "spawners", "p_red", "p_amber", "p_green", "benchmarks")


def advise(
    data: Data,
    candidates: Candidates,
    model: Model,
    plot: Plot = None,
    benchmarks: Zones = None,
    as_json: Json = False,
    quiet: Quiet = False,
) -> None:
    """Give an escapement goal, its range, and the chance that it gives a good yield."""
    import bayes_sr as sr
    from bayes_sr.cli.output import check_plot, print_json, print_notes, print_result, write_plot
    from bayes_sr.decisions.benchmarks import POLICY, check_benchmarks

    check_plot(plot, data.paths())
    stock = data.load()
    check_benchmarks(benchmarks or POLICY, stock.table["spawners"].min())
    advice = sr.advise(stock, progress=not quiet, **candidates.keywords(), **model.keywords())
    advice._benchmarks = benchmarks or POLICY
    if as_json:
        status = None if advice.goal is None else advice.stock_status(benchmarks=advice._benchmarks)
        print_json(
            {
                "stock": advice.stock.name,
                "broods": len(advice.stock.broods),
                "errors": advice._errors,
                "seed": model.seed,
                "converged": advice.converged,
                **advice._figures(),
                "percentile": advice.percentile and vars(advice.percentile),
                "stock_status": status and {name: getattr(status, name) for name in _STATUS},
                "models": advice._model_table().to_dict("index"),
                "notes": advice.notes,
            }
        )
        print_notes(advice.notes)
    else:
        print_result(advice)
    if plot is not None:
        from bayes_sr.plots._advice import HEIGHT

        write_plot(plot, advice.plot, HEIGHT)
    if not advice.converged:
        raise typer.Exit(NOT_CONVERGED)
