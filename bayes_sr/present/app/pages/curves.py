"""How well the Ricker, power and general curves fit."""

import pandas as pd
from htmltools import Tag, TagChild, TagList, tags
from shiny import Inputs, Session

from bayes_sr.core.formatting import format_share
from bayes_sr.present.app import work
from bayes_sr.present.app.parts import Launcher, bullets, figure, fill, needs_advice, notice, slot, table
from bayes_sr.present.app.state import State

TITLE = "Curves"
_SCORES = {"elpd": "Score", "elpd_diff": "Behind the best", "elpd_diff_se": "Its standard error"}
# Stacking can give one curve all the weight on a lead that is mere noise, so only the report has it.
_WEIGHTS = {"posterior_probability": "Probability"}


def layout() -> Tag:
    return tags.section(
        tags.h2("Which curve fits best?"),
        tags.p(
            "The goal does not use this comparison, since the curve that fits best is not always safe for a "
            "goal. The Advice page lists the models behind the goal, under “The figures behind it”."
        ),
        slot("curves"),
    )


def connect(inputs: Inputs, session: Session, state: State) -> None:
    launcher = Launcher(
        inputs, session.output, "curves", state.curves, lambda: state.worker.step(work.compare)
    )

    def curves() -> TagChild:
        if not (done := state.advice.result()):
            return needs_advice(state)
        if not done.comparing:
            why = "the fit did not converge" if done.advice.fits else "none can be fitted to this table"
            return notice(f"There are no curves to compare, since {why}.")
        if not (compared := state.curves.result()):
            return launcher.show("Compare the curves", "Fitting the Ricker, power and general curves")
        scores = compared.table[list(_SCORES)].map("{:.1f}".format)
        cells = pd.concat([scores, compared.table[list(_WEIGHTS)].map(format_share)], axis=1)
        cells = cells.rename(index=str.capitalize, columns=_SCORES | _WEIGHTS).rename_axis("Curve")
        return TagList(
            tags.h3(f"{done.advice.stock.name}. {compared.verdict}"),
            figure(*compared.picture),
            table(cells, "How well each curve predicts a brood that it was not fitted to"),
            tags.p(
                "A higher score (elpd) is better. A curve is clearly worse only if it is behind by more than "
                "4 and by more than two standard errors. The probabilities also lean on the priors."
            ),
            tags.details(tags.summary("Details"), bullets(compared.notes)) if compared.notes else None,
        )

    fill(session.output, "curves", curves)
