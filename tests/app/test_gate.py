"""After a start, Streamlit may run a page without app.py. Each must then ask for sign-in itself."""

import sys

import pytest
from simulate import ROOT
from streamlit.testing.v1 import AppTest

from simval_app.studies.store import Store
from simval_app.studies.study import Study, StudyFile


@pytest.mark.parametrize("script", sorted(path.name for path in (ROOT / "pages").glob("*.py")))
def test_a_page_that_is_run_alone_shows_only_the_way_in(script, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "__main__", sys.modules["__main__"])  # Streamlit replaces it
    monkeypatch.setenv("SIMVAL_DATA", str(tmp_path))
    monkeypatch.setenv("SIMVAL_ALLOW", "example.org")
    history = StudyFile.of("secret.csv", "history", b"x\n1\n3\n2\n")
    page = AppTest.from_file(ROOT / "pages" / script, default_timeout=60)
    page.query_params["study"] = Store(tmp_path).create("ann", Study("secret", (history,))).id
    page.run()
    assert [title.value for title in page.title] == ["Sign in to simval"]
    drawn = {element.type for element in page.main if not hasattr(element, "children")}
    assert drawn == {"title", "error"}
    assert not page.sidebar.children
