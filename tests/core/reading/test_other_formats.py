"""A known study, written as R, Stata, NetCDF and JSON, is read back; damage gives an InputError."""

import bz2
import contextlib
import gzip
import io
import json
import lzma
import os
import struct

import h5py
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import simval_core as sv
from simval_core.reading.api import holds_runs
from simval_core.reading.files.sources import Source

NAMES = ["output", "prices"]


def study(seed):
    rng = np.random.default_rng(seed)
    return rng.normal(50, 9, (rng.integers(3, 6), rng.integers(12, 30), 2)).round(3)


def long(v):
    index = pd.MultiIndex.from_product(map(range, v.shape[:2]), names=["run", "step"])
    return pd.DataFrame(v.reshape(-1, 2), index, NAMES).reset_index()


def quarters(v):
    return pd.DataFrame(v[0], pd.date_range("1987-04-01", periods=v.shape[1], freq="QS"), NAMES)


def ints(*numbers):
    return struct.pack(f">{len(numbers)}i", *numbers)


def chars(text):
    return ints(0x8009, len(text.encode())) + text.encode()


def pairs(items):
    return b"".join(ints(0x402, 1) + chars(k) + r(v) for k, v in items.items()) + ints(254)


def r(value, **about):
    """R's serialization, after the section of that name in R Internals."""
    if isinstance(value, bytes | None):
        return value or ints(254)
    if isinstance(value, dict):
        return r(tuple(value.values()), names=list(value), **about)
    if isinstance(value, tuple):
        kind, size, body = 19, len(value), b"".join(map(r, value))
    else:
        value = np.asarray(value)
        about |= {"dim": value.shape[:]} if value.ndim > 1 else {}
        about |= {"dim": list(about["dim"])} if "dim" in about else {}
        kind, size, flat = (
            {"U": 16, "i": 13, "f": 14}[value.dtype.kind],
            value.size,
            value.ravel("F"),
        )
        body = (
            b"".join(map(chars, flat))
            if kind == 16
            else flat.astype(">i4" if kind == 13 else ">f8").tobytes()
        )
    about = {key.rstrip("_"): each for key, each in about.items()}
    return ints(kind | 0x200 * bool(about), size) + body + (pairs(about) if about else b"")


def rds(value, **about):
    return b"X\n" + ints(2, 0x40300, 0x20300) + r(value, **about)


def workspace(**objects):
    return b"RDX2\n" + rds(pairs(objects))


def tibble(columns):
    return r(dict(columns), class_=["tbl_df", "tbl", "data.frame"])


def columns(run):
    return dict(zip(NAMES, run.T, strict=True))


def lists(run):
    return dict(zip(NAMES, run.T.tolist(), strict=True))


def seconds(v, zone="UTC"):
    return quarters(v).index.tz_localize(zone).as_unit("s").asi8.astype(float)


def dta(frame, **options):
    frame.to_stata(buffer := io.BytesIO(), write_index=False, **options)
    return buffer.getvalue()


def cube(v, dims=("member", "time"), **coords):
    return xr.Dataset({n: (dims, v[..., k]) for k, n in enumerate(NAMES)}, coords)


def nc(data, engine="h5netcdf", **options):
    return bytes(data.to_netcdf(engine=engine, **options))


def timed(v, counts, units, **about):
    return cube(v[0], ("time",), time=("time", counts, {"units": units, **about}))


def arviz(v):
    groups = {
        "posterior": xr.Dataset({"sigma": (("chain", "draw"), v[None, :, 0, 0])}),
        "posterior_predictive": cube(v[None], ("chain", "draw", "obs")),
        "observed_data": cube(v[0], ("obs",)),
    }
    return nc(xr.DataTree.from_dict(groups))


def js(value):
    return json.dumps(value).encode()


def json_stat(v):
    periods = [str(p).replace("Q", "-Q") for p in quarters(v).index.to_period("Q")]
    dimension = {
        "geo": {"category": {"label": {"XV": "Valdoria"}}},
        "item": {"category": {"index": {"P": 1, "Y": 0}, "label": {"P": "prices", "Y": "output"}}},
        "Tid": {"category": {"index": periods}},
    }
    values = dict(enumerate(v[0].T.ravel().tolist()))
    return js(
        {"id": list(dimension), "role": {"time": ["Tid"]}, "dimension": dimension, "value": values}
    )


def world_bank(v, total=0):
    records = [
        {"indicator": {"value": n}, "country": {"value": "Valdoria"}, "date": str(p), "value": x}
        for n, cells in quarters(v).to_period("Q")[::-1].items()
        for p, x in cells.items()
    ]
    return js([{"page": 1, "per_page": 99, "total": total}, records])


