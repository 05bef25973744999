"""Inline SVG: a canvas in pixels, a chart with axes, and bars. Non-finite values are not drawn."""

import math
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from centralpath.model.arrays import Floats
from centralpath.model.text import escaped, shortened

Interval = tuple[float, float]
Axis = tuple[str, Interval]  # A title and a range.
Format = Callable[[float], str]
Labels = Sequence[str]

HALF_WIDTH, FULL_WIDTH = 480, 1000
# Browsers do not draw coordinates far larger than this correctly.
MAX_PIXEL = 1e6
# A range narrower than this, relative to its values, is within the solver's tolerance and is drawn as flat.
FLAT_TOLERANCE = 1e-6
MAX_LABEL_LENGTH = 22
MAX_BARS = 12


def axis_range(*values: ArrayLike, margin: float = 0.06) -> Interval:
    """Return an interval of positive width that contains all the finite values."""
    joined = np.concatenate([np.ravel(np.asarray(part, float)) for part in values])
    finite = joined[np.abs(joined) < 1e300]
    low, high = (float(finite.min()), float(finite.max())) if len(finite) else (0.0, 1.0)
    size = max(abs(low), abs(high), 1e-300)
    if high - low > FLAT_TOLERANCE * size:
        padding = margin * (high - low)
    else:
        padding = size / 2 if size > FLAT_TOLERANCE else 1.0
    return low - padding, high + padding


def ticks(low: float, high: float, min_step: float = 0.0) -> list[float]:
    rough = max((high - low) / 7, min_step)
    power = 10.0 ** math.floor(math.log10(rough))
    step = next(power * factor for factor in (1, 2, 5, 10, 20) if power * factor >= rough)
    return [k * step for k in range(math.ceil(low / step), math.floor(high / step) + 1)]


class Canvas:
    """An SVG image in pixel coordinates. `style` arguments are CSS classes, and `tip` is a tooltip."""

    def __init__(self, description: str, width: int, height: int) -> None:
        self.description, self.width, self.height = description, width, height
        self.parts: list[str] = []

    def pixels(self, points: ArrayLike) -> Floats:
        return np.asarray(points, float)

    def path(self, points: ArrayLike, style: str, width: float = 2, tip: str = "") -> None:
        """Draw a polyline, or several if `points` is three-dimensional. A NaN leaves a gap."""
        placed = np.clip(self.pixels(points), -MAX_PIXEL, MAX_PIXEL)
        moves = []
        for line in placed.tolist() if placed.ndim == 3 else [placed.tolist()]:
            pen = "M"
            for x, y in line:
                if math.isnan(x + y):
                    pen = "M"
                else:
                    moves.append(f"{pen}{x:.1f} {y:.1f}")
                    pen = "L"
        if moves:
            self.add("path", f'class="{style}" stroke-width="{width:.2g}" d="{"".join(moves)}"', tip)

    def dots(self, points: ArrayLike, style: str, radius: float = 4) -> None:
        for point in np.reshape(points, (-1, 2)):
            self.dot(point, style, radius)

    def dot(self, point: ArrayLike, style: str, radius: float, tip: str = "", color: str = "") -> None:
        x, y = self.pixels(point)
        if abs(x) + abs(y) < MAX_PIXEL:
            paint = f' color="{color}"' if color else ""
            self.add("circle", f'class="{style}" cx="{x:.1f}" cy="{y:.1f}" r="{radius:.1f}"{paint}', tip)

    def box(self, corner: Interval, opposite: Interval, style: str, tip: str = "", color: str = "") -> None:
        corners = self.pixels([corner, opposite])
        if np.isfinite(corners).all():
            (x, y), (width, height) = corners.min(axis=0), np.ptp(corners, axis=0)
            place = f'x="{x:.1f}" y="{y:.1f}" width="{width:.1f}" height="{height:.1f}"'
            self.add("rect", f'class="{style}" {place}' + (f' color="{color}"' if color else ""), tip)

    def text(
        self, point: ArrayLike, text: str, style: str = "label", anchor: str = "middle", drop: float = 4
    ) -> None:
        x, y = self.pixels(point)
        if abs(x) + abs(y) < MAX_PIXEL:
            place = f'x="{x:.1f}" y="{y + drop:.1f}" text-anchor="{anchor}"'
            self.parts.append(f'<text class="{style}" {place}>{escaped(text)}</text>')

    def add(self, tag: str, attributes: str, tip: str = "") -> None:
        self.parts.append(f"<{tag} {attributes}>{f'<title>{escaped(tip)}</title>' if tip else ''}</{tag}>")

    def content(self) -> str:
        return "".join(self.parts)

    def svg(self) -> str:
        return (
            f'<svg viewBox="0 0 {self.width} {self.height}" style="max-width:{1.2 * self.width:.0f}px" '
            f'role="img" aria-label="{escaped(self.description)}">{self.content()}</svg>'
        )


