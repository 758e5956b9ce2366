//! How cost grows with the data, with the length of a sentence and with the length of a program.

use std::io::{self, Write};
use std::path::Path;

use fastrand::Rng;

use crate::generate::{self, skewed};
use crate::process::{gradus, measure};
use crate::workload::{Kind, Workload};
use crate::{Result, row, table};

pub fn growth(workloads: &[Workload], scratch: &Path, runs: usize) -> Result<()> {
    larger_data(scratch, runs)?;
    workloads
        .iter()
        .filter(|workload| workload.kind == Kind::Parse)
        .try_for_each(|grammar| longer_sentences(grammar, runs))?;
    longer_programs(scratch, runs)
}

fn larger_data(scratch: &Path, runs: usize) -> Result<()> {
    table(
        "From 10 million tuples to 100 million",
        &["workload", "ten times the", "tuples", "time per tuple", "memory per tuple"],
    );
    for (name, kind, starts) in [("trust, min", Kind::Min, 200), ("grid", Kind::Product, 45)] {
        let generate = if name == "grid" { generate::grid } else { generate::trust };
        let mut commands = Vec::new();
        for (nodes, sources) in [(10, 1), (10, 10), (100, 1)] {
            let folder = scratch.join(format!("times{nodes}and{sources}"));
            generate(&folder, nodes, starts * sources)?;
            let command = commands.push_mut(Workload::new(name, kind, folder, scratch)?.fresh()?);
            command.args(["--max-tuples", "200000000"]);
        }
        let measured = measure(&mut commands, runs)?;
        for (grown, large) in ["sources", "nodes"].into_iter().zip(&measured[1..]) {
            let small = measured[0];
            let times = large.found.0 as f64 / small.found.0 as f64;
            let [time, memory] = [large.seconds / small.seconds, large.megabytes / small.megabytes]
                .map(|ratio| format!("× {:.2}", ratio / times));
            let tuples = format!("{} to {}", small.found.0, large.found.0);
            row(&[name.to_owned(), grown.to_owned(), tuples, time, memory]);
        }
    }
    Ok(())
}

/// A sentence is the grammar's own sentences, run together and cut to length.
fn longer_sentences(grammar: &Workload, runs: usize) -> Result<()> {
    const LENGTHS: [usize; 6] = [1, 10, 20, 40, 70, 100];
    let text = std::fs::read_to_string(grammar.sentences()?)?;
    let mut commands = LENGTHS.map(|length| {
        let mut command = grammar.gradus("parse");
        command
            .args(["--quiet", "--"])
            .args(text.split_whitespace().filter(|&word| word != ".").cycle().take(length));
        command
    });
    let measured = measure(&mut commands, runs)?;
    let net = |at: usize| measured[at].seconds - measured[0].seconds;
    table(
        "One sentence, less the time for a single word",
        &["words", "time", "exponent from the row above"],
    );
    for at in 1..LENGTHS.len() {
        let exponent =
            (net(at) / net(at - 1)).ln() / (LENGTHS[at] as f64 / LENGTHS[at - 1] as f64).ln();
        row(&[
            LENGTHS[at].to_string(),
            format!("{:.0} ms", net(at) * 1e3),
            if at > 1 { format!("{exponent:.2}") } else { String::new() },
        ]);
    }
    Ok(())
}

/// Rules as a miner writes them: paths of one to three triples, with constant predicates and often
/// a constant at the end. `atom` spells a triple.
fn mined_rules(
    out: &mut dyn Write,
    random: &mut Rng,
    predicates: usize,
    atom: impl Fn(&str, usize, &str) -> String,
) -> io::Result<()> {
    for _ in 0..20_000 {
        let (length, constant) = (random.usize(1..=3), format!("e{}", skewed(random, 20_000)));
        let end = if random.u8(..4) > 0 { constant.as_str() } else { "Y" };
        let nodes = [&["X", "A", "B"][..length], &[end]].concat();
        let body: Vec<String> = nodes
            .windows(2)
            .map(|pair| atom(pair[0], random.usize(..predicates), pair[1]))
            .collect();
        writeln!(
            out,
            "0.{:02} :: guess(X, p{}, {end}) :- {}.",
            random.u8(1..100),
            random.usize(..predicates),
            body.join(", ")
        )?;
    }
    Ok(())
}

fn longer_programs(scratch: &Path, runs: usize) -> Result<()> {
    let folder = scratch.join("mined");
    let triples = |predicates: usize| {
        let mut random = Rng::with_seed(3);
        (0..100_000).map(move |_| {
            (random.usize(..20_000), random.usize(..predicates), skewed(&mut random, 20_000))
        })
    };
    generate::file(&folder, "triple.csv", |out, _| {
        writeln!(out, "s,p,o")?;
        triples(200).try_for_each(|(s, p, o)| writeln!(out, "e{s},p{p},e{o}"))
    })?;
    generate::file(&folder, "one.qdl", |out, random| {
        writeln!(out, ".input triple(s, p, o).")?;
        mined_rules(out, random, 200, |s, p, o| format!("triple({s}, p{p}, {o})"))
    })?;
    generate::file(&folder, "many.qdl", |out, random| {
        triples(2000).try_for_each(|(s, p, o)| writeln!(out, "p{p}(e{s}, e{o})."))?;
        mined_rules(out, random, 2000, |s, p, o| format!("p{p}({s}, {o})"))
    })?;
    table(
        "20,000 mined clauses over 100,000 triples",
        &["program", "read and planned", "whole run", "tuples derived"],
    );
    for (name, file) in [("one relation", "one.qdl"), ("2,000 relations", "many.qdl")] {
        let mut commands = ["check", "run"].map(|action| gradus(action, &folder.join(file)));
        commands[1].arg("--summary");
        let measured = measure(&mut commands, runs)?;
        row(&[
            name.to_owned(),
            format!("{:.2} s", measured[0].seconds),
            format!("{:.2} s", measured[1].seconds),
            measured[1].found.0.to_string(),
        ]);
    }
    Ok(())
}
