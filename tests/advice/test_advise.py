import json
import pickle
from copy import copy
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from command import in_flags, run
from matplotlib.figure import Figure
from reviewed import sound_advice
from scipy import special
from small_stocks import brood_frame, broods, draws

import bayes_sr as sr
from bayes_sr.core.notes import Note

ONE_MODEL = {"curves": "ricker", "processes": "iid"}


def advise(stock, **options):
    return sr.advise(stock, progress=False, **options)


def warnings(result):
    return [note.kind for note in result.notes if note.level == "warning"]


def test_a_known_stock_gets_a_good_goal():
    advice, grid = sound_advice(), np.linspace(1, 2000, 2000)

    def true_yield(spawners):
        return spawners * np.exp(1.5 + 0.3**2 / 2 - 1e-3 * np.asarray(spawners)) - spawners

    assert (advice.status, advice.converged, warnings(advice)) == ("goal", True, [])
    assert true_yield(advice.goal) > 0.97 * true_yield(grid).max()
    assert advice.range[0] < advice.goal < advice.range[1]
    assert advice.s_msy[0] < grid[true_yield(grid).argmax()] < advice.s_msy[2]
    assert list(advice.models.fits) == ["ricker+changing", "beverton_holt+changing"]


def test_every_figure_comes_from_the_draws_weighed_by_posterior_probability():
    advice, grid = sound_advice(), np.geomspace(30, 6000, 1500)
    evidence = special.softmax([fit.sampled.log_evidence[0] for fit in advice.fits.values()])
    assert list(advice.models.weights.values()) == pytest.approx(evidence)
    assert evidence[0] > 0.5
    confidence, expected = 0, 0
    for weight, (name, fit) in zip(evidence, advice.fits.items(), strict=True):
        variance = draws(fit, "sigma_process") ** 2 / (1 - draws(fit, "phi") ** 2)
        alpha = np.exp(draws(fit, "productivity")[:, -1] + variance / 2)
        crowding = draws(fit, "beta_by_year")[:, -1:] * np.r_[advice.goal, grid]
        survival = np.exp(-crowding) if "ricker" in name else 1 / (1 + crowding)
        yields = np.r_[advice.goal, grid] * (alpha[:, None] * survival - 1)
        confidence += weight * np.mean(yields[:, 0] >= 0.8 * yields.max(axis=1))
        expected += weight * yields[:, 1:].mean(axis=0)
    assert advice.confidence == pytest.approx(confidence, abs=1e-3)
    assert advice.bayes_equivalent == pytest.approx(grid[expected.argmax()], rel=0.005)
    assert advice.bayes_equivalent == advice.models.escapement().bayes_equivalent


def test_counting_in_thousands_changes_nothing():
    advice, stock = sound_advice(), sound_advice().stock
    scaled = advise(replace(stock, table=stock.table / 1000))
    assert 1000 * np.array([scaled.goal, *scaled.range, *scaled.s_msy]) == pytest.approx(
        [advice.goal, *advice.range, *advice.s_msy], rel=1e-3
    )
    assert scaled.confidence == pytest.approx(advice.confidence, abs=1e-3)


def test_predictive_scores_wait_until_they_are_asked_for():
    advice = pickle.loads(
        pickle.dumps(advise(broods(12), curves=["ricker", "beverton_holt"], processes="iid"))
    )
    assert "_scores" not in vars(advice.models._scoring)
    assert advice.models.table["posterior_probability"].to_dict() == advice.models.weights
    assert np.isfinite(advice.models.table["elpd"]).all()


def test_a_stock_with_no_density_dependence_gets_no_goal_and_no_upper_limit():
    frame = brood_frame(25, beta=0, sigma=0.45)
    slope = np.polyfit(frame["spawners"], np.log(frame["recruits"] / frame["spawners"]), 1)[0]
    advice = advise(
        sr.read_stock(frame.assign(recruits=frame["recruits"] * np.exp(-slope * frame["spawners"])))
    )
    assert (advice.status, advice.goal, advice.range, advice.confidence) == ("no_optimum", None, None, None)
    assert advice.s_msy[2] == np.inf
    assert all(words in " ".join(repr(advice).split()) for words in ("no upper limit", "larger escapements"))


def test_a_stock_seen_only_at_low_numbers_is_warned_of():
    advice = advise(broods(beta=1.5e-4, sigma=0.4))
    assert (advice.status, warnings(advice)[0]) == ("provisional", "overfishing")


