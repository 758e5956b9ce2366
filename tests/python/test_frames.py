"""Facts from each kind of frame, and results back into them."""

import datetime as dt
import decimal
import math
import subprocess
import sys
import uuid

import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import gradus

COLUMNS = {"to": ["bo", "cy"], "degree": [0.8, 0.5], "from": ["ann", "bo"]}
ROWS = [("ann", "bo", 0.8), ("bo", "cy", 0.5)]
TRUST = [*ROWS, ("ann", "cy", 0.45)]

FRAMES = {
    "pandas": pd.DataFrame,
    "polars": pl.DataFrame,
    "lazy polars": pl.LazyFrame,
    "pyarrow": pa.table,
    "batches": lambda columns: pa.table(columns).to_reader(max_chunksize=1),
    "duckdb": lambda columns: duckdb.from_arrow(pa.table(columns)),
    "dict": dict,
    "records": lambda columns: pa.table(columns).to_pylist(),
}
every_frame = pytest.mark.parametrize("make", FRAMES.values(), ids=FRAMES)


def stated(declaration, facts, **options):
    return list(gradus.run(f".input {declaration}.", {"p": facts}, **options)["p"])


def cells(facts, declaration="p(_)"):
    return [value for value, _ in stated(declaration, facts)]


@every_frame
def test_columns_go_by_name(program, make):
    assert list(gradus.Model(program, facts={"knows": make(COLUMNS)})["trust"]) == TRUST


@every_frame
@pytest.mark.parametrize(
    ("column", "gap"), [("to", None), ("degree", None), ("degree", math.nan)], ids=str
)
def test_a_missing_value_is_refused_with_its_place_or_skipped(make, column, gap):
    columns = {**COLUMNS, column: [COLUMNS[column][0], gap]}
    with pytest.raises(gradus.DataError, match=f"`{column}` of `p` is (null|NaN), in row 2") as it:
        stated("p(from, to)", make(columns))
    assert it.value.diagnostics[0].place.line == 2
    assert stated("p(from, to)", make(columns), skip_missing=True) == ROWS[:1]


@every_frame
def test_a_column_that_is_not_read_may_hold_anything(make):
    with pytest.warns(gradus.GradusWarning, match="skipped: `note`"):
        assert stated("p(from, to)", make({**COLUMNS, "note": [None, None]})) == ROWS


def test_results_reach_each_library(model):
    result, columns = model["trust"], ["a", "b", "degree"]
    assert list(result.to_pandas().itertuples(index=False, name=None)) == TRUST
    assert list(result.to_pandas().columns) == result.to_polars().columns == columns
    assert result.to_polars().rows() == pl.DataFrame(result).rows() == TRUST
    assert result.to_arrow().to_pylist() == [dict(zip(columns, it, strict=True)) for it in TRUST]
    assert duckdb.sql("select * from result").fetchall() == TRUST
    assert duckdb.sql("select y.b from result x join result y on x.b = y.a").fetchall() == [("cy",)]


def test_texts_of_every_length_reach_arrow_whole():
    texts = sorted(letter * length for letter in "aé" for length in range(1, 40))
    result = gradus.Model(".input p(text).  .output p.", {"p": ["", *texts]})["p"]
    assert result.to_arrow()["text"].to_pylist() == ["", *texts]


def test_results_are_rows_that_outlive_their_model(model):
    result = model["trust"]
    model.close()
    assert (len(result), result[-1], result[1:], result[::2]) == (
        3,
        TRUST[2],
        TRUST[1:],
        TRUST[::2],
    )
    assert result["degree"] == [0.8, 0.5, 0.45]
    with pytest.raises(IndexError):
        result[3]


def test_empty_frames_and_results(program):
    for empty in [[], pd.DataFrame(), pd.DataFrame(COLUMNS)[:0], pl.DataFrame(COLUMNS)[:0]]:
        result = gradus.Model(program, facts={"knows": empty})["trust"]
        assert result.to_pandas().shape == result.to_polars().shape == (0, 3)
        assert duckdb.sql("select * from result").fetchall() == list(result) == []


