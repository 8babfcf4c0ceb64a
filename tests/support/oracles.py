"""Solvers that share no code with Gridwright's."""

import warnings
from dataclasses import dataclass

import numpy as np


@dataclass
class Solved:
    voltage: np.ndarray
    sent_kva: np.ndarray
    returned_kva: np.ndarray
    import_kva: complex

    @property
    def loss_kw(self):
        return (self.sent_kva + self.returned_kva).real.sum()


def solve(network, load=1.0, injected_kva=None, circuits=1.0):
    """Fixed-point iteration on the dense admittance matrix, for load buses and sources."""
    buses, lines, base = network.buses, network.branches, network.base_kva
    count = circuits * lines.in_service
    series, half = (
        count / (lines.r_pu + 1j * lines.x_pu),
        count * (lines.g_pu + 1j * lines.b_pu) / 2,
    )
    ratio = lines.tap * np.exp(1j * np.radians(lines.shift_deg))
    ff, ft, tf, tt = (
        (series + half) / abs(ratio) ** 2,
        -series / ratio.conj(),
        -series / ratio,
        series + half,
    )
    y, f, t = np.diag((buses.shunt_kw + 1j * buses.shunt_kvar) / base), lines.from_bus, lines.to_bus
    for rows, columns, values in ((f, f, ff), (f, t, ft), (t, f, tf), (t, t, tt)):
        np.add.at(y, (rows, columns), values)

    power = -(buses.load_kw + 1j * buses.load_kvar) * load / base
    for bus, kva in (injected_kva or {}).items():
        power[network.bus_index[bus]] += kva / base
    free, v = buses.kind != 3, buses.vm_pu * np.exp(1j * np.radians(buses.va_deg))
    z = np.linalg.inv(y[np.ix_(free, free)])
    v[free] = idle = -z @ y[np.ix_(free, ~free)] @ v[~free]
    for _ in range(500):
        previous, v[free] = v[free], idle + z @ (power[free] / v[free]).conj()
        if np.abs(v[free] - previous).max() < 1e-13:
            break
    sent, returned = v[f] * (ff * v[f] + ft * v[t]).conj(), v[t] * (tf * v[f] + tt * v[t]).conj()
    return Solved(v, sent * base, returned * base, (v * (y @ v).conj() - power)[~free].sum() * base)


def pandapower_loss_kw(net, **options):
    import pandapower

    with warnings.catch_warnings(action="ignore"):
        pandapower.runpp(net, numba=False, tolerance_mva=1e-9, **options)
    tables = "line", "trafo", "trafo3w", "impedance"
    return 1e3 * sum(net[f"res_{table}"].pl_mw.sum() for table in tables)
