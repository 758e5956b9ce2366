"""Parquet files as other programs write and read them."""

import duckdb
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import gradus

COLUMNS = {"from": ["ann", "bo"], "to": ["bo", "cy"], "degree": [0.8, 0.5]}
TRUST = [("ann", "bo", 0.8), ("bo", "cy", 0.5), ("ann", "cy", 0.45)]

WRITERS = {
    **{
        codec: lambda path, codec=codec: pq.write_table(
            pa.table(COLUMNS), path, compression=codec, row_group_size=1
        )
        for codec in ("none", "snappy", "zstd", "gzip", "lz4")
    },
    "pandas": lambda path: pd.DataFrame(COLUMNS, index=[7, 3]).to_parquet(path),
    "index": lambda path: pd.DataFrame(COLUMNS).set_index("from").to_parquet(path),
    "categories": lambda path: pd.DataFrame(COLUMNS).astype("category").to_parquet(path),
    "polars": lambda path: pl.DataFrame(COLUMNS).cast({"to": pl.Categorical}).write_parquet(path),
    "duckdb": lambda path: duckdb.from_arrow(pa.table(COLUMNS)).write_parquet(str(path)),
}


@pytest.mark.parametrize("write", WRITERS.values(), ids=WRITERS)
def test_files_of_other_programs_are_read(program, tmp_path, write):
    write(tmp_path / "knows.parquet")
    assert list(gradus.run(program, folder=tmp_path)["trust"]) == TRUST


def test_other_programs_read_what_is_saved(model, tmp_path):
    model.save(tmp_path, format="parquet")
    path = tmp_path / "trust.parquet"
    assert pl.read_parquet(path).rows() == duckdb.read_parquet(str(path)).fetchall() == TRUST
    assert pd.read_parquet(path).equals(model["trust"].to_pandas())


def test_an_unknown_compression_is_named(program, tmp_path):
    pq.write_table(pa.table(COLUMNS), tmp_path / "knows.parquet", compression="brotli")
    with pytest.raises(gradus.DataError, match=r"(?s)brotli.*snappy, zstd, gzip or lz4"):
        gradus.run(program, folder=tmp_path)
