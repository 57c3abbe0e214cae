"""Decides whether beats are still the same person's, and whether the signal is lost.

A *recording* is one person's beats. A *break* is a moment at which the person may have changed
unannounced: a long silence, or a sender whose count or clock starts over. Pooling two people gives
a plausible wrong number, while parting one person's beats only costs time. So a break starts a new
recording, with no name, and a question stays open: the answer joins the two, or names the new one.

Each record, and the passing of time, is read as a `Sign`. `TABLE` says what a sign does in each
state; one that it does not list does nothing. What comes out is the records, with the decisions
between them, for the journal and the tracker to follow.
"""

import math
from collections import deque
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from drivers.model.beats import Beats
from drivers.model.records import (
    Beat,
    Correction,
    Ending,
    Entered,
    Gap,
    Marker,
    Naming,
    Record,
    SamePerson,
    Subject,
    UndoSubject,
)
from drivers.model.timeline import CLOCK_RESTART_S, SeenBeats, has_started_over, identities
from drivers.text import duration, subject_code
from monitor.core.continuity_table import TABLE, Do, Sign, State
from monitor.core.steps import Break, End, Join, SignalBack, SignalLost, Start, Step, Unanswered

MAX_OPEN_BREAKS = 5
MAX_UNANSWERED_RECORDS = 20_000  # some five hours; a join has to go through them all again
_LONGEST_STEP_S = 60
_DAY_S = 86_400
_REORDER_BEATS = 20
# A count that starts over again and again, as within each message, says nothing about the person.
_SHORT_RUN_BEATS = 20
_MOST_SHORT_RUNS = 10
_FEWEST_IN_A_BLOCK = 8


class Timeouts(NamedTuple):
    """Seconds without a new beat. A file is read with no timeouts."""

    lost_s: float = math.inf
    ask_s: float = math.inf
    end_s: float = math.inf


_FINAL = frozenset({Do.ASK, Do.START, Do.NAME, Do.END})  # these end the chance to undo a name


class _OpenBreak(NamedTuple):
    """A break that nobody has answered for, and the recording before it."""

    cause: str
    subject: str | None
    first_part: int


