"""Check that the pinned libraries install without a compiler, wherever simval is meant to run.

uv resolves each list, and rehearses installing it from wheels on each platform and Python.
"""

import argparse
import itertools
import subprocess
import sys
import tempfile
import tomllib
from collections.abc import Iterator
from pathlib import Path

from packaging.specifiers import SpecifierSet

# Windows on ARM is absent because pyarrow has no wheel for it. There, x64 Python is emulated.
PLATFORMS = (
    "x86_64-pc-windows-msvc",
    "x86_64-apple-darwin",  # for uv, both Macs mean macOS 13
    "aarch64-apple-darwin",
    "x86_64-manylinux_2_28",
    "aarch64-manylinux_2_28",
)
# lingam needs these two. They come as source, but hold only Python.
NOT_COMPILED = ("psy", "semopy")


def supported_pythons() -> list[str]:
    """Each version that `requires-python` admits."""
    project = tomllib.loads(Path("pyproject.toml").read_text(encoding="utf-8"))["project"]
    admitted = SpecifierSet(project["requires-python"])
    return list(admitted.filter(f"3.{minor}" for minor in range(100)))


def uv_pip(*words: str | Path) -> subprocess.CompletedProcess[str]:
    """uv is told which Python to run, or it searches the machine for one, slowly."""
    command = [sys.executable, "-m", "uv", "pip", *words, "--quiet", "--python", sys.executable]
    return subprocess.run(command, capture_output=True, text=True)


def problems_of(requirements: str, pythons: list[str], folder: Path) -> Iterator[str]:
    """A paragraph for each platform and Python on which the list would need a compiler."""
    lock = folder / "pylock.toml"  # names every wheel, so the index is asked only once
    resolved = uv_pip(
        "compile", requirements, "--universal", f"--python-version={pythons[0]}", "-o", lock
    )
    if resolved.returncode != 0:
        yield f"{requirements} does not resolve:\n{resolved.stderr}"
        return
    rehearsal = ["install", "--dry-run", f"--requirements={lock}", f"--target={folder / 'empty'}"]
    wheels_only = ["--only-binary=:all:", *(f"--no-binary={name}" for name in NOT_COMPILED)]
    for platform, python in itertools.product(PLATFORMS, pythons):
        target = [f"--python-platform={platform}", f"--python-version={python}"]
        tried = uv_pip(*rehearsal, *wheels_only, *target)
        if tried.returncode != 0:
            yield f"{requirements} on {platform} with Python {python}:\n{tried.stderr}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("lists", nargs="+", help="Files of pinned requirements.")
    pythons = supported_pythons()
    problems: list[str] = []
    for requirements in parser.parse_args().lists:
        with tempfile.TemporaryDirectory() as folder:
            problems += problems_of(requirements, pythons, Path(folder))
    if problems:
        cure = "In pyproject.toml, bound that library on that platform. Then: make requirements"
        sys.exit("\n".join([*problems, cure]))
    print(f"There are wheels for {len(PLATFORMS)} platforms, on Python {', '.join(pythons)}.")


if __name__ == "__main__":
    main()
