"""What a stock's zeros mean for the answers.

A zero has no logarithm, so no model here can fit one, and any small number put in its place would decide the
answer. So zeros are warned of, and recent ones withhold what they would change.
"""

from bayes_sr.core.formatting import format_years
from bayes_sr.core.notes import Note
from bayes_sr.core.stock import USUAL_GENERATION, Stock, generation_length


def failed_broods(stock: Stock) -> list[int]:
    """The broods that returned no fish, less those that were left out or have since been given recruits."""
    recruits = (
        stock.table["marine_survival" if "marine_survival" in stock.table else "recruits"].dropna().index
    )
    return [year for year in stock.zeros.get("recruits", []) if year not in (*stock.excluded, *recruits)]


def empty_years(stock: Stock) -> list[int]:
    """The years in which no spawners were counted."""
    counted = stock.table["spawners"].dropna().index
    return [year for year in stock.zeros.get("spawners", []) if year not in counted]


def _latest(stock: Stock, zeros: list[int], counted: list[int]) -> list[int]:
    """Those of the zeros that lie in the last generation of the record."""
    span = generation_length(stock) or USUAL_GENERATION
    return [year for year in zeros if year > max(*zeros, *counted, year) - span]


def recent_failures(stock: Stock) -> list[int]:
    return _latest(stock, failed_broods(stock), stock.broods.index.tolist())


def recent_empty_years(stock: Stock) -> list[int]:
    return _latest(stock, empty_years(stock), stock.table["spawners"].dropna().index.tolist())


def hides_the_present(stock: Stock) -> bool:
    """Whether the latest generation has a zero, so that the fitted broods do not describe the stock now."""
    return bool(recent_failures(stock) or set(recent_empty_years(stock)).difference(stock.excluded))


def overdue_broods(stock: Stock) -> list[int]:
    """The zeros read as broods still at sea, if they are too many to be sure of that with no ages known."""
    years = stock.zeros.get("unreturned", [])
    return years if len(years) > USUAL_GENERATION and not generation_length(stock) else []


def zero_warnings(stock: Stock) -> list[Note]:
    texts = []
    blank = "If a zero means that the fish were not counted, leave its cell blank."
    if years := recent_empty_years(stock):
        texts.append(
            f"No spawners were counted in {format_years(years)}. The curve is fitted to the years that had "
            f"fish, so it does not show this collapse. {blank}"
        )
    if years := failed_broods(stock):
        broods = "broods" if len(years) > 1 else "brood"
        texts.append(
            f"The {broods} of {format_years(years)} returned no fish. The curve is "
            f"fitted only to the broods that returned, so it overstates recruits and yield. {blank}"
        )
    if years := overdue_broods(stock):
        texts.append(
            f"The recruits of {format_years(years)} are all zero, which was taken to mean that those broods "
            "have yet to return. If the earliest have had time to, they failed, and these results do not "
            "hold."
        )
    return [*(Note("zero_counts", text) for text in texts), *unentered_warnings(stock)]


def unentered_warnings(stock: Stock) -> list[Note]:
    if not (years := stock.zeros.get("unentered")):
        return []
    text = (
        f"Every count for {format_years(years)} is zero, which was taken to mean that the counts have not "
        "been entered yet. If no fish came back, the stock has collapsed, and these results do not hold."
    )
    return [Note("zero_counts", text)]
