//! A live model, driven through the shell's pipe, against a fresh run of the same program.

use std::collections::BTreeMap;
use std::path::Path;

use fastrand::Rng;

use crate::process::{Found, Shell, measure};
use crate::workload::{Kind, Workload};
use crate::{Result, generate, median, quantile, row, table};

const UPDATES: usize = 200;

/// A time, and its share of a fresh run.
pub fn share(seconds: f64, fresh: f64) -> String {
    match seconds / fresh {
        ratio if ratio < 0.1 => format!(
            "{:.*} ms (1/{:.0})",
            if seconds < 0.001 { 3 } else { 1 },
            seconds * 1e3,
            1.0 / ratio
        ),
        ratio => format!("{:.0} ms ({ratio:.2})", seconds * 1e3),
    }
}

fn spread(workload: &Workload, seconds: &[f64], fresh: f64) {
    let figures = [
        median(seconds),
        quantile(seconds, 0.99),
        seconds.iter().sum::<f64>() / seconds.len() as f64,
    ];
    row(&[
        &[workload.name.clone(), format!("{:.0} ms", fresh * 1e3)],
        &figures.map(|figure| share(figure, fresh))[..],
    ]
    .concat());
}

pub fn updates(workloads: &[Workload], scratch: &Path, runs: usize) -> Result<()> {
    table(
        "One fact, or for the grammar one rule's weight, changed 200 times",
        &["workload", "fresh run", "median", "99th percentile", "mean"],
    );
    for workload in workloads {
        match workload.kind {
            Kind::Load => {}
            Kind::Parse => halve_rules(workload, scratch, runs)?,
            _ => change_facts(workload, scratch, runs)?,
        }
    }
    table(
        "The factor of the recursive clause, which moves nearly every degree",
        &["workload", "lowered", "raised", "the next change of a fact"],
    );
    for workload in
        workloads.iter().filter(|workload| !matches!(workload.kind, Kind::Load | Kind::Parse))
    {
        change_factor(workload, runs)?;
    }
    ask(&workloads[0], runs)?;
    endure(&workloads[0])
}

fn fresh_seconds(workload: &Workload, runs: usize) -> Result<f64> {
    Ok(measure(&mut [workload.fresh()?], runs)?[0].seconds)
}

/// The count and the sum of a live model's output.
fn found_in(shell: &mut Shell, workload: &Workload) -> Result<Found> {
    let atom = match workload.kind {
        Kind::Closure => "linked(X, Y)",
        Kind::PointsTo => "points(X, Y)",
        _ => "reach(X, Y)",
    };
    let (_, reply) = shell.ask(&format!(
        "?- N = count {{ {atom} }}, S = sum {{ D : {atom}, D = degree({atom}) }}."
    ))?;
    let bindings = &reply["answers"][0]["bindings"];
    Ok(Found(bindings["N"].as_u64().ok_or("no count")?, bindings["S"].as_f64().ok_or("no sum")?))
}

/// The relation whose facts are changed, and the header of its file.
fn changed_relation(workload: &Workload) -> (&'static str, &'static str) {
    match workload.kind {
        Kind::Closure => ("binds", "a,b"),
        Kind::PointsTo => ("assign", "to,from"),
        _ => ("edge", "from,to"),
    }
}

