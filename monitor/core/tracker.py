"""One bed's estimates and notices, from its records and from what continuity has decided.

It does no I/O and reads no clock. It runs on the beats' own time and a seeded generator, so the
same steps and settings give the same numbers however and whenever they arrive.
"""

from collections import deque
from collections.abc import Iterable
from dataclasses import replace

from drivers.model.beats import Beats
from drivers.model.edits import Transcript
from drivers.model.records import (
    PLAN,
    Beat,
    Caution,
    Correction,
    Cue,
    Detail,
    Gap,
    Marker,
    Naming,
    Note,
    Record,
)
from drivers.text import counted, printable
from monitor.codes import NoticeCode, Reason
from monitor.core import sentences
from monitor.core.continuity import MAX_OPEN_BREAKS, Continuity
from monitor.core.recording import LiveRecording, RecordingLogs, Snapshot
from monitor.core.rolling import RollingPhase
from monitor.core.screening import Event, Judged, PhaseStart, Skipped
from monitor.core.steps import Break, End, Join, SignalBack, SignalLost, Start, Step, Unanswered
from monitor.manoeuvres.result import NAMES
from monitor.quality.falls import Episode
from monitor.results import Estimate, Manoeuvre, Notice
from monitor.settings import Settings

_REMEMBERED_RECORDINGS = 20

Updates = list[Estimate | Notice | Manoeuvre]


