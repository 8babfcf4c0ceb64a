"""A pandapower network's elements, as buses, branches and generators."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from gridwright_core.errors import InputError, listing
from gridwright_core.formats.pandapower.document import Document, Element
from gridwright_core.formats.pandapower.transformers import star_legs, two_windings
from gridwright_core.formats.reading import Assembly, Reading
from gridwright_core.network import BusKind, CostCurve

_UNHELD = "dcline", "xward", "svc", "ssc", "tcsc", "vsc", "vsc_stacked", "vsc_bipolar", "line_dc"
_PHASES = [(f"p_{phase}_mw", f"q_{phase}_mvar") for phase in "abc"]


def read_pandapower(path: Path) -> Reading:
    converter = _Converter(Document(path))
    converter.add_lines()
    converter.add_transformers()
    converter.add_ties()
    converter.add_demand()
    converter.add_generators()
    converter.name_the_rest()
    return converter.parts.finish()


class _Converter:
    def __init__(self, document: Document) -> None:
        self._document = document
        self.parts = Assembly(document.name, document.settings.positive("sn_mva", 1.0))
        buses = list(document.elements("bus"))
        named = len({bus.name for bus in buses} - {""}) == len(buses)
        self._index: dict[float, int] = {
            bus.index: self.parts.bus(
                bus.name if named else str(bus.index),
                base_kv=bus.positive("vn_kv"),
                min_vm_pu=bus.number("min_vm_pu", 0.9),
                max_vm_pu=bus.number("max_vm_pu", 1.1),
            )
            for bus in buses
        }
        self._dead = {self._index[bus.index] for bus in buses if not bus.flag("in_service", True)}
        self._open = {
            (str(switch.cells.get("et")), switch.number("element"), self._bus(switch))
            for switch in document.elements("switch")
            if not switch.flag("closed", True)
        }

    def _bus(self, element: Element, key: str = "bus") -> int:
        if (bus := self._index.get(element.number(key))) is None:
            cause = f"there is no bus {element.number(key):g}"
            raise InputError.at(element.place, cause, "Add the bus, or correct the index")
        return bus

    def _kv(self, bus: int) -> float:
        return float(self.parts.buses[bus]["base_kv"])

    def _running(self, table: str) -> Iterator[tuple[Element, int]]:
        for element in self._document.elements(table):
            if element.flag("in_service", True) and (bus := self._bus(element)) not in self._dead:
                yield element, bus

    def _connect(
        self, element: Element, kind: str, ends: list[int], z: complex, columns: dict[str, Any]
    ) -> None:
        """A branch that is open at one end still draws its charging current from the other."""
        loose = [(kind, element.index, bus) in self._open or bus in self._dead for bus in ends]
        live = element.flag("in_service", True) and not all(loose)
        live = live and (kind == "l" or not self._dead & set(ends))
        charged = live and bool(columns.get("b_pu") or columns.get("g_pu"))
        name = "-".join(self.parts.buses[bus]["id"] for bus in ends)
        if any(loose) and charged:
            side = loose.index(True)
            stub = f"open end of {element.place.rpartition(', ')[2]} #{len(self.parts.buses)}"
            ends[side] = self.parts.bus(stub, base_kv=self._kv(ends[side]))
        in_service = live and (charged or not any(loose))
        self.parts.branch(ends[0], ends[1], z, name, in_service=in_service, **columns)

    def add_lines(self) -> None:
        omega = 2 * math.pi * self._document.settings.positive("f_hz", 50.0)
        for line in self._document.elements("line"):
            ends = [self._bus(line, "from_bus"), self._bus(line, "to_bus")]
            km, count = line.number("length_km"), line.positive("parallel", 1)
            ohm = self.parts.impedance_base(ends[0])
            z = complex(line.number("r_ohm_per_km"), line.number("x_ohm_per_km")) * km / count / ohm
            ka = line.number("max_i_ka", 0) * line.number("df", 1) * count
            columns = {
                "g_pu": line.number("g_us_per_km", 0) * 1e-6 * km * count * ohm,
                "b_pu": line.number("c_nf_per_km", 0) * 1e-9 * omega * km * count * ohm,
                # pandapower's own converters write about 99,999 kA for no limit.
                "rating_kva": math.sqrt(3) * self._kv(ends[0]) * ka * 1e3
                if 0 < ka < 9e3
                else math.inf,
                "length_km": km,
            }
            self._connect(line, "l", ends, z, columns)

    def add_transformers(self) -> None:
        def connect(element: Element, leg: Element, kind: str, ends: list[int]) -> None:
            voltages = self._kv(ends[0]), self._kv(ends[1])
            self._connect(element, kind, ends, *two_windings(leg, voltages, self.parts.base_mva))

        for unit in self._document.elements("trafo"):
            connect(unit, unit, "t", [self._bus(unit, "hv_bus"), self._bus(unit, "lv_bus")])
        for unit in self._document.elements("trafo3w"):
            high, middle, low = (self._bus(unit, f"{side}_bus") for side in ("hv", "mv", "lv"))
            star = self.parts.bus(f"star of trafo3w {unit.index}", base_kv=self._kv(high))
            routes = [high, star], [star, middle], [star, low]
            for leg, ends in zip(star_legs(unit), routes, strict=True):
                connect(unit, leg, "t3", ends)

    def add_ties(self) -> None:
        for switch in self._document.elements("switch"):
            if switch.cells.get("et") == "b":
                start, end = self._bus(switch), self._bus(switch, "element")
                # pandapower gives a switch's impedance an R/X of 2.
                z = switch.number("z_ohm", 0) / self.parts.impedance_base(start) * (2 + 1j) / 5**0.5
                closed = switch.flag("closed", True) and not self._dead & {start, end}
                if start != end:
                    self.parts.branch(start, end, z, in_service=closed)
        for element in self._document.elements("impedance"):
            forth, back = (
                [element.number(f"{key}{way}_pu", 0) for key in "rx"]
                + [element.number(f"{key}{way[0]}_pu", 0) for key in "gb"]
                for way in ("ft", "tf")
            )
            if not all(map(math.isclose, forth, back)) and element.flag("in_service", True):
                cause = "it differs by direction, which the model cannot hold"
                raise InputError.at(element.place, cause, "Give both directions the same values")
            scale = self.parts.base_mva / element.positive("sn_mva")
            ends = [self._bus(element, "from_bus"), self._bus(element, "to_bus")]
            columns = {"g_pu": 2 * forth[2] / scale, "b_pu": 2 * forth[3] / scale}
            self._connect(element, "i", ends, complex(*forth[:2]) * scale, columns)

    def add_demand(self) -> None:
        parts = self.parts
        for table in ("load", "storage"):
            for load, bus in self._running(table):
                parts.load(bus, load.kva())
        for table, sign in (("asymmetric_load", 1), ("asymmetric_sgen", -1)):
            for load, bus in self._running(table):
                parts.load(bus, sign * sum(load.kva(*phase) for phase in _PHASES))
        for motor, bus in self._running("motor"):
            share = motor.number("loading_percent", 100) / motor.positive("efficiency_percent", 100)
            kw, factor = motor.kva("pn_mech_mw").real * share, min(motor.positive("cos_phi"), 1)
            parts.load(bus, complex(kw, kw * math.tan(math.acos(factor))))
        for ward, bus in self._running("ward"):
            parts.load(bus, ward.kva("ps_mw", "qs_mvar"))
            parts.shunt(bus, ward.kva("pz_mw", "qz_mvar"))
        for shunt, bus in self._running("shunt"):
            if shunt.flag("step_dependency_table", False):
                cause = "its power comes from a table, which the model cannot hold"
                raise InputError.at(shunt.place, cause, "Write the values at its step into the row")
            ratio = self._kv(bus) / shunt.positive("vn_kv", self._kv(bus))
            parts.shunt(bus, shunt.kva() * shunt.number("step", 1) * ratio**2)

    def add_generators(self) -> None:
        costs, curves = self._costs(), []
        for table in ("sgen", "gen", "ext_grid"):
            for unit, bus in self._running(table):
                output = 0j if table == "ext_grid" else unit.kva()
                row = {"bus": bus, "kw": output.real, "kvar": output.imag}
                fixed = not unit.flag("controllable", table != "sgen") and table != "ext_grid"
                for side, sign in (("min", -1), ("max", 1)):
                    kw = unit.number(f"{side}_p_mw", sign * math.inf) * 1e3
                    kvar = unit.number(f"{side}_q_mvar", sign * math.inf) * 1e3
                    row[f"{side}_kw"] = output.real if fixed else kw
                    row[f"{side}_kvar"] = output.imag if fixed and table == "sgen" else kvar
                self.parts.generators.append(row)
                curves.append(costs.get((table, unit.index), CostCurve()))
                if table != "sgen":
                    slack = table == "ext_grid" or unit.flag("slack", False)
                    kind = BusKind.SOURCE if slack else BusKind.VOLTAGE_CONTROLLED
                    held = self.parts.buses[bus]
                    held["kind"] = max(kind, held.get("kind", kind))
                    held |= {
                        "vm_pu": unit.number("vm_pu", 1),
                        "va_deg": unit.number("va_degree", 0),
                    }
        self.parts.costs = curves if costs else []

    def _costs(self) -> dict[tuple[str, float], CostCurve]:
        costs = {}
        for cost in self._document.elements("poly_cost"):
            terms = "cp0_eur", "cp1_eur_per_mw", "cp2_eur_per_mw2"
            curve = CostCurve(tuple(cost.number(term, 0) for term in terms))
            costs[str(cost.cells.get("et")), cost.number("element")] = curve
        for cost in self._document.elements("pwl_cost"):
            if cost.cells.get("power_type", "p") == "p":
                costs[str(cost.cells.get("et")), cost.number("element")] = _broken_line(cost)
        return costs

    def name_the_rest(self) -> None:
        def warn(table: str, indices: list[int], cause: str, cure: str) -> None:
            if indices:
                self.parts.warn(f"{self.parts.name}, {table} {listing(indices)}", cause, cure)

        for table in (*_UNHELD, "controller"):
            live = [e.index for e in self._document.elements(table) if e.flag("in_service", True)]
            warn(
                table,
                live,
                "it is left out, as the model cannot hold it",
                "Results do not reflect it",
            )
        varying = [
            load.index
            for load, _ in self._running("load")
            if any(value for key, value in load.cells.items() if key.startswith("const_"))
        ]
        warn("load", varying, "it is taken as constant power", "It draws what it would at 1 pu")
        for table in ("polynomial_cost", "piecewise_linear_cost"):
            old = [cost.index for cost in self._document.elements(table)]
            warn(table, old, "version 1 costs are not read", "For an OPF, save it with a later one")


def _broken_line(cost: Element) -> CostCurve:
    """Each of pandapower's segments is [from MW, to MW, cost per MW]."""
    try:
        segments = [[float(value) for value in segment] for segment in cost.cells["points"]]
        mw, per_h = [segments[0][0]], [segments[0][0] * segments[0][2]]
        for start, end, slope in segments:
            mw.append(end)
            per_h.append(per_h[-1] + (end - start) * slope)
    except (LookupError, TypeError, ValueError):
        cure = "Give them as [[from MW, to MW, cost per MW], ...]"
        raise InputError.at(cost.place, "its points are not a list of segments", cure) from None
    return CostCurve((), tuple(mw), tuple(per_h))
