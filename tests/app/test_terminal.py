import os
import sys

import numpy as np
import pytest

from simval_app.cli import main, terminal
from simval_app.lessons.processes import arma
from simval_core.measures.registry import MEASURES


def test_output_fits_100_columns_and_a_pipe_gets_no_bar(rng, tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(terminal, "_QUIET_SECONDS", 0)
    files = {"h": arma(rng, 40), "long_name_" * 14: arma(rng, (3, 40)), "b": arma(rng, (3, 40))}
    for name, values in files.items():
        np.save(tmp_path / f"{name}.npy", values)
    paths = [str(tmp_path / f"{name}.npy") for name in files]
    flags = f"--measures {','.join(MEASURES)} --explain gsl_div --explain ssm --draws 99"
    assert main(["compare", *paths, *flags.split()]) == 0
    printed = capsys.readouterr()
    assert max(map(len, printed.out.splitlines())) <= 100
    assert all(word in printed.out for word in ("RMSE", "gsl_div: terms", "long_name_long"))
    assert printed.err == ""


@pytest.mark.skipif(not hasattr(os, "openpty"), reason="needs a pseudo-terminal")
@pytest.mark.filterwarnings("error::pytest.PytestUnhandledThreadExceptionWarning")
def test_a_terminal_sees_a_bar_that_is_wiped(monkeypatch):
    import select

    def read_until(end):
        seen = b""
        while end not in seen:
            assert select.select([screen], [], [], 60)[0], seen
            seen += os.read(screen, 4096)

    screen, device = os.openpty()
    with os.fdopen(device, "w") as stream, monkeypatch.context() as patch:
        patch.setattr(sys, "stderr", stream)
        with terminal.progress() as tell:
            tell("Scoring", 0.5)
            read_until(b"[" + b"#" * 12 + b" " * 12 + b"]  50%")
        read_until(b"\r" + b" " * 99 + b"\r")
    os.close(screen)


@pytest.mark.parametrize("command", ["compare", "estimate"])
def test_what_figures_need_is_said_before_any_file_is_read(command, tmp_path, capsys, monkeypatch):
    arguments = [command, "absent.csv", "absent.csv", "--figures", str(tmp_path / "figures")]
    monkeypatch.setenv("BROWSER_PATH", str(tmp_path / "no-chrome"))
    assert main(arguments) == 2
    assert "apt install chromium" in capsys.readouterr().err
    monkeypatch.setitem(sys.modules, "kaleido", None)
    assert main(arguments) == 2
    assert 'pip install ".[figures]"' in capsys.readouterr().err
    assert not (tmp_path / "figures").exists()
