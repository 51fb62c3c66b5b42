"""How well the Ricker, power and general curves fit."""

from htmltools import Tag, TagChild, TagList, tags
from shiny import Inputs, Session

from bayes_sr.core.labels import scores_table
from bayes_sr.core.notes import of_kind
from bayes_sr.present.app import work
from bayes_sr.present.app.parts import Launcher, bullets, figure, fill, needs_advice, notice, slot, table
from bayes_sr.present.app.state import State


def layout() -> Tag:
    return tags.section(
        tags.h2("Which curve fits best?"),
        tags.p(
            "Neither the goal nor the report uses this comparison, since the curve that fits best is not "
            "always safe for a goal. The Advice page lists the models behind the goal."
        ),
        slot("curves"),
    )


def connect(inputs: Inputs, session: Session, state: State) -> None:
    launcher = Launcher(
        inputs, session.output, "curves", state.curves, lambda: state.worker.step(work.compare)
    )

    def picture() -> Tag:
        if reason := state.curves_picture.error():
            return notice(reason, kind="fault")
        drawn = state.curves_picture.result()
        return figure(*drawn) if drawn else tags.p("Drawing the curves…", role="status")

    def curves() -> TagChild:
        if not (done := state.advice.result()):
            return needs_advice(state)
        if why := done.why_no_curves:
            return notice(f"There are no curves to compare, since {why}.")
        if not (compared := state.curves.result()):
            return launcher.show("Compare the curves", "Fitting the Ricker, power and general curves")
        # Stacking can give one curve all the weight on a lead that is mere noise, so it is not shown.
        scores = scores_table(compared.table, ["posterior_probability"])
        # Its own goal and the warnings about that are left out: a page must not offer two goals.
        notes = of_kind(compared.notes, "sampling")
        return TagList(
            tags.h3(f"{done.advice.stock.name}. {compared.verdict}"),
            picture(),
            table(scores.cells.rename(index=str.capitalize).rename_axis("Curve"), scores.caption),
            tags.p(
                "A higher score (elpd) is better. A curve is clearly worse only if it is behind by more than "
                "4 and by more than two standard errors. The probabilities also lean on the priors."
            ),
            tags.details(tags.summary("Details"), bullets(notes)) if notes else None,
        )

    fill(session.output, "curves", curves)
