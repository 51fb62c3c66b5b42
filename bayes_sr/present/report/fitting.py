"""The fits that a report makes for itself."""

from bayes_sr.analysis.advice.result import Advice
from bayes_sr.analysis.comparing.compare import compare
from bayes_sr.analysis.comparing.comparison import Comparison
from bayes_sr.core.curves import parameter_names
from bayes_sr.core.errors import DataError
from bayes_sr.core.messages import sentences
from bayes_sr.core.progress import step
from bayes_sr.models.catalog import COMPARED
from bayes_sr.models.fitting.fit import fit
from bayes_sr.models.fitting.result import Fit
from bayes_sr.models.parameters import CAPACITIES
from bayes_sr.models.process.parts import PARTS


def rivals(result: Advice | Fit, progress: bool) -> Comparison | str:
    """The usual curves and a single fit's own, compared (for an age model, on its broods); or why not."""
    if not result.converged:
        return "The curves were not compared, since the fit did not converge."
    first = next(iter(result.fits.values())) if isinstance(result, Advice) else result
    if obstacle := first.sampled.refit_obstacle:
        return f"The curves were not compared. {obstacle}"
    spec, options = first.sampled.spec, first.options
    if isinstance(spec.priors, dict) and spec.priors.keys() & {*parameter_names(spec.curve), *CAPACITIES}:
        return "The curves were not compared, since the priors given are about this curve's own parameters."
    fits, curves = [first], [name for name in COMPARED["curves"] if name != spec.curve.name]
    unused = []
    if isinstance(result, Advice):
        fits, curves, unused = (
            [],
            list(COMPARED["curves"]),
            [name for part in PARTS.values() for name in part.unknowns],
        )
        options |= {"process": "iid", "default_priors": "wide"}
    if spec.observation.by_age:
        fits, curves = [], [*(model.options["curve"] for model in fits), *curves]
        unused += [*spec.observation.unknowns(spec.harvest_rates), "maturity"]
        options |= {"errors": spec.observation.without_rates, "harvest_rates": "auto", "pool_ages": True}
    if isinstance(spec.priors, dict):
        options["priors"] = {name: prior for name, prior in spec.priors.items() if name not in unused}
    try:
        with step("Comparing curves", progress):
            shared = {name: value for name, value in options.items() if name != "curve"}
            fits += [fit(result.stock, curve, progress=False, **shared) for curve in curves]
            return compare(fits, seed=options["seed"], progress=progress)
    except DataError as reason:
        return sentences("The curves could not be compared.", reason)
