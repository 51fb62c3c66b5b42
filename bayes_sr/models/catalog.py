"""The names of the built-in models, for help texts. They come from the tables that define the models."""

from collections.abc import Iterable

from bayes_sr.core.curves import CURVES
from bayes_sr.models.observation.choosing import OBSERVATIONS
from bayes_sr.models.process.parts import PARTS

CHOICES: dict[str, Iterable[str]] = {
    "curve": CURVES,
    "process": ["iid", *PARTS],
    "errors": OBSERVATIONS,
}
# Both have a finite slope at the origin and a ceiling, so every draw has a best escapement.
ADVISED: dict[str, tuple[str, ...]] = {
    "curves": ("ricker", "beverton_holt"),
    "processes": ("changing",),
}
COMPARED: dict[str, tuple[str, ...]] = {"curves": ("ricker", "power", "general"), "processes": ("iid",)}
