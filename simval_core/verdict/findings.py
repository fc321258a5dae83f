"""What history does that a model does not, in words."""

import contextlib
from collections import Counter

from simval_core.errors import NotApplicable
from simval_core.measures.moments.score import LEVELS, MEASURE, Moments
from simval_core.measures.moments.statistics import Statistic
from simval_core.verdict.scoring import Scores

_STANDS_OUT = 3.5  # standard deviations


def findings(scores: Scores, model: str) -> list[str]:
    found: list[tuple[float, Statistic]] = []
    for measure in (MEASURE, LEVELS):
        with contextlib.suppress(NotApplicable):
            score = measure.score(scores.data, model, scores.settings, scores.runtime)
            assert isinstance(score, Moments)
            found += zip(score.z_scores.tolist(), score.statistics, strict=True)
    sentences, mentions = [], Counter[str]()
    for z, about in sorted(found, key=lambda pair: -abs(pair[0])):
        mentions[about.subject] += 1
        if abs(z) > _STANDS_OUT and mentions[about.subject] <= max(
            1, 4 // len(scores.data.variables)
        ):
            size = f"{abs(z):.1f}" if abs(z) < 100 else "over 100"
            what = about.higher if z > 0 else about.lower
            sentences.append(
                f"In history, {about.subject} {what} ({size} standard deviations from the runs)."
            )
    return sentences[:4]
