"""Where the dashboard's scripts, theme and samples are: in the checkout, or inside the package."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parents[1]
ROOT = _PACKAGE / "_site" if (_PACKAGE / "_site").is_dir() else _PACKAGE.parent
APP = ROOT / "app.py"
SAMPLES = ROOT / "sample_data"
