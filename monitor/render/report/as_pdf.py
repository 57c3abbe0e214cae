"""A report as A4 pages."""

import io
import math
import re
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from html import escape
from pathlib import Path
from typing import Any

import matplotlib
from reportlab import platypus, rl_config
from reportlab.lib.pagesizes import A4
from reportlab.lib.styles import ParagraphStyle
from reportlab.pdfbase.pdfmetrics import registerFont, stringWidth
from reportlab.pdfbase.ttfonts import TTFont
from reportlab.pdfgen.canvas import Canvas

from monitor.render.report.document import (
    Block,
    Paragraph,
    Picture,
    Report,
    Signature,
    Tables,
    Title,
)
from monitor.render.tables import Table
from monitor.version import __version__

# Lengths are in points.
_MARGIN, _FRAME_PADDING, _CELL_PADDING, _GUTTER = 40, 6, 3, 7
_WIDTH = A4[0] - 2 * (_MARGIN + _FRAME_PADDING)
_HEIGHT = A4[1] - 2 * (_MARGIN + _FRAME_PADDING)
_SMALLEST_SCALE = 0.7
_LEAST_ROOM = 30  # for a comment by hand
_CELL_SIZE = 7.5
_MOST_COLUMNS = 11
_MOST_UNSPLIT_ROWS = 20
_PLAIN, _BOLD = "DejaVuSans", "DejaVuSans-Bold"


def _style(size: float, font: str = _PLAIN, **more: Any) -> ParagraphStyle:
    return ParagraphStyle("", fontName=font, fontSize=size, leading=1.3 * size, **more)


_BANNER = {"borderPadding": 3, "spaceBefore": 7, "spaceAfter": 7}
_PARAGRAPHS = {
    "": _style(8.5, spaceAfter=4),
    "quiet": _style(7.5, spaceAfter=4, textColor="#555555"),
    "ready": _style(8.5, _BOLD, backColor="#e8f5ea", **_BANNER),
    "low": _style(8.5, _BOLD, backColor="#e7f0fb", **_BANNER),
    "unready": _style(8.5, _BOLD, backColor="#fff4dc", **_BANNER),
}
_HEADINGS = {
    level: _style(size, _BOLD, spaceBefore=size, spaceAfter=4)
    for level, size in ((1, 14), (2, 11), (3, 9.5))
}


def to_pdf(report: Report) -> bytes:
    def footer(canvas: Canvas, _: object) -> None:
        canvas.setFont(_PLAIN, 7)
        canvas.drawString(_MARGIN + _FRAME_PADDING, 24, _drawable(report.title)[:100])
        canvas.drawRightString(A4[0] - _MARGIN - _FRAME_PADDING, 24, str(canvas.getPageNumber()))

    _characters()
    rl_config.useA85 = 0  # it makes pictures a quarter larger, slowly
    file = io.BytesIO()
    margins: dict[str, Any] = {f"{at}Margin": _MARGIN for at in ("left", "right", "top", "bottom")}
    document = platypus.SimpleDocTemplate(
        file, pagesize=A4, title=report.title, creator=f"baromon {__version__}", **margins
    )
    document.author = document.subject = ""
    document.build(list(_story(report.blocks)), onFirstPage=footer, onLaterPages=footer)
    return file.getvalue()


@cache
def _characters() -> frozenset[int]:
    """Loads the fonts, and gives the characters that both have."""
    folder = Path(matplotlib.get_data_path(), "fonts", "ttf")
    plain, bold = (TTFont(name, str(folder / f"{name}.ttf")) for name in (_PLAIN, _BOLD))
    registerFont(plain)
    registerFont(bold)
    return frozenset(plain.face.charToGlyph) & frozenset(bold.face.charToGlyph)


def _drawable(text: str) -> str:
    """The text, with its number for each letter that would be an empty box or run the wrong way."""
    return "".join(
        char
        if ord(char) in _characters() and unicodedata.bidirectional(char) not in ("R", "AL")
        else f"[U+{ord(char):04X}]"
        for char in text
    )


def _text(text: str, style: ParagraphStyle) -> platypus.Paragraph:
    return platypus.Paragraph(escape(_drawable(text), quote=False), style)


