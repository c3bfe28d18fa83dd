//! A bound on every graph at once, for a tree that ends before its root is solved.

use super::budget::DEFAULT_WORK;
use crate::graph::bounds::{NodeBound, Witness};
use crate::graph::proof::{Event, ProofStep};
use crate::graph::search::Graph;
use crate::linalg::dense;
use crate::model::duality::{conjugate_at, empty_objective, rounding_allowance};
use crate::model::{BigM, GraphProblem, Penalty};
use crate::{Pair, Parallelism};

/// Whether the default budget can prove no more than the floor.
///
/// That is so when the only bound is the relaxation under a ridge, and it is both large and dense:
/// the budget then ends while its Newton steps are still far from a useful dual point.
pub fn cannot_be_raised(problem: &GraphProblem, bounds: &[&dyn NodeBound], best: &Graph) -> bool {
    let (s, size, regularizer) = (&problem.s, problem.size(), &problem.regularizer);
    let is_large = (size as u64).pow(3) / 2 > DEFAULT_WORK / 16 && 2 * best.edges.len() > size;
    let has_ridge_alone = regularizer.ridge > 0.0 && matches!(regularizer.big_m, BigM::None);
    if !is_large || !has_ridge_alone || bounds.iter().any(|bound| bound.name() != "relaxation") {
        return false;
    }
    // Where the limit binds, the price of an edge is below the mean gain.
    let gain = empty_objective(s.diagonal().as_slice(), regularizer) - best.fit.objective;
    let price =
        if best.edges.len() < problem.k { problem.edge_cost } else { gain / problem.k as f64 };
    let slope = (price * regularizer.ridge).sqrt();
    let pulling = Pair::all(size).map(Pair::ends).filter(|&(i, j)| s[(j, i)].abs() > slope).count();
    8 * pulling > size * size
}

/// The bound from the dual point `S + sqrt(ridge) I`, at which no edge gains anything.
pub fn bound(problem: &GraphProblem) -> f64 {
    let (s, regularizer) = (&problem.s, &problem.regularizer);
    let mut dual = s.clone();
    dual.set_diagonal(&s.diagonal().add_scalar(regularizer.ridge.sqrt()));
    let Ok((log_det, inverse)) = dense::log_det_and_inverse(&dual, Parallelism::Pool) else {
        return f64::NEG_INFINITY;
    };
    let sum = |term: &dyn Fn(usize) -> f64| (0..problem.size()).map(term).sum::<f64>();
    let paid = sum(&|i| conjugate_at(regularizer.term(i, i), dual[(i, i)], s[(i, i)]));
    let inflation = sum(&|i| inverse[(i, i)] * dual[(i, i)]);
    let costs = problem.edge_cost * problem.required.len() as f64;
    let magnitude = sum(&|i| 1.0 + dual[(i, i)].ln().abs()) + paid + costs;
    // The allowance is of first order, and a nearly singular `S` may be indefinite.
    let allowance = rounding_allowance(2.0 * inflation, magnitude);
    let bound = problem.size() as f64 + log_det - paid + costs - allowance;
    if allowance < 1e-3 && bound.is_finite() { bound } else { f64::NEG_INFINITY }
}

/// Puts the floor's witness above all the other steps.
pub fn record(steps: &mut Vec<ProofStep>, bound: f64) {
    steps.iter_mut().for_each(|step| step.parent = Some(step.parent.map_or(0, |at| at + 1)));
    let witness = Witness { kind: "floor", pairs: Vec::new(), numbers: Vec::new() };
    let event = Event::Bound { witness, bound, fixed_in: Vec::new(), fixed_out: Vec::new() };
    steps.insert(0, ProofStep { parent: None, event });
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Matrix;
    use crate::graph::bounds::relaxation::Relaxation;
    use crate::graph::search::required_only;
    use crate::model::Regularizer;
    use crate::runtime::Control;

    #[test]
    fn only_a_large_and_dense_relaxation_is_out_of_reach() {
        let is_hopeless = |size: usize, ridge: f64| {
            let s = Matrix::from_fn(size, size, |i, j| if i == j { 1.0 } else { 0.3 });
            let regularizer = Regularizer { ridge, ..Regularizer::default() };
            let mut problem = GraphProblem::new(s, None, 0.2, regularizer);
            let paths = (1..size).filter(|i| i % 4 > 0).map(|i| Pair::new(i - 1, i));
            problem.rules.required = paths.collect();
            let best = required_only(&problem, &Control::default()).unwrap().graph;
            cannot_be_raised(&problem, &[&Relaxation::new(&problem)], &best)
        };
        assert!(is_hopeless(1300, 0.01));
        assert!(!is_hopeless(1300, 1.0) && !is_hopeless(100, 0.01));
    }
}
