"""Parsing and generating, with a model and with a program."""

import math

import pyarrow as pa
import pytest

import gradus

SUMS = """
.combine product.
plus: 0.5 :: e --> e, ["+"], e.
one: 0.4 :: e --> [x].
0.1 :: e --> [y].
"""

both = pytest.mark.parametrize("kind", [gradus.Model, gradus.Program])


@both
def test_a_parse_is_a_tree(kind):
    (parse,) = kind(SUMS).parse("x + y")
    assert (str(parse), parse.degree) == ("(e (e x) + (e y))", pytest.approx(0.02))
    assert [(it.symbol, it.start, it.end) for it in parse.root.children] == [
        ("e", 0, 1),
        ("+", 1, 2),
        ("e", 2, 3),
    ]
    assert [it.label for it in parse.root.walk() if it.is_word] == ["x", "+", "y"]
    assert repr(parse).splitlines()[:3] == ["e  0.02", "├─ e  0.4", "│  └─ x"]


@both
def test_counts_totals_and_unknown_words(kind):
    grammar = kind(SUMS)
    parses = grammar.parse(["x", "+", "x", "+", "z"], top=5, total=True, unknown="x")
    assert [it.share for it in parses] == pytest.approx([0.5, 0.5])
    assert parses.total == pytest.approx(2 * 0.5**2 * 0.4**3)
    assert grammar.parse("x" + " + x" * 40, count=True).count == math.comb(80, 40) // 41
    assert kind("s --> s. s --> [a].").parse("a", count=True).count == math.inf
    some, none = grammar.parse_all(["x", "z"])
    assert (len(some), len(none), none.unknown_words) == (1, 0, ["z"])


@both
def test_the_best_sentences_are_a_table(kind):
    assert kind(SUMS).generate(top=3)["sentence"] == ["x", "y", "x + x"]


def test_a_sentence_that_is_kept_follows_the_weights():
    model = gradus.Model(SUMS)
    model.add_sentence("x")
    (change,) = model.set_weight("one", 0.05).parses
    assert (change.sentence, change.old.degree, change.new.degree) == ("x", 0.4, 0.05)
    assert model.parse(" x ")[0].degree == 0.05
    assert list(model.generate(top=1)) == [("y", 0.1)]
    model.drop_sentence("x")
    assert (model.sentences, model.is_grammar) == ([], True)


def test_feature_structures_are_dicts():
    model = gradus.Model(".input p(x). both(C) :- p(A), p(B), A < B, C = unify(A, B).", {"p": []})
    model.state("p", [({"agr": {"num": "sg"}},)])
    model.state("p", pa.table({"x": [{"agr": {"per": 3}, "case": None}]}))
    assert model["both"]["c"] == [{"agr": {"num": "sg", "per": 3}}]
    model.replace("p", [(gradus.Partial("[a = _1, b = _1]"),)])
    ((shared, _),) = model["p"]
    assert (shared.value, model.degree("p", shared)) == ({"a": None, "b": None}, 1)
    grammar = gradus.Model("s --> n[num = N]. n[num = sg] --> [dog].")
    assert grammar.parse("dog")[0].root.children[0].features == {"num": "sg"}


@both
def test_a_grammar_is_fitted_to_trees(kind, tmp_path):
    text = ".combine product. s --> a. s --> b. first: 0.6 :: a --> [x]. second: 0.3 :: b --> [x]."
    grammar, file = kind(text), tmp_path / "trees.txt"
    file.write_text("(s (b x))\n")
    assert (grammar.score(trees=grammar.parse("x")).exact, grammar.score(trees=file).exact) == (
        1,
        0,
    )
    fit = grammar.fit(trees=["(s (b x))"])
    assert kind(text, weights=fit.weights).score(trees=file).exact == 1