def _story(blocks: Sequence[Block]) -> Iterator[platypus.Flowable]:
    """The document's flowables. The first page shrinks a little, if that keeps it one page."""
    end = next((at for at, block in enumerate(blocks) if isinstance(block, Signature)), None)
    if end is not None:
        first = [each for block in blocks[: end + 1] for each in _flowables(block)]
        height = _height_of(first)
        if isinstance(last := blocks[end], Signature) and height < _HEIGHT:
            first[-1] = _signature(last.comment, _LEAST_ROOM + min(_HEIGHT - height, _HEIGHT / 5))
        if _HEIGHT < height < _HEIGHT / _SMALLEST_SCALE:
            first = [platypus.KeepInFrame(_WIDTH, _HEIGHT, first, mode="shrink")]
        yield from first
        yield platypus.CondPageBreak(_HEIGHT / 2 if height > _HEIGHT / _SMALLEST_SCALE else _HEIGHT)
    yield from _detail(blocks[0 if end is None else end + 1 :])


def _height_of(flowables: list[platypus.Flowable]) -> float:
    canvas = Canvas(io.BytesIO())
    return sum(
        each.wrapOn(canvas, _WIDTH, _HEIGHT)[1] + each.getSpaceBefore() + each.getSpaceAfter()
        for each in flowables
    )


def _flowables(block: Block) -> list[platypus.Flowable]:
    match block:
        case Title(text, level):
            return [_text(text, _HEADINGS[level])]
        case Paragraph(text, style):
            return [_text(text, _PARAGRAPHS[style])]
        case Picture():
            return [_Image(block)]
        case Tables():
            return [*_tables(block)]
        case Signature(comment):
            return [_signature(comment, _LEAST_ROOM)]


def _signature(comment: str, room: float) -> platypus.Flowable:
    words = [_text(f"Comment: {comment}", _PARAGRAPHS[""]), platypus.Spacer(0, room)]
    names = [_text(each, _PARAGRAPHS["quiet"]) for each in ("Read by", "Date", "Signature")]
    style: list[Any] = [
        ("SPAN", (0, 0), (-1, 0)),
        ("GRID", (0, 0), (-1, -1), 0.5, "#888888"),
        ("BOTTOMPADDING", (0, 1), (-1, 1), 20),
    ]
    rows: list[list[Any]] = [[words, "", ""], names]
    return platypus.Table(rows, [_WIDTH / 3] * 3, style=style, spaceBefore=6, hAlign="LEFT")


def _detail(blocks: Sequence[Block]) -> Iterator[platypus.Flowable]:
    """The later pages, where a heading stays with the picture or the short table under it."""
    held: list[platypus.Flowable] = []
    for block in blocks:
        if isinstance(block, Title) and held:
            yield platypus.KeepTogether(held)
            held = []
        made = _flowables(block)
        if isinstance(block, Title) or (held and isinstance(block, Paragraph)):
            held += made
        elif isinstance(block, Picture):
            needed = _height_of(held) + _SMALLEST_SCALE * _height_of(made) + 1
            yield from (platypus.CondPageBreak(min(needed, _HEIGHT * 0.9)), *held, *made)
            held = []
        elif isinstance(block, Tables) and any(
            len(each.rows) > _MOST_UNSPLIT_ROWS for each in block.tables[:1]
        ):
            yield from (platypus.CondPageBreak(_HEIGHT / 5), *held, *made)
            held = []
        else:
            yield from (platypus.KeepTogether(held + made[:1]), *made[1:])
            held = []
    yield from held


class _Image(platypus.Image):
    """A picture that shrinks a little to fit what is left of a page."""

    def __init__(self, picture: Picture) -> None:
        super().__init__(io.BytesIO(picture.png.result()), _WIDTH, A4[1] / 2, kind="proportional")
        self._whole: tuple[float, float] = super().wrap(_WIDTH, _HEIGHT)

    def wrap(self, width: float, height: float) -> tuple[float, float]:
        fitting_scale = height / self._whole[1]
        scale = fitting_scale if _SMALLEST_SCALE <= fitting_scale < 1 else 1
        self.drawWidth, self.drawHeight = (scale * each for each in self._whole)
        return self.drawWidth, self.drawHeight


