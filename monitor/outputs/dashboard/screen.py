"""The dashboard's frame: its header, banners, keys and help, and its drawing on the terminal."""

import asyncio
import logging
import time
from contextlib import suppress
from functools import partial

from rich.console import Console
from rich.live import Live
from rich.segment import Segment, Segments
from rich.text import Text

from drivers.model.records import ManoeuvreKind
from monitor.codes import NoticeCode, Reason
from monitor.live.output import WardView
from monitor.outputs import LiveRun
from monitor.outputs.dashboard import blocks, status
from monitor.outputs.dashboard.blocks import Block
from monitor.outputs.dashboard.brs_pages import MethodsPage, monitor_page, phases_page
from monitor.outputs.dashboard.keyboard import listening
from monitor.outputs.dashboard.keypad import Keypad
from monitor.outputs.dashboard.manoeuvres_page import manoeuvres_page
from monitor.outputs.dashboard.side_pages import pulse_page, tails_page
from monitor.outputs.dashboard.state import Page, Screen
from monitor.outputs.dashboard.ward_page import ward_page
from monitor.outputs.dashboard.waves_page import waves_page
from monitor.render import wording
from monitor.results import Estimate, Notice, Update
from replay.player import Pace

_MOST_PROBLEM_LINES = 4
_TALL = 32
_MOVES = {"up": -1, "k": -1, "down": 1, "j": 1, "page up": -15, "page down": 15}
_SPEED_FACTORS = {"+": 2, "=": 2, "-": 0.5}
_log = logging.getLogger("baromon")

_SHORTEST_PAUSE_S = 0.25
_LONGEST_PAUSE_S = 1.0
_CPU_SHARE = 0.025

_ENDED = "The run has ended. Look through the pages; q leaves, with a summary."
_TERM_WIDTH = 11
_ENTRIES = (
    ("BRS", "How many ms the RR interval lengthens per mmHg of systolic rise."),
    ("BP, HR, Δ", "Systolic/diastolic (mean), heart rate; change from the baseline."),
    ("READY", "Precise enough, a reflex is shown, and the signal is good."),
    ("LOW", "Enough is recorded, and the gain is shown to be below the limit."),
    ("CHANGED", "The gain changed within this phase, so no one number describes it."),
    ("Confidence", wording.INTERVAL_CAVEAT),
    ("Reflex", "Whether RR follows pressure more than chance allows."),
    ("Causal gain", "What pressure explains of RR; given breathing, with the breath out."),
    ("Precision", "One standard error, in percent. The 10% and 5% targets use it."),
    ("m", "Marker: starts a phase, and a fresh estimate."),
    ("c", "After a change: starts a phase there. u undoes or renames it."),
    ("t, g", "Manoeuvre: guides one. Plan: begins, skips or repeats a step."),
    ("n, d", "Note: changes no number. Details: age, sex, operator, comment."),
    ("s", "Subject: names a new one, and starts afresh."),
    ("u", "Undo, rename or back-date a marker or subject; leave out seconds."),
    ("y", "After a break: the same person, so keep the earlier beats too."),
    ("1, 2... Tab", "Pages. In a ward: arrows choose a bed, Enter opens it, w goes back."),
    ("p + - q", "Pause a replay, or play it faster or slower. Quit, with a summary."),
)


