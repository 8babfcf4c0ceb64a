from pathlib import Path

import numpy as np
import pytest
from pytest import approx
from scipy.io import savemat

from gridwright_core.errors import InputError
from gridwright_core.network import CostCurve
from tests.support import oracles
from tests.support.networks import read
from tests.support.samples import CASE, case_matrices
from tests.support.studies import SERVICES, loss_kw


def reading(text=CASE, *edits):
    for old, new in edits:
        assert old in text
        text = text.replace(old, new)
    Path("case.m").write_text(text)
    return read("case.m")


def network(*edits):
    return reading(CASE, *edits).network


def test_gaps_disorder_a_late_source_and_branches_child_first():
    case = network()
    assert list(case.buses.id) == ["30", "7", "100", "12"]
    assert case.buses.id[case.sources].tolist() == ["7"]
    assert list(case.branches.id) == ["30-7", "30-100", "12-30", "100-12"]
    assert loss_kw(case) == approx(oracles.solve(case).loss_kw, rel=1e-7)


def test_zeros_and_infinities_mean_what_matpower_says():
    case = network()
    assert case.branches.rating_kva.tolist() == [5000, np.inf, np.inf, np.inf]
    assert case.branches.tap.tolist() == [1, 1, 0.98, 1]
    assert case.branches.in_service.tolist() == [True, True, True, False]
    assert (case.generators.max_kvar[0], case.generators.min_kvar[0]) == (np.inf, -np.inf)
    assert case.buses.vm_pu[1] == 1.02
    assert loss_kw(network(("12.5 1 1.1", "0 1 1.1"))) == loss_kw(case)


def test_arithmetic_in_a_cell():
    case = network(
        ("0.9 0.3", "2*0.45 0.6/2"),
        ("0.02 0.04", "(1 + 1)/100 sqrt(0.0016)"),
        ("0.5 -0.1", "1 - 0.5 -0.1"),
    )
    assert loss_kw(case) == approx(loss_kw(network()), rel=1e-12)


def test_conversions_at_the_foot_are_followed():
    foot = """
        [PQ, PV, REF, NONE, BUS_I, BUS_TYPE, PD, QD, GS, BS, BUS_AREA, VM, ...
            VA, BASE_KV] = idx_bus;
        [F_BUS, T_BUS, BR_R, BR_X] = idx_brch;
        Vbase = mpc.bus(1, BASE_KV) * 1e3;
        mpc.branch(:, [BR_R BR_X]) = mpc.branch(:, [BR_R BR_X]) / (Vbase^2 / 1e7);
        mpc.bus(:, [PD, QD]) = mpc.bus(:, [PD, QD]) / 1e3;
    """
    case, plain = reading(CASE + foot).network, network()
    assert case.branches.r_pu == approx(plain.branches.r_pu / 15.625)
    assert case.buses.load_kw == approx(plain.buses.load_kw / 1e3)


@pytest.mark.parametrize(
    "statement",
    [
        "system('touch hacked');",
        "mpc.bus = scale_load(2, mpc.bus);",
        "for k = 1:3, mpc.bus(k, 3) = 0; end",
        "!touch hacked",
    ],
)
def test_a_statement_that_cannot_be_followed_is_refused_by_line(statement):
    with pytest.raises(InputError, match=f"case.m, line {CASE.count(chr(10)) + 1}"):
        reading(CASE + statement)
    assert not Path("hacked").exists()


@pytest.mark.parametrize(
    ("edit", "words"),
    [
        (("12 30 0.03", "13 30 0.03"), "line 17: there is no bus 13"),
        (("100 1 0.5", "30 1 0.5"), "line 8: the bus number 30 is repeated"),
        (("7 3 0", "7 1 0"), "no bus is a source"),
        (("0.9 0.3 0 0", "0.9 0.3 0"), "line [67]"),
    ],
)
def test_a_faulty_row_is_named(edit, words):
    with pytest.raises(InputError, match=words):
        network(edit)


def test_parallel_branches_share_the_flow():
    row = "30 7 0.02 0.04 0 5 0 0 0 0 1 -360 360;"
    twice = network((row, row.replace("0.02 0.04", "0.04 0.08") * 2))
    assert list(twice.branches.id[:2]) == ["30-7", "30-7#2"]
    assert loss_kw(twice) == approx(loss_kw(network()), rel=1e-9)


@pytest.mark.parametrize(
    "tie", ["0 0 0 0 0 0 0 -360", "0 0 0 0 0 0 1 -360"], ids=["radial", "meshed"]
)
def test_a_branch_of_no_impedance_joins_its_buses(tie):
    def with_impedance(z):
        return network(
            ("30 100 0.05 0.03", f"30 100 {z} {z}"),
            ("0.1 0.1 0 0 0 0 0 0 0 -360", f"0.1 0.1 {tie}"),
        )

    assert loss_kw(with_impedance(0)) == approx(
        oracles.solve(with_impedance(1e-7)).loss_kw, rel=1e-5
    )


def test_an_isolated_bus_with_load_is_named():
    read = reading(CASE, ("100 1 0.5", "100 4 0.5"))
    assert "bus 100: no source reaches it, so 500.0 kW" in str(read.warnings[0])
    assert SERVICES.evaluator.power_flow(read.network).unserved_kw == 500


def test_several_sources():
    second = "7 0 0 Inf -Inf 1.02 10 1 10 0;\n100 0 0 9 -9 1.01 10 1 10 0;"
    case = network(("100 1 0.5", "100 3 0.5"), ("7 0 0 Inf -Inf 1.02 10 1 10 0;", second))
    assert case.buses.vm_pu[case.sources].tolist() == [1.02, 1.01]
    assert loss_kw(case) == approx(oracles.solve(case).loss_kw, rel=1e-7)


@pytest.mark.parametrize(
    ("row", "costs"),
    [
        ("2 0 0 2 30 5 0 0 0", (CostCurve((5, 30)),)),
        ("1 0 0 2 0 0 10 300 0 0", (CostCurve((), (0, 10), (0, 300)),)),
        ("", ()),
    ],
)
def test_padded_piecewise_and_missing_costs(row, costs):
    assert network(("2 0 0 3 0.1 30 5", row)).costs == costs


def test_what_the_model_cannot_hold_is_named():
    (warning,) = reading(CASE + "mpc.dcline = [30 12 1 10 9 0 0 1 1 0 10 -1 1 -1 1 0 0];").warnings
    assert "DC lines" in warning.cause


def test_kilowatts_given_as_megawatts_raise_a_warning():
    (warning,) = reading(CASE, ("0.9 0.3", "900 300")).warnings
    assert "kW given as MW" in warning.cure


@pytest.mark.parametrize("nested", [True, False])
def test_a_mat_file_with_one_generator(nested):
    savemat("case.mat", {"mpc": case_matrices()} if nested else case_matrices())
    assert loss_kw(read("case.mat").network) == loss_kw(network())
