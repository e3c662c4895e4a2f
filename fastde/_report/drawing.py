"""A figure of many small panels.

Each matplotlib Axes takes tens of milliseconds to make and draw, and a report has hundreds of
panels. So here all the panels' lines, areas and tick labels are drawn as a few collections.
"""

import functools
import io
import math
import warnings
from typing import Any, NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.collections import EllipseCollection, LineCollection, PathCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.path import Path
from matplotlib.textpath import TextPath
from numpy.typing import ArrayLike

from fastde._report.samples import Samples
from fastde._report.scales import Scale
from fastde._settings.constraints import Array

_COLOURS = [*map(colormaps["tab10"], range(10)), *map(colormaps["tab20b"], (0, 8, 16, 4, 12))]
_DASHES = ("-", "--", ":", "-.")
_TICK, _DOT = 0.045, 0.04  # inches
_LONGEST_LABEL = 40
INCHES_PER_LETTER = 0.075  # at 9 points
_MARGIN, _GAP, _ABOVE, _BELOW = 0.3, 0.65, 0.3, 0.3  # inches; the last three are beside each panel


class Picture(NamedTuple):
    name: str
    title: str
    note: str
    figure: Figure

    def rendered(self, kind: str) -> bytes:
        image = io.BytesIO()
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing")
            packing: dict[str, Any] = {"pil_kwargs": {"compress_level": 3}} if kind == "png" else {}
            self.figure.savefig(image, format=kind, dpi=120, **packing)
        return image.getvalue()


def plain(text: str) -> str:
    """On one line, and never read as a formula."""
    text = " ".join(text.split())
    text = text if len(text) <= _LONGEST_LABEL else f"{text[: _LONGEST_LABEL - 16]}…{text[-15:]}"
    return text.replace("$", r"\$")


