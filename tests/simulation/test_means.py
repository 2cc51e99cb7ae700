"""Means over draws, and their intervals."""

import pytest

from app.simulation.means import estimate, paired_difference, paired_ratio


def test_an_interval_is_students_t_times_the_standard_error():
    # The standard deviation is 10, and the tables give t = 4.303 for two degrees of freedom.
    found = estimate([[10, 20, 30]])

    assert (found.mean, found.margin) == (20, pytest.approx(4.303 * 10 / 3**0.5, rel=1e-3))
    assert estimate([[10]]).margin is None


def test_differences_between_histories_are_no_uncertainty():
    # Each mean has an error of 1, and the tables give t = 4.303 for two degrees of freedom.
    found = estimate([[9, 11], [999, 1001]])

    assert (found.mean, found.margin) == (505, pytest.approx(4.303 / 2**0.5, rel=1e-3))


def test_pairing_takes_out_the_luck_that_two_policies_share():
    difference = paired_difference([[13, 53, 93]], [[10, 50, 90]])
    ratio = paired_ratio([[5, 25, 45]], [[10, 50, 90]])

    assert (difference.mean, difference.margin, ratio.mean, ratio.margin) == (3, 0, 0.5, 0)
