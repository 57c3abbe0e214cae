"""Which bed and page are shown, what the keys do, and the whole frame as lines."""

import logging
import time
from bisect import insort
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass

from rich.text import Text

from drivers.records import Cue, ManoeuvreKind, Marker, Naming, Note, Record, SamePerson, Subject
from drivers.text import MAX_LABEL_CHARS, printable
from monitor.codes import NoticeKind
from monitor.live.output import WardView
from monitor.outputs import Run
from monitor.outputs.dashboard import blocks
from monitor.outputs.dashboard.blocks import Block
from monitor.outputs.dashboard.help_page import help_page
from monitor.outputs.dashboard.state import BedHistory, Page, View
from monitor.outputs.dashboard.ward_page import natural_order, ward_page
from monitor.render import wording
from monitor.results import Estimate, Manoeuvre, Notice, SideResult, Update

_MOST_PROBLEM_LINES = 4
_MOVES = {"up": -1, "k": -1, "down": 1, "j": 1, "page up": -15, "page down": 15}
# The key, then what is asked, what the answer becomes, and what an empty one stands for.
_QUESTIONS: dict[str, tuple[str, Callable[[str], Record], str | None]] = {
    "m": ("Marker (Enter starts the phase)", Marker, "phase"),
    "n": ("Note (Enter adds it)", Note, None),
    "s": ("New subject (Enter starts afresh)", Subject, None),
}
_TESTS: dict[str, ManoeuvreKind] = {"1": "valsalva", "2": "standing", "3": "tilt", "4": "breathing"}
_TESTS_MENU = "Start:  1 Valsalva  2 stand up  3 tilt  4 deep breathing  (Esc: none)"
_log = logging.getLogger("baromon")


@dataclass
class _Prompt:
    key: str
    bed: str
    text: str = ""


