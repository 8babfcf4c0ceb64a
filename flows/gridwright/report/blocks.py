"""What a report is made of. Text stays text: only ``Markup`` reaches the page unescaped."""

from collections.abc import Sequence
from dataclasses import dataclass

from markupsafe import Markup, escape


@dataclass(frozen=True)
class Figure:
    """``legend`` pairs a style class with its words."""

    title: str
    drawing: Markup
    legend: Sequence[tuple[str, str]] = ()
    note: str = ""
    wide: bool = False


@dataclass(frozen=True)
class Grid:
    """The first ``labels`` columns hold words, and the rest figures."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[object]]
    labels: int = 1
    note: str = ""
    wide: bool = True


Block = Figure | Grid


@dataclass(frozen=True)
class Section:
    title: str
    lead: str
    blocks: Sequence[Block]


def tag(name: str, *children: object, **attributes: object) -> Markup:
    """An SVG element. ``text_anchor`` is written ``text-anchor``, and ``class_`` ``class``."""
    written = "".join(
        f' {key.rstrip("_").replace("_", "-")}="{_value(value)}"'
        for key, value in attributes.items()
    )
    return Markup(f"<{name}{written}>{''.join(map(escape, children))}</{name}>")


def _value(value: object) -> str:
    return f"{value:.1f}".removesuffix(".0") if isinstance(value, float) else escape(value)


def shortened(text: str, most: int) -> str:
    return text if len(text) <= most else f"{text[: most - 1]}…"
