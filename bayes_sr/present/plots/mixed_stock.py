"""The trade-off in a fishery on several stocks."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, PercentFormatter

from bayes_sr.core.notes import of_kind
from bayes_sr.decisions.mixed_stock import MixedStock
from bayes_sr.present.plots import style
from bayes_sr.present.plots.embedding import embed

HEIGHT = 5.2
_LINES = {"overfished": "Overfished (above U_MSY)", "below_s_gen": "Below S_gen", "lost": "Lost"}


def trade_off(region: MixedStock, *, ax: Axes | None = None) -> Axes:
    top, bottom = style.split(style.axes(ax, HEIGHT), [1, 1])
    table, count = region.table.sort_index(), region.by_stock.index.get_level_values("stock").nunique()
    ceiling = 2.5 * table["total_yield"].replace(np.inf, np.nan).fillna(0).max() or None
    marker = "o" if len(table) < 8 else ""
    top.plot(table.index, table["total_yield"], color=style.BLUE, linewidth=2, marker=marker)
    style.shade(top, table.index, table["yield_lower"], table["yield_upper"].clip(upper=ceiling), "")
    top.set_ylim(bottom=0)
    top.sharex(bottom)
    top.tick_params(labelbottom=False)
    style.number_axis(top, "y", f"Total yield ({region.basis} curves),\nwith {100 * region.prob:g}% band")
    for (name, label), (colour, dashes) in zip(_LINES.items(), style.LINES[1:], strict=False):
        bottom.plot(
            table.index, table[name], color=colour, linestyle=dashes, linewidth=2, marker=marker, label=label
        )
    bottom.set(
        ylim=(0, 1.04 * count),
        ylabel=f"Stocks, of {count}\n(expected number)",
        xlabel="Harvest rate on all the stocks",
    )
    bottom.xaxis.set_major_formatter(PercentFormatter(1, 0))
    bottom.yaxis.set_major_locator(MaxNLocator(5, integer=True))
    style.finish(bottom, "", True, 3)
    return style.finish(top, f"{count} stocks in one fishery", not of_kind(region.notes, "not_converged"))


def embedded(region: MixedStock) -> str:
    return embed(region.plot, HEIGHT)
