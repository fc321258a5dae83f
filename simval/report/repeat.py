"""The command and the Python lines that give a study's numbers again."""

import json
import shlex
from collections.abc import Sequence

from simval_app.analysis import Analysis
from simval_app.studies.study import Study
from simval_core import Settings

SETTINGS_FILE = "settings.json"


def as_compared(analysis: Analysis) -> Study:
    """Without the files and models that the dashboard set aside, which would stop the command."""
    settings, study = analysis.settings, analysis.study
    aside = [
        m.name
        for m in analysis.models
        if settings.rename.get(m.name, m.name) in analysis.data.unusable and not m.parameters
    ]
    study = study.without(file for file in study.having("model") if file.name in analysis.unread)
    return study.with_settings(settings.replace(exclude=[*settings.exclude, *aside]))


def settings_json(settings: Settings) -> str:
    return json.dumps(settings.to_dict(), indent=2) + "\n"


def _paths(names: Sequence[str]) -> list[str]:
    """Files that came in a folder are named by it, and no name may pass for a flag."""
    return [
        f"./{name}" if name.startswith("-") else name
        for name in dict.fromkeys(n.split("/")[0] for n in names)
    ]


def _names(study: Study) -> tuple[list[str], list[str]]:
    return _paths([f.name for f in study.having("history")]), _paths(
        [f.name for f in study.having("model")]
    )


def command(study: Study) -> str:
    (history, *joined), models = _names(study)
    joins = [word for name in joined for word in ("--join", name)]
    return shlex.join(
        [
            "simval",
            "compare",
            history,
            *models,
            *joins,
            "--settings",
            SETTINGS_FILE,
            "--report",
            "report.html",
        ]
    )


def python(study: Study) -> str:
    history, models = _names(study)
    changes = "".join(
        f"\n    {name}={value!r}," for name, value in study.settings.changes().items()
    )
    return (
        "import simval_core as sv\n\n"
        f"settings = sv.Settings({changes}{chr(10) * bool(changes)})\n"
        f"history = sv.read_history({history!r}, settings=settings)\n"
        f"models = sv.read_models({models!r}, history=history, settings=settings)\n"
        "result = sv.compare(history, models, settings)\n"
        "print(result.verdict.summary, result.table, sep='\\n')\n"
    )
