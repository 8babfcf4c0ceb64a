import numpy as np
import pytest

from gridwright.services import in_process
from gridwright_evaluator.threads import Portion, Threads
from tests.support.networks import bundled
from tests.support.studies import SITING, bank, batch_of, problem_of, unit


@pytest.mark.parametrize("threads", [1, 2, 8])
@pytest.mark.parametrize("portion", [Portion(6, 6), Portion(16, 100), Portion(256, 4240)])
@pytest.mark.parametrize("rows", [0, 1, 256, 257, 20_000])
def test_parts_cover_each_row_once_and_never_grow(threads, portion, rows):
    parts = [range(rows)[part] for part in Threads(threads).parts(rows, portion)]
    sizes = [len(part) for part in parts]
    assert [row for part in parts for row in part] == list(range(rows))
    assert sizes == sorted(sizes, reverse=True)
    assert all(0 < size <= portion.most for size in sizes)
    assert all(size % portion.least == 0 for size in sizes[:-1])


@pytest.mark.parametrize("count", [2, 3, 8])
def test_threads_of_equal_speed_end_within_the_least_portion(count):
    done = np.zeros(count)
    for part in Threads(count).parts(20_000, Portion(256, 4240)):
        done[done.argmin()] += part.stop - part.start
    assert np.ptp(done) <= 256


def test_figures_do_not_depend_on_how_the_cases_are_shared():
    uncertainty = {"method": "monte_carlo", "scenarios": 100, "load": {"sd": 0.1}}
    problem = problem_of(bundled("portugal-94"), **SITING, uncertainty=uncertainty)
    plans = batch_of(problem, *([unit(bus, 20 * bus), bank(bus, 300)] for bus in range(2, 60)))
    one, three = (in_process(threads=n).evaluator.evaluate(problem, plans) for n in (1, 3))
    assert one.solved.all()
    np.testing.assert_array_equal(one.values, three.values)