NOON = dt.datetime(2024, 2, 29, 12, 30, 0, 250_000)
BERLIN = dt.timezone(dt.timedelta(hours=1))
KEY = "12345678-1234-5678-1234-567812345678"
TYPED = [
    *[(pa.array([7], f"{u}int{bits}"), 7) for u in ("", "u") for bits in (8, 16, 32, 64)],
    (pa.array([-(2**63)]), -(2**63)),
    (pa.array([2**64 - 1], "uint64"), str(2**64 - 1)),
    (pa.array([2.0]), 2),
    (pa.array([0.9], "float32"), 0.9),
    (pa.array([1.25e-30], "float32"), 1.25e-30),
    (pa.array(np.array([0.1], "float16")), 0.1),
    (pa.array([decimal.Decimal("12.30")]), 12.3),
    (pa.array([decimal.Decimal("9007199254740993.00")]), 9007199254740993),
    *[(pa.array(["007"], kind), "007") for kind in ("string", "large_string", "string_view")],
    (pa.array(["42"]), "42"),
    (pa.array(["e\u0301"]), "\xe9"),
    (pa.array([b"raw"]), "raw"),
    (pa.array(["x", "cat"]).dictionary_encode()[1:], "cat"),
    (pa.RunEndEncodedArray.from_arrays([1, 3], ["x", "run"])[2:], "run"),
    (pa.array([True]), "true"),
    (pa.array([NOON.date()]), "2024-02-29"),
    (pa.array([NOON.date()], "date64"), "2024-02-29"),
    (pa.array([dt.datetime(2024, 2, 20)], "timestamp[ns]"), "2024-02-20"),
    (pa.array([NOON]), "2024-02-29T12:30:00.250"),
    (pa.array([NOON.replace(tzinfo=BERLIN)]), "2024-02-29T11:30:00.250+00:00"),
    (pa.array([NOON.time()]), "12:30:00.250"),
    (pa.array([dt.timedelta(minutes=1, milliseconds=500)]), 60.5),
    (pa.array([uuid.UUID(KEY).bytes], pa.uuid()), KEY),
    (pa.array([[0], [1, 2]])[1:], [1, 2]),
    (pa.array([[0, 0], [1, 2]], pa.list_(pa.int8(), 2))[1:], [1, 2]),
]


@pytest.mark.parametrize(("array", "value"), TYPED, ids=[str(it.type) for it, _ in TYPED])
def test_each_type_has_one_value_in_a_frame_a_tuple_and_a_goal(array, value):
    model = gradus.Model(".input p(x).", {"p": pa.table({"x": array})})
    assert [(type(it), it) for it, _ in model["p"]] == [(type(value), value)]
    is_narrow = array.type in (pa.float16(), pa.float32())
    given = array.to_numpy()[0] if is_narrow else array.to_pylist()[0]
    assert cells([(given,)]) == [value]
    assert model.degree("p", given) == 1
    assert list(model.query("p(X)", X=given)) == [(1,)]


def test_the_types_of_pandas_and_polars():
    assert cells(pd.Series(["b", "a"], dtype="category")) == ["a", "b"]
    assert cells(pd.Series([1, 2], dtype="Int8")) == [1, 2]
    assert cells(pd.Series(["a", 1, 2.5], dtype=object)) == [1, 2.5, "a"]
    assert cells(pd.to_datetime(["2024-01-05"])) == ["2024-01-05"]
    assert cells(pl.Series(["b", "a"], dtype=pl.Categorical)) == ["a", "b"]
    assert cells(pl.Series(["b"], dtype=pl.Enum(["a", "b"]))) == ["b"]
    assert cells(pa.chunked_array([[2], [1]])) == [1, 2]
    assert cells(pl.Series([5], dtype=pl.Int128)) == [5]
    assert cells(duckdb.sql("select sum(x) from range(4) t(x)")) == [6]
    assert cells([np.int32(1), np.bool_(True), np.datetime64("2024-01-05", "ns")]) == [
        1,
        "2024-01-05",
        "true",
    ]
    assert stated("p(a, b)", np.array([[1, 2, 0.5]])) == [(1, 2, 0.5)]
    for gap in [pd.NA, pd.NaT, np.nan, np.datetime64("NaT", "ns"), None]:
        assert stated("p(x)", [("a",), (gap,)], skip_missing=True) == [("a", 1)]


def test_an_index_counts_only_if_it_has_a_name():
    frame = pd.DataFrame([("x", "x", 0.1), *ROWS], columns=["from", "to", "degree"])
    assert stated("p(_, _)", frame.iloc[[2, 1]]) == ROWS
    assert stated("p(_, _)", frame[1:].set_index("from")) == ROWS
    assert stated("p(id, x)", pd.DataFrame({"x": ["a"]}).rename_axis("id")) == [(0, "a", 1)]
    assert stated("p(from, to)", pd.DataFrame(ROWS)) == ROWS


def test_names_that_do_not_match():
    frame = pl.DataFrame(ROWS, schema=["src", "dst", "Weight"], orient="row")
    with pytest.warns(gradus.GradusWarning, match="by position: src, dst"):
        assert stated("p(from, to)", frame) == ROWS
    assert stated("p(from, to) with header = true", frame) == ROWS
    with pytest.raises(gradus.DataError, match="no column `dest`"):
        stated("p(src, dest)", frame)


def test_declared_types_convert_as_a_file_would():
    frame = pa.table({"zip": [8001], "n": ["12"], "ok": [True], "t": ["f(1)"]})
    expected = [("8001", 12, 1, gradus.Term("f", (1,)), 1)]
    assert stated("p(zip: text, n: int, ok: number, t: term)", frame) == expected


