from driving import click, download, go, says, settle, table
from playwright.sync_api import expect
from simulate import ROOT

import simval_core as sv


def test_one_click_estimates_r0_for_the_school(page, server, tmp_path):
    folder = ROOT / "sample_data/school_flu"
    fit = sv.estimate(sv.read_history(folder / "history.csv"), sv.read_models(folder / "sweep"))
    page.goto(f"{server.url}/estimates")
    says(page, "Estimates need a history and a sweep")
    click(page, "Estimate R0 for the school flu")
    says(page, fit.summary)
    assert (
        table(page, "Check on this sweep")["R0"]["Error"] == f"{fit.check.loc['R0', 'error']:.2f}"
    )
    expect(page.get_by_test_id("stPlotlyChart")).to_have_count(4)

    click(page, "What to run next", "tab")
    click(page, "BehaviorSpace", "radio")
    says(page, f'[["R0" {fit.next_runs()["R0"][0]}]')
    page.get_by_role("spinbutton", name="Parameter sets").fill("30")  # and no Enter
    assert len(download(page, "Download as CSV", tmp_path).read_text().splitlines()) == 1 + 30

    go(page, "Comparison")
    assert len(table(page, "Leaderboard")) == 10
    page.get_by_role("link", name="Estimate the parameters").click()
    settle(page)
    says(page, fit.summary)
