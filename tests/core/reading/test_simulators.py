"""A known study, written as each simulator writes it, is read back. Damaged, it is refused."""

import contextlib
import csv
import io
from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import simval_core as sv
from simval_core.reading.tables import broad

SEEDS = range(3)
TITLE = [["BehaviorSpace results (NetLogo 6.4.0)", "Table version 2.0"], ["Bees.nlogo"], ["trial"]]


def study(seed):
    rng = np.random.default_rng(seed)
    return rng.normal(50, 9, (2 * rng.integers(2, 4), rng.integers(7, 15), 2)).round(2)


def text(rows, quoting=csv.QUOTE_MINIMAL):
    out = io.StringIO()
    csv.writer(out, quoting=quoting, lineterminator="\n").writerows(rows)
    return out.getvalue()


def cells(values):
    return [(r, t, *values[r, t]) for t in range(values.shape[1]) for r in range(len(values))]


def cmdstan(values, settings=(), before=0, program="bees"):
    steps = range(1, values.shape[1] + 1)
    names = [f"y_rep.{t}.{k}" for k in (1, 2) for t in steps] + [f"log_lik.{t}" for t in steps]
    rows = [[-3, 0.5, *run.T.ravel(), *-run[:, 0]] for run in values]
    comments = ["stan_version_major = 2", f"model = {program}", *settings]
    return (
        "".join(f"# {line}\n" for line in comments)
        + text([["lp__", "sigma", *names], *[[0] * len(rows[0])] * before])
        + f"# Adaptation terminated\n# 0.1, 0.2\n{text(rows)}# \n#  Elapsed Time: 1 seconds\n"
    )


def posterior(values):
    names = [f"y_rep[{k},{t + 1}]" for t in range(values.shape[1]) for k in (1, 2)]
    return text([[*names, ".chain", ".draw"], *([*v.ravel(), 1, r] for r, v in enumerate(values))])


def hub(values, kinds=("sample", "quantile")):
    rows = [
        ["2024-01-06", target, t, date(2024, 1, 6) + timedelta(weeks=t), place, kind, sample, v]
        for r, t, *both in cells(values)
        for target, value in zip(("cases", "deaths"), both, strict=True)
        for place, v in (("06", value), ("US", 0))
        for kind in kinds
        for sample in [f"{place}s{r}" if kind == "sample" else r / 10]
    ]
    header = "reference_date,target,horizon,target_end_date,location,output_type,output_type_id"
    return f"{header},value\n{text(rows)}"


