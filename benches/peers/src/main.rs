//! The benchmark's workloads in other engines: `peers ENGINE WORKLOAD FOLDER`.
//!
//! Each prints a count and a sum, as `gradus run --summary` does, and exits without freeing its
//! model. For a grammar they are the sentences that parse, and the sum of their weights in bits.

mod by_hand;
mod input;
mod iterate;
mod lattices;

use std::path::Path;

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// The bits of a positive `f64`, which order as the number does.
type Degree = u64;
type Id = u32;

const CERTAIN: Degree = 1f64.to_bits();
const THRESHOLD: Degree = (0.2 * (1.0 - 1e-12f64)).to_bits();

#[inline]
fn scaled(factor: f64, degree: Degree) -> Degree {
    (factor * f64::from_bits(degree)).to_bits()
}

#[inline]
fn product(a: Degree, b: Degree) -> Degree {
    scaled(f64::from_bits(a), b)
}

/// The degree that one more edge gives a path.
#[inline]
fn extended<const MULTIPLIES: bool>(path: Degree, edge: Degree) -> Degree {
    scaled(0.9, if MULTIPLIES { product(path, edge) } else { path.min(edge) })
}

fn finish(numbers: impl Iterator<Item = f64>) -> ! {
    let (count, sum) = numbers.fold((0u64, 0.0), |(count, sum), number| (count + 1, sum + number));
    println!("{count} {sum}");
    std::process::exit(0)
}

fn finish_degrees(degrees: impl Iterator<Item = Degree>) -> ! {
    finish(degrees.map(f64::from_bits))
}

fn finish_parses(degrees: impl Iterator<Item = Degree>) -> ! {
    finish(degrees.map(|degree| -f64::from_bits(degree).log2()))
}

fn main() {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [engine, workload, folder] = arguments.as_slice() else {
        panic!("usage: peers ENGINE WORKLOAD FOLDER")
    };
    let folder = Path::new(folder);
    match engine.as_str() {
        "ascent" => lattices::serial::run(workload, folder),
        "ascent-parallel" => lattices::parallel::run(workload, folder),
        "iterate" => iterate::run(workload, folder),
        "hand" => by_hand::run(workload, folder),
        _ => panic!("there is no engine {engine}"),
    }
}