class Board:
    def __init__(self, ward: WardView, run: Run, pages: dict[str, Page]) -> None:
        self._ward = ward
        self._run = run
        self._pages = pages
        self._page = next(iter(pages))
        self._beds: defaultdict[str, BedHistory] = defaultdict(BedHistory)
        self._order: list[str] = []
        self._links: dict[str, str | None] = {}
        self._alerts: dict[str, str | None] = {}
        self._selected: str | None = None
        self._turn = 0
        self._is_inside = False
        self._shows_help = False
        self._prompt: _Prompt | None = None

    def take(self, update: Update) -> None:
        name = update.bed or ""
        history = self._beds[name]
        if isinstance(update, Notice):
            history.notices.append(update)
            if update.kind == NoticeKind.MANOEUVRE_STARTED:
                history.cued_at_s = time.monotonic()
                self._page = (
                    "tests" if name == self._selected and "tests" in self._pages else self._page
                )
        elif isinstance(update, Manoeuvre):
            history.notices.append(Notice(name, update.time_s, NoticeKind.INFO, update.message))
        elif isinstance(update, SideResult):
            history.side_results[update.TYPE] = update
        else:
            if history.estimate is None:
                insort(self._order, name, key=natural_order)
                self._selected = self._selected or name
            history.add_estimate(update)

    def note_link(self, link: str, problem: str | None) -> None:
        self._links[link] = problem

    def note_alert(self, topic: str, problem: str | None) -> None:
        self._alerts[topic] = problem

    @property
    def _shows_ward(self) -> bool:
        return len(self._order) > 1 and not self._is_inside

    def press(self, key: str) -> None:
        if self._prompt:
            self._type(self._prompt, key)
            return
        key, showed_help, self._shows_help = key.lower(), self._shows_help, False
        pages = list(self._pages)
        if key == "q":
            self._ward.stop()
        elif key in ("?", "h"):
            self._shows_help = not showed_help
        elif self._selected is None:
            return
        elif key in _MOVES:
            at = self._order.index(self._selected) + _MOVES[key]
            self._selected = self._order[min(max(at, 0), len(self._order) - 1)]
        elif key in ("enter", "w", "escape"):
            self._is_inside = key == "enter" or (showed_help and self._is_inside)
        elif key in [str(number) for number in range(1, len(pages) + 1)]:
            self._turn = self._turn + 1 if self._page == pages[int(key) - 1] else 0
            self._page, self._is_inside = pages[int(key) - 1], True
        elif key == "tab":
            self._page = pages[(pages.index(self._page) + 1) % len(pages)]
        elif key == "y" and self._ward.question(self._selected):
            self._ward.send(self._selected, SamePerson())
        elif key in (*_QUESTIONS, "t") and self._selected in self._ward.bed_names:
            self._prompt = _Prompt(key, self._selected)

    def _type(self, prompt: _Prompt, key: str) -> None:
        if prompt.key == "t":
            self._prompt = None
            if key in _TESTS:
                self._ward.send(prompt.bed, Cue(_TESTS[key]))
                self._is_inside = True
        elif key in ("enter", "escape"):
            self._prompt = None
            _, record, if_empty = _QUESTIONS[prompt.key]
            if key == "enter" and (text := printable(prompt.text) or if_empty):
                is_answer = prompt.key == "s" and self._ward.question(prompt.bed)
                self._ward.send(prompt.bed, Naming(text) if is_answer else record(text))
        elif key == "backspace":
            prompt.text = prompt.text[:-1]
        elif len(key) == 1 and key.isprintable():
            prompt.text = (prompt.text + key)[:MAX_LABEL_CHARS]

    def frame(self, width: int, height: int) -> Block:
        problems = dict.fromkeys(filter(None, (*self._alerts.values(), *self._links.values())))
        banner = [
            line
            for text in problems
            for line in blocks.paragraph(f"! {text}", width, blocks.ALARM_BAND)
        ]
        if len(banner) > _MOST_PROBLEM_LINES:
            banner[_MOST_PROBLEM_LINES - 1 :] = [
                Text(f"! {len(problems)} problems in all; --log lists them.", blocks.ALARM_BAND)
            ]
        banner += self._question(width)
        room = height - 2 - len(banner)
        try:
            body = self._body(width, room)
        except Exception:  # a page that cannot be drawn must not end the recording
            _log.exception("A page could not be drawn.")
            body = [Text("This page met an internal error; monitoring goes on.", blocks.BAD)]
        lines = [self._header(width), *banner, *blocks.sized(body, room), self._footer(width)]
        return [blocks.fitted(line, width) for line in lines[:height]]

    def _question(self, width: int) -> Block:
        """Keys answer for the chosen bed; other beds that wait are only named."""
        asking = [name for name in self._order if self._ward.question(name)]
        if not asking:
            return []
        if self._selected in asking:
            text = (
                f"Same person on {self._selected} as before the break?"
                "  y: yes, join the two sides   s: no, name the new subject"
            )
        else:
            text = f"Is it still the same person? Choose the bed to answer: {', '.join(asking[:5])}"
        lines = blocks.paragraph(f"? {text}", width, blocks.WAITING_BAND)
        return lines[:2]

    def _estimate(self) -> Estimate | None:
        return self._beds[self._selected].estimate if self._selected else None

    def _body(self, width: int, height: int) -> Block:
        if self._shows_help:
            return help_page(width)
        if self._selected is None or (estimate := self._estimate()) is None:
            links = [
                f"{link} is connected." for link, problem in self._links.items() if not problem
            ]
            return [Text(), *map(Text, ["Waiting for the first bed.", *links])]
        if self._shows_ward:
            estimates = [each for name in self._order if (each := self._beds[name].estimate)]
            return ward_page(estimates, self._order.index(self._selected), width, height)
        view = View(
            estimate,
            self._beds[self._selected],
            self._ward.snapshot(self._selected),
            self._ward.config,
            self._run.is_replay,
            self._turn,
        )
        return self._pages[self._page](view, width, height)

    def _header(self, width: int) -> Text:
        place = "ward" if self._shows_ward else ""
        if not self._shows_ward and (now := self._estimate()):
            place = wording.joined(
                now.bed, now.subject, now.phase, wording.clock(now.time_s), by=" · "
            )
        left, right = f" baromon  {place}", f" Not a medical device · {self._run.label} "
        if len(left + right) > width:
            left = f" {place}"
        if len(left + right) > width:
            right = f" {self._run.label} "
        line = blocks.spread(Text(left), Text(right), width)
        line.style = "bold reverse"
        return line

    def _footer(self, width: int) -> Text:
        if self._prompt and self._prompt.key == "t":
            return Text(_TESTS_MENU, blocks.WAITING_BAND)
        if prompt := self._prompt:
            asked = _QUESTIONS[prompt.key][0]
            if prompt.key == "s" and self._ward.question(prompt.bed):
                asked = "Subject since the break"
            question = f"{prompt.bed[:12]}: {asked}: "
            typed = prompt.text[-max(width - len(question) - 2, 1) :]
            return Text(f"{question}{typed}█", blocks.WAITING_BAND)
        keys = {"↑↓": "choose", "Enter": "open"}
        if not self._shows_ward:
            keys = {str(at): name for at, name in enumerate(self._pages, 1) if len(self._pages) > 1}
            keys |= {"w": "ward"} if len(self._order) > 1 else {}
        keys |= {"m": "marker", "t": "test"} if self._ward.bed_names else {}
        keys |= {"?": "help", "q": "quit"}
        gap = "  " if sum(len(key + name) + 3 for key, name in keys.items()) <= width else " "
        return Text(gap).join(
            Text.assemble((key, f"bold {blocks.ACCENT}"), f" {name}") for key, name in keys.items()
        )
