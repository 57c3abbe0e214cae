"""A report as blocks of plain text, tables and pictures; its HTML; and the saving of its file."""

import base64
import mimetypes
import mmap
import re
from collections.abc import Iterable, Sequence
from concurrent.futures import Future
from html import escape
from pathlib import Path
from typing import Literal, NamedTuple

from drivers.errors import UsageError
from drivers.keywords import option
from drivers.text import printable
from monitor.render.files import check_output, save
from monitor.render.tables import Table
from replay.reader import name_of

Style = Literal["", "quiet", "ready", "low", "unready"]

_LONGEST_WORD = 40
_STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; color: #1c1c1c; background: #fff; max-width: 60em;
       margin: 2em auto; padding: 0 1em; overflow-wrap: break-word }
h1 { font-size: 1.5em; margin-bottom: 0 }
h2 { font-size: 1.2em; margin-top: 1.8em; border-bottom: 1px solid #bbb; break-after: avoid }
.tables { display: flex; flex-wrap: wrap; gap: 0 2.5em; align-items: flex-start; overflow-x: auto }
table { border-collapse: collapse; margin: .7em 0; font-size: .92em;
        font-variant-numeric: tabular-nums }
th, td { padding: .15em .6em; text-align: left; vertical-align: top }
.long { overflow-wrap: anywhere }
thead th { border-bottom: 1px solid #888 }
tbody tr:nth-child(even) { background: #f3f3f3 }
.number { text-align: right; white-space: nowrap }
img { max-width: 100% }
tr, img, .tables table { break-inside: avoid }
.quiet { color: #555; font-size: .9em }
.ready, .low, .unready { padding: .4em .7em; font-weight: 600; border-left: .4em solid;
                         break-after: avoid }
.ready { border-color: #1a7f37; background: #e8f5ea }
.low { border-color: #0b63c5; background: #e7f0fb }
.unready { border-color: #b26a00; background: #fff4dc }
.comment { border: 1px solid #888; min-height: 5em; padding: .4em .7em; break-inside: avoid }
.signature { display: flex; gap: 2em; margin: 3em 0; break-after: page; break-before: avoid }
.signature span { flex: 1; border-top: 1px solid #888 }
pre { white-space: pre-wrap; font-size: .8em }
@media print { body { margin: 0; font-size: 8.5pt } .tables { overflow: visible } }
"""

REPORT_SUFFIXES = (".html", ".htm", ".pdf")
_UNKNOWN_TO_PYTHON = re.compile(
    r"\.(doc[xm]|xls[xmb]|pptx|od[tspg]|rtf|md|rst|pages|epub|x?ps|xhtml|mht(ml)?|webp|emf|wmf"
    r"|gz|7z|ipynb|toml|ya?ml|log|dat|mat|[eb]df|acq|hea|xdf)"
)
_OUR_HTML = re.compile(rb'<!doctype html>.*<p class="quiet">[^<]* by baromon \d', re.DOTALL)


class Title(NamedTuple):
    text: str
    level: int = 2


class Paragraph(NamedTuple):
    text: str
    style: Style = ""


class Tables(NamedTuple):
    """Tables that stand side by side, where there is room."""

    tables: Sequence[Table]
    has_header: bool = True


class Picture(NamedTuple):
    png: Future[bytes]
    description: str


class Signature(NamedTuple):
    """Room to write and to sign, under the operator's comment. It ends its page."""

    comment: str


class Markup(NamedTuple):
    """HTML, in which all outside text has been escaped."""

    html: str


Block = Title | Paragraph | Tables | Picture | Signature


class Report(NamedTuple):
    title: str
    blocks: Sequence[Block]


def _element(tag: str, text: str, style: str = "") -> str:
    opening = f'{tag} class="{style}"' if style else tag
    return f"<{opening}>{escape(text)}</{tag}>"


def _cell_style(cell: str, side: str) -> str:
    """A cell's CSS class. Only a path or a hash may break within a word."""
    is_long = any(len(word) > _LONGEST_WORD for word in cell.split())
    return "number" if side == ">" else "long" * is_long


def table_html(content: Table, has_header: bool) -> str:
    def row(cells: list[str], tag: str) -> str:
        sides = zip(cells, content.alignment, strict=True)
        return (
            "<tr>"
            + "".join(_element(tag, cell, _cell_style(cell, side)) for cell, side in sides)
            + "</tr>"
        )

    head = f"<thead>{row(content.rows[0], 'th')}</thead>" if has_header else ""
    body = "\n".join(row(cells, "td") for cells in content.rows[has_header:])
    return f"<table>{head}<tbody>{body}</tbody></table>"


def _block_html(block: Block | Markup) -> str:
    match block:
        case Markup(html):
            return html
        case Title(text, level):
            return _element(f"h{level}", text)
        case Paragraph(text, style):
            return _element("p", text, style)
        case Tables(tables, has_header):
            inner = "\n".join(table_html(each, has_header) for each in tables)
            return f'<div class="tables">{inner}</div>'
        case Signature(comment):
            lines = "".join(_element("span", each) for each in ("Read by", "Date", "Signature"))
            box = _element("p", f"Comment: {comment}", "comment")
            return f'{box}<div class="signature">{lines}</div>'
        case Picture(png, description):
            content = base64.b64encode(png.result()).decode()
            return f'<img alt="{escape(description)}" src="data:image/png;base64,{content}">'


def to_html(title: str, blocks: Iterable[Block | Markup], more_style: str = "") -> str:
    """One self-contained page. Everything that goes in is escaped."""
    policy = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
    return "\n".join(
        [
            '<!doctype html><html lang="en"><head><meta charset="utf-8">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            f'<meta http-equiv="Content-Security-Policy" content="{policy}">',
            f"{_element('title', title)}<style>{_STYLE}{more_style}</style></head><body>",
            *map(_block_html, blocks),
            "</body></html>\n",
        ]
    )


def check_report(path: Path, inputs: Iterable[Path | None]) -> None:
    """Refuse a bad path before the work. A suffix of no format, as in `S07.visit2`, is HTML."""
    check_output(path, inputs)
    if is_something_else(path):
        raise UsageError(
            f"{name_of(path)} exists and is not an earlier result of this kind; choose another"
            " name for the report."
        )
    suffix = path.suffix.lower()
    is_format = suffix in mimetypes.MimeTypes().types_map[1] or _UNKNOWN_TO_PYTHON.fullmatch(suffix)
    if is_format and suffix not in REPORT_SUFFIXES:
        raise UsageError(
            f"A report cannot be a {suffix} file; give {option('report')} a name that ends in .pdf"
            " or .html."
        )


def is_something_else(path: Path) -> bool:
    """Whether a report saved here would destroy what is not one, or one that was signed since."""
    if not path.is_file() or not path.stat().st_size:
        return path.is_dir()
    try:
        with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
            if data[:5] != b"%PDF-":
                return not _OUR_HTML.match(data[:16_384])
            is_ours = data.find(b"/Creator (baromon ") > 0 and b"ReportLab" in data[:100]
            return not is_ours or data.find(b"\nstartxref") != data.rfind(b"\nstartxref")
    except OSError:
        return True


def save_report(report: Report, path: Path) -> str:
    """Save it in the format that its name asks for, and give the line that says where it is."""
    if path.suffix.lower() == ".pdf":
        from monitor.render.report.as_pdf import to_pdf

        content = to_pdf(report)
    else:
        content = to_html(report.title, report.blocks).encode(errors="replace")
    save(path, content)
    return f"The report is in {printable(str(path), 1000)}"
