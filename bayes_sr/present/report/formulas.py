"""Each built-in part of a model as a methods section states it: its equations, its words and its source.

In an equation, ``_{...}`` is a subscript and ``^{...}`` a superscript.
"""

from typing import NamedTuple

SOURCES = {
    "Abril-Pla and others (2023)": "Abril-Pla, O., and others. 2023. PyMC: a modern, and comprehensive "
    "probabilistic programming framework in Python. PeerJ Computer Science 9: e1516.",
    "Barrowman and Myers (2000)": "Barrowman, N. J., and R. A. Myers. 2000. Still more spawner-recruitment "
    "curves: the hockey stick and its generalizations. Canadian Journal of Fisheries and Aquatic Sciences "
    "57: 665–676.",
    "Beverton and Holt (1957)": "Beverton, R. J. H., and S. J. Holt. 1957. On the dynamics of exploited fish "
    "populations. Fishery Investigations, Series II, 19. Her Majesty's Stationery Office, London.",
    "Clark and others (2014)": "Clark, R. A., and others. 2014. An evaluation of the percentile approach for "
    "establishing sustainable escapement goals in lieu of stock productivity information. Alaska Department "
    "of Fish and Game, Fishery Manuscript 14-06.",
    "Fleischman and others (2013)": "Fleischman, S. J., M. J. Catalano, R. A. Clark, and D. R. Bernard. "
    "2013. An age-structured state-space stock-recruit model for Pacific salmon (Oncorhynchus spp.). "
    "Canadian Journal of Fisheries and Aquatic Sciences 70: 401–414.",
    "Hoffman and Gelman (2014)": "Hoffman, M. D., and A. Gelman. 2014. The No-U-Turn sampler: adaptively "
    "setting path lengths in Hamiltonian Monte Carlo. Journal of Machine Learning Research 15: 1593–1623.",
    "Ludwig and Walters (1981)": "Ludwig, D., and C. J. Walters. 1981. Measurement errors and uncertainty in "
    "parameter estimates for stock and recruitment. Canadian Journal of Fisheries and Aquatic Sciences 38: "
    "711–720.",
    "Meng and Wong (1996)": "Meng, X.-L., and W. H. Wong. 1996. Simulating ratios of normalizing constants "
    "via a simple identity: a theoretical exploration. Statistica Sinica 6: 831–860.",
    "Parken and others (2006)": "Parken, C. K., R. E. McNicol, and J. R. Irvine. 2006. Habitat-based methods "
    "to estimate escapement goals for data limited Chinook salmon stocks in British Columbia, 2004. Canadian "
    "Science Advisory Secretariat Research Document 2006/083.",
    "Ricker (1954)": "Ricker, W. E. 1954. Stock and recruitment. Journal of the Fisheries Research Board of "
    "Canada 11: 559–623.",
    "Sands (1995)": "Sands, N. J. 1995. Spawner-recruit analysis and evaluation of escapement goals. Alaska "
    "Department of Fish and Game, Regional Information Report 1J95-21.",
    "Shepherd (1982)": "Shepherd, J. G. 1982. A versatile new stock-recruitment relationship for fisheries, "
    "and the construction of sustainable yield curves. Journal du Conseil 40: 67–75.",
    "Vehtari and others (2024)": "Vehtari, A., D. Simpson, A. Gelman, Y. Yao, and J. Gabry. 2024. Pareto "
    "smoothed importance sampling. Journal of Machine Learning Research 25(72): 1–58.",
    "Walters and Ludwig (1981)": "Walters, C. J., and D. Ludwig. 1981. Effects of measurement errors on the "
    "assessment of stock-recruitment relationships. Canadian Journal of Fisheries and Aquatic Sciences 38: "
    "704–710.",
}


class Formula(NamedTuple):
    words: str
    equations: tuple[str, ...] = ()


CURVES = {
    "ricker": Formula("The curve of Ricker (1954)", ("f(s) = α s exp(−β s)",)),
    "power": Formula("The power curve of Ludwig and Walters (1981)", ("f(s) = α s^{γ}",)),
    "general": Formula("The general curve of Ludwig and Walters (1981)", ("f(s) = α s^{γ} exp(−β s)",)),
    "proportional": Formula("The proportional curve", ("f(s) = α s",)),
    "constant": Formula("The constant curve", ("f(s) = α",)),
    "beverton_holt": Formula("The curve of Beverton and Holt (1957)", ("f(s) = α s / (1 + β s)",)),
    "shepherd": Formula("The curve of Shepherd (1982)", ("f(s) = α s / (1 + (β s)^{γ})",)),
    "chapman": Formula("Chapman's curve", ("f(s) = (α / β) (1 − exp(−β s))",)),
    "hockey_stick": Formula(
        "The hockey stick of Barrowman and Myers (2000), with a rounded corner at 1/β spawners,",
        ("f(s) = α s / (1 + (β s)^{8})^{1/8}",),
    ),
}

