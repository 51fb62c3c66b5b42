"""Read a tab's table, and find the controls that would mend what is wrong with it."""

from dataclasses import dataclass, field

import bayes_sr as sr
from bayes_sr.core.messages import Message
from bayes_sr.core.notes import of_kind
from bayes_sr.present.app.controls import CONTROLS, control_id, in_labels
from bayes_sr.present.app.pictures import stock_picture
from bayes_sr.present.app.settings import Settings
from bayes_sr.tables.outline import Outline, outline

FILES = "files"


@dataclass(frozen=True)
class Reading:
    """A stock and its picture; or a fault and the ids of its controls, the likeliest first."""

    outline: Outline
    stock: sr.Stock | None = None
    picture: tuple[str, str] | None = None
    fault: str | None = None
    controls: list[str] = field(default_factory=list)

    @property
    def label(self) -> str:
        """That of the control which the fault is shown beside."""
        return CONTROLS[self.controls[0]].label if self.controls[0] in CONTROLS else "Your table"


def read(settings: Settings) -> Reading:
    options = settings.without("stock", "exclude", "period").reading
    offered = outline(settings.source.paths, **options)
    if len(offered.stocks) > 1 and "stock" not in settings.values:
        fault = f"This table has {len(offered.stocks):,} stocks. Choose one."
        return Reading(offered, fault=fault, controls=["stock"])
    try:
        stock = settings.read()
    except sr.DataError as error:
        # A fault in the file itself comes before a choice of stock that was made for another.
        is_alone = len(offered.stocks) == 1 and "stock" in settings.values
        if is_alone and (bare := read(settings.without("stock"))).controls == [FILES]:
            return bare
        return Reading(offered, fault=in_labels(error), controls=_to_mend(settings, Message(error), offered))
    return Reading(offered, stock, stock_picture(stock))


def hints(stock: sr.Stock) -> dict[str, str]:
    """The reader's notes on why a stock can have no goal, by the control that could give it one."""
    notes = of_kind(stock.notes, "no_recruits", "no_yield")
    return {key: note for note in notes for key in named_controls(note)[:1]}


def named_controls(message: str) -> list[str]:
    return [key for key in dict.fromkeys(map(control_id, Message(message).settings)) if key in CONTROLS]


def _to_mend(settings: Settings, fault: str, offered: Outline) -> list[str]:
    """Settings without which the table reads, then those that the message names; or else the file."""
    others = {key: _fault(settings.without(key)) for key in settings.values}
    culprits = [key for key, other in others.items() if other is None]
    if offered.stocks and settings.values.get("stock", offered.stocks[0]) not in offered.stocks:
        culprits.append("stock")
    found = list(dict.fromkeys([*culprits, *named_controls(fault)]))
    if not offered.headers:
        # Nothing could be chosen from an empty list.
        found = [key for key in found if not CONTROLS[key].offers or key in culprits]
    # With two wrong settings, dropping the one that the message is about gives another message.
    return found or [key for key, other in others.items() if other != fault and key != "stock"] or [FILES]


def _fault(settings: Settings) -> str | None:
    try:
        settings.read()
    except sr.DataError as error:
        return str(error)
    return None
