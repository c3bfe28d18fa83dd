//! A proximal Newton step: the quadratic model plus the penalty, minimised orthant by orthant.
//!
//! A strong common factor that is left in `T` gives the Hessian a few huge eigenvalues. Cutting
//! entries off at zero then spoils a move, and swamps the gradient, until the other entries have
//! made up for it. So they do that before the move is judged, and before any entry is freed.

use super::hessian::{Fidelity, Hessian};
use super::point::Point;
use super::sandwich::Sandwich;
use super::scaled::Scaled;
use super::working_set::{WorkingSet, times};
use crate::linalg::vector::axpy;
use crate::runtime::Control;

/// No further orthant is tried after so many products with the Hessian.
const PRODUCTS: u64 = 100;
/// How often in a row the entries that change sign are held at zero before the move is shortened.
const RETRIES: usize = 8;
/// No entry is freed while the edges hold more than this share of the squared subgradient.
const PROPORTION: f64 = 0.4;

pub struct Step {
    /// The new values on the working set.
    pub target: Vec<f64>,
    /// What the model expects the objective to fall by.
    pub gain: f64,
    pub products: u64,
}

/// Minimises the model until its least subgradient is no longer than `goal`.
pub fn find(
    problem: &Scaled,
    point: &Point,
    set: &WorkingSet,
    fidelity: Fidelity,
    goal: f64,
    control: &Control,
) -> Step {
    let hessian = Hessian::new(problem, point, &set.ends, fidelity);
    let preconditioner = Sandwich::of_sparse(&point.sparse, &set.ends, fidelity.is_careful);
    let step = Step { target: set.values.clone(), gain: 0.0, products: 0 };
    let gradient = set.gradient.clone();
    let mut model = Model { set, hessian, preconditioner, gradient, step, goal, control };
    while model.step.products < PRODUCTS && !control.should_stop() && model.improve() {}
    model.step
}

struct Model<'a> {
    set: &'a WorkingSet,
    hessian: Hessian<'a>,
    /// `T R T`, the inverse of the plain lasso's Hessian when every entry is free.
    preconditioner: Sandwich<'a>,
    /// Of the quadratic part, at the step's target.
    gradient: Vec<f64>,
    step: Step,
    goal: f64,
    control: &'a Control,
}

/// A move within an orthant, from the step's target.
#[derive(Clone)]
struct Move {
    change: Vec<f64>,
    /// The Hessian times `change`.
    image: Vec<f64>,
    /// The sign of each entry that is free to move, and zero for the others.
    signs: Vec<f64>,
}

impl Model<'_> {
    fn multiply(&mut self, vector: &[f64]) -> Vec<f64> {
        self.step.products += 1;
        self.hessian.apply(vector)
    }

    /// Moves within one orthant. False if the goal is met, or no move gains.
    fn improve(&mut self) -> bool {
        let (set, count) = (self.set, self.gradient.len());
        let sign = |k: usize| match (self.step.target[k], self.gradient[k]) {
            (0.0, slope) if slope.abs() <= set.alpha[k] => 0.0,
            (0.0, slope) => -slope.signum(),
            (value, _) => value.signum(),
        };
        let mut signs: Vec<f64> = (0..count).map(sign).collect();
        let pull = |k: usize| -signs[k].abs() * (self.gradient[k] + signs[k] * set.alpha[k]);
        let mut descent: Vec<f64> = (0..count).map(pull).collect();
        let is_zero = |k: usize| self.step.target[k] == 0.0;
        let on_edges: Vec<f64> =
            (0..count).map(|k| if is_zero(k) { 0.0 } else { descent[k] }).collect();
        let (whole, part) = (set.length(&descent), set.length(&on_edges));
        if whole <= self.goal {
            return false;
        }
        if part > self.goal && part * part > PROPORTION * whole * whole {
            (0..count).filter(|&k| is_zero(k)).for_each(|k| signs[k] = 0.0);
            descent = on_edges;
        }
        let mut trial = Move { change: vec![0.0; count], image: vec![0.0; count], signs };
        self.conjugate_gradients(&descent, &mut trial);
        let first = trial.clone();
        for _ in 0..RETRIES {
            if self.accept(&descent, &mut trial) {
                return true;
            }
            self.conjugate_gradients(&descent, &mut trial);
        }
        (1..20).any(|quarterings| {
            let mut trial = first.clone();
            let both = trial.change.iter_mut().chain(&mut trial.image);
            both.for_each(|value| *value *= 0.25_f64.powi(quarterings));
            !self.control.should_stop() && self.accept(&descent, &mut trial)
        })
    }

    fn crosses_zero(&self, trial: &Move, k: usize) -> bool {
        k >= self.set.size && (self.step.target[k] + trial.change[k]) * trial.signs[k] < 0.0
    }

    /// Holds at zero the entries that would change sign, and makes the move if it then gains.
    fn accept(&mut self, descent: &[f64], trial: &mut Move) -> bool {
        let crossing: Vec<usize> =
            (0..descent.len()).filter(|&k| self.crosses_zero(trial, k)).collect();
        if !crossing.is_empty() {
            let mut cut = vec![0.0; descent.len()];
            for &k in &crossing {
                cut[k] = -self.step.target[k] - trial.change[k];
                (trial.change[k], trial.signs[k]) = (-self.step.target[k], 0.0);
            }
            axpy(1.0, &self.multiply(&cut), &mut trial.image);
        }
        let inner = |other: &[f64]| self.set.inner(&trial.change, other);
        let gain = inner(descent) - 0.5 * inner(&trial.image);
        if gain > 0.0 {
            axpy(1.0, &trial.change, &mut self.step.target);
            axpy(1.0, &trial.image, &mut self.gradient);
            self.step.gain += gain;
        }
        gain > 0.0
    }

    /// Improves `trial` until the goal is met, or it has left the orthant and gains little more.
    fn conjugate_gradients(&mut self, descent: &[f64], trial: &mut Move) {
        let free: Vec<f64> = trial.signs.iter().map(|sign| sign.abs()).collect();
        let mut residual = descent.to_vec();
        axpy(-1.0, &trial.image, &mut residual);
        residual = times(&residual, &free);
        let (mut search, mut before, mut gained) = (vec![0.0; free.len()], f64::INFINITY, 0.0);
        let first_length = self.set.length(&residual);
        for _ in 0..PRODUCTS {
            let mut next = self.preconditioner.apply(&residual, Some(&free));
            let left = self.set.inner(&residual, &next);
            axpy(left / before, &search, &mut next);
            (search, before) = (next, left);
            let image = self.multiply(&search);
            let length = left / self.set.inner(&search, &image);
            if !(length.is_finite() && length > 0.0) {
                return;
            }
            axpy(length, &search, &mut trial.change);
            axpy(length, &image, &mut trial.image);
            axpy(-length, &times(&image, &free), &mut residual);
            gained += length * left;
            let remaining = self.set.length(&residual);
            let is_slowing = length * left < 0.1 * gained && remaining < 0.3 * first_length;
            if remaining <= self.goal
                || (is_slowing && (0..free.len()).any(|k| self.crosses_zero(trial, k)))
                || self.control.should_stop()
            {
                return;
            }
        }
    }
}