fn change_facts(workload: &Workload, scratch: &Path, runs: usize) -> Result<()> {
    let (relation, header) = changed_relation(workload);
    let mut facts = BTreeMap::new();
    for record in csv::Reader::from_path(workload.folder.join(format!("{relation}.csv")))?.records()
    {
        let record = record?;
        let (degree, known) = (
            record.get(2).map_or(Ok(1.0), str::parse)?,
            facts.entry(format!("{},{}", &record[0], &record[1])).or_insert(0.0),
        );
        *known = f64::max(*known, degree);
    }
    let (tuples, fresh): (Vec<String>, f64) =
        (facts.keys().cloned().collect(), fresh_seconds(workload, runs)?);
    let (mut shell, mut random, mut seconds) =
        (Shell::start(workload.gradus("shell"))?, Rng::with_seed(1), Vec::new());
    while seconds.len() < UPDATES {
        let (tuple, degree) =
            (&tuples[random.usize(..tuples.len())], f64::from(random.u8(1..=10)) / 10.0);
        if facts.insert(tuple.clone(), degree) != Some(degree) {
            seconds.push(shell.ask(&format!("+ {degree} :: {relation}({tuple})."))?.0);
        }
    }
    generate::file(scratch, "changed.csv", |out, _| {
        writeln!(out, "{header},degree")?;
        facts.iter().try_for_each(|(tuple, degree)| writeln!(out, "{tuple},{degree}"))
    })?;
    let mut again = workload.fresh()?;
    again.arg("--input").arg(format!("{relation}={}", scratch.join("changed.csv").display()));
    measure(&mut [again], 1)?[0]
        .found
        .confirm(found_in(&mut shell, workload)?, "the updated model")?;
    spread(workload, &seconds, fresh);
    Ok(())
}

fn halve_rules(workload: &Workload, scratch: &Path, runs: usize) -> Result<()> {
    let (fresh, sentences) =
        (fresh_seconds(workload, runs)?, std::fs::read_to_string(workload.sentences()?)?);
    let mut shell = Shell::start(workload.gradus("shell"))?;
    let parse_all = |shell: &mut Shell| {
        let replies = sentences
            .lines()
            .map(|sentence| Ok(format!("{}\n", shell.ask(&format!("parse {sentence}"))?.1)));
        Found::read(&replies.collect::<Result<String>>()?)
    };
    parse_all(&mut shell)?;
    let rules = shell.ask("clauses")?.1["clauses"].take();
    let mut weights: Vec<f64> = rules
        .as_array()
        .ok_or("no clauses")?
        .iter()
        .filter_map(|rule| rule["factor"].as_f64())
        .collect();
    let (mut random, mut seconds) = (Rng::with_seed(1), Vec::new());
    for _ in 0..UPDATES {
        let rule = random.usize(..weights.len());
        weights[rule] /= 2.0;
        seconds.push(shell.ask(&format!("weight {} {}", rule + 1, weights[rule]))?.0);
    }
    generate::file(scratch, "weights.csv", |out, _| {
        weights.iter().zip(1..).try_for_each(|(weight, rule)| writeln!(out, "{rule},{weight}"))
    })?;
    let mut again = workload.fresh()?;
    again.arg("--weights").arg(scratch.join("weights.csv"));
    measure(&mut [again], 1)?[0].found.confirm(parse_all(&mut shell)?, "the updated parses")?;
    spread(workload, &seconds, fresh);
    Ok(())
}

/// Each change is compared with a fresh run at the new factor, made just before it.
fn change_factor(workload: &Workload, runs: usize) -> Result<()> {
    let mut shell = Shell::start(workload.gradus("shell"))?;
    let written = if workload.kind == Kind::PointsTo { 0.95 } else { 0.9 };
    let (mut live, mut fresh, mut last) =
        ([Vec::new(), Vec::new()], [Vec::new(), Vec::new()], None);
    for (direction, factor) in [0.8, written].into_iter().enumerate().cycle().take(2 * runs) {
        let mut command = workload.fresh()?;
        command.args(["--set", &format!("hop={factor}")]);
        fresh[direction].push(last.insert(measure(&mut [command], 1)?[0]).seconds);
        live[direction].push(shell.ask(&format!("weight hop {factor}"))?.0);
    }
    // That one pays for the indexes which the others have left empty.
    let next = shell.ask(&format!("+ {}(-1, -2).", changed_relation(workload).0))?.0;
    shell.ask(&format!("- {}(-1, -2).", changed_relation(workload).0))?;
    last.ok_or("no runs")?.found.confirm(found_in(&mut shell, workload)?, "the reweighed model")?;
    row(&[
        workload.name.clone(),
        share(median(&live[0]), median(&fresh[0])),
        share(median(&live[1]), median(&fresh[1])),
        share(next, median(&fresh[1])),
    ]);
    Ok(())
}