ORIENTS = ("records", "columns", "index", "split", "table")
MODELS = {
    "tibble.rds": lambda v: gzip.compress(rds(tibble(long(v).items()))),
    "tables.rds": lambda v: bz2.compress(rds(tuple(tibble(columns(run)) for run in v))),
    "lists.rds": lambda v: lzma.compress(rds({f"run{k}": columns(run) for k, run in enumerate(v)})),
    "nested.rds": lambda v: rds(
        tibble({"rep": range(len(v)), "out": tuple(tibble(columns(x)) for x in v)})
    ),
    "ode.rds": lambda v: rds(
        tuple(
            r(
                np.c_[np.arange(len(x)) / 2, x],
                dimnames=(None, ["time", *NAMES]),
                class_=["deSolve", "matrix"],
            )
            for x in v
        )
    ),
    "replicate.rds": lambda v: rds(v.transpose(1, 2, 0), dimnames=(None, NAMES, None)),
    "dimnames.rds": lambda v: rds(
        v.transpose(2, 0, 1), dimnames={"state": NAMES, "sim": None, "time": None}
    ),
    "matrices.RData": lambda v: workspace(n=[3], output=v[..., 0].T, prices=v[..., 1].T),
    **{f"{n}.dta": lambda v, n=n: dta(long(v), version=n) for n in (114, 117, 119)},
    "members.nc": lambda v: nc(cube(v.transpose(1, 0, 2), ("time", "realization"))),
    "classic.nc": lambda v: nc(cube(v).expand_dims(lat=[3.5]), "scipy"),
    "array.nc": lambda v: nc(cube(v).to_dataarray().rename("all")),
    "arviz.nc": arviz,
    **{f"{o}.json": lambda v, o=o: long(v).to_json(orient=o).encode() for o in ORIENTS},
    "lines.jsonl": lambda v: long(v).to_json(orient="records", lines=True).encode(),
    "pretty.json": lambda v: json.dumps(long(v).to_dict("list"), indent=2).encode("utf-8-sig"),
    "wide.json": lambda v: json.dumps(long(v).to_dict("records")).encode("utf-16"),
    "rows.json": lambda v: js([list(long(v)), *long(v).to_numpy().tolist()]),
    "runs.json": lambda v: js({"runs": [{"seed": k, "data": lists(x)} for k, x in enumerate(v)]}),
    "array.json": lambda v: js(v.tolist()),
    "matrices.json": lambda v: js({"t": list(range(v.shape[1]))} | lists(v.transpose(1, 0, 2))),
}
HISTORIES = {
    "mts.rda": lambda v: workspace(x=r(v[0], dimnames=(None, NAMES), tsp=[1987.25, 0, 4])),
    "two.rda": lambda v: workspace(
        **{n: r(x, tsp=[1987.25, 0, 4]) for n, x in columns(v[0]).items()}
    ),
    "date.rds": lambda v: rds(
        tibble({"when": r(seconds(v) / 86400, class_=["Date"])} | columns(v[0]))
    ),
    "clock.rds": lambda v: rds(
        tibble({"at": r(seconds(v, "Europe/Rome"), class_=["POSIXct"])} | columns(v[0]))
    ),
    "xts.rds": lambda v: rds(
        v[0],
        dimnames=(None, NAMES),
        class_=["xts", "zoo"],
        index=r(seconds(v, "Asia/Tokyo"), tzone=["Asia/Tokyo"]),
    ),
    "zoo.rds": lambda v: rds(
        v[0],
        dimnames=(None, NAMES),
        class_=["zoo"],
        index=r(1987.25 + np.arange(v.shape[1]) / 4, class_=["yearqtr"]),
    ),
    "across.rds": lambda v: rds(
        tibble({"series": NAMES} | {str(p): x for p, x in quarters(v).to_period("Q").T.items()})
    ),
    **{
        f"{unit}.dta": lambda v, unit=unit: dta(
            quarters(v).assign(year=lambda f: f.index.year).reset_index(names="when"),
            convert_dates={"when": unit},
        )
        for unit in ("td", "tm", "tq", "tc")
    },
    "dates.nc": lambda v: nc(quarters(v).rename_axis("time").to_xarray()),
    "360.nc": lambda v: nc(
        timed(v, 3735 + 90 * np.arange(v.shape[1]), "days since 1977-1-1", calendar="360_day"),
        "scipy",
    ),
    "noleap.nc": lambda v: nc(
        timed(
            v,
            1987 * 365 + 92 + 91.25 * np.arange(v.shape[1]),
            "days since 0000-01-01",
            calendar="noleap",
        )
    ),
    "months.nc": lambda v: nc(
        timed(v, 327.5 + 3 * np.arange(v.shape[1]), "months since 1960-01-01")
    ),
    **{
        f"{o}.json": lambda v, o=o: quarters(v).to_json(orient=o, date_format="iso").encode()
        for o in ORIENTS[1:]
    },
    "epoch.json": lambda v: js(
        {
            n: dict(zip((seconds(v) * 1000).astype(int).tolist(), x, strict=True))
            for n, x in lists(v[0]).items()
        }
    ),
    "stat.json": json_stat,
    "bank.json": world_bank,
}


