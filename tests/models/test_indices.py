import numpy as np
import pytest
from rivers import LAG, SURVEYS, TRUTH, river, surveyed
from scipy import integrate, stats
from small_stocks import assert_recovers, draws, fit

import bayes_sr as sr
from bayes_sr.core.notes import of_kind

CATCHABILITIES = {"catchability[mr]": 1.6, "catchability[aerial]": 0.3}


def brood_table(years=90):
    return surveyed(river(years)).drop(columns="catch")


@pytest.fixture(scope="module")
def fitted():
    return fit(sr.read_stock(brood_table(), columns=SURVEYS))


def test_catchabilities_an_unstated_cv_and_the_curve_are_recovered(fitted):
    assert_recovers(fitted, **TRUTH, **CATCHABILITIES, **{"index_cv[aerial]": 0.25})
    assert fitted.idata.posterior["catchability"]["index"].to_numpy().tolist() == ["mr", "aerial"]
    assert not [note for note in fitted.notes if note.level == "warning"]
    lower, upper = np.quantile(draws(fitted, "true_spawners"), [0.05, 0.95], axis=0)
    assert np.mean((lower < river(90)["spawners"]) & (river(90)["spawners"] < upper)) > 0.75


def test_the_pointwise_likelihood_is_that_of_recruits_given_all_a_years_counts(fitted):
    stock, ours = fitted.stock, fitted.sampled.log_likelihood
    for draw, row in ((0, 5), (700, 40), (1900, 65)):
        at = {name: values[draw] for name, values in fitted.sampled.samples.items()}
        sigmas = np.sqrt(np.log1p(np.array([0.05, 0.15, at["index_cv"][0]]) ** 2))
        logs = np.log(stock.counts.iloc[row].to_numpy() / [1, *at["catchability"]])

        def counts(x, logs=logs, sigmas=sigmas, at=at):
            own = np.nanprod(stats.norm.pdf(logs, x, sigmas))
            return own * stats.norm.pdf(x, at["log_spawners_mean"], at["log_spawners_sd"])

        def both(x, at=at, row=row):
            median = at["log_alpha"] + x - at["beta"] * np.exp(x)
            return counts(x) * stats.norm.pdf(
                np.log(stock.broods["recruits"].iloc[row]), median, at["sigma_process"]
            )

        ends = np.nanmean(logs) + np.array([-2, 2])
        joint, alone = (integrate.quad(f, *ends, points=[ends.mean()])[0] for f in (both, counts))
        assert ours[draw, row] == pytest.approx(np.log(joint / alone), abs=1e-3)


def test_the_unit_of_an_index_changes_only_its_catchability(fitted):
    table = brood_table()
    other = fit(sr.read_stock(table.assign(aerial=table["aerial"] / 1000), columns=SURVEYS))
    assert other.escapement().bayes_equivalent == pytest.approx(
        fitted.escapement().bayes_equivalent, rel=0.01
    )
    ratio = np.median(draws(other, "catchability"), axis=0) / np.median(draws(fitted, "catchability"), axis=0)
    np.testing.assert_allclose(ratio, [1, 1e-3], rtol=0.02)


def test_counts_that_disagree_with_their_cvs_bring_a_warning():
    result = fit(sr.read_stock(brood_table().assign(mr_cv=0.02), columns=SURVEYS))
    assert "index_cvs" in of_kind(result.notes, "counting_error_conflict")[0]


def test_without_an_absolute_count_only_a_prior_gives_a_goal(fitted):
    table = brood_table().drop(columns=["sonar", "sonar_cv"])
    stock = sr.read_stock(table, columns={"indices": ["mr", "aerial"]})
    unscaled = fit(stock)
    assert unscaled.escapement().status == "no_yield"
    assert "scale of 'mr', 'aerial' is unknown" in " ".join(repr(unscaled).split())
    assert_recovers(unscaled, beta=TRUTH["beta"] / 1.6, **{"catchability[aerial]": 0.3 / 1.6})

    scaled = fit(stock, priors={"catchability[mr]": sr.Prior("LogNormal", mu=np.log(1.6), sigma=0.2)})
    assert_recovers(scaled, **TRUTH, **CATCHABILITIES)
    assert not of_kind(scaled.notes, "no_yield")
    # Nothing else tells of the scale, so the posterior is about as wide as the prior.
    assert np.log(draws(scaled, "catchability")[:, 0]).std() == pytest.approx(0.2, rel=0.15)
    assert scaled.escapement().bayes_equivalent == pytest.approx(
        fitted.escapement().bayes_equivalent, rel=0.15
    )
    assert fit(scaled.stock).escapement().status == "no_yield"


