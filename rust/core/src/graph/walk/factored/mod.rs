//! A graph fitted through its sparse factor.

mod entries;
mod screen;
mod start;

use super::Problem;
use super::fit::{Fit, Reader, Setback};
use super::layout::Layout;
use super::swept::visit_work;
use crate::linalg::Factor;
use crate::runtime::{Control, Error, Result};
use crate::solvers::quasi_newton::{Candidates, QuasiNewton};
use crate::{Pair, SparseSymmetric};
pub use screen::TIE_BREAK;

/// With no regulariser, a variable whose precision passes this is a combination of its neighbours.
const RUNAWAY: f64 = 1e11;
/// The most iterations after a change of the graph.
const TRIAL_ITERATIONS: u64 = 45;
/// No change may raise [`Factor::factorize_cost`] past this.
const COSTLIEST_FACTOR: usize = 1_000_000_000;
/// The most variables for which sweeps may take over. Their `W` then takes 100 MB.
const MOST_SWEPT: usize = 5000;
/// A change takes about so many iterations for each sweep that it would take.
const ITERATIONS_PER_SWEEP: u64 = 10;
/// With fewer new edges than one for so many variables, it takes only a few.
const FEW: usize = 30;
/// The share of the tolerance that a fit aims at, since its estimate of what is left runs low.
const CAUTION: f64 = 0.03;

pub struct Factored<'a> {
    problem: &'a Problem<'a>,
    fit: QuasiNewton,
    precision: SparseSymmetric,
    /// Whether sweeps may take over.
    may_yield: bool,
    /// Whether the last refinement ran out of iterations.
    pub is_rough: bool,
}

fn iteration_work(factor: &Factor, unknowns: usize) -> u64 {
    (factor.factorize_cost() / 3 + 400 * unknowns) as u64
}

impl<'a> Factored<'a> {
    pub fn empty(problem: &'a Problem, may_yield: bool) -> Self {
        Self { may_yield, ..Self::new(problem, &[], None) }
    }

    /// Starts from `near`, or from the fit of a forest.
    pub fn new(problem: &'a Problem, edges: &[Pair], near: Option<&SparseSymmetric>) -> Self {
        let candidates = candidates(problem, edges, Factor::new(problem.size(), edges));
        Self::of(problem, QuasiNewton::new(candidates, near), false)
    }

    fn of(problem: &'a Problem, fit: QuasiNewton, may_yield: bool) -> Self {
        let precision = on_all_edges(&fit);
        Self { problem, precision, fit: fit.preconditioned(), may_yield, is_rough: true }
    }

    /// Fits to within `tol`, if about `most_work` allows. Returns the work spent.
    pub fn converge(&mut self, tol: f64, most_work: u64, control: &Control) -> Result<u64> {
        let iterations = (most_work / self.iteration_work()).clamp(TRIAL_ITERATIONS, 5000);
        self.refine(tol, iterations, control)
    }

    /// Fits to within `tol`, and returns the work spent.
    fn refine(&mut self, tol: f64, iterations: u64, control: &Control) -> Result<u64> {
        let before = self.fit.iterations;
        self.fit.run(tol, before + iterations, control, &|_| ());
        self.is_rough = self.fit.iterations == before + iterations;
        self.precision = on_all_edges(&self.fit);
        if self.problem.rules.regularizer.is_none() {
            let diagonal = &self.precision.diagonal;
            let variables: Vec<_> =
                (0..diagonal.len()).filter(|&i| diagonal[i] > RUNAWAY).collect();
            if !variables.is_empty() {
                return Err(Error::Unbounded { variables });
            }
        }
        Ok((self.fit.iterations - before + 2) * self.iteration_work())
    }

    fn factor(&self) -> &Factor {
        &self.fit.candidates.factor
    }

    fn iteration_work(&self) -> u64 {
        iteration_work(self.factor(), self.fit.candidates.ends.len())
    }

    /// The work of one pass over the inverse.
    fn streaming_work(&self) -> u64 {
        (self.factor().inverse_cost() / 3) as u64
    }

