//! How the degrees of a relation are spread. Each bin holds those above one edge and up to the next.

/// The number of bins, which is less on a logarithmic scale of few decades.
const BINS: usize = 20;

pub(super) struct Histogram {
    pub(super) is_logarithmic: bool,
    /// One more than there are bins, ascending to 1.
    pub(super) edges: Vec<f64>,
    pub(super) counts: Vec<usize>,
}

/// 10 to the power of `-exponent`, as the number that is written so.
fn decade(exponent: usize) -> f64 {
    format!("1e-{exponent}").parse().unwrap_or(0.0)
}

impl Histogram {
    /// The scale is logarithmic if most degrees are below 0.01, as those of a grammar are, which a
    /// linear one would put into a single bin.
    pub(super) fn of(degrees: &[f64]) -> Histogram {
        let is_logarithmic = degrees.iter().filter(|&&it| it < 0.01).count() * 2 > degrees.len();
        let edges: Vec<f64> = if is_logarithmic {
            let least = degrees.iter().copied().fold(1.0, f64::min);
            let decades = (1..).find(|&exponent| decade(exponent) < least).unwrap_or(1);
            let width = decades.div_ceil(BINS);
            (0..=decades.div_ceil(width)).rev().map(|bin| decade(bin * width)).collect()
        } else {
            (0..=BINS).map(|bin| bin as f64 / BINS as f64).collect()
        };
        let mut counts = vec![0; edges.len() - 1];
        let inner = &edges[1..counts.len()];
        for &degree in degrees {
            counts[inner.partition_point(|&edge| edge < degree)] += 1;
        }
        Histogram { is_logarithmic, edges, counts }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_degree_on_an_edge_is_in_the_bin_below() {
        let histogram = Histogram::of(&[0.05, 0.15, 0.1500001, 1.0]);
        let filled: Vec<usize> = (0..BINS).filter(|&bin| histogram.counts[bin] > 0).collect();
        assert_eq!((histogram.is_logarithmic, filled), (false, vec![0, 2, 3, 19]));
    }

    #[test]
    fn tiny_degrees_are_counted_by_decades() {
        let histogram = Histogram::of(&[1e-3, 5e-3, 0.5]);
        assert_eq!(histogram.edges, [1e-4, 1e-3, 1e-2, 1e-1, 1.0]);
        assert_eq!(histogram.counts, [1, 1, 0, 1]);
        let widest = Histogram::of(&[f64::MIN_POSITIVE]);
        assert!(widest.edges[0] < f64::MIN_POSITIVE && widest.counts.len() <= BINS);
        assert_eq!(widest.counts[0], 1);
    }
}
