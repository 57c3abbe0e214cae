"""The keys that change a recording or end the run.

A word typed without opening a prompt must do no harm. So a letter that means nothing makes the
letters after it mean nothing too, `q`, `y` and `c` wait a moment to see whether they begin a word,
and a new subject is confirmed.
"""

import re
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

from drivers.model.records import (
    DETAILS,
    MAX_DETAIL_CHARS,
    Correction,
    CorrectionKind,
    Cue,
    Detail,
    Entered,
    Marker,
    Naming,
    Note,
    Record,
    SamePerson,
    UndoSubject,
)
from drivers.text import MAX_LABEL_CHARS, printable
from monitor.codes import SignalState
from monitor.core.guide import Order, PlanView
from monitor.live.output import WardView
from monitor.results import Estimate
from replay.subjects import age_of, sex_of

_PAUSE_S = 1.5  # longer than between the letters of a word
_SAID_S = 5
_LONGEST_S = 3600
_A_CODE = re.compile(r"[A-Z][-_]?\d.*")  # such as S02, which is not the rest of a word
_ORDER_KEYS: dict[str, Order] = {
    "enter": "go",
    "1": "other",
    "2": "skip",
    "3": "repeat",
    "4": "lengthen",
}
_STRAY = "To type a marker press m first, and for a note n."


@dataclass
class _Question:
    words: str
    answer: Callable[[str], None]
    text: str = ""
    most_chars: int = MAX_LABEL_CHARS


@dataclass
class _Menu:
    words: str
    choices: dict[str, tuple[str, Callable[[], None]]]


@dataclass
class _Wait:
    words: str
    key: str
    act: Callable[[], None]
    due_s: float = field(default_factory=lambda: time.monotonic() + _PAUSE_S)


