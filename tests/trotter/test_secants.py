import math

import pytest

from qiskit_replica.trotter.secants import fewest_passing


def counts_tried(bound, **options):
    tried = []

    def noted(steps):
        tried.append(steps)
        return bound(steps)

    return fewest_passing(noted, 1e-3, counts=range(1, 10**9), start=16, **options), tried


@pytest.mark.parametrize("power", [1, 2, 4])
@pytest.mark.parametrize("crossing", [9.3, 107.5, 5000.2])
def test_a_power_law_takes_one_bound_to_predict_and_one_to_confirm(power, crossing):
    def bound(steps):
        return 1e-3 * (crossing / steps) ** power

    passed, tried = counts_tried(bound, power=power, resolution=0.02)
    assert crossing <= passed <= 1.02 * math.ceil(crossing)
    assert len(tried) == 2
    passed, tried = counts_tried(bound, power=power, resolution=0.0)
    assert tried[1:] == [passed, passed - 1] == [math.ceil(crossing), int(crossing)]


def test_an_infinite_bound_gives_no_slope():
    def bound(steps):
        return math.inf if steps < 50 else 10 / steps**2

    assert counts_tried(bound, power=2, resolution=0.0)[0] == 100
