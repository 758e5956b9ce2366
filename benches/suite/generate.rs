//! Seeded data for the workloads. Files are streamed, since a large parent would inflate the peak
//! memory that the system reports for its children.

use std::collections::BTreeSet;
use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::Path;

use fastrand::Rng;

pub fn file(
    folder: &Path,
    name: &str,
    fill: impl FnOnce(&mut dyn Write, &mut Rng) -> io::Result<()>,
) -> io::Result<()> {
    std::fs::create_dir_all(folder)?;
    let seed =
        name.bytes().fold(7, |seed: u64, byte| seed.wrapping_mul(31).wrapping_add(byte.into()));
    let mut out = BufWriter::new(File::create(folder.join(name))?);
    fill(&mut out, &mut Rng::with_seed(seed))?;
    out.flush()
}

/// A number below `count`, with the low ones far more likely.
pub fn skewed(random: &mut Rng, count: usize) -> usize {
    (random.f64().powi(3) * count as f64) as usize
}

fn sources(folder: &Path, count: usize, nodes: usize) -> io::Result<()> {
    file(folder, "source.csv", |out, _| {
        writeln!(out, "node")?;
        (0..count).try_for_each(|at| writeln!(out, "{}", at * nodes / count))
    })
}

/// A network with a few hubs, whose ratings are tenths and mostly low.
pub fn trust(folder: &Path, scale: usize, starts: usize) -> io::Result<()> {
    let nodes = 5500 * scale;
    sources(folder, starts, nodes)?;
    file(folder, "edge.csv", |out, random| {
        writeln!(out, "from,to,degree")?;
        for node in 1..nodes {
            for other in (0..1 + skewed(random, 10))
                .map(|_| skewed(random, node))
                .collect::<BTreeSet<usize>>()
            {
                let [there, back] = [(); 2].map(|()| (1 + skewed(random, 10)) as f64 / 10.0);
                writeln!(out, "{node},{other},{there}\n{other},{node},{back}")?;
            }
        }
        Ok(())
    })
}

/// A square of two-way streets, hundreds of steps across.
pub fn grid(folder: &Path, scale: usize, starts: usize) -> io::Result<()> {
    let side = (22_500 * scale).isqrt();
    sources(folder, starts, side * side)?;
    file(folder, "edge.csv", |out, random| {
        writeln!(out, "from,to,degree")?;
        for node in 0..side * side {
            for other in [node + 1, node + side]
                .into_iter()
                .filter(|&other| other < side * side && (other == node + side || other % side > 0))
            {
                let degree = 1.0 - random.f64() / 5.0;
                writeln!(out, "{node},{other},{degree:.6}\n{other},{node},{degree:.6}")?;
            }
        }
        Ok(())
    })
}

/// Nodes on a ring, each bound to some near it.
pub fn binds(folder: &Path) -> io::Result<()> {
    let nodes = 4000;
    file(folder, "binds.csv", |out, random| {
        writeln!(out, "a,b,degree")?;
        for node in 0..nodes {
            for other in (0..14)
                .map(|_| (node + nodes + random.usize(..60) - 30) % nodes)
                .collect::<BTreeSet<usize>>()
            {
                writeln!(out, "{node},{other},{:.3}", 0.1 + 0.8 * random.f64().powi(2))?;
            }
        }
        Ok(())
    })
}

/// The pointer statements of a program whose variables mostly meet their neighbours.
pub fn points_to(folder: &Path) -> io::Result<()> {
    let variables = 200_000;
    let statements = [
        ("alloc", "var,object", 10),
        ("assign", "to,from", 85),
        ("load", "to,base,field", 25),
        ("store", "base,from,field", 12),
    ];
    statements.into_iter().try_for_each(|(name, header, percent)| {
        file(folder, &format!("{name}.csv"), |out, random| {
            writeln!(out, "{header}")?;
            for at in 0..variables * percent / 100 {
                let variable = random.usize(..variables);
                let other =
                    if name == "alloc" { at } else { variable / 200 * 200 + random.usize(..200) };
                let field = if header.ends_with("field") {
                    format!(",{}", skewed(random, 8))
                } else {
                    String::new()
                };
                writeln!(out, "{variable},{other}{field}")?;
            }
            Ok(())
        })
    })
}

/// A dense grammar with flat rules, as a treebank gives, and sentences of 12 to 30 words.
pub fn grammar(folder: &Path) -> io::Result<()> {
    let (phrases, tags, words) = (20, 40, 6000);
    file(folder, "generated.gr", |out, random| {
        writeln!(out, "1\tROOT\tP0")?;
        for _ in 0..1800 {
            let right = (0..2 + skewed(random, 5)).map(|_| {
                if random.u8(..3) == 0 {
                    format!("P{}", skewed(random, phrases))
                } else {
                    format!("T{}", skewed(random, tags))
                }
            });
            let right = right.collect::<Vec<String>>().join(" ");
            writeln!(
                out,
                "{:.6}\tP{}\t{right}",
                0.0001 + random.f64().powi(6) / 4.0,
                skewed(random, phrases)
            )?;
        }
        (0..tags).try_for_each(|tag| writeln!(out, "0.001\tP{}\tT{tag}", tag % 4))?;
        (0..8000).try_for_each(|at| {
            writeln!(
                out,
                "{:.6}\tT{}\tw{}",
                0.0001 + random.f64().powi(8) / 2.0,
                random.usize(..tags),
                at % words
            )
        })
    })?;
    file(folder, "generated.sen", |out, random| {
        (0..10).try_for_each(|at| {
            writeln!(
                out,
                "{}",
                (0..12 + 2 * at)
                    .map(|_| format!("w{}", random.usize(..words)))
                    .collect::<Vec<String>>()
                    .join(" ")
            )
        })
    })
}

/// Five million distinct edges.
pub fn bulk(folder: &Path) -> io::Result<()> {
    file(folder, "edge.csv", |out, random| {
        writeln!(out, "from,to,degree")?;
        (0..5_000_000).try_for_each(|at| {
            writeln!(
                out,
                "{},{},0.{:03}",
                at / 5,
                at % 5 * 200_000 + random.u32(..200_000),
                random.u32(1..1000)
            )
        })
    })
}
