"""``bayes-sr advise``: the goal, its range and how sure it is."""

from functools import partial
from typing import Any

import typer

from bayes_sr.present.cli.common import (
    NOT_CONVERGED,
    At,
    Candidates,
    Data,
    Details,
    InForce,
    Json,
    Model,
    Plot,
    Proposed,
    Quiet,
    Zones,
)
from bayes_sr.present.typed import read_covariates

_STATUS = ("years", "spawners", "p_red", "p_amber", "p_green", "benchmarks", "p_no_surplus")


def _status_figures(status: Any) -> dict[str, Any]:
    lines = status.lines and {name: _status_figures(line) for name, line in status.lines.items()}
    return {name: getattr(status, name) for name in _STATUS} | {"lines": lines}


def advise(
    data: Data,
    candidates: Candidates,
    model: Model,
    in_force: InForce,
    proposed: Proposed = None,
    at: At = None,
    plot: Plot = None,
    benchmarks: Zones = None,
    details: Details = False,
    as_json: Json = False,
    quiet: Quiet = False,
) -> None:
    """Give an escapement goal, its range, and the chance that it gives a good yield."""
    import bayes_sr as sr
    from bayes_sr.decisions.ranges import check_proposed
    from bayes_sr.decisions.status import POLICY, check_benchmarks
    from bayes_sr.present.cli.output import check_plot, write_plot
    from bayes_sr.present.cli.stated import check_at

    check_plot(plot, data.paths())
    stock = data.load()
    current, ends = in_force.goal(stock), check_proposed(proposed, stock)
    check_benchmarks(benchmarks or POLICY, stock)
    check_at(stated := read_covariates("--at", at or []), stock, model.keywords())
    advice = sr.advise(stock, progress=not quiet, **candidates.keywords(), **model.keywords())
    print_advice(advice, current, ends, benchmarks, model.keywords()["seed"], as_json, details, stated)
    if plot is not None:
        from bayes_sr.present.plots.goal import height

        write_plot(plot, partial(advice.plot, current=current, proposed=ends), height(advice))
    if not advice.converged:
        raise typer.Exit(NOT_CONVERGED)


def print_advice(
    advice: Any,
    current: Any,
    ends: tuple[float, float] | None,
    benchmarks: Any,
    seed: int,
    as_json: bool,
    details: bool = False,
    stated: dict[str, float] | None = None,
) -> None:
    from bayes_sr.analysis.advice.result import advice_figures, model_weights, observation_model
    from bayes_sr.core.blocks import Heading, tables_in, texts_in
    from bayes_sr.core.display import Display
    from bayes_sr.decisions.goal_evaluation import evaluation_figures
    from bayes_sr.decisions.status import POLICY
    from bayes_sr.models.fitting.assessment import shown_status
    from bayes_sr.present.cli.output import (
        print_blocks,
        print_json,
        print_notes,
        print_result,
    )
    from bayes_sr.present.cli.stated import figures_at, print_at
    from bayes_sr.present.proposed import proposed_risks

    judged = current and advice.evaluate_goal(current)
    risks = ends and proposed_risks(advice, ends)
    if as_json:
        status = shown_status(advice, benchmarks or POLICY)
        print_json(
            {
                "stock": advice.stock.name,
                "broods": len(advice.stock.broods),
                "errors": observation_model(advice),
                "seed": seed,
                "converged": advice.converged,
                **advice_figures(advice),
                "percentile": advice.percentile and vars(advice.percentile),
                "stock_status": status and _status_figures(status),
                "models": model_weights(advice).to_dict("index"),
                "current": judged and evaluation_figures(judged),
                "proposed": risks and tables_in(risks),
                **({"at": figures_at(advice, stated)} if stated else {}),
                "notes": advice.notes,
            }
        )
        print_notes([*advice.notes, *(texts_in(risks) if risks and not tables_in(risks) else [])])
    else:
        print_result(advice, details)
        if benchmarks and (zones := shown_status(advice, benchmarks)):
            print_blocks(Display(zones).answer)
        if judged:
            print_blocks([Heading(Display(judged).headline), *Display(judged).answer])
        print_blocks(risks or [])
        if stated:
            print_at(advice, stated)
