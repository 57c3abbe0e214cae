"""The breathing of a window of beats: its rate, its signal's faults, and the gain given it.

Beats are taken in blocks. A block is judged beside the others, so its rows may enter the model's
sums and leave them again. The model is the causal one with further terms (after Porta 2000): the
steps of the breathing signal from each R peak to the next, which know nothing of its offset and
next to nothing of its drift.
"""

import math
from collections import deque
from dataclasses import dataclass
from itertools import groupby, islice
from statistics import mode
from typing import Literal, NamedTuple, Self

import numpy as np

from drivers.model.beats import Beats, values_of_slow
from drivers.model.roles import QRS_HEIGHT
from drivers.model.signal import Floats
from drivers.model.species import Species
from monitor.codes import NOT_AT_REST, Flag
from monitor.estimators.breathing.belt import Fault, breaths_in, faults_of, look_at, plain_rate_hz
from monitor.estimators.causal.model import (
    ModelFit,
    centre_of,
    fit_model,
    form_of,
    moments_of,
    rows_of,
)
from monitor.results import Breathing

_BLOCK_BEATS = 20
_CONTEXT_BEATS = 80  # in which a block's breaths are sought
_SETTLED_S = 5  # a breath that ends later may look otherwise when more has come
_FEWEST_BREATHS = 5
_ABSURD = 1e30
_NEWEST_BLOCKS = 3


class BadStretch(NamedTuple):
    fault: Fault
    from_s: float
    to_s: float


class Tally(NamedTuple):
    breaths: float = 0
    seconds: float = 0
    slow_s: float = 0


@dataclass(slots=True)
class _Block:
    first: int
    span_s: tuple[float, float]
    look: tuple[Fault | None, float]
    rows: Floats | None
    tally: Tally  # by the signal, or else by the ECG
    is_summed: bool = False


class BreathingFit(NamedTuple):
    breathing: Breathing | None = None
    fit: ModelFit | None = None
    bad_stretches: tuple[BadStretch, ...] = ()