class Continuity:
    """Decides which beats are one person's. Its seconds are on a clock that runs on in sleep."""

    def __init__(
        self, subject: str | None, timeouts: Timeouts | None = None, *, one_person: bool = False
    ) -> None:
        """With `one_person`, there are no breaks."""
        self.subject = self._first_subject = subject
        self.last_beat: Beat | None = None
        self._timeouts = timeouts or Timeouts()
        self._one_person = one_person
        self._state = State.WAITING
        self._open: deque[_OpenBreak] = deque(maxlen=MAX_OPEN_BREAKS)
        self._undoable: _OpenBreak | None = None  # the recording before a name that was typed
        self._unanswered_records = 0
        self._parts = self._first_part = 1  # a recording has several parts once joined
        self._seen = SeenBeats()
        self._skipped_seqs: deque[int] = deque(maxlen=_REORDER_BEATS)
        self._run_beats = self._short_runs = 0
        self._is_clock_sound = False
        self._marker: Marker | None = None  # since the last beat
        self._alive_at_s = 0.0
        self._last_measured: tuple[Beat, float] | None = None  # and when it came
        self._vouched_until_s = -math.inf

    @property
    def question(self) -> str | None:
        """What happened at the break that waits for an answer."""
        return self._open[-1].cause if self._open else None

    @property
    def can_undo_subject(self) -> bool:
        return self._undoable is not None

    @property
    def is_lost(self) -> bool:
        return self._state not in (State.WAITING, State.ALIVE, State.ASKING)

    @property
    def has_signal(self) -> bool:
        return self._state in (State.ALIVE, State.ASKING)

    @property
    def _ignores_restarts(self) -> bool:
        return self._short_runs > _MOST_SHORT_RUNS

    def resume(
        self, subject: str | None, beats: tuple[Beat, ...], ended_s: float, now_s: float
    ) -> None:
        """Go on from a journal, whose last `beats` came at `ended_s`."""
        self.subject = subject
        for beat in beats:
            self._remember(beat)
            if is_measured(beat):
                self._last_measured = beat, ended_s
        self._alive_at_s = now_s
        self._state = State.RESUMED if beats else State.WAITING

    def forget_given_name(self) -> None:
        """Drop the name given at the start. Call it before any record."""
        self.subject = self._first_subject = None

    def insist(self) -> None:
        """Take the next beat as the same person's, whenever it comes and however it looks."""
        self._vouched_until_s, self._is_clock_sound = math.inf, False

    def would_end(self, subject: Subject) -> bool:
        """Whether this record would end the recording for good."""
        if isinstance(subject, Entered) and not self.is_lost:
            return False  # the signal runs on unbroken, and the name may be taken back
        entry = TABLE[self._state].get(self._sign_of_name(subject))
        return entry is not None and Do.START in entry[1]

    def tick(self, now_s: float) -> list[Step]:
        """The steps that a silence brings. Call it before `take`, and between records."""
        quiet_s, timeouts = now_s - self._alive_at_s, self._timeouts
        steps: list[Step] = []
        if quiet_s >= timeouts.lost_s or quiet_s >= timeouts.ask_s:
            steps += self._transition(Sign.SILENCE)
            if quiet_s >= timeouts.end_s:
                steps += self._transition(Sign.LONG_SILENCE)
        return steps

    def take(self, record: Beats | Record, now_s: float = 0) -> list[Step]:
        if isinstance(record, Beats):
            return self._take_block(record, now_s)
        steps: list[Step] = []
        if self._open or self._undoable:
            self._unanswered_records += 1
            if self._unanswered_records > MAX_UNANSWERED_RECORDS:
                steps += self._transition(Sign.NO_ANSWER) + self._settle_name()
        if isinstance(record, Beat):
            return steps + self._take_beat(record, now_s)
        if isinstance(record, Ending):
            return steps + self._transition(Sign.ENDING, "The sender has ended this recording.")
        if isinstance(record, UndoSubject):
            return steps + (self._transition(Sign.UNDO) if self._undoable else [])
        if isinstance(record, Correction):
            self._marker = None if record.is_of_marker else self._marker
            return steps if self._state is State.ENDED else [*steps, record]
        if isinstance(record, Subject | SamePerson):
            return steps + self._take_answer(record, now_s)
        if isinstance(record, Gap):
            return steps if self._state is State.ENDED else [*steps, record]
        steps += self._transition(Sign.REMARK, "after the silence")
        if isinstance(record, Marker):
            self._marker = record
        return [*steps, record]

    def note_late(self, record: Record) -> None:
        """Remember a beat that was flushed after its samples stopped, without ending a silence."""
        if isinstance(record, Beat):
            self._remember(record)

    def _take_answer(self, record: Subject | SamePerson, now_s: float) -> list[Step]:
        if isinstance(record, Subject):
            sign = self._sign_of_name(record)
            if sign is not Sign.SAME_PERSON:
                return self._change_subject(sign, record)
            if self._open:
                return self._transition(sign)
            if isinstance(record, Entered | Naming):
                record = Subject(record.name)
            if self._undoable:  # the journal now has this name twice, and cannot be joined
                return self._settle_name() + self._take_answer(record, now_s)
        elif self._open and not record.ahead:
            return self._transition(Sign.SAME_AS_LAST if len(self._open) > 1 else Sign.SAME_PERSON)
        self._vouched_until_s = max(self._vouched_until_s, now_s + self._timeouts.ask_s)
        return [] if self._state is State.ENDED else [record]

    def _change_subject(self, sign: Sign, record: Subject) -> list[Step]:
        before = _OpenBreak("", self.subject, self._first_part)
        has_beats = self._state in (State.ALIVE, State.LOST, State.RESUMED)
        steps = self._transition(sign, subject=subject_code(record.name))
        if isinstance(record, Entered) and has_beats and isinstance(steps[-1], Start):
            self._undoable, steps[-1] = before, replace(steps[-1], is_reversible=True)
        return steps

    def _settle_name(self) -> list[Step]:
        """End the time in which a typed name can be taken back."""
        was_undoable, self._undoable = self._undoable, None
        return [Unanswered()] if was_undoable else []

    def _sign_of_name(self, subject: Subject) -> Sign:
        # With two breaks open, a name says nothing about the beats between them.
        known = self._open[0].subject if len(self._open) == 1 else self.subject
        is_known = subject_code(subject.name) == (known and subject_code(known))
        if self._open and not isinstance(subject, Naming):
            # Senders name a person before the first beat. So a name is an answer only while the
            # beats in question are seen to go on, and that takes a clock.
            has_clock = self._timeouts.lost_s < math.inf
            if self.is_lost or not (has_clock or is_known):
                return Sign.NEXT_SUBJECT
        if is_known:
            return Sign.SAME_PERSON
        return Sign.RENAME if isinstance(subject, Naming) and not self._open else Sign.NEW_SUBJECT

    def _take_block(self, beats: Beats, now_s: float) -> list[Step]:
        """Beats that plainly follow on go through together, and the others one by one."""
        if len(beats) < _FEWEST_IN_A_BLOCK:
            return [step for beat in beats.each_beat() for step in self.take(beat, now_s)]
        if self._follow_on(beats, now_s) and self._seen.add_if_new(identities(beats), self._parts):
            [self.last_beat] = beats[-1:].each_beat()
            self._last_measured, self._alive_at_s = (self.last_beat, now_s), now_s
            self._is_clock_sound |= self.last_beat.time_s is not None
            self._vouched_until_s, self._marker = -math.inf, None
            self._run_beats += len(beats)
            self._unanswered_records += len(beats) if self._open or self._undoable else 0
            return [beats]
        half = len(beats) // 2
        return self._take_block(beats[:half], now_s) + self._take_block(beats[half:], now_s)

    def _follow_on(self, beats: Beats, now_s: float) -> bool:
        """Whether no beat of these could be a sign of anything but life."""
        last, last_s = self._last_measured or (None, 0)
        if not (last and last is self.last_beat and self.has_signal) or self._skipped_seqs:
            return False
        steps_s = np.diff(beats.time_s, prepend=np.nan if last.time_s is None else last.time_s)
        counts = np.diff(beats.seq, prepend=np.nan if last.seq is None else last.seq)
        longest_s = min(_LONGEST_STEP_S, self._timeouts.ask_s, self._timeouts.end_s)
        return bool(
            now_s - last_s < longest_s
            and self._unanswered_records + len(beats) <= MAX_UNANSWERED_RECORDS
            and not beats.has("block")
            and (((steps_s >= 0) & (steps_s < longest_s)).all() or np.isnan(steps_s).all())
            and ((counts == 1) | np.isnan(counts)).all()
            and (beats.rr_ms > 0).all()
            and beats.rr_ms[-1] != beats.rr_ms[-2]  # a frozen beat is no sign of life
        )

    def _take_beat(self, beat: Beat, now_s: float) -> list[Step]:
        [identity] = identities(beat)
        if part := self._seen.get(identity):
            return [beat] if part >= self._first_part else []  # to be counted as a duplicate
        last, steps = self.last_beat, []
        is_frozen = (
            last is not None
            and beat.rr_ms is not None
            and (beat.rr_ms, beat.sbp_mmhg) == (last.rr_ms, last.sbp_mmhg)
            # After a restart, the next person's first values may be the same by chance.
            and (self._ignores_restarts or not _what_started_over(last, beat))
        )
        if not is_frozen:
            sign, why = self._classify(beat, now_s)
            steps = self._transition(sign, why, self._subject_after(sign, now_s))
            if (
                self._ignores_restarts
                and sign is Sign.BEAT
                and last
                and _what_started_over(last, beat)
            ):
                steps.append(SamePerson(ahead=True))  # or the journal's reader would part here
            self._alive_at_s = now_s
            if is_measured(beat):
                self._last_measured, self._vouched_until_s = (beat, now_s), -math.inf
                self._marker = None
        elif self._state in (State.WAITING, State.ENDED):
            return []
        self._remember(beat, identity)
        return [*steps, beat]

    def _classify(self, beat: Beat, now_s: float) -> tuple[Sign, str]:
        """The sign that a new beat gives, and its wording for a notice."""
        last = self.last_beat
        if last is None or self._state in (State.WAITING, State.ENDED):
            return Sign.BEAT, "after the silence"
        is_vouched = self._one_person or now_s <= self._vouched_until_s
        if self._step_s(last, beat) >= self._timeouts.end_s:
            return Sign.LEAP, "after a long break in the beats' times"
        if is_vouched:
            return Sign.BEAT, ""
        if what := self._restarted(last, beat):
            return Sign.RESTART, f"since the sender's {what} started over"
        if self._last_measured and is_measured(beat):
            before, before_s = self._last_measured
            # Beats that a broker held arrive together, and only their times show the silence.
            away_s = max(now_s - before_s, self._step_s(before, beat))
            is_unbroken = before.seq is not None and beat.seq == before.seq + 1
            if away_s >= self._timeouts.ask_s and not is_unbroken:
                return Sign.RETURN, f"after {duration(away_s)} without beats"
        return Sign.BEAT, ""

    def _subject_after(self, sign: Sign, now_s: float) -> str | None:
        """The next recording's subject. A name goes over only if it has just been given."""
        if now_s <= self._vouched_until_s:
            return self.subject
        is_first = sign is Sign.RESTART and self._state is State.RESUMED
        return self._first_subject if is_first else None

    def _step_s(self, before: Beat, beat: Beat) -> float:
        """The time between two beats, or 0 if their clock is implausible, such as one in ms."""
        if before.time_s is None or beat.time_s is None or not self._is_clock_sound:
            return 0
        return beat.time_s - before.time_s

    def _restarted(self, last: Beat, beat: Beat) -> str | None:
        if beat.seq in self._skipped_seqs:
            return None
        if what := _what_started_over(last, beat):
            is_short = self._run_beats < _SHORT_RUN_BEATS
            self._run_beats, self._short_runs = 0, self._short_runs + 1 if is_short else 0
        return None if self._ignores_restarts else what

    def _remember(self, beat: Beat, identity: bytes | None = None) -> None:
        if last := self.last_beat:
            if last.time_s is not None and beat.time_s is not None:
                self._is_clock_sound = beat.time_s - last.time_s < _LONGEST_STEP_S
            if last.seq is not None and beat.seq is not None and beat.seq != last.seq + 1:
                if 0 < beat.seq - last.seq <= _REORDER_BEATS:
                    self._skipped_seqs.extend(range(last.seq + 1, beat.seq))
            elif (
                self._skipped_seqs
                and beat.seq
                and beat.seq > self._skipped_seqs[0] + _REORDER_BEATS
            ):
                self._skipped_seqs.popleft()
        self._seen.add(identity or identities(beat)[0], self._parts)
        self._run_beats += 1
        self.last_beat = beat

    def _transition(self, sign: Sign, why: str = "", subject: str | None = None) -> list[Step]:
        if (entry := TABLE[self._state].get(sign)) is None:
            return []
        self._state, actions = entry
        if not actions:
            return []
        steps = [] if _FINAL.isdisjoint(actions) else self._settle_name()
        return steps + [self._do(action, why, subject) for action in actions]

    def _do(self, action: Do, why: str, subject: str | None) -> Step:
        match action:
            case Do.LOSE:
                return SignalLost(min(self._timeouts.lost_s, self._timeouts.ask_s))
            case Do.REGAIN:
                return SignalBack()
            case Do.ASK:
                self._open.append(_OpenBreak(why, self.subject, self._first_part))
                step = Break(
                    f"Only the beats {why} are used: they may be another person's.", self._marker
                )
                self._part(None)
                return step
            case Do.UNDO if self._undoable:
                (_, self.subject, self._first_part), self._undoable = self._undoable, None
                self._unanswered_records = 0
                return Join()
            case Do.JOIN:
                _, self.subject, self._first_part = self._open.pop()
                if not self._open:
                    self._unanswered_records = 0
                return Join()
        self._open.clear()
        self._unanswered_records = 0
        if action is Do.GIVE_UP:
            return Unanswered()
        if action is Do.NAME:
            self.subject = subject
            return Naming(subject or "")
        # The same file may be sent again as someone else's, but a frozen beat is still not new.
        self._seen = SeenBeats()
        if self.last_beat:
            self._seen.add(identities(self.last_beat)[0], self._parts)
        self._part(subject)
        if action is Do.END:
            minutes = self._timeouts.end_s / 60
            return End(why or f"No beat for {minutes:g} min: this recording has ended.")
        message = f"Starting afresh {why}." if why else f"New subject {subject}: starting afresh."
        return Start(subject, message)

    def _part(self, subject: str | None) -> None:
        self.subject = subject
        self._parts = self._first_part = self._parts + 1
        self._last_measured = self._marker = None
        self._vouched_until_s = -math.inf
        self._skipped_seqs.clear()


def _what_started_over(last: Beat, beat: Beat) -> str | None:
    if last.time_s is not None and beat.time_s is not None:
        back_s = last.time_s - beat.time_s
        is_midnight = last.time_s < _DAY_S and back_s > _DAY_S - CLOCK_RESTART_S
        if back_s > CLOCK_RESTART_S and not is_midnight:
            return "clock"
    if last.seq is not None and beat.seq is not None and has_started_over(last.seq, beat.seq):
        return "count"
    if last.block and beat.block:
        return "stream" if last.block.sender != beat.block.sender else None
    return None


def is_measured(beat: Beat) -> bool:
    """Whether someone is connected. A monitor with nobody on it may still send empty beats."""
    if beat.rr_ms is not None or beat.sbp_mmhg is not None:
        return True
    # With the ECG off, only a pressure wave that has no fault shows that someone is there.
    return beat.flag == "lead_off" and beat.wave is not None
