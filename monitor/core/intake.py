"""A bed's input: samples become beats, and continuity decides whose they are.

Beats come a second or two after their samples, so on waves a marker or a cue waits for those that
precede it.
"""

import math
from dataclasses import replace

from drivers.model.beats import Beats
from drivers.model.records import (
    EXCLUDED,
    Beat,
    Correction,
    Cue,
    Detail,
    Ending,
    Gap,
    Input,
    Marker,
    Note,
    Record,
    Subject,
)
from drivers.model.signal import Samples
from drivers.model.species import Species
from drivers.model.stamps import BlockOrder
from drivers.waveform.stage import WaveformStage
from monitor.core.continuity import Continuity
from monitor.core.steps import Break, End, SignalLost, Start, Step

_MOST_WAITING = 20


class Intake:
    """Turns a bed's input into the steps that its tracker is to follow."""

    def __init__(self, continuity: Continuity, species: Species, *, is_live: bool = False) -> None:
        """Unless it `is_live`, a silence is a pause of the replay and makes no gap."""
        self.continuity = continuity
        self._species, self._is_live = species, is_live
        self._placed: list[Samples] = []  # by the stage, and not yet kept
        self._waiting: list[tuple[float, Marker | Cue]] = []  # with where the samples then ended
        self._start_stage()

    def _start_stage(self, after: Beat | None = None) -> None:
        self._stage = WaveformStage(after, keep=self._placed.append, species=self._species)
        self._order = BlockOrder()
        self._left_out_s = 0.0, 0.0  # for beats that were still in the stage

    def receive(self, received: Beats | Input, now_s: float = 0) -> list[Step]:
        steps = self.tick(now_s)  # after a sleep, a beat may come before the first tick
        if isinstance(received, Marker | Cue) and (at_s := self._place_to_wait_for()) is not None:
            self._waiting.append((at_s, received))
            return steps
        is_next = isinstance(received, Subject) and self.continuity.would_end(received)
        if is_next or isinstance(received, Ending):
            steps += self.flush()
        if isinstance(received, Subject):
            self._before_subject(received)
        if isinstance(received, Correction) and not received.is_of_marker:
            end_s = self._stage.now_s or 0  # putting back has no seconds, and so ends the span
            self._left_out_s = end_s - received.seconds, end_s
        if isinstance(received, (Samples, Gap)):
            for each in self._order.take(received):
                steps += self._through_stage(each, now_s)
        else:  # a correction or a name is about the markers before it, so they wait no longer
            due = [] if isinstance(received, Note | Detail) else self._due()
            for record in (*due, received):
                steps += self._passed_on(self.continuity.take(record, now_s))
        if any(isinstance(step, (Break, Start)) for step in steps):
            self._stage.repeat_cautions()
        return steps

    def tick(self, now_s: float) -> list[Step]:
        steps: list[Step] = []
        for step in self.continuity.tick(now_s):
            if isinstance(step, SignalLost) and self._is_live:
                steps += self._late(self._with_markers(self._stage.feed(Gap("silence"))))
            elif isinstance(step, SignalLost):
                steps += self._late(self._due())
            elif isinstance(step, End):
                steps += self.flush()
            steps += self._passed_on([step])
        return steps

    def flush(self) -> list[Step]:
        """The beats that are still in the waveform stage."""
        try:
            held = [record for each in self._order.release() for record in self._stage.feed(each)]
            self._keep_placed()
            records = [*self._with_markers(held + self._stage.finish()), *self._due()]
        finally:
            self._start_stage()
        return self._late(records)

    def _place_to_wait_for(self) -> float | None:
        is_running = self.continuity.last_beat is not None and not self.continuity.is_lost
        return self._stage.now_s if is_running and len(self._waiting) < _MOST_WAITING else None

    def _through_stage(self, received: Samples | Gap, now_s: float) -> list[Step]:
        records = self._with_markers(self._stage.feed(received))
        # What precedes a gap was cut short by it, and is older than it seems.
        gaps = [at for at, record in enumerate(records) if isinstance(record, Gap)]
        fresh_from = gaps[-1] if gaps else 0
        steps = self._late(records[:fresh_from])
        self._keep_placed()
        for record in records[fresh_from:]:
            steps += self._passed_on(self.continuity.take(record, now_s))
        return steps

    def _late(self, records: list[Record]) -> list[Step]:
        for record in records:
            self.continuity.note_late(record)
        return self._passed_on([*records])

    def _due(self, time_s: float = math.inf) -> list[Record]:
        due: list[Record] = [record for at_s, record in self._waiting if at_s <= time_s]
        del self._waiting[: len(due)]
        return due

    def _with_markers(self, records: list[Record]) -> list[Record]:
        """The records, and each waiting marker before the first beat from its time, or a gap."""
        merged, (from_s, to_s) = [], self._left_out_s
        for record in records:
            if isinstance(record, Beat | Gap):
                merged += self._due(record.time_s or 0 if isinstance(record, Beat) else math.inf)
            if isinstance(record, Beat) and from_s <= (record.time_s or 0) < to_s:
                record = replace(record, flag=record.flag or EXCLUDED)
            merged.append(record)
        return merged

    # A live bed keeps what goes through these three.

    def _before_subject(self, subject: Subject) -> None:
        pass

    def _keep_placed(self) -> None:
        self._placed.clear()

    def _passed_on(self, steps: list[Step]) -> list[Step]:
        return steps
