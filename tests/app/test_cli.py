import json

import layouts
import pytest
from simulate import US_HISTORY, US_MODELS

import simval_core as sv
from simval_app.cli import main

SAMPLE = [str(path) for path in (US_HISTORY, *US_MODELS)]


def as_json(capsys, *arguments):
    assert main(["compare", *map(str, arguments), "--json"]) == 0
    return json.loads(capsys.readouterr().out, parse_constant=pytest.fail)


def test_json_of_the_sample(capsys):
    result = as_json(capsys, *SAMPLE)
    assert {"models", "verdict", "settings", "notes"} <= result.keys()
    assert (result["models"][0]["name"], result["models"][0]["rank"]) == ("fitted_var", 1)
    for model in result["models"]:
        assert all(model["scores"][key] > 0 for key in ("gsl_div", "ssm", "ghm", "opa", "causal"))


def test_flags_reach_the_measures(capsys):
    flags = "--preset published -b 4 -L 2 --weights 1,3 --variables output --cuts output=5000,9000"
    result = as_json(capsys, *SAMPLE[:2], *flags.split())
    history, (model,) = sv.read_history(US_HISTORY), sv.read_models(US_MODELS[0])
    expected = sv.gsl_div(
        history.values[:, 3], model.values[:, :, 3], L=2, weights=[1, 3], partition=[5000, 9000]
    )
    assert result["models"][0]["scores"]["gsl_div"] == expected.value
    assert result["models"][0]["scores"]["causal"] is None
    assert (result["settings"]["b"], result["settings"]["partition"]) == (4, "range")


def test_the_table_names_directions_and_settings(capsys):
    assert main(["compare", *SAMPLE, "--variables", "unemployment"]) == 0
    printed = capsys.readouterr().out
    assert all(part in printed for part in ("GSL-div ↓", "OPA ↑", "n/a", "Recommended settings"))


@pytest.mark.parametrize(
    ("flag", "value", "said"),
    [("--weights", "0,0,0", "'weights'"), ("--L", "999", "Pass --L 3."), ("--b", "many", "'b'")],
)
def test_bad_input_goes_to_standard_error(capsys, flag, value, said):
    assert main(["compare", *SAMPLE[:2], flag, value, "--json"]) == 2
    printed = capsys.readouterr()
    assert printed.out == ""
    assert said in printed.err


def test_explain_gives_the_papers_values(capsys, write):
    history = write(
        "mary.csv",
        "age,friends\n" + "\n".join(f"{i},{v}" for i, v in enumerate([5, 3, 8, 11, 10, 11])),
    )
    model = write("rising.csv", "friends\n1\n2\n3\n4\n5\n6\n")
    flags = [
        "--explain",
        "opa",
        "--explain",
        "ssm",
        "--explain",
        "gsl_div",
        "--prediction",
        "peak",
        "--draws",
        "20000",
    ]
    explained = as_json(capsys, history, model, *flags)["explain"]
    (row,) = explained["opa"]["counts"]
    assert (row["matches"], row["p_value"]) == (12, pytest.approx(1 / 24, abs=0.005))
    assert explained["opa"]["prediction"][0]["matches"] == 2
    assert len(explained["ssm"]["critical_values"]) == 2
    assert main(["compare", str(history), str(model), *flags]) == 0
    assert "gsl_div: terms" in capsys.readouterr().out


def test_inspect_tells_histories_from_models(capsys, write):
    assert main(["inspect", str(US_HISTORY)]) == 0
    assert "History: 203 steps of 6 variables, 1959Q1 to 2009Q3" in capsys.readouterr().out
    assert main(["inspect", str(write("ants.csv", layouts.NETLOGO_TABLE)), "--json"]) == 0
    slow, fast = json.loads(capsys.readouterr().out)["series"]
    assert (slow["name"], fast["steps"], fast["variables"][0]["last"]) == ("speed=0.5", 3, 3)


def test_reading_flags_go_to_the_right_files(capsys, write):
    history = write("h.csv", "t;Sheep\n1;1.000\n2;3.000\n3;2.000\n")
    model = write("m.txt", "1000 3000 2000\n1000 3000 2000\n1000 3000 2000\n")
    assert main(["compare", str(history), str(model)]) == 2
    assert "--for h.csv --decimal" in capsys.readouterr().err
    flags = "--time-in columns --names flock --mapping Sheep=flock --measures rmse"
    flags += " --for h.csv --decimal comma"
    (row,) = as_json(capsys, history, model, *flags.split())["models"]
    assert (row["scores"]["rmse"], row["runs"]) == (0, 3)
