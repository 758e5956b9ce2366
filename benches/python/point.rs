//! The microseconds of a point query in Rust, for `frames.py` to compare with Python's.

use std::hint::black_box;
use std::time::Instant;

use gradus::{Error, Frame, Model, Options, Program, Query};

const TRUST: &str = ".input knows(from, to).
    direct: trust(A, B) :- knows(A, B).
    hop: 0.9 :: trust(A, C) :- trust(A, B), knows(B, C).";

fn main() -> Result<(), Error> {
    let names: Vec<String> = (0..=1000).map(|number| format!("user{number}")).collect();
    let knows = Frame::new().with("from", names[..1000].to_vec()).with("to", names[1..].to_vec());
    let options = Options::new().input_from("knows", knows);
    let mut model = Model::load(&Program::parse(TRUST)?, &options)?;
    for label in ["degree", "ground", "indexed"] {
        let mut best = f64::INFINITY;
        for _ in 0..3 {
            let started = Instant::now();
            for name in names.iter().map(String::as_str).cycle().take(10 * names.len()) {
                let mut ask = |goal| model.ask(&Query::new(goal).bind("A", name)).map(black_box);
                match label {
                    "ground" => drop(ask("trust(A, user1000)")?),
                    "indexed" => drop(ask("knows(A, B)")?),
                    _ => _ = black_box(model.degree("trust", &[name.into(), "user1000".into()])?),
                }
            }
            best = best.min(started.elapsed().as_secs_f64());
        }
        println!("{label} {:.1}", best * 1e5 / names.len() as f64);
    }
    Ok(())
}
