import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from gridwright_core.api.scenarios import Outlook
from gridwright_core.errors import InputError, TooLargeError
from gridwright_core.study.conditions import Demand, Horizon, Prices, Uncertainty
from gridwright_scenarios.engine import ScenarioEngine
from gridwright_scenarios.rts79 import hourly_load

LEVELS = [{"load": 1, "hours": 1500}, {"load": 0.7, "hours": 5260}, {"load": 0.5, "hours": 2000}]


def generate(years=1, demand=(), buses=4, seed=0, **uncertainty):
    sections = (
        Horizon(years=years),
        Demand(**dict(demand)),
        Prices(energy_per_mwh=60),
        Uncertainty(**uncertainty),
    )
    every = tuple(range(buses))
    return ScenarioEngine().generate(Outlook(*sections, seed, buses, every, every))


def test_the_wind_table():
    states = generate(wind={"scale_m_s": 8.78})
    table = [
        0.1105,
        0.0772,
        0.0895,
        0.0961,
        0.0973,
        0.0936,
        0.0863,
        0.0764,
        0.0652,
        0.0537,
        0.0428,
        0.1115,
    ]
    assert states.probability.round(4) == approx(table, abs=1.01e-4)
    assert states.rows.wind == approx([0, *np.arange(0.05, 1, 0.1), 1])


def test_seven_normal_states():
    states = generate(load={"sd": 0.01})
    assert states.probability == approx(
        [0.0062, 0.0606, 0.2417, 0.3829, 0.2417, 0.0606, 0.0062], abs=5e-5
    )
    assert states.rows.load == approx(1 + 0.01 * np.arange(-3, 4))


def test_the_rts_curve_has_its_published_load_factor():
    assert (len(hourly_load()), hourly_load().mean()) == (8736, approx(0.6144, abs=5e-5))


@given(
    st.sampled_from(["enumerate", "monte_carlo", "two_point", "three_point", "expected"]),
    st.fixed_dictionaries(
        {},
        optional={
            "load": st.builds(dict, sd=st.floats(0.01, 0.2), states=st.integers(1, 9)),
            "price": st.builds(dict, samples=st.lists(st.floats(40, 80), min_size=1, max_size=30)),
            "solar": st.builds(dict, mean=st.floats(0.45, 0.55), sd=st.floats(0.05, 0.15)),
        },
    ),
    st.integers(1, 3),
)
def test_probabilities_sum_to_one_and_every_year_has_its_hours(method, laws, years):
    states = generate(years, {"levels": LEVELS}, method=method, **laws)
    assert states.scenarios.probability.sum() == approx(1)
    assert np.bincount(states.rows.year, states.rows.hours * states.probability)[1:] == approx(8760)


@given(st.floats(0, 0.08), st.floats(-0.02, 0.02), st.integers(0, 1000))
def test_each_years_curve_hits_its_peak_and_its_energy(growth, extra, seed):
    demand = {"levels": LEVELS, "growth": growth, "energy_growth": growth + extra}
    spread = {"peak_sd": 0.01, "energy_sd": 0.0}
    loads = generate(
        3, demand, seed=seed, method="monte_carlo", scenarios=300, growth=spread
    ).rows.load
    loads, hours = loads.reshape(300, 3, 3), np.array([1500, 5260, 2000])
    energy = (1500 + 0.7 * 5260 + 0.5 * 2000) * (1 + growth + extra) ** np.arange(1, 4)
    assert loads @ hours == approx(np.tile(energy, (300, 1)))
    rates = loads[:, :, 0] / np.c_[np.ones(300), loads[:, :-1, 0]] - 1
    assert (rates.mean(), rates.std()) == approx((growth, 0.01), abs=0.0015)
    # A linear map keeps the blocks' relative depths below the peak.
    assert (loads[..., 0] - loads[..., 1]) / (loads[..., 0] - loads[..., 2]) == approx(0.6)
    assert generate(3, demand).rows.load[::3] == approx((1 + growth) ** np.arange(1, 4))


@given(st.integers(0, 1000), st.integers(2, 20))
def test_a_profile_keeps_its_peak_and_its_means(seed, blocks):
    load, price, wind = np.random.default_rng(seed).uniform(0.1, 1, (3, 200))
    series = {"load": load * 40, "price_per_mwh": price * 90, "wind": wind}
    rows = generate(
        demand={"series": {k: v.tolist() for k, v in series.items()}, "blocks": blocks}
    ).rows
    assert (rows.load[0], rows.wind[0], rows.hours.sum()) == approx((1, wind[load.argmax()], 8760))
    means = [
        np.average(values, weights=rows.hours)
        for values in (rows.load, rows.price_per_mwh, rows.wind)
    ]
    assert means == approx([load.mean() / load.max(), 90 * price.mean(), wind.mean()])


@pytest.mark.parametrize("method", ["two_point", "three_point"])
def test_point_estimates_are_exact_on_a_linear_function(method):
    history = np.random.default_rng(0).lognormal(0, 0.2, 5).tolist()
    states = generate(method=method, load={"sd": 0.1}, price={"samples": history}, bus_load_sd=0.05)
    values = 3 * states.rows.load - states.rows.price_per_mwh / 30 + states.bus_load @ [1, 2, 3, 4]
    mean = states.probability @ values
    variance = 0.3**2 + (2 * np.std(history) / np.mean(history)) ** 2 + 0.05**2 * 30
    assert len(states) == 12 + (method == "three_point")
    assert (mean, states.probability @ (values - mean) ** 2) == approx((11, variance))


def test_a_negative_load_at_a_two_point_location_is_detected():
    with pytest.raises(InputError, match=r"7.1 deviations out.*three_point"):
        generate(buses=50, method="two_point", bus_load_sd=0.15)
    assert generate(buses=50, method="three_point", bus_load_sd=0.15).bus_load.min() > 0.7


def test_a_sample_depends_on_its_seed_alone_and_weighs_equally():
    laws = {"method": "monte_carlo", "load": {"sd": 0.1}, "outage_probability": 0.1}
    first, again, other = (
        generate(seed=1, **laws),
        generate(seed=1, **laws),
        generate(seed=2, **laws),
    )
    assert np.array_equal(first.rows.load, again.rows.load)
    assert not np.array_equal(first.rows.load, other.rows.load)
    assert (first.probability == 1 / 200).all()
    assert len(first.outages) == approx(200 * 4 * 0.1, rel=0.3)


def test_too_many_states_are_refused_before_any_is_made():
    with pytest.raises(TooLargeError, match="limit is 1,000,000"):
        generate(
            100, {"levels": LEVELS}, method="monte_carlo", scenarios=1_000_000, load={"sd": 0.1}
        )