class Keypad:
    def __init__(self, ward: WardView) -> None:
        self._ward = ward
        self._open: _Question | _Menu | _Wait | None = None
        self._stray_until_s = 0.0
        self._bed = ""
        self._typed = ""  # the last detail
        self._said, self._said_until_s = "", 0.0

    def acknowledge(self) -> None:
        """Say for a moment that the detail which was typed here has been taken."""
        self._said, self._typed, self._said_until_s = self._typed, "", time.monotonic() + _SAID_S

    def press(self, key: str, shown: Estimate | None) -> bool:
        """Take a key, and say whether it is dealt with. `shown` is of the chosen bed."""
        self.tick()
        self._said_until_s = 0
        opened, self._open = self._open, None
        if isinstance(opened, _Question):
            self._type(opened, key)
        elif isinstance(opened, _Menu) and key in opened.choices:
            opened.choices[key][1]()
        elif isinstance(opened, _Wait) and key in (opened.key, "enter"):
            opened.act()
        elif key == "enter" or key == "escape":
            self._stray_until_s = 0
            return opened is not None
        elif opened or (self._is_in_a_word and len(key) == 1):
            self.note_stray(key)
        else:
            return self._command(key.lower(), shown)
        return True

    def note_stray(self, key: str) -> None:
        if len(key) == 1 and (key.isalpha() or self._is_in_a_word):
            self._stray_until_s = time.monotonic() + _PAUSE_S

    def tick(self) -> None:
        if isinstance(wait := self._open, _Wait) and time.monotonic() >= wait.due_s:
            self._open = None
            wait.act()

    def words(self, width: int) -> str | None:
        """What the bottom of the screen asks."""
        match self._open:
            case _Question(words, _, text):
                words = f"{self._bed[:12]}: {words}: "
                return f"{words}{text[-max(width - len(words) - 2, 1) :]}█"
            case _Menu(words, choices):
                # No line breaks within a choice.
                listed = (
                    f"{key.title()} {name}".replace(" ", "\xa0")
                    for key, (name, _) in choices.items()
                )
                return "  ".join([words, *listed, "Esc\xa0cancel"])
            case _Wait(words):
                return f"{words}... any other key cancels"
        if time.monotonic() < self._said_until_s:
            return self._said
        return _STRAY if self._is_in_a_word else None

    @property
    def _is_in_a_word(self) -> bool:
        return time.monotonic() < self._stray_until_s

    def _command(self, key: str, shown: Estimate | None) -> bool:
        if key == "q":
            self._open = _Wait("Quitting", key, self._ward.stop)
        elif shown and shown.bed in self._ward.bed_names:
            self._bed = shown.bed or ""
            self._open = self._opened_by(key, shown)
        return self._open is not None

    def _opened_by(self, key: str, shown: Estimate) -> _Question | _Menu | _Wait | None:
        is_asking = self._ward.question(self._bed) is not None
        match key:
            case "m":
                words = "Marker (Enter starts the phase)"
                return _Question(words, lambda text: self._send(Marker(text or "phase")))
            case "n":
                return _Question("Note (Enter adds it)", partial(self._send_text, Note))
            case "s" if is_asking:
                return _Question("Subject since the break", partial(self._name, Naming))
            case "s":
                return _Question("New subject (Enter starts afresh)", partial(self._name, Entered))
            case "y" if is_asking:
                return _Wait("Joining the two sides", key, partial(self._send, SamePerson()))
            case "c" if shown.changes:
                start = partial(self._ward.start_phase_at, self._bed, shown.changes[-1].time_s)
                # A second c does not confirm it, since "cc" is a word in a clinic.
                return _Wait("Starting a phase at the change", "enter", start)
            case "t" if shown.species == "human":
                has_signal = shown.signal != SignalState.LOST
                return _numbered(
                    "Start:" if has_signal else "No beats are coming. Start anyway:",
                    ("Valsalva", partial(self._send, Cue("valsalva"))),
                    ("stand up", partial(self._send, Cue("standing"))),
                    ("tilt", partial(self._send, Cue("tilt"))),
                    ("deep breathing", partial(self._send, Cue("breathing"))),
                )
            case "g" if plan := self._ward.plan(self._bed):
                return self._orders(plan)
            case "d":
                asked = ((each, partial(self._ask_detail, each)) for each in DETAILS)
                return _numbered("For the report:", *asked)
            case "u":
                return self._corrections()
        return None

    def _orders(self, plan: PlanView) -> _Menu:
        """Each order keeps its key, whichever others are on offer."""
        choices = {
            key: (plan.offers[order], partial(self._ward.order, self._bed, order, plan.state.turn))
            for key, order in _ORDER_KEYS.items()
            if order in plan.offers
        }
        return _Menu(f"Plan of {self._bed[:12]}:", {**choices})

    def _corrections(self) -> _Menu:
        renamed = partial(self._send_text, partial(Correction, "rename_marker"))
        named = partial(self._send_text, Naming)
        leave_out = partial(self._ask_seconds, "Seconds to leave out", "leave_out")
        return _numbered(
            "Correct:",
            ("undo the last marker or manoeuvre", partial(self._send, Correction("undo_marker"))),
            ("rename it", partial(self._ask, "The last marker's name", renamed)),
            ("back-date it", partial(self._ask_seconds, "Seconds earlier", "backdate_marker")),
            ("leave out the last seconds", leave_out),
            ("undo the new subject", partial(self._send, UndoSubject())),
            ("rename the subject", partial(self._ask, "This subject's name", named)),
            ("put left-out seconds back", partial(self._send, Correction("put_back"))),
        )

    def _type(self, question: _Question, key: str) -> None:
        if key == "enter":
            question.answer(printable(question.text, question.most_chars))
        elif key != "escape":
            self._open = question
            if key == "backspace":
                question.text = question.text[:-1]
            elif len(key) == 1 and key.isprintable():
                question.text = (question.text + key)[: question.most_chars]

    def _ask(self, words: str, answer: Callable[[str], None]) -> None:
        self._open = _Question(words, answer)

    def _ask_detail(self, key: str, hint: str = "") -> None:
        def answer(text: str) -> None:
            if key == "age" and text and age_of(text) is None:
                self._ask_detail(key, ", as a number of years")
            else:
                text = (key == "sex" and sex_of(text)) or text
                self._typed = f"{key.capitalize()} is noted for the report: {text or 'none'}."
                self._send(Detail(key, text))

        self._open = _Question(key.capitalize() + hint, answer, most_chars=MAX_DETAIL_CHARS)

    def _ask_seconds(self, words: str, kind: CorrectionKind) -> None:
        def answer(text: str) -> None:
            number = re.fullmatch(r"(\d+([.,]\d+)?) ?s?", text)
            if number and 0 < (seconds := float(number[1].replace(",", "."))) <= _LONGEST_S:
                self._send(Correction(kind, seconds=seconds))
            else:
                self._ask(f"{words}, as a number up to {_LONGEST_S}", answer)

        self._ask(words, answer)

    def _name(self, record: Callable[[str], Record], name: str) -> None:
        if _A_CODE.fullmatch(name):
            self._send(record(name))
        elif name:
            yes = f"yes, the subject is now '{name[:30]}'", partial(self._send, record(name))
            self._open = _numbered("Another person?", yes)

    def _send_text(self, record: Callable[[str], Record], text: str) -> None:
        if text:
            self._send(record(text))

    def _send(self, record: Record) -> None:
        self._ward.send(self._bed, record)


def _numbered(words: str, *choices: tuple[str, Callable[[], None]]) -> _Menu:
    return _Menu(words, {str(number): choice for number, choice in enumerate(choices, 1)})
