from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from sklearn.datasets import dump_svmlight_file

from proxsvrg_cli import Problem, load_results, run, solve
from proxsvrg_cli.metrics import METRICS, Metric, Slack
from proxsvrg_cli.problem import evaluation
from tests.configs import rows, write_config
from tests.methods.plain import Plain
from tests.outside import finished, gradient
from tests.problems import arrays

pytestmark = pytest.mark.usefixtures("blank_figures", "proxsvrg")


@pytest.mark.parametrize(
    ("layout", "options"),
    [
        ("lazy", {"splitting": "l2-in-r"}),
        ("dense", {"intercept": True}),
        ("sweep", {"loss": "squared-hinge", "constraint": "nonnegative"}),
    ],
)
def test_each_metric_agrees_with_plain_numpy(layout, options):
    options, (a, b), (test_a, test_b) = (
        {"l1": 0.01, "l2": 0.05, **options},
        arrays(layout),
        arrays(layout, seed=1),
    )
    dump_svmlight_file(a, b + 3, "train.svm", zero_based=False)
    dump_svmlight_file(test_a, test_b + 3, "test.svm", zero_based=False)
    dataset = {"path": "train.svm", "test": "test.svm", "n_features": a.shape[1]}
    run(write_config(dataset=dataset, metrics=list(METRICS), **options))
    assert list(rows()[0])[7:] == ["seconds", *METRICS]

    points, twin, held_out = [], Plain(a, b, **options), Plain(test_a, test_b, **options)
    solve(Problem(a, b, **options), passes=6, callback=lambda x, _: points.append(x))
    best, top = finished(twin, twin.start), twin.lipschitz.max()
    expected = [
        [
            top * np.linalg.norm(x - twin.prox(x - gradient(twin, x) / top, 1 / top)),
            np.linalg.norm(x - best),
            held_out.losses(held_out.a @ x).mean(),
            np.mean(np.where(held_out.a @ x > 0, 1, -1) != test_b),
        ]
        for x in points
    ]
    (curve,) = load_results("results/study").curves
    np.testing.assert_allclose(np.transpose([*curve.metrics.values()]), expected, rtol=0, atol=1e-7)


@pytest.mark.parametrize(("solver", "points"), [("saga", 7), ("prox-svrg", 5)])
def test_the_objective_and_all_metrics_share_one_read_of_each_new_point(
    monkeypatch, solver, points
):
    reads, real = [], evaluation.mean_loss
    monkeypatch.setattr(
        evaluation, "mean_loss", lambda d, *a, **o: reads.append(d.n) or real(d, *a, **o)
    )
    dataset = {"name": "breast-cancer", "normalize": True, "test": 0.25}
    run(write_config(dataset=dataset, metrics=list(METRICS), solvers=[solver]))
    assert reads == [427, 142] * points


def test_other_test_rows_redo_the_runs_and_a_vague_distance_is_called_so(proxsvrg):
    for name, text in (("train.svm", "1 1:1\n0 1:-2\n1 1:-1\n"), ("test.svm", "1 1:1\n")):
        Path(name).write_text(text)
    dataset = {"path": "train.svm", "test": "test.svm"}
    config = write_config(dataset=dataset, l2=0, metrics=["test_error", "distance"])
    assert "x* may not be unique" in proxsvrg("run", config).stderr
    assert (rows()[0]["test_error"], rows()[-1]["test_error"]) == ("1.0", "0.0")
    Path("test.svm").write_text("0 1:1\n")
    proxsvrg("run", config)
    assert (rows()[0]["test_error"], rows()[-1]["test_error"]) == ("0.0", "1.0")


def test_one_entry_makes_a_metric_that_is_logged_stored_drawn_and_checked(
    proxsvrg, blank_figures, monkeypatch
):
    size = Metric("size", "Size of x", False, lambda at: float(np.abs(at.x).sum()), Slack(1e-6))
    monkeypatch.setitem(METRICS, "size", size)
    configs = write_config("one", metrics=["size"]), write_config("two", metrics=["size"], l1=[0])
    proxsvrg("run", *configs)
    assert Path("results/one/size.png").exists() and Path("results/two/grid-size.png").exists()
    for name in ("one", "two"):
        results = load_results(f"results/{name}")
        assert results.table()["size"][0] == 0 < results.table()["size"][-1]
        assert results.figure("size").axes[0].get_ylabel() == "size"

    monkeypatch.setitem(METRICS, "size", replace(size, measure=lambda at: 1.0))
    proxsvrg("run", *configs, "--out", "changed")
    moved = proxsvrg("check", "changed", "--against", "results", status=1).stdout
    assert moved.count("size at pass 0 is") == 2
