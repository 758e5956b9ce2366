//! How the degrees of a relation are spread. Each bin holds those above one edge and up to the next.

use gradus::Degree;

/// The number of bins, which is less on a logarithmic scale of few decades.
const BINS: usize = 20;

pub(super) struct Histogram {
    /// `linear`, `log` or `cost`.
    pub(super) scale: &'static str,
    /// One more than there are bins, ascending to 1.
    pub(super) edges: Vec<Degree>,
    pub(super) counts: Vec<usize>,
}

/// The degree of the cost as it is shown, so that a sum of whole costs lies on an edge.
pub(super) fn rounded(degree: Degree) -> Degree {
    Degree::of_cost(degree.rounded_cost()).unwrap_or(degree)
}

/// 10 to the power of `-exponent`, as the number that is written so.
fn decade(exponent: usize) -> f64 {
    format!("1e-{exponent}").parse().unwrap_or(0.0)
}

impl Histogram {
    /// The scale is logarithmic if most degrees are below 0.01, as those of a grammar are, which a
    /// linear one would put into a single bin.
    pub(super) fn of(degrees: &[Degree]) -> Histogram {
        let is_logarithmic =
            degrees.iter().filter(|it| it.get() < 0.01).count() * 2 > degrees.len();
        let (scale, edges): (_, Vec<f64>) = if is_logarithmic {
            let least = degrees.iter().min().map_or(1.0, |least| least.get());
            let decades = (1..).find(|&exponent| decade(exponent) < least).unwrap_or(1);
            let width = decades.div_ceil(BINS);
            ("log", (0..=decades.div_ceil(width)).rev().map(|bin| decade(bin * width)).collect())
        } else {
            ("linear", (0..=BINS).map(|bin| bin as f64 / BINS as f64).collect())
        };
        Histogram::count(scale, edges.into_iter().flat_map(Degree::of).collect(), degrees)
    }

    /// Bins of costs, whose width is 1, 2 or 5 times a power of ten.
    pub(super) fn of_costs(degrees: &[Degree]) -> Histogram {
        let greatest = degrees.iter().min().map_or(0.0, |least| least.cost());
        let greatest = if greatest > 0.0 { greatest } else { 1.0 };
        let power = 10f64.powf((greatest / BINS as f64).log10().floor());
        let mut widths = [1.0, 2.0, 5.0, 10.0].into_iter().map(|step| step * power);
        let width = widths.find(|width| greatest / width < BINS as f64).unwrap_or(20.0 * power);
        let bins = (greatest / width * (1.0 + 1e-9)) as usize + 1;
        let edges =
            (0..=bins).rev().flat_map(|bin| Degree::of_cost((bin as f64 * width).min(f64::MAX)));
        Histogram::count("cost", edges.map(rounded).collect(), degrees)
    }

    fn count(scale: &'static str, edges: Vec<Degree>, degrees: &[Degree]) -> Histogram {
        let mut counts = vec![0; edges.len() - 1];
        let inner = &edges[1..counts.len()];
        for &degree in degrees {
            counts[inner.partition_point(|&edge| edge < degree)] += 1;
        }
        Histogram { scale, edges, counts }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn of(degrees: &[f64]) -> Histogram {
        Histogram::of(&degrees.iter().flat_map(|&it| Degree::of(it)).collect::<Vec<Degree>>())
    }

    #[test]
    fn costs_are_counted_in_round_bins() {
        let histogram = Histogram::of_costs(
            &[0.0, 499.0, 500.0, 5226.5].map(|it| Degree::of_cost(it).unwrap()),
        );
        assert_eq!(histogram.edges[0].cost(), 5500.0);
        assert_eq!(histogram.counts, [1, 0, 0, 0, 0, 0, 0, 0, 0, 1, 2]);
    }

    #[test]
    fn a_degree_on_an_edge_is_in_the_bin_below() {
        let histogram = of(&[0.05, 0.15, 0.1500001, 1.0]);
        let filled: Vec<usize> = (0..BINS).filter(|&bin| histogram.counts[bin] > 0).collect();
        assert_eq!((histogram.scale, filled), ("linear", vec![0, 2, 3, 19]));
    }

    #[test]
    fn tiny_degrees_are_counted_by_decades() {
        let histogram = of(&[1e-3, 5e-3, 0.5]);
        assert_eq!(
            histogram.edges,
            [1e-4, 1e-3, 1e-2, 1e-1, 1.0].map(|it| Degree::of(it).unwrap())
        );
        assert_eq!(histogram.counts, [1, 1, 0, 1]);
        let widest = of(&[f64::MIN_POSITIVE]);
        assert!(widest.edges[0].is_tiny() && widest.counts.len() <= BINS);
        assert_eq!(widest.counts[0], 1);
    }
}
