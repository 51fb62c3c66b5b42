"""Simulated stocks, managers on trial, and the value of information."""

from bayes_sr.analysis.simulation.closed_loop import compare_managers
from bayes_sr.analysis.simulation.information import value_of_counting, value_of_experiment
from bayes_sr.analysis.simulation.managers import (
    FixedEscapement,
    FixedHarvestRate,
    GoalRange,
    LudwigWaltersManager,
    NaiveManager,
    PerfectKnowledge,
    Season,
    StateSpaceManager,
)
from bayes_sr.analysis.simulation.open_loop import simulate
from bayes_sr.analysis.simulation.papers import (
    overexploited_stocks,
    spawner_range_design,
    walters_ludwig_table,
    walters_ludwig_trial,
)
from bayes_sr.analysis.simulation.population import Counting, Population
from bayes_sr.analysis.simulation.replicas import check_estimators, simulate_like

__all__ = [
    "Counting",
    "FixedEscapement",
    "FixedHarvestRate",
    "GoalRange",
    "LudwigWaltersManager",
    "NaiveManager",
    "PerfectKnowledge",
    "Population",
    "Season",
    "StateSpaceManager",
    "check_estimators",
    "compare_managers",
    "overexploited_stocks",
    "simulate",
    "simulate_like",
    "spawner_range_design",
    "value_of_counting",
    "value_of_experiment",
    "walters_ludwig_table",
    "walters_ludwig_trial",
]