class Board(Screen):
    """Which bed and page are shown, and the whole frame as lines."""

    def __init__(self, ward: WardView, run: LiveRun, pages: dict[str, Page]) -> None:
        super().__init__(ward, run)
        self._pages = pages
        self._page = next(iter(pages))
        self._selected: str | None = None
        self._turn = 0
        self._is_inside = False
        self._shows_help = False
        self._has_ended = False
        self._keypad = Keypad(ward)

    def publish(self, update: Update) -> None:
        super().publish(update)
        if isinstance(update, Estimate):
            self._selected = self._selected or update.bed or ""
        elif isinstance(update, Notice) and update.code == NoticeCode.DETAIL_NOTED:
            self._keypad.acknowledge()

    def forget(self, bed: str) -> None:
        super().forget(bed)
        if self._selected == bed:
            self._selected, self._is_inside = next(iter(self._order), None), False
            self._keypad = Keypad(self._ward)  # what was being typed was for it

    def count_down(self, bed: str, kind: ManoeuvreKind | None) -> None:
        super().count_down(bed, kind)
        if bed == self._selected and "manoeuvres" in self._pages:
            self._page, self._is_inside = "manoeuvres", True

    @property
    def _pace(self) -> Pace | None:
        return None if self._has_ended else self._run.pace

    @property
    def _shows_ward(self) -> bool:
        return len(self._order) > 1 and not self._is_inside

    def press(self, key: str) -> None:
        showed_help, self._shows_help = self._shows_help, False
        if self._keypad.press(key, None if self._has_ended else self._estimate()):
            return
        key = key.lower()
        pages = list(self._pages)
        if key in ("?", "h"):
            self._shows_help = not showed_help
        elif self._pace and key in (" ", "p"):
            self._pace.pause_or_resume()
        elif self._pace and key in _SPEED_FACTORS:
            self._pace.speed_up(_SPEED_FACTORS[key])
        elif self._selected is None:
            self._keypad.note_stray(key)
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
        else:
            self._keypad.note_stray(key)

    def frame(self, width: int, height: int) -> Block:
        problems = self._problems
        banner = blocks.paragraphs((f"! {text}" for text in problems), width, blocks.ALARM_BAND)
        if len(banner) > _MOST_PROBLEM_LINES:
            banner[_MOST_PROBLEM_LINES - 1 :] = [
                Text(f"! {len(problems)} problems in all; --log lists them.", blocks.ALARM_BAND)
            ]
        banner = status.fall_banner(self._estimates(), width) + banner + self._question(width)
        if self._has_ended:
            banner += blocks.band(_ENDED, width, blocks.LOW_BAND)
        if (server := self._run.server) and not server.is_open:
            banner.append(Text(f" In a browser: {server.address}", blocks.ACCENT))
        self._keypad.tick()
        footer = self._footer(width)
        room = height - 1 - len(banner) - len(footer)
        try:
            body = self._body(width, room)
        except Exception:  # a page that cannot be drawn must not end the recording
            _log.exception("A page could not be drawn.")
            body = [Text("This page met an internal error; monitoring goes on.", blocks.BAD)]
        lines = [self._header(width), *banner, *blocks.sized(body, room), *footer]
        return [blocks.fitted(line, width) for line in lines[:height]]

    def _question(self, width: int) -> Block:
        """The banner about a break. Keys answer for the chosen bed; other beds are only named."""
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
            at = self._order.index(self._selected)
            return ward_page(self._estimates(), at, width, height, self._plan_words)
        view = self._view(estimate, self._turn)
        top, is_first = [status.vitals_line(estimate, width)], self._page == "monitor"
        if estimate.reason != Reason.PRESSURE_FALL:  # the banner says that
            top += status.state_band(estimate, width, is_tall=is_first and height >= _TALL)
        top += status.plan_lines(view.plan, estimate.time_s or 0, width) if view.plan else []
        top += status.warning_lines(estimate, width, is_whole=is_first)
        return top + self._pages[self._page](view, width, height - len(top))

    def _header(self, width: int) -> Text:
        place = "ward" if self._shows_ward else ""
        if not self._shows_ward and (now := self._estimate()):
            place = self._place(now)
        pace = "ENDED" if self._has_ended else str(self._pace or "")
        label = wording.joined(self._run.label, pace, by=" ")
        left, right = f" baromon  {place}", f" Not a medical device · {label} "
        if len(left + right) > width:
            left = f" {place}"
        if len(left + right) > width:
            right = f" {label} "
        line = blocks.spread(Text(left), Text(right), width)
        line.style = "bold reverse"
        return line

    def _footer(self, width: int) -> Block:
        if words := self._keypad.words(width):
            if len(words) <= width:
                return [Text(words, blocks.WAITING_BAND)]
            return blocks.paragraph(words, width, blocks.WAITING_BAND)[:3]
        pages: dict[str, str] = {"↑↓": "choose", "Enter": "open"}
        if not self._shows_ward:
            pages = {
                str(at): name for at, name in enumerate(self._pages, 1) if len(self._pages) > 1
            }
            pages |= {"w": "ward"} if len(self._order) > 1 else {}
        keys = {"m": "marker", "t": "manoeuvre", "u": "undo"}
        if (shown := self._estimate()) and shown.species != "human":
            del keys["t"]
        keys = ({"g": "plan"} if self._ward.plan(self._selected or "") else {}) | keys
        keys = keys if self._ward.bed_names and not self._has_ended else {}
        if pace := self._pace:
            keys |= {"p": "play" if pace.is_paused else "pause"}
            keys |= {"+ -": "speed"} if pace.speed else {}
        keys |= {"?": "help", "q": "quit"}
        offer = Text()
        if (now := self._estimate()) and now.changes and "m" in keys:
            keys = {key: name for key, name in keys.items() if key not in ("p", "+ -")}
            offer = Text.assemble((" c new phase at the change ", blocks.CHANGED_BAND), "  ")
        together = offer + _hints(pages | keys)
        return [together] if len(together) <= width else [_hints(pages), offer + _hints(keys)]


