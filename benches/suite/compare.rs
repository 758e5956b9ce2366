//! Whole runs of Gradus and of its peers.

use std::path::Path;
use std::process::Command;

use crate::process::{Measured, build_peers, measure};
use crate::workload::{Kind, Workload};
use crate::{Result, row, table};

pub const ENGINES: [&str; 6] = [
    "Gradus, 2 workers",
    "Gradus, 1 worker",
    "Ascent",
    "Ascent, parallel",
    "iterate + reduce",
    "by hand",
];
pub const ASCENT: usize = 2;
const BY_HAND: usize = 5;
/// The first workloads find best paths from some sources.
const PATHS: usize = 3;

/// A workload's name, and what each engine took if it has that workload.
pub type Compared = (String, [Option<Measured>; ENGINES.len()]);

fn command(engine: usize, workload: &Workload, peers: &Path) -> Result<Option<Command>> {
    let mut command = match (engine, workload.kind) {
        (0 | 1, _) => workload.fresh()?,
        (BY_HAND, Kind::PointsTo | Kind::Parse) | (ASCENT..BY_HAND, Kind::Load) => return Ok(None),
        _ => Command::new(peers),
    };
    match engine {
        0 | 1 => command.args(["--workers", ["2", "1"][engine]]),
        _ => command
            .args([
                ["ascent", "ascent-parallel", "iterate", "hand"][engine - ASCENT],
                workload.kind.name(),
            ])
            .arg(&workload.folder),
    };
    command.env("RAYON_NUM_THREADS", "2");
    Ok(Some(command))
}

pub fn compare(workloads: &[Workload], scratch: &Path, runs: usize) -> Result<Vec<Compared>> {
    let peers = build_peers(scratch)?;
    let mut all = Vec::new();
    for workload in workloads {
        eprintln!("comparing on {}", workload.name);
        let (mut engines, mut commands) = (Vec::new(), Vec::new());
        for engine in 0..ENGINES.len() {
            if let Some(command) = command(engine, workload, &peers)? {
                engines.push(engine);
                commands.push(command);
            }
        }
        let (measured, mut by_engine) = (measure(&mut commands, runs)?, [None; ENGINES.len()]);
        for (&engine, &each) in engines.iter().zip(&measured) {
            measured[0]
                .found
                .confirm(each.found, &format!("{} on {}", ENGINES[engine], workload.name))?;
            by_engine[engine] = Some(each);
        }
        all.push((workload.name.clone(), by_engine));
    }
    report(
        "Time as a share of Ascent's (of the code by hand, for the load), with that in seconds",
        &all,
        |each| each.seconds,
    );
    report("Peak memory likewise, with the peer's in MB", &all, |each| each.megabytes);
    against_code_by_hand(&all);
    Ok(all)
}

/// For the workloads that Dijkstra's algorithm was made for.
fn against_code_by_hand(all: &[Compared]) {
    table("Time as a multiple of the code by hand", &[&["workload"], &ENGINES[..2]].concat());
    let mut products = [1.0; 2];
    for (name, each) in &all[..PATHS] {
        let ratios = [0, 1].map(|engine| {
            each[engine]
                .zip(each[BY_HAND])
                .map_or(f64::NAN, |(own, by_hand)| own.seconds / by_hand.seconds)
        });
        products = [0, 1].map(|engine| products[engine] * ratios[engine]);
        row(&[std::slice::from_ref(name), &ratios.map(|ratio| format!("{ratio:.2}"))[..]].concat());
    }
    let means = products.map(|product| format!("{:.2}", product.powf(1.0 / PATHS as f64)));
    row(&[&["geometric mean".to_owned()], &means[..]].concat());
}

fn report(title: &str, all: &[Compared], figure: fn(Measured) -> f64) {
    table(title, &[&["workload"], &ENGINES[..]].concat());
    for (name, by_engine) in all {
        let peer = if by_engine[ASCENT].is_some() { ASCENT } else { BY_HAND };
        let cells = by_engine.iter().enumerate().map(|(engine, each)| {
            match each.map(figure).zip(by_engine[peer].map(figure)) {
                Some((_, base)) if engine == peer => {
                    format!("1 ({base:.*})", if base < 10.0 { 2 } else { 0 })
                }
                Some((own, base)) => format!("{:.2}", own / base),
                None => String::new(),
            }
        });
        row(&[name.clone()].into_iter().chain(cells).collect::<Vec<String>>());
    }
    let means = (0..BY_HAND).map(|engine| {
        let logs: Vec<f64> = all
            .iter()
            .filter_map(|(_, each)| Some((figure(each[engine]?) / figure(each[ASCENT]?)).ln()))
            .collect();
        format!("{:.2}", (logs.iter().sum::<f64>() / logs.len() as f64).exp())
    });
    row(&["geometric mean against Ascent".to_owned()]
        .into_iter()
        .chain(means)
        .chain([String::new()])
        .collect::<Vec<String>>());
}
