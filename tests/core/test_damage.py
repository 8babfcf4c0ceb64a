"""Damaged input gives only Gridwright's own errors, and oversize input is refused unread."""

import contextlib
import io
import re
import zipfile
from functools import cache
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.io import savemat

from gridwright.bundled import EXAMPLES
from gridwright.loading import read_study
from gridwright_core.errors import InputError, TooLargeError
from gridwright_core.formats.pandapower.writer import pandapower_json
from gridwright_core.formats.plan_table import read_plan
from gridwright_core.formats.series import read_profile
from gridwright_core.formats.text import MAX_FILE_BYTES
from tests.support import samples
from tests.support.networks import bundled, feeder, read
from tests.support.studies import SERVICES, study_of

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::FutureWarning")

JUNK = [
    *(
        b"",
        b"0",
        b"-1",
        b"1e999",
        b"nan",
        b"Inf",
        b"null",
        b"true",
        b"9" * 400,
        b"1e-320",
        b"x",
        b"[]",
        b"{}",
    ),
    *(
        b"[",
        b"]",
        b"(",
        b"'",
        b'"',
        b",",
        b";",
        b"\n",
        b"=",
        b":",
        b"\0",
        b"\xff",
        b"%",
        b"/0",
        b"^",
    ),
]


@cache
def clean(name):
    if name == "case.mat":
        savemat(file := io.BytesIO(), {"mpc": samples.case_matrices()})
        return file.getvalue()
    if name == "lines.xlsx":
        book = openpyxl.Workbook()
        for row in (samples.HEADER, *samples.LINES):
            book.active.append(row)
        book.save(file := io.BytesIO())
        return file.getvalue()
    texts = {
        "case.m": lambda: samples.CASE + "mpc.bus(:, [3 4]) = mpc.bus(:, [3 4]) / 1e3;",
        "lines.csv": samples.table,
        "net.json": lambda: "".join(re.findall(r"\S", pandapower_json(small_case()))),
        "case.raw": lambda: samples.raw(feeder(4)),
        "feeder.dss": samples.dss,
        "plan.csv": lambda: "candidate,bus,kw,kvar,year\nunit,6,1500,200,1\nbank,30,0,900,1\n",
        "profile.csv": lambda: "time,load,price,wind\n1,3.5,40,0.1\n2,7,80,0.9\n",
        "study.toml": lambda: re.sub("#.*", "", EXAMPLES["dg-probabilistic"].read_text("utf-8")),
    }
    return texts[name]().encode()


def small_case():
    Path("small.m").write_text(samples.CASE)
    return read("small.m").network


def open_as(name):
    if name == "plan.csv":
        study = study_of(bundled("baran-wu-33"))
        read_plan(Path(name), study.spec, study.network)
    elif name == "profile.csv":
        read_profile(Path(name))
    elif name == "study.toml":
        read_study(name)
    else:
        options = {"base_kv": 11} if name.startswith("lines") else {}
        flow = SERVICES.evaluator.power_flow(read(name, **options).network)
        assert np.isfinite(flow.loss_kw)


@pytest.mark.parametrize(
    "name",
    [
        "case.m",
        "case.mat",
        "lines.csv",
        "lines.xlsx",
        "net.json",
        "case.raw",
        "feeder.dss",
        "plan.csv",
        "profile.csv",
        "study.toml",
    ],
)
@settings(max_examples=120)
@given(st.integers(0, 2**32))
def test_damage_gives_only_our_own_errors(name, seed):
    rng, data = np.random.default_rng(seed), clean(name)
    for _ in range(rng.integers(1, 4)):
        values = rng.random() < 0.6 and list(re.finditer(rb"(?<![\w.])-?\d[\d.]*", data))
        tokens = values or list(re.finditer(rb"(?s)[\w.]+|.", data))
        start, end = tokens[rng.integers(len(tokens))].span()
        data = (
            data[:start] + JUNK[rng.integers(len(JUNK))] + data[end:] * (rng.random() < 0.95)
            or b" "
        )
    Path(name).write_bytes(data)
    with contextlib.suppress(InputError):
        open_as(name)


def test_a_huge_file_is_not_read():
    with Path("huge.m").open("wb") as file:
        file.truncate(100 * MAX_FILE_BYTES)
    with pytest.raises(TooLargeError, match="32 MiB"):
        read("huge.m")


def test_too_many_rows():
    Path("long.csv").write_text(samples.table() + "a,b,1,1,1,1\n" * 200_000)
    with pytest.raises(TooLargeError, match="200,000 rows"):
        read("long.csv")


def test_a_small_script_cannot_ask_for_a_huge_matrix():
    Path("case.m").write_text(samples.CASE + "a = [1 1; 1 1];\n" + "a = [a a; a a];\n" * 30)
    with pytest.raises(InputError, match=r"case\.m, line"):
        read("case.m")


def test_a_workbook_that_would_fill_the_memory():
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD100000"] = 1
    book.save("sparse.xlsx")
    with zipfile.ZipFile("bomb.xlsx", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("xl/sharedStrings.xml", bytes(5 * MAX_FILE_BYTES))
    savemat("bomb.mat", {"mpc": np.zeros(5 * MAX_FILE_BYTES, np.uint8)}, do_compression=True)
    for name in ("sparse.xlsx", "bomb.xlsx", "bomb.mat"):
        with pytest.raises(TooLargeError):
            read(name)
