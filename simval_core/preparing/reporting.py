"""What lining up did to the runs: one line for each kind of thing, however many models."""

import re
from collections.abc import Mapping

from simval_core.errors import counted, quoted
from simval_core.notes import Note, Remedy, offer
from simval_core.preparing.aligning import Choice
from simval_core.preparing.cutting import Cut
from simval_core.settings import Settings

_CONTINUED = {
    "auto": "died out or came to rest early, and {} continued with flows at zero and stocks held",
    "hold": "ended early, and {} continued at the last values",
    "zero": "ended early, and {} continued at zero",
}


def notes_on(cuts: Mapping[str, Cut], choice: Choice, settings: Settings) -> list[Note]:
    """`choice` is what "auto" makes of the runs, whether or not it was asked for."""
    found = _alignment(cuts, choice, settings), _ended(cuts, settings), _failed(cuts)
    return [note for note in found if note]


def _alignment(cuts: Mapping[str, Cut], choice: Choice, settings: Settings) -> Note | None:
    side = choice.side if settings.align == "auto" else settings.align
    longer = [cut for cut in cuts.values() if cut.longer and not cut.by_date]
    undated = [
        f"Runs dated {dates} are lined up by their {side}, not by date, as history's steps differ."
        for cut in cuts.values()
        if (dates := cut.undated)
    ][:1]
    if not longer:
        if undated:
            return Note(undated[0], "alignment")
        if dated := [cut for cut in cuts.values() if cut.longer]:
            return Note(f"Runs are lined up by date: {_lost(dated)}.", "alignment")
        burnt = f"The first {counted(settings.burn_in, 'step')} of each run: dropped as burn-in."
        return Note(burnt, "alignment") if settings.burn_in else None
    who = "Undated runs" if any(cut.by_date for cut in cuts.values()) else "Runs"
    why = f", as {choice.why}" * bool(choice.why and settings.align == "auto")
    said = " ".join([f"{who} are lined up by their {side}{why}: {_lost(longer)}.", *undated])
    if settings.align == "end" and choice.side == "start":
        purpose = f"To keep their start, as {choice.why}"
        better = Remedy({"align": "auto"}, purpose, "Line up automatically")
        return Note(said, "alignment", "warning", better)
    if settings.align != "auto" or choice.sure:
        return Note(said, "alignment")
    other, case = ("start", "begin when history does") if side == "end" else ("end", "need burn-in")
    switch = Remedy({"align": other}, f"If they {case}", f"Keep the {other}")
    return Note(said, "alignment", "warning", switch)


def _lost(cuts: list[Cut]) -> str:
    """Such as "their first 41 steps are dropped"."""
    parts = []
    for end, counts in ("first", [c.head for c in cuts]), ("last", [c.tail for c in cuts]):
        least, most = min(low for low, _ in counts), max(high for _, high in counts)
        if most:
            parts.append(f"{end} {f'{least:,} to ' * (least < most)}{counted(most, 'step')}")
    lost = re.sub(r"(first|last) 1 step\b", r"\1 step", " and ".join(parts))
    return f"their {lost} {'is' if lost in ('first step', 'last step') else 'are'} dropped"


def _share(cuts: Mapping[str, Cut], counts: Mapping[str, int]) -> str:
    """Such as "12 of 60 runs of 'A', 'B'"."""
    names = sorted((name for name in counts if counts[name]), key=lambda name: -counts[name])
    total = sum(cuts[name].given for name in (names if len(names) < 3 else cuts))
    whose = f" of {quoted(names)}" if len(names) < 3 else f", in {len(names)} models,"
    return f"{sum(counts.values()):,} of {counted(total, 'run')}{whose}"


def _ended(cuts: Mapping[str, Cut], settings: Settings) -> Note | None:
    counts = {name: cut.over for name, cut in cuts.items()}
    if not (total := sum(counts.values())):
        return None
    if settings.ended == "drop":
        said = f"{_share(cuts, counts)} died out early, so only survivors are compared."
        return offer(said, "ended", "Continue them", ended="auto")
    done = _CONTINUED[settings.ended].format("was" if total == 1 else "were")
    return Note(f"{_share(cuts, counts)} {done}.", "ended")


def _failed(cuts: Mapping[str, Cut]) -> Note | None:
    counts = {name: cut.runs.failed for name, cut in cuts.items()}
    if not any(counts.values()):
        return None
    causes = dict.fromkeys(why for cut in cuts.values() for why in cut.causes)
    return Note(
        f"{_share(cuts, counts)} {' or '.join(causes)}: left out, and counted against the model.",
        "failed",
        "warning",
    )
