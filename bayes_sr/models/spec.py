"""A model's specification: the arguments of `fit` that define its posterior, checked."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields, replace
from typing import Any, Literal, TypeAlias

from bayes_sr.core.curves import Curve, get_curve, is_linear
from bayes_sr.core.errors import DataError, check_choice, check_number
from bayes_sr.core.messages import Remedy, Setting, named
from bayes_sr.core.notes import Note
from bayes_sr.core.priors import Prior, by_quantity
from bayes_sr.core.splicing import respliced
from bayes_sr.core.stock import Stock, check_stock, require_broods
from bayes_sr.models.counting import CV, CountingError, check_cv, choose_counting
from bayes_sr.models.covariates import check_terms
from bayes_sr.models.indices import catchability_priors
from bayes_sr.models.observation.base import Observation
from bayes_sr.models.observation.choosing import OBSERVATIONS, choose_errors
from bayes_sr.models.observation.harvest import ESTIMATED, choose_harvest_rates, too_steady
from bayes_sr.models.parameters import DEFAULT_PRIORS
from bayes_sr.models.process.parts import Process
from bayes_sr.models.survival import with_prior_survival

Priors: TypeAlias = Mapping[str, Prior] | Literal["reference"] | None


@dataclass(frozen=True)
class Spec:
    curve: Curve
    errors: str
    cv: float | Prior | dict[int, float] | None
    ratio: float | Prior | None
    process: Process
    priors: dict[str, Prior] | Literal["reference"]
    covariates: tuple[str, ...]
    discount: float
    harvest_rates: str
    default_priors: str
    pool_ages: bool

    @property
    def observation(self) -> Observation:
        return OBSERVATIONS[self.errors]

    def arguments(self) -> dict[str, Any]:
        """The arguments that give this specification again."""
        return {field.name: getattr(self, field.name) for field in fields(self)} | {
            "process": self.process.name
        }

    def counting(self, stock: Stock) -> CountingError:
        if self.observation.exact:
            note = Note("model", "The counts are taken as exact. Errors in them would bias the curve.")
            return CountingError("known", note, 0.0)
        sigma_obs = None if isinstance(self.priors, str) else self.priors.get("sigma_obs")
        return choose_counting(stock, self.cv, self.ratio, sigma_obs)


MODEL_OPTIONS = tuple(field.name for field in fields(Spec))


def specify(
    stock: Stock,
    curve: str | Curve = "ricker",
    errors: str = "auto",
    cv: CV = None,
    ratio: float | Prior | None = None,
    process: str = "iid",
    priors: Priors = None,
    covariates: Iterable[str] = (),
    discount: float = 1.0,
    harvest_rates: str = "auto",
    default_priors: str = "wide",
    pool_ages: bool = True,
) -> tuple[Spec, list[str]]:
    """Check the arguments against each other and the stock. Also returns notes on what was chosen."""
    curve = get_curve(curve)
    asked, (errors, notes) = errors, choose_errors(errors, _fittable(stock))
    observation = OBSERVATIONS[errors]
    if observation.exact and (cv is not None or ratio is not None):
        raise DataError(
            Setting("errors", errors),
            " takes the counts as exact, so ",
            named("cv"),
            " and ",
            named("ratio"),
            " do not apply.",
        )
    if ratio is not None and not isinstance(ratio, Prior):
        ratio = check_number("ratio", ratio, 0)
    if check_number("discount", discount, 0, 1) == 0:
        raise DataError("discount must be above 0: it is the weight of a brood relative to the next year's.")
    checked = _check_priors(priors, curve)
    distribution, unused = choose_harvest_rates(
        harvest_rates, observation.without_rates is not None, checked == "reference"
    )
    spec = Spec(
        curve=curve,
        errors=errors,
        cv=check_cv(cv, stock),
        ratio=ratio,
        process=Process.parse(process, curve),
        priors=checked,
        covariates=check_terms(covariates, stock),
        discount=float(discount),
        harvest_rates=distribution,
        default_priors=check_choice("set of default_priors", default_priors, DEFAULT_PRIORS),
        pool_ages=pool_ages,
    )
    if not isinstance(pool_ages, bool):
        raise DataError(f"pool_ages must be True or False, not {pool_ages!r}.")
    if not (pool_ages or observation.by_age):
        unused.append(
            Note(
                "model",
                Setting("pool_ages", False),
                f" has no effect: the {errors} observation model has no ages.",
            )
        )
    _check_proper(spec)
    if distribution != "auto" and (sign := _shares_the_error(stock, spec)):
        other = observation.without_rates
        if other and asked == harvest_rates == "auto" and not observation.by_age:
            text = (
                f"The observation model is {other!r}, in which a run and its spawners have one error. {sign}"
            )
            return replace(spec, errors=other, harvest_rates="auto"), [Note("model", text)]
        if distribution in ESTIMATED or _has_catch_from_rates(stock):
            text = f"{sign} This model takes it for a count of its own."
            notes.append(Note("counting_error_conflict", text, Remedy("Try ", Setting("errors", other), ".")))
    return spec, [*notes, *unused]


def with_model(spec: Spec, curve: Curve, process: str) -> Spec:
    """The same specification for another curve and process, checked as `specify` would."""
    priors = _check_priors(spec.priors, curve)
    _check_proper(spec := replace(spec, curve=curve, priors=priors, process=Process.parse(process, curve)))
    return spec


def _check_proper(spec: Spec) -> None:
    if (part := spec.process.summed_out) and spec.priors == "reference":
        raise DataError(
            f"The reference prior is not supported for {part.name}: its posterior would be improper."
        )


def _has_catch_from_rates(stock: Stock) -> bool:
    return (
        "catch" in stock.table and 2 * len(stock.worked_out.get("catch", [])) > stock.table["catch"].count()
    )


def _shares_the_error(stock: Stock, spec: Spec) -> str | None:
    """A sentence if the catch has the error of the spawners, and the model would not allow for that."""
    if not _has_catch_from_rates(stock):
        return too_steady(stock, spec.observation.counted_rates(stock), spec.counting(stock))
    text = "The catch was worked out from the spawners and a harvest rate, so it shares their error."
    return None if spec.observation.by_age else text


def _fittable(stock: Stock) -> Stock:
    return require_broods(stock) if check_stock(stock).has_only_escapements else stock


def apply_prior_information(stock: Stock, priors: object) -> Stock:
    """The stock with what the priors tell of it and the table does not: its scale, or a survival."""
    given = priors if isinstance(priors, Mapping) else {}
    given = {name: prior for name, prior in given.items() if isinstance(prior, Prior)}
    known = catchability_priors(check_stock(stock), given)
    return with_prior_survival(stock if stock.counts is None else respliced(stock, known), given)


def _check_priors(priors: object, curve: Curve) -> dict[str, Prior] | Literal["reference"]:
    if isinstance(priors, str) and priors == "reference":
        if not is_linear(curve):
            raise DataError(
                f"The reference prior is not supported for the {curve.name} curve: its posterior would be "
                "improper. Use the default priors or your own."
            )
        return "reference"
    if priors is None:
        return {}
    if not isinstance(priors, Mapping) or not all(isinstance(prior, Prior) for prior in priors.values()):
        raise DataError(f"priors must be 'reference' or a dict of Prior by parameter name, not {priors!r}.")
    return by_quantity(priors)
