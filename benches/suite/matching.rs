//! Every pair of two lists of names, by `similarity`, against a plain loop over the same function.

use std::path::Path;
use std::time::Instant;

use fastrand::Rng;

use crate::generate::file;
use crate::process::{Found, gradus, measure};
use crate::{Result, median, row, table};

const NAMES: usize = 5000;
const PROGRAM: &str = ".input left(id, name: text).  .input right(id, name: text).
S :: same(A, B) :- left(A, M), right(B, N), S = similarity(M, N), S > 0.8.";

fn letter(random: &mut Rng) -> char {
    char::from(b"aeiouaeiolnrstmkd"[random.usize(..17)])
}

pub fn matching(scratch: &Path, runs: usize) -> Result<()> {
    let (folder, random) = (scratch.join("matching"), &mut Rng::with_seed(1));
    let mut word = || (0..random.usize(4..10)).map(|_| letter(random)).collect::<String>();
    let left: Vec<String> = (0..NAMES).map(|_| format!("{} {}", word(), word())).collect();
    let mut misspell = |c: char| if random.u8(..8) == 0 { letter(random) } else { c };
    let right: Vec<String> =
        left.iter().map(|it| it.chars().map(&mut misspell).collect()).collect();
    for (name, names) in [("left.csv", &left), ("right.csv", &right)] {
        file(&folder, name, |out, _| {
            writeln!(out, "id,name")?;
            names.iter().enumerate().try_for_each(|(at, name)| writeln!(out, "{at},{name}"))
        })?;
    }
    file(&folder, "same.qdl", |out, _| writeln!(out, "{PROGRAM}"))?;
    let (mut plain, mut ratios) = (Vec::new(), [Vec::new(), Vec::new()]);
    for _ in 0..runs {
        let started = Instant::now();
        let all =
            left.iter().flat_map(|a| right.iter().map(|b| strsim::normalized_levenshtein(a, b)));
        let found =
            all.filter(|&it| it > 0.8).fold(Found(0, 0.0), |all, it| Found(all.0 + 1, all.1 + it));
        plain.push(started.elapsed().as_secs_f64());
        for (workers, ratios) in ["1", "2"].into_iter().zip(&mut ratios) {
            let mut command = gradus("run", &folder.join("same.qdl"));
            command.args(["--summary", "--workers", workers]);
            let own = measure(&mut [command], 1)?[0];
            own.found.confirm(found, "matching")?;
            ratios.push(own.seconds / plain[plain.len() - 1]);
        }
    }
    table(
        "Matching names, as a share of a plain loop's time",
        &["plain loop", "1 worker", "2 workers"],
    );
    let [one, two] = ratios.map(|ratios| format!("{:.2}", median(&ratios)));
    row(&[format!("{:.1} s", median(&plain)), one, two]);
    Ok(())
}
