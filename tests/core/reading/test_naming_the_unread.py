"""What stands around a table is not the table, and what cannot be read is named."""

import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from layouts import saved, zipped

import simval_core as sv
from simval_core.reading.formats import numpy_arrays

X = np.random.default_rng(5).normal(50, 9, 24).round(1)
MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec"
DATED = "".join(f"{1990 + n // 12} {1 + n % 12} {x}\n" for n, x in enumerate(X))


def fixed_width(year, values):
    return str(year) + "".join(f"{x:6}" for x in values)


AROUND = {
    "a table in a comment": f"% Means:\n% {MONTHS}\n%{' 4.5' * 12}\n%\n% Year Month x\n{DATED}",
    "summaries below an empty row": "month,x\n"
    + "".join(
        f"{p},{x}\n"
        for p, x in zip(pd.period_range("1990-01", "1991-12", freq="M"), X, strict=True)
    )
    + ",\nGrowth,\n,0.01\n,\nLevel,\n,52\n",
    "stars after the last value": "\n".join(
        [
            fixed_width("Year", [f"{name:>6}" for name in MONTHS.split()]),
            fixed_width(1990, X[:12]),
            fixed_width(1991, X[12:]),
            fixed_width(1992, [1.5]) + "*" * 66,
        ]
    ),
    "months to come": "year;month;x\n"
    + DATED.replace(" ", ";")
    + "1992;1;1.5\n"
    + "".join(f"1992;{month};...\n" for month in range(2, 13)),
}


@pytest.mark.parametrize("name", AROUND)
def test_what_is_around_the_table(write, name):
    history = sv.read_history(write("h.txt", AROUND[name]))
    assert str(history.time[0]) == "1990-01"
    assert history.values[:, 0].tolist() in (list(X), [*X, 1.5])


WORLD = (
    '"export-world data (NetLogo 6.4.0)"\n"m.nlogo"\n\n"TURTLES"\n"who","xcor"\n'
    + '"1","2"\n' * 300
)
UNREAD = {
    "export-world": WORLD,
    "SDMX-JSON": json.dumps({"data": {"dataSets": [{"series": {}}], "structures": []}}),
    "an email": "From: a@example.org\nTo: b@example.org\nSubject: data\n\nyear,x\n2001,3\n2002,4\n",
    "text, not a table": "Dear all,\nthe figures come next week.\nSorry for that.\nBest wishes\n",
    "Git LFS": "version https://git-lfs.github.com/spec/v1\noid sha256:ab12\nsize 99\n",
    "7z": b"7z\xbc\xaf\x27\x1c\0\4",
    "SPSS": b"$FL2@(#) SPSS DATA FILE",
    "a document, not a workbook": zipped({"[Content_Types].xml": "", "word/document.xml": ""}),
}


@pytest.mark.parametrize("kind", UNREAD)
def test_what_cannot_be_read_is_named(write, kind):
    for read in (sv.read_history, sv.read_models):
        with pytest.raises(sv.InputError, match=kind):
            read(write("data.csv", UNREAD[kind]))


def test_titles_like_an_email_s_are_titles(write):
    text = "Subject: rain\nDate: 2020\nFrom: the office\n\nyear,x\n2001,3\n2002,4\n2003,1\n"
    assert sv.read_history(write("h.csv", text)).values[:, 0].tolist() == [3, 4, 1]


def test_the_plots_of_a_world_are_read(write):
    points = "".join(f'"{t}","{x}","0","true"\n' for t, x in enumerate(X))
    plots = (
        f'\n"PLOTS"\n"Fish"\n\n"""fish"""\n"x","y","color","pen down?"\n{points}\n"EXTENSIONS"\n'
    )
    (model,) = sv.read_models(write("m.csv", WORLD + plots))
    assert (model.variables, model.values[0, :, 0].tolist()) == (("fish",), list(X))


def test_damage_is_told_from_our_faults_and_from_lack_of_memory(write, monkeypatch):
    whole = saved(np.save, X)
    with pytest.raises(sv.InputError, match="The file is damaged"):
        sv.read_history(write("h.npy", whole[:-9]))
    monkeypatch.setattr(numpy_arrays, "Matrix", lambda values: 1 / 0)
    with pytest.raises(sv.InputError, match=r"ZeroDivisionError.*a fault of simval's") as refusal:
        sv.read_history(write("h.npy", whole))
    assert isinstance(refusal.value.__cause__, ZeroDivisionError)
    monkeypatch.setattr(np, "load", lambda *_, **__: np.empty(2**58))
    with pytest.raises(MemoryError):
        sv.read_history(write("h.npy", whole))


