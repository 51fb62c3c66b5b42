"""``--at``: answers at stated values of covariates."""

from collections.abc import Mapping
from typing import Any

from bayes_sr.core.display import Display
from bayes_sr.core.stock import Stock
from bayes_sr.models.covariates import check_stated, check_terms
from bayes_sr.models.fitting.assessment import Assessment
from bayes_sr.models.spec import apply_prior_information
from bayes_sr.present.cli.output import print_blocks, print_result


def check_at(
    stated: Mapping[str, Any], stock: Stock, fitting: Mapping[str, Any], by_year: bool = False
) -> None:
    """Refuse, before the stock is fitted, the values that would be refused after it."""
    known = apply_prior_information(stock, fitting.get("priors"))
    check_stated(stated, [(known, check_terms(fitting.get("covariates"), known))], by_year=by_year)


def figures_at(result: Assessment, stated: Mapping[str, float]) -> dict[str, Any]:
    goal, points = result.goal_at(covariates=stated), result.reference_points(covariates=stated).table
    figures = {name: getattr(goal, name) for name in ("status", "goal", "range", "confidence", "notes")}
    return {"covariates": stated, **figures, "reference_points": points.to_dict("index")}


def print_at(result: Assessment, stated: Mapping[str, float]) -> None:
    print()
    print_result(result.goal_at(covariates=stated))
    print_blocks(Display(result.reference_points(covariates=stated)).answer)