def test_unconverged_models_are_left_out_only_if_they_hardly_count():
    advice = advise(broods(), draws=20, **ONE_MODEL)
    assert (advice.status, advice.goal, advice.bayes_equivalent) == ("not_converged", None, None)
    assert np.isnan(advice.s_msy).all()
    assert warnings(advice)[0] == "not_converged"

    models = copy(sound_advice().models)
    models.fits = models.fits | {"beverton_holt+changing": advice.fits["ricker"]}
    sampled = {name: fit.sampled for name, fit in models.fits.items()}
    for share, status in ((0.05, "goal"), (0.3, "not_converged")):
        weights = {"ricker+changing": 1 - share, "beverton_holt+changing": share}
        models.average = replace(models.average, models=sampled, weights=weights)
        mixed = sr.Advice(models.stock, models, [])
        assert mixed.status == status
        assert any("left out for not converging" in note for note in mixed.notes) == (status == "goal")


def test_a_weighty_model_that_only_diverged_is_left_out_only_if_the_goal_stays():
    for diverged, status in (("ricker+changing", "not_converged"), ("twin", "goal")):
        models = copy(sound_advice().models)
        fits = {**models.fits, "twin": models.fits["beverton_holt+changing"]}
        sampled = fits[diverged].sampled
        fits[diverged] = sr.Fit(
            replace(sampled, record=replace(sampled.record, misses=["1 divergent transition(s)"]))
        )
        models.fits, models.goal_weights = fits, {diverged: 0.6, "beverton_holt+changing": 0.4}
        models.average = replace(
            models.average,
            models={name: fit.sampled for name, fit in fits.items()},
            weights=models.goal_weights,
        )
        assert sr.Advice(models.stock, models, [], weights=models.goal_weights).status == status


def test_priors_that_suit_only_some_models_narrow_the_set_and_say_so():
    flat = advise(broods(), errors="none", priors="reference")
    assert list(flat.fits) == ["ricker"]
    assert flat.goal == pytest.approx(sr.wood(broods()).escapement().bayes_equivalent, rel=0.03)
    own = advise(
        broods(), errors="none", default_priors="wide", priors={"beta": sr.Prior("HalfNormal", sigma=0.002)}
    )
    assert list(own.fits) == ["ricker+changing"]
    assert any("about Ricker's curve" in note for note in own.notes)
    assert "model_dependence" in warnings(advise(broods(), curves="power", processes="iid"))


@pytest.mark.parametrize(
    ("name", "errors"),
    [("simulated_pink", "catch"), ("simulated_chinook", "age"), ("simulated_overfished", "shared")],
)
def test_the_richest_observation_model_is_used(name, errors):
    advice = advise(sr.load_dataset(name), default_priors="wide", **ONE_MODEL)
    assert advice.fits["ricker"].options["errors"] == errors
    assert (advice.status == "goal") == (name != "simulated_overfished")


@pytest.mark.slow
def test_a_run_table_by_age_gets_the_whole_set_of_models():
    advice = advise(sr.load_dataset("simulated_chinook"))
    assert advice.s_msy[0] < (1 - special.lambertw(np.exp(1 - 1.58)).real) / 3e-5 < advice.s_msy[2]
    assert (len(advice.fits), advice.status) == (2, "goal")


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"method": "loo"}, "advise has no option 'method'"),
        ({"curves": []}, "one or more curves"),
        ({"curve": "ricker"}, "no option 'curve'"),
        ({"default_priors": "trout"}, "Unknown set of default_priors"),
        ({"seed": -1}, "seed"),
    ],
)
def test_bad_options_are_named(options, cause):
    with pytest.raises(sr.DataError, match=cause):
        advise(broods(), **options)


def test_escapements_alone_are_refused_by_every_fit():
    stock = sr.read_stock(brood_frame()[["year", "spawners"]])
    for attempt in (sr.fit, sr.compare, sr.wood, sr.regression):
        with pytest.raises(sr.DataError, match="No curve can be fitted"):
            attempt(stock)


def test_the_picture_marks_the_goal_and_draws_its_chance():
    advice, figure = sound_advice(), Figure(layout="constrained")
    top = advice.plot(ax=figure.subplots())
    chance, goal = figure.axes[1].lines
    assert [*top.lines[0].get_xdata(), *top.lines[1].get_xdata()] == advice.stock.broods["spawners"].tolist()
    assert goal.get_xdata()[0] == advice.goal
    assert np.interp(advice.range, *chance.get_data()) == pytest.approx(advice.range_confidence, abs=0.06)


