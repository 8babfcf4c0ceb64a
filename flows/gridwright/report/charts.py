"""Small SVG charts. Marks are collected first, so that the axes can fit them all."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np
from markupsafe import Markup
from numpy.typing import ArrayLike

from gridwright.report.blocks import Figure, shortened, tag
from gridwright.wording import number
from gridwright_core.table import Floats

_HEIGHT, _LEFT, _RIGHT, _TOP, _BOTTOM = 250, 58, 16, 24, 42
_LONGEST_NAME = 18

Scale = Callable[[ArrayLike], Floats]
_Mark = Callable[[Scale, Scale], list[Markup]]


@dataclass
class Chart:
    """With ``names``, x counts them from 0. A style is a class of the style sheet."""

    title: str
    x_label: str
    y_label: str
    names: Sequence[str] = ()
    whole_x: bool = False
    wide: bool = False
    _xs: list[float] = field(default_factory=list)
    _ys: list[float] = field(default_factory=list)
    _marks: list[_Mark] = field(default_factory=list)
    _legend: dict[str, str] = field(default_factory=dict)

    def _add(self, x: ArrayLike, y: ArrayLike, style: str, label: str, mark: _Mark) -> "Chart":
        self._xs += np.ravel(x).tolist()
        self._ys += np.ravel(y).tolist()
        self._marks.append(mark)
        if label:
            self._legend[label] = style
        return self

    def line(self, x: ArrayLike, y: ArrayLike, style: str, label: str = "") -> "Chart":
        def mark(sx: Scale, sy: Scale) -> list[Markup]:
            return [tag("polyline", points=_points(sx(x), sy(y)), class_=f"line {style}")]

        self._add(x, y, style, label, mark)
        return self.dots(x, y, style, radius=2.5) if np.size(x) <= 40 else self

    def band(self, x: Floats, low: Floats, high: Floats, style: str, label: str = "") -> "Chart":
        def mark(sx: Scale, sy: Scale) -> list[Markup]:
            outline = _points(sx(np.r_[x, x[::-1]]), sy(np.r_[low, high[::-1]]))
            return [tag("polygon", points=outline, class_=style)]

        return self._add(x, np.r_[low, high], style, label, mark)

    def bars(
        self,
        x: ArrayLike,
        height: ArrayLike,
        style: str,
        label: str = "",
        width: float = 0.7,
        bottom: ArrayLike = 0.0,
    ) -> "Chart":
        left, right = np.add(x, -width / 2), np.add(x, width / 2)
        low, high = np.broadcast_arrays(bottom, np.add(bottom, height))

        def mark(sx: Scale, sy: Scale) -> list[Markup]:
            return [
                tag("rect", x=a, y=min(c, d), width=b - a, height=abs(d - c), class_=style)
                for a, b, c, d in zip(sx(left), sx(right), sy(low), sy(high), strict=True)
            ]

        return self._add(np.r_[left, right], np.r_[low, high], style, label, mark)

    def dots(
        self,
        x: ArrayLike,
        y: ArrayLike,
        style: str,
        label: str = "",
        radius: float = 4.0,
        plans: Sequence[int] = (),
    ) -> "Chart":
        def mark(sx: Scale, sy: Scale) -> list[Markup]:
            keys = [{"data_plan": plan} for plan in plans] or [{}] * np.size(x)
            return [
                tag("circle", cx=a, cy=b, r=radius, class_=style, **key)
                for a, b, key in zip(sx(x), sy(y), keys, strict=True)
            ]

        return self._add(x, y, style, label, mark)

    def level(self, y: float, label: str) -> "Chart":
        """A dashed line across the chart."""

        def mark(sx: Scale, sy: Scale) -> list[Markup]:
            at, end = float(sy(y)), self._width - _RIGHT
            return [tag("line", x1=_LEFT, x2=end, y1=at, y2=at, class_="level")]

        return self._add((), y, "dashed", label, mark)

    @property
    def _width(self) -> int:
        return 900 if self.wide else 440

    def figure(self, note: str = "") -> Figure:
        right, floor = self._width - _RIGHT, _HEIGHT - _BOTTOM
        x_ticks, sx = _axis(self._xs, _LEFT, right, self.whole_x or bool(self.names))
        y_ticks, sy = _axis(self._ys, floor, _TOP, whole=False)
        x_labels = (
            self._name_ticks() if self.names else list(zip(x_ticks, _labels(x_ticks), strict=True))
        )
        parts = [
            tag("text", self.y_label, x=2, y=12, class_="axis"),
            tag("text", self.x_label, x=(_LEFT + right) / 2, y=_HEIGHT - 3, class_="axis middle"),
        ]
        for y, text in zip(sy(y_ticks), _labels(y_ticks), strict=True):
            parts.append(tag("line", x1=_LEFT, x2=right, y1=y, y2=y, class_="rule"))
            parts.append(tag("text", text, x=_LEFT - 6, y=y + 4, class_="end"))
        for index, (value, text) in enumerate(x_labels):
            y = floor + (12 + 11 * (index % 2) if self._staggered else 16)
            parts.append(tag("text", text, x=float(sx(value)), y=y, class_="middle"))
        parts += [element for mark in self._marks for element in mark(sx, sy)]
        box = f"0 0 {self._width} {_HEIGHT}"
        drawing = tag("svg", *parts, viewBox=box, role="img", aria_label=self.title)
        legend = [(style, label) for label, style in self._legend.items()]
        return Figure(self.title, drawing, legend, note, self.wide)

    @property
    def _crowding(self) -> int:
        """How many names would share the room that one needs."""
        longest = min(max(map(len, self.names), default=0), _LONGEST_NAME)
        return math.ceil((longest * 6.8 + 7) * len(self.names) / (self._width - _LEFT - _RIGHT))

    @property
    def _staggered(self) -> bool:
        return self._crowding == 2

    def _name_ticks(self) -> list[tuple[float, str]]:
        """As many as fit."""
        ticks = [(float(i), shortened(name, _LONGEST_NAME)) for i, name in enumerate(self.names)]
        return ticks[:: 1 if self._staggered else self._crowding]


def _points(x: Floats, y: Floats) -> str:
    return " ".join(f"{a:.1f},{b:.1f}" for a, b in zip(x, y, strict=True))


def _axis(values: list[float], start: float, end: float, whole: bool) -> tuple[Floats, Scale]:
    """Round ticks, and the map from values to pixels."""
    low, high = min(values, default=0.0), max(values, default=1.0)
    span = high - low
    pad = 0.04 * span if span > 1e-6 * abs(high) + 1e-12 else max(abs(high) * 0.05, whole) or 1.0
    low, high = low - pad * (low != 0 or whole), high + pad
    rough = (high - low) / (12 if whole else 6)
    decade = 10.0 ** math.floor(math.log10(rough))
    step = max(min(s * decade for s in (1, 2, 5, 10) if s * decade >= rough), whole)
    ticks: Floats = np.arange(math.ceil(low / step), high // step + 1, dtype=float) * step
    return ticks, lambda v: start + (np.asarray(v, float) - low) / (high - low) * (end - start)


def _labels(ticks: Floats) -> list[str]:
    largest = np.abs(ticks).max(initial=0)
    scale, suffix = next(
        ((s, n) for s, n in ((1e9, " bn"), (1e6, " M")) if largest >= s), (1.0, "")
    )
    scale, suffix = (1e3, " k") if 1e5 <= largest < 1e6 else (scale, suffix)
    return [f"{number(tick / scale, 7)}{suffix * bool(tick)}" for tick in ticks.tolist()]
