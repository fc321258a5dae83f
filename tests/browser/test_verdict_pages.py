import re

import numpy as np
from driving import choose, click, go, says, settle, table, type_in, upload
from layouts import saved
from playwright.sync_api import expect

import simval_core as sv
from simval_app.lessons.processes import arma
from simval_app.studies.store import Store
from simval_app.studies.study import Study, StudyFile


def test_the_verdict_its_weights_and_tuning(page, server, write, rng):
    history = arma(rng, 150, 0.5)
    models = {
        name: arma(rng, (40, 150), phi) for name, phi in [("near", 0.5), ("twin", 0.52), ("far", 0)]
    }
    page.goto(f"{server.url}/data")
    upload(page, "History", write("h.npy", saved(np.save, history)))
    upload(
        page,
        "Model runs",
        [write(f"{name}.npy", saved(np.save, runs)) for name, runs in models.items()],
    )
    go(page, "Comparison")
    expected = sv.compare(history, models).verdict
    says(page, expected.summary)
    assert "far is rejected" in expected.summary
    assert table(page, "Verdict")["near"]["Probability"] == f"{expected.probabilities['near']:.0%}"
    worth = table(page, "Leaderboard", "tfoot")
    picks = worth["Picks the true model (chance 33%)"]
    assert [picks["GSL-div ↓"], picks["OPA ↑"], worth["Weight in the verdict"]["SSM ↓"]] == [
        f"{share:.0%}"
        for share in (*map(expected.recovery.get, ("gsl_div", "opa")), expected.weights["ssm"])
    ]
    click(page, "What each measure is worth", "tab")
    assert (
        table(page, "What each measure is worth")["GSL-div"]["Recovery"]
        == f"{expected.recovery['gsl_div']:.0%}"
    )
    says(page, "The winner changes with")

    page.get_by_text("Set their weights by hand").click()
    page.get_by_role("slider", name="OPA").press("End")
    expect(
        page.get_by_role("table", name="What each measure is worth").get_by_role("row", name="OPA")
    ).to_contain_text("50%")

    go(page, "Reliability")
    says(page, "cannot tell near from twin")
    page.get_by_role("slider", name="L: longest word").press("Home")
    says(page, "L = 1, weights")  # single quantile symbols tell no models apart
    settle(page)
    expect(page.get_by_role("combobox", name="Weights")).to_have_count(0)
    click(page, "Tune the measures")
    tuned = sv.tune(history, models, L=1)
    says(page, tuned.summary)
    says(page, f"L = {tuned.settings.L}, weights")
    click(page, "Undo tuning")
    says(page, "L = 1, weights")

    go(page, "Comparison")
    expect(page.get_by_role("columnheader", name="GSL-div").first).to_contain_text(
        "sees no pattern"
    )
    choose(page, "Partition", "Cut points")
    expect(page.get_by_role("textbox", name="Cut points")).to_have_value(re.compile(",.*,.*,"))
    expect(page.get_by_role("slider", name="b: symbols")).to_have_count(0)


def test_runs_that_track_history_are_judged_step_by_step_until_the_user_says_no(page, server, rng):
    history = 5 + arma(rng, 200, 0.5)
    series = {
        "history": history,
        "near": history + 0.3 * arma(rng, 200),
        "late": np.roll(history, 9),
    }
    files = tuple(
        StudyFile.of(f"{n}.npy", "history" if n == "history" else "model", saved(np.save, values))
        for n, values in series.items()
    )
    study = Store(server.data).create("someone", Study("Driven", files, sv.Settings()))
    page.goto(f"{server.url}/comparison?study={study.id}")
    says(page, "near is closest. late is ruled out because its errors are")
    error = np.abs(series["near"] - history).mean()
    assert table(page, "Skill of each model and baseline")["near"]["CRPS"] == f"{error:.3f}"
    go(page, "Data")
    click(page, "Change judging")
    page.get_by_text("No: judge patterns").click()
    says(page, "No, so they are judged by their patterns")


def test_weights_that_leave_no_measure_can_be_mended(page, server, rng):
    series = {"history": arma(rng, 60), "m": arma(rng, (20, 60))}
    files = tuple(
        StudyFile.of(f"{name}.npy", "model" if name == "m" else "history", saved(np.save, values))
        for name, values in series.items()
    )
    stuck = sv.Settings(measures=["opa"], measure_weights={"ssm": 1})
    study = Store(server.data).create("someone", Study("Stuck", files, stuck))
    page.goto(f"{server.url}/comparison?study={study.id}")
    says(page, "give no weight to any chosen measure")
    page.get_by_text("Set their weights by hand").click()
    says(page, "m could have produced this history")


def test_saying_how_models_were_fitted_and_adding_a_fact(page, server, write, rng):
    history = arma(rng, 60, 0.5)
    models = {name: arma(rng, (8, 60), phi) for name, phi in [("near", 0.5), ("far", -0.5)]}
    page.goto(f"{server.url}/data")
    upload(page, "History", write("h.npy", saved(np.save, history)))
    runs = [write(f"{name}.npy", saved(np.save, runs)) for name, runs in models.items()]
    upload(page, "Model runs", runs)
    click(page, "Change fitting")
    page.get_by_text("Yes, to all of it").click()
    page.get_by_role("spinbutton", name="near").fill("3")
    page.keyboard.press("Tab")
    says(page, "(parameters: 1 in far; 3 in near)")
    page.get_by_text("Yes, up to a date").click()
    says(page, "Yes, up to 40.")

    go(page, "Comparison")
    page.get_by_role("slider", name="Fitted up to").press("ArrowLeft")
    says(page, "so the verdict rests on 40 to 60")
    expect(page.get_by_role("heading", name="Fitted and held out")).to_be_visible()
    settle(page)
    page.get_by_text("Your own facts").click()
    type_in(page, "From", "10")
    click(page, "Add the fact")
    says(page, "The fact 'mean from 10 to 60' is the mean, over 10 to 60.")
