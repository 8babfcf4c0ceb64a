"""pandapower, PSS/E and OpenDSS, in and out."""

import json
import re
import subprocess
import sys
from pathlib import Path

import dss
import numpy as np
import pandapower
import pandapower.networks
import powerio
import pytest
from pytest import approx

import gridwright
from gridwright.bundled import NETWORKS
from gridwright_core.built import built
from gridwright_core.errors import InputError
from gridwright_core.formats.matpower_writer import matpower_text
from gridwright_core.formats.opendss.writer import opendss_commands
from gridwright_core.formats.pandapower.writer import pandapower_json
from gridwright_core.plans import Investment
from tests.support import oracles, samples
from tests.support.cases import CASES, needs_cases
from tests.support.networks import bundled, read
from tests.support.studies import (
    BANK,
    GENERATOR,
    SERVICES,
    bank,
    loss_kw,
    metrics,
    optimize,
    problem_of,
    unit,
)

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::FutureWarning")

SAMPLE = gridwright.build_network(
    [row[:4] for row in samples.LINES],
    {row[1]: row[4:] for row in samples.LINES},
    base_kv=11,
    source="Süd",
)


def saved(name, text):
    Path(name).write_text(text, "utf-8")
    return read(name)


@pytest.mark.parametrize(
    ("name", "write"),
    [
        ("a feeder.m", lambda: matpower_text(SAMPLE, "feeder")),
        ("a feeder.json", lambda: pandapower_json(SAMPLE)),
        ("a feeder.RAW", lambda: samples.raw(SAMPLE)),
        ("a feeder.dss", samples.dss),
    ],
)
@pytest.mark.parametrize(
    ("encoding", "ending"), [("utf-8", "\n"), ("utf-16", "\r\n"), ("cp1252", "\r")]
)
def test_one_feeder_gives_one_loss_in_every_format(name, write, encoding, ending):
    Path(name).write_bytes(write().replace("\n", ending).encode(encoding))
    assert loss_kw(read(name).network) == approx(oracles.solve(SAMPLE).loss_kw, rel=1e-6)


def every_element():
    net = pandapower.networks.example_multivoltage()
    net.xward["in_service"] = False
    net.impedance[["rtf_pu", "xtf_pu"]] = net.impedance[["rft_pu", "xft_pu"]].to_numpy()
    net.load["scaling"], net.sgen["scaling"] = 0.9, 0.5
    net.line.loc[net.line.index[:3], "parallel"] = 2
    net.line.loc[net.line.index[-1], "in_service"] = False
    net.trafo["tap_pos"], net.trafo3w["tap_pos"] = -2, 3
    return net


@pytest.mark.parametrize(
    "make",
    [
        every_element,
        pandapower.networks.example_simple,
        pandapower.networks.case118,
    ],
)
def test_pandapower_networks_solve_as_in_pandapower_and_export_back(make):
    net = make()
    network = saved("net.json", pandapower.to_json(net)).network
    expected = oracles.pandapower_loss_kw(net)
    assert loss_kw(network) == approx(expected, rel=1e-5)
    ours = SERVICES.evaluator.power_flow(network).buses.vm_pu[: len(net.bus)]
    assert ours == approx(
        net.res_bus.vm_pu.loc[net.bus.index.sort_values()].fillna(0).to_numpy(), abs=1e-5
    )
    again = pandapower.from_json_string(pandapower_json(network))
    assert oracles.pandapower_loss_kw(again) == approx(expected, rel=1e-5)


def test_pandapower_version_1_with_its_kilowatts_and_negative_generation():
    def frame(*rows):
        return {key: {str(n): row[key] for n, row in enumerate(rows)} for key in rows[0]}

    old = {
        "version": 1.4,
        "sn_kva": 1000,
        "bus": frame({"vn_kv": 20}, {"vn_kv": 0.4}),
        "ext_grid": frame({"bus": 0, "vm_pu": 1.0}),
        "trafo": frame(
            {
                "hv_bus": 0,
                "lv_bus": 1,
                "sn_kva": 400,
                "vn_hv_kv": 20,
                "vn_lv_kv": 0.4,
                "vsc_percent": 6,
                "vscr_percent": 1.4,
            }
            | {
                "pfe_kw": 1.3,
                "i0_percent": 0.4,
                "tp_side": "hv",
                "tp_mid": 0,
                "tp_pos": -2,
                "tp_st_percent": 2.5,
            }
        ),
        "load": frame({"bus": 1, "p_kw": 300, "q_kvar": 100}),
        "sgen": frame({"bus": 1, "p_kw": -80, "q_kvar": -20}),
    }
    net = pandapower.create_empty_network()
    pandapower.create_buses(net, 2, [20, 0.4])
    pandapower.create_ext_grid(net, 0)
    tap = {
        "tap_side": "hv",
        "tap_neutral": 0,
        "tap_pos": -2,
        "tap_step_percent": 2.5,
        "tap_changer_type": "Ratio",
    }
    pandapower.create_transformer_from_parameters(net, 0, 1, 0.4, 20, 0.4, 1.4, 6, 1.3, 0.4, **tap)
    pandapower.create_load(net, 1, 0.22, 0.08)
    assert loss_kw(saved("old.json", json.dumps(old)).network) == approx(
        oracles.pandapower_loss_kw(net), rel=1e-6
    )


