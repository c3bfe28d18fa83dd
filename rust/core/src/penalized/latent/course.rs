//! The course of a run: where it starts, when the gap is measured, and when it ends.

use super::barrier;
use super::block::{product, transposed};
use super::bound::{Candidate, interior_bound};
use super::estimate::Estimate;
use super::newton::Newton;
use super::point::Point;
use super::scaled::Scaled;
use super::subspace::Guess;
use super::working_set::WorkingSet;
use crate::runtime::Status;
use crate::solvers::Tracker;
use crate::{Matrix, SparseSymmetric};

const MOST_STEPS: u64 = 1000;
/// The barrier method will not improve on a gap below this.
const NEAR_ROUNDING: f64 = 1e-9;
/// The gap is measured at least once in so many steps.
const CHECK_EVERY: u64 = 16;
/// So many steps that improve neither the objective nor the residual are a stall.
const PATIENCE: u64 = 8;
/// Prices well below this are approached through floors that start here.
const HIGHEST_FLOOR: f64 = 1e-2;
/// The most steps for each floor on the prices.
const STEPS_PER_FLOOR: usize = 25;

/// Offers what it finds to `tracker`, which holds the empty graph.
pub fn run(
    problem: &Scaled,
    start: Option<(&SparseSymmetric, &Matrix)>,
    tracker: &mut Tracker<Estimate>,
) -> Status {
    let mut course = Course { problem, newton: Newton::new(tracker.goal.control), tracker };
    let first = start.and_then(|start| course.warm_start(start)).or_else(|| course.cold_start());
    let near = first.and_then(|point| course.lower_floors(point));
    let mut status = near.map_or(Status::Stalled, |point| course.descend(point));
    let Course { newton, tracker, .. } = course;
    tracker.count("iterations", newton.steps);
    tracker.count("hessian_products", newton.products);
    tracker.count("full_decompositions", newton.full_decompositions);
    let is_stuck = matches!(status, Status::Stalled | Status::WorkLimit);
    if is_stuck && problem.size() <= barrier::LARGEST && tracker.gap() > NEAR_ROUNDING {
        status = barrier::run(problem, tracker);
    }
    if status != Status::Optimal
        && let Some(value) = interior_bound(problem)
    {
        tracker.offer_dual(value, || None);
    }
    tracker.verdict(usize::MAX).filter(|&last| last == Status::Optimal).unwrap_or(status)
}

struct Course<'a, 'b> {
    problem: &'a Scaled<'a>,
    newton: Newton<'b>,
    tracker: &'a mut Tracker<'b, Estimate>,
}

impl Course<'_, '_> {
    /// Why the Newton steps must end now. A small problem gives up once they have cost about as
    /// much as the barrier method will.
    fn limit(&self) -> Option<Status> {
        let (size, Newton { steps, products, .. }) = (self.problem.size(), &self.newton);
        let is_dear =
            size <= barrier::LARGEST && products + 10 * steps > 600 + size.pow(3) as u64 / 20;
        let is_spent = is_dear || *steps >= MOST_STEPS;
        self.tracker.goal.control.stop_reason().or(is_spent.then_some(Status::WorkLimit))
    }

    /// `None` if the guess is worse than the empty graph.
    fn warm_start(&mut self, (sparse, loadings): (&SparseSymmetric, &Matrix)) -> Option<Point> {
        let problem = self.problem;
        // The loadings span T y, and (S - M) T y is a multiple of y.
        let rows = transposed(loadings).map_with_location(|_, i, value| value / problem.scales[i]);
        let vectors = product(&rows, &problem.discounted());
        let guess = Guess { vectors: &vectors, rank: rows.nrows(), accuracy: 1e-2 };
        let point = self.newton.evaluate(problem, problem.to_scaled(sparse), guess)?;
        (point.value + problem.offset <= self.tracker.objective()).then_some(point)
    }

