"""The app's pictures, each as an image's address and what it shows."""

import threading
from dataclasses import replace
from functools import partial
from typing import Any

from matplotlib.axes import Axes

import bayes_sr as sr
from bayes_sr.core.blocks import Picture, as_html
from bayes_sr.core.display import Display, blocks_of
from bayes_sr.core.formatting import listed
from bayes_sr.present.app.controls import LABELS
from bayes_sr.present.plots import style as style
from bayes_sr.present.plots.embedding import embed

# Matplotlib's settings are global, and the quick jobs draw in threads.
_DRAWING = threading.Lock()


def result_html(result: Any, shaded: Any = None) -> str:
    """A result as a notebook shows it, with the user's text escaped. A projection can have a goal shaded."""
    blocks = blocks_of(result)
    if shaded:
        from bayes_sr.present.plots.futures import embedded

        draw = partial(embedded, result, shaded)
        blocks = [replace(one, draw=draw) if isinstance(one, Picture) else one for one in blocks]
    with _DRAWING:
        return as_html(blocks, LABELS)


def around_picture(result: Any) -> tuple[str, str]:
    """A result's HTML in two parts: what comes before the picture, and what comes after it."""
    blocks = blocks_of(result)
    place = next((i for i, block in enumerate(blocks) if isinstance(block, Picture)), len(blocks))
    return as_html(blocks[:place], LABELS), as_html(blocks[place + 1 :], LABELS)


def advice_picture(advice: "sr.Advice", **goals: Any) -> tuple[str, str] | None:
    """``goals`` are the ``current`` and ``proposed`` of its `plot`."""
    # The process that reads the table needs none of the models that this imports.
    from bayes_sr.present.plots.goal import embedded

    if not (picture := Display(advice).picture):
        return None
    own = {"current": "the current goal", "proposed": "your range"}
    caption = picture.caption + (f" It also shows {listed(own[name] for name in goals)}." if goals else "")
    with _DRAWING:
        return embedded(advice, **goals), caption


def stock_picture(stock: sr.Stock) -> tuple[str, str]:
    caption = "Each year's spawners."
    if len(stock.broods):
        caption = (
            "Each year's spawners and the recruits that they produced, and below, one against the other."
        )
    with _DRAWING:
        return embed(partial(_counts, stock), 5.4 if len(stock.broods) else 3), caption


def curves_picture(models: "sr.Comparison", current: Any) -> tuple[str, str]:
    draw = partial(sr.plots.curve, models, goal=False, current=current)
    with _DRAWING:
        return embed(draw, 4.6), "The median recruits of each curve, and of their average."


def _counts(stock: sr.Stock, *, ax: Axes) -> Axes:
    if len(stock.broods) and (place := ax.get_subplotspec()):
        rows = place.subgridspec(2, 1)
        ax.set_subplotspec(rows[0])
        _broods(stock, below := ax.figure.add_subplot(rows[1]))
        style.finish(below, "", True)
    spawners = stock.table["spawners"]
    left_out = spawners[spawners.index.isin(stock.excluded)].dropna()
    ax.bar(stock.escapements.index, stock.escapements, color=style.SKY, label="Spawners")
    if len(left_out):
        ax.bar(left_out.index, left_out, color="white", edgecolor=style.GREY, hatch="///", label="Left out")
    if len(stock.broods):
        style.counts(ax, stock.broods.index, stock.broods["recruits"], "Their recruits")
    style.year_axis(ax, "Brood year" if len(stock.broods) else "Year")
    style.number_axis(ax, "y", "In the table's units")
    return style.finish(ax, "", True, 3)


def _broods(stock: sr.Stock, ax: Axes) -> None:
    broods = stock.broods
    style.counts(ax, broods["spawners"], broods["recruits"], "Broods, as counted")
    # Elsewhere one recruit does not replace one spawner.
    if not stock.recruits_mismatch and not stock.has_repeat_spawners and stock.has_absolute_count:
        ax.axline((0, 0), slope=1, color=style.GREY, linestyle="--", linewidth=1, label="Replacement")
    ax.set(xlim=(0, 1.08 * broods["spawners"].max()), ylim=(0, 1.08 * broods["recruits"].max()))
    style.number_axis(ax, "x", "Spawners")
    style.number_axis(ax, "y", "Recruits")
