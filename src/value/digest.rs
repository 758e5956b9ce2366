//! A hash that is the same in every build and on every machine, as those of `std::hash` need not be.

use xxhash_rust::xxh64::Xxh64;

use crate::value::degree::Degree;
use crate::value::{Value, ValueRef};

/// XXH64 with the seed 0, over the bytes that each method specifies.
pub(crate) struct Digest(Xxh64);

impl Digest {
    pub(crate) fn new() -> Digest {
        Digest(Xxh64::new(0))
    }

    /// Eight bytes, the least significant first.
    pub(crate) fn integer(&mut self, integer: u64) -> &mut Digest {
        self.0.update(&integer.to_le_bytes());
        self
    }

    /// Its IEEE 754 bits, as an integer.
    pub(crate) fn real(&mut self, real: f64) -> &mut Digest {
        self.integer(real.to_bits())
    }

    /// A real: the degree itself, or the negated cost of a tiny one.
    pub(crate) fn degree(&mut self, degree: Degree) -> &mut Digest {
        self.real(if degree.is_tiny() { -degree.cost() } else { degree.get() })
    }

    /// Its length in bytes as an integer, then its UTF-8.
    pub(crate) fn text(&mut self, text: &str) -> &mut Digest {
        self.integer(text.len() as u64).0.update(text.as_bytes());
        self
    }

    /// An integer for its kind, then its content.
    pub(crate) fn value(&mut self, value: Option<&Value>) -> &mut Digest {
        match value.map(Value::view) {
            None => self.integer(0),
            Some(ValueRef::Int(int)) => self.integer(1).integer(int.cast_unsigned()),
            Some(ValueRef::Real(real)) => self.integer(2).real(real.0),
            Some(ValueRef::Text(text)) => self.integer(3).text(text),
            Some(ValueRef::Compound(compound)) => self.integer(4).integer(compound.digest()),
        }
    }

    pub(crate) fn finish(&self) -> u64 {
        self.0.digest()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The expected values are from the reference implementation of xxHash.
    #[test]
    fn the_digest_is_xxh64_of_the_specified_bytes() {
        let mut digest = Digest::new();
        assert_eq!(digest.finish(), 0xef46_db37_51d8_e999);
        for value in [None, Some(Value::from(-2)), Value::number(0.5), Some(Value::from("é"))] {
            digest.value(value.as_ref());
        }
        assert_eq!(digest.finish(), 0xb34a_d963_7282_eea8);
    }
}
