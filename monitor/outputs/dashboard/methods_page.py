"""Every method on the present window, side by side."""

from rich.text import Text

from monitor.estimators.comparison import Comparison, compare
from monitor.live.background import Refresher
from monitor.outputs.dashboard import blocks, headline
from monitor.outputs.dashboard.blocks import Block
from monitor.outputs.dashboard.state import View
from monitor.render import wording
from monitor.render.tables import method_tables

_CADENCE_S = 30
_COLUMN_WIDTH = 80


class MethodsPage:
    """Computes only while it is looked at."""

    def __init__(self) -> None:
        self._refresher: Refresher[tuple[float, Comparison]] = Refresher(_CADENCE_S)

    def __call__(self, view: View, width: int, height: int) -> Block:
        now, inside = view.estimate, view.inside
        if inside and now.brs:
            time_s = now.time_s or 0
            self._refresher.poll(
                (now.bed, now.subject, now.phase, now.lag),
                time_s,
                lambda: lambda: (time_s, compare(inside.window, inside.lag, view.settings)),
                at_once=now.signal == "lost",
            )
        return _page(view, self._refresher.result, width, height)


def _page(view: View, computed: tuple[float, Comparison] | None, width: int, height: int) -> Block:
    page = headline.state_band(view.estimate, width)
    brs = view.estimate.brs
    if brs is None or computed is None:
        why = (
            "Working through the window..."
            if brs
            else "Methods are compared once there is an estimate."
        )
        return [*page, Text(), Text(why)]
    time_s, methods = computed
    tables = [blocks.table(table) for table in method_tables(methods)]
    summary = f"{brs.estimator} {brs.value:.2f}; the others as of {wording.clock(time_s)}"
    page.append(blocks.heading("Headline", width, summary))
    notes = [line for note in methods.notes for line in blocks.paragraph(note, width, blocks.QUIET)]
    gap = [Text()] * (height >= 22)
    if width >= 2 * _COLUMN_WIDTH - 20:
        left, right = (
            [line for table in half for line in (*gap, *table)] for half in (tables[:2], tables[2:])
        )
        return page + blocks.beside(left, _COLUMN_WIDTH + 2, right) + gap + notes
    for table in tables:
        if len(page) + len(table) + len(gap) + min(len(notes), 1) <= height:
            page += table + gap
    return page + notes