@pytest.mark.parametrize(
    ("declaration", "facts", "message"),
    [
        ("p(x: int)", {"x": [1, 1.5]}, r"`x` of `p` is `1.5`, which is not an integer.*row 2"),
        ("p(x)", {"x": [1], "degree": [85]}, r"`85`, which is outside \[0, 1\]"),
        ("p(x)", {"x": [math.inf]}, "is infinite"),
        ("p(x)", {"x": [1, 2], "degree": [1]}, "has 2 rows, but its column `degree` has 1"),
        ("p(x)", pa.table({"x": [b"\xff"]}), "not UTF-8"),
        ("p(x)", pa.table({"x": [[1, None]]}), "a list with a null"),
        ("p(x)", pa.table({"x": ["x" * (2**20 + 1)]}), "larger than 1 MiB"),
        ("p(x, y)", pa.table({"x": [1]}), "too few columns"),
        ("p(x, y)", [(1, 2), (1,)], "row 2 has 1 cell"),
        ("p(x, y)", [(1, 2, 0.5, 4)], "row 1 has 4 cells"),
        ("p(x, y)", [(1, 2), (1, object())], "type object.*column 2 of row 2"),
        ('p(x) with cost = "km"', {"x": [1], "km": [-1]}, "costs of 0 or more"),
    ],
)
def test_bad_facts_are_refused_with_their_cause(declaration, facts, message):
    with pytest.raises(gradus.DataError, match=message):
        stated(declaration, facts)


def test_tuples_may_end_in_a_degree_or_not():
    rows = iter([("a", "b"), ("b", "c", 0.5), ["c", "d", gradus.cost(1)], ("d", "e", 0)])
    assert stated("p(x, y)", rows) == [("a", "b", 1), ("b", "c", 0.5), ("c", "d", math.exp(-1))]
    assert stated("p(x, y)", ("a", "b", 0.5)) == [("a", "b", 0.5)]
    assert cells({"b", "a"}) == ["a", "b"]


def test_costs_and_tiny_degrees_cross_both_ways():
    roads = pd.DataFrame({"x": ["near", "far", "shut"], "km": [2, 5000, math.inf]})
    model = gradus.Model('.input p(x) with cost = "km".', {"p": roads})
    assert list(model["p"].to_costs()) == [("near", 2), ("far", 5000)]
    assert model["p"].to_arrow().column_names == ["x", "degree", "cost"]
    assert (model.cost("p", "far"), model.cost("p", "shut")) == (5000, math.inf)
    for again in [model["p"], model["p"].to_arrow(), model["p"].to_costs()]:
        assert gradus.Model(".input p(x).", {"p": again}).cost("p", "far") == 5000


def test_mixed_values_keep_their_kinds():
    values = [1, 2.5, "1", "New York", "[a]", ["a", [1]], gradus.Term("f", (1, "x"))]
    result = gradus.run(".input p(x).", {"p": [(value,) for value in values]})["p"]
    assert result["x"] == result.to_pandas()["x"].tolist() == values
    spelled = ["1", "2.5", '"1"', "New York", '"[a]"', "[a, [1]]", "f(1, x)"]
    assert result.to_polars()["x"].to_list() == spelled
    assert cells(result.to_arrow()) == values
    lists = gradus.run("p([a, b]). p([]).")["p"]
    assert lists.to_polars().rows() == [([], 1), (["a", "b"], 1)]


def test_a_deep_value_crosses_and_a_circular_one_is_refused():
    deep = circular = []
    for _ in range(1990):
        deep = [deep]
    (found,) = cells([(deep,)])
    for _ in range(1990):
        (found,) = found
    assert found == []
    circular.append(circular)
    with pytest.raises(gradus.DataError, match="levels"):
        cells([(circular,)])


@pytest.mark.parametrize("workers", [1, 3])
def test_many_rows_in_uneven_chunks(workers):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"x": rng.permutation(50_000), "degree": rng.integers(1, 9, 50_000) / 8})
    frame.insert(1, "y", "n" + (frame.x % 97).astype(str))
    table = pa.concat_tables(pa.table(it) for it in (frame[:9000], frame[9000:9000], frame[9000:]))
    found = gradus.run(".input p(x, y).", {"p": table}, workers=workers)["p"].to_pandas()
    expected = frame.sort_values(["degree", "x"], ascending=[False, True], ignore_index=True)
    pd.testing.assert_frame_equal(found, expected)


def test_duckdb_may_call_back_into_python_while_it_streams():
    frame = pd.DataFrame({"x": pd.Series(["a", "b"] * 100_000, dtype=object)})
    assert cells(duckdb.from_df(frame)) == ["a", "b"]


def test_a_stream_that_fails_is_an_error():
    def batches():
        yield pa.record_batch({"x": [1]})
        raise OSError("the disk is gone")

    with pytest.raises(gradus.DataError, match="the disk is gone"):
        cells(pa.RecordBatchReader.from_batches(pa.schema({"x": "int64"}), batches()))


def test_no_other_package_is_needed_and_pandas_does_without_pyarrow():
    script = """
import sys
import gradus
assert list(gradus.run("p(X) :- q(X).", {"q": [(1, 0.5)]})["p"]) == [(1, 0.5)]
assert not {"numpy", "pandas", "polars", "pyarrow", "typing_extensions"} & sys.modules.keys()
sys.modules["pyarrow"] = None
import pandas
frame = pandas.DataFrame({"x": ["a"], "degree": [0.5]})
assert gradus.run(".input p(x).", {"p": frame})["p"].to_pandas().equals(frame)
"""
    subprocess.run([sys.executable, "-c", script], check=True)
