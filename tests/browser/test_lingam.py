"""The lingam package on the Causal page, and nowhere before it."""

import re

import driving
from driving import choose, go, says, upload
from playwright.sync_api import expect
from simulate import svar


def long_form(runs):
    rows = [(r, t, *values) for r, run in enumerate(runs) for t, values in enumerate(run)]
    return "run,step,a,b\n" + "".join(",".join(map(str, row)) + "\n" for row in rows)


def test_the_package_is_first_loaded_for_the_causal_page(page, write, rng, tmp_path):
    history, *runs = svar(rng, 7, 300, [[0, 0], [0.8, 0]], ())
    profiled = {"PYTHONPROFILEIMPORTTIME": "1"}  # the server and its workers log each import
    with driving.dashboard(tmp_path, env=profiled) as server:
        page.goto(f"{server.url}/data")
        upload(page, "History", write("history.csv", long_form([history])))
        upload(page, "Model runs", [write("model.csv", long_form(runs))])
        go(page, "Comparison")
        assert "lingam.base" not in server.log()

        go(page, "Causal structure", "Measures")
        assert "lingam.base" in server.log()
        says(page, "come from simval's own fast LiNGAM search")
        says(page, "the lingam package's HSIC test")
        says(page, "searched by the lingam package's DirectLiNGAM, but the graph by simval's")
        labels = page.locator(".annotation-text").filter(has_text="%")
        expect(labels).to_have_text([re.compile(r"\+ \((9\d|100)%\)")])

        page.get_by_text("More options", exact=True).click()
        choose(page, "Kind of LiNGAM", "lingam: DirectLiNGAM")
        says(page, "come from the lingam package's DirectLiNGAM")
