"""Which page is shown, what the keys do, and the whole frame as lines."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass

from rich.text import Text

from drivers.records import Marker, Note, Record
from drivers.text import MAX_LABEL_CHARS, printable
from monitor.outputs import wording
from monitor.outputs.dashboard import blocks
from monitor.outputs.dashboard.blocks import Block
from monitor.outputs.dashboard.help_page import help_page
from monitor.outputs.dashboard.methods_page import MethodsPage
from monitor.outputs.dashboard.monitor_page import monitor_page
from monitor.outputs.dashboard.state import BedHistory, View
from monitor.results import Estimate, Update
from monitor.service.hub import Service

_MOST_PROBLEM_LINES = 4

Page = Callable[[View, int, int], Block]


@dataclass
class _Prompt:
    question: str
    record: Callable[[str], Record]
    if_empty: str | None = None
    text: str = ""


_PROMPTS = {
    "m": lambda: _Prompt("Marker (Enter starts the phase, Esc cancels)", Marker, "phase"),
    "n": lambda: _Prompt("Note (Enter adds it, Esc cancels)", Note),
}


class Board:
    def __init__(self, service: Service, label: str) -> None:
        self._service = service
        self._label = label
        self._beds: defaultdict[str, BedHistory] = defaultdict(BedHistory)
        self._links: dict[str, str | None] = {}
        self._selected: str | None = None
        self._shows_help = False
        self._pages: dict[str, Page] = {"monitor": monitor_page, "methods": MethodsPage()}
        self._page = "monitor"
        self._prompt: _Prompt | None = None

    def take(self, update: Update) -> None:
        history = self._beds[update.bed or ""]
        if isinstance(update, Estimate):
            history.add_estimate(update)
            self._selected = self._selected or update.bed
        else:
            history.notices.append(update)

    def note_link(self, link: str, problem: str | None) -> None:
        self._links[link] = problem

    def press(self, key: str) -> None:
        if self._prompt:
            self._type(self._prompt, key)
            return
        key, showed_help, self._shows_help = key.lower(), self._shows_help, False
        if key == "q":
            self._service.stop()
        elif key in ("?", "h"):
            self._shows_help = not showed_help
        elif key in (by_key := self._page_keys()):
            self._page = by_key[key]
        elif key == "tab":
            names = list(self._pages)
            self._page = names[(names.index(self._page) + 1) % len(names)]
        elif key in _PROMPTS and self._selected in self._service.beds:
            self._prompt = _PROMPTS[key]()

    def _page_keys(self) -> dict[str, str]:
        return {str(number): name for number, name in enumerate(self._pages, 1)}

    def _type(self, prompt: _Prompt, key: str) -> None:
        if key in ("enter", "escape"):
            self._prompt = None
            text = printable(prompt.text) or prompt.if_empty
            if key == "enter" and text and self._selected:
                self._service.deliver(self._selected, prompt.record(text))
        elif key == "backspace":
            prompt.text = prompt.text[:-1]
        elif len(key) == 1 and key.isprintable():
            prompt.text = (prompt.text + key)[:MAX_LABEL_CHARS]

    def frame(self, width: int, height: int) -> Block:
        view = self._view()
        problems = [
            line
            for problem in dict.fromkeys(filter(None, self._links.values()))
            for line in blocks.paragraph(f"! {problem}", width, blocks.ALARM_BAND)
        ][:_MOST_PROBLEM_LINES]
        room = height - 2 - len(problems)
        body = blocks.sized(self._body(view, width, room), room)
        lines = [self._header(view, width), *problems, *body, self._footer(width)]
        return [blocks.fitted(line, width) for line in lines[:height]]

    def _view(self) -> View | None:
        history = self._beds.get(self._selected or "")
        if history is None or history.estimate is None:
            return None
        bed = self._service.beds.get(self._selected or "")
        return View(
            history.estimate, history, bed.snapshot() if bed else None, self._service.config
        )

    def _body(self, view: View | None, width: int, height: int) -> Block:
        if self._shows_help:
            return help_page(width)
        if view is None:
            links = [
                f"{link} is connected." for link, problem in self._links.items() if not problem
            ]
            return [Text(), *map(Text, ["Waiting for the first bed.", *links])]
        return self._pages[self._page](view, width, height)

    def _header(self, view: View | None, width: int) -> Text:
        place = ""
        if view:
            now = view.estimate
            place = wording.joined(
                now.bed, now.subject, now.phase, wording.clock(now.time_s), by=" · "
            )
        line = blocks.spread(Text(f" baromon  {place}"), Text(f" {self._label} "), width)
        line.style = "bold reverse"
        return line

    def _footer(self, width: int) -> Text:
        if prompt := self._prompt:
            typed = prompt.text[-max(width - len(prompt.question) - 4, 1) :]
            return Text(f"{prompt.question}: {typed}█", blocks.WAITING_BAND)
        keys = Text()
        for key, action in (
            *self._page_keys().items(),
            ("m", "marker"),
            ("?", "help"),
            ("q", "quit"),
        ):
            keys.append(key, f"bold {blocks.ACCENT}").append(f" {action}  ")
        reminder = Text("Not a medical device", blocks.QUIET)
        return blocks.spread(keys, reminder, width) if len(keys) + len(reminder) <= width else keys