def history(data, **options):
    return sv.read_history(Source("h", data), **options)


def models(data, **options):
    return sv.read_models(Source("m", data), **options)


def said(found):
    return " ".join(found.notes)


@pytest.mark.parametrize("name", MODELS)
def test_models_are_read_back(name):
    for v in map(study, range(3)):
        source = Source(name, MODELS[name](v))
        (model,) = sv.read_models(source, history=history(HISTORIES["mts.rda"](v)))
        np.testing.assert_allclose(model.values, v)
        assert list(model.variables) == NAMES or not model.named


@pytest.mark.parametrize("name", HISTORIES)
def test_histories_are_read_back(name):
    for v in map(study, range(3)):
        source = Source(name, HISTORIES[name](v))
        found = sv.read_history(source)
        np.testing.assert_allclose(found.values, v[0])
        assert (list(found.variables), str(found.time[0])) == (NAMES, "1987Q2")
        assert not holds_runs(source, {}, {})


V = study(9)


def test_an_ambiguity_is_a_question():
    both = workspace(shop=tibble(columns(V[0])), harvest=r(V[1, :, 0], tsp=[1950.0, 0, 1]), n=[1])
    with pytest.raises(sv.InputError, match="several") as asked:
        history(both)
    assert set(asked.value.note.remedies[0].choices) == {"shop", "harvest"}
    found = history(both, sheet="harvest")
    assert (found.variables, str(found.time[0])) == (("harvest",), "1950")
    assert "'shop', 'n'" in said(found)
    bare = rds(V.transpose(1, 2, 0))
    with pytest.raises(sv.InputError, match="which dimension is time"):
        models(bare)
    np.testing.assert_allclose(models(bare, time="dim1", run="dim3")[0].values, V)


def test_further_dimensions_are_picked_or_swept():
    twice = np.stack([V, 2 * V])
    grid = nc(cube(twice, ("lat", "run", "time"), lat=np.float32([0.1, 7.3])))
    with pytest.raises(sv.InputError, match="along 'lat'") as asked:
        models(grid)
    assert asked.value.note.remedies[0].choices == ("0.1", "7.3")
    np.testing.assert_allclose(models(grid, where={"lat": ["7.3"]})[0].values, 2 * V)
    swept = models(nc(cube(twice, ("beta", "run", "time"), beta=[0.1, 0.3])))
    along = models(nc(cube(np.concatenate(twice), beta=("member", np.repeat([0.1, 0.3], len(V))))))
    for found in (swept, along):
        assert [model.name for model in found] == ["beta=0.1", "beta=0.3"]
        np.testing.assert_allclose(found[1].values, 2 * V)
    np.testing.assert_allclose(history(arviz(V)).values, V[0])
    assert holds_runs(Source("a.nc", arviz(V)), {}, {})


def test_packing_bounds_and_old_epochs():
    v = V[:, :4].copy()
    v[0, 1] = np.nan, 9.969209968386869e36
    data = timed(v, [31, 59, 90, 120], "days since 2001-01-01", bounds="edges", calendar="noleap")
    data["edges"] = ("time", "nv"), [[0, 31], [31, 59], [59, 90], [90, 120]]
    packed = {"dtype": "i2", "scale_factor": 0.01, "add_offset": 50, "_FillValue": -99}
    found = history(nc(data, encoding={"output": packed, "prices": {"_FillValue": None}}))
    v[0, 1] = np.nan
    np.testing.assert_allclose(found.values, v[0], atol=0.006)
    assert str(found.time[0]) == "2001-01"
    # The NCEP reanalysis starts on 1 January 1948, at this count from a Julian date.
    hours = 17067072 + 24 * np.arange(4)
    assert history(nc(timed(v, hours, "hours since 1-1-1 00:00:0.0"))).time[0] == pd.Timestamp(
        "1948"
    )