def test_values_below_a_limit(write):
    path = write(
        "h.csv",
        "Category: All\n\nMonth,a,b,c\n"
        "2004-01,<1,<1,<1\n2004-02,4,<1,2\n2004-03,7,3,9\n2004-04,8,5,9\n",
    )
    with pytest.raises(sv.InputError, match=r"below_limit='half'.*missing=\['<1'\]"):
        sv.read_history(path)
    assert sv.read_history(path, below_limit="half").values[:2].tolist() == [[0.5] * 3, [4, 0.5, 2]]


def test_vensim_s_blocks(write):
    text = "Rate\n0\t0.1\nStock[a, b]\n0\t5\n0.5\t6\n1\t8\nFlow\n0\t2\n1\t3\n"
    (model,) = sv.read_models(write("run.dat", text))
    assert (model.variables, list(model.clock.times)) == (("Stock[a, b]", "Flow"), [0, 0.5, 1])
    np.testing.assert_array_equal(model.values[0], [[5, 2], [6, np.nan], [8, 3]])


def test_nlrx_runs(write):
    rows = [
        f"1,{rate},{seed},{t},{X[t] + row},{row}\n"
        for seed in (-7, 12)
        for row, rate in enumerate((0.1, 0.3), start=1)
        for t in range(5)
    ]
    header = "[run number],rate,random-seed,[step],count sick,siminputrow\n"
    models = sv.read_models(write("m.csv", header + "".join(rows)))
    assert [(m.name, m.values.shape) for m in models] == [
        (f"rate={r}", (2, 5, 1)) for r in (0.1, 0.3)
    ]
    assert models[1].values[:, 0, 0].tolist() == [X[0] + 2] * 2


def test_scoringutils_holds_the_history_and_the_models(write):
    days = pd.date_range("2021-05-01", periods=4, freq="7D").astype(str)
    rows = [f"{days[0]},NA,NA,NA,{X[0]}\n"] + [
        f"{day},{model},{X[t] + sample},{sample},{X[t]}\n"
        for model in "AB"
        for t, day in list(enumerate(days))[1:]
        for sample in (1, 2)
    ]
    path = write("f.csv", "target_end_date,model,predicted,sample_id,observed\n" + "".join(rows))
    history = sv.read_history(path)
    assert (history.variables, history.values[:, 0].tolist()) == (("observed",), list(X[:4]))
    models = sv.read_models(path, history=history)
    assert [(m.name, m.variables) for m in models] == [(name, ("observed",)) for name in "AB"]
    np.testing.assert_allclose(models[0].values[:, :, 0], [X[1:4] + 1, X[1:4] + 2])


@pytest.mark.parametrize(
    ("units", "counts", "expected"),
    [
        (
            "hours since 2000-01-01 00:00 +05:30",
            [0, 1, 2],
            ["1999-12-31 18:30", "1999-12-31 20:30"],
        ),
        (
            "hours since 2000-01-01 00:00:00 -6:00",
            [0, 1, 2],
            ["2000-01-01 06:00", "2000-01-01 08:00"],
        ),
        ("days since 2000-01-01 00:00 +10:00", [0, 1, 2], ["2000-01-01", "2000-01-03"]),
        # The Julian 4 October was the Gregorian 14th, and the next day was the 15th.
        ("days since 1582-10-03", [0, 1, 2], ["1582-10-13", "1582-10-15"]),
        # From the Julian 1 January 1000, which was the Gregorian 6th.
        ("days since 1000-01-01", [212_852, 212_853, 212_854], ["1582-10-14", "1582-10-16"]),
    ],
)
def test_zones_and_the_reform_of_1582(write, units, counts, expected):
    data = xr.Dataset({"x": ("time", X[:3])}, {"time": ("time", counts, {"units": units})})
    history = sv.read_history(write("h.nc", bytes(data.to_netcdf(engine="scipy"))))
    assert list(history.time[[0, -1]]) == list(map(pd.Timestamp, expected))
