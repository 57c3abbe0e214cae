"""The headline estimate of one stretch."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass

from monitor.batch.stretches import Stretch
from monitor.beat import CheckedBeat
from monitor.core.coupling import CouplingSeries, Scores, choose_lag
from monitor.core.verdict import Evidence, assess, prevailing_fault
from monitor.core.window import Window
from monitor.estimators.causal.model import CausalModel
from monitor.results import BeatCounts, Estimate
from monitor.settings import Settings


@dataclass(frozen=True)
class Headline:
    """The estimate, and the window that holds the beats and segments behind it."""

    estimate: Estimate
    window: Window
    precision_history: list[tuple[float, float | None, float | None]]  # time, and both dispersions


def _coupling(beats: list[CheckedBeat], settings: Settings) -> Scores | None:
    series = CouplingSeries(settings.coupling, 3 * len(beats) + 1)
    for beat in beats:
        series.add(beat)
    return series.scores()


def find_headline(
    stretch: Stretch, settings: Settings, advance: Callable[[float], None] = lambda share: None
) -> Headline:
    """Two passes: the first chooses the lag."""
    beats = stretch.beats
    scores = _coupling(beats, settings)
    causal = CausalModel.of(beats)
    if settings.lag == "auto":
        lag = choose_lag(scores, causal.association, settings.coupling)
    else:
        lag = settings.lag
    window = Window(settings, lag=lag, length_s=None, causal=causal)
    history = []
    for count, beat in enumerate(beats):
        if window.add(beat) and window.fit:
            history.append((beat.end_s, window.fit.delta_pct, window.fit.delta_events_pct))
        if count % 1000 == 0:
            advance(count / len(beats))
    window.end_run()

    evidence = Evidence(
        beats=BeatCounts.of(len(beats), Counter(beat.flag for beat in beats)),
        input=stretch.input,
        flags=Counter(beat.own_flag for beat in beats),
        scores=scores,
        fault=prevailing_fault(window),
        time_s=round(beats[-1].end_s, 3) if beats else None,
        subject=stretch.subject,
        phase=stretch.phase,
        interval=stretch.interval,
        warnings=stretch.cautions,
    )
    return Headline(assess(window, evidence), window, history)
