"""A study's pages: a report's blocks, with the links that lead from one page to another."""

from collections.abc import Iterable
from html import escape
from urllib.parse import quote

from monitor.render.report.document import Block, Markup, to_html

_STYLE = """
.plots svg { width: 28em; max-width: 100%; height: auto }
.plots .wide { width: 100% }
.plots a:hover *, .plots a:focus * { stroke: #c62828 !important; stroke-width: 2 !important }
tr:target { outline: 2px solid #0b63c5 }
summary { cursor: pointer; color: #555 }
pre { overflow-wrap: anywhere; user-select: all }
"""


def link(text: str, path: str, anchor: str = "") -> Markup:
    address = quote(path) + f"#{quote(anchor)}" * bool(anchor)
    return Markup(f'<a href="{address}">{escape(text)}</a>')


def page(title: str, blocks: Iterable[Block | Markup]) -> bytes:
    return to_html(title, blocks, _STYLE).encode(errors="replace")