def test_a_notebook_shows_the_answer_three_warnings_and_the_picture_before_the_folds():
    advice = copy(sound_advice())
    kinds = ["review", "few_broods", "suspect_count", "overfishing", "sampling"]
    advice.notes = [Note(kind, f"<{kind}>") for kind in kinds]
    first, _, folded = advice._repr_html_().partition("<details>")
    places = [
        first.find(part) for part in ("goal:", "chance", "suspect_count", "overfishing", "few_broods", "<img")
    ]
    assert places[0] >= 0
    assert places == sorted(places)
    assert all(
        f"&lt;{kind}&gt;" in folded and kind not in first.split("<img")[0] for kind in ("review", "sampling")
    )


def test_a_review_refits_the_advised_goal():
    advice = advise(broods(14), **ONE_MODEL)
    table = sr.review(advice, checks=["retrospective"], progress=False).checks["retrospective"].table
    assert table["goal"].iloc[0] == advice.goal != advice.bayes_equivalent


def test_the_command_gives_the_same_advice_and_its_picture(tmp_path):
    brood_frame().to_csv(path := tmp_path / "simulated.csv", index=False)
    done = run("advise", path, "--json", "--plot", tmp_path / "goal.png", "--processes", "iid", "--seed", 3)
    advice = advise(sr.read_stock(path), seed=3, processes="iid")
    assert done.status == 0
    for name in ("goal", "range", "confidence", "s_msy", "bayes_equivalent", "status", "rule"):
        assert done.json[name] == json.loads(json.dumps(getattr(advice, name)))
    assert done.json["notes"] == in_flags(advice.notes)
    assert (tmp_path / "goal.png").read_bytes().startswith(b"\x89PNG")
    assert run("advise", path, "--curves", "ricker", "--processes", "iid").out.startswith(
        "simulated. Recommended goal"
    )
    assert run("advise", path, "--curves", "ricker", "--processes", "iid", "--draws", 20).status == 3
    refused = run("advise", path, "--plot", path)
    assert (refused.status, ".png" in refused.err) == (2, True)


def test_a_batch_advises_each_stock_and_resumes(tmp_path):
    table = pd.concat([brood_frame(seed=0).assign(stock="a"), brood_frame(3).assign(stock="short")])
    table.to_csv(path := tmp_path / "simulated.csv", index=False)
    arguments = (
        "batch",
        path,
        "--advise",
        "--process",
        "iid",
        "--out",
        tmp_path / "out",
        "--workers",
        1,
        "--json",
    )
    first, again = run(*arguments), run(*arguments)
    advice, (row, failed) = advise(sr.read_stock(path, stock="a"), processes="iid"), first.json["stocks"]
    names = ("goal", "range_lower", "range_upper", "confidence", "s_msy_lower", "s_msy", "s_msy_upper")
    assert [row[name] for name in names] == [advice.goal, *advice.range, advice.confidence, *advice.s_msy]
    assert (first.status, failed["goal"], "too few broods" in failed["error"]) == (3, None, True)
    assert again.json["stocks"] == first.json["stocks"]
    assert "were not refitted" in again.err


def test_the_advices_idata_and_brood_table_are_those_of_its_weighted_models():
    advice = advise(broods(), cv=0.2)
    posterior, weights = advice.idata.posterior, advice.average.weights
    assert "beta" not in posterior, "It means something else in each curve."
    for name, fit in advice.fits.items():
        own = posterior["true_spawners"].to_numpy()[:, posterior["model"] == name, 0]
        assert own.shape[1] / posterior.sizes["draw"] == pytest.approx(weights[name], abs=1e-3)
        assert np.isin(own, draws(fit, "true_spawners")[:, 0]).all()
    for one in (advice, advice.long_term):
        assert np.median(one.idata.posterior["S_MSY_mean"]) == pytest.approx(one.s_msy[1], rel=0.02)
    table = advice.brood_table(0.8)
    for end, level in (("_lower", 0.1), ("", 0.5), ("_upper", 0.9)):
        # Advice's draws are rounded, so a few may equal the quantile.
        below, up_to = (
            sum(
                weights[name] * side(draws(fit, "true_spawners"), table[f"spawners{end}"].to_numpy())
                for name, fit in advice.fits.items()
            ).mean(axis=0)
            for side in (np.less, np.less_equal)
        )
        assert np.all((below < level + 1e-3) & (up_to > level - 1e-3))