class BreathingModel:
    def __init__(self, first: int, species: Species) -> None:
        """It starts at the first beat from this number on that carries a slow signal."""
        self._species, self._form = species, form_of(species)
        self._blocks: deque[_Block] = deque()
        self._beats = Beats(rr_ms=np.empty(0))
        self._unread = first
        self._first = self._next = math.inf  # the numbers that start the first block and the next
        self._centre: tuple[float, float] | None = None
        self._moments: Floats | None = None
        self._taken_back: Floats | float = 0
        self._counted_s = -math.inf
        self._findings: BreathingFit | None = BreathingFit()

    @classmethod
    def of(cls, beats: Beats, species: Species) -> Self:
        model = cls(0, species)
        model.look_ahead(beats)
        model.refit(beats)
        return model

    @property
    def findings(self) -> BreathingFit:
        if self._findings is None:
            self._findings = self._judge()
        return self._findings

    @property
    def fit(self) -> ModelFit | None:
        return self.findings.fit

    @property
    def newest_rate(self) -> float | None:
        """Breaths a minute, over about the last minute."""
        if not (self._blocks and self.findings.breathing):
            return None
        newest = islice(reversed(self._blocks), _NEWEST_BLOCKS)
        tallies = [each.tally for each in newest if each.look[0] in (None, "missing")]
        return _breathing("signal", tallies).rate_per_min

    def look_ahead(self, beats: Beats) -> None:
        """Take the beats that the window is about to move over, and those before them."""
        self._beats = beats
        if self._first == math.inf and beats.has("slow") and beats:
            new = beats.numbered(self._unread, last := beats.last_number)
            self._first = self._next = min(new.number[new.slow.astype(bool)], default=math.inf)
            self._unread = last + 1

    def due_after(self, number: int) -> float:
        return self._next + _BLOCK_BEATS - 1

    def follow(self, window: Beats) -> bool:
        """Move on to this window, and say whether that completes a block."""
        if self._first == math.inf or not window:
            return False
        is_due = self._next + _BLOCK_BEATS - 1 <= window.last_number
        while self._next + _BLOCK_BEATS - 1 <= window.last_number:
            self._close_block(_BLOCK_BEATS)
        while self._blocks and self._blocks[0].first < window.first_number:
            self._sum(self._blocks.popleft(), is_wanted=False)
            self._findings = None
        return bool(is_due)

    def refit(self, window: Beats) -> None:
        """Take in the last beats too, unless they are too few to judge."""
        self.follow(window)
        if window and (rest := window.last_number + 1 - self._next) >= _BLOCK_BEATS / 2:
            self._close_block(int(rest))

    def _close_block(self, count: int) -> None:
        first, self._next, self._findings = int(self._next), self._next + count, None
        earliest = int(max(first + count - _CONTEXT_BEATS, self._first))
        recent = self._beats.numbered(earliest, first + count - 1)
        beats = recent[-count:]
        signal, span_s = beats.slow_signal("breathing"), (beats.time_s.item(0), beats.end_s())
        (times_s, values), pace = signal or (np.empty(0), np.empty(0)), self._species.pace
        look = look_at(pace * times_s, values, count)
        rows = None if look[0] else self._rows(recent[-count - self._form.history - 1 :])
        since_s, self._counted_s = self._counted_s, beats.time_s.item(-1) - _SETTLED_S / pace
        if beats.flagged(*NOT_AT_REST, Flag.EXCLUDED).any():
            tally = Tally()
        elif signal:
            tally = _counted(recent, since_s, self._counted_s, self._species)
        else:
            tally = _from_the_ecg(recent, span_s[1] - span_s[0], self._species)
        self._blocks.append(_Block(first, span_s, look, rows, tally))

    def _rows(self, beats: Beats) -> Floats | None:
        """The model's rows. The last beat only gives the breathing as the one before it ends."""
        self._centre = self._centre or centre_of(beats)
        if self._centre is None:
            return None
        rows, ends = rows_of(beats[:-1], self._centre, self._form)
        steps = np.diff([values_of_slow(slow).get("breathing", math.nan) for slow in beats.slow])
        steps[beats.after_gap[1:]] = np.nan
        terms = steps[ends[:, None] - np.arange(self._form.sbp_terms)]
        is_known = (abs(terms) < _ABSURD).all(axis=1)
        return np.hstack([rows[is_known, :-2], terms[is_known], rows[is_known, -2:]])

    def _sum(self, block: _Block, *, is_wanted: bool) -> None:
        if block.rows is None or block.is_summed == is_wanted:
            return
        block.is_summed, moments = is_wanted, moments_of(block.rows)
        if self._moments is None:
            self._moments = np.zeros_like(moments)
        self._moments += moments if is_wanted else -moments
        self._taken_back += 0 if is_wanted else moments.diagonal()

    def _judge(self) -> BreathingFit:
        blocks = list(self._blocks)
        faults = faults_of([block.look for block in blocks])
        # A fault seldom starts just where a block does, so its neighbours stay out too.
        is_good = [not any(faults[max(at - 1, 0) : at + 2]) for at in range(len(blocks))]
        for block, is_wanted in zip(blocks, is_good, strict=True):
            self._sum(block, is_wanted=is_wanted)
        # Taking rows back leaves rounding errors, so the sums start over before those can tell.
        if self._moments is not None and (self._taken_back > 10 * self._moments.diagonal()).any():
            self._moments, self._taken_back = None, 0
            for block, is_wanted in zip(blocks, is_good, strict=True):
                block.is_summed = False
                self._sum(block, is_wanted=is_wanted)
        fit = None
        if self._moments is not None and self._centre:
            fit = fit_model(self._moments, self._centre[0], self._form)
        by_signal = [block.tally for block, good in zip(blocks, is_good, strict=True) if good]
        by_ecg = [block.tally for block in blocks if block.look[0] == "missing"]
        has_signal = len(by_ecg) < len(blocks)
        breathing = _breathing("signal", by_signal) if has_signal else None
        if not (breathing and breathing.rate_per_min):
            is_mostly_seen = sum(each.breaths > 0 for each in by_ecg) > len(blocks) / 2
            breathing = _breathing("ecg", by_ecg) if is_mostly_seen else breathing
        return BreathingFit(breathing, fit, _bad_stretches(blocks, faults) if has_signal else ())


def _counted(beats: Beats, since_s: float, until_s: float, species: Species) -> Tally:
    """The breaths that end in this time."""
    series, pace = beats.slow_signal("breathing"), species.pace
    breaths_s = breaths_in(pace * series[0], series[1]) / pace if series else np.empty((0, 3))
    starts_s, _, ends_s = breaths_s.T
    lengths_s = (ends_s - starts_s)[(ends_s > since_s) & (ends_s <= until_s)]
    slow_s = lengths_s[lengths_s > 60 / species.slow_breaths_per_min].sum()
    return Tally(len(lengths_s), float(lengths_s.sum()), float(slow_s))


def _from_the_ecg(beats: Beats, span_s: float, species: Species) -> Tally:
    heights = beats[~beats.rr_fault.astype(bool)].slow_signal(QRS_HEIGHT)
    if not (heights and (paced_hz := plain_rate_hz(species.pace * heights[0], heights[1]))):
        return Tally()
    hz = species.pace * paced_hz
    return Tally(hz * span_s, span_s, span_s * (60 * hz < species.slow_breaths_per_min))


def _breathing(source: Literal["signal", "ecg"], tallies: list[Tally]) -> Breathing:
    breaths, seconds, slow_s = map(sum, zip(Tally(), *tallies, strict=True))
    if breaths < _FEWEST_BREATHS:
        return Breathing(source, None, None)
    return Breathing(source, 60 * breaths / seconds, slow_s / seconds)


def _bad_stretches(blocks: list[_Block], faults: list[Fault | None]) -> tuple[BadStretch, ...]:
    """The runs of faulty blocks, each named by its commonest fault."""
    found = []
    for is_bad, group in groupby(zip(faults, blocks, strict=True), lambda each: bool(each[0])):
        kinds, members = zip(*group, strict=True)
        if is_bad:
            found.append(BadStretch(mode(kinds), members[0].span_s[0], members[-1].span_s[1]))
    return tuple(found)