_AR1 = ("u_{y} = φ u_{y−1} + ε_{y}", "ε_{y} ~ Normal(0, σ)")
_CHANGING = Formula(
    "Good and bad years come in runs: each process error is φ times that of the brood before, plus a new "
    "shock.",
    _AR1,
)
_REGIMES = (
    "switches between a low regime (H = 0) and a high one (H = 1), in a Markov chain. Each regime has its "
    "own chance of lasting to the next brood."
)
_CAPACITY_REGIMES = "ln β_{y} = ln β − g (H_{y} − 1/2)"
PROCESSES = {
    "iid": Formula("The process errors of different broods are independent.", ("u_{y} ~ Normal(0, σ)",)),
    "ar1": _CHANGING,
    "changing": _CHANGING,
    "changing_productivity": _CHANGING,
    "random_walk": Formula(
        "Productivity drifts, by a random step from each brood to the next.",
        ("ln α_{y} ~ Normal(ln α_{y−1}, σ_{walk})",),
    ),
    "random_walk_capacity": Formula(
        "Capacity drifts, by a random step from each brood to the next.",
        ("ln β_{y} ~ Normal(ln β_{y−1}, σ_{walk})",),
    ),
    "regime": Formula(f"Productivity, α, {_REGIMES}", ("ln α_{y} = ln α + G (H_{y} − 1/2)",)),
    "regime_capacity": Formula(f"Capacity, 1/β, {_REGIMES}", (_CAPACITY_REGIMES,)),
    "regime_both": Formula(
        f"The curve, in both productivity and capacity, {_REGIMES} The two values of ln α lie equally far "
        "either side of their middle, and give a gap G at the geometric mean escapement s₀.",
        (_CAPACITY_REGIMES, "ln f_{high}(s_{0}) − ln f_{low}(s_{0}) = G"),
    ),
    "student_t": Formula(
        "The shocks have heavy tails: in place of the normal distribution they follow Student's t, with ν "
        "degrees of freedom and scale σ."
    ),
}
# In the order of the kinds of change in models/process/changing.py.
HISTORIES = (
    "the curve stayed the same",
    "ln α drifted as a random walk",
    "ln α took one step",
    "capacity, 1/β, took one step down",
    "capacity took one step up",
)
# By the first kind of change that each states.
CHANGES = {
    1: Formula(
        "In a drift, ln α follows a random walk d, which is measured from its mean over the fitted broods.",
        ("ln α_{y} = ln α + d_{y} − mean(d)", "d_{y} ~ Normal(d_{y−1}, σ_{walk})"),
    ),
    2: Formula(
        "In a step, H is 0 for the earlier broods and 1 for the later ones. The step is equally likely in "
        "any year that leaves three broods on each side. A step δ in ln α is more likely down than up.",
        ("ln α_{y} = ln α + δ (H_{y} − mean(H))", "δ ~ Normal(−σ_{step} / 2, σ_{step})"),
    ),
    3: Formula(
        "A step in capacity has the size g. The sign is plus if capacity fell, and minus if it rose.",
        ("ln β_{y} = ln β ± g (H_{y} − 1/2)",),
    ),
}

YEAR_EFFECT = Formula(
    "All the stocks share w, a yearly departure in productivity.", ("w_{y} ~ Normal(0, σ_{year})",)
)

COUNT = Formula(
    "Each count S of the spawners has a lognormal error τ, where τ² = ln(1 + CV²).",
    ("ln S_{y} ~ Normal(ln s_{y}, τ_{y})",),
)
_CATCH = "ln C_{y} ~ Normal(ln(U_{y} n_{y}), κ_{y})"
OBSERVATIONS = {
    "none": Formula("The counts of spawners and of recruits were taken as exact."),
    "independent": Formula(
        "The true log spawners are normal, with an estimated mean and standard deviation. Recruits have a "
        "separate lognormal error if the data give their CV, and are otherwise taken as counted."
    ),
    "shared": Formula(
        "The spawners of a year are part of that year's run, so one error multiplies the counts of both, as "
        "in Ludwig and Walters (1981)."
    ),
    "catch": Formula(
        "The run n of a year is the recruits of one brood. The harvest rate U divides the run into catch and "
        "spawners. The counted catch C has an error κ that comes from its CV, and is exact if the data give "
        "no CV.",
        ("s_{y} = (1 − U_{y}) n_{y}", _CATCH),
    ),
    "age": Formula(
        "The model has ages, as in Fleischman and others (2013). Each brood returns at ages a in shares p, "
        "which vary about the mean shares π with concentration D. The run n of a year is the sum of its "
        "ages, and the harvest rate U divides the run into catch and spawners. The counted catch C has an "
        "error κ that comes from its CV, and is exact if the data give no CV. The age sample x of each run "
        "is multinomial, with effective size m.",
        (
            "p_{y} ~ Dirichlet(D π)",
            "n_{y,a} = r_{y−a} p_{y−a,a}",
            "s_{y} = (1 − U_{y}) n_{y}",
            _CATCH,
            "x_{y} ~ Multinomial(m_{y}, n_{y,a} / n_{y})",
        ),
    ),
}
_UNIFORM = Formula("Harvest rates are uniform from 0 to 1.")
HARVEST_RATES = {
    "estimated": Formula(
        "Harvest rates vary from year to year, and may rise with the run. Here z is the log of the run, less "
        "its mean.",
        ("logit U_{y} ~ Normal(μ_{U} + b z_{y}, σ_{U})",),
    ),
    "beta": Formula("Harvest rates follow a beta distribution, with an estimated mean and concentration."),
    "uniform": _UNIFORM,
    "uniform_without_closures": _UNIFORM,
}
