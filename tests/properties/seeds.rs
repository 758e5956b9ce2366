//! Runs a property once for each seed, and names the seed that fails.

use fastrand::Rng;

/// Lines that are printed if the test fails while they are held. The replay of one seed prints them
/// at once, since it may never end.
#[derive(Default)]
pub struct Transcript(Vec<String>);

impl Transcript {
    pub fn note(&mut self, line: impl Into<String>) {
        if setting("GRADUS_SEED").is_some() && setting("GRADUS_SEEDS").is_none() {
            eprintln!("{}", line.into());
        } else {
            self.0.push(line.into());
        }
    }
}

impl Drop for Transcript {
    fn drop(&mut self) {
        if std::thread::panicking() {
            eprintln!("{}", self.0.join("\n"));
        }
    }
}

fn setting(name: &str) -> Option<u64> {
    Some(std::env::var(name).ok()?.parse().unwrap_or_else(|_| panic!("{name} is not a number")))
}

pub fn for_each_seed(default_count: u64, mut property: impl FnMut(Rng)) {
    let first = setting("GRADUS_SEED");
    let count = setting("GRADUS_SEEDS").unwrap_or(if first.is_some() { 1 } else { default_count });
    for seed in (first.unwrap_or(0)..).take(count as usize) {
        let mut transcript = Transcript::default();
        transcript.note(format!("replay with GRADUS_SEED={seed}"));
        property(Rng::with_seed(seed));
    }
}

pub trait Choose {
    fn percent(&mut self, chance: u32) -> bool;
    fn pick<T: Clone>(&mut self, items: &[T]) -> T;
}

impl Choose for Rng {
    fn percent(&mut self, chance: u32) -> bool {
        self.u32(..100) < chance
    }

    fn pick<T: Clone>(&mut self, items: &[T]) -> T {
        items[self.usize(..items.len())].clone()
    }
}
