from dataclasses import replace

import numpy as np
import pytest

from drivers.records import Beat, Gap, Marker, Naming, Note, SamePerson, Subject
from drivers.waveform.samples import WAVE_POINTS, PulseBeat
from monitor.core import continuity
from monitor.core.continuity import (
    Break,
    Continuity,
    End,
    Join,
    SignalBack,
    SignalLost,
    Start,
    Timeouts,
    Unanswered,
)
from tests.support.beats import bare, last_estimate, numbered, simulated

TIMED = simulated(80)
BARE = bare(TIMED)
COUNTED = numbered(BARE)


def decisions(*script, subject="A", **options):
    """Records come a second apart, and a number is so many seconds more without any."""
    deciding, now_s, steps = Continuity(subject, Timeouts(5, 30, 300), **options), 1000, []
    for item in script:
        now_s += item if isinstance(item, int) else 1
        steps += deciding.tick(now_s)
        steps += [] if isinstance(item, int) else deciding.take(item, now_s)
    passing = (Beat, PulseBeat, Gap, Marker, Note, Subject, SamePerson)
    return [type(step) for step in steps if type(step) not in passing], deciding.subject


def later(beats, seconds):
    return [replace(beat, time_s=beat.time_s + seconds) for beat in beats]


ASKED = [SignalLost, Break, SignalBack]
BACK = [SignalLost, SignalBack]


@pytest.mark.parametrize(
    ("script", "expected", "subject"),
    [
        ((*BARE[:9], 3, *BARE[9:]), [], "A"),
        ((*BARE[:9], 28, *BARE[9:]), BACK, "A"),
        ((*BARE[:9], 29, *BARE[9:]), ASKED, None),
        ((*TIMED[:9], 60, *TIMED[9:]), ASKED, None),
        ((*COUNTED[:9], 60, *COUNTED[9:]), BACK, "A"),
        ((*COUNTED[:9], 60, *COUNTED[10:]), ASKED, None),
        ((*BARE[:9], 60, Subject("A"), *BARE[9:]), BACK, "A"),
        ((*BARE[:9], 60, SamePerson(), *BARE[9:]), BACK, "A"),
        ((*BARE[:9], Subject("A"), 60, *BARE[9:]), ASKED, None),
        ((*BARE[:9], 60, Subject("B"), 60, *BARE[9:]), [SignalLost, Start], "B"),
        ((*BARE[:9], 60, *BARE[9:], SamePerson()), [*ASKED, Join], "A"),
        ((*BARE[:9], 60, *BARE[9:], Subject("A")), [*ASKED, Join], "A"),
        ((*BARE[:9], 60, *BARE[9:], Subject("B"), SamePerson()), [*ASKED, Naming], "B"),
        ((*BARE[:9], 60, *BARE[9:], 9, SamePerson()), [*ASKED, SignalLost, Join], "A"),
        ((*BARE[:9], 60, *BARE[9:], 40, Subject("C")), [*ASKED, SignalLost, Start], "C"),
        ((*BARE[:9], 60, *BARE[9:], 9, Subject("C")), [*ASKED, SignalLost, Start], "C"),
        ((*BARE[:9], 60, *BARE[9:], 9, Subject("A")), [*ASKED, SignalLost, Start], "A"),
        ((*BARE[:9], 60, *BARE[9:], 40, Naming("B")), [*ASKED, SignalLost, Naming], "B"),
        ((*BARE[:9], 60, *BARE[9:], SamePerson(ahead=True)), ASKED, None),
        ((*BARE[:9], 300, *BARE[9:]), [SignalLost, End, Start], None),
        ((*BARE[:9], 300, Marker("a"), *BARE[9:]), [SignalLost, End, Start], None),
        ((*COUNTED[:9], 300, Subject("A"), *COUNTED[9:]), [SignalLost, End, Start], "A"),
        ((600, *BARE), [], "A"),
        ((*TIMED[:9], *later(TIMED[9:], 40)), [Break], None),
        ((*TIMED[:9], *later(TIMED[9:], 20)), [], "A"),
        ((*TIMED[:9], *later(TIMED[9:], 400)), [Start], None),
        ((*TIMED[:9], Subject("A"), *later(TIMED[9:], 400)), [Start], "A"),
        ((*TIMED[:40], *later(TIMED[40:], -30)), [Break], None),
        ((*TIMED[:40], *later(TIMED[40:], -3)), [], "A"),
        ((*COUNTED[:40], *numbered(BARE[40:])), [Break], None),
        ((*COUNTED[:40], *numbered(BARE[39:])), [Break], None),
        ((*COUNTED[:40], Subject("A"), *numbered(BARE[40:])), [], "A"),
        ((Subject("A"), *COUNTED[:40], *numbered(BARE[40:])), [Break], None),
    ],
)
def test_what_is_decided(script, expected, subject):
    assert decisions(*script) == (expected, subject)


