import numpy as np
import pytest

from latentwalk.evaluate.activity.measures import tally


def scored(truth, predicted, tolerance_s=0.0):
    truth, predicted = (np.array(["abc".find(letter) for letter in text]) for text in (truth, predicted))
    return tally(np.arange(len(truth)) * 0.02, truth, predicted, 3, tolerance_s)


@pytest.mark.parametrize(("tolerance_s", "right", "found"), [(0, 6, 0), (0.02, 7, 0), (0.04, 8, 1)])
def test_a_late_change_is_forgiven_just_within_the_tolerance(tolerance_s, right, found):
    result = scored("aaaabbbb", "aaaaaabb", tolerance_s)
    assert result.accuracy == right / 8
    assert result.transition_recall == result.transition_precision == found
    assert result.confusion[1].tolist() == [8 - right, right - 4, 0]


def test_flicker_costs_precision_and_not_recall():
    result = scored("aaaabbbb", "aabababb", 0.1)
    assert (result.transition_precision, result.transition_recall) == (1 / 5, 1.0)


def test_a_change_to_the_wrong_label_is_not_found():
    assert scored("aaaabbbb", "aaaacccc", 0.1).transition_recall == 0


def test_unlabelled_time_is_not_judged():
    result = scored("aaa..bbb", "aaacbbbb")
    assert (result.accuracy, result.confusion.sum()) == (1.0, 6)
    assert result.transition_precision is result.transition_recall is None
    assert result.recalls == [1.0, 1.0, None]
