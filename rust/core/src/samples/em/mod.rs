//! The mean and covariance of rows with values missing at random, by maximum likelihood.
//!
//! EM converges as slowly as the share of missing information is large, so its steps are
//! extrapolated by SQUAREM (Varadhan and Roland, 2008). A leap that loses likelihood is shortened.

mod patterns;
mod step;
#[cfg(test)]
mod tests;

use crate::Matrix;
use crate::linalg::vector::{column, column_mut};
use crate::runtime::Control;
use step::{Gaussian, Step, information_shares, step};

/// A leap may lose this much of the objective, which is rounding.
const SLACK: f64 = 1e-12;
/// The factor by which the longest leap grows after it succeeded.
const GROWTH: f64 = 4.0;

/// What to estimate, and how long to try.
#[derive(Clone, Copy, Debug)]
pub struct Settings {
    /// Hold the mean at zero.
    pub is_centred: bool,
    /// The weight, below 1, of imagined rows whose covariance is the identity. 0 is no penalty.
    pub prior_share: f64,
    /// The run ends when a step of EM moves no entry by more than this.
    pub tol: f64,
    /// The run fails after this many steps.
    pub most_steps: usize,
}

/// The answer of EM.
pub struct Estimate {
    /// The means.
    pub mean: Vec<f64>,
    /// The expected covariance of the complete rows. With no penalty it maximises the likelihood.
    pub covariance: Matrix,
    /// The shape of the samples. What each value tells of its partial correlations, as a share of
    /// what it would tell in a complete row; 0 where it is missing.
    pub information: Matrix,
    /// The steps of EM that were taken.
    pub steps: usize,
}

/// Estimates from `samples`, which has a column for each row of the table, with NaN in the gaps.
///
/// The variables should have a variance near 1. `None` if the covariance became singular, the
/// steps ran out, or `control` stopped the run.
pub fn estimate(
    samples: &Matrix,
    weights: &[f64],
    settings: Settings,
    control: &Control,
) -> Option<Estimate> {
    let (size, patterns) = (samples.nrows(), patterns::group(samples, weights));
    let mut steps = 0;
    let last = converge(Matrix::identity(size, size + 1), settings.tol, |at| {
        steps += 1;
        let may_go_on = steps <= settings.most_steps && !control.should_stop();
        may_go_on.then(|| step(&patterns, at, settings)).flatten()
    })?;
    let mut information = Matrix::zeros(size, samples.ncols());
    for pattern in &patterns {
        let shares = information_shares(&pattern.gaps, &last.precision)?;
        for &row in &pattern.members {
            column_mut(&mut information, row).copy_from_slice(&shares);
        }
    }
    let mean = column(&last.completed, size).to_vec();
    Some(Estimate { mean, covariance: last.completed.remove_column(size), information, steps })
}

fn converge(
    mut at: Gaussian,
    tol: f64,
    mut step: impl FnMut(&Gaussian) -> Option<Step>,
) -> Option<Step> {
    let (mut first, mut longest) = (step(&at)?, 1.0_f64);
    loop {
        let change = &first.next - &at;
        if change.amax() <= tol {
            return Some(first);
        }
        let second = step(&first.next)?;
        let bend = &second.next - &first.next - &change;
        let mut length = (change.norm() / bend.norm()).min(longest).max(1.0);
        if length == longest {
            longest *= GROWTH;
        }
        // A leap of length 1 is two plain steps. One more step damps what a longer one overshot.
        (at, first) = loop {
            if length < 1.5 {
                break (second.next.clone(), step(&second.next)?);
            }
            let leap = &at + &change * (2.0 * length) + &bend * (length * length);
            let landed = step(&leap).and_then(|damped| Some((step(&damped.next)?, damped.next)));
            match landed {
                Some((after, point)) if after.objective <= second.objective + SLACK => {
                    break (point, after);
                }
                _ => length /= GROWTH,
            }
        };
    }
}
