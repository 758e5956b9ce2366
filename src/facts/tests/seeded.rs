//! Properties over seeded random files and values.

use super::written::write;
use super::*;
use crate::facts::{read_text, read_weights};
use crate::value::degree::format_degree;

const PIECES: [&str; 44] = [
    ",", ",", ";", "\t", "|", " ", "\n", "\n", "\r", "\r\n", "\"", "\"", "'", "#", "%", "=", "+",
    "-", "@", ".", "0", "1", "42", "234", "0.5", "e", "1e19", "a", "b", "a,b", "degree", "weight",
    "NA", "sep=", "é", "\u{301}", "\u{a0}", "\u{feff}", "\u{2212}", "\u{1a}", "\0", "\\", "上", "",
];

/// SplitMix64.
struct Random(u64);

impl Random {
    fn next(&mut self) -> u64 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mixed = (self.0 ^ (self.0 >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let mixed = (mixed ^ (mixed >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        mixed ^ (mixed >> 31)
    }

    fn below(&mut self, bound: usize) -> usize {
        (self.next() % bound as u64) as usize
    }

    fn text(&mut self, most: usize) -> String {
        (0..self.below(most + 1)).map(|_| PIECES[self.below(PIECES.len())]).collect()
    }

    fn degree(&mut self) -> f64 {
        let uniform = ((self.next() >> 11) + 1) as f64 / (1u64 << 53) as f64;
        match self.below(4) {
            0 => 1.0,
            1 => (uniform * 1e13).ceil() / 1e13,
            _ => uniform / 10f64.powi(self.below(10) as i32),
        }
    }

    fn value(&mut self) -> Value {
        let real = match self.below(8) {
            0 => return (self.next() as i64 >> self.below(64)).into(),
            1 => f64::from_bits(self.next()),
            2 => (self.next() as i64 >> 20) as f64 / 10f64.powi(self.below(14) as i32),
            3 => [1e300, 1e19, -1e19, 5e-324, 0.1 + 0.2, 1e15 + 0.5][self.below(6)],
            _ => return self.text(4).into(),
        };
        Value::number(real).unwrap_or(0.into())
    }
}

/// `GRADUS_SEEDS` lengthens a run.
fn seeds() -> impl Iterator<Item = Random> {
    let count = std::env::var("GRADUS_SEEDS").ok().and_then(|count| count.parse().ok());
    (0..count.unwrap_or(1500)).map(Random)
}

#[test]
fn written_files_load_again_to_the_same_facts() {
    for mut random in seeds() {
        let names = &["a", "weight", "degree"][..random.below(4)];
        let fact =
            |random: &mut Random| (names.iter().map(|_| random.value()).collect(), random.degree());
        let facts: Vec<Fact> = (0..random.below(6)).map(|_| fact(&mut random)).collect();
        for exact in [false, true] {
            let file = write(names, &facts, exact);
            let round = |(tuple, degree): &Fact| {
                (tuple.clone(), format_degree(*degree, exact).parse().unwrap())
            };
            let expected: Vec<Fact> = facts.iter().map(round).collect();
            for columns in [names.join(", "), vec!["_"; names.len()].join(", ")] {
                let loaded = load(&schema(&columns), &memory(&file)).map(|(facts, _)| facts);
                assert_eq!(loaded, Ok(expected.clone()), "{file:?} as r({columns})");
            }
        }
    }
}

#[test]
fn any_bytes_give_sound_facts_or_a_drawable_error() {
    for mut random in seeds() {
        let mut bytes = random.text(30).into_bytes();
        if random.below(4) == 0 {
            bytes.insert(random.below(bytes.len() + 1), random.next() as u8);
        }
        let columns = ["", "a", "a, b", "_, _", "a: int, _", "a: case, b: text"][random.below(6)];
        let schema = with(columns, |dialect| {
            dialect.header = [None, None, Some(true), Some(false)][random.below(4)];
            dialect.delimiter = [None, None, Some(b' '), Some(b'\t'), Some(b'"')][random.below(5)];
            dialect.decimal = [None, Some(b','), Some(b'.')][random.below(3)];
            dialect.skip = [None, None, Some(1), Some(usize::MAX)][random.below(4)];
        });
        let origin = memory(&bytes);
        let mut diagnostics = Vec::new();
        let loaded = load(&schema, &origin).map(|(facts, warnings)| {
            diagnostics.extend(warnings);
            for (tuple, degree) in facts {
                assert!(tuple.len() == schema.columns.len() && degree > 0.0 && degree <= 1.0);
            }
        });
        let text = read_text(&origin, &mut diagnostics).map(|text| assert!(!text.contains('\r')));
        let weights = read_weights(&origin, &mut diagnostics).map(drop);
        for error in [loaded, text, weights].into_iter().filter_map(Result::err) {
            diagnostics.extend_from_slice(error.diagnostics());
        }
        assert!(diagnostics.iter().all(|diagnostic| diagnostic.to_string().contains("r.csv")));
    }
}
