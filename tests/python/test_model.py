"""Queries, updates, explanations and errors."""

import math
import pickle
import random

import pandas as pd
import pytest

import gradus


def test_keywords_bind_values_and_never_text(model):
    assert model.query("trust(Who, Whom)", Who="ann").columns == ["Whom", "degree"]
    assert list(model.query("trust(Who, Whom)", Who="ann", top=1)) == [("bo", 0.8)]
    assert list(model.query("trust(ann, X), X in Some", Some=["cy", "di"])) == [("cy", 0.45)]
    for name in ["Anyone", 'ann", X), knows(_, "bo', "_", "42"]:
        assert list(model.query("trust(Who, X)", Who=name)) == []
        model.state("knows", [(name, "zed")])
        assert list(model.query("trust(Who, X)", Who=name)) == [("zed", 1)]
        assert model.why("trust(Who, zed)", Who=name)[0].tuple == (name, "zed")
        assert model.why_not("trust(zed, Who)", Who=name).degree == 0
    with pytest.raises(gradus.NotFoundError, match="did you mean `Who`"):
        model.query("trust(Who, X)", who="ann")


def test_a_weight_changes_and_the_changes_are_rows(model):
    changes = model.set_weight("hop", 0.5)
    assert (changes.changed, changes.lowered, changes.raised) == (1, 1, 0)
    assert list(changes) == [gradus.Change("trust", ("ann", "cy"), old=0.45, new=0.25)]
    assert changes.to_polars().rows() == [("trust", ["ann", "cy"], 0.45, 0.25)]
    row = {"a": "ann", "b": "cy", "old": 0.45, "new": 0.25}
    assert changes.of("trust").to_pandas().to_dict("records") == [row]
    same = model.set_weights({2: 0.5})
    assert (len(same), same.to_pandas().shape, same.of("trust").columns) == (0, (0, 4), list(row))
    assert model.weights == {"direct": 1, "hop": 0.5}
    model.set_weight("hop", gradus.cost(5000))
    assert model.cost("trust", "ann", "cy") == pytest.approx(5000 + math.log(2))


def test_all_changes_are_counted_though_few_are_listed(model):
    model.max_changes = 1
    changes = model.set_weight("direct", 0)
    assert (len(changes), changes.changed, changes.gone) == (1, 3, 3)


@pytest.mark.filterwarnings("ignore:.*can match nothing")
@pytest.mark.parametrize("workers", [1, 3])
def test_updates_agree_with_a_fresh_run(program, workers):
    rng, facts = random.Random(workers), {}
    model = gradus.Model(program, {"knows": []}, workers=workers)

    def edit():
        nonlocal facts
        rows = {
            (rng.randrange(6), rng.choice([1, 2, "a"])): rng.randint(1, 4) / 4 for _ in range(4)
        }
        frame = pd.DataFrame([(*it, rows[it]) for it in rows], columns=["from", "to", "degree"])
        verb = rng.choice(["state", "state", "withdraw", "replace"])
        getattr(model, verb)("knows", frame)
        kept = {it: facts[it] for it in facts if it not in rows and verb != "replace"}
        facts = kept if verb == "withdraw" else kept | rows

    for _ in range(60):
        with model.transaction():
            for _ in range(rng.randint(1, 4)):
                edit()
        fresh = gradus.run(program, {"knows": [(*it, facts[it]) for it in facts]})
        assert list(model["trust"]) == list(fresh["trust"])


def test_a_withdrawal_needs_no_degree():
    model = gradus.Model('.input p(x) with cost = "km".', {"p": [(1, 5), (2, 5), (3, 5)]})
    model.withdraw("p", pd.DataFrame({"x": [1]}))
    model.withdraw("p", pd.DataFrame({"x": [2, 9], "km": [None, -1]}))
    assert list(model["p"].to_costs()) == [(3, 5)]


def test_a_refused_update_changes_nothing(model):
    before, frame = list(model["trust"]), pd.DataFrame({"from": ["cy", None], "to": ["di", "ed"]})
    for update in (model.state, model.replace, model.withdraw):
        with pytest.raises(gradus.DataError):
            update("knows", frame)
    assert list(model["trust"]) == before
    assert model.state("knows", frame, skip_missing=True).appeared == 3


def test_clauses_come_and_go(model):
    assert model.add("far: far(X) :- trust(ann, X), X != bo.").appeared == 1
    assert model.clauses[-1].label == "far"
    assert model.outputs == {"trust": 3, "far": 1}
    assert "knows" in model
    assert model.remove("knows(bo, cy)").gone == 3
    model.drop_clause("far")
    assert [clause.number for clause in model.clauses] == [1, 2]
    assert model.stats.facts == 1


def test_a_transaction_is_one_update(model):
    frame = pd.DataFrame({"from": ["cy"], "to": ["di"], "degree": [0.25]})
    with model.transaction() as transaction:
        early = model.state("knows", frame)
        frame.loc[0, "degree"] = 1
        with model.transaction():
            model.withdraw("knows", [("ann", "bo")])
        assert model.degree("trust", "ann", "bo") == 0.8
        assert [(it.tuple, it.new) for it in transaction.effects()] == [
            (("cy", "di"), 0.25),
            (("ann", "bo"), 0),
        ]
        with pytest.raises(gradus.Error, match="not been applied"):
            len(early)
    assert (early.gone, transaction.changes.appeared) == (2, 2)
    assert model.degree("knows", "cy", "di") == 0.25


