"""A region's page: its table, the trade-off, and a small picture of each stock."""

from pathlib import Path

from matplotlib.axes import Axes

from bayes_sr.analysis.advice.result import Advice
from bayes_sr.analysis.mixed_stock import describe_depleted
from bayes_sr.batch.region import Region
from bayes_sr.core.blocks import Section, Text, Warnings, tables_in
from bayes_sr.core.display import Display, arranged
from bayes_sr.core.notes import Note, at_level
from bayes_sr.decisions.recent import counted_spawners
from bayes_sr.models.fitting.assessment import shows_both_goals
from bayes_sr.present.plots import style
from bayes_sr.present.report.content import Content
from bayes_sr.present.report.files import check_files, write_files
from bayes_sr.present.report.page import picture

_TABLES = ("stocks", "trade_off", "by_stock")


def page_in(folder: Path) -> str:
    """The page's path, refused now if it could not be written after the fitting."""
    page = str(folder / "region.html")
    if folder.is_dir():
        check_files([page], _TABLES)
    return page


def write_region(region: Region, name: str, page: str) -> tuple[Path, list[Note]]:
    shown = Display(region)
    warnings, folded = arranged([], shown.notes)
    trade = Display(region.trade_off).picture if region.trade_off else None
    outlook = region.trade_off.outlook if region.trade_off else ""
    content = Content(
        name=name,
        subtitle="The stocks of a region, each assessed by itself, in the table's own units.",
        status="provisional" if warnings else "goal",
        headline=describe_depleted(region.table),
        answer=[*([Text(outlook)] if outlook else []), *warnings],
        below=[*shown.answer, *filter(None, [trade]), *shown.more, *folded],
        sections=[],
        gallery=[
            *(
                picture(Display(one).title, _escapements, one, height=3.0, width=4.2)
                for one in region.advice.values()
            ),
            *(
                Section(f"Warnings for {name}", [Warnings(own)])
                for name, one in region.advice.items()
                if (own := at_level(one.notes, "warning"))
            ),
        ],
    )
    written = write_files([page], content, tables_in([*shown.answer, *shown.more]), _TABLES)
    return written.paths[0], written.notes


def _escapements(advice: Advice, *, ax: Axes) -> Axes:
    """Spawners and the recruits that they gave, by year, against the goal."""
    counts, broods = counted_spawners(advice.stock), advice.stock.broods
    ax.bar(counts.index, counts, color=style.SKY, label="Spawners")
    if not advice.stock.recruits_mismatch:
        style.counts(ax, broods.index, broods["recruits"], "Their recruits")
    if advice.goal:
        ax.axhline(advice.goal, color=style.INK, linestyle=":", label="Goal")
    if shows_both_goals(advice) and advice.long_term.goal:
        ax.axhline(advice.long_term.goal, color=style.RED, linestyle="-.", lw=1, label="Long-term goal")
    style.year_axis(ax)
    style.number_axis(ax, "y", "Fish")
    return style.finish(ax, "", True)
