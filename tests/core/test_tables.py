"""Line and load tables, and plans, as people save them."""

from pathlib import Path

import openpyxl
import pytest
from pytest import approx

import gridwright
from gridwright_core.errors import InputError
from gridwright_core.formats.numerals import Numerals
from gridwright_core.formats.plan_table import read_plan
from tests.support import oracles
from tests.support.networks import bundled, read
from tests.support.samples import HEADER, LINES, table
from tests.support.studies import BANK, GENERATOR, loss_kw, study_of

BUILT = gridwright.build_network(
    [row[:4] for row in LINES], {row[1]: row[4:] for row in LINES}, base_kv=11, source="Süd"
)
LOSS = approx(oracles.solve(BUILT).loss_kw, rel=1e-7)
TEXT = table()
PER_UNIT = [(a, b, r / 1.21, x / 1.21, p / 1e3, q / 1e3) for a, b, r, x, p, q in LINES]


def saved(content, name="my lines.csv", **options):
    Path(name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return read(name, **({"base_kv": 11} | options))


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save("feeder.xlsx")
    return read("feeder.xlsx", base_kv=11)


FORMS = {
    "plain": TEXT,
    **{
        name: TEXT.encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252")
    },
    "decomposed accents": TEXT.replace("ü", "u\u0308", 2),
    "crlf": TEXT.replace("\n", "\r\n"),
    "cr": TEXT.replace("\n", "\r"),
    "semicolons and decimal commas": table(delimiter=";", mark=","),
    "declared separator": "sep=;\n" + table(delimiter=";"),
    "tabs": table(delimiter="\t"),
    "quoted decimal commas": '"'
    + table(delimiter='","', mark=",").replace("\n", '"\n"').removesuffix('"'),
    "aligned by spaces": table(
        header=("Sending end", "Receiving end", *HEADER[2:]), delimiter="   "
    ),
    "thousands": TEXT.replace("1250", '"1,250"'),
    "spaces and blank rows": TEXT.replace(",", " ,\u00a0 ").replace("\n", "  \n\n,,,,,\n"),
    "a title": "Feeder 7, as built\nSource: the utility\n\n" + TEXT,
    "capitals": table(header=[name.upper() for name in HEADER]),
    "a paper's headers": table(
        header=("Sending node", "Receiving node", "R(Ω)", "X (Ω)", "Active power (kW)", "Q [kVAr]")
    ),
    "units on a row of their own": table(
        [("", "", "ohm", "ohm", "kW", "kvar"), *LINES], ("From", "To", "R", "X", "P", "Q")
    ),
    "side by side": table([LINES[0] + LINES[2], LINES[1] + LINES[3]], HEADER * 2),
    "blank loads": TEXT.replace(",0,0\n", ",,-\n"),
    "megawatts": table(
        [(*row[:4], *own[4:]) for row, own in zip(LINES, PER_UNIT, strict=True)],
        (*HEADER[:4], "P (MW)", "Q (MVAr)"),
    ),
    "per kilometre": table(
        [(a, b, r * 2, x * 2, p, q, 500.0) for a, b, r, x, p, q in LINES],
        ("from", "to", "R (Ω/km)", "X (Ω/km)", "kW", "kvar", "Length (m)"),
    ),
    "an open tie": table(
        [(*row, "closed") for row in LINES] + [("Café", "North farm", 1.0, 1.0, "", "", "Open")],
        (*HEADER, "status"),
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_saved_form_gives_the_same_network(form):
    reading = saved(FORMS[form])
    assert loss_kw(reading.network) == LOSS
    assert set(reading.network.buses.id) == set(BUILT.buses.id)
    assert reading.warnings == ()


def test_per_unit_values_need_only_their_base_power():
    text = table(PER_UNIT, ("i from", "to", "r (p.u.)", "x (p.u.)", "MW", "Mvar")).replace(
        "i from", "from"
    )
    assert loss_kw(saved(text, base_kv=None, base_mva=100).network) == LOSS


def test_two_tables_with_branches_listed_child_first():
    Path("loads.csv").write_text(
        table([(row[1].upper(), *row[4:]) for row in LINES], ("Node", "kW", "kvar"))
    )
    lines = table([(b, a, r, x) for a, b, r, x, *_ in LINES], HEADER[:4])
    assert loss_kw(saved(lines, loads="loads.csv", source="süd").network) == LOSS
    with pytest.raises(InputError, match=r"which bus is the source.*--source"):
        saved(lines, loads="loads.csv")


def test_workbooks_of_one_sheet_or_two():
    numbered = [[7 if cell == "7" else cell for cell in row] for row in LINES]
    assert loss_kw(workbook(Feeder=[["Feeder 7"], [], HEADER, *numbered]).network) == LOSS
    loads = [("Bus", "P (kW)", "Q (kvar)"), *((row[1], *row[4:]) for row in numbered)]
    reading = workbook(
        Notes=[["Drawn in 2024"]], Loads=loads, Lines=[HEADER[:4], *(row[:4] for row in numbered)]
    )
    assert loss_kw(reading.network) == LOSS
    assert "sheet 'Notes': the sheet is not read" in str(reading.warnings[0])


@pytest.mark.parametrize("cell", ["=1000+250", "#DIV/0!"])
def test_a_cell_with_no_value_does_not_pass_for_a_blank(cell):
    with pytest.raises(InputError, match="row 2, column 'load_kw'"):
        workbook(Feeder=[HEADER, (*LINES[0][:4], cell, 600), *LINES[1:]])


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        (TEXT, {"base_kv": None}, "need the line-to-line voltage. Give --base-kv"),
        (TEXT.replace("r_ohm", "r"), {}, "'r' gives no unit. Give --impedance-unit"),
        (TEXT.replace("load_kw", "P"), {}, "'P' gives no unit. Give --power-unit"),
        (TEXT.replace("_ohm", "_pu"), {}, "Give --base-mva"),
        (TEXT.replace("load_kvar", "remarks"), {}, "no column gives the reactive load"),
        (TEXT.replace("x_ohm", "y"), {}, "no row has headers for from, to, r, x"),
        (TEXT.replace("0.8,", "O.8,"), {}, "line 4, column 'r_ohm': 'O.8' is not a number"),
        (TEXT.replace("0.8,", ","), {}, "line 4, column 'r_ohm': the cell is empty"),
        (TEXT.replace("400.5", "400,5"), {}, "line 3: the row has 7 cells"),
        (TEXT.replace("North", '"North'), {}, "line 3: a quotation mark is not closed"),
        (
            table(delimiter=";", mark=",").replace("1250", "1.250"),
            {},
            "'1.250' may mean 1250 or 1.25",
        ),
        (TEXT + "Süd,Café,1,1,5,5\n", {}, "bus Café has a load already"),
        (TEXT.replace("Mühle,7", "Mühlle,7"), {}, "no line ends at 'Mühlle'. Write 'Mühle'"),
        (TEXT, {"source": "Nord"}, "the source 'Nord' is not a bus"),
    ],
)
def test_nothing_is_guessed(text, options, words):
    with pytest.raises(InputError, match=words):
        saved(text, **options)


def test_what_is_passed_over_is_named():
    reading = saved(
        table([(*row, "x") for row in LINES], (*HEADER, "PV output")) + "Total,,,,2450.5,1070.25\n"
    )
    assert loss_kw(reading.network) == LOSS
    assert ["'PV output'" in reading.warnings[0].cause, "'Total'" in reading.warnings[1].cause] == [
        True,
        True,
    ]


def test_volts_given_as_kilovolts_raise_a_warning():
    assert "not in volts" in saved(TEXT, base_kv=11_000).warnings[-1].cure


def test_apparent_power_with_a_power_factor_in_percent():
    buses = saved("from,to,r_ohm,x_ohm,Load kVA,PF (%),State\na,b,1,1,500,80,N/C\n").network.buses
    assert (buses.load_kw[1], buses.load_kvar[1]) == approx((400, 300))


def test_a_bus_named_like_a_total_is_kept_and_a_short_row_is_named():
    reading = saved(TEXT.replace("Mühle", "Total Garage").replace(",320.25", ""))
    assert reading.network.buses.load_kw.sum() == 2450.5
    assert [warning.place for warning in reading.warnings] == ["my lines.csv, line 5"]


def test_a_cyrillic_code_page():
    text = TEXT.replace("Süd", "Подстанция").replace("Mühle", "Мельница").replace("Café", "Деревня")
    assert "Мельница" in saved(text.encode("cp1251")).network.buses.id


@pytest.mark.parametrize(
    ("cell", "others", "delimiter", "value"),
    [
        ("1,250", ["0,5"], ";", 1.25),
        ("1,250", ["0.5"], ",", 1250),
        ("1.250", ["2.000,5"], ";", 1250),
        ("1.250", [], ",", 1.25),
        ("1 250,5", [], ";", 1250.5),
        ("1'250.5", [], ";", 1250.5),
        ("−1,5E-3", [], ";", -0.0015),
    ],
)
def test_a_number_is_read_by_the_convention_of_its_table(cell, others, delimiter, value):
    assert Numerals([cell, *others], delimiter).read(cell) == value


def plan(text):
    study = study_of(bundled("baran-wu-33"), candidates=[GENERATOR | {"power_factor": 0.8}, BANK])
    Path("plan.csv").write_text(text, "utf-16")
    return read_plan(Path("plan.csv"), study.spec, study.network)


def test_a_plan_as_it_is_typed():
    clean = plan("candidate,bus,kw,kvar\nunit,6,1500,1125\nbank,30,0,900\n")
    typed = plan("My plan\n\nCandidate;Bus;P (MW);Q (kvar)\n UNIT ;6.0;1,5;\nBank;30;;900\n")
    assert [vars(item) for item in typed[0]] == [approx(vars(item)) for item in clean[0]]
    assert plan("candidate,bus,kw,kvar\n") == ((), [])


def test_a_plans_faults_are_named_and_its_excesses_are_warnings():
    with pytest.raises(
        InputError, match=r"(?s)line 2: the network has no bus '66'.*line 3: .* Use 'bank'"
    ):
        plan("candidate,bus,kw,kvar\nunit,66,100,0\nbnk,6,0,150\n")
    assert (
        "above the candidate's 2000" in plan("candidate,bus,kw,kvar\nunit,6,2500,0\n")[1][0].cause
    )
