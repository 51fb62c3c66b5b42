"""The trade-off in a fishery on several stocks."""

import textwrap
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, PercentFormatter

from bayes_sr.analysis.mixed_stock import MixedStock
from bayes_sr.core.labels import SETTLED
from bayes_sr.core.notes import of_kind
from bayes_sr.present.plots import style
from bayes_sr.present.plots.embedding import embed

HEIGHT = 5.6


def trade_off(region: MixedStock, *, ax: Axes | None = None) -> Axes:
    """The coming years, if there are any, beside the long run."""
    panels = style.split(style.axes(ax, HEIGHT), [1, 1], columns=2 if region.years else 1)
    tops, bottoms = panels[: len(panels) // 2], panels[len(panels) // 2 :]
    table, count = region.table.sort_index(), len(region.standing)
    returns = region.standing["recent_returns"].sum()
    middles = table.filter(items=["total_yield", "next_catch", "next_catch_recent"]).replace(np.inf, np.nan)
    most = max(2 * middles.fillna(0).max(axis=None), 1.15 * returns)

    def line(panel: Axes, name: str, label: str, look: tuple[str, Any]) -> None:
        if name in table:
            marker = "o" if len(table) < 8 else ""
            panel.plot(table.index, table[name], color=look[0], ls=look[1], lw=2, marker=marker, label=label)

    def band(panel: Axes, middle: str, name: str, label: str) -> None:
        line(panel, middle, "", (style.BLUE, "-"))
        style.shade(panel, table.index, table[f"{name}_lower"], table[f"{name}_upper"].clip(upper=most), "")
        panel.axhline(returns, color=style.GREY, linewidth=1)
        panel.text(
            0.01,
            returns / most + 0.01,
            "Whole return of recent broods",
            transform=panel.transAxes,
            size="small",
        )
        panel.set_ylim(0, most)
        style.number_axis(panel, "y", textwrap.fill(f"{label}, with {100 * region.prob:g}% band", 24))

    band(tops[-1], "total_yield", "yield", f"Long-run yield ({region.basis} curves)")
    for (name, label), look in zip(SETTLED.items(), style.LINES[1:], strict=False):
        line(bottoms[-1], name, label, look)
    if region.years:
        band(tops[0], "next_catch", "next_catch", f"Yearly catch, {region.years[0]}-{region.years[-1]}")
        line(tops[0], "next_catch_recent", "", (style.INK, "-."))
        line(bottoms[0], "next_below_s_gen", f"Below S_gen in {region.years[-1]}", (style.BLUE, "-"))
        line(bottoms[0], "next_below_s_gen_recent", "At recent productivity", (style.INK, "-."))
    for top, bottom in zip(tops, bottoms, strict=True):
        top.sharex(bottom)
        top.spines[["top", "right"]].set_visible(False)
        top.tick_params(labelbottom=False)
        bottom.set(
            ylim=(0, 1.04 * count), ylabel=f"Stocks, of {count}\n(expected number)", xlabel="Harvest rate"
        )
        bottom.xaxis.set_major_formatter(PercentFormatter(1, 0))
        bottom.yaxis.set_major_locator(MaxNLocator(5, integer=True))
        style.finish(bottom, "", True, 1)
    return style.finish(tops[0], f"{count} stocks in one fishery", not of_kind(region.notes, "not_converged"))


def embedded(region: MixedStock) -> str:
    return embed(region.plot, HEIGHT)