    fn cold_start(&mut self) -> Option<Point> {
        let problem = self.problem;
        let guess = Guess { vectors: &Matrix::zeros(0, problem.size()), rank: 0, accuracy: 0.1 };
        self.newton.evaluate(problem, problem.empty_graph(), guess)
    }

    /// Approaches tiny prices through larger ones.
    ///
    /// At a price `m`, the objective has a curved valley of width `m` where an eigenvalue is one,
    /// and Newton's steps along it are no longer than the root of `m`.
    fn lower_floors(&mut self, mut point: Point) -> Option<Point> {
        let problem = self.problem;
        let lowest = (3.0 * problem.lowest_price()).max(1e-12);
        if lowest >= HIGHEST_FLOOR {
            return Some(point);
        }
        let residual = WorkingSet::new(problem, &point.sparse, &point.gradient(problem)).residual;
        let mut floor = HIGHEST_FLOOR.min(0.1 * residual);
        while floor > lowest && self.limit().is_none() {
            let (eased, enough) = (problem.with_floor(floor), 0.3 * floor);
            point = self.newton.evaluate(&eased, point.sparse.clone(), point.guess(enough))?;
            for _ in 0..STEPS_PER_FLOOR {
                let set = WorkingSet::new(&eased, &point.sparse, &point.gradient(&eased));
                if set.residual <= enough || self.limit().is_some() {
                    break;
                }
                point = self.newton.advance(&eased, point, &set, 0.5 * enough);
            }
            floor *= 0.1;
        }
        self.newton.evaluate(problem, point.sparse.clone(), point.guess(lowest))
    }

    fn descend(&mut self, mut point: Point) -> Status {
        let (problem, goal) = (self.problem, self.tracker.goal);
        let (mut best, mut idle) = ((f64::INFINITY, f64::INFINITY), 0);
        // The gap over the squared residual: a guess, until a check fails.
        let mut gap_per_square = 10.0_f64;
        for steps in 1.. {
            let gradient = point.gradient(problem);
            let set = WorkingSet::new(problem, &point.sparse, &gradient);
            if point.value < best.0 - point.noise || set.residual < 0.5 * best.1 {
                (best, idle) = ((point.value, set.residual), 0);
            }
            idle += 1;
            let ending = self.limit().or((idle > PATIENCE).then_some(Status::Stalled));
            let seems_done = gap_per_square * set.residual.powi(2) <= goal.tol;
            if (seems_done || ending.is_some() || steps % CHECK_EVERY == 0)
                && let Some(status) = self.measure(&point, &gradient).or(ending)
            {
                return status;
            }
            drop(gradient);
            if seems_done {
                gap_per_square =
                    (self.tracker.gap() / set.residual.powi(2)).min(1e4 * gap_per_square);
            }
            // A factor that the block has missed leaves a gap far above the foreseen one.
            let is_surprising = seems_done && self.tracker.gap() > 1e4 * goal.tol;
            if !self.newton.is_careful && (is_surprising || idle == PATIENCE / 2) {
                self.newton.is_careful = true;
                let whole = self.newton.evaluate(problem, point.sparse.clone(), point.guess(0.0));
                point = whole.unwrap_or(point);
            } else {
                let enough = 0.4 * (goal.tol / gap_per_square).sqrt();
                point = self.newton.advance(problem, point, &set, enough);
            }
        }
        Status::WorkLimit
    }

    fn measure(&mut self, point: &Point, gradient: &Matrix) -> Option<Status> {
        let (problem, tol) = (self.problem, self.tracker.goal.tol);
        let (estimate, candidate) =
            (point.estimate(problem), Candidate::new(problem, point, gradient));
        if let Some(value) = candidate.lower_bound(problem, estimate.as_ref(), tol) {
            self.tracker.offer_dual(value, || None);
        }
        if let Some(estimate) = estimate {
            self.tracker.offer_primal(estimate.objective, || estimate);
        }
        self.tracker.count("checks", 1);
        self.tracker.verdict(usize::MAX)
    }
}