def gama(values):
    rows = [
        (r, t, t * 60.0, 2020 + (t + 8) // 12, (t + 8) % 12 + 1, *v) for r, t, *v in cells(values)
    ]
    header = "int(self),self.cycle,time,current_date.year,current_date.month,max(a,min(b,c)),d"
    return f"{header}\n{text(rows)}"


def gama_appended(values):
    return text([("a", "b", "cycle"), *((*v, 5 * t) for _, t, *v in sorted(cells(values)))])


def repast(values):
    return "".join(
        f"run: {r + 1}; tick: {t}.0; Bee Count: {a}; Honey: {b}\n" for r, t, a, b in cells(values)
    )


def list_reporter(values):
    rows = [(r + 1, "[1 2]", t, f"[{a} {b}]") for r, t, a, b in cells(values)]
    return text([*TITLE, ["[run number]", "weights", "[step]", "stocks"], *rows], csv.QUOTE_ALL)


def lists_output(values):
    rows = [
        row
        for r, t, a, b in cells(values)
        for row in (
            ("stock", r + 1, 3, t, a),
            ("[age] of bees", r + 1, 3, t, b - 1, b + 1, *[b] * t),
        )
    ]
    items = [f"[{i}]" for i in range(values.shape[1] + 1)]
    return text([*TITLE, ["[reporter]", "[run number]", "hives", "[step]", *items], *rows])


def spreadsheet(values):
    runs = range(len(values))
    columns = [["[run number]", "hives", "[steps]", "[all run data]", *[""] * values.shape[1]]]
    columns += [[r + 1, "", 9, "stocks", *(f"[{a} {b}]" for a, b in values[r])] for r in runs]
    columns += [[r + 1, 3, 9, "[step]", *range(values.shape[1])] for r in runs]
    return text([*TITLE, *zip(*columns[1:], columns[0], strict=True)])


LAYOUTS = [cmdstan, posterior, hub, gama, gama_appended, repast]
LAYOUTS += [list_reporter, lists_output, spreadsheet]
OPTIONS = {hub: {"where": {"location": "06", "target": ["cases", "deaths"]}}}


def doubts(model):
    return " ".join(note for note in model.notes if note.kind == "doubt")


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_study_is_read_back(write, layout, seed):
    values = study(seed)
    (model,) = sv.read_models(write("out.csv", layout(values)), **OPTIONS.get(layout, {}))
    assert_allclose(model.values, values)
    assert not doubts(model)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_damage_gives_only_input_errors(write, layout):
    rng, whole = np.random.default_rng(7), layout(study(0)[:2, :5])
    scraps = ["", "\n", ",", '"', "[", "]", ": ", "#", ".", "x", "1e999", "-", "9" * 30, "é", " "]
    for _ in range(40):
        damaged = whole
        for _ in range(rng.integers(1, 4)):
            at = int(len(damaged) * rng.random() ** 2)
            damaged = damaged[:at] + rng.choice(scraps) + damaged[at + rng.choice([0, 1, 9, 900]) :]
        with contextlib.suppress(sv.InputError):
            sv.read_models(write("out.csv", damaged), **OPTIONS.get(layout, {}))


@pytest.mark.parametrize(
    ("settings", "before"),
    [
        (["num_warmup = 5", "save_warmup = true", "thin = 2"], 3),
        (["warmup=2", "save_warmup=1"], 2),
        (["num_warmup = 5", "save_warmup = 1", "algorithm = fixed_param"], 0),
        (["method = variational"], 1),
    ],
)
def test_rows_that_are_no_draws(write, settings, before):
    (model,) = sv.read_models(write("fit.csv", cmdstan(study(0), settings, before)))
    assert_array_equal(model.values, study(0))


@pytest.mark.parametrize("name", ["fit_{}.csv", "fit-202401021530-{}-5fa3c1.csv"])
def test_the_chains_of_one_program_are_one_model(write, name):
    values = study(1)
    parts = [cmdstan(values[:2]), cmdstan(values[2:]), cmdstan(values, program="wasps")]
    bees, wasps = sv.read_models([write(name.format(i), part) for i, part in enumerate(parts)])
    assert_array_equal(bees.values, values)
    assert_array_equal(wasps.values, values)


def test_the_quantity_is_chosen_or_asked_for(write):
    values = study(2)
    path = write("fit.csv", cmdstan(values).replace("y_rep", "mu").replace("log_lik", "sales_rep"))
    history = sv.read_history(write("h.csv", text([["sales"], *values[0, :, :1]])))
    (model,) = sv.read_models(path, history=history)
    assert model.variables == ("sales",)
    assert_array_equal(model.values, -values[:, :, :1])
    assert_array_equal(sv.read_models(path, sheet="mu")[0].values, values)
    with pytest.raises(sv.InputError, match="'mu' or 'eta'"):
        sv.read_models(write("fit.csv", path.read_text().replace("sales_rep", "eta")))


def test_a_hub_asks_for_a_location_that_history_lacks_and_has_no_runs_in_quantiles(write):
    path, history = (
        write("hub.csv", hub(study(0))),
        sv.read_history(pd.DataFrame({"cases": [1, 2]})),
    )
    with pytest.raises(sv.InputError, match="'06' or 'US'"):
        sv.read_models(path, history=history, where={"target": "cases"})
    with pytest.raises(sv.InputError, match="no samples"):
        sv.read_models(write("hub.csv", hub(study(0), ["quantile"])), **OPTIONS[hub])


@pytest.mark.parametrize("seed", range(12))
def test_netlogo_columns_in_any_order(write, seed):
    values = study(seed)
    rows = [("[run number]", "hives", "[step]", "count bees", "honey")]
    rows += [(r + 1, r % 2, t, *v) for r, t, *v in cells(values)]
    order = np.random.default_rng(seed).permutation(5)
    path = write("out.csv", text([*TITLE, *([row[k] for k in order] for row in rows)]))
    models = sv.read_models(path)
    assert [model.name for model in models] == ["hives=0", "hives=1"]
    for hives, model in enumerate(models):
        own = [model.variables.index(name) for name in rows[0][3:]]
        assert_array_equal(model.values[:, :, own], values[hives::2])


def test_netlogo_means_are_said_to_be_means(write):
    values = study(0)[:2]
    header = ["hives", "[step]", "(mean) honey", "(std) honey"]
    models = sv.read_models(write("out.csv", text([*TITLE, header, *cells(values)])))
    assert_array_equal([model.values[0] for model in models], values[:, :, :1])
    assert "means over runs" in doubts(models[0])


@pytest.mark.parametrize("first", [0, 1])
@pytest.mark.parametrize("index", [True, False])
def test_very_many_numbered_columns(write, index, first):
    values = np.random.default_rng(0).normal(size=(9, 400)).round(3)
    frame = pd.DataFrame(values, columns=range(first, first + 400))
    (model,) = sv.read_models(write("out.csv", frame.to_csv(index=index)))
    assert_array_equal(model.values[:, :, 0], values.T)


@pytest.mark.parametrize("steps", ["numbers", "t", "dates"])
def test_very_many_steps_along_rows(write, steps):
    values = np.random.default_rng(0).normal(size=(3, 400)).round(3)
    days = pd.date_range("2020-01-01", periods=400)
    names = {"numbers": range(400), "t": [f"t_{t}" for t in range(400)], "dates": days}[steps]
    frame = pd.DataFrame(values, pd.Index(list("abc"), name="run"), names)
    (model,) = sv.read_models(write("out.csv", frame.to_csv()))
    assert_array_equal(model.values[:, :, 0], values)
    if steps == "dates":
        history = sv.read_history(write("out.csv", frame.rename_axis("place").to_csv()))
        assert (history.variables, list(history.time)) == (("a", "b", "c"), list(days))
        assert_array_equal(history.values, values.T)


def test_a_business_cycle_is_not_time(write):
    values = study(0)[0]
    (model,) = sv.read_models(write("out.csv", text([("cycle", "trend"), *values])))
    assert_array_equal(model.values[0], values)


@pytest.mark.parametrize("odd", [None, "n/a", "high", "-999"])
@pytest.mark.parametrize(
    "how",
    [{}, {"index": False}, {"header": False}, {"sep": ";", "decimal": ","}, {"sep": "\t"}],
    ids=str,
)
def test_very_many_columns_read_as_few_do(write, monkeypatch, how, odd):
    values = np.random.default_rng(0).normal(size=(8, 40)).round(2)
    frame = pd.DataFrame(values, pd.RangeIndex(2000, 2008, name="year")).add_prefix("x")
    if odd:
        frame["x20"] = [*["1"] * 7, odd]
    path, outcomes = write("broad.csv", frame.to_csv(**how)), []
    for least in (300, 30):
        monkeypatch.setattr(broad, "LEAST_COLUMNS", least)
        try:
            history = sv.read_history(path, missing="-999")
            outcomes.append((history.variables, history.values, list(history.time), history.notes))
        except sv.InputError as error:
            outcomes.append(str(error))
    np.testing.assert_equal(*outcomes)
    assert isinstance(outcomes[1], str) == (odd == "high")
