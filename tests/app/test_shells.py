"""Commands that simval prints reach it unchanged, through whichever shells this machine has."""

import json
import shutil
import subprocess
import sys

import pytest

from simval_app import repeat, shells
from simval_app.cli import flags, main
from simval_app.cli.wording import worded
from simval_app.studies.study import Study, StudyFile
from simval_core.notes import Note, Remedy

WORDS = [
    *(f"a{mark}b" for mark in " '\"`$%!^&|<>()[]{};,#@~*?=\\\n\t\x1b“”„‘’–é\u202e"),
    *("$HOME", "$(echo x)", "`echo x`", "%PATH%", "!!", "a' & echo x & '", 'a" & echo x & "'),
    *("~", "=ls", "@a", "#a", "-a.b", "--%", "--case=a.b:c", "--case=New York", "06", "1kb"),
    *("C:\\my runs\\", "\\\\host\\runs", "\\$", "{a,b}", "[U+0024]", "[U+$]", "plain.csv"),
]
WINDOWS = "Mozilla/5.0 (Windows NT 10.0; Win64; x64) AppleWebKit/537.36 Chrome/140.0.0.0"
MAC = "Mozilla/5.0 (Macintosh; Intel Mac OS X 10_15_7) AppleWebKit/605.1.15 Safari/605.1.15"


@pytest.mark.parametrize(
    ("program", "shell"),
    [
        *((program, shell) for program in ("sh", "bash", "zsh") for shell in ("unix", "any")),
        ("pwsh", "any"),
    ],
)
def test_words_come_through_a_real_shell(program, shell, write):
    if shutil.which(program) is None:
        pytest.skip(f"needs {program}")
    echo = write("echo.py", "import json, sys; print(json.dumps(sys.argv[1:]))")
    line = " ".join(shells.quoted(word, shell) for word in [sys.executable, str(echo), *WORDS])
    script = write("line.ps1", f"& {line}" if program == "pwsh" else line)
    received = json.loads(subprocess.check_output([program, script], cwd=echo.parent))
    assert list(map(shells.as_meant, received)) == WORDS


def test_cmd_is_left_nothing_to_act_on():
    """Within quotes cmd heeds only quotes, % and !, and Python a backslash before a quote."""
    for word in WORDS:
        typed = shells.quoted(word, "any")
        if typed == word:
            assert not set(word) & set(' "%!^&|<>()\n')
        else:
            assert typed[0] == typed[-1] == '"' and typed[-2] != "\\"
            assert not set(typed[1:-1]) & set('"%!\n')


@pytest.mark.parametrize(
    ("agent", "files"),
    [
        (WINDOWS, 'h.csv "R&D runs.csv" "US[U+0024].csv"'),
        (None, 'h.csv "R&D runs.csv" "US[U+0024].csv"'),
        (MAC, "h.csv 'R&D runs.csv' 'US$.csv'"),
    ],
)
def test_the_command_suits_the_visitors_machine(agent, files):
    roles = {"h.csv": "history", "R&D runs.csv": "model", "US$.csv": "model"}
    study = Study("A study", tuple(StudyFile.of(n, role, n.encode()) for n, role in roles.items()))
    command = repeat.command(study, shell=shells.of_browser(agent))
    assert command == f"simval compare {files} --settings settings.json --report report.html"


def test_the_command_line_reads_what_was_spelt_out(write):
    path = write("US$ 5%.csv", "step,x\n1,1\n2,3\n3,2\n")
    assert main(["inspect", str(path.with_name("US[U+0024] 5[U+0025].csv"))]) == 0


@pytest.mark.parametrize(
    ("name", "value", "typed"),
    [
        ("transforms", {"*": ["log", "difference"]}, '"*=log,difference"'),
        ("where", {"site": ["06", "48"]}, '"site=06,48"'),
        ("exclude", ["a", "b"], '"a,b"'),
        ("exclude", ["a,b"], '"[[U+0022]a,b[U+0022]]"'),
        ("memory", 3, "3"),
    ],
)
def test_a_value_for_windows_does_without_json_where_it_can(name, value, typed):
    assert flags.written(name, value, "any") == typed


def test_a_remedy_is_quoted_for_windows(monkeypatch):
    monkeypatch.setattr(shells, "of_this_machine", lambda: "any")
    remedy = Remedy({"where": {"site": ["New York"]}}, file="R&D.csv")
    said = worded(Note("Which?", "error", "warning", remedy))
    assert said == 'Which? Pass --for "R&D.csv" --where "site=New York".'
