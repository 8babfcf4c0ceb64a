"""Each example, run once; then its answer, and its report in a real browser."""

import itertools
import tomllib
from dataclasses import replace
from functools import cache
from pathlib import Path

import moocore
import numpy as np
import pytest
from pytest import approx

import gridwright
from gridwright.bundled import EXAMPLES
from gridwright.loading import read_study
from gridwright.planning.pipeline import compute
from gridwright.planning.runner import Runner
from gridwright.planning.scoring import choose
from gridwright.report import layout
from gridwright.report.answer import figures
from gridwright.report.page import write_report
from gridwright_core.study.goals import Decision
from gridwright_core.topology import trace
from tests.support.browser import chromium, needs_browser, report_page
from tests.support.networks import feeder
from tests.support.studies import GENERATOR, SERVICES, metrics, problem_for, study_of

# Less work than the examples ask for, where that changes nothing that is tested here.
SHORTER = {
    "upfc": {"search.evaluations": 40, "candidates.upfc.branches": ["11-13", "12-13", "18-21"]},
    "der-stochastic": {"analysis.sweep.values": [0.05], "search.evaluations": 1500},
    "dg-dynamic": {"search.evaluations": 4000},
}


@cache
def record(name):
    return compute(Runner(SERVICES), read_study(name, SHORTER.get(name)), name, None)


def values(run):
    return np.array(
        [[plan.metrics[n] for n in run.study.objectives.names] for plan in run.front.values()]
    )


@pytest.fixture(scope="module")
def browser():
    with chromium() as instance:
        yield instance


def opened(browser, run):
    return report_page(browser, write_report(run, Path("report.html").resolve()))


def test_the_94_bus_front_beats_the_papers_plan_on_all_three_objectives():
    assert (values(record("dg-capacitor")) < [39.82, 1.0278, 0.5432]).all(axis=1).any()


def test_the_upfc_ranking_forbids_each_winner_in_turn():
    places = [entry.plan for entry in record("upfc").with_role("place")]
    sites = [plan.investments[0].site for plan in places]
    assert len(set(sites)) == 3 and sites[0].startswith("11-13")
    anchor = record("upfc").choices[0].settings.memberships["revenue"].best
    assert anchor >= 0.97 * places[0].metrics["revenue"] > 0


def test_the_stochastic_plan_keeps_its_floor_on_the_unreduced_scenarios():
    run = record("der-stochastic")
    problem = problem_for(read_study("der-stochastic"))
    assert (run.search_scenarios, len(problem.states.scenarios)) == (20, 500)
    assert metrics(problem, *run.chosen.investments) == run.chosen.metrics
    assert run.chosen.metrics["benefit_cost_ratio"] >= 1.3
    hoped, tested = (entry.plan for entry in run.with_role("deterministic"))
    assert hoped.investments == tested.investments
    assert (hoped.metrics["net_saving_std"], tested.metrics["net_saving_std"] > 0) == (0, True)
    (wider,) = run.with_role("sweep")
    assert wider.plan.metrics["net_saving_std"] > run.chosen.metrics["net_saving_std"]


def test_the_staged_plan_beats_doing_nothing():
    run = record("dg-dynamic")
    for name in ("technical_dissatisfaction", "emissions_t"):
        assert run.chosen.metrics[name] < 0.9 * run.base.metrics[name]


def test_the_probabilistic_front_trades_all_four_objectives():
    run = record("dg-probabilistic")
    costs = values(run) * run.study.objectives.signs
    assert len({plan.investments for plan in run.front.values()}) == len(costs) >= 50
    assert all(plan.feasible for plan in run.front.values())
    assert moocore.is_nondominated(costs).all()
    # The search's path varies with the processor. Outage cost spreads least: 5 to 9 % by seed.
    assert (np.ptp(costs, axis=0) > 0.025 * np.abs(costs).max(axis=0)).all()
    # Each objective keeps plans on the front that the other three would drop.
    for three in itertools.combinations(range(4), 3):
        assert not moocore.is_nondominated(costs[:, three]).all()
    assert len({choice.plan_id for choice in run.choices}) > 1
    kept = set(run.sensitivities.bus[:14])
    assert {item.bus for plan in run.front.values() for item in plan.investments} <= kept


def test_doing_nothing_shows_no_rate_of_return():
    run = record("dg-probabilistic")
    rows = {label: values for label, *values in figures(run, every=True).rows}
    before, after, *_ = rows["Lowest rate of return"]
    assert before == rows["Highest risk of a project"][0] == "no project"
    assert float(after.removesuffix(" %/year")) == approx(
        100 * run.chosen.metrics["project_return"], rel=0.01
    )