def test_pandapower_costs_give_the_same_dispatch():
    network = bundled("rts-24")
    again = saved("rts.json", pandapower_json(network)).network
    assert SERVICES.evaluator.opf(again).cost_per_h == approx(
        SERVICES.evaluator.opf(network).cost_per_h, rel=1e-6
    )


def test_a_pandapower_file_imports_nothing_and_its_unheld_elements_are_named():
    net = pandapower.networks.example_simple()
    pandapower.create_dcline(net, 4, 5, 1, 0, 0, 1, 1)
    document = json.loads(pandapower.to_json(net))
    document["_object"]["name"] = {"_module": "antigravity", "_class": "fly", "_object": "{}"}
    (warning,) = saved("net.json", json.dumps(document)).warnings
    assert "dcline 0: it is left out" in str(warning)
    assert "antigravity" not in sys.modules


def test_psse_transformers_shunts_and_statuses():
    two = "2,5,0,'1',2,2,1,0,0,2,'T',1,1,1\n0.01,0.08,2\n"
    two += "11.55,0,0,2,0,0,0,0,1.1,0.9,1.1,0.9,33,0,0,0,0\n0.4,0\n"
    winding = "1,0,0,0,0,0,0,0,1.1,0.9,1.1,0.9,33,0,0,0,0\n"
    three = "3,6,7,'1',1,1,1,0,0,2,'W',1,1,1\n0.03,0.3,1,0.05,0.5,1,0.04,0.4,1,1,0\n" + winding * 3
    buses, loads, _, *others, _, end = samples.raw(SAMPLE).split("0 / end\n")
    buses = buses.replace("5,'B5',11.0", "8,'B8',11.0") + "".join(
        f"{n},'N',0.4,1,1,1,1,1,0,1.1,0.9,1.1,0.9\n" for n in (5, 6, 7)
    )
    loads = loads.replace("5,'1'", "8,'1'") + "".join(
        f"{n},'2',{int(n < 7)},1,1,0.2,0.1,0,0,0,0,1,1,0\n" for n in (5, 6, 7)
    )
    parts = [
        buses,
        loads,
        "5,'1',1,0,0.05\n",
        others[0],
        others[1].replace("-5,", "8,"),
        two + three,
        end,
    ]
    network = saved("t.raw", "0 / end\n".join(parts)).network
    lines = {row["id"]: row for row in network.branches.rows()}
    assert (lines["2-5"]["tap"], lines["2-5"]["x_pu"], lines["2-5"]["rating_kva"]) == approx(
        (1.05, 0.04, 2000)
    )
    assert [lines[f"{n}-star 3/6/7"]["x_pu"] for n in (3, 6, 7)] == approx([0.1, 0.2, 0.3])
    at = [network.bus_index[name] for name in "567"]
    assert (network.buses.load_kw[at].tolist(), network.buses.shunt_kvar[at].tolist()) == (
        [200, 200, 0],
        [50, 0, 0],
    )


@pytest.mark.parametrize("revision", ["psse", "psse34", "psse35"])
@pytest.mark.parametrize("commented", [True, False])
def test_psse_sections_are_known_by_position_as_well_as_by_comment(revision, commented):
    text = powerio.emit(powerio.parse(NETWORKS["rts-24"]), revision).text
    network = saved("rts.raw", text if commented else re.sub(r"(?m)^0 /.*", "0", text)).network
    assert loss_kw(network) == approx(loss_kw(bundled("rts-24")), rel=1e-9)


