"""The public case files, which lie beside the checkout if they are there at all."""

import csv
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
CASES = ROOT.parent / "shared" / "cases"

needs_cases = pytest.mark.skipif(not CASES.is_dir(), reason="the public cases are not here")


def expected_power_flows():
    if not CASES.is_dir():
        return []
    with (CASES / "expected_power_flow.csv").open() as file:
        return list(csv.DictReader(file))
