"""Blocks of lines, large digits and small charts, and how they are put together."""

import math
import textwrap
from collections.abc import Iterable
from itertools import zip_longest

import plotille
from rich.text import Text

from monitor.render.tables import Table

Block = list[Text]

# Chosen to read on dark and on light backgrounds alike.
GOOD, BAD, ACCENT, QUIET = "green", "bold red", "dodger_blue1", "grey50"
CHANGE = "bold medium_purple1"
READY_BAND = "bold grey100 on dark_green"
WAITING_BAND = "bold grey0 on gold1"
CHANGED_BAND = "bold grey100 on purple4"
LOW_BAND = "bold grey100 on dodger_blue3"
ALARM_BAND = "bold grey100 on red3"

_GLYPHS = {
    "0": "###|# #|# #|# #|###",
    "1": " # |## | # | # |###",
    "2": "###|  #|###|#  |###",
    "3": "###|  #|###|  #|###",
    "4": "# #|# #|###|  #|  #",
    "5": "###|#  |###|  #|###",
    "6": "###|#  |###|# #|###",
    "7": "###|  #|  #|  #|  #",
    "8": "###|# #|###|# #|###",
    "9": "###|# #|###|  #|###",
    "-": "   |   |###|   |   ",
    "<": "  #| # |#  | # |  #",
    ".": " | | | |#",
}
DIGITS_HEIGHT = 5
DIGITS_WIDTH = 28  # of four digits

GUTTER = 6
Point = tuple[float, float]
Range = tuple[float, float]


def fitted(line: Text, width: int) -> Text:
    """The line, cut or padded to exactly `width` cells."""
    line.truncate(width, overflow="ellipsis", pad=True)
    return line


def sized(block: Block, height: int) -> Block:
    """The block, cut or padded to exactly `height` lines."""
    return block[: max(height, 0)] + [Text() for _ in range(height - len(block))]


def beside(left: Block, width: int, right: Block) -> Block:
    """Two blocks side by side. `right` starts in the column after `width`."""
    return [
        Text.assemble(fitted(first or Text(), width), second or "")
        for first, second in zip_longest(left, right)
    ]


def packed(parts: Iterable[Block], width: int) -> list[Block]:
    """The blocks, each beside the first earlier one that leaves it room."""
    rows: list[Block] = []
    for part in parts:
        for at, row in enumerate(rows):
            if (left := _width_of(row) + 3) + _width_of(part) <= width:
                rows[at] = beside(row, left, part)
                break
        else:
            rows.append(part)
    return rows


def _width_of(block: Block) -> int:
    return max(line.cell_len for line in block)


def spread(left: Text, right: Text, width: int) -> Text:
    return Text.assemble(fitted(left, max(width - right.cell_len, 1)), right)


def heading(title: str, width: int, aside: str = "") -> Text:
    line = Text.assemble((title, "bold"), f" {aside} " if aside else " ")
    return line.append("─" * (width - line.cell_len), QUIET)


def paragraph(text: str, width: int, style: str = "") -> Block:
    return [Text(line, style) for line in textwrap.wrap(text, max(width, 10))]


def paragraphs(texts: Iterable[str], width: int, style: str) -> Block:
    return [line for text in texts for line in paragraph(text, width, style)]


def band(text: str, width: int, style: str) -> Block:
    """A paragraph on a colour that fills the width."""
    return [fitted(Text(f" {line.plain}", style), width) for line in paragraph(text, width - 2)]


def bar(progress: float, width: int, style: str) -> Text:
    filled = int(max(0, min(progress, 1)) * width)
    return Text.assemble(("█" * filled, style), ("░" * (width - filled), QUIET))


def table(content: Table) -> Block:
    return [Text(line, "" if index else "bold") for index, line in enumerate(content.lines())]


def big_number(value: float | None, scale: int, pixel: str, style: str) -> Block:
    """A number that can be read from across the room."""
    if value is not None and not -999 < value < 9999:
        return [Text(f" {value:.3g}", style)]
    text = "--" if value is None else f"{value:.1f}" if -9.95 < value < 99.95 else f"{value:.0f}"
    return big_digits(text, scale, pixel, style)


