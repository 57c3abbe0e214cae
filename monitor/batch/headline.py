"""The headline estimate of one stretch."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass

from monitor.batch.stretches import Stretch
from monitor.core import sentences
from monitor.core.coupling import CouplingSeries, choose_lag
from monitor.core.verdict import Circumstances, assess
from monitor.core.window import Tracker
from monitor.results import BeatCounts, Estimate
from monitor.settings import Settings

_FAULT_THROUGHOUT_SHARE = 0.5


@dataclass(frozen=True)
class Headline:
    """The estimate, and the tracker that holds the beats and segments behind it."""

    estimate: Estimate
    tracker: Tracker
    precision_history: list[tuple[float, float | None, float | None]]  # time, and both dispersions


def find_headline(
    stretch: Stretch, settings: Settings, advance: Callable[[float], None] = lambda share: None
) -> Headline:
    beats = stretch.beats
    flags = Counter(beat.flag for beat in beats)
    faults = Counter(stretch.faults[b.number] for b in beats if b.number in stretch.faults)
    commonest = faults.most_common(1)[0][0] if faults else None
    fault = commonest if faults.total() > _FAULT_THROUGHOUT_SHARE * len(beats) else None
    warnings: tuple[str, ...] = ()
    if commonest and not fault:
        warnings = (sentences.passing_fault(commonest, faults.total(), settings.clean),)
    if commonest and settings.clean:
        beats = [b._replace(flag=b.flag or stretch.faults.get(b.number)) for b in beats]

    series = CouplingSeries(settings.coupling, 3 * len(beats) + 1)
    for beat in beats:
        series.add(beat)
    scores = series.scores()
    lag = choose_lag(scores, settings.coupling.min_z) if settings.lag == "auto" else settings.lag
    tracker = Tracker(settings, lag=lag, window_s=None)
    history = []
    for count, beat in enumerate(beats):
        if tracker.add(beat) and tracker.fit:
            history.append((beat.end_s, tracker.fit.delta_pct, tracker.fit.delta_events_pct))
        if count % 1000 == 0:
            advance(count / len(beats))
    tracker.end_run()

    reasons = {flag: count for flag, count in flags.items() if flag}
    known = Circumstances(
        beats=BeatCounts(len(beats), sum(reasons.values()), reasons),
        input=stretch.input,
        flags=flags,
        scores=scores,
        fault=fault,
        time_s=round(beats[-1].end_s, 3) if beats else None,
        subject=stretch.subject,
        phase=stretch.phase,
        interval=stretch.interval,
        warnings=warnings,
    )
    return Headline(assess(tracker, known), tracker, history)