def test_labels_and_panels():
    phase = ["up", "down"] * 3
    factor = r([2, 1] * 3, levels=["down", "up"], class_=["factor"])
    frame = pd.DataFrame({"y": V[0, :6, 0], "phase": pd.Categorical(phase)})
    for data in (rds(tibble({"y": frame["y"], "phase": factor})), dta(frame)):
        found = history(data)
        assert [found.categories["phase"][int(k)] for k in found.values[:, 1]] == phase
    plain = dta(long(V).rename(columns={"run": "firm", "step": "wave"}), version=114)
    start = len(plain) - len(long(V)) * 24 - 5
    marks = b"".join(
        b"\1" + struct.pack("<i", 71) + b"_dta".ljust(33, b"\0") + role.ljust(33, b"\0") + name
        for role, name in [(b"iis", b"firm\0"), (b"tis", b"wave\0")]
    )
    panel = plain[:start] + marks + plain[start:]
    np.testing.assert_allclose(models(panel)[0].values, V)
    np.testing.assert_allclose(history(panel, where={"firm": ["1"]}).values, V[1])


def test_json_in_a_folder(tmp_path):
    for k, run in enumerate(V):
        (tmp_path / f"run_{k}.json").write_bytes(js(lists(run)))
    (tmp_path / "setup.json").write_bytes(js({"seeds": [1, 2, 3], "rates": [0.1, 0.2, 0.3]}))
    (tmp_path / "ends.json").write_bytes(js([{"run": k, "steps": 9} for k in range(20)]))
    (model,) = sv.read_models(tmp_path)
    np.testing.assert_allclose(model.values, V)
    assert "setup.json" in said(model)
    (tmp_path / "run_1.json").write_bytes(js(lists(V[1]))[:-9])
    with pytest.raises(sv.InputError, match="JSON is broken"):
        sv.read_models(tmp_path)


def test_what_is_incomplete_is_told():
    assert "one page" in said(history(world_bank(V, total=500)))
    with pytest.raises(sv.InputError, match="damaged"):
        history(rds(V[0, :, 0])[:-16])
    with pytest.raises(sv.InputError, match="more than once"):
        history(b'{"y": [1, 2, 3], "y": [4, 5, 6]}')


def test_links_are_not_followed(tmp_path):
    (tmp_path / "other.nc").write_bytes(nc(cube(V)))
    with h5py.File(buffer := io.BytesIO(), "w") as file:
        file["runs"] = h5py.ExternalLink(tmp_path / "other.nc", "/")
    with pytest.raises(sv.InputError, match="other files"):
        models(buffer.getvalue())


def test_limits(monkeypatch):
    monkeypatch.setenv("SIMVAL_MAX_VALUES", "50")
    monkeypatch.setenv("SIMVAL_MAX_UNPACKED_MB", "1")
    names = ints(2, 1) + chars("compact_intseq") + ints(254)
    sequence = rds(ints(238) + names + r([2e9, 1, 1]) + ints(254))
    files = [MODELS[name](V) for name in ("117.dta", "members.nc", "array.json", "tibble.rds")]
    for data in (sequence, bz2.compress(bytes(2**21)), lzma.compress(bytes(2**21)), *files):
        with pytest.raises(sv.InputError, match="exceeds the limit"):
            models(data)


def odd_json(rng, depth=0):
    if depth > 3 or rng.random() < 0.15 * depth:
        leaves = [
            None,
            True,
            1,
            2.5,
            -3,
            1e12,
            10**400,
            float("nan"),
            "",
            "x",
            "2001",
            "2001-03-01",
            "\ud800",
        ]
        return leaves[rng.integers(len(leaves))]
    items = [odd_json(rng, depth + 1) for _ in range(rng.integers(4))] * rng.integers(1, 3)
    keys = [
        "run",
        "date",
        "step",
        "data",
        "index",
        "columns",
        "schema",
        "value",
        "0",
        "1",
        "2001",
        "",
    ]
    return items if rng.random() < 0.5 else dict(zip(rng.permutation(keys), items, strict=False))


def test_only_input_errors_come_out():
    rng = np.random.default_rng(int(os.environ.get("SIMVAL_SEED", 0)))
    files = [write(V) for write in (*MODELS.values(), *HISTORIES.values())]
    for _ in range(int(os.environ.get("SIMVAL_MUTATIONS", 150))):
        data = bytearray(files[rng.integers(len(files))])
        for place in rng.integers(len(data), size=rng.integers(1, 3)):
            data[place] = rng.choice([*b'\0\1\xff019-e",', rng.integers(256)])
        cut = rng.integers(len(data)) if rng.random() < 0.2 else None
        for damaged in (bytes(data[:cut]), js(odd_json(rng))):
            for read in (sv.read_history, sv.read_models):
                with contextlib.suppress(sv.InputError):
                    read(Source(rng.choice(["a.json", "folder/a1.json"]).item(), damaged))