def test_a_counter_that_wraps_a_late_beat_and_midnight_are_no_break():
    wrapping = [replace(beat, seq=beat.seq % 256) for beat in numbered(BARE, 220)]
    swapped = [*COUNTED[:9], COUNTED[11], COUNTED[9], COUNTED[10], *COUNTED[12:]]
    midnight = [replace(b, time_s=(b.time_s - 30) % 86_400) for b in TIMED]
    assert [decisions(*beats)[0] for beats in (wrapping, swapped, midnight)] == [[]] * 3


def test_each_break_takes_an_answer_of_its_own():
    two = (*BARE[:9], 60, *BARE[9:20], 60, *BARE[20:])
    assert decisions(*two, SamePerson()) == ([*ASKED, *ASKED, Join], None)
    assert decisions(*two, SamePerson(), SamePerson()) == ([*ASKED, *ASKED, Join, Join], "A")
    assert decisions(*two, Subject("A")) == ([*ASKED, *ASKED, Naming], "A")


@pytest.mark.parametrize("beats", [BARE, TIMED, COUNTED])
def test_a_repeated_beat_is_no_sign_of_life(beats):
    assert decisions(*beats[:9], *[beats[8]] * 400)[0] == [SignalLost, End]
    assert decisions(*beats[:9], 9, beats[8])[0] == [SignalLost]


def test_frozen_values_under_a_count_that_runs_on_are_no_sign_of_life_and_vouch_for_nobody():
    beats = numbered([*BARE[:9], *[BARE[8]] * 60, *BARE[9:]])
    assert decisions(*beats)[0] == ASKED


@pytest.mark.parametrize(
    ("empty", "expected"),
    [
        (Beat(None, None, flag="flat"), [Break]),
        (Beat(None, None, flag="lead_off"), [Break]),
        (PulseBeat(None, None, flag="lead_off"), [Break]),
        (PulseBeat(None, None, flag="lead_off", wave=np.ones(WAVE_POINTS, np.float32)), []),
    ],
)
def test_empty_beats_from_a_monitor_with_nobody_on_it_are_an_absence(empty, expected):
    beats = numbered([*BARE[:9], *[empty] * 60, *BARE[9:]])
    assert decisions(*beats)[0] == expected


def test_the_last_persons_resent_beats_do_not_reach_the_next():
    deciding = Continuity(None)
    for beat in (*COUNTED[:40], *numbered(BARE[40:50])):
        deciding.take(beat)
    own = numbered(BARE[40:50])[3]
    assert (deciding.take(COUNTED[39]), deciding.take(own)) == ([], [own])


def test_a_count_that_starts_over_in_every_message_stops_being_believed():
    beats = [replace(beat, seq=at % 4) for at, beat in enumerate(BARE)]
    assert decisions(*beats)[0] == [Break] * 10
    steady = numbered(bare(simulated(30, seed=2)), 10)
    assert decisions(*beats, *steady, *numbered(bare(simulated(5, seed=3))))[0] == [Break] * 11


def test_a_question_that_nobody_answers_lapses(monkeypatch):
    monkeypatch.setattr(continuity, "MAX_UNANSWERED_RECORDS", 20)
    assert decisions(*BARE[:9], 60, *BARE[9:], SamePerson()) == ([*ASKED, Unanswered], None)


def test_with_no_clock_a_new_name_is_for_the_beats_that_follow():
    two = [Subject("A"), *COUNTED[:40], *numbered(BARE[40:60])]
    last = last_estimate([*two, Subject("B"), *BARE[60:]])
    assert (last.subject, last.beats.total) == ("B", 20)
    assert last_estimate([*two, Subject("A")]).beats.total == 60


def test_one_person_has_no_breaks():
    script = (*COUNTED[:40], 60, *numbered(BARE[40:]))
    assert decisions(*script, one_person=True) == (BACK, "A")
