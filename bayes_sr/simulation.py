"""Simulated stocks, managers on trial, and the value of information."""

from bayes_sr.analysis.simulation.closed_loop import compare_managers
from bayes_sr.analysis.simulation.counting import Counting
from bayes_sr.analysis.simulation.designs import overexploited_stocks, spawner_range_design
from bayes_sr.analysis.simulation.estimator_check import check_estimators
from bayes_sr.analysis.simulation.information import value_of_counting, value_of_experiment
from bayes_sr.analysis.simulation.learning import LudwigWaltersManager, NaiveManager, StateSpaceManager
from bayes_sr.analysis.simulation.managers import (
    FixedEscapement,
    FixedHarvestRate,
    GoalRange,
    PerfectKnowledge,
    Season,
)
from bayes_sr.analysis.simulation.open_loop import simulate
from bayes_sr.analysis.simulation.population import Population
from bayes_sr.analysis.simulation.replicas import simulate_like
from bayes_sr.analysis.simulation.table_one import walters_ludwig_table, walters_ludwig_trial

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
