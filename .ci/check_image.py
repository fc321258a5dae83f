"""Run inside the image by `.ci/image`: it must compare and serve, as its own user."""

import json
import os
import platform
import socket
import subprocess
import sys
import time
from pathlib import Path

from streamlit.testing.v1 import AppTest

from simval_app.server import site

USER = 10001  # as in the Dockerfile
PATIENCE = 120  # seconds: a start takes about five, so only one that is stuck takes this long


def require(holds: bool, claim: str) -> None:
    if not holds:
        sys.exit(f"Failed: {claim}")
    print(f"Passed: {claim}", flush=True)


def check_comparing() -> None:
    sample = site.SAMPLES / "sunspots"
    files = [sample / name for name in ("history.csv", "clockwork.csv", "long_ar.csv")]
    printed = subprocess.check_output(["simval", "compare", *files, "--json", "--report", "r.html"])
    require(json.loads(printed)["verdict"]["best"] == "long_ar", "compare finds the closest model")
    require("long_ar" in Path("r.html").read_text(encoding="utf-8"), "compare writes its report")


def free_port() -> str:
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return str(listener.getsockname()[1])


def is_healthy(port: str) -> bool:
    """By the image's own health check."""
    command = [sys.executable, "-m", "simval_app.server.health", port]
    return subprocess.run(command, capture_output=True).returncode == 0


def check_serving() -> None:
    """On loopback, unlike the image's own command, since the network here is the machine's."""
    port = free_port()
    require(not is_healthy(port), "the health check fails before the start")
    server = subprocess.Popen(["simval", "serve", "--port", port, "--no-browser"])
    try:
        deadline = time.monotonic() + PATIENCE
        while not is_healthy(port) and server.poll() is None and time.monotonic() < deadline:
            time.sleep(0.5)
        require(is_healthy(port), "the health check passes after it")
        owners = {path.stat().st_uid for path in Path(os.environ["SIMVAL_DATA"]).iterdir()}
        require(owners == {USER}, "the server makes its store in the volume")
        server.terminate()
        require(server.wait(PATIENCE) == 0, "the server stops cleanly on SIGTERM")
    finally:
        server.kill()


def check_the_home_page() -> None:
    """A healthy server has not yet run a page."""
    page = AppTest.from_file(str(site.APP), default_timeout=PATIENCE).run()
    require(not page.exception and len(page.button) > 0, "the home page's script runs")


if __name__ == "__main__":
    system = platform.freedesktop_os_release()["PRETTY_NAME"]
    print(f"Python {platform.python_version()} on {system}, {platform.machine()}")
    require(os.getuid() == USER, f"the user is {USER}")
    check_comparing()
    check_serving()
    check_the_home_page()