def test_what_cannot_be_identified_is_refused():
    runs = surveyed(river(30)).drop(columns="recruits")
    stock = sr.read_stock(runs, columns={"indices": ["sonar", "mr"]}, lag=LAG)
    with pytest.raises(sr.DataError, match="A catch in fish cannot be added to an index"):
        sr.fit(stock)
    advice = sr.advise(stock)
    assert (advice.status, advice.goal) == ("no_curve", None)
    assert "unit of the index 'sonar'" in of_kind(advice.notes, "unit")[0]
    apart = sr.read_stock(runs, columns={"spawners": "sonar", "indices": ["aerial"]}, lag=LAG)
    for ask in (sr.fit, sr.advise, sr.percentile_goal):
        with pytest.raises(sr.DataError, match="one scale"):
            ask(apart)
    with pytest.raises(sr.DataError, match=r"Priors can be set for: catchability, catchability\[sonar\]"):
        sr.fit(stock, priors={"catchability[weir]": sr.Prior("HalfNormal", sigma=1)})
    with pytest.raises(sr.DataError, match="hierarchical fit with indices"):
        sr.fit_hierarchical(dict.fromkeys("ab", sr.read_stock(brood_table(30), columns=SURVEYS)))


def test_a_prior_on_catchability_rebuilds_a_run_tables_recruits():
    true = river(20)
    table = true[["year", "catch"]].assign(aerial=0.25 * true["spawners"])
    stock = sr.read_stock(table, columns={"indices": ["aerial"]}, lag=LAG)
    prior = {"catchability": sr.Prior("LogNormal", mu=np.log(0.25), sigma=0.1)}
    broods = sr.build_model(stock, priors=prior).bayes_sr_origin.design.stock.broods
    np.testing.assert_allclose(
        broods[["spawners", "recruits"]], true[["spawners", "recruits"]][:-LAG], rtol=1e-6
    )


def test_it_is_saved_compared_and_reviewed(fitted, tmp_path):
    fitted.save(tmp_path / "fit.nc")
    loaded = sr.load(tmp_path / "fit.nc")
    assert repr(loaded) == repr(fitted)
    assert loaded.stock.counts.equals(fitted.stock.counts)
    models = sr.compare({"fitted": fitted, "loaded": loaded}, progress=False).table
    assert models["elpd_diff"].abs().max() < 1e-9
    np.testing.assert_allclose(models["posterior_probability"], 0.5, atol=0.1)
    review = sr.review(fitted, checks=["added_brood", "expansion", "periods"], progress=False)
    assert all(check.table["goal"].notna().all() for check in review.checks.values())


@pytest.mark.slow
@pytest.mark.parametrize("errors", ["catch", "age"])
def test_run_tables_recover_with_indices_hatchery_fish_and_missing_catch(errors):
    true = river(120, hatchery=250, maturity={3: 0.3, 4: 0.5, 5: 0.2} if errors == "age" else None)
    table = surveyed(true).drop(columns="recruits").assign(strays=true["strays"] / true["spawners"])
    table.loc[5::9, "catch"] = np.nan
    stock = sr.read_stock(
        table, columns=SURVEYS | {"hatchery_share": "strays"}, lag=None if errors == "age" else LAG
    )
    result = fit(stock)
    assert result.options["errors"] == errors
    assert_recovers(result, **TRUTH, **CATCHABILITIES, harvest_logit_mean=0)


def test_status_is_as_unsure_as_the_catchability():
    table = brood_table(40)[["year", "recruits"]].assign(aerial=river(40)["spawners"] / 2, aerial_cv=0.02)
    prior = sr.Prior("LogNormal", mu=np.log(0.5), sigma=0.5)
    result = fit(sr.read_stock(table, columns={"indices": ["aerial"]}), priors={"catchability": prior})
    recent = np.exp(np.log(draws(result, "true_spawners")[:, -4:]).mean(axis=1))
    status = result.stock_status(recent=4, benchmarks=tuple(np.quantile(recent, [0.3, 0.8])))
    assert (status.p_red, status.p_green) == pytest.approx((0.3, 0.2), abs=0.02)
