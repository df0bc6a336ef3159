"""The suite's matrix in rliable."""

import numpy as np
from rliable import library, metrics
from scipy.stats import gmean, trim_mean

import nifgym


def test_rliable_takes_the_exported_matrix(tmp_path):
    runs = [f"closed-loop,new_margin_db=0,kept_margin_db={margin_db}" for margin_db in (0, 0.2, 0.5)]
    result = nifgym.suite(runs, "paper")
    result.save(tmp_path / "scores.npz")
    scores = {"ours": np.load(tmp_path / "scores.npz")["paper"]}
    assert scores["ours"].shape == (3, 8)

    def figures(matrix):
        return np.array([metrics.aggregate_iqm(matrix), gmean(matrix, axis=None)])

    points, intervals = library.get_interval_estimates(scores, figures, reps=200)
    np.testing.assert_allclose(points["ours"][0], trim_mean(scores["ours"], 0.25, axis=None))
    np.testing.assert_allclose(points["ours"][1], result.score("paper").value, 0.01)
    assert (intervals["ours"][0] < points["ours"]).all() and (points["ours"] < intervals["ours"][1]).all()
    profile, _ = library.create_performance_profile(scores, np.array([0.0, 100.0]), reps=20)
    assert profile["ours"].tolist() == [1, (scores["ours"] > 100).mean()]
