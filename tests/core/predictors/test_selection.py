import numpy as np
import pytest
from sklearn.linear_model import RidgeCV

from plotscout.core.predictors.selection import forward_search, select, spatial_groups


def singly(features):
    return list(np.arange(features.shape[1])[:, None])


def run(features, response, groups=None, count=3):
    groups = np.arange(len(response)) % 6 if groups is None else groups
    rng = np.random.default_rng(0)
    return select(features, response, singly(features), groups, count=count, rng=rng)


def test_the_search_matches_one_built_on_scikit_learn():
    rng = np.random.default_rng(0)
    features = rng.normal(size=(40, 7)) @ rng.normal(size=(7, 7))
    features /= features.std(axis=0)
    response = features @ rng.normal(size=7) + rng.normal(size=40)
    order, errors = [], []
    for _ in range(4):
        model = RidgeCV(40 * np.logspace(3, -6, 37))
        trials = {
            j: -model.fit(features[:, [*order, j]], response).best_score_
            for j in set(range(7)) - set(order)
        }
        order.append(min(trials, key=trials.get))
        errors.append(min(trials.values()))
    search = forward_search(features, response, singly(features), 4)
    assert search.order.tolist() == order
    np.testing.assert_allclose(search.errors, errors)


def test_a_few_true_predictors_are_found_and_beat_the_crowd():
    rng = np.random.default_rng(1)
    features = rng.normal(size=(60, 50))
    selection = run(features, 3 * features[:, 17] - 2 * features[:, 4] + rng.normal(size=60))
    assert selection.search.order[:2].tolist() == [17, 4]
    assert selection.stability[:2].tolist() == [1, 1]
    assert selection.gain > 2 * selection.gain_se > 0


def test_the_nested_error_sees_through_a_fit_to_noise():
    rng = np.random.default_rng(2)
    runs = [run(rng.normal(size=(36, 40)), rng.normal(size=36), count=4) for _ in range(5)]
    assert np.mean([np.sqrt(r.search.errors.min()) / r.rmse_none for r in runs]) < 0.85
    assert np.mean([r.rmse / r.rmse_none for r in runs]) > 1


def test_holding_out_clusters_removes_the_credit_for_near_copies():
    rng = np.random.default_rng(3)
    cluster = np.repeat(np.arange(10), 4)
    features = rng.normal(size=(10, 15))[cluster] + rng.normal(0, 0.05, (40, 15))
    response = rng.normal(size=10)[cluster]
    assert run(features, response, cluster).rmse > 2 * run(features, response).rmse


def test_classes_enter_together_and_copies_and_constants_do_no_harm():
    rng = np.random.default_rng(4)
    classes, slope = np.eye(3)[np.arange(30) % 3], rng.normal(size=30)
    features = np.column_stack([np.ones(30), slope, slope, classes])
    response = classes @ [0, 9, -9] + slope + rng.normal(0, 0.1, 30)
    columns = [np.array(each) for each in ([0], [1], [2], [3, 4, 5])]
    selection = select(features, response, columns, np.arange(30), count=9, rng=rng)
    assert selection.search.order[:2].tolist() == [3, 1]
    assert selection.rmse == pytest.approx(0.1, abs=0.05)


def test_spatial_groups_find_clusters_and_invent_none():
    rng = np.random.default_rng(5)
    cluster = rng.permutation(np.repeat(np.arange(12), 4))
    centres = 1000.0 * np.column_stack([cluster % 4, cluster // 4])
    found = spatial_groups(centres + rng.uniform(0, 80, (48, 2)))
    assert np.array_equal(found[:, None] == found, cluster[:, None] == cluster)
    assert len(set(spatial_groups(centres))) == 12
    for count in (1, 5, 12, 50, 300):
        assert len(set(spatial_groups(rng.random((count, 2))))) == count
