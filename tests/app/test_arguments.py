"""Patterns in file names, and flags that are given twice."""

import argparse
import json
from pathlib import Path

import pytest

from simval_app.cli import inputs, main
from simval_app.cli.running import command_parser
from simval_core import InputError

FILES = ["h.csv", "a.csv", "b.csv", "old [1]/c.csv", "old [1]/deep/d.csv", "one.json"]
LEFT_BY_PROGRAMS = [".e.csv", "~$a.csv"]


@pytest.fixture(autouse=True)
def folder(write, tmp_path, monkeypatch):
    for name in FILES + LEFT_BY_PROGRAMS:
        write(name, "step,x\n1,1\n2,3\n3,2\n4,5\n")
    monkeypatch.chdir(tmp_path)


def parsed(*words):
    return command_parser().parse_args(words)


def settings(flags):
    return inputs.study_of(parsed("compare", "h.csv", "a.csv", "b.csv", *flags.split())).settings


@pytest.mark.parametrize(
    ("pattern", "meant"),
    [
        ("*.csv", ["a.csv", "b.csv", "h.csv"]),
        ("?.csv", ["a.csv", "b.csv", "h.csv"]),
        ("old [1]/*.csv", ["old [1]/c.csv"]),
        ("old*", ["old [1]"]),
        ("old*/**", ["old [1]/c.csv", "old [1]/deep/d.csv"]),
        ("[ab].csv", ["[ab].csv"]),
    ],
)
def test_a_pattern_stands_for_its_files(pattern, meant):
    for found in (
        parsed("compare", pattern).paths,
        parsed("estimate", pattern).paths,
        parsed("inspect", pattern).files,
        parsed("compare", "--join", pattern).join,
    ):
        assert list(map(Path, found)) == list(map(Path, meant))


def test_a_real_name_is_no_pattern(write, capsys):
    write("?.csv", "step,x\n1,1\n2,3\n3,2\n4,6\n")
    assert main(["compare", "h*", "?.csv", "--measures", "rmse", "--json"]) == 0
    assert [model["name"] for model in json.loads(capsys.readouterr().out)["models"]] == ["?"]


@pytest.mark.parametrize(
    "words",
    ["compare --settings", "estimate --study", "inspect h.csv --history", "serve --secrets"],
)
def test_a_flag_for_one_file_takes_a_pattern_that_fits_one(words):
    assert getattr(parsed(*words.split(), "*.json"), words.split("--")[1]) == "one.json"
    with pytest.raises(InputError, match=r"takes one file, but '\*.csv' matches 'a.csv'"):
        parsed(*words.split(), "*.csv")


@pytest.mark.parametrize("words", ["", "--join", "--settings", "a.csv --decimal comma --for"])
def test_a_pattern_that_matches_nothing_is_refused(words, capsys):
    more = ["--decimal", "comma"] if "--for" in words else []
    assert main(["compare", "h.csv", *words.split(), "*.txt", *more]) == 2
    said = capsys.readouterr().err
    assert "'*.txt'" in said and "Check the pattern" in said


def test_for_takes_a_pattern_of_paths_or_of_names():
    assert set(settings("--for ./?.csv --decimal comma").files) == {"a.csv", "b.csv", "h.csv"}
    study = inputs.study_of(parsed("compare", "h.csv", "old*/c*", "--for", "c*", "--time", "step"))
    assert set(study.settings.files) == {"c.csv"}


@pytest.mark.parametrize(
    ("twice", "once"),
    [
        ("--transforms x=log --transforms y=growth", "--transforms x=log;y=growth"),
        ("--transforms x=log --transforms x=difference", "--transforms x=log,difference"),
        ("--transforms x=log;x=difference", "--transforms x=log,difference"),
        ("--transforms x=log --transforms x=log", "--transforms x=log"),
        ("--transforms x=hp --transforms x=log,hp", "--transforms x=log,hp"),
        ("--measures ssm --measures opa,ssm --measures ghm", "--measures opa,ssm,ghm"),
        ("--by region --by site", "--by region,site"),
        ("--where site=06 --where site=48", "--where site=06,48"),
        ("--missing none --missing gap", "--missing none,gap"),
        ("-b 4 --b 4 --tracks --tracks", "--b 4 --tracks"),
    ],
)
def test_a_repeated_flag_adds_up(twice, once):
    assert settings(twice) == settings(once) != settings("")


@pytest.mark.parametrize(
    "flags",
    [
        "-b 4 --b 5",
        "--tracks --no-tracks",
        "--weights 1,2,3 --weights 3,2,1",
        "--rename a=x --rename a=y",
        "--rename a=x;a=y",
        "--aggregate sum --aggregate x=mean",
        "--transforms x=log,hp --transforms x=hp,log",
        "--decimal comma --decimal point",
        "--for a.csv --decimal comma --for *.csv --decimal point",
    ],
)
def test_a_flag_that_contradicts_itself_is_refused(flags):
    with pytest.raises(InputError, match=r"is given twice, as .* Give it once"):
        settings(flags)


def test_a_bad_value_is_not_hidden_by_a_good_one():
    with pytest.raises(InputError, match="'b' is 'many'"):
        settings("--b many --b 4")


def test_each_for_has_flags_of_its_own():
    files = settings("--decimal point --for a.csv --decimal comma --for h.csv --sheet 2").files
    assert [files[f"{name}.csv"].decimal for name in "abh"] == ["comma", "point", "point"]


def test_allow_adds_up():
    assert parsed("serve", "--allow", "a.org", "--allow", "b.org").allow == "a.org,b.org"


def test_no_flag_of_any_command_forgets_its_first_value():
    (commands,) = command_parser()._subparsers._group_actions
    for name, parser in commands.choices.items():
        files = ["h.csv"] if name == "inspect" else []
        for action in parser._actions:
            assert type(action) is not argparse.BooleanOptionalAction
            if action.nargs is not None or action.dest == "scope":
                continue
            flag = action.option_strings[-1]
            first, last = list(action.choices or ["3", "4"])[:2]
            try:
                both = parsed(name, *files, flag, first, flag, last)
            except InputError:
                continue
            kept = vars(both).get("reading", {None: vars(both)})[None][action.dest]
            assert first in str(kept), flag