    /// Sorted.
    fn edges(&self) -> &[Pair] {
        &self.fit.candidates.pairs
    }

    /// The objective for `S`, edge costs included.
    pub fn objective(&self) -> f64 {
        let costs = self.problem.rules.edge_cost * self.edges().len() as f64;
        self.fit.objective + self.problem.offset() + costs
    }

    fn are_sweeps_cheaper(&self, factor: &Factor, edges: usize) -> bool {
        let size = self.problem.size();
        let sweep = (size * visit_work(size, 2 * edges / size)) as u64;
        let is_possible = size <= MOST_SWEPT && self.may_yield;
        is_possible && sweep < ITERATIONS_PER_SWEEP * iteration_work(factor, size + edges)
    }
}

impl<'a> Fit<'a> for Factored<'a> {
    fn follow(
        &mut self,
        edges: &[Pair],
        tol: f64,
        control: &Control,
        work: &mut u64,
    ) -> std::result::Result<(), Setback> {
        if edges != self.edges() {
            let factor = Factor::new(self.problem.size(), edges);
            *work += iteration_work(&factor, self.problem.size() + edges.len());
            // The first graph is taken as it is, and so is one that only loses edges.
            let added =
                edges.iter().filter(|edge| self.edges().binary_search(edge).is_err()).count();
            if !self.edges().is_empty() && added > 0 {
                if added > self.problem.size() / FEW
                    && self.are_sweeps_cheaper(&factor, edges.len())
                {
                    return Err(Setback::Outgrown);
                }
                if factor.factorize_cost() > COSTLIEST_FACTOR.max(self.factor().factorize_cost()) {
                    return Err(Setback::Filled);
                }
            }
            let mut candidates = candidates(self.problem, edges, factor);
            let start = start::after(&self.fit, &mut candidates);
            *self = Self::of(self.problem, QuasiNewton::at(candidates, start), self.may_yield);
        }
        *work +=
            self.refine(tol * CAUTION, TRIAL_ITERATIONS, control).map_err(Setback::Unbounded)?;
        Ok(())
    }

    fn precision(&self) -> &SparseSymmetric {
        &self.precision
    }

    fn variances(&self) -> Vec<f64> {
        self.fit.variances().to_vec()
    }

    fn column(&self, j: usize, work: &mut u64) -> Vec<f64> {
        let size = self.problem.size();
        *work += (self.factor().inverse_cost() / size) as u64;
        let mut column = vec![0.0; size];
        column[j] = 1.0;
        self.factor().solve(&mut column);
        column
    }

    fn value(&self, _: &mut u64) -> Option<f64> {
        Some(self.objective())
    }

    fn screen(&self, control: &Control, work: &mut u64) -> Vec<Pair> {
        if self.problem.covariance().is_some() {
            let (problem, size) = (self.problem, self.problem.size());
            *work += self.streaming_work() + (problem.streaming_work() + size * size) as u64;
        }
        screen::promising_pairs(self, control)
    }

    fn reader<'b>(
        &'b self,
        layout: &'b Layout,
        control: &Control,
        work: &mut u64,
    ) -> Option<Reader<'b>> {
        entries::reader(self, layout, control, work)
    }

    fn fork(&self) -> Box<dyn Fit<'a> + 'a> {
        let candidates = candidates(self.problem, self.edges(), self.factor().clone());
        let fit = QuasiNewton::at(candidates, self.fit.values().to_vec());
        Box::new(Self::of(self.problem, fit, self.may_yield))
    }
}

fn candidates(problem: &Problem, edges: &[Pair], factor: Factor) -> Candidates {
    Candidates::new(problem.size(), edges.to_vec(), factor, |i, j| problem.entry(i, j))
}

/// The precision matrix, with an entry for each edge even where that is zero.
fn on_all_edges(fit: &QuasiNewton) -> SparseSymmetric {
    let (diagonal, values) = fit.values().split_at(fit.candidates.size);
    let entries = fit.candidates.pairs.iter().copied().zip(values.iter().copied()).collect();
    SparseSymmetric { diagonal: diagonal.to_vec(), entries }
}
