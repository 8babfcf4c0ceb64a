"""The balanced equivalent of an OpenDSS feeder, built from OpenDSS's own solved circuit.

A line keeps its positive-sequence impedance. One with fewer than three phases gets the impedance
that loses as much for the same total power. Taps and capacitors stay where the controls left them.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from gridwright_core.errors import InputError, listing
from gridwright_core.formats.opendss.script import Script
from gridwright_core.formats.reading import Assembly, OwnSolution, Reading
from gridwright_core.network import BusKind

_BASE_MVA = 1.0
_KM = {1: 1.609344, 2: 0.3048, 3: 1.0, 4: 1e-3, 5: 0.3048e-3, 6: 2.54e-5, 7: 1e-5, 8: 1e-6}
_HELD = "vsource line reactor capacitor transformer load generator pvsystem storage".split()
_CONTROLS = "regcontrol", "capcontrol"


def read_opendss(path: Path) -> Reading:
    try:
        import dss
    except ImportError:
        cure = "Install Gridwright with the extra [opendss]"
        raise InputError.at(path, "reading OpenDSS needs its engine", cure) from None

    # Or a new context would move this process to the directory where the engine was first loaded.
    dss.DSS.AllowChangeDir = False
    script, engine, place = Script(path), dss.DSS.NewContext(), str(path)
    engine.AllowDOScmd = engine.AllowEditor = engine.AllowForms = False
    try:
        for command in script.commands:
            place = command.place
            engine.Text.Command = command.text
        place = str(path)
        engine.Text.Command = "set maxiterations=100 maxcontroliter=100 tolerance=1e-8"
        engine.Text.Command = "solve"
        if not engine.ActiveCircuit.Solution.Converged:
            raise InputError.at(path, "OpenDSS finds no solution for it", "Mend it in OpenDSS")
        equivalent = _Equivalent(str(path), engine.ActiveCircuit)
    except dss.DSSException as error:
        cause = f"OpenDSS refuses it ({' '.join(str(error).split()):.200})"
        raise InputError.at(place, cause, "Mend it in OpenDSS") from None
    equivalent.parts.warnings += script.warnings
    return equivalent.parts.finish(equivalent.own_solution)


class _Equivalent:
    def __init__(self, name: str, circuit: Any) -> None:
        self._circuit, self.parts = circuit, Assembly(name, _BASE_MVA)
        self._index: dict[str, int] = {}
        self._voltages: dict[str, tuple[float, ...]] = {}
        for bus in circuit.Buses:
            if not bus.kVBase > 0:
                cure = "End the script with Set VoltageBases=[...] and CalcVoltageBases"
                raise InputError.at(f"{name}, bus {bus.Name}", "it has no base voltage", cure)
            self._index[bus.Name] = self.parts.bus(
                bus.Name,
                base_kv=bus.kVBase * math.sqrt(3),
                phases="".join(str(node) for node in sorted(bus.Nodes) if node <= 3) or "123",
            )
            self._voltages[bus.Name] = _phase_voltages(bus)
        self.own_solution = OwnSolution("OpenDSS", circuit.Losses[0] / 1e3, self._voltages)
        self._add_injections()
        self._add_lines(self._add_transformers())
        kinds = (*_HELD, *_CONTROLS)
        if unheld := [n for n in circuit.AllElementNames if n.split(".")[0].lower() not in kinds]:
            cause = "it is left out, as the model cannot hold it"
            self.parts.warn(f"{name}, {listing(unheld)}", cause, "Results do not reflect it")

    def _each(self, collection: str) -> Iterator[tuple[Any, Any, list[int]]]:
        """Each enabled member, as its class and as any element, with its buses."""
        for member in getattr(self._circuit, collection):
            element = self._circuit.ActiveCktElement
            names = (name.partition(".")[0].lower() for name in element.BusNames)
            yield member, element, [self._index[name] for name in names]

    def _add_injections(self) -> None:
        parts = self.parts
        for _, _, (bus, *_) in self._each("Vsources"):
            held = float(np.mean(self._voltages[parts.buses[bus]["id"]]))
            parts.buses[bus] |= {"kind": BusKind.SOURCE, "vm_pu": held}
        for load, _, (bus,) in self._each("Loads"):
            parts.load(bus, complex(load.kW, load.kvar) * self._circuit.Solution.LoadMult)
        for collection in ("Generators", "PVSystems", "Storages"):
            for _, element, (bus,) in self._each(collection):
                kw, kvar = -np.reshape(element.Powers, (-1, 2)).sum(axis=0)
                limits = {"min_kw": kw, "max_kw": kw, "min_kvar": kvar, "max_kvar": kvar}
                parts.generators.append({"bus": bus, "kw": kw, "kvar": kvar} | limits)

    def _add_lines(self, regulated: set[frozenset[int]]) -> None:
        parts = self.parts
        for collection in ("Lines", "Reactors", "Capacitors"):
            for member, element, (start, *others) in self._each(collection):
                if not others or others[0] == start:
                    drawn = complex(*np.reshape(element.Powers, (-1, 2)).sum(axis=0))
                    level = np.mean(self._voltages[parts.buses[start]["id"]])
                    parts.shunt(start, drawn / level**2 if level > 0.1 else 0j)
                    continue
                phases, ends = element.NumPhases, (start, others[0])
                if phases == 1 and frozenset(ends) in regulated:
                    continue  # the common phase of an open-delta regulator
                series, shunt = _admittances(element)
                kva = phases * parts.buses[start]["base_kv"] / math.sqrt(3) * element.NormalAmps
                columns: dict[str, Any] = {
                    "rating_kva": kva or math.inf,
                    "in_service": not (element.IsOpen(1, 0) or element.IsOpen(2, 0)),
                    "length_km": member.Length * _KM.get(member.Units, 0)
                    if collection == "Lines"
                    else 0,
                }
                ohm = parts.impedance_base(start)
                z = 1 / (series * ohm) if columns["in_service"] else 0j
                parts.branch(*ends, z, b_pu=shunt.imag * ohm, **columns)

    def _add_transformers(self) -> set[frozenset[int]]:
        """Units between the same two buses form a bank. Returns the pairs of buses."""
        banks = defaultdict(list)
        for unit, element, buses in self._each("Transformers"):
            if len(set(buses)) != 2 or buses[0] == buses[1]:
                place = f"{self.parts.name}, transformer {unit.Name}"
                cause = "only two windings, or a centre-tapped secondary, can be held"
                raise InputError.at(place, cause, "Model it as two-winding transformers")
            if not (element.IsOpen(1, 0) or element.IsOpen(2, 0)):
                banks[buses[0], buses[1]].append(self._transformer(unit, element, buses))
        for (start, end), units in banks.items():
            admittance, magnetising, tap, kva = np.array(units).T
            self.parts.branch(
                start,
                end,
                complex(1 / admittance.sum()),
                g_pu=magnetising.sum().real,
                b_pu=magnetising.sum().imag,
                tap=tap.real.mean(),
                rating_kva=kva.real.sum(),
            )
        return set(map(frozenset, banks))

    def _transformer(self, unit: Any, element: Any, buses: list[int]) -> tuple[complex, ...]:
        levels, resistance, width = [], [], element.NumConductors
        for winding, bus in enumerate(buses):
            unit.Wdg = winding + 1
            nodes = element.NodeOrder[winding * width : (winding + 1) * width]
            to_neutral = element.NumPhases == 1 and np.count_nonzero(nodes) == 1
            base_kv = self.parts.buses[bus]["base_kv"] / (math.sqrt(3) if to_neutral else 1)
            levels.append(unit.kV * unit.Tap / base_kv)
            resistance.append(unit.R)
        unit.Wdg = 1
        r, x = resistance[0] + resistance[1], unit.Xhl
        if len(buses) == 3:
            # The two halves of the secondary carry the load side by side.
            r, x = r - resistance[1] / 2, x - (unit.Xhl + unit.Xlt - unit.Xht) / 4
        size = unit.kVA / 1e3 / _BASE_MVA
        idle = [float(element.Properties(key).Val) / 100 for key in ("%noloadloss", "%imag")]
        admittance = size / (complex(r, x or 1e-6) / 100 * levels[1] ** 2)
        return admittance, complex(idle[0], -idle[1]) * size, levels[0] / levels[1], unit.kVA


def _phase_voltages(bus: Any) -> tuple[float, ...]:
    """With the zero sequence taken out, which on a delta system is arbitrary."""
    voltages = np.asarray(bus.puVoltages).view(complex)[np.asarray(bus.Nodes) <= 3]
    return tuple(np.abs(voltages - voltages.mean() * (len(voltages) == 3)).tolist()) or (0.0,)


def _admittances(element: Any) -> tuple[complex, complex]:
    """In siemens, of the balanced equivalent: in series, and the whole shunt."""
    phases, width = min(element.NumPhases, 3), element.NumConductors
    matrix = np.asarray(element.Yprim).view(complex).reshape(2 * width, 2 * width)
    series, own = -matrix[:phases, width : width + phases], matrix[:phases, :phases]
    balanced = np.exp(-2j * np.pi / 3 * np.arange(phases))
    impedance = balanced.conj() @ np.linalg.pinv(series) @ balanced * 3 / phases**2
    return complex(1 / (impedance or 1e30)), complex(
        balanced.conj() @ (own - series) @ balanced * 2 / 3
    )