fn ask(workload: &Workload, runs: usize) -> Result<()> {
    let sources = std::fs::read_to_string(workload.folder.join("source.csv"))?;
    let sources: Vec<&str> = sources.lines().skip(1).collect();
    let mut directed = workload.gradus("query");
    directed.arg(format!("reach({}, X)", sources[0]));
    let whole = measure(&mut [workload.fresh()?, directed], runs)?;
    let (fresh, mut shell) = (whole[0].seconds, Shell::start(workload.gradus("shell"))?);
    table(&format!("Questions and smaller changes on {}", workload.name), &["command", "median"]);
    let time = |shell: &mut Shell,
                name: &str,
                count: usize,
                command: &dyn Fn(usize) -> String|
     -> Result<()> {
        let seconds: Result<Vec<f64>> =
            (0..count).map(|at| Ok(shell.ask(&command(at))?.0)).collect();
        row(&[name.to_owned(), share(median(&seconds?), fresh)]);
        Ok(())
    };
    let pair = |at: usize| {
        format!("reach({}, {})", sources[at % sources.len()], sources[(7 * at + 3) % sources.len()])
    };
    time(&mut shell, "`?- reach(S, Z).` for one pair", UPDATES, &|at| format!("?- {}.", pair(at)))?;
    time(&mut shell, "`?- reach(X, Z).` for one Z", UPDATES, &|at| {
        format!("?- reach(X, {}).", sources[at % sources.len()])
    })?;
    time(&mut shell, "`why reach(S, Z).`", UPDATES, &|at| format!("why {}.", pair(at)))?;
    time(&mut shell, "`why 10 reach(S, Z).`", 20, &|at| format!("why 10 {}.", pair(at)))?;
    // Two more sources beside 200 are a hundredth of the model, and all of it hangs on this clause.
    shell.ask(&format!("+ few: reach(S, Z) :- S in {{a, b}}, Z = {}.", sources[0]))?;
    time(&mut shell, "the factor of a clause that moves 1% of the model", 20, &|at| {
        format!("weight few {}", [0.05, 0.06][at % 2])
    })?;
    row(&[
        "`gradus query 'reach(S, X)'`, a whole process".to_owned(),
        share(whole[1].seconds, fresh),
    ]);
    Ok(())
}

/// Updates that keep the model's size, half of them with a text that was never seen. A young model
/// and an old one take turns, since the machine drifts by more than they differ.
fn endure(workload: &Workload) -> Result<()> {
    const AGES: [usize; 2] = [10_000, 100_000];
    const TIMED: usize = 5000;
    const TURN: usize = 100;
    let sources = std::fs::read_to_string(workload.folder.join("source.csv"))?;
    let node = sources.lines().nth(1).ok_or("no source")?;
    let update = |shell: &mut Shell, at: usize| -> Result<f64> {
        Ok(shell.ask(&format!("{} edge({node}, \"name {}\").", ["+", "-"][at % 2], at / 2))?.0)
    };
    let mut models = Vec::new();
    for (workers, age) in ["1", "2"].into_iter().flat_map(|workers| AGES.map(|age| (workers, age)))
    {
        let mut command = workload.gradus("shell");
        command.args(["--workers", workers]);
        let mut shell = Shell::start(command)?;
        (0..age - TIMED).try_for_each(|at| update(&mut shell, at).map(drop))?;
        models.push((workers, age, shell, Vec::new()));
    }
    for turn in (0..TIMED).step_by(TURN) {
        for (_, age, shell, seconds) in &mut models {
            for at in turn..turn + TURN {
                seconds.push(update(shell, *age - TIMED + at)?);
            }
        }
    }
    table(
        &format!("A long life of {}: an edge to a new name is stated and withdrawn", workload.name),
        &["after", "workers", "median of the last 5,000", "resident MB"],
    );
    for (workers, age, shell, seconds) in &models {
        let memory = shell.megabytes().map_or(String::new(), |megabytes| format!("{megabytes:.0}"));
        row(&[
            format!("{age} updates"),
            (*workers).to_owned(),
            format!("{:.3} ms", median(seconds) * 1e3),
            memory,
        ]);
    }
    Ok(())
}