def _hints(keys: dict[str, str]) -> Text:
    return Text("  ").join(
        Text.assemble((key, f"bold {blocks.ACCENT}"), f" {name}") for key, name in keys.items()
    )


class Dashboard(Board):
    """Puts frames on the terminal, from one task, and gives the terminal back as it was."""

    def __init__(self, ward: WardView, run: LiveRun) -> None:
        pages: dict[str, Page] = {"monitor": monitor_page, "methods": MethodsPage()}
        if run.has_beats:
            pages |= {"phases": phases_page}
            pages |= {"tails": tails_page} if ward.config.tails.live else {}
            pages |= {"pulse": pulse_page} if ward.config.pulse.live else {}
            has_people = "human" in {ward.config.species, *(e.species for e in ward.config.sources)}
            pages |= {"manoeuvres": manoeuvres_page} if has_people else {}
            pages |= {"waves": partial(waves_page, ward)}
        super().__init__(ward, run, pages)
        self._console = Console(markup=False, emoji=False, highlight=False)
        self._key_pressed = asyncio.Event()
        self._is_attended = False

    async def run(self) -> None:
        live = Live(
            console=self._console,
            screen=True,
            auto_refresh=False,
            redirect_stdout=False,
            redirect_stderr=False,
        )
        with suppress(OSError), listening(self._on_key), live:  # a closed terminal ends the run
            shown: Block = []
            while True:
                self._key_pressed.clear()
                started = time.thread_time()
                frame = self.frame(*self._console.size)
                cost_s = time.thread_time() - started
                if frame != shown:
                    # On a thread: a terminal that stalls must not stall the beats.
                    cost_s += await asyncio.to_thread(self._draw, live, frame)
                    shown = frame
                pause_s = min(max(cost_s / _CPU_SHARE, _SHORTEST_PAUSE_S), _LONGEST_PAUSE_S)
                with suppress(TimeoutError):
                    async with asyncio.timeout(pause_s):
                        await self._key_pressed.wait()

    async def linger(self) -> None:
        """Stay for whoever has pressed a key: more may follow, and must not reach the shell."""
        if self._is_attended or (self._run.server and self._run.server.was_opened):
            self._has_ended, self._keypad = True, Keypad(self._ward)
            await asyncio.Event().wait()

    def _on_key(self, key: str) -> None:
        self._is_attended = True
        self.press(key)
        self._key_pressed.set()

    def _draw(self, live: Live, frame: Block) -> float:
        started = time.thread_time()
        segments: list[Segment] = []
        for line in frame:
            segments += Segment.apply_style(
                line.render(self._console), self._console.get_style(line.style or "none")
            )
            segments.append(Segment.line())
        live.update(Segments(Segment.simplify(segments)), refresh=True)
        return time.thread_time() - started


def help_page(width: int) -> Block:
    """What the words on the dashboard mean."""
    page: Block = []
    for term, meaning in _ENTRIES:
        text = blocks.paragraph(meaning, min(width, 110) - _TERM_WIDTH - 1)
        page += blocks.beside([Text(term, "bold")], _TERM_WIDTH + 1, text)
    return [*page, Text(wording.DISCLAIMER, "bold")]