def big_digits(text: str, scale: int = 1, pixel: str = "█", style: str = "") -> Block:
    rows = zip(*(_GLYPHS[character].split("|") for character in text), strict=True)
    wide = {ord("#"): pixel * 2 * scale, ord(" "): "  " * scale}
    lines = [" " + (" " * scale).join(part.translate(wide) for part in row) for row in rows]
    return [Text(line, style) for line in lines for _ in range(scale)]


def range_of(values: Iterable[float], least_span: float) -> Range:
    known = [value for value in values if math.isfinite(value)]
    low, high = min(known, default=0), max(known, default=0)
    padding = max(least_span - (high - low), 0) / 2
    return low - padding, high + padding


class Plot:
    """A small chart in braille dots. What lies outside the ranges is drawn on their edge."""

    def __init__(self, width: int, height: int, x_range: Range, y_range: Range) -> None:
        self.columns = max(width - GUTTER, 1)
        self._rows = max(height, 1)
        self._x_range, self._y_range = x_range, y_range
        self._canvas = plotille.Canvas(
            self.columns, self._rows, xmax=2 * self.columns, ymax=4 * self._rows
        )
        self._styles: list[tuple[int | None, int, int, str]] = []

    def _dot(self, point: Point) -> tuple[int, int]:
        (left, right), (low, high) = self._x_range, self._y_range
        x = min(max((point[0] - left) / (right - left), 0), 1)
        y = min(max((point[1] - low) / (high - low), 0), 1)
        return round(x * (2 * self.columns - 1)), round(y * (4 * self._rows - 1))

    def column_of(self, x: float) -> int:
        return self._dot((x, 0))[0] // 2

    def trace(self, points: Iterable[Point | None]) -> None:
        """Join the points with lines. None, or a value that is not known, lifts the pen."""
        last = None
        for point in points:
            dot = self._dot(point) if point and not math.isnan(point[1]) else None
            if dot and dot != last:
                self._canvas.line(*(last or dot), *dot)
            last = dot

    def rule(self, start: Point, end: Point, style: str) -> None:
        """A straight line that stands out."""
        (x0, y0), (x1, y1) = self._dot(start), self._dot(end)
        steps = max(abs(x1 - x0), abs(y1 - y0), 1)
        for step in range(steps + 1):
            x, y = round(x0 + (x1 - x0) * step / steps), round(y0 + (y1 - y0) * step / steps)
            self._canvas.point(x, y)
            self._style_cell(x, y, style)

    def scatter(self, points: Iterable[Point]) -> None:
        for dot in set(map(self._dot, points)):
            self._canvas.point(*dot)

    def mark(self, point: Point, character: str, style: str) -> None:
        x, y = self._dot(point)
        self._canvas.point(x, y, marker=character)
        self._style_cell(x, y, style)

    def _style_cell(self, x: int, y: int, style: str) -> None:
        self._styles.append((self._rows - 1 - y // 4, x // 2, x // 2 + 1, style))

    def highlight(self, from_x: float, to_x: float, style: str) -> None:
        self._styles.append((None, self.column_of(from_x), self.column_of(to_x) + 1, style))

    def lines(self, form: str = ".0f") -> Block:
        low, high = self._y_range
        labels = {self._rows - 1: f"{low:{form}}", 0: f"{high:{form}}"}
        block = []
        for index, row in enumerate(self._canvas.plot("\n").replace("\u2800", " ").split("\n")):
            label = labels.get(index, "")
            axis = f"{label if len(label) < GUTTER else '':>{GUTTER - 1}}{'┤' if label else '│'}"
            line = Text.assemble((axis, QUIET), row)
            for at, start, end, style in self._styles:
                if at in (None, index):
                    line.stylize(style, GUTTER + start, GUTTER + end)
            block.append(line)
        return block