@needs_cases
@pytest.mark.parametrize(
    ("master", "load_kw"),
    [
        ("13Bus/IEEE13Nodeckt.dss", 3466),
        ("37Bus/ieee37.dss", 2457),
        ("123Bus/IEEE123Master.dss", 3490),
    ],
)
def test_opendss_feeders_load_say_how_near_they_are_and_can_be_planned_on(master, load_kw):
    reading = read(CASES / "opendss" / master)
    assert reading.network.buses.load_kw.sum() == approx(load_kw)
    (warning,) = reading.warnings
    share, mean = map(float, re.search(r"\((\S+)%\).* within (\S+) pu", warning.cause).groups())
    assert abs(share) < 12 and mean < 0.03
    problem = problem_of(reading.network, search={"evaluations": 1000})
    assert optimize(problem).found.objectives[0, 0] < 0.5 * metrics(problem)["loss_kw"]


def test_reading_opendss_leaves_the_working_directory_alone():
    """In a process of its own, as the engine remembers where it was first loaded."""
    Path("elsewhere").mkdir()
    Path("elsewhere/feeder.dss").write_text(samples.dss())
    program = (
        "import os, dss, gridwright; os.chdir('elsewhere');"
        "gridwright.load_network('feeder.dss'); print(os.getcwd())"
    )
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, check=True)
    assert Path(done.stdout.decode().strip()).name == "elsewhere"


def test_an_opendss_script_starts_nothing_and_writes_nothing():
    tricks = [
        "DOScmd touch ran",
        "New Loadshape.s npts=2 mult=(1 2) action=dblsave",
        "New Monitor.m element=Line.b1",
        "Set TraceControl=yes DemandInterval=yes DataPath=elsewhere",
        "Export voltages out.csv",
        "Show voltages",
        "Save circuit",
    ]
    reading = saved("feeder.dss", samples.dss() + "\n".join(tricks))
    assert [path.name for path in Path().iterdir()] == ["feeder.dss"]
    assert "the command 'doscmd' is not run" in reading.warnings[1].cause


@pytest.mark.parametrize(
    "command",
    [
        "New Generator.g bus1=b1 UserModel=evil.dll",
        "New Generator.g bus1=b1\n~ userm=evil.dll",
        "New Generator.g bus1=b1\nGenerator.g.debugtrace=yes",
        "New Generator.g bus1=b1 kvar=1 evil.dll",
        "Redirect feeder.dss",
    ],
)
def test_opendss_properties_that_touch_the_machine_are_refused(command):
    with pytest.raises(InputError, match=r"feeder\.dss"):
        saved("feeder.dss", samples.dss() + command)


def planned(network, buses, branch):
    impedance = BANK | {"name": "shunt", "model": "impedance"}
    problem = problem_of(
        network, candidates=[GENERATOR, BANK, impedance, {"name": "line", "kind": "reinforcement"}]
    )
    plan = (
        Investment(**vars(unit(buses[0], 700, 0.9, output_share=0.8)) | {"kind": "generator"}),
        bank(buses[1], 300, kind="capacitor"),
        Investment(candidate="shunt", kind="capacitor", bus=buses[0], kvar=150),
        Investment(candidate="line", kind="reinforcement", branch=branch, units=2),
    )
    return problem, plan, approx(metrics(problem, *plan)["loss_kw"], rel=1e-5)


@pytest.mark.parametrize(
    ("name", "buses", "branch"),
    [("portugal-94", ("21", "58"), "9-10"), ("rts-24", ("7", "3"), "3-24")],
)
def test_an_exported_plan_solves_to_the_same_loss(name, buses, branch):
    problem, plan, expected = planned(bundled(name), buses, branch)
    network, warnings = built(problem.network, problem.study, plan)
    assert warnings == []
    assert (
        oracles.pandapower_loss_kw(pandapower.from_json_string(pandapower_json(network)))
        == expected
    )
    assert loss_kw(saved("planned.m", matpower_text(network, "planned")).network) == expected


def test_opendss_solves_the_exported_assets_to_the_same_loss():
    problem, plan, expected = planned(
        saved("feeder.dss", samples.dss()).network, ("b4", "b2"), "b1-b3"
    )
    dss.DSS.AllowChangeDir = False
    engine = dss.DSS.NewContext()
    commands = (
        samples.dss()
        + opendss_commands(problem.network, problem.study, plan)
        + "Set tolerance=1e-9\nSolve"
    )
    engine.Text.Commands(commands)
    assert np.real(engine.ActiveCircuit.Losses[0]) / 1e3 == expected
