"""One bed of a live monitor: waveform stage, journal and engine, and what depends on the clock.

A recording is one person's beats. It ends at a new subject and after a long silence, and it
outlives a crash only if nothing suggests that the person has changed.
"""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from drivers.records import Beat, Gap, Record, Subject
from drivers.waveform.samples import Input, PulseBeat, Samples
from drivers.waveform.stage import WaveformStage
from monitor.config import Config
from monitor.live.journal.archive import Archive, Unfinished
from monitor.live.journal.recorder import Recorder
from monitor.live.live_engine import LiveEngine, Snapshot
from monitor.live.side_analyses import SideAnalyses
from monitor.live.worker import Runner
from monitor.results import NoticeKind, Update
from monitor.settings import Settings

_LONGEST_STEP_S = 60
_BURST_RECORDS = 100  # more than this between ticks is analysed on a thread


@dataclass(frozen=True)
class Surroundings:
    """What all beds share. In a replay, a wait is the player's and says nothing about the beats."""

    config: Config
    settings: Settings
    emit: Callable[[Update], None]
    alert: Callable[[str, str | None], None]
    clock: Callable[[], float]
    archive: Archive | None
    is_replay: bool


class Bed:
    def __init__(
        self, name: str, around: Surroundings, origin: str | None = None, subject: str | None = None
    ) -> None:
        """`origin` names the source of its beats."""
        self.name = name
        self.origin = origin
        self._around = around
        self._subject = self._first_subject = subject
        has_report = around.config.live.report is not None
        engine = LiveEngine(around.settings, bed=name, subject=subject, keeps_records=has_report)
        self.recordings = engine.recordings
        self._runner = Runner(engine, around.settings, name, around.emit)
        self._recorder = around.archive and Recorder(around.archive, name, self._journal_trouble)
        self._side_analyses = SideAnalyses(name, around.settings, around.emit)
        self._stage: WaveformStage | None = None
        self._last_beat: Beat | None = None
        self._last_beat_at_s = 0.0
        self._is_silent = False
        self._has_expired = False
        self._keeps_step = False
        self._on_probation: tuple[Beat, ...] = ()  # the beats before a crash, until a new one fits
        self._records_this_tick = 0
        self._has_untold_skips = False
        self._runner.do(LiveEngine.refresh)

    @property
    def journal_path(self) -> Path | None:
        return self._recorder.last_path if self._recorder else None

    def snapshot(self) -> Snapshot:
        return self._runner.snapshot()

    def resume(self, found: Unfinished, *, is_forced: bool) -> None:
        is_other = self._subject not in (None, found.subject)
        if is_other and (found.subject is not None or not is_forced):
            self._tell("info", "The last journal is another subject's: starting afresh.")
            return
        self._subject = found.subject
        self._last_beat = found.last_beats[-1] if found.last_beats else None
        self._last_beat_at_s, self._is_silent = self._around.clock(), True
        self._on_probation = () if is_forced else found.last_beats
        self._keeps_step = not is_forced
        self._runner.do(lambda engine: engine.restore(found.records()), is_slow=True)
        if self._recorder:
            self._recorder.resume(found, self.origin)
        self._take(Gap("reconnect", "the monitor was restarted"))

    def receive(self, received: Input) -> None:
        if isinstance(received, Samples):
            self._stage = self._stage or WaveformStage()
            records = self._stage.feed(received)
        elif isinstance(received, Gap) and self._stage:
            records = self._stage.interrupt(received)
        else:
            records = [received]
        for record in records:
            if not self._around.is_replay:
                self._check_for_another_person(record)
            if isinstance(record, Subject) and record.name != self._subject:
                if self._last_beat:
                    self._end_recording()
                self._subject = record.name
            elif isinstance(record, Beat):
                self._last_beat = record
                if not isinstance(received, Gap):
                    self._last_beat_at_s, self._is_silent = self._around.clock(), False
            self._take(record)

    def recover(self) -> None:
        """After an error in the waveform stage."""
        self._stage = None
        self._take(Gap("garbled", "an internal error cost some input; --log FILE records it"))

    def tick(self) -> None:
        """Called a few times a second."""
        live, now_s = self._around.config.live, self._around.clock()
        quiet_s = now_s - self._last_beat_at_s if self._last_beat else 0
        if quiet_s >= live.silence_s and not self._is_silent:
            self._is_silent = True
            if not self._around.is_replay:
                self.receive(Gap("silence"))
            self._runner.do(lambda engine: engine.lose_signal(live.silence_s), is_slow=True)
        elif quiet_s >= 60 * live.afresh_after_minutes and not self._around.is_replay:
            self._end_recording()
            self._has_expired = True
            self._tell(
                "info", f"No beat for {live.afresh_after_minutes:g} min: this recording has ended."
            )
        elif self._has_untold_skips:
            self._runner.do(LiveEngine.refresh)
        self._has_untold_skips, self._records_this_tick = False, 0
        if self._around.settings.tails.live or self._around.settings.pulse.live:
            self._side_analyses.poll(self.recordings[-1], at_once=self._is_silent)
        if self._recorder:
            self._recorder.tick(now_s)

    def close(self) -> None:
        self._end_recording()
        self._runner.do(LiveEngine.finish)

    async def finish_side_analyses(self) -> None:
        await self._side_analyses.finish(self.recordings[-1])

    async def catch_up(self, *, fully: bool = False) -> None:
        await self._runner.catch_up(fully=fully)

    def _check_for_another_person(self, record: Record) -> None:
        if isinstance(record, Gap):
            return
        if self._has_expired:
            self._start_afresh("after the silence", None)
        if not isinstance(record, Beat) or record in self._on_probation:
            return
        before, self._on_probation = self._on_probation, ()
        last = self._last_beat
        if last is None or isinstance(record, PulseBeat):  # whose count and clock are our own
            return
        if before and record.seq is not None and last.seq is not None and record.seq <= last.seq:
            self._start_afresh("since the sender's count has started over", self._first_subject)
        elif record.time_s is not None and last.time_s is not None:
            # Beats that a broker held arrive together, and only their times show the silence.
            # A clock that has never kept step, as one in ms, shows nothing.
            step_s, had_kept_step = record.time_s - last.time_s, self._keeps_step
            self._keeps_step = step_s < _LONGEST_STEP_S
            if had_kept_step and step_s >= 60 * self._around.config.live.afresh_after_minutes:
                self._start_afresh("after a long break in the beats' times", None)

    def _start_afresh(self, why: str, subject: str | None) -> None:
        if not self._has_expired:
            self._end_recording()
        self._subject, self._has_expired = subject, False
        self._runner.do(lambda engine: engine.start_afresh(subject, f"Starting afresh {why}."))

    def _end_recording(self) -> None:
        stage, self._stage = self._stage, None
        for record in stage.finish() if stage else ():
            self._take(record)
        self._last_beat, self._on_probation = None, ()
        if self._recorder:
            self._recorder.close()

    def _take(self, record: Record) -> None:
        if self._recorder and not self._has_expired:
            self._recorder.write(record, self.origin, self._subject)
        if isinstance(record, Gap) and record.cause in ("garbled", "refused"):
            self._has_untold_skips = True
        self._records_this_tick += 1
        is_burst = self._records_this_tick > _BURST_RECORDS and not self._around.is_replay
        self._runner.do(lambda engine: engine.feed(record), is_slow=is_burst)

    def _journal_trouble(self, trouble: str | None) -> None:
        self._around.alert(f"journal of {self.name}", trouble)
        self._tell(
            "warning" if trouble else "info", trouble or "The journal is being written again."
        )

    def _tell(self, kind: NoticeKind, message: str) -> None:
        self._runner.do(lambda engine: engine.tell(kind, message))
