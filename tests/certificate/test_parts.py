"""What the judge's argument takes for granted, in exact arithmetic."""

from decimal import Context, Decimal
from fractions import Fraction
from itertools import product

import numpy as np
import pytest
from scipy import sparse

from proxsvrg_cli import Problem, find_optimum
from proxsvrg_cli.certificate import row_gaps
from proxsvrg_cli.certificate.enclosures import Dual, U, dual_gradient, products
from proxsvrg_cli.certificate.judge import Judge
from proxsvrg_cli.certificate.referee import certify
from proxsvrg_cli.certificate.row_gaps import EXP_ERROR
from tests.problems import CONSTRAINTS, LOSSES, small_problem

exact = np.vectorize(Fraction, otypes=[object])


def assert_encloses(ball, truth, terms):
    assert np.all(abs(exact(ball.middle) - truth) <= exact(ball.radius))
    assert np.all(ball.radius <= 8 * U * np.abs(ball.middle) + 1e-25 * terms)


@pytest.mark.parametrize("layout", [np.array, sparse.csr_array])
def test_products_that_cancel_are_enclosed_tightly(layout):
    rng = np.random.default_rng(0)
    a = rng.normal(size=(30, 21)) * 10.0 ** rng.integers(-8, 9, (30, 21))
    x, weights = rng.normal(size=21), rng.integers(1, 9, 30) / 7
    problem = Problem(layout(a), b := a @ x + 0.1, loss="squared", weights=weights, intercept=True)
    truth = exact(a) @ exact(x) + Fraction(0.1) - exact(b)
    assert_encloses(products(problem.data, x, 0.1, b), truth, np.abs(a) @ np.abs(x))

    whole = np.column_stack([a, np.ones(30)])
    high = np.linalg.svd(whole * weights[:, None])[0][:, -1]  # nearly at right angles to them all
    low = high * U * rng.uniform(-1, 1, 30)
    ball, sizes = dual_gradient(problem, Dual(high, low), np.abs(high))
    truth = (exact(high) + exact(low)) * exact(weights) @ exact(whole) / exact(weights).sum()
    assert_encloses(ball, truth, sizes)


def test_numpys_exp_and_log1p_are_as_exact_as_the_judge_assumes():
    context, sizes = Context(prec=400), np.geomspace(1e-9, 690, 150)
    for size, odds, value in zip(sizes, np.exp(-sizes), np.log1p(np.exp(-sizes)), strict=True):
        assert abs(Decimal(odds) / Decimal(-size).exp() - 1) < EXP_ERROR / 4
        assert abs(Decimal(value) / context.add(1, Decimal(odds)).ln() - 1) < EXP_ERROR / 4


@pytest.mark.parametrize("loss", LOSSES)
@pytest.mark.parametrize(
    "extra", [{}, {"intercept": True}, *({"constraint": c} for c in CONSTRAINTS)]
)
@pytest.mark.parametrize("penalty", [{}, {"l2": 0}, {"l1": 0, "l2": 0}])
def test_no_proposal_makes_the_judge_understate(loss, extra, penalty):
    problem, rng = small_problem("dense", loss, **extra, **penalty), np.random.default_rng(0)
    best = find_optimum(problem)
    x = problem.constraint.project(best.x + 0.1 * rng.normal(size=problem.d))
    with np.errstate(all="ignore"):
        judge, slopes = Judge(problem, x), problem.evaluate(best.x).slopes
        for factor in (1, 0, 1.01, -3, 1e200, np.nan, rng.normal(size=problem.n)):
            for low, pins_all in product([0, 1], [False, True]):
                verdict = judge.verdict(Dual(factor * slopes, low * slopes), pins_all)
                assert verdict.gap >= verdict.objective - best.objective - 1e-14


@pytest.mark.parametrize("loss", LOSSES)
@pytest.mark.parametrize("options", [{}, {"l2": 0}, {"intercept": True}, {"weights": "uneven"}])
def test_a_verdict_counts_every_block_of_rows(monkeypatch, loss, options):
    if "weights" in options:
        options = {"weights": np.arange(small_problem("dense", loss).n) % 3}
    problem = small_problem("dense", loss, **options)
    x = find_optimum(problem).x * 1.001
    whole = certify(problem, x, np.inf)
    monkeypatch.setattr(row_gaps, "BLOCK", 7)
    assert len(row_gaps.row_blocks(problem)) > 2 and whole.gap < whole.objective / 2
    assert certify(problem, x, np.inf)[:2] == pytest.approx(whole[:2], rel=1e-12)
