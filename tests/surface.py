"""What programs can rely on, in a form that one release can record and a later one compare."""

import argparse
import contextlib
import dataclasses
import inspect
import io
import json
import re
from pathlib import Path

import numpy as np

import simval
import simval_core as sv
from simval_app import cli
from simval_app.cli import compare, estimate, serve
from simval_app.cli import inspect as inspecting

ROOT = Path(sv.__file__).parents[1]


def printed(*words):
    with contextlib.redirect_stdout(io.StringIO()) as output:
        assert cli.main([*map(str, words), "--json"]) == 0
    return json.loads(output.getvalue())


def _arguments(name, function):
    for place, each in enumerate(inspect.signature(function).parameters.values()):
        by_place = f" at {place}" * (
            each.kind != each.KEYWORD_ONLY and each.kind != each.VAR_KEYWORD
        )
        yield f"{name}({each.name}{by_place})"


def _names():
    for name in sv.__all__:
        yield name
        if inspect.isfunction(value := getattr(sv, name)) or name in (
            "Settings",
            "History",
            "Model",
            "Verdict",
        ):
            yield from _arguments(name, value)
    for module in (simval.plots, simval.report):
        for name in module.__all__:
            yield from _arguments(f"{module.__name__}.{name}", getattr(module, name))
    for field in dataclasses.fields(sv.Settings):
        yield from (f"{field.name}={choice}" for choice in field.metadata["check"].choices)


def _attributes():
    history, *runs = np.random.default_rng(0).laplace(size=(21, 40, 2))
    measures = (sv.gsl_div, sv.ssm, sv.ghm, sv.opa, sv.causal_similarity, sv.opa_test)
    result = sv.compare(history, {"m": np.array(runs)})
    for found in (
        *(measure(history, np.array(runs[:2])) for measure in measures),
        sv.fit_svar(history),
        sv.ssm_randomness(variables=1, steps=9, draws=99),
        sv.calibrate({"m": np.array(runs)}),
        sv.mic(history, np.array(runs)),
        sv.estimate(history, np.array(runs * 3), parameters={"p": range(60)}),
        sv.read_history(ROOT / "sample_data/sunspots/history.csv"),
        *sv.read_models(ROOT / "sample_data/sunspots/long_ar.csv"),
        result,
        result.verdict,
        result.settings,
    ):
        yield from (f"{type(found).__name__}.{name}" for name in dir(found) if name[0] != "_")
    yield from (f"table[{column}]" for column in result.table)


def _flags():
    commands = argparse.ArgumentParser().add_subparsers()
    for command in (serve, compare, inspecting, estimate):
        command.add_to(commands)
    for name, parser in commands.choices.items():
        yield from (f"simval {name} {flag}" for flag in parser._option_string_actions)


def _keys(value, path):
    yield path
    for key, each in value.items() if isinstance(value, dict) else ():
        yield from _keys(each, f"{path}.{key}")
    for each in value if isinstance(value, list) else ():
        yield from _keys(each, path)


def _json(folder):
    values = np.random.default_rng(0).laplace(size=(41, 40, 2))
    for name, array in {"h": values[0], "a": values[1:21], "b": values[21:]}.items():
        np.save(folder / f"{name}.npy", array)
    files = [folder / f"{name}.npy" for name in "hab"]
    explained = [f"--explain={key}" for key in ("gsl_div", "ssm", "opa", "causal", "verdict")]
    yield from _keys(printed("compare", *files, *explained, "--bootstrap=20"), "compare")
    flu = [ROOT / "sample_data/school_flu" / n for n in ("history.csv", "sweep/seir_sweep.csv")]
    yield from _keys(printed("estimate", *flu), "estimate")
    yield from _keys(printed("inspect", files[0], "--as", "history"), "inspect")
    yield from _keys(printed("inspect", files[1]), "inspect")


def surface(folder):
    source = "".join(path.read_text() for path in ROOT.glob("simval*/**/*.py"))
    return {
        *_names(),
        *_attributes(),
        *_flags(),
        *_json(folder),
        *re.findall(r"SIMVAL_[A-Z_]+\b", source),
        *(f"/{page}" for page in re.findall(r'\("pages/(\w+)\.py", "', source)),
    }


def numbers(result):
    """The figures of a `--json` result that a paper would quote."""
    scores = {f"{m['name']} {k}": v for m in result["models"] for k, v in m["scores"].items()}
    return scores | {
        f"{name} {kind}": value
        for kind in ("probabilities", "plausibility", "weights", "recovery")
        for name, value in result["verdict"][kind].items()
    }