@pytest.mark.parametrize(
    "fault", [lambda model: 1 / 0, lambda model: model.set_weight("nothing", 1)]
)
def test_a_transaction_that_fails_applies_nothing(model, fault):
    def attempt():
        with model.transaction():
            model.state("knows", [("cy", "di")])
            fault(model)

    with pytest.raises((ZeroDivisionError, gradus.NotFoundError)):
        attempt()
    assert len(model["trust"]) == 3
    assert model.set_weight("hop", 1).changed == 1


def test_files_are_read_reloaded_and_saved(program, tmp_path):
    (tmp_path / "trust.qdl").write_text(program)
    (tmp_path / "knows.csv").write_text("from,to\nann,bo\n")
    (tmp_path / "w.csv").write_text("clause,weight\ndirect,0.5\n")
    model = gradus.Model.from_file(tmp_path / "trust.qdl", weights=tmp_path / "w.csv")
    (tmp_path / "knows.csv").write_text("from,to\nann,cy\n")
    assert {it.tuple: it.new for it in model.reload()} == {("ann", "bo"): 0, ("ann", "cy"): 0.5}
    model.save(tmp_path / "out")
    assert (tmp_path / "out/trust.csv").read_text() == "a,b,degree\nann,cy,0.5\n"
    (tmp_path / "other.csv").write_text("from,to\nx,y\nz,\n")
    model.replace("knows", tmp_path / "other.csv", skip_missing=True)
    assert list(model["knows"]) == [("x", "y", 1)]
    given = gradus.Model.from_file(tmp_path / "trust.qdl", facts={"knows": [(1, 2)]})
    assert list(given["knows"]) == [(1, 2, 1)]


def test_a_program_computes_once(program):
    knows, profiles = [("ann", "bo", 0.8), ("bo", "cy", 0.5)], []
    once = gradus.Program(
        program + "?- trust(X, cy).",
        {"knows": knows},
        combine="product",
        weights={"hop": 0.5},
        on_profile=profiles.extend,
    )
    assert list(once.query("trust(ann, X)", X="cy")) == [(0.2,)]
    assert once.why("trust(ann, X)", X="cy").degree == 0.2
    assert list(once.run().answers["trust(X, cy)"]) == [("bo", 0.5), ("ann", 0.2)]
    assert list(once.chain("trust(ann, cy)")) == [(3, "trust", ["ann", "cy"], 0.2)]
    assert "hop" in once.plan()
    assert "hop" in {profile.label for profile in profiles}
    assert len(gradus.run(program, {"knows": knows}, threshold=0.6)["trust"]) == 1


def test_a_proof_is_a_tree(model):
    (proof,) = model.why("trust(ann, cy)")
    assert (proof.atom, proof.degree, proof.clause, proof.factor) == (
        "trust(ann, cy)",
        0.45,
        "hop",
        0.9,
    )
    assert (proof.children[1].place, proof.children[1].clause) == (("<frame>", 2), None)
    assert repr(proof).splitlines() == [
        "trust(ann, cy)  0.45 = 0.9 \xd7 min(0.8, 0.5)  by hop",
        "├─ trust(ann, bo)  0.8 = 1 \xd7 0.8  by direct",
        "│  └─ knows(ann, bo)  0.8  stated at <frame>:1",
        "└─ knows(bo, cy)  0.5  stated at <frame>:2  ← weakest link",
    ]
    assert model.why("trust(ann, cy)").nodes()["parent"] == [None, 1, 2, 1]
    assert not model.why_tuple("trust", "cy", "ann")


def test_no_proof_is_too_deep_or_too_shared():
    deep = gradus.Model("n(0). n(Y) :- n(X), X < 30000, Y = X + 1.").why("n(30000)")
    assert sum(1 for _ in deep[0].walk()) == len(deep.to_pandas()) == 30001
    shared = gradus.Model("n(0). m(X) :- n(X). n(Y) :- n(X), m(X), X < 99, Y = X + 1.").why("n(99)")
    assert len(list(shared[0].walk())) == 199
    for proofs in (deep, shared):
        page = proofs._repr_html_()
        assert len(repr(proofs)) < len(page) < 100_000
        assert page.count("<div") == page.count("</div>")


def test_what_blocks_an_atom_and_what_breaks_a_clause(model):
    obstacle = model.why_not("trust(cy, ann)").obstacles[0]
    assert (obstacle.clause, obstacle.literal) == ("direct", "knows(cy, ann)")
    assert model.counterexample("trust(A, B) :- knows(A, B).") is None
    found = model.counterexample("knows(A, B) :- trust(A, B).")
    assert (found.bindings, found.required) == ({"A": "ann", "B": "cy"}, 0.45)


