"""Whether other stocks' productivity helps a short record: python benchmarks/borrowing.py

Each stock with 22 or more broods is cut to its first 12, and Ricker's curve predicts the next 10. No stock
informs its own prior.
"""

import numpy as np
import pandas as pd
from public_data import compilation, public_file
from scipy.stats import gaussian_kde

import bayes_sr as sr
from bayes_sr.analysis.comparing.scoring import before
from bayes_sr.models.parameters import PRODUCTIVITY

KNOWN, AHEAD, FEWEST_OTHERS = 12, 10, 3
MODEL = {"errors": "none", "progress": False, "cores": 1}


def score(stock: sr.Stock, prior: sr.Prior) -> dict[str, float]:
    later = stock.broods.iloc[KNOWN : KNOWN + AHEAD]
    fit = sr.fit(
        before(stock, int(later.index[0])),
        priors={"log_alpha": prior},
        default_priors="salmon",
        draws=500,
        **MODEL,
    )
    errors = np.log(fit.sample_recruits(later["spawners"].to_numpy()) / later["recruits"].to_numpy())
    below = np.mean(errors < 0, axis=0)
    # The floor is for a return so far out that no draw is near it.
    logs = [max(gaussian_kde(column).logpdf(0)[0], -10) for column in errors.T]
    return {
        "log score": float(np.mean(logs)),
        "inside 90%": float(np.mean((below >= 0.05) & (below <= 0.95))),
    }


def least_squares(stock: sr.Stock) -> float:
    broods = stock.broods
    return float(np.polyfit(broods["spawners"], np.log(broods["recruits"] / broods["spawners"]), 1)[1])


if __name__ == "__main__":
    stocks = {name: stock for name, stock in compilation().items() if len(stock.broods) >= KNOWN}
    groups = (
        pd.read_csv(public_file("pacific_salmon.csv"))
        .groupby("stock")[["species", "region"]]
        .first()
        .loc[list(stocks)]
    )
    groups["species"] = groups["species"].str.split("-").str[0]
    log_alpha = pd.Series({name: least_squares(stock) for name, stock in stocks.items()})
    regional = {}
    for _, group in groups.groupby(["species", "region"]):
        # Each half of a region gives the other half its prior.
        halves = group.index[::2], group.index[1::2]
        for own, others in (halves, halves[::-1]):
            if len(others) >= FEWEST_OTHERS:
                together = sr.fit_hierarchical([stocks[name] for name in others], **MODEL)
                regional |= dict.fromkeys(own, together.productivity_prior()) if together.converged else {}
    rows = []
    for name, stock in stocks.items():
        if len(stock.broods) >= KNOWN + AHEAD and name in regional:
            kin = log_alpha[groups["species"] == groups["species"][name]].drop(name)
            priors = {
                "default": PRODUCTIVITY,
                "species": sr.Prior("StudentT", nu=4, mu=kin.mean(), sigma=kin.std()),
                "region": regional[name],
            }
            rows += [
                {"stock": name, "prior": label, **score(stock, prior)} for label, prior in priors.items()
            ]
    table = pd.DataFrame(rows).pivot(index="stock", columns="prior")
    gain = table["log score"].sub(table["log score", "default"], axis=0)
    print(f"{len(table)} stocks\n{table.mean().unstack(0).assign(gain=gain.mean(), se=gain.sem()).round(3)}")
