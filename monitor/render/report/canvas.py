"""A canvas that sets each text once. Figures repeat their words, which take half of the drawing."""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from matplotlib.backend_bases import GraphicsContextBase
from matplotlib.backends.backend_agg import FigureCanvasAgg, RendererAgg
from matplotlib.font_manager import FontProperties
from matplotlib.typing import RGBAColorType
from numpy.typing import NDArray

_MARGIN_PX = 4


class Canvas(FigureCanvasAgg):
    renderer: RendererAgg
    _size: tuple[int, int, float] | None = None

    def get_renderer(self) -> RendererAgg:
        size = *self.get_width_height(), self.figure.dpi
        if size != self._size:
            self._size, self.renderer = size, _Renderer(*size)
        return self.renderer


class _Renderer(RendererAgg):
    def get_text_width_height_descent(
        self, s: str, prop: FontProperties, ismath: Any
    ) -> tuple[float, float, float]:
        return _measured(s, prop.copy(), ismath, self.dpi)

    def draw_text(
        self,
        gc: GraphicsContextBase,
        x: float,
        y: float,
        s: str,
        prop: FontProperties,
        angle: float,
        ismath: Any = False,
        mtext: Any = None,
    ) -> None:
        if ismath or angle not in (0, 90):
            RendererAgg.draw_text(self, gc, x, y, s, prop, angle, ismath, mtext)
            return
        stamp = _set(s, prop.copy(), angle, gc.get_rgb(), self.dpi)
        self.draw_image(gc, round(x) - stamp.x, self.height - round(y) - stamp.y, stamp.pixels)


class _Stamp(NamedTuple):
    """Rows from the bottom up, and where among them the text's baseline starts."""

    pixels: NDArray[np.uint8]
    x: int
    y: int


@lru_cache(maxsize=1000)
def _measured(
    text: str, font: FontProperties, is_math: bool, dpi: float
) -> tuple[float, float, float]:
    length, height, descent = RendererAgg(1, 1, dpi).get_text_width_height_descent(
        text, font, is_math
    )
    return length, height, descent


@lru_cache(maxsize=1000)
def _set(
    text: str, font: FontProperties, angle: float, colour: RGBAColorType, dpi: float
) -> _Stamp:
    length, height, descent = (round(each) for each in _measured(text, font, False, dpi))
    along, across = length + 2 * _MARGIN_PX, height + 2 * _MARGIN_PX
    if angle:
        scratch, x, y = RendererAgg(across, along, dpi), across - descent - _MARGIN_PX, _MARGIN_PX
    else:
        scratch, x, y = RendererAgg(along, across, dpi), _MARGIN_PX, descent + _MARGIN_PX
    gc = scratch.new_gc()
    gc.set_foreground(colour, isRGBA=True)
    scratch.draw_text(gc, x, scratch.height - y, text, font, angle)
    return _Stamp(np.array(scratch.buffer_rgba())[::-1].copy(), x, y)