def test_users_text_stays_text_in_a_notebook(program):
    evil = "<img src=x onerror=alert(1)>\x1b[2J"
    model = gradus.Model(program, {"knows": []})
    grammar = gradus.Model('s --> ["<img>"].')
    shown = [
        model.state("knows", [(evil, "bo")]),
        model["trust"],
        model.why("trust(A, bo)", A=evil),
        model.why_not("trust(bo, A)", A=evil),
        gradus.run('.input p("<img>").', {"p": [1]})["p"],
        grammar.parse("<img>"),
        grammar.parse("<img/>"),
    ]
    for result in shown:
        assert "&lt;img" in result._repr_html_()
        assert "<img" not in result._repr_html_()
        assert "\x1b" not in repr(result)


@pytest.mark.parametrize(
    ("kind", "call"),
    [
        (gradus.ParseError, lambda _: gradus.Model("p(X) :- ")),
        (gradus.ParseError, lambda model: model.query("trust(")),
        (gradus.ProgramError, lambda _: gradus.Model("q(1). p(X) :- q(Y), Y > 0.")),
        (gradus.NotFoundError, lambda model: model["trusts"]),
        (gradus.NotFoundError, lambda model: model.query("trusts(X, Y)")),
        (gradus.NotFoundError, lambda _: gradus.Model("p(1).", {"q": []})),
        (gradus.FileError, lambda _: gradus.Model.from_file("absent.qdl")),
        (gradus.FileError, lambda _: gradus.Model(".input absent(x).")),
        (gradus.EvaluationError, lambda _: gradus.Model("q(0). p(Y) :- q(X), Y = 1 / X.")),
        (gradus.LimitError, lambda _: gradus.Model("p(X) :- X in 1..999.", max_tuples=9)),
        (gradus.ArgumentError, lambda model: model.set_weight("hop", 1.5)),
        (gradus.ArgumentError, lambda model: model.set_weight("hop", math.nan)),
        (gradus.ArgumentError, lambda model: model.set_weight("hop", None)),
        (gradus.ArgumentError, lambda model: model.degree("trust", "ann")),
        (gradus.ArgumentError, lambda model: model.degree("trust", "ann", None)),
        (gradus.ArgumentError, lambda model: model.query("trust(A, B)", A=None)),
        (gradus.ArgumentError, lambda model: model.query("trust(A, B)", top=-1)),
        (gradus.ArgumentError, lambda model: model.state("knows", 5)),
        (gradus.ArgumentError, lambda _: gradus.Model("p(1).", worker=2)),
        (gradus.ArgumentError, lambda _: gradus.Model("p(1).", threshold=2)),
        (gradus.ArgumentError, lambda _: gradus.Model("p(1).", combine="sum")),
        (gradus.ArgumentError, pickle.dumps),
    ],
)
def test_each_kind_of_error(model, kind, call):
    with pytest.raises(gradus.Error) as caught:
        call(model)
    assert caught.type is kind
    again = pickle.loads(pickle.dumps(caught.value))
    assert (type(again), str(again)) == (kind, str(caught.value))
    assert again.diagnostics == caught.value.diagnostics


def test_an_error_has_the_commands_message_and_its_parts(model):
    with pytest.raises(KeyError) as caught:
        model.query("trusts(X, Y)")
    (diagnostic,) = caught.value.diagnostics
    assert diagnostic.message == "there is no relation `trusts`"
    assert (diagnostic.place, diagnostic.hint) == (("goal", 1, 1), "did you mean `trust`?")
    assert str(diagnostic) == f"error: {caught.value}"


def test_warnings_point_at_the_callers_line():
    with pytest.warns(gradus.GradusWarning, match="`q`") as caught:
        gradus.Model("p(X) :- q(X).")
    assert [it.filename for it in caught] == [__file__]


def test_the_best_of_each_group_and_a_proof_of_each_answer(model):
    assert model.query("trust(A, B)", top=1, per="A")["B"] == ["bo", "cy"]
    assert [it.atom for it in model.why("trust(A, B)", A="ann")] == [
        "trust(ann, bo)",
        "trust(ann, cy)",
    ]


def test_merged_degrees_and_aggregates_show_their_parts():
    text = ".input sign(x, n). any(X) :- sign(X, _). total(S) :- S = sum { N : sign(_, N) }."
    model = gradus.Model(text, {"sign": [("a", 1, 0.5), ("a", 2, 0.5)]}, merge={"any": "noisy_or"})
    (proof,) = model.why("any(a)")
    assert (proof.degree, proof.merged, len(proof.children)) == (0.75, ("noisy_or", 2), 2)
    (proof,) = model.why("total(3)")
    assert [member.value for member in proof.aggregates[0].members] == [2, 1]
    assert "gives 2" in repr(proof)
    model.state("any", [("b", 0.5)])
    assert model.replace("any", [("c", 0.5)]).changed == 2


def test_net_changes_since_a_baseline(model):
    model.set_baseline()
    model.set_weight("hop", 0.1)
    model.set_weight("hop", 0.9)
    model.replace("knows", [("ann", "bo", 0.8), ("ann", "cy", 0.5)])
    assert list(model.since_baseline("trust")) == [("bo", "cy", 0.5, 0), ("ann", "cy", 0.45, 0.5)]
