"""The methods paragraph, from the settings that were used."""

from monitor.batch.stretches import Selection
from monitor.settings import Settings
from monitor.version import __version__

_SLOPES = {
    "global": "the least-squares slope of the pairs, pooled after removing each segment's means",
    "local": "the mean of the segments' least-squares slopes",
    "total": "the total-least-squares slope of the pooled pairs, without outlying segments",
    "quantile": "the median-regression slope of the pairs, pooled less each segment's means",
}


def methods_paragraph(settings: Settings, selection: Selection) -> str:
    quality, segments, precision = settings.quality, settings.segments, settings.precision
    kind, _, slope = settings.estimator.partition("/")
    cleaning = "Only missing, calibrating and device-flagged beats were left out."
    if settings.clean:
        cleaning = (
            f"Beats were left out if missing, calibrating, flagged by the device, outside"
            f" {quality.rr_min_ms:g}-{quality.rr_max_ms:g} ms or"
            f" {quality.sbp_min_mmhg:g}-{quality.sbp_max_mmhg:g} mmHg, or ectopic or spiking"
            " against the median of five beats."
        )
    lag = f"a lag of {settings.lag} beat(s)"
    if settings.lag == "auto":
        lag = "a lag of 1 beat, or of 0 or 2 where only that showed coupling"
    rule = (
        f"grown from the left while r stayed at or above {segments.min_r:g}, up to"
        f" {segments.max_event_pairs} pairs"
    )
    if kind == "sequences":
        rule = (
            f"with concordant steps of at least {segments.min_sbp_step_mmhg:g} mmHg and"
            f" {segments.min_rr_step_ms:g} ms, and r of at least {segments.min_r:g}"
        )
    settling = ""
    if selection.by_phase and settings.phases.settle_s:
        settling = f" The first {settings.phases.settle_s:g} s after each marker were left out."
    return (
        f"Baroreflex sensitivity was estimated with baromon {__version__}, after Gouveia et al."
        f" {cleaning}{settling} Systolic pressure was paired with the heart period at {lag}; no"
        f" pair spanned a rejected beat or a gap. Segments were {kind} of at least"
        f" {segments.min_pairs} pairs, {rule}. BRS is {_SLOPES[slope]}. Precision is the"
        f" coefficient of variation over {precision.replicas:,} bootstrap replicas (seed"
        f" {settings.seed}), drawing pairs and drawing whole {kind}; the targets refer to"
        f" {'pairs' if precision.resample == 'pairs' else kind}. The 95% interval rests on whole"
        f" {kind}, with Student's t on their effective number. Coupling was taken as shown where"
        f" the rank correlation of the detrended series was at least {settings.coupling.min_z:g}"
        " standard deviations above that of their circular shifts."
    )
