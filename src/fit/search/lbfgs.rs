//! Minimises a function within bounds: limited-memory BFGS (Nocedal), projected onto a box.

use std::collections::VecDeque;

use crate::diagnostic::Error;

/// The steps from which the curvature is estimated.
const MEMORY: usize = 10;
/// The furthest that one step moves a coordinate.
const STRIDE: f64 = 1.0;
/// The times that a step is shortened before it is given up.
const BACKTRACKS: usize = 12;
/// A step that gains less than this share of the value is idle, and so many in a row are the end.
const IDLE_GAIN: f64 = 1e-6;
const IDLE_STEPS: usize = 3;

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

fn less(a: &[f64], b: &[f64]) -> Vec<f64> {
    a.iter().zip(b).map(|(a, b)| a - b).collect()
}

/// The gradient times the estimate of the inverse Hessian, from steps and their changes of gradient.
fn scaled(mut gradient: Vec<f64>, history: &VecDeque<[Vec<f64>; 2]>) -> Vec<f64> {
    let add = |to: &mut [f64], times: f64, other: &[f64]| {
        to.iter_mut().zip(other).for_each(|(to, other)| *to += times * other);
    };
    let mut shares = Vec::new();
    for [step, change] in history.iter().rev() {
        shares.push(dot(step, &gradient) / dot(step, change));
        add(&mut gradient, -shares[shares.len() - 1], change);
    }
    let scale = match history.back() {
        Some([step, change]) => dot(step, change) / dot(change, change),
        None => {
            STRIDE / 4.0 / gradient.iter().fold(f64::MIN_POSITIVE, |most, it| it.abs().max(most))
        }
    };
    gradient.iter_mut().for_each(|slope| *slope *= scale);
    for ([step, change], share) in history.iter().zip(shares.into_iter().rev()) {
        let times = share - dot(change, &gradient) / dot(step, change);
        add(&mut gradient, times, step);
    }
    gradient
}

/// The best point that at most `steps` steps reach, and the function's value there. `function` also
/// gives its gradient, and `bounds` the least and the greatest value of each coordinate.
pub(crate) fn minimise(
    mut function: impl FnMut(&[f64]) -> Result<(f64, Vec<f64>), Error>,
    mut point: Vec<f64>,
    bounds: &[(f64, f64)],
    steps: usize,
) -> Result<(Vec<f64>, f64), Error> {
    let ((mut value, mut gradient), mut history, mut idle) =
        (function(&point)?, VecDeque::new(), 0);
    for _ in 0..steps {
        let is_held: Vec<bool> = (0..point.len())
            .map(|at| {
                if gradient[at] > 0.0 {
                    point[at] <= bounds[at].0
                } else {
                    point[at] >= bounds[at].1
                }
            })
            .collect();
        let free = |mut slopes: Vec<f64>| {
            slopes.iter_mut().zip(&is_held).filter(|it| *it.1).for_each(|it| *it.0 = 0.0);
            slopes
        };
        let direction = free(scaled(free(gradient.clone()), &history));
        let mut length = direction.iter().fold(1.0, |most: f64, it| (STRIDE / it.abs()).min(most));
        let mut found = None;
        for _ in 0..BACKTRACKS {
            let moved = point.iter().zip(&direction).zip(bounds);
            let next: Vec<f64> = moved
                .map(|((at, by), (low, high))| (at - length * by).clamp(*low, *high))
                .collect();
            let promised = dot(&gradient, &less(&point, &next));
            if promised.is_nan() || promised <= 0.0 {
                break;
            }
            let (reached, slopes) = function(&next)?;
            if reached <= value - 1e-4 * promised {
                found = Some((next, reached, slopes));
                break;
            }
            length *= 0.3;
        }
        let Some((next, reached, slopes)) = found else {
            // The estimate may be at fault, so the gradient itself gets a turn.
            if std::mem::take(&mut history).is_empty() { break } else { continue }
        };
        let [step, change] = [less(&next, &point), free(less(&slopes, &gradient))];
        if dot(&step, &change) > 1e-10 * (dot(&step, &step) * dot(&change, &change)).sqrt() {
            history.drain(..(history.len() + 1).saturating_sub(MEMORY));
            history.push_back([step, change]);
        } else {
            history.clear();
        }
        idle = if value - reached <= IDLE_GAIN * value.abs() { idle + 1 } else { 0 };
        (point, value, gradient) = (next, reached, slopes);
        if idle == IDLE_STEPS {
            break;
        }
    }
    Ok((point, value))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn rosenbrock(point: &[f64]) -> Result<(f64, Vec<f64>), Error> {
        let (x, bend) = (point[0], point[1] - point[0] * point[0]);
        let value = (1.0 - x).powi(2) + 100.0 * bend * bend;
        Ok((value, vec![2.0 * (x - 1.0) - 400.0 * x * bend, 200.0 * bend]))
    }

    #[test]
    fn it_follows_a_curved_valley_to_its_end_or_to_a_bound() {
        for (most, expected) in [(5.0, [1.0, 1.0]), (0.5, [0.5, 0.25])] {
            let bounds = [(-5.0, most), (-5.0, 5.0)];
            let (point, _) = minimise(rosenbrock, vec![-1.2, 1.0], &bounds, 200).unwrap();
            assert!(less(&point, &expected).iter().all(|off| off.abs() < 1e-4), "{point:?}");
        }
    }
}
