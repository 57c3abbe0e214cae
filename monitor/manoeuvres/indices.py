"""Each manoeuvre's indices by name, and as flat rows."""

from collections.abc import Sequence
from typing import Any

from monitor.results import Manoeuvre

# For each type: a key, its name for a reader, and its format.
INDICES = {
    "valsalva": (
        ("ratio", "Valsalva ratio", ".2f"),
        ("baseline_sbp_mmhg", "Baseline SBP, mmHg", ".0f"),
        ("nadir_sbp_mmhg", "Nadir of phase II, mmHg", ".0f"),
        ("late_rise_mmhg", "Rise in late II, mmHg", ".0f"),
        ("release_drop_mmhg", "Drop at release, mmHg", ".0f"),
        ("overshoot_mmhg", "Overshoot, mmHg", ".0f"),
        ("recovery_time_s", "Recovery time, s", ".1f"),
        ("vagal_brs", "Vagal BRS, II, ms/mmHg", ".1f"),
        ("vagal_brs_overshoot", "Vagal BRS, IV, ms/mmHg", ".1f"),
        ("adrenergic_brs", "Adrenergic BRS, mmHg/s", ".1f"),
    ),
    "standing": (
        ("ratio_30_15", "30:15 ratio", ".2f"),
        ("initial_fall_mmhg", "Initial fall, mmHg", ".0f"),
        ("sustained_fall_mmhg", "Sustained fall, mmHg", ".0f"),
        ("sustained_fall_diastolic_mmhg", "... diastolic, mmHg", ".0f"),
        ("hr_rise_bpm", "Heart rate rise, bpm", ".0f"),
    ),
    "deep_breathing": (
        ("hr_swing_bpm", "Heart rate swing, bpm", ".1f"),
        ("ei_ratio", "E/I ratio", ".2f"),
        ("cycles", "Breaths", ".0f"),
    ),
}
_WHOSE = ("file", "subject", "recording", "type", "name", "label", "attempt", "start_s", "end_s")
MANOEUVRE_COLUMNS = (
    *_WHOSE,
    "usable",
    *(key for indices in INDICES.values() for key, _, _ in indices),
    *(f"{key}_{part}" for key in ("vagal_brs", "vagal_brs_overshoot") for part in ("r", "lag")),
    "warnings",
    "error",
)


def manoeuvre_row(result: Manoeuvre) -> dict[str, Any]:
    values = result.to_dict() | {"warnings": " ".join(result.warnings)}
    return {key: values.get(key) for key in MANOEUVRE_COLUMNS}


def manoeuvre_cells(results: Sequence[Manoeuvre]) -> dict[str, Any]:
    """For a result's row: the count of each type, and the indices of its first usable attempt."""
    cells: dict[str, Any] = {}
    for kind, indices in INDICES.items():
        attempts = [each for each in results if kind == each.TYPE]
        chosen = next((each for each in attempts if each.usable), attempts[0] if attempts else None)
        cells |= {f"{kind}_attempts": len(attempts), f"{kind}_usable": chosen and chosen.usable}
        cells |= {f"{kind}_{key}": getattr(chosen, key, None) for key, _, _ in indices}
    return cells
