"""The columns of a study's tables, with their units and meanings."""

from collections.abc import Iterable, Iterator
from typing import Any, Literal

from monitor.indices import FALL, INDICES, MANOEUVRES, UPRIGHT, Index

Row = dict[str, Any]

_OWN = {
    "file": ("", "The recording, as it was named"),
    "subject": ("", "Whose it is: by the sheet, or else by the recording, or else its name"),
    "phase": ("", "The marker that starts this stretch; empty for a recording with none"),
    "ready": ("", "Whether the BRS may be used"),
    "outcome": ("", "measured if ready; low if the gain is shown to be below the limit"),
    "lag": ("beats", "From a pressure to its RR interval; one for the whole study"),
    "brs": ("ms/mmHg", "Baroreflex sensitivity, by the estimator that the methods name"),
    "reason": ("", "Why it is not ready; changed means that the gain did not stay the same"),
    "condition": ("", "The phase without the number of a repeat, as lying for lying 2"),
    "recording": ("", "Which person's part of the file it is, where the clock starts over"),
    "start_s": ("s", "When the first beat starts"),
    "end_s": ("s", "When the last beat ends"),
    "beats": ("", "All the beats of the stretch"),
    "rejected": ("", "Those that were not used, apart from the beats of manoeuvres and falls"),
    "own_lag": ("beats", "The lag that this recording chooses when it is analysed alone"),
    "edits": ("", "How many edits of its review were applied"),
    "warnings": ("", "What deserves a second look"),
    "error": ("", "Why the file could not be used"),
    "sha256": ("", "The hash of the recording's file, or of a folder's files in order"),
}
_MANOEUVRES = {
    f"{kind}_{index.key}": index._replace(meaning=f"{kind.replace('_', ' ')}: {index.label}")
    for kind, each in MANOEUVRES.items()
    for index in each
}
FIGURES: dict[str, Index] = {k: each for k, each in (INDICES | _MANOEUVRES).items() if each.meaning}
FIRST = ("file", "subject", "phase", "ready", "outcome", "lag", "brs")
_LAST = {
    **{f"standing_{e.key}": (e.unit, f"standing: {e.label}") for e in UPRIGHT},
    **{
        f"{kind}_doubtful": ("", "The indices that are left out here, as they are doubtful")
        for kind in MANOEUVRES
    },
    "falls": ("", "How many falls of pressure there are. baromon is no clinical alarm"),
    **{f"fall_{e.key}": (e.unit, f"Of the deepest fall, {e.label}") for e in FALL},
    "chance_slope": ("ms/mmHg", "What brs reads with pressure and RR shifted apart in time"),
    "sound_signal": ("", "Whether it has a causal gain and sound signals, ready or not"),
}
_FIRST_FIGURES = [key for key in FIGURES if key not in _LAST]
FIGURES["chance_slope"] = INDICES["chance_slope"]._replace(meaning=_LAST["chance_slope"][1])
KEPT = tuple(dict.fromkeys([*FIRST, *list(_OWN)[:-3], *_FIRST_FIGURES, *_OWN, *_LAST]))

# The indices that are compared, and whether on their logarithm. The others can be 0 or less.
COMPARED = {
    **dict.fromkeys(("brs", "sequences_local", "xbrs", "alpha_lf"), True),
    **dict.fromkeys(("causal", "given_breathing"), False),
    **dict.fromkeys(("rmssd_ms", "valsalva_ratio", "standing_ratio_30_15"), True),
    **dict.fromkeys(("deep_breathing_hr_swing_bpm", "mean_sbp_mmhg", "mean_hr_bpm"), False),
    "chance_slope": True,
}
GAINS = ("causal", "given_breathing")  # which are also compared by their precision
TableName = Literal[
    "results",
    "comparisons",
    "phases",
    "visits",
    "repeats",
    "flow",
    "excluded",
    "minutes",
    "sample_sizes",
    "sensitivity",
    "dictionary",
]


def needs_ready(key: str) -> bool:
    """Whether an index is only as good as its row's BRS. A manoeuvre's has its own checks."""
    return key not in _MANOEUVRES


def title_of(key: str) -> str:
    index = FIGURES[key]
    return index.meaning[0].upper() + index.meaning[1:] if key in _MANOEUVRES else index.label


def dictionary(columns: Iterable[str]) -> Iterator[Row]:
    for name in columns:
        unit, meaning = (_OWN | _LAST).get(name, ("", "From the sheet of subjects"))
        if name in FIGURES and name not in _OWN:
            unit, meaning = FIGURES[name].unit, FIGURES[name].meaning
        yield {"column": name, "unit": unit, "meaning": meaning[0].upper() + meaning[1:]}
