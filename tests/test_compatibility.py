"""The first release's promises. `fixtures/released` was recorded from it: only ever add to it.

Causal structure is not among the samples' figures, because its order was wrong and is corrected.
"""

import json

import pytest
from pytest import approx
from surface import ROOT, numbers, printed, surface

RELEASED = ROOT / "tests" / "fixtures" / "released"
SAMPLES = json.loads((RELEASED / "samples.json").read_text())


def test_names_arguments_flags_keys_and_urls_are_all_still_there(tmp_path):
    assert set((RELEASED / "surface.txt").read_text().splitlines()) - surface(tmp_path) == set()


@pytest.mark.parametrize("sample", SAMPLES.values(), ids=list(SAMPLES))
def test_stored_settings_keep_their_numbers(sample, write):
    settings = write("settings.json", json.dumps(sample["settings"]))
    found = printed("compare", *(ROOT / name for name in sample["files"]), "--settings", settings)
    assert numbers(found) == approx(sample["numbers"], rel=1e-4, abs=1e-6)


def test_an_exported_study_keeps_its_numbers():
    found = printed("compare", "--study", RELEASED.parent / "v1" / "study.simval")
    assert numbers(found) == approx(json.loads((RELEASED / "study.json").read_text()))
