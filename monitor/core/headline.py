"""The headline estimate of a stretch as a whole: a file's, or a live phase's when it ends."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field

from drivers.model.beats import Beats
from monitor.codes import FAULTS, Reason
from monitor.core import sentences
from monitor.core.cautions import Doubts
from monitor.core.coupling import choose_lag, lags_of, scores_of
from monitor.core.verdict import Evidence, assess, input_counts, prevailing_fault, signal_flags
from monitor.core.window import Window
from monitor.estimators.causal.changes import find_changes
from monitor.estimators.causal.model import CausalModel
from monitor.quality.pairing import find_slip
from monitor.results import BeatCounts, Change, Estimate, InputCounts
from monitor.settings import Settings

_PROGRESS_BEATS = 5000


@dataclass
class Stretch:
    """Screened beats that are analysed together."""

    beats: Beats
    phase: str | None = None
    subject: str | None = None
    skipped: Counter[str] = field(default_factory=Counter)
    doubts: Doubts = field(default_factory=Doubts)
    changes: tuple[Change, ...] | None = None  # if they are known already

    @property
    def input(self) -> InputCounts:
        return input_counts(int(self.beats.after_gap[1:].sum()), self.skipped)


@dataclass(frozen=True)
class Headline:
    """The estimate, and the window and the evidence behind it."""

    estimate: Estimate
    window: Window
    evidence: Evidence
    precision_history: list[tuple[float, float | None, float | None]]  # time, and both dispersions

    @property
    def comparable_beats(self) -> Beats:
        """Its beats, unless the headline is withheld: no other method may give a number instead."""
        estimate, window = self.estimate, self.window
        if estimate.reason == Reason.UNPAIRED:
            return window.beats[:0]
        is_withheld = estimate.brs is None and (estimate.reason in FAULTS or window.is_too_early)
        return window.beats[:0] if is_withheld and window.settings.clean else window.beats


def find_headline(
    stretch: Stretch, settings: Settings, advance: Callable[[float], None] = lambda done: None
) -> Headline:
    """A stretch's headline, at the lag that all of it shows. `advance` is told the progress."""
    beats, known = stretch.beats, stretch.changes
    scores, causal = scores_of(beats, settings), CausalModel.of(beats, settings.body)
    lag = choose_lag(scores, causal.association, settings)
    window, history = Window(settings, lag=lag, length_s=None), []
    for done in range(0, len(beats), _PROGRESS_BEATS):
        advance(done / len(beats))
        ahead = beats[: done + _PROGRESS_BEATS]
        window.look_ahead(ahead, beats.number.item(done))
        while window.last < (last := ahead.last_number):
            if window.advance(last) and (fit := window.fit):
                history.append((window.beats.end_s(), fit.delta_pct, fit.delta_events_pct))
    window.end_run(causal)
    doubts = stretch.doubts
    # Ectopic beats would imitate a slip.
    if settings.clean and (slip := find_slip(beats, lags_of(settings)[-1])):
        doubts = doubts._replace(texts=(*doubts.texts, sentences.slipped(slip)), is_unpaired=True)
    evidence = Evidence(
        beats=BeatCounts.of(len(beats), Counter(beats.flag[~beats.is_usable].tolist())),
        input=stretch.input,
        flags=signal_flags(beats),
        scores=scores,
        fault=prevailing_fault(window),
        time_s=round(beats.end_s(), 3) if beats else None,
        subject=stretch.subject,
        phase=stretch.phase,
        interval=beats.interval[-1] if beats else None,
        doubts=doubts,
        changes=find_changes(beats, settings) if known is None else known,
        by_lag=_by_lag(window),
    )
    return Headline(assess(window, evidence), window, evidence, history)


def lag_of(beats: Beats, settings: Settings) -> int:
    """The lag that these beats get when they are analysed as a whole."""
    model = CausalModel.of(beats, settings.body)
    return choose_lag(scores_of(beats, settings), model.association, settings)


def _by_lag(window: Window) -> dict[str, float | None] | None:
    if window.fit is None or window.method.segment_kind is None:
        return None
    lags = lags_of(window.settings)
    fits = (
        window.fit
        if lag == window.lag
        else window.method.fit(window.beats, lag, window.settings, 0)
        for lag in lags
    )
    return {str(lag): fit.value if fit else None for lag, fit in zip(lags, fits, strict=True)}
