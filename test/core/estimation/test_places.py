import math

import numpy as np
import pytest

from estimator_nodes.core.estimation.places import NOWHERE, Places

HERE, THERE = np.array([[0.0, 0.0, 0.0]]), np.array([[5.0, 0.0, math.pi]])


def chance_of(places):
    return 1 / (1 + math.exp(-places.confidence))


def test_a_hazard_takes_its_share_of_the_probability():
    places = Places(2.0).including(THERE, np.array([1.0]))
    assert chance_of(places.disturbed(math.log(1 / 3))) == pytest.approx(0.75 * chance_of(places))


def test_twins_win_only_once_a_reading_tells_them_apart():
    twins = NOWHERE.including(np.vstack([HERE, THERE]), np.array([9.0, 9.0]))
    assert not twins.weighed(0.0, np.array([20.0, 20.0])).has_winner
    told = twins.shared(np.array([0.01, 0.99]))
    assert told.has_winner
    assert told.rivals[0] == pytest.approx(THERE[0])
    assert told.won(HERE[0]).status == "tracking"


def test_a_place_gains_nothing_by_being_proposed_again():
    once = NOWHERE.including(HERE, np.array([2.5]))
    assert once.including(HERE + 0.1, np.array([2.5])).odds.tolist() == [2.5]
