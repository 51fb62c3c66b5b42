"""Simulated stocks, managers and experiments."""

from bayes_sr.simulation.counting import Counting
from bayes_sr.simulation.designs import overexploited_stocks, spawner_range_design
from bayes_sr.simulation.open_loop import simulate
from bayes_sr.simulation.population import Population

__all__ = ["Counting", "Population", "overexploited_stocks", "simulate", "spawner_range_design"]
