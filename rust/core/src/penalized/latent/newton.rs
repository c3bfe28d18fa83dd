//! Damped Newton steps, each with its line search.

use super::block::Multiplier;
use super::hessian::Fidelity;
use super::point::Point;
use super::scaled::Scaled;
use super::step::{self, Step};
use super::subspace::Guess;
use super::working_set::WorkingSet;
use crate::SparseSymmetric;
use crate::runtime::Control;

/// Beyond this extent of an iterate, single precision would spoil the steps.
const SINGLE_UP_TO: f64 = 1e4;

pub struct Newton<'a> {
    control: &'a Control,
    /// Set once the short cuts are in doubt: a part of the spectrum, and single precision.
    pub is_careful: bool,
    damping: f64,
    reach: f64,
    pub steps: u64,
    pub products: u64,
    pub full_decompositions: u64,
}

impl<'a> Newton<'a> {
    pub fn new(control: &'a Control) -> Self {
        Self {
            control,
            is_careful: false,
            damping: 0.1,
            reach: 0.3,
            steps: 0,
            products: 0,
            full_decompositions: 0,
        }
    }

    pub fn evaluate(
        &mut self,
        problem: &Scaled,
        sparse: SparseSymmetric,
        guess: Guess,
    ) -> Option<Point> {
        let point = Point::new(problem, sparse, (!self.is_careful).then_some(guess))?;
        self.full_decompositions += u64::from(point.spectrum.tail.is_none());
        Some(point)
    }

    /// Takes one step, or stays and damps the next. A residual below `enough` is of no use.
    pub fn advance(
        &mut self,
        problem: &Scaled,
        point: Point,
        set: &WorkingSet,
        enough: f64,
    ) -> Point {
        let residual = set.residual;
        let superlinear = (0.3 * residual.sqrt()).clamp(1e-4, 0.1);
        let forcing = superlinear.max((enough / residual).min(0.3));
        let fidelity = Fidelity {
            damping: self.damping,
            reach: self.reach,
            error: (2.0 * forcing).max(0.05),
            is_careful: self.is_careful || point.extent > SINGLE_UP_TO,
        };
        let goal = forcing * residual;
        let step = step::find(problem, &point, set, fidelity, goal, self.control);
        self.steps += 1;
        self.products += step.products;
        let accuracy = (0.1 * forcing * residual.min(1.0)).max(1e-13);
        self.search(problem, &point, set, &step, accuracy).unwrap_or_else(|| {
            self.damping = (10.0 * self.damping).max(residual.min(0.01));
            point
        })
    }

    /// Shortens the step until it gains, and adapts the damping to how well the model did.
    fn search(
        &mut self,
        problem: &Scaled,
        point: &Point,
        set: &WorkingSet,
        step: &Step,
        accuracy: f64,
    ) -> Option<Point> {
        let mut length = 1.0;
        while length > 1e-6 && step.gain > 0.0 && !self.control.should_stop() {
            let next =
                self.evaluate(problem, set.towards(&step.target, length), point.guess(accuracy));
            let share = |next: &Point| (point.value - next.value + point.noise) / step.gain;
            if let Some(next) = next.filter(|next| share(next) >= 0.1 * length) {
                self.damping = match share(&next) {
                    _ if length < 1.0 => {
                        (2.0 / length * self.damping).max(0.01 * set.residual.min(0.1))
                    }
                    ..0.3 => 2.0 * self.damping,
                    0.75.. => self.damping / 5.0,
                    _ => self.damping,
                };
                self.reach = 0.2 * largest_change(point, &next.sparse).max(1e-12);
                return Some(next);
            }
            length *= 0.5;
        }
        None
    }
}

/// The largest relative change of `T` along a factor, or along the eigenvector next to them.
fn largest_change(point: &Point, next: &SparseSymmetric) -> f64 {
    let count = point.spectrum.values.len().min(point.rank() + 1);
    let vectors = point.spectrum.vectors.rows(0, count).into_owned();
    let forms = Multiplier::new(next).apply(&vectors).component_mul(&vectors).column_sum();
    forms.iter().map(|form| (1.0 - form).abs() / form.max(1.0)).fold(0.0, f64::max)
}