class Chart(Canvas):
    """A canvas in the data's units, clipped to its axes. Ticks are at least `min_step` apart."""

    LEFT, TOP, RIGHT, BOTTOM = 70, 8, 16, 42

    def __init__(
        self, x: Axis, y: Axis, size: tuple[int, int], min_step: float = 0, y_text: Format = "{:.7g}".format
    ) -> None:
        super().__init__(f"{y[0]} against {x[0]}", *size)
        self.low, self.high = np.array([x[1], y[1]]).T
        right, bottom = self.width - self.RIGHT, self.height - self.BOTTOM
        self._origin = np.array([self.LEFT, bottom])
        self._extent = np.array([right - self.LEFT, self.TOP - bottom])
        self._axes = axes = Canvas("", *size)
        for value in ticks(*x[1], min_step):
            at = self.pixels((value, 0))[0]
            axes.path([(at, self.TOP), (at, bottom)], "line rule", 1)
            axes.text((at, bottom + 12), f"{value:.7g}", "tick")
        for value in ticks(*y[1], min_step):
            at = self.pixels((0, value))[1]
            axes.path([(self.LEFT, at), (right, at)], "line rule", 1)
            axes.text((self.LEFT - 6, at), y_text(value), "tick", "end")
        axes.text(((self.LEFT + right) / 2, bottom + 31), shortened(x[0], 2 * MAX_LABEL_LENGTH), "tick")
        axes.parts.append('<g transform="rotate(-90)">')
        axes.text((-(self.TOP + bottom) / 2, 7), shortened(y[0], 2 * MAX_LABEL_LENGTH), "tick")
        axes.parts.append("</g>")

    def pixels(self, points: ArrayLike) -> Floats:
        fraction = (np.asarray(points, float) - self.low) / (self.high - self.low)
        return np.asarray(self._origin + fraction * self._extent)

    def content(self) -> str:
        width, height = np.abs(self._extent)
        place = f'x="{self.LEFT}" y="{self.TOP}" width="{width}" height="{height}"'
        view = f"{self.LEFT} {self.TOP} {width} {height}"
        return f'{self._axes.content()}<svg {place} viewBox="{view}">{super().content()}</svg>'


def bar_chart(
    title: str, names: Labels, values: Floats, text: Format = "{:.4g}".format, limits: Floats | None = None
) -> str:
    """Draw a bar for each value, over a pale bar for its limit. At most the MAX_BARS largest are drawn."""
    shown = list(range(len(values)))
    if len(values) > MAX_BARS:
        shown = np.argsort(-np.abs(values), kind="stable")[:MAX_BARS].tolist()
    pitch, labels = 24, [shortened(names[i], MAX_LABEL_LENGTH) for i in shown]
    canvas = Canvas(title, HALF_WIDTH, pitch * (len(shown) + (len(shown) < len(values))))
    left, right = 14 + 7 * max(map(len, labels), default=0), HALF_WIDTH - 76
    low, high = axis_range(0, values[shown], [] if limits is None else limits[shown], margin=0)

    def at(value: float) -> float:
        return left + (right - left) * (min(value, high) - low) / (high - low)

    for row, (i, label) in enumerate(zip(shown, labels, strict=True)):
        top = pitch * row + 4
        if limits is not None:
            canvas.box((at(0), top), (at(limits[i]), top + 16), "area blue")
        canvas.box((at(0), top), (at(values[i]), top + 16), "solid blue", names[i])
        canvas.text((left - 8, top + 8), label, "ink", "end")
        canvas.text((HALF_WIDTH - 2, top + 8), text(values[i]), "tick", "end")
    if len(shown) < len(values):
        canvas.text((left, canvas.height - 10), f"and {len(values) - len(shown):,} smaller", "tick", "start")
    return canvas.svg()