def _tables(block: Tables) -> Iterator[platypus.Flowable]:
    """Tables in rows of as many as fit. A long one stands alone, so that it can run over a page."""
    rows: list[list[tuple[platypus.Table, float]]] = []
    room = 0.0
    for table in (part for each in block.tables for part in _narrowed(each)):
        widths = _column_widths(table, block.has_header)
        width = _WIDTH if len(table.rows) > _MOST_UNSPLIT_ROWS else sum(widths) + _GUTTER
        if width - _GUTTER > room:
            rows.append([])
            room = _WIDTH
        rows[-1].append((_table(table, widths, block.has_header), width))
        room -= width
    for row in rows:
        tables, widths = map(list, zip(*row, strict=True))
        beside: list[Any] = [("VALIGN", (0, 0), (-1, -1), "TOP")]
        beside += [(f"{side}PADDING", (0, 0), (-1, -1), 0) for side in ("LEFT", "RIGHT")]
        if len(row) == 1:
            yield tables[0]
        else:
            yield platypus.Table([tables], widths, style=beside, hAlign="LEFT")


def _narrowed(table: Table) -> Iterator[Table]:
    """The table in parts that fit the page, each with its first column."""
    others = len(table.alignment) - 1
    step = others
    if others >= _MOST_COLUMNS:
        columns = zip(*table.rows, strict=True)
        widest = [max(stringWidth(cell, _BOLD, _CELL_SIZE) for cell in each) for each in columns]
        fitting = int((_WIDTH - widest[0]) / (max(widest[1:]) + 2 * _CELL_PADDING + 1))
        step = math.ceil(others / math.ceil(others / max(fitting, 5)))
    for at in range(1, others + 1, step):
        rows = [[row[0], *row[at : at + step]] for row in table.rows]
        yield Table(rows, table.alignment[0] + table.alignment[at : at + step])


def _column_widths(table: Table, has_header: bool) -> list[float]:
    """Widths that fit the page: the widest columns give way, and wrap between words."""

    def widest(pieces: Callable[[str], list[str]]) -> list[float]:
        return [
            max(
                stringWidth(piece, _BOLD if has_header and not at else _PLAIN, _CELL_SIZE)
                for at, cell in enumerate(column)
                for piece in pieces(_drawable(cell)) or [""]
            )
            + 2 * _CELL_PADDING
            + 1
            for column in zip(*table.rows, strict=True)
        ]

    wanted, widths = widest(lambda cell: [cell]), widest(str.split)
    widths = [min(each, _WIDTH / 3) for each in widths]  # a path may break
    room = _WIDTH - sum(widths)
    for done, at in enumerate(sorted(range(len(widths)), key=lambda at: wanted[at] - widths[at])):
        more = min(wanted[at] - widths[at], room / (len(widths) - done))
        widths[at], room = widths[at] + more, room - more
    return widths


def _cell(text: str, style: ParagraphStyle, width: float) -> platypus.Paragraph:
    """A cell's text, in which a path that is too long for its column breaks after a slash."""

    def fits(piece: str) -> bool:
        return stringWidth(piece, style.fontName, _CELL_SIZE) <= width - 2 * _CELL_PADDING

    lines = [""]
    is_whole = all(map(fits, (text := _drawable(text)).split()))
    for piece in [text] if is_whole else re.split(r"(?<=[/\\ ])", text):
        if lines[-1] and not fits(lines[-1] + piece):
            lines.append("")
        lines[-1] += piece
    return platypus.Paragraph("<br/>".join(escape(each, quote=False) for each in lines), style)


def _table(table: Table, widths: list[float], has_header: bool) -> platypus.Table:
    cells = []
    for at, row in enumerate(table.rows):
        font = _BOLD if has_header and not at else _PLAIN
        sides = zip(row, table.alignment, widths, strict=True)
        cells.append([_cell(cell, _cell_style(font, side), width) for cell, side, width in sides])
    everywhere = (0, 0), (-1, -1)
    style: list[Any] = [
        ("VALIGN", *everywhere, "TOP"),
        ("ROWBACKGROUNDS", (0, int(has_header)), (-1, -1), ["#ffffff", "#f3f3f3"]),
        *((f"{side}PADDING", *everywhere, _CELL_PADDING) for side in ("LEFT", "RIGHT")),
        *((f"{side}PADDING", *everywhere, 1.5) for side in ("TOP", "BOTTOM")),
    ]
    if has_header:
        style.append(("LINEBELOW", (0, 0), (-1, 0), 0.5, "#888888"))
    return platypus.Table(
        cells,
        widths,
        style=style,
        repeatRows=int(has_header),
        hAlign="LEFT",
        spaceBefore=3,
        spaceAfter=6,
    )


@cache
def _cell_style(font: str, side: str) -> ParagraphStyle:
    return _style(_CELL_SIZE, font, alignment=2 if side == ">" else 0)
