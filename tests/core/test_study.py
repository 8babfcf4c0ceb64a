from pathlib import Path

import pytest

from gridwright.loading import read_study
from gridwright_core.errors import InputError
from gridwright_core.metrics import METRICS
from gridwright_evaluator.figures.formulas import FORMULAS
from tests.support.studies import BANK, GENERATOR

STUDY = """\
name = "Étude"
network = "baran-wu-33"

[[candidates]]
name = "chp"
kind = "generator"
count = 3
max_kw = 2000

[objectives]
minimize = ["loss_kw"]
"""


def load(text=STUDY, encoding="utf-8", **values):
    Path("my study.toml").write_bytes(text.encode(encoding))
    return read_study("my study.toml", values)


def faults(*arguments, **values):
    with pytest.raises(InputError) as caught:
        load(*arguments, **values)
    return [str(finding) for finding in caught.value.findings]


def test_a_misspelt_key_is_one_finding_with_its_line_and_its_cure():
    assert faults(STUDY.replace("max_kw", "max_kv")) == [
        "my study.toml, line 8 (candidates[1].max_kv): 'max_kv' is not a key here. "
        "Use 'max_kw' if that is what you meant."
    ]


def test_every_finding_comes_at_once():
    found = faults(STUDY.replace("count = 3", "buses = [6, 99]").replace("loss_kw", "los_kw"))
    assert len(found) == 2
    assert "line 7 (candidates[1].buses): the network has no bus '99'" in found[0]
    assert "line 11 (objectives.minimize): 'los_kw' is not a metric. Use 'loss_kw'" in found[1]


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"network": "feeder.m"}, "network: feeder.m: there is no such file"),
        ({"network": "baran-wu"}, "Use 'baran-wu-33'"),
        ({"candidates.chp.kind": "battery"}, "'battery' is not a kind"),
        ({"candidates.chp.max_kw": -5}, "greater than 0"),
        ({"candidates.chp.count": True}, "not a switch"),
        ({"candidates.chp.years": [1, 4]}, "Raise horizon.years"),
        ({"candidates.chp.technology": "wind"}, "nothing says how much wind"),
        (
            {
                "candidates": [
                    {"name": "u", "kind": "upfc", "max_series_pu": 0.1, "max_shunt_pu": 1}
                ]
            },
            "only an OPF",
        ),
        ({"objectives.maximize": ["net_saving"]}, "Set prices.energy_per_mwh"),
        ({"limits.voltage_pu": [1.05, 0.95]}, "the lowest first"),
        ({"operation.mode": "scheduled"}, "needs an energy price"),
        ({"uncertainty.growth.peak_sd": 0.02}, "monte_carlo"),
        ({"network": "rts-24", "reliability.failures_per_year": 1}, "this one has loops"),
        (
            {"search.algorithm": "pso", "objectives.maximize": ["voltage_min_pu"]},
            "no front from which to scale",
        ),
        ({"analysis.stochastic_value": True}, "nothing is uncertain"),
        ({"analysis.sweep": {"key": "demand.grwth", "values": [0.1]}}, "Use 'growth'"),
        ({"demand.profile": "year.csv"}, "demand.profile: year.csv: there is no such file"),
        ({"demand.growth": 2}, "the value given for demand.growth: 2 means 200 % a year"),
        ({"limits.budget": 1e6}, "yearly_investment"),
        ({"format": 2}, "format"),
    ],
)
def test_what_makes_no_sense_is_refused_with_the_reason(values, words):
    assert words in "\n".join(faults(**values))


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"limits.energy_share": 25}, "Write 25 % as 0.25"),
        ({"prices.energy_per_mwh": 0.08}, "Per MWh, that is 80"),
        ({"prices.energy_per_mwh": 80, "candidates.chp.cost_per_kw": 900}, "savings of one year"),
        ({"candidates": [BANK, GENERATOR | {"cost_per_kw": 900}]}, "'bank' has no cost"),
    ],
)
def test_a_likely_slip_is_a_warning(values, words):
    (warning,) = load(**values).warnings
    assert words in str(warning)


def test_broken_toml_names_its_line():
    assert "line 8" in faults(STUDY.replace("2000", "2000,5"))[0]


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (STUDY, "utf-8-sig"),
        (STUDY.replace("\n", "\r\n"), "utf-16"),
        (STUDY.replace("\n", "\r"), "cp1252"),
        (
            STUDY.replace("max_kw", "Max_KW")
            .replace('"generator"', '" Generator"')
            .replace("loss_kw", "LOSS_KW"),
            "utf-8",
        ),
    ],
)
def test_a_study_reads_the_same_however_it_was_saved(text, encoding):
    assert load(text, encoding).digest == load().digest


def test_a_profile_and_a_history_are_read_from_beside_the_study():
    Path("my data").mkdir()
    Path("my data/year.csv").write_text(
        "Hourly data\n\nDate;Load (MW);Price (ct/kWh);Wind (%)\n"
        "01.02.2024 00:00;3,5;4,25;10\n2024-02-01T01:00;7;8;95\n"
    )
    given = {"demand.profile": "my data\\year.csv", "uncertainty.price.history": "my data/year.csv"}
    study = load(**given)
    series = study.file.demand.series
    assert (series.load, series.price_per_mwh, series.wind) == (
        (3.5, 7),
        (42.5, 80),
        pytest.approx((0.1, 0.95)),
    )
    assert study.file.uncertainty.price.samples == (42.5, 80)
    assert study.warnings == ()
    assert [file.role for file in study.inputs] == ["study", "network", "profile", "price history"]


def test_every_metric_has_a_formula():
    assert list(FORMULAS) == list(METRICS)
