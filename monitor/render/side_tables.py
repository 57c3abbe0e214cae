"""RR tails and the pulse model as tables."""

from drivers.text import counted
from monitor.pulse.result import Pulse
from monitor.render.tables import Table
from monitor.render.wording import figure, p_value, span
from monitor.tails.band import Tail
from monitor.tails.result import Tails

TAILS_CAVEAT = (
    "gamma above 0 is a heavy tail, and below 0 a bounded one. Large swings come in clusters, so"
    " the standard error and the fit's p are optimistic. Breathing above 0.25 Hz is outside HF."
)
PULSE_CAVEAT = (
    "The index is the late systolic peak less the early one, over the pulse pressure, at the site"
    " that was measured. A peripheral index is not comparable with a central one."
)
_CLEANINGS = {"labels": "beat labels", "gate": "the quality gate", "range": "range alone"}


def bands_of(tails: Tails) -> dict[str, Tail]:
    return {name: tail for name, tail in (("LF (D4)", tails.lf), ("HF (D3)", tails.hf)) if tail}


def tails_basis(tails: Tails) -> str:
    how = _CLEANINGS[tails.cleaning]
    return (
        f"Normal: {tails.normal:,} of {counted(tails.intervals, 'RR interval')}, judged by {how}."
    )


def _chance(p: float) -> str:
    return "<0.01%" if p < 1e-4 else ">99%" if p > 0.99 else f"{100 * p:.2g}%"


def tails_table(tails: Tails) -> Table:
    def column(tail: Tail) -> dict[str, str]:
        cells = {
            "Band, Hz": f"{tail.band_hz[0]:g}-{tail.band_hz[1]:g}",
            "Tail index gamma": f"{tail.gamma:+.3f}",
            "Standard error; by clusters": f"{tail.gamma_se:.3f}; {tail.gamma_se_clusters:.3f}",
            "95% confidence interval": span(tail.ci95, "+.2f"),
            "p for gamma = 0": p_value(tail.p_gamma_zero),
            "Cleaned more; less strictly": "; ".join(
                figure(g, "+.2f") for g in (tail.gamma_stricter, tail.gamma_looser)
            ),
            "Threshold; scale, ms": f"{tail.threshold_ms:.1f}; {tail.sigma_ms:.2f}",
            "Exceedances; clusters": f"{tail.n:,}; {tail.clusters:,}",
            "Anderson-Darling; its p": f"{tail.anderson_darling:.2f}; {tail.fit_p:.3f}",
            "Usable hours": f"{tail.usable_hours:.1f}",
        }
        for at, each in enumerate(tail.excursions):
            cells["Chance in an hour" + " " * at] = (
                f"{_chance(each.chance_per_hour)} over {each.above_ms:g} ms"
            )
        return cells

    bands = bands_of(tails).items()
    return Table.of_columns("RR tails", {name: column(tail) for name, tail in bands})


def pulse_facts(pulse: Pulse) -> Table:
    facts = {"Site": pulse.site, "Measurements": f"{pulse.measurements:,}"}
    if pulse.measurements:
        rates, pressures = span(pulse.rate_range_bpm, ".0f"), span(pulse.sbp_range_mmhg, ".0f")
        facts["Measured at"] = f"{rates} bpm, {pressures} mmHg"
    if pulse.ready:
        mean, rms = figure(pulse.cv_mean_error_mmhg, "+.2f"), figure(pulse.cv_rms_mmhg, ".2f")
        facts["Cross-validated"] = f"mean {mean}, RMS {rms} mmHg"
        facts["RMS otherwise"] = (
            f"{figure(pulse.cv_blocks_rms_mmhg, '.2f')} with folds in time,"
            f" {figure(pulse.average_wave_rms_mmhg, '.2f')} for the average wave"
        )
    return Table.of_facts(facts.items())


def augmentation_table(pulse: Pulse) -> Table:
    rows = [
        [
            f"{each.rate_bpm:g}",
            f"{each.sbp_mmhg:g}",
            "no shoulder" if each.index_pct is None else f"{each.index_pct:+.1f}%",
            "extrapolated" * each.extrapolated,
        ]
        for each in pulse.augmentation
    ]
    return Table([["bpm", "mmHg", "augmentation", ""], *rows], ">>><")
