"""Fitting, scoring and slopes."""

import pandas as pd
import polars as pl
import pytest

import gradus

WANTED = {"b": ["cy", "ann"], "a": ["ann", "cy"], "degree": [0.3, 0]}


@pytest.mark.parametrize(
    "examples",
    [pd.DataFrame(WANTED), pl.DataFrame(WANTED), [("ann", "cy", 0.3), ("cy", "ann", 0)]],
    ids=["pandas", "polars", "tuples"],
)
def test_a_model_takes_the_weights_that_it_fits(model, examples):
    score = model.score({"trust": examples})
    assert (score.examples, score.mse) == (2, pytest.approx(0.15**2 / 2))
    fit = model.fit(examples={"trust": examples}, only="hop")
    assert (fit.before, fit.after) == pytest.approx((score.mse, 0), abs=1e-9)
    assert fit.weights == model.weights == pytest.approx({"direct": 1, "hop": 0.6})
    assert list(fit.moved) == [("hop", 0.9, model.weights["hop"])]


def test_examples_from_parquet_and_weights_to_a_file(program, model, tmp_path):
    pl.DataFrame(WANTED).write_parquet(tmp_path / "trust.parquet")
    steps, out = [], tmp_path / "weights.csv"
    fit = model.fit(tmp_path, apply=False, out=out, on_step=lambda step, *_: steps.append(step))
    assert (model.weights["hop"], steps[0]) == (0.9, 0)
    for weights in (out, fit.weights):
        again = gradus.Program(program, {"knows": model["knows"]}, weights=weights)
        assert again.score({"trust": tmp_path / "trust.parquet"}).mse == pytest.approx(0, abs=1e-9)


def test_selection_and_ranks(program, model):
    once = gradus.Program(program, {"knows": [(1, 2), (2, 3)]})
    fit = once.fit({"trust": [(1, 2), (2, 3)]}, closed=True, select=True)
    assert (fit.solved, fit.weights) == (True, {"direct": 1, "hop": 0})
    examples = {"trust": [("ann", "cy")]}
    assert model.score(examples, rank="b").mrr == 0.5
    assert model.score(examples, rank=[2], known={"trust": [("ann", "bo")]}).hits1 == 1


def test_bad_examples_are_refused(model):
    with pytest.raises(gradus.DataError, match="`b` of `trust` is null, in row 2"):
        model.fit({"trust": {**WANTED, "b": ["cy", None]}})
    with pytest.raises(gradus.ArgumentError, match="dict by relation"):
        model.fit(pd.DataFrame(WANTED))


def test_an_interrupted_fit_leaves_the_weights(model):
    def interrupt(step, loss, best):
        if step > 0:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        model.fit({"trust": WANTED}, on_step=interrupt)
    assert model.weights == {"direct": 1, "hop": 0.9}


def test_slopes_are_tables(model):
    found = model.sensitivity("trust(Who, cy)", Who="ann")
    assert (found.degree, list(found.clauses)) == (0.45, [("hop", 0.9, pytest.approx(0.5), 1)])
    assert list(found.facts) == [("knows", ["bo", "cy"], 0.5, pytest.approx(0.9), 1)]


def test_the_worst_misses_are_a_table(model):
    assert list(model.misses({"trust": WANTED})) == [("trust", ["ann", "cy"], None, 0.3, 0.45)]
