"""One small network, typed in each format."""

import re

import numpy as np

CASE = """\
function mpc = small
mpc.version = '2';
mpc.baseMVA = 10;
% bus type Pd Qd Gs Bs area Vm Va baseKV zone Vmax Vmin
mpc.bus = [
    30 1 0.9 0.3 0 0 1 1 0 12.5 1 1.1 0.9;
    7 3 0 0 0 0 1 1 0 12.5 1 1.1 0.9;
    100 1 0.5 -0.1 0 0.2 1 1 0 12.5 1 1.1 0.9;
    12 1 1.2 0.5 0 0 1 1 0 12.5 1 1.1 0.9;
];
mpc.gen = [
    7 0 0 Inf -Inf 1.02 10 1 10 0;
];
mpc.branch = [
    30 7 0.02 0.04 0 5 0 0 0 0 1 -360 360;
    30 100 0.05 0.03 0.001 0 0 0 0 0 1 -360 360;
    12 30 0.03 0.03 0 0 0 0 0.98 0 1 -360 360;
    100 12 0.1 0.1 0 0 0 0 0 0 0 -360 360;
];
mpc.gencost = [2 0 0 3 0.1 30 5];
"""

# From, to, Ω, Ω, kW, kvar, at 11 kV.
LINES = [
    ("Süd", "Mühle", 0.5, 0.375, 1250.0, 600.0),
    ("Mühle", "North farm", 1.125, 0.75, 400.5, 150.0),
    ("Mühle", "7", 0.8, 0.6, 0.0, 0.0),
    ("7", "Café", 1.5, 0.25, 800.0, 320.25),
]
HEADER = "from_bus", "to_bus", "r_ohm", "x_ohm", "load_kw", "load_kvar"


def case_matrices():
    blocks = re.findall(r"mpc\.(\w+) = \[(.*?)\]", CASE, re.DOTALL)
    rows = {name: [row.split() for row in body.split(";") if row.strip()] for name, body in blocks}
    return {name: np.array(own, float) for name, own in rows.items()} | {"baseMVA": 10.0}


def table(rows=LINES, header=HEADER, delimiter=",", mark="."):
    def cell(value):
        return f"{value:.10g}".replace(".", mark) if isinstance(value, float) else value

    return "".join(delimiter.join(map(cell, row)) + "\n" for row in (header, *rows))


def raw(network):
    """A network of lines and loads as PSS/E revision 33, with the far ends metered."""
    buses, number = list(network.buses.rows()), range(1, len(network.buses) + 1)
    sections = [
        [
            f"{n},'B{n}',{b['base_kv']},{b['kind']},1,1,1,1.0,0.0,1.1,0.9,1.1,0.9"
            for n, b in zip(number, buses, strict=True)
        ],
        [
            f"{n},'1',1,1,1,{b['load_kw'] / 1e3},{b['load_kvar'] / 1e3},0,0,0,0,1,1,0"
            for n, b in zip(number, buses, strict=True)
        ],
        [],
        [f"{network.sources[0] + 1},'1',0,0,99,-99,1.0,0,100,0,1,0,0,1,1,100,99,0,1,1"],
        [
            f"{b['from_bus'] + 1},-{b['to_bus'] + 1},'1',{b['r_pu']},{b['x_pu']},"
            "0,0,0,0,0,0,0,0,1,1,0,1,1"
            for b in network.branches.rows()
        ],
        [],
    ]
    body = "".join("".join(f"{line}\n" for line in lines) + "0 / end\n" for lines in sections)
    return f"0, {network.base_mva}, 33, 0, 0, 50.0\nsample\n\n{body}Q\n"


def dss():
    name = {
        bus: f"b{n}" for n, bus in enumerate(dict.fromkeys(b for row in LINES for b in row[:2]))
    }
    lines = ["Clear", "New Circuit.sample basekv=11 bus1=b0 pu=1 MVAsc3=1e9 MVAsc1=1e9"]
    for start, end, r, x, kw, kvar in LINES:
        lines += [
            f"New Line.{name[end]} bus1={name[start]} bus2={name[end]} ! a comment",
            f"~ r1={r} x1={x} r0={r} x0={x} c1=0 c0=0 length=1",
            f"New Load.{name[end]} bus1={name[end]} kV=11 kW={kw} kvar={kvar} vminpu=0.5",
        ]
    return "\n".join([*lines, "Set VoltageBases=[11]", "CalcVoltageBases", "Solve", ""])