SHOWN = {
    "dg-capacitor": [
        "Build 3 generators",
        "Before and after",
        "Voltage at each bus",
        "The trade-offs",
    ],
    "dg-capacitor-33": ["Fuzzy results"],
    "upfc": [
        "The best places",
        "UPFC settings",
        "Shedding cost saved",
        "Congested lines",
        "Nodal prices",
    ],
    "der-stochastic": [
        "fan of peak load",
        "Output of the generators",
        "distribution of net saving",
        "error of reduction",
        "value of the stochastic solution",
        "Sweep",
    ],
    "dg-dynamic": [
        "Cash flow",
        "Emissions",
        "Highest branch loading",
        "Lowest voltage",
        "Scenarios kept",
    ],
    "dg-probabilistic": [
        "Sensitivity of the buses",
        "Outage cost at each load point",
        "The investors' view",
        "Other preferences",
        "Low-regret choices",
    ],
}
_OUT_OF_BOUNDS = """() => [...document.querySelectorAll("svg text")].filter((text) => {
    const own = text.getBoundingClientRect(), box = text.ownerSVGElement.getBoundingClientRect();
    return own.left < box.left - 12 || own.right > box.right + 12 || own.bottom > box.bottom + 2;
}).map((text) => text.textContent)"""


@needs_browser
@pytest.mark.parametrize("name", EXAMPLES)
def test_a_report_shows_its_evidence_unclipped_and_repeats_its_study(browser, name):
    with opened(browser, record(name)) as page:
        text = page.inner_text("body")
        assert [words for words in SHOWN[name] if words not in text] == []
        assert "nan" not in page.content().lower().split("<body>")[1].replace("finan", "").replace(
            "domina", ""
        )
        assert page.evaluate(_OUT_OF_BOUNDS) == []
        assert page.evaluate("document.documentElement.scrollWidth") <= 1000
        study = gridwright.build_study(tomllib.loads(page.text_content("#study")))
    assert study.digest == record(name).input_digest


@needs_browser
@pytest.mark.parametrize("name", ["dg-capacitor", "der-stochastic", "dg-probabilistic"])
def test_the_pages_pick_agrees_with_the_decision_service(browser, name):
    run, rng = record(name), np.random.default_rng(0)
    objectives, usual = run.study.objectives, run.choices[0].settings

    with opened(browser, run) as page:

        def picked():
            return int(page.locator("circle.picked").first.get_attribute("data-plan"))

        assert picked() == run.chosen_id
        for rule, key in [
            ("max_min", None),
            *[("weighted_sum", "weights"), ("reference", "reference")] * 5,
        ]:
            page.select_option("#rule", rule)
            levels = (rng.integers(1, 11, len(objectives.names)) / 10).tolist()
            for slider, level in zip(page.locator("#sliders input").all(), levels, strict=False):
                slider.fill(f"{level:g}")
            given = {key: dict(zip(objectives.names, levels, strict=True))} if key else {}
            settings = Decision(rule=rule, memberships=usual.memberships, **given)
            assert picked() == choose(SERVICES.decision, run.front, objectives, settings).plan_id
        plan_id, plan = list(run.front.items())[-1]
        page.locator(f'circle[data-plan="{plan_id}"]').first.dispatch_event("click")
        assert page.inner_text("#plan h3").startswith(f"Plan {plan_id}")
        assert all(f"bus {item.bus}" in page.inner_text("#builds") for item in plan.investments)


@needs_browser
def test_a_users_names_stay_text(browser):
    hostile = "</script><img src=x onerror=alert(1)>{{7*7}}\"'&"
    network = feeder(8)
    network = replace(
        network, name=hostile, buses=network.buses.replace(id=[f"{n}{hostile}" for n in range(8)])
    )
    study = study_of(
        network,
        name=hostile,
        candidates=[GENERATOR | {"name": hostile}],
        objectives={"minimize": ["loss_kw", "generator_kw"]},
        reliability={"failures_per_year": 0.1, "classes": [{"name": hostile, "cost_per_kwh": 1}]},
        screening={"keep": 5},
        search={"evaluations": 300},
    )
    with opened(browser, compute(Runner(SERVICES), study, "names", None)) as page:
        assert page.title() == page.inner_text("h1") == hostile
        assert hostile in page.inner_text("#builds")
        assert page.locator("img").count() == 0


@pytest.mark.parametrize("seed", range(5))
def test_no_two_lines_of_a_large_feeders_diagram_cross(seed):
    topology = trace(feeder(1000, seed))
    column, lane = layout.tree(topology).astype(int).T
    owner = {(c, k): bus for bus, (c, k) in enumerate(zip(column, lane, strict=True))}
    assert len(owner) == 1000
    for bus, parent in list(enumerate(topology.parent))[1:]:
        for between in range(min(lane[[bus, parent]]), max(lane[[bus, parent]]) + 1):
            assert owner.setdefault((column[parent], between), parent) == parent


def test_the_search_saw_nearly_the_true_costs():
    entry = record("dg-dynamic").entries[record("dg-dynamic").chosen_id]
    assert entry.searched["total_cost"] == approx(entry.plan.metrics["total_cost"], rel=5e-3)
