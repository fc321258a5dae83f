"""Other people's files, which cannot be kept here. Set SIMVAL_REAL_INPUTS to the folder that has
them and their `expected.json`; by default it is looked for beside the checkout."""

import json
import os
from pathlib import Path

import numpy as np
import pytest
from simulate import ROOT

import simval_core as sv

FOUND = (
    [Path(os.environ["SIMVAL_REAL_INPUTS"])]
    if "SIMVAL_REAL_INPUTS" in os.environ
    else sorted(ROOT.parent.glob("*/inputs"))
)
FOLDER = next((folder for folder in FOUND if (folder / "expected.json").exists()), None)
ENTRIES = json.loads((FOLDER / "expected.json").read_text()) if FOLDER else []
pytestmark = pytest.mark.skipif(not ENTRIES, reason="the folder of real files is absent")

ANSWERS = {
    "mic_tab_10x2.txt": {"time_in": "rows", "names": ["var1", "var2"]},
    "price_paths_runs_by_time.npy": {"time_in": "columns", "series": "runs"},
    "endo_simul_dlmwrite.csv": {"time_in": "columns", "names": ["c", "k"]},
}


def check_probe(values, probe):
    known = values[~np.isnan(values)]
    assert (known[0], known[-1], len(known)) == pytest.approx(
        (probe["first"], probe["last"], probe["n_values"]), rel=1e-12
    )


@pytest.mark.parametrize("entry", ENTRIES, ids=lambda entry: entry["file"])
def test_read_as_expected(entry):
    path, probe = FOLDER / entry["file"], entry["probe"]
    if entry.get("not_a_time_series"):
        with pytest.raises(sv.InputError, match=r"not a time series.*every step"):
            sv.read_models(path)
        return
    if entry["kind"] == "history":
        history = sv.read_history(path)
        assert history.values.shape == (
            entry["n_steps"],
            entry.get("n_variables", len(entry["variables"])),
        )
        assert list(history.variables[:20]) == entry["variables"]
        check_probe(history.values[:, history.variables.index(probe["variable"])], probe)
        for block, probe in entry.get("blocks", {}).items():
            check_probe(sv.read_history(path, block=block).values[:, 0], probe)
        return
    if path.name in ANSWERS:
        with pytest.raises(sv.InputError, match=r"ambiguous.*time_in="):
            sv.read_models(path)
    models = sv.read_models(path, **ANSWERS.get(path.name, {}))
    runs = {float(i): run for m in models for i, run in zip(m.run_ids, m.values, strict=True)}
    lengths = sorted(int(n) for model in models for n in model.lengths)
    assert (len(models), len(runs)) == (entry["n_models"], entry["n_runs"])
    assert lengths == sorted(np.broadcast_to(entry["n_steps"], len(runs)))
    assert list(models[0].variables[:20]) == entry["variables"]
    for name in entry.get("varying_parameters", ()):
        assert all(f"{name}=" in model.name and name in model.parameters for model in models)
    check_probe(
        runs[1 if probe["run"] is None else probe["run"]][
            :, models[0].variables.index(probe["variable"])
        ],
        probe,
    )
    if "companion" in entry:
        assert (
            len(sv.read_models([path, FOLDER / entry["companion"]]))
            == entry["n_models_with_param_map"]
        )


def test_files_of_one_model_and_matrices_settled_by_history(write):
    (model,) = sv.read_models(sorted((FOLDER / "lsd").iterdir()))
    assert (model.name, model.values.shape) == ("Sim1", (3, 100, 17))
    history = sv.read_history(write("h.csv", "price\n" + "1\n" * 60))
    (model,) = sv.read_models(FOLDER / "matrix/price_paths_runs_by_time.npy", history=history)
    assert model.values.shape == (200, 60, 1)
