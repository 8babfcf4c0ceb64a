"""The network, coloured by voltage or by loading, with the investments marked."""

from bisect import bisect
from collections.abc import Iterator, Sequence

import numpy as np
from markupsafe import Markup

from gridwright.report import layout
from gridwright.report.blocks import Figure, shortened, tag
from gridwright_core.api.inspection import Inspection
from gridwright_core.network import Network
from gridwright_core.plans import Investment
from gridwright_core.table import Complexes, Floats
from gridwright_core.topology import trace

_MARGIN = 30
_MOST_DOTS = 3000
_VOLTAGE_EDGES = 0.9 - 1e-4, 0.95 - 1e-4, 0.98, 1.02, 1.05 + 1e-4
_LOADING_EDGES = 1e-9, 0.5, 0.75, 0.9, 1 + 1e-4

VOLTAGE_KEY = (
    "below 0.90 pu",
    "0.90 to 0.95",
    "0.95 to 0.98",
    "0.98 to 1.02",
    "1.02 to 1.05",
    "above 1.05",
)
LOADING_KEY = (
    "unrated or idle",
    "below 50 %",
    "50 to 75 %",
    "75 to 90 %",
    "90 to 100 %",
    "overloaded",
)


def letter(index: int) -> str:
    """How an investment is marked: A to Z, then AA and on."""
    return (letter(index // 26 - 1) if index >= 26 else "") + chr(ord("A") + index % 26)


class Diagram:
    def __init__(self, network: Network) -> None:
        self._network, self._topology = network, trace(network)
        self._square = layout.is_treelike(self._topology)
        points = (
            layout.tree(self._topology) if self._square else layout.sprung(network, self._topology)
        )
        live = points[self._topology.order]
        points, extent = points - live.min(axis=0), np.ptp(live, axis=0).clip(1)
        self._wide = self._square or len(live) > 60
        self._width = 900 if self._wide else 440
        # A tree that is much taller than it is long is drawn from the top down.
        self._upright = self._square and extent[1] > 2 * extent[0] + 20
        if self._upright:
            points, extent = points[:, ::-1], extent[::-1]
        across = (self._width - 2 * _MARGIN) / extent[0]
        down = min(max(min(across, 24), 12), 640 / extent[1]) if self._square else across
        if not self._square:
            across = down = min(across, 700 / extent[1])
        self._points: Floats = points * [across, down] + [
            (self._width - across * extent[0]) / 2,
            _MARGIN,
        ]
        self._height = down * extent[1] + 2 * _MARGIN
        self._pitch = (
            min(across, down) if self._square else min(0.6 * across, 200 / len(live) ** 0.5)
        )
        longest = min(max(map(len, network.buses.id)), 12)
        self._labelled = len(live) <= 200 and down >= 16 and across >= 5 * longest + 5

    def figure(
        self, title: str, detail: Inspection, year: int, plan: Sequence[Investment]
    ) -> Figure:
        buses = detail.bus_results.take(detail.bus_results.year == year)
        flows = detail.branch_results.take(detail.branch_results.year == year)
        parts = [
            *self._lines(buses.vm_pu, dict(zip(flows.branch, flows.loading.tolist(), strict=True))),
            *self._buses(buses.vm_pu),
            *self._marks(plan),
        ]
        box, thickness = f"0 0 {self._width} {self._height:.0f}", np.clip(self._pitch / 4, 1.1, 3.2)
        drawing = tag(
            "svg",
            *parts,
            viewBox=box,
            role="img",
            aria_label=title,
            class_="network",
            stroke_width=thickness,
        )
        return Figure(title, drawing, wide=self._wide)

    def _lines(self, vm_pu: Floats, loading: dict[str, float]) -> Iterator[Markup]:
        parent = self._topology.parent
        for row in self._network.branches.take(self._topology.live_branches).rows():
            near, far = sorted(
                (row["from_bus"], row["to_bus"]), key=self._topology.depth.__getitem__
            )
            (x0, y0), (x1, y1), share = self._points[near], self._points[far], loading[row["id"]]
            path = f"L{x1:.1f} {y1:.1f}"
            if self._square and parent[far] == near:
                path = f"H{x1:.1f}V{y1:.1f}" if self._upright else f"V{y1:.1f}H{x1:.1f}"
            voltage = max(vm_pu[near], vm_pu[far], key=lambda value: abs(value - 1))
            voltage = vm_pu[far] if self._square else voltage
            style = f"v{bisect(_VOLTAGE_EDGES, voltage)} l{bisect(_LOADING_EDGES, share)}"
            hint = tag("title", f"Branch {row['id']}" + f": {share:.0%} of rating" * (share > 0))
            yield tag("path", hint, d=f"M{x0:.1f} {y0:.1f}{path}", class_=style)

    def _buses(self, vm_pu: Floats) -> Iterator[Markup]:
        order, radius = self._topology.order, float(np.clip(self._pitch / 4.5, 1.0, 5))
        for bus in order.tolist() if len(order) <= _MOST_DOTS else self._network.sources.tolist():
            (x, y), name = self._points[bus], self._network.buses.id[bus]
            hint = tag("title", f"Bus {name}: {vm_pu[bus]:.4f} pu")
            if self._topology.parent[bus] < 0:
                yield tag("rect", hint, x=x - 6, y=y - 6, width=12, height=12, class_="source")
            else:
                style = f"v{bisect(_VOLTAGE_EDGES, vm_pu[bus])}"
                yield tag("circle", hint, cx=x, cy=y, r=radius, class_=style)
            if self._labelled:
                yield tag(
                    "text", shortened(name, 12), x=x + radius + 1, y=y - radius - 1, class_="name"
                )

    def _ink(self) -> Complexes:
        """Points where something is drawn: along each line, and at each name."""
        points, order = self._points @ np.array([1, 1j]), self._topology.order
        lines = self._network.branches.take(self._topology.live_branches)
        flip = self._topology.depth[lines.from_bus] > self._topology.depth[lines.to_bus]
        near = points[np.where(flip, lines.to_bus, lines.from_bus)]
        far = points[np.where(flip, lines.from_bus, lines.to_bus)]
        corner = self._corner(near, far)
        along = np.linspace(0, 1, 5)[:, None]
        legs = near + (corner - near) * along, corner + (far - corner) * along
        names = np.repeat(points[order] + 10 - 9j, 3 * self._labelled)
        return np.concatenate([*map(np.ravel, legs), names])

    def _corner(self, near: Complexes, far: Complexes) -> Complexes:
        if not self._square:
            return (near + far) / 2
        return far.real + 1j * near.imag if self._upright else near.real + 1j * far.imag

    def _marks(self, plan: Sequence[Investment]) -> Iterator[Markup]:
        """Each badge stands off its site, where it covers the least ink and no other badge."""
        ink, badges = self._ink(), np.empty(0, complex)
        offsets = np.outer([20, 32, 46], np.exp(1j * np.pi * np.arange(16) / 8)).ravel()
        for index, item in enumerate(plan):
            site = self._site(item)
            options = site + offsets
            outside = (np.abs(options.real - self._width / 2) > self._width / 2 - 10) | (
                np.abs(options.imag - self._height / 2) > self._height / 2 - 10
            )
            clashes = (np.abs(options[:, None] - badges) < 20).sum(axis=1) + outside
            covered = np.exp(-((np.abs(options[:, None] - ink) / 10) ** 2)).sum(axis=1)
            at = options[(100 * clashes + covered + np.abs(offsets) / 25).argmin()]
            badges = np.r_[badges, at]
            yield tag(
                "g",
                tag("title", f"{item.candidate} at {item.site}, year {item.year}"),
                tag("line", x1=site.real, y1=site.imag, x2=at.real, y2=at.imag),
                tag("circle", cx=at.real, cy=at.imag, r=9),
                tag("text", letter(index), x=at.real, y=at.imag + 4),
                class_="badge",
            )

    def _site(self, item: Investment) -> complex:
        network, points = self._network, self._points @ np.array([1, 1j])
        if item.branch is None:
            return complex(points[network.bus_index[item.bus] if item.bus else network.sources[0]])
        row = network.branch_index[item.branch]
        ends = [network.branches.from_bus[row], network.branches.to_bus[row]]
        if item.bus:
            near, far = sorted(ends, key=lambda bus: network.buses.id[bus] != item.bus)
            return complex(points[near] + (points[far] - points[near]) * 0.25 * (not self._square))
        near, far = points[sorted(ends, key=self._topology.depth.__getitem__)]
        return complex((self._corner(near, far) + far) / 2)
