"""The section on the coming run."""

from bayes_sr.analysis.forecast.forecast_run import forecast_run
from bayes_sr.core.blocks import Block, Bullets, Section, Table, Text, texts_in
from bayes_sr.core.current_goal import CurrentGoal
from bayes_sr.core.display import Display
from bayes_sr.core.errors import DataError
from bayes_sr.core.formatting import are_whole, format_fish
from bayes_sr.core.messages import sentences
from bayes_sr.core.notes import at_level, of_kind
from bayes_sr.core.stock import Stock

_RECENT = 10


def run_sections(
    stock: Stock, goal: float | None, seed: int = 1, current: CurrentGoal | None = None
) -> list[Section]:
    """One section, if the table can give a forecast. Recruits that are not adults make up no run."""
    if stock.recruits_mismatch or not (stock.lag or stock.returns is not None or stock.ages is not None):
        return []
    # Until a goal is changed, the fishery is managed for the one in force.
    try:
        forecast = forecast_run(stock, seed=seed, goal=current or goal)
    except DataError as reason:
        return [Section("The coming run", [Text(sentences("There is no forecast of the run.", reason))])]
    said = Display(forecast)
    blocks: list[Block] = [Text(sentences(said.headline, *texts_in(said.answer)))]
    # The reader's notes are at the top of the page.
    own = [*at_level(forecast.notes, "warning"), *of_kind(forecast.notes, "model", "left_out", "filled_in")]
    if own := [note for note in own if note not in stock.notes]:
        blocks.append(Bullets(own))
    blocks += [
        *filter(None, [said.picture]),
        Table(
            "next_run",
            f"The run of {forecast.year} by age",
            forecast.table,
            forecast.table.drop(columns="year").map(format_fish, is_whole=are_whole(stock.escapements)),
        ),
    ]
    if len(record := forecast.record):
        shown = forecast.record.tail(_RECENT).rename(columns={"median": "forecast"})
        caption = f"The latest {len(shown)} of {len(record)} earlier forecasts"
        blocks += [
            Table(
                "next_run_accuracy",
                "Each method's forecast, and its mean error of the log run",
                forecast.accuracy,
            ),
            Table("next_run_record", caption, record, shown),
        ]
    return [Section("The coming run", blocks)]