class Tracker:
    def __init__(
        self,
        settings: Settings,
        bed: str,
        subject: str | None,
        *,
        kept_records: int = 0,
        kept_beats: int = 0,
        recording_id: str | None = None,
    ) -> None:
        """With a `recording_id`, it gives each phase's result too, from up to `kept_beats`."""
        self._kept_beats = kept_beats
        self.logs: deque[RecordingLogs] = deque(maxlen=_REMEMBERED_RECORDINGS)
        self._settings = settings
        self._bed = bed
        self._kept_records = kept_records
        self._updates: Updates = []
        self._is_silent = False
        self._announced_targets: set[float] = set()
        self._joinable: list[LiveRecording] = []  # those before the open breaks, as they stood
        self._start_recording(1, subject, recording_id)

    @property
    def is_past_window(self) -> bool:
        """Whether the phase's result will take more than its window, and so more time."""
        return self._recording.is_past_window

    def follow(self, step: Step) -> Updates:
        match step:
            case Beats() | Beat() | Gap() | Marker() | Note() | Caution() | Cue() | Detail():
                self._feed(step)
            case Naming(name):
                self._name(name)
            case Correction():
                self._correct(step)
            case Start(subject, message, is_reversible, recording_id):
                if is_reversible:
                    self._keep_joinable()
                else:
                    self._end_recording()
                self._start_next(subject, recording_id)
                self._notify(NoticeCode.RECORDING_STARTED, message)
                self._announce()
            case Break():
                self._part(step)
            case Join():
                self._join()
            case Unanswered():
                self._close_joinable()
            case End(message):
                self._end_for_good(message)
            case SignalLost(after_s):
                self._is_lost = True
                self._notify(NoticeCode.SIGNAL_LOST, f"Signal lost: no beat for {after_s:g} s.")
                self._updates.append(self.estimate())
            case SignalBack():
                self._is_lost = False
                self._notify(NoticeCode.SIGNAL_BACK, "Signal back: beats are arriving again.")
                self._updates.append(self.estimate())
        return self._hand_over()

    def finish(self) -> Updates:
        """Judge the last beats, close the open event, and estimate once more."""
        self._end_recording()
        return self._hand_over()

    def restore(
        self,
        subject: str | None,
        records: Iterable[Record],
        recording_id: str | None = None,
        *,
        had_ended: bool = False,
    ) -> Updates:
        """Go through a journal again, in silence. Its results go out again, as any may be lost."""
        self.logs.clear()
        self._start_recording(1, subject, recording_id)
        decisions = Continuity(subject, one_person=self._settings.one_person)
        self._is_silent = True
        for record in Transcript.corrected(records):
            for step in decisions.take(record):
                self.follow(step)
        self._close_joinable()
        total = self._recording.screening.table.count
        self._is_silent, self._is_lost = False, total > 0
        if had_ended and recording_id and self._recording.phase.numbers:
            self._updates.append(self._recording.reopened_result())
        message = f"Resumed from the journal: {counted(total, 'beat')} restored."
        self._catch_up(NoticeCode.RECORDING_RESUMED, message)
        return self._hand_over()

    def recover(self) -> Updates:
        """Start afresh after an exception, since nothing here can then be trusted."""
        self._updates, self._joinable, self._is_silent = [], [], False
        self._start_next(self._recording.logs.subject, None)
        self._notify(
            NoticeCode.INTERNAL_ERROR,
            "The analysis met an internal error and started afresh; the journal is whole.",
        )
        return self.refresh()

    def tell(self, code: NoticeCode, message: str) -> Updates:
        self._notify(code, message)
        return self._hand_over()

    def refresh(self) -> Updates:
        self._announce()
        return self._hand_over()

    def estimate(self) -> Estimate:
        """The present estimate. A silence may be the end, so it then counts the last beats too."""
        recording = self._recording
        if self._is_lost and not recording.has_ended:
            recording = recording.if_ended()
        return recording.estimate(lost=self._is_lost)

    def snapshot(self) -> Snapshot:
        return self._recording.snapshot()

    def _start_next(self, subject: str | None, recording_id: str | None) -> None:
        """Start the next recording. Given no id, as after an error, it derives a new one."""
        number, last_id = self._recording.number + 1, self._recording.logs.recording_id
        derived_id = last_id and f"{last_id.partition('.')[0]}.{number}"
        self._start_recording(number, subject, recording_id or derived_id)

    def _start_recording(self, number: int, subject: str | None, recording_id: str | None) -> None:
        logs = RecordingLogs(
            self._settings, subject, kept_records=self._kept_records, recording_id=recording_id
        )
        self._recording = LiveRecording(self._settings, self._bed, number, logs, self._kept_beats)
        if self.logs and not self._joinable:
            self.logs[-1].release_buffers()
        self.logs.append(logs)
        self._is_lost, self._told_episode = False, 0
        self._forget_announcements()

    def _forget_announcements(self) -> None:
        self._announced_targets = set()
        self._announced_outcome: str | None = None
        self._announced_changes = 0

    def _end_recording(self) -> None:
        self._close_joinable()
        if self._recording.has_ended:
            self._announce()
            return
        self._deal_with(self._recording.screening.finish())
        self._give(self._recording.finish_manoeuvres())
        self._end_phase()

    def _end_for_good(self, message: str) -> None:
        self._end_recording()
        self._recording.has_ended = self._is_lost = True
        self._notify(NoticeCode.RECORDING_ENDED, message)
        self._announce()

    def _keep_joinable(self) -> None:
        if not self._is_silent:
            ended = self._recording.if_ended()
            if not self._is_lost:  # a loss has had its last estimate
                self._updates.append(ended.estimate())
            ended.close_phase()  # an answer may never come, so its result does not wait for one
            self._give_results(ended)
        self._joinable.append(self._recording)
        if len(self._joinable) > MAX_OPEN_BREAKS:
            self._close(self._joinable.pop(0))

    def _part(self, step: Break) -> None:
        self._keep_joinable()
        self._start_next(None, step.recording_id)
        self._recording.warnings = (step.warning,)
        self._notify(
            NoticeCode.PERSON_IN_DOUBT,
            f"{step.warning} Say that it is the same person, or name the subject.",
        )
        if step.marker:
            self._feed(step.marker)
            self._recording.since_break = Transcript()  # the earlier recording has it already
        self._announce()

    def _join(self) -> None:
        if not self._joinable:  # an internal error has cost the earlier beats
            return
        later, self._recording = self._recording, self._joinable.pop()
        self.logs.pop()
        was_silent, self._is_silent = self._is_silent, True
        for record in later.since_break:
            self.follow(record)
        self._is_silent = was_silent
        later.withdraw_results()
        self._give_results(later)
        message = "The same person: the beats before and after are one recording."
        self._catch_up(NoticeCode.RECORDING_JOINED, message)

    def _correct(self, correction: Correction) -> None:
        """Go through the recording again, as it would have been."""
        wrong, was_lost, was_silent = self._recording, self._is_lost, self._is_silent
        self.logs.pop()
        self._start_recording(wrong.number, wrong.logs.subject, wrong.logs.recording_id)
        self._is_silent = True
        marker = wrong.logs.records.last_marker
        for record in Transcript.corrected([*wrong.logs.records, correction]):
            self._feed(record)
        self._is_lost, self._is_silent = was_lost, was_silent
        self._recording.warnings = wrong.warnings
        self._recording.sent, self._recording.since_break = wrong.sent, wrong.since_break
        if self._joinable:
            wrong.since_break.add(correction)
        self._catch_up(NoticeCode.RECORDING_CORRECTED, sentences.correction(correction, marker))
        before = wrong.logs.manoeuvres.results
        self._give([each for each in self._recording.logs.manoeuvres.results if each not in before])

    def _catch_up(self, code: NoticeCode, message: str) -> None:
        """Announce the state after beats were replayed in silence, without their old notices."""
        self._notify(code, message)
        self._give_results(self._recording)
        if not self._is_silent:
            estimate = self.estimate()
            self._announced_targets = {each.delta_pct for each in estimate.targets if each.reached}
            self._announced_outcome, self._recording.is_ready = estimate.outcome, estimate.ready
            self._announced_changes = len(estimate.changes)
            self._updates.append(estimate)

    def _name(self, name: str) -> None:
        recording = self._recording
        self._close_joinable()
        recording.logs.name(name)
        recording.warnings = ()
        message = f"New subject {name}: starting afresh."
        if recording.screening.table.count:
            message = f"This recording is now {name}'s."
        self._notify(NoticeCode.RECORDING_NAMED, message)
        self._give_results(recording)
        self._announce()

    def _close_joinable(self) -> None:
        while self._joinable:
            self._close(self._joinable.pop())
        self._recording.since_break = Transcript()

    def _close(self, recording: LiveRecording) -> None:
        """Close a recording for the summary. Its last estimate went out at the break."""
        recording.bring_to_end()
        recording.log_phase()
        self._give_results(recording)
        self._give(recording.finish_manoeuvres(), recording)
        recording.logs.release_buffers()

    def _feed(self, record: Beats | Record) -> None:
        recording = self._recording
        if isinstance(record, Beat):
            record = Beats.of([record])
        recording.logs.records.add(record)
        if self._joinable:
            recording.since_break.add(record)
        if not isinstance(record, Detail):
            self._deal_with(recording.screening.feed(record))
        elif record.key == PLAN:
            recording.logs.plan = record

    def _deal_with(self, events: Iterable[Event]) -> None:
        for event in events:
            match event:
                case Judged():
                    self._take(event)
                case PhaseStart():
                    self._start_phase(event)
                case Skipped(cause, detail):
                    self._recording.phase.skipped[cause] += 1
                    self._warn_of_skip(cause, detail)
                case Caution(_, text):
                    if text is not None:
                        self._notify(NoticeCode.CAUTION, text)
                    self._revise_results()
                case Episode():
                    self._tell_of_episode(event)
                case Cue(kind):
                    self._notify(NoticeCode.MANOEUVRE_STARTED, f"{NAMES[kind]}: get ready.")
                case Note(text):
                    self._notify(NoticeCode.NOTE, f"Note: {printable(text, 240)}")

    def _take(self, judged: Judged) -> None:
        recording, first = self._recording, judged.first
        screening, watch = recording.screening, recording.logs.manoeuvres
        if judged.revised_from is not None:
            self._revise_results()
        while first <= judged.last and watch.is_open(plans := screening.schedule.plans):
            times_s = screening.table.beats.numbered(first, judged.last).time_s
            row = min(int(times_s.searchsorted(watch.due_s(plans))), len(times_s) - 1)
            if row:
                self._move(judged._replace(first=first, last=first + row - 1))
            first += row
            self._give(watch.add(plans, screening.with_swings, first, times_s.item(row)))
            self._move(judged._replace(first=first, last=first))
            first += 1
        if first <= judged.last or judged.first > judged.last:
            self._move(judged if first == judged.first else judged._replace(first=first))

    def _move(self, judged: Judged) -> None:
        lag = self._recording.phase.window.lag
        for _ in self._recording.follow(judged):
            lag = self._tell_of_lag(lag)
            self._announce()

    def _give(self, results: list[Manoeuvre], recording: LiveRecording | None = None) -> None:
        recording = recording or self._recording
        logs, number = recording.logs, recording.number
        for each in () if self._is_silent else results:
            self._updates.append(
                replace(
                    each,
                    bed=self._bed,
                    subject=logs.subject,
                    recording=number,
                    recording_id=logs.recording_id,
                )
            )

    def _give_results(self, recording: LiveRecording) -> None:
        if not self._is_silent:
            self._updates += recording.new_results()

    def _revise_results(self) -> None:
        if self._recording.revise_results():
            self._give_results(self._recording)

    def _start_phase(self, start: PhaseStart) -> None:
        if self._recording.screening.judged:
            self._end_phase()
        self._recording.phase = RollingPhase(self._settings, *start)
        self._recording.closing, self._recording.is_ready = None, False
        self._forget_announcements()
        if start.name is not None:
            self._notify(NoticeCode.PHASE_STARTED, f"Phase started: {start.name}.")
        self._announce()

    def _end_phase(self) -> None:
        lag = self._recording.window.lag
        self._recording.end_phase()
        self._tell_of_lag(lag)
        self._announce()
        self._recording.log_phase()
        self._give_results(self._recording)

    def _tell_of_episode(self, episode: Episode) -> None:
        is_over, was_told = episode.fall.end_s is not None, episode.first == self._told_episode
        self._told_episode = episode.first
        if is_over:
            self._notify(NoticeCode.PRESSURE_BACK, sentences.pressure_back(episode))
        elif not was_told:
            self._notify(NoticeCode(episode.reason), sentences.low_pressure(episode))
            self._revise_results()
        if is_over or not was_told:
            self._announce()

    def _tell_of_lag(self, before: int) -> int:
        window = self._recording.window
        if (lag := window.lag) != before and window.method.segment_kind:
            self._notify(
                NoticeCode.LAG_CHANGED,
                f"The lag from pressure to RR is now {counted(lag, 'beat')}; BRS was recomputed.",
            )
        return lag

    def _warn_of_skip(self, cause: str, detail: str) -> None:
        count = self._recording.screening.skipped[cause]
        # The 1st, 2nd, 4th...: a flood must not drown other notices.
        if cause != "duplicate" and count.bit_count() == 1:
            code = NoticeCode.INPUT_GARBLED if cause == "garbled" else NoticeCode.INPUT_REFUSED
            detail = printable(detail, 240) or "no cause given"
            self._notify(code, f"Skipped {cause} input ({count} so far): {detail}")
            self._announce()

    def _announce(self) -> None:
        if self._is_silent:
            return
        estimate = self.estimate()
        for target in estimate.targets:
            if target.reached != (target.delta_pct in self._announced_targets):
                self._announced_targets ^= {target.delta_pct}
                self._updates.append(_target_notice(estimate, target.delta_pct, target.reached))
        if len(estimate.changes) > self._announced_changes:
            words = sentences.change_words(estimate.changes[-1:])
            self._notify(NoticeCode.CHANGED, f"{words[0].upper()}{words[1:]}.")
        if estimate.outcome not in (None, self._announced_outcome):
            self._notify(NoticeCode.READY if estimate.ready else NoticeCode.LOW, estimate.message)
        elif self._recording.is_ready and estimate.reason not in (None, Reason.NO_SIGNAL):
            self._notify(NoticeCode.READY_WITHDRAWN, sentences.withdrawn(estimate))
        self._recording.is_ready = estimate.ready
        self._announced_outcome, self._announced_changes = estimate.outcome, len(estimate.changes)
        self._updates.append(estimate)

    def _notify(self, code: NoticeCode, message: str) -> None:
        if not self._is_silent:
            time_s, its_id = self._recording.time_s, self._recording.logs.recording_id
            self._updates.append(
                Notice(self._bed, time_s, code.kind, message, code=code, recording_id=its_id)
            )

    def _hand_over(self) -> Updates:
        updates, self._updates = self._updates, []
        return updates


def _target_notice(estimate: Estimate, delta_pct: float, reached: bool) -> Notice:
    code = NoticeCode.TARGET_REACHED if reached else NoticeCode.TARGET_LOST
    if not reached:
        message = f"{delta_pct:g}% precision lost."
    elif estimate.ready:
        message = f"{delta_pct:g}% precision reached."
    else:
        why = (estimate.reason or "").replace("_", " ")
        message = f"{delta_pct:g}% precision reached, but the result is not ready: {why}."
    return Notice(
        estimate.bed,
        estimate.time_s,
        code.kind,
        message,
        delta_pct,
        estimate.ready,
        code,
        estimate.recording_id,
    )
