"""How recruits stray from the curve."""

from bayes_sr.models.process.parts import PARTS as PARTS
