//! What a fit makes small, as a function of the logarithms of some numbered degrees, its *items*.

use super::contests::Contest;
use super::search::Loss;
use super::slopes::{Operand, Tape};

/// The ratio of two degrees, as a logarithm, over which a rival goes from behind to ahead.
const SOFTNESS: f64 = 0.25;

pub(super) enum Criterion {
    /// The squared errors. These degrees are wanted of the first items, and 0 of the rest.
    Squares(Vec<f64>),
    /// 1 less the reciprocal of each of so many ranks, in which a rival counts by how far it is ahead.
    Ranks(Vec<Field>, usize),
}

/// The items of a contest. Rivals that are one item stand once, with their number.
pub(super) struct Field {
    examples: Vec<u32>,
    rivals: Vec<(u32, f32)>,
}

impl Field {
    pub(super) fn of(Contest { examples, mut rivals }: Contest<u32>) -> Option<Field> {
        rivals.sort_unstable();
        let rivals = rivals.chunk_by(|a, b| a == b).map(|same| (same[0], same.len() as f32));
        (!examples.is_empty()).then(|| Field { examples, rivals: rivals.collect() })
    }
}

impl Criterion {
    /// The loss, and its slope for each item.
    pub(super) fn judge(&self, items: &[f64]) -> (Loss, Vec<f64>) {
        let mut slopes = vec![0.0; items.len()];
        let loss = match self {
            Criterion::Squares(wanted) => {
                let mut loss = Loss::default();
                for (at, degree) in items.iter().map(|item| item.exp()).enumerate() {
                    let error = degree - wanted.get(at).unwrap_or(&0.0);
                    slopes[at] = 2.0 * error * degree;
                    loss.sum += error * error;
                    loss.count += usize::from(at < wanted.len() || items[at].is_finite());
                }
                loss
            }
            Criterion::Ranks(fields, count) => {
                let gains = fields.iter().map(|field| reciprocal_ranks(field, items, &mut slopes));
                Loss { sum: *count as f64 - gains.sum::<f64>(), count: *count }
            }
        };
        (loss, slopes)
    }
}

/// The sum of a field's soft reciprocal ranks. Their slopes are taken from `slopes`.
fn reciprocal_ranks(field: &Field, items: &[f64], slopes: &mut [f64]) -> f64 {
    let (mut sum, mut near) = (0.0, Vec::new());
    for &example in field.examples.iter().filter(|&&it| items[it as usize].is_finite()) {
        let mut rank = 1.0;
        for &(rival, count) in &field.rivals {
            let lead = (items[rival as usize] - items[example as usize]) / SOFTNESS;
            if lead > -16.0 {
                let ahead = 1.0 / (1.0 + (-lead).exp());
                rank += f64::from(count) * ahead;
                near.push((rival, f64::from(count) * ahead * (1.0 - ahead) / SOFTNESS));
            }
        }
        sum += 1.0 / rank;
        for (rival, slope) in near.drain(..) {
            slopes[rival as usize] += slope / (rank * rank);
            slopes[example as usize] -= slope / (rank * rank);
        }
    }
    sum
}

/// The loss by several criteria, whose items are operands of a tape, and its slope for each input.
pub(super) fn on_tape<'a>(
    tape: &Tape,
    criteria: impl Iterator<Item = (&'a Criterion, &'a [Operand])>,
    inputs: &[f64],
) -> (Loss, Vec<f64>) {
    let (evaluation, mut total) = (tape.evaluate(inputs), Loss::default());
    let seeds = criteria.flat_map(|(criterion, operands)| {
        let items: Vec<f64> = operands.iter().map(|&operand| evaluation.get(operand)).collect();
        let (loss, slopes) = criterion.judge(&items);
        total = Loss { sum: total.sum + loss.sum, count: total.count + loss.count };
        operands.iter().copied().zip(slopes)
    });
    let gradient = evaluation.gradient(seeds);
    (total, gradient)
}
