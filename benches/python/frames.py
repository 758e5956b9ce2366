"""What it costs to cross between Python and Gradus, each as a ratio within one run.

    python benches/python/frames.py

It needs pandas, Polars and PyArrow, and for the point queries, cargo.
"""

import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl

import gradus

ROOT = Path(__file__).parents[2]
ROWS = 5_000_000
REPEATS = 5
TRUST = """
.input knows(from, to).
direct: trust(A, B) :- knows(A, B).
hop: 0.9 :: trust(A, C) :- trust(A, B), knows(B, C).
"""


def timed(work, *arguments):
    """The seconds that the work takes, without the dropping of what it returns."""
    start = time.perf_counter()
    _result = work(*arguments)
    return time.perf_counter() - start


def best(work):
    return min(timed(work) for _ in range(REPEATS))


def edges(nodes, rows, as_text):
    rng = np.random.default_rng(0)
    ends = {end: pl.Series(rng.integers(0, nodes, rows)) for end in ("from", "to")}
    ends = {end: "user" + it.cast(str) if as_text else it for end, it in ends.items()}
    return pl.DataFrame({**ends, "degree": rng.integers(1, 101, rows) / 100})


def loading():
    def load(facts):
        return gradus.Model(".input knows(from, to).", {"knows": facts})

    for as_text in (False, True):
        frame = edges(1_000_000, ROWS, as_text)
        with tempfile.TemporaryDirectory() as folder:
            csv, parquet = Path(folder, "knows.csv"), Path(folder, "knows.parquet")
            frame.write_csv(csv)
            frame.write_parquet(parquet)
            sources = {"CSV": csv, "pandas": frame.to_pandas(), "Polars": frame, "Parquet": parquet}
            turns = [[timed(load, it) for it in sources.values()] for _ in range(REPEATS)]
        times = dict(zip(sources, map(min, *turns), strict=True))
        base = times.pop("CSV")
        ratios = ", ".join(f"{name} {seconds / base:.2f}" for name, seconds in times.items())
        print(f"load {'texts' if as_text else 'integers'}: CSV {base:.2f} s; of that, {ratios}")


def results():
    for combine in ("min", "product"):
        for as_text in (False, True):
            facts = {"knows": edges(1020, 5000, as_text)}
            derive = best(lambda it=facts, by=combine: gradus.Model(TRUST, it, combine=by))
            model = gradus.Model(TRUST, facts, combine=combine)
            whole = best(lambda it=model: it["trust"].to_pandas())
            asked = best(lambda it=model: it.query("trust(A, B)").to_pandas())
            print(
                f"{model.outputs['trust']:,} results, {'texts' if as_text else 'integers'}, "
                f"{combine}: derived in {derive:.2f} s; of that, to pandas {whole / derive:.2f}, "
                f"through a goal {asked / derive:.2f}"
            )


def point_queries():
    """The same calls as `point.rs` makes."""
    names = [f"user{n}" for n in range(1001)]
    model = gradus.Model(TRUST, {"knows": pd.DataFrame({"from": names[:-1], "to": names[1:]})})
    calls = {
        "degree": lambda name: model.degree("trust", name, "user1000"),
        "ground": lambda name: model.query("trust(A, user1000)", A=name),
        "indexed": lambda name: model.query("knows(A, B)", A=name),
    }
    command = ["cargo", "bench", "--quiet", "--bench", "point"]
    rust = subprocess.run(command, cwd=ROOT, check=True, stdout=subprocess.PIPE, text=True).stdout
    for label, micros in map(str.split, rust.splitlines()):
        own = best(lambda call=calls[label]: [call(name) for name in names * 10]) / len(names) / 10
        print(f"point query, {label}: Rust {micros} µs, Python {own * 1e6:.1f} µs")


if __name__ == "__main__":
    loading()
    results()
    point_queries()
