//! The benchmarks: `cargo bench -- [PART...] [--data FOLDER] [--runs N] [--chart FILE]`.
//!
//! Every figure is of whole processes, run in turn, and is reported beside a peer from the same
//! run. Results are compared before times are. `docs/performance.md` describes the parts.

mod chart;
mod cluster;
mod compare;
mod generate;
mod growth;
mod matching;
mod process;
mod shapes;
mod updates;
mod workload;

use std::path::PathBuf;

use clap::{Parser, ValueEnum};

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Part {
    /// Whole runs, against the peers
    Compare,
    /// Updates and questions in a live model, against a fresh run
    Updates,
    /// Everyday rules, against DuckDB
    Shapes,
    /// Names compared in pairs, against a plain loop
    Matching,
    /// Larger data, longer sentences and longer programs
    Growth,
    /// Two processes, against one
    Cluster,
}

#[derive(Parser)]
struct Arguments {
    /// The parts to run [default: all]
    parts: Vec<Part>,
    /// Use the public data in this folder instead of generated data
    #[arg(long)]
    data: Option<PathBuf>,
    /// Take the median of this many runs
    #[arg(long, default_value = "5", value_parser = clap::value_parser!(u8).range(1..))]
    runs: u8,
    /// Draw the comparison into this SVG file
    #[arg(long)]
    chart: Option<PathBuf>,
    /// Cargo passes this to every benchmark
    #[arg(long, hide = true)]
    bench: bool,
}

fn main() -> Result<()> {
    let arguments = Arguments::parse();
    let (runs, has) = (usize::from(arguments.runs), |part| {
        arguments.parts.is_empty() || arguments.parts.contains(&part)
    });
    let scratch = PathBuf::from(env!("CARGO_TARGET_TMPDIR")).join("suite");
    let workloads = workload::all(&scratch, arguments.data.as_deref())?;
    if has(Part::Compare) {
        let rows = compare::compare(&workloads, &scratch, runs)?;
        arguments.chart.iter().try_for_each(|file| std::fs::write(file, chart::draw(&rows)))?;
    }
    if has(Part::Updates) {
        updates::updates(&workloads, &scratch, runs)?;
    }
    if has(Part::Shapes) {
        shapes::shapes(&scratch, runs)?;
    }
    if has(Part::Matching) {
        matching::matching(&scratch, runs)?;
    }
    if has(Part::Growth) {
        shapes::growth(&scratch)?;
        growth::growth(&workloads, &scratch, runs)?;
    }
    if has(Part::Cluster) {
        cluster::cluster(&scratch)?;
    }
    Ok(())
}

/// Prints a row of a Markdown table.
fn row(cells: &[String]) {
    println!("| {} |", cells.join(" | "));
}

fn table(title: &str, columns: &[&str]) {
    println!("\n{title}\n\n| {} |\n|---|{}", columns.join(" | "), "--:|".repeat(columns.len() - 1));
}

/// The value below which this share of the numbers lies.
fn quantile(numbers: &[f64], share: f64) -> f64 {
    let mut sorted = numbers.to_vec();
    sorted.sort_by(f64::total_cmp);
    sorted[((sorted.len() - 1) as f64 * share).round() as usize]
}

fn median(numbers: &[f64]) -> f64 {
    quantile(numbers, 0.5)
}
