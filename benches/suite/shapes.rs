//! The everyday rules that stand around a recursion, against DuckDB on the same CSV files.

use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::io::{self, BufRead, BufReader};
use std::path::{Path, PathBuf};
use std::process::Command;

use fastrand::Rng;

use crate::generate::{file, skewed};
use crate::process::{Shell, gradus, measure};
use crate::updates::share;
use crate::{Result, median, row, table};

const DUCKDB: &str = "duckdb==2.*";
/// Runs a script, and reports its own time, so that starting Python does not count.
const TIMED: &str = "
import sys, time, duckdb
base = duckdb.connect(config={'threads': 2})
base.execute('set enable_progress_bar = false')
began = time.perf_counter()
count, total = base.execute(sys.argv[1]).fetchone()
print(f'{count} {total}\\nseconds {time.perf_counter() - began}')";
const UPDATES: usize = 100;

/// A name, its relations with the one that is updated first, its clauses, and the same in SQL.
type Shape = (&'static str, &'static [&'static str], &'static str, &'static str);

#[rustfmt::skip]
const SHAPES: [Shape; 12] = [
    ("triangles", &["follows"],
     "out(A, B, C) :- follows(A, B), follows(B, C), follows(C, A).",
     "select least(f.degree, g.degree, h.degree) from follows f
      join follows g on g.fan = f.idol join follows h on h.fan = g.idol and h.idol = f.fan"),
    ("selective end", &["follows", "watched"],
     "out(A, D) :- follows(A, B), follows(B, C), follows(C, D), watched(D) using product.",
     "select max(f.degree * g.degree * h.degree) from follows f join follows g on g.fan = f.idol
      join follows h on h.fan = g.idol join watched on who = h.idol group by f.fan, who"),
    ("within an interval", &["ping", "outage"],
     "out(P, O) :- ping(P, T), outage(O, From, To), From <= T, T < To.",
     "select 1 from ping join outage on began <= tick and tick < ended"),
    ("close in time", &["ping"],
     "out(P, Q) :- ping(P, T), ping(Q, U), T < U, U - T <= 300.",
     "select 1 from ping p join ping q on p.tick < q.tick and q.tick <= p.tick + 300"),
    ("latest before", &["ping", "outage"],
     "out(O, L) :- outage(O, From, _), L = max { T : ping(_, T), T <= From }.",
     "select 1 from outage asof join ping on began >= tick"),
    ("sum of a group", &["purchase"],
     "out(S, Total) :- purchase(_, S, _, _), Total = sum { P : purchase(_, S, _, P) }.",
     "select max(degree) from purchase group by store having sum(price) > 0"),
    ("best of a group", &["purchase"],
     "out(S, N) :- purchase(N, S, _, P), P = max { Q : purchase(_, S, _, Q) }.",
     "select degree from purchase
      join (select store, max(price) as price from purchase group by store) using (store, price)"),
    ("ten best of a group", &["score"],
     ".top 10 out(U, _).  out(U, I) :- score(U, I).",
     "select degree from score qualify row_number() over (partition by who order by degree desc) <= 10"),
    ("negation", &["purchase", "returned"],
     "out(N) :- purchase(N, _, _, P), P > 500, not returned(N).",
     "select degree from purchase anti join returned using (receipt) where price > 500"),
    ("texts", &["tagged"],
     "out(U) :- tagged(U, _).",
     "select max(degree) from tagged group by author"),
    ("same generation", &["child"],
     "out(X, Y) :- child(X, P), child(Y, P), X != Y.  out(X, Y) :- child(X, P), out(P, Q), child(Y, Q).",
     "with recursive peers(x, y) as (
        select c.young, d.young from child c join child d on c.elder = d.elder and c.young <> d.young
        union select c.young, d.young from peers join child c on c.elder = x join child d on d.elder = y)
      select 1 from peers"),
    ("long chain", &["step"],
     "out(0).  out(B) :- out(A), step(A, B).",
     "with recursive seen(x) as (select 0::bigint union all select there from seen join step on here = x)
      select 1 from seen"),
];

type MakeRow = Box<dyn Fn(usize, &mut Rng) -> String>;

/// A relation's columns, its rows at some scale, and how to make each; `None` leaves one out.
fn relation(name: &str, scale: usize) -> (&'static str, usize, MakeRow) {
    let degree = |random: &mut Rng| f64::from(random.u8(1..=100)) / 100.0;
    let (people, ticks) = (100_000 * scale, 10_000_000 * scale);
    match name {
        "follows" => (
            "fan,idol,degree",
            1_000_000 * scale,
            Box::new(move |_, random| {
                // A pair that comes twice gets one degree, and SQL is given each row once.
                let pair = [(); 2].map(|()| skewed(random, people));
                format!(
                    "{},{},{}",
                    pair[0],
                    pair[1],
                    degree(&mut Rng::with_seed((pair[0] * people + pair[1]) as u64))
                )
            }),
        ),
        "watched" => ("who", 3, Box::new(move |at, _| format!("{}", people - 10 + at))),
        "ping" => (
            "id,tick",
            50_000 * scale,
            Box::new(move |at, random| format!("{at},{}", random.usize(..ticks))),
        ),
        "outage" => (
            "id,began,ended",
            50_000 * scale,
            Box::new(move |at, random| {
                let began = random.usize(..ticks);
                format!("{at},{began},{}", began + random.usize(1..2000))
            }),
        ),
        "purchase" => (
            "receipt,store,product,price,degree",
            3_000_000 * scale,
            Box::new(move |at, random| {
                let (store, product) = (skewed(random, 50_000 * scale), random.usize(..100_000));
                format!("{at},{store},{product},{},{}", random.usize(1..1000), degree(random))
            }),
        ),
        "score" => (
            "who,item,degree",
            5_000_000 * scale,
            Box::new(move |at, random| {
                format!(
                    "{},{},{}",
                    at * 7919 % people,
                    at / people * 1000 + random.usize(..1000),
                    f64::from(random.u32(1..=1_000_000)) / 1e6
                )
            }),
        ),
        "returned" => (
            "receipt",
            300_000 * scale,
            Box::new(|at, random| format!("{}", 10 * at + random.usize(..10))),
        ),
        "tagged" => (
            "author,photo,degree",
            3_000_000 * scale,
            Box::new(move |_, random| {
                let (author, photo) = (skewed(random, 10 * people), random.usize(..10 * people));
                format!("user_{author},photo/{photo:x},{}", degree(random))
            }),
        ),
        // The pairs of a generation grow as the square of the tree.
        "child" => (
            "young,elder",
            (16_000_000 * scale).isqrt(),
            Box::new(|at, _| format!("{},{}", at + 1, at / 3)),
        ),
        _ => ("here,there", 20_000 * scale, Box::new(|at, _| format!("{at},{}", at + 1))),
    }
}

/// Writes a shape's program, and its files unless they are there.
fn prepare(
    &(name, relations, clauses, _): &Shape,
    scratch: &Path,
    scale: usize,
) -> io::Result<PathBuf> {
    let (folder, mut text) = (scratch.join(format!("shapes-{scale}")), String::new());
    for name in relations {
        let (header, rows, row) = relation(name, scale);
        text += &format!(".input {name}({}).\n", header.trim_end_matches(",degree"));
        if !folder.join(format!("{name}.csv")).exists() {
            // A set of the rows would be large, and a child's peak memory counts this process's.
            // A bit for each hash drops a few more than the repeats.
            let (mut seen, hasher) =
                (vec![0u8; 2 * rows], BuildHasherDefault::<DefaultHasher>::new());
            let mut is_new = |row: &str| {
                let at = hasher.hash_one(row) as usize % (8 * seen.len());
                let before = seen[at / 8];
                seen[at / 8] |= 1 << (at % 8);
                seen[at / 8] != before
            };
            file(&folder, name, |out, random| {
                writeln!(out, "{header}")?;
                (0..rows)
                    .map(|at| row(at, random))
                    .filter(|row| *name != "follows" || is_new(row))
                    .try_for_each(|row| writeln!(out, "{row}"))
            })?;
            std::fs::rename(folder.join(name), folder.join(format!("{name}.csv")))?;
        }
    }
    file(&folder, &format!("{name}.qdl"), |out, _| writeln!(out, "{text}.output out.\n{clauses}"))?;
    Ok(folder.join(format!("{name}.qdl")))
}

/// A Python that has DuckDB, which is installed when first needed.
fn python(scratch: &Path) -> Result<PathBuf> {
    let (home, run) = (scratch.join("duckdb"), |command: &mut Command| {
        command.status().is_ok_and(|it| it.success())
    });
    let python = home.join("bin/python");
    let is_there = python.exists() && run(Command::new(&python).args(["-c", "import duckdb"]));
    let install = || {
        run(Command::new("python3").args(["-m", "venv"]).arg(&home))
            && run(Command::new(&python).args(["-m", "pip", "install", "--quiet", DUCKDB]))
    };
    if is_there || install() {
        Ok(python)
    } else {
        Err("DuckDB needs python3 with venv and pip".into())
    }
}

fn fresh(program: &Path) -> Command {
    let mut command = gradus("run", program);
    command.args(["--summary", "--workers", "2", "--max-tuples", "1000000000"]);
    command
}

/// The median time to withdraw a random fact, or to state it again.
fn update_seconds(&(_, relations, ..): &Shape, program: &Path) -> Result<f64> {
    let (name, mut random) = (relations[0], Rng::with_seed(1));
    let (header, rows, _) = relation(name, 1);
    let arity = header.trim_end_matches(",degree").split(',').count();
    let lines =
        BufReader::new(std::fs::File::open(program.with_file_name(format!("{name}.csv")))?).lines();
    let (mut shell, mut seconds) = (Shell::start(gradus("shell", program))?, Vec::new());
    let chosen: Vec<io::Result<String>> =
        lines.skip(1).filter(|_| random.usize(..rows) < UPDATES / 2).collect();
    for line in chosen {
        let cell = |cell: &str| {
            if cell.parse::<f64>().is_ok() { cell.to_owned() } else { format!("{cell:?}") }
        };
        let cells: Vec<String> = line?.split(',').map(cell).collect();
        let (atom, degree) = (
            format!("{name}({})", cells[..arity].join(", ")),
            cells.get(arity).map_or("1", String::as_str),
        );
        seconds.push(shell.ask(&format!("- {atom}."))?.0);
        seconds.push(shell.ask(&format!("+ {degree} :: {atom}."))?.0);
    }
    Ok(median(&seconds))
}

pub fn shapes(scratch: &Path, runs: usize) -> Result<()> {
    let (python, mut logs) = (python(scratch)?, Vec::new());
    table(
        "Everyday rules on two threads, as a share of DuckDB's, with that in brackets",
        &["shape", "time", "peak memory", "median update"],
    );
    for shape @ (name, relations, _, sql) in &SHAPES {
        let program = prepare(shape, scratch, 1)?;
        let loads: String =
            relations.iter().map(|it| format!("create table {it} as from '{it}.csv';")).collect();
        let mut peer = Command::new(&python);
        peer.args([
            "-c",
            TIMED,
            &format!("{loads} select count(*), sum(d)::double from ({sql}) as result(d)"),
        ]);
        peer.current_dir(program.parent().ok_or("no folder")?);
        let [own, peer] = measure(&mut [fresh(&program), peer], runs)?[..] else { unreachable!() };
        own.found.confirm(peer.found, name)?;
        logs.push((own.seconds / peer.seconds).ln());
        row(&[
            (*name).to_owned(),
            format!("{:.2} ({:.2} s)", own.seconds / peer.seconds, peer.seconds),
            format!("{:.2} ({:.0} MB)", own.megabytes / peer.megabytes, peer.megabytes),
            share(update_seconds(shape, &program)?, own.seconds),
        ]);
    }
    let mean = (logs.iter().sum::<f64>() / logs.len() as f64).exp();
    row(&["geometric mean".to_owned(), format!("{mean:.2}"), String::new(), String::new()]);
    Ok(())
}

pub fn growth(scratch: &Path) -> Result<()> {
    table("Everyday rules on ten times the data", &["shape", "results", "time", "peak memory"]);
    for shape in &SHAPES {
        let [small, large] =
            [prepare(shape, scratch, 1)?, prepare(shape, scratch, 10)?].map(|it| fresh(&it));
        let [small, large] = measure(&mut [small, large], 1)?[..] else { unreachable!() };
        let ratios = [
            large.found.0 as f64 / small.found.0 as f64,
            large.seconds / small.seconds,
            large.megabytes / small.megabytes,
        ];
        row(&[&[shape.0.to_owned()], &ratios.map(|ratio| format!("× {ratio:.1}"))[..]].concat());
    }
    Ok(())
}
