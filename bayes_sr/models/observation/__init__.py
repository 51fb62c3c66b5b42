"""How true spawners and recruits become counts."""

from bayes_sr.models.observation.choosing import OBSERVATIONS as OBSERVATIONS
