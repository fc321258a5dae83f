import sys

import driving
import pytest
import workbooks
from driving import go, says, table, upload

CAPPED = (
    "import resource, runpy; resource.setrlimit(resource.RLIMIT_AS, (2**32, 2**32)); "
    "runpy.run_module('simval_app', run_name='__main__')"
)


@pytest.mark.skipif(sys.platform != "linux", reason="the caps are Linux's")
def test_a_capped_server_carries_on_after_hostile_workbooks(page, tmp_path, write, rng):
    rows = [("year", "y"), *enumerate(rng.normal(size=40).tolist(), start=1950)]
    stray = workbooks.ods({"Data": workbooks.table(rows) | {(1048575, 16383): "x"}})
    # One cell of two billion spaces, for which calamine aborts its process.
    bomb = workbooks.ods({"Data": {(0, 0): 'x<text:s text:c="2000000000"/>'}})
    runs = "run,t,y\n" + "".join(f"{r},{t},{rng.normal()}\n" for r in range(3) for t in range(40))
    program, env = (sys.executable, "-c", CAPPED), {"SIMVAL_MAX_READ_MB": "200"}
    with driving.dashboard(tmp_path, program=program, env=env) as server:
        page.goto(f"{server.url}/data")
        upload(page, "History", write("bomb.ods", bomb))
        says(page, "bomb.ods: The reader crashed on it")
        upload(page, "History", write("stray.ods", stray))
        upload(page, "Model runs", write("noise.csv", runs))
        page.screenshot(path="/tmp/s15.png")
        go(page, "Comparison")
        assert set(table(page, "Leaderboard")) == {"noise"}
        assert "XFD1048576" in page.locator("body").text_content()
