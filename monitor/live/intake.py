"""A live bed's intake, which writes the journal before any analysis."""

import math
import time
import uuid
from dataclasses import replace
from pathlib import Path

import numpy as np

from drivers.model.beats import Beats
from drivers.model.records import Beat, Gap, Input, Naming, SamePerson, Subject
from drivers.model.signal import Samples, Signals
from drivers.model.species import HUMAN, Species
from drivers.text import counted
from monitor.core.continuity import Continuity
from monitor.core.intake import Intake
from monitor.core.steps import Break, Start, Step
from monitor.live.details import DetailKeeper, Known
from monitor.live.journal.archive import Unfinished
from monitor.live.journal.recorder import Recorder
from replay.formats.journal_samples import end_of_samples_s, is_already_kept, samples_folder

_SHOWN_S = 25


class JournalledIntake(Intake):
    def __init__(
        self,
        continuity: Continuity,
        recorder: Recorder | None,
        *,
        is_live: bool,
        known: Known | None = None,
        species: Species = HUMAN,
    ) -> None:
        super().__init__(continuity, species, is_live=is_live)
        self.recorder = recorder
        self._details = DetailKeeper(known or Known(), continuity.subject)
        self._resumed_samples: Path | None = None  # until the first new block
        self._begin_as(_new_id())

    def _begin_as(self, recording_id: str) -> None:
        self.first_id = recording_id  # a later recording's is in the step that starts it
        if self.recorder:
            self.recorder.recording_id = recording_id

    def _start_stage(self, after: Beat | None = None) -> None:
        super()._start_stage(after)
        self.signals = Signals()  # the last seconds, for the screen

    def resume(self, found: Unfinished, now_s: float, *, is_forced: bool) -> list[Step]:
        # Whoever gave the subject's name again for this run has vouched for the time between.
        ended_s = now_s if self.continuity.subject else now_s - found.age_s
        self._begin_as(found.recording_id or self.first_id)
        self._details.resume(found.subject)
        self.continuity.resume(found.subject, found.last_beats, ended_s, now_s)
        self._start_stage(after=self.continuity.last_beat)
        self._resumed_samples = samples_folder(found.path)
        self._stage.start_after(end_of_samples_s(self._resumed_samples))
        if self.recorder:
            self.recorder.resume(found)
        steps = self.continuity.take(Gap("reconnect", "the monitor was restarted"), now_s)
        if is_forced:
            steps += self.continuity.take(SamePerson(ahead=True), now_s)
            self.continuity.insist()
        return self._passed_on(steps)

    def receive(self, received: Beats | Input, now_s: float = 0) -> list[Step]:
        if self._resumed_samples and isinstance(received, Samples) and received.seq is not None:
            # A broker sends again what a killed monitor had not acknowledged.
            if is_already_kept(self._resumed_samples, received):
                return self.tick(now_s)
            self._resumed_samples = None
        return super().receive(received, now_s)

    def flush(self) -> list[Step]:
        steps = super().flush()
        if self.recorder:
            self.recorder.finish_samples()
        return steps

    def recover(self, now_s: float) -> list[Step]:
        """Start the waveform stage afresh after an error, and give the gap that this leaves."""
        self._placed.clear()
        self._start_stage(after=self.continuity.last_beat)
        hole = Gap("garbled", "an internal error cost some input; --log FILE records it")
        return self.receive(hole, now_s)

    def close(self) -> list[Step]:
        steps = self.flush()
        if self.recorder:
            self.recorder.close()
        return steps

    def _before_subject(self, subject: Subject) -> None:
        self._details.before_subject(subject.name, is_renaming=isinstance(subject, Naming))

    def _keep_placed(self) -> None:
        while self._placed:
            self.signals.add(block := self._placed.pop(0))
            if block.is_first or block.start_s // _SHOWN_S < block.end_s // _SHOWN_S:
                self.signals = self.signals.between(block.start_s - _SHOWN_S, math.inf)
            if self.recorder:
                self.recorder.take_samples(block)

    def _passed_on(self, steps: list[Step]) -> list[Step]:
        steps = [*map(_stamped, self._details.with_details(steps, self.continuity.subject))]
        if self.recorder:
            for step in steps:
                for each in step.each_beat() if isinstance(step, Beats) else [step]:
                    self.recorder.follow(each)
        return steps


class HeldBeats:
    """Beats that a broker held for an earlier run. They may be anyone's, so they are only kept."""

    def __init__(self, intake: JournalledIntake) -> None:
        self.intake = intake
        self.count = 0

    def receive(self, received: Beats | Input) -> None:
        self._count(self.intake.receive(received, now_s=0))

    def close(self) -> str:
        """Returns what to tell the user."""
        self._count(self.intake.close())
        what = counted(self.count, "beat") if self.count else "messages"
        fate = "kept in a separate journal" if self.intake.recorder else "not kept"
        return f"The broker held {what} from before this run: {fate}, and used in no estimate."

    def _count(self, steps: list[Step]) -> None:
        self.count += sum(isinstance(step, Beat) for step in steps)


def _stamped(step: Step) -> Step:
    """The step with its time of receipt or its id: the core has neither a clock nor chance."""
    if isinstance(step, Beat):
        return replace(step, received_s=round(time.time(), 3))
    if isinstance(step, Beats):
        return step.with_columns(received_s=np.full(len(step), round(time.time(), 3)))
    return replace(step, recording_id=_new_id()) if isinstance(step, (Start, Break)) else step


def _new_id() -> str:
    return str(uuid.uuid4())