def style_of(samples: Samples, label: str) -> dict[str, Any]:
    place = samples.labels.index(label)
    return {"color": _COLOURS[place % len(_COLOURS)], "linestyle": _DASHES[place // 10 % 4]}


class Layout(NamedTuple):
    """In inches."""

    columns: int = 5
    width: float = 2.05  # of a panel
    height: float = 1.5
    gap: float = _GAP
    left: float = 0.0  # further room, for names
    has_grid: bool = False


def fitted(count: int) -> Layout:
    """Few panels are drawn larger."""
    zoom = max(1.0, 4 / count) ** 0.6
    return Layout(width=2.05 * zoom, height=1.5 * zoom)


@functools.lru_cache(maxsize=4096)
def _lettering(text: str) -> Path:
    """In inches, starting at 0."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of a missing glyph
        letters = TextPath((0, 0), text, size=8)
    return Path(np.asarray(letters.vertices) / 72, letters.codes)


class _Strokes:
    def __init__(self) -> None:
        self.lines: list[tuple[Array, Any, str, float]] = []
        self.areas: list[tuple[Array, Any]] = []
        self.dots: list[tuple[Array, Any]] = []
        self.letters: list[Path] = []

    def write(self, text: str, x: float, y: float, share_to_the_left: float) -> None:
        path = _lettering(text)
        vertices = np.asarray(path.vertices)
        shift = [x - share_to_the_left * vertices[:, 0].max(initial=0), y]
        self.letters.append(Path(vertices + shift, path.codes))

    def add_to(self, figure: Figure) -> None:
        inches = figure.dpi_scale_trans
        outlines, fills = zip(*self.areas, strict=True) if self.areas else ((), ())
        figure.add_artist(PolyCollection(outlines, facecolors=list(fills), transform=inches))
        lines, colours, dashes, widths = map(list, zip(*self.lines, strict=True))
        styles = {"colors": colours, "linestyles": dashes, "linewidths": widths}
        figure.add_artist(LineCollection(lines, transform=inches, **styles))  # type: ignore[arg-type]
        if self.dots:
            centres, colours = map(list, zip(*self.dots, strict=True))
            places: dict[str, Any] = {"offsets": centres, "offset_transform": inches}
            dots = EllipseCollection(_DOT, _DOT, 0, units="inches", facecolors=colours, **places)
            figure.add_artist(dots)
        letters = PathCollection(self.letters, facecolors="black", linewidths=0, transform=inches)
        letters.set_snap(False)
        figure.add_artist(letters)


class Panel:
    """Its methods take values as the scales draw them."""

    def __init__(self, strokes: _Strokes, box: Array, x: Scale, y: Scale, has_grid: bool) -> None:
        self._strokes, self._corner, self._size, self.x, self.y = strokes, box[:2], box[2:], x, y
        (left, bottom), (right, top) = self._corner, self._corner + self._size
        frame = [[(left, top), (left, bottom), (right, bottom)]]
        grid = []
        for (at, _), text in zip(
            self._placed(x.drawn([*x.ticks]), y.start), x.ticks.values(), strict=True
        ):
            frame.append([(at, bottom), (at, bottom - _TICK)])
            grid.append([(at, bottom), (at, top)])
            strokes.write(text, at, bottom - 0.18, 0.5)
        for (_, at), text in zip(
            self._placed(x.start, y.drawn([*y.ticks])), y.ticks.values(), strict=True
        ):
            frame.append([(left, at), (left - _TICK, at)])
            grid.append([(left, at), (right, at)])
            strokes.write(text, left - 2 * _TICK, at - 0.04, 1)
        strokes.lines += [(np.array(each), "0.88", "-", 0.7) for each in grid if has_grid]
        strokes.lines += [(np.array(each), "black", "-", 0.7) for each in frame]

    def _placed(self, xs: ArrayLike, ys: ArrayLike) -> Array:
        shares = np.column_stack(np.broadcast_arrays(self.x.share(xs), self.y.share(ys)))
        return np.asarray(self._corner + shares * self._size)

    def line(self, xs: ArrayLike, ys: ArrayLike, style: dict[str, Any], width: float = 1.2) -> None:
        self._strokes.lines.append(
            (self._placed(xs, ys), style["color"], style["linestyle"], width)
        )

    def band(self, xs: Array, lows: Array, highs: Array, colour: Any, opacity: float) -> None:
        outline = self._placed(np.append(xs, xs[::-1]), np.append(lows, highs[::-1]))
        self._strokes.areas.append((outline[~np.isnan(outline[:, 1])], (*colour[:3], opacity)))

    def dots(self, xs: ArrayLike, ys: ArrayLike, colour: Any) -> None:
        places = self._placed(xs, ys)
        self._strokes.dots += [(each, colour) for each in places[~np.isnan(places).any(1)]]


class Grid:
    """So many panels, under a legend of these variants."""

    def __init__(
        self,
        samples: Samples,
        labels: list[str],
        count: int,
        axis_names: tuple[str, str],
        layout: Layout,
    ) -> None:
        self._layout, self._strokes, self._made = layout, _Strokes(), 0
        self._left = _MARGIN + layout.left + layout.gap
        self._step = (layout.width + layout.gap, layout.height + _ABOVE + _BELOW)
        width = self._left + min(count, layout.columns) * self._step[0] - layout.gap + _MARGIN
        self._top = math.ceil(count / layout.columns) * self._step[1] + _MARGIN
        names = [plain(samples.name(label)) for label in labels]
        per_line = max(1, int(width / (0.65 + INCHES_PER_LETTER * max(map(len, names), default=0))))
        self._figure = Figure((width, self._top + 0.1 + 0.2 * math.ceil(len(names) / per_line)))
        if labels:
            handles = [Line2D([], [], linewidth=2, **style_of(samples, label)) for label in labels]
            look: dict[str, Any] = {"ncols": per_line, "frameon": False, "fontsize": 9}
            self._figure.legend(handles, names, loc="upper center", **look)
        self._text((self._left + width - _MARGIN) / 2, 0.1, axis_names[0], ha="center")
        self._text(0.1, (self._top + _MARGIN) / 2, axis_names[1], rotation="vertical", va="center")

    def _text(self, x: float, y: float, text: str, **look: Any) -> None:
        self._figure.text(x, y, text, transform=self._figure.dpi_scale_trans, **look)

    @property
    def is_at_first_column(self) -> bool:
        return self._made % self._layout.columns == 0

    def panel(self, title: str, x: Scale, y: Scale) -> Panel:
        """The next one."""
        (row, column), layout = divmod(self._made, self._layout.columns), self._layout
        self._made += 1
        left = self._left + column * self._step[0]
        bottom = self._top - (row + 1) * self._step[1] + _BELOW
        self._text(
            left + layout.width / 2, bottom + layout.height + 0.07, plain(title), ha="center"
        )
        box = np.array([left, bottom, layout.width, layout.height])
        return Panel(self._strokes, box, x, y, layout.has_grid)

    def finished(self) -> Figure:
        self._strokes.add_to(self._figure)
        return self._figure
