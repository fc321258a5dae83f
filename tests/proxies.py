"""A real nginx in front of the dashboard, with the configurations from the manual."""

import contextlib
import os
import shutil

import driving
import pytest
from simulate import ROOT


@contextlib.contextmanager
def nginx(folder, url, configuration):
    if (program := shutil.which("nginx")) is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("nginx was not found.")
    scratch = "".join(
        f"{kind}_temp_path {folder}/{kind};"
        for kind in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
    )
    (folder / "nginx.conf").write_text(
        f"daemon off; master_process off; pid {folder}/pid; events {{}} "
        f"http {{ access_log off; {scratch}\n{configuration} }}"
    )
    with driving.running(
        [program, "-e", "stderr", "-c", folder / "nginx.conf"], f"{url}/_stcore/health"
    ):
        yield url


def under_a_path(folder, upstream, port=None):
    address = f"127.0.0.1:{port or driving.free_port()}"
    location = (ROOT / "docs" / "nginx.conf").read_text().replace(":8501", f":{upstream}")
    return nginx(folder, f"http://{address}/simval", f"server {{ listen {address};\n{location} }}")


def several(folder, servers, port=None):
    address = f"127.0.0.1:{port or driving.free_port()}"
    lines = " ".join(f"server {server.url.removeprefix('http://')};" for server in servers)
    manual = (ROOT / "docs" / "nginx-several.conf").read_text()
    manual = manual.replace("server server:8501;", lines).replace("8080", address)
    return nginx(folder, f"http://{address}", manual)
