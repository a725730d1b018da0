from itertools import permutations

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from plotscout.core.designs.route import round_length, short_round
from plotscout.core.geo.travel import DRIVING, travel_costs
from plotscout.core.progress import UNWATCHED


@pytest.mark.parametrize("count", range(1, 10))
def test_a_small_round_is_the_shortest_of_all(count):
    xy = np.random.default_rng(count).random((count, 2))
    costs = cdist(xy, xy)
    order = short_round(costs)
    assert order[0] == 0 and sorted(order) == list(range(count))
    every = np.array([(0, *each) for each in permutations(range(1, count))])
    assert round_length(costs, order) == pytest.approx(
        costs[every, np.roll(every, 1, 1)].sum(1).min()
    )


def test_roads_are_driven_across_a_junction_that_is_not_quite_closed():
    roads = [np.array([[0.0, 0], [4000, 0]]), np.array([[2000.0, 8], [2000, 3000]])]
    places = np.array([[0.0, 100], [2050, 3000], [0, 150]])
    costs = travel_costs(places, roads, UNWATCHED)
    assert costs[0, 1] == pytest.approx(100 + DRIVING * 5000 + 50, rel=0.01)
    assert costs[0, 2] == pytest.approx(50)
