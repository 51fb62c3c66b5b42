# The public names. Type checkers read this file, and so does lazy_loader, which needs relative imports.
from . import plots as plots
from . import simulation as simulation
from .analysis.advice.advise import advise as advise
from .analysis.advice.result import Advice as Advice
from .analysis.comparing.compare import compare as compare
from .analysis.comparing.comparison import Comparison as Comparison
from .analysis.forecast.forecast_run import forecast_run as forecast_run
from .analysis.mixed_stock import mixed_stock as mixed_stock
from .analysis.projection.project import project as project
from .analysis.projection.rules import HarvestRule as HarvestRule
from .analysis.reviewing.review import review as review
from .analysis.yield_table import yield_table as yield_table
from .batch.fit_many import fit_many as fit_many
from .core.curves import Curve as Curve
from .core.curves import Parameter as Parameter
from .core.errors import DataError as DataError
from .core.habitat import habitat_prior as habitat_prior
from .core.priors import Prior as Prior
from .core.stock import Stock as Stock
from .models.classical.continuation import InformationExhausted as InformationExhausted
from .models.classical.ludwig_walters import ludwig_walters as ludwig_walters
from .models.classical.ludwig_walters import (
    ludwig_walters_likelihood_ratio as ludwig_walters_likelihood_ratio,
)
from .models.classical.overexploitation import least_squares_bias as least_squares_bias
from .models.classical.overexploitation import overexploitation_test as overexploitation_test
from .models.classical.percentile import percentile_goal as percentile_goal
from .models.classical.regression import regression as regression
from .models.classical.wood import wood as wood
from .models.classical.wood import wood_from_statistics as wood_from_statistics
from .models.fitting.fit import fit as fit
from .models.fitting.hierarchy import fit_hierarchical as fit_hierarchical
from .models.fitting.result import Fit as Fit
from .models.fitting.user_models import as_fit as as_fit
from .models.fitting.user_models import build_model as build_model
from .present.report.write import write_report as write_report
from .storage.read import load as load
from .tables.datasets import load_dataset as load_dataset
from .tables.read import read_stock as read_stock
from .tables.read import read_stocks as read_stocks

__version__: str
