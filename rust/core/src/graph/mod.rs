//! The best graph: the search for it, the proof that it is the best, and the fit of a given one.

pub mod bounds;
pub mod cuts;
mod effort;
pub mod entry_bounds;
pub mod fit;
pub mod proof;
mod search;
mod tree;
mod walk;
mod wide;

pub use effort::Effort;
pub use tree::{Answer, Settings, Verdicts};

use crate::linalg::Factor;
use crate::model::{Covariance, GraphProblem, GraphRules, Solution};
use crate::runtime::{Control, Error, Result};
use crate::{Pair, Parallelism, SparseSymmetric};
use walk::Source;

/// Searches for the best graph, and then proves what it can. `start` is one more graph to try.
///
/// An `s` that is backed by samples is never formed. It gets a search of its own and no proof, and
/// of the `settings` only `effort` applies to it.
///
/// # Panics
///
/// If `rules` are for another number of variables than `s` has.
pub fn solve(
    s: Covariance,
    rules: GraphRules,
    start: Option<&[Pair]>,
    settings: &Settings,
    control: &Control,
) -> Result<Answer> {
    assert_eq!(s.size(), rules.size(), "the rules are for another number of variables");
    match s.samples() {
        None => tree::solve(&GraphProblem { s: s.to_matrix(), rules }, start, settings, control),
        Some(samples) => {
            let solution =
                wide::search(Source::Samples(samples), &rules, start, settings.effort, control)?;
            Ok(Answer { solution, verdicts: Verdicts::unproved(&rules), steps: Vec::new() })
        }
    }
}

/// Searches for the best graph for `S = inverse(precision)`, which is never formed, among the
/// entries of `precision` and the required edges. Returns the diagonal of `S` too.
pub fn search_within(
    mut precision: SparseSymmetric,
    rules: &GraphRules,
    start: Option<&[Pair]>,
    effort: Effort,
    control: &Control,
) -> Result<(Solution, Vec<f64>)> {
    assert_eq!(precision.size(), rules.size(), "the rules are for another number of variables");
    precision.entries.extend(rules.required.iter().map(|&edge| (edge, 0.0)));
    precision.entries.sort_by_key(|entry| entry.0);
    precision.entries.dedup_by_key(|entry| entry.0);
    let (mut factor, _) = Factor::of(&precision, Parallelism::Pool)
        .map_err(|_| Error::Invalid("the precision matrix is not positive definite".into()))?;
    let mut values = vec![0.0; precision.size() + precision.entries.len()];
    let (variances, covariances) = values.split_at_mut(precision.size());
    factor.selected_inverse(variances, covariances, Parallelism::Pool);
    let entries = precision.pairs().into_iter().zip(covariances.iter().copied()).collect();
    let source = Source::Entries(SparseSymmetric { diagonal: variances.to_vec(), entries });
    Ok((wide::search(source, rules, start, effort, control)?, variances.to_vec()))
}
