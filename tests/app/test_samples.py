import numpy as np
import pandas as pd
import pytest
from simulate import ROOT

import simval_core as sv
from sample_data.scripts import regions, school_flu, sunspots, us_macro
from simval_app import plain_files, samples
from simval_app.analysis import Analysis


@pytest.mark.parametrize("script", [us_macro, sunspots, school_flu, regions])
def test_the_script_makes_the_sample(tmp_path, script):
    folder = ROOT / "sample_data" / script.__name__.rpartition(".")[2]
    script.main(tmp_path)
    made, stored = ({p.relative_to(f) for p in f.rglob("*.csv")} for f in (tmp_path, folder))
    assert made == stored
    for name in made:
        new, kept = pd.read_csv(tmp_path / name), pd.read_csv(folder / name)
        if "RunId" in new:  # Mesa's releases differ on whether a run's last, empty day is written
            new, kept = (t[t["in_bed"] > 0].reset_index(drop=True) for t in (new, kept))
        pd.testing.assert_frame_equal(new, kept, rtol=2e-4)


def test_the_templates_compare_as_they_are(tmp_path):
    for name, (_, content) in plain_files.templates().items():
        (tmp_path / name).write_bytes(content)
    history = sv.read_history(tmp_path / "history.csv")
    models = sv.read_models([tmp_path / "my_model.csv", tmp_path / "my_sweep.csv"])
    assert [model.values.shape for model in models] == [(3, 12, 2), (2, 12, 2), (2, 12, 2)]
    assert [dict(model.parameters) for model in models] == [{}, {"growth": 0.5}, {"growth": 1.5}]
    assert sv.compare(history, models, measures=["gsl_div"]).table["gsl_div"].notna().all()


def test_the_outbreak_is_compared_whole_with_no_setting_touched():
    analysis = Analysis(samples.SCHOOL_FLU.study())
    data = analysis.data
    assert not analysis.problems
    assert str(data.time[0]).startswith("1978-01-22")
    for runs in data.models.values():
        assert len(runs.values) >= school_flu.RUNS
        assert np.median(runs.values.argmax(axis=1)) == pytest.approx(data.observed.argmax(), abs=1)
