//! Solves one component: each method in turn, until one ends the run.

use super::bracket::Bracket;
use super::component::Component;
use super::sweeps::{self, Mode};
use super::{Penalty, Problem, Solution, gradient, start};
use crate::runtime::{Control, Error, Result};
use crate::solvers::Goal;
use crate::{Matrix, SparseSymmetric};

/// The measurements of the gap without progress after which the gradient method gives up.
const PATIENCE: usize = 100;

/// The answer on one component. Its bounds, like those reported, are less the empty objective.
pub fn solve(
    problem: &Problem,
    members: &[usize],
    mut guess: Option<Vec<SparseSymmetric>>,
    tol: f64,
    control: &Control,
    report: &(dyn Fn(f64, f64) + Sync),
) -> Result<Solution> {
    // The penalty forbids a scale for each variable. One power of two for all changes no digit.
    let entry = |s: &[f64], a: usize, b: usize| s[members[b] * problem.size + members[a]];
    let (size, Penalty { alpha, strength, coupling }) = (members.len(), problem.penalty);
    let logs = problem.covariances.iter().flat_map(|s| (0..size).map(|a| entry(s, a, a).log2()));
    let exponent = logs.sum::<f64>() / (size * problem.weights.len()) as f64;
    let scale = 2.0_f64.powi(-exponent.round().clamp(-1000.0, 1000.0) as i32);
    let block = |s: &&[f64]| Matrix::from_fn(size, size, |a, b| scale * entry(s, a, b));
    let [alpha, strength] = [alpha, strength].map(|weight| (scale * weight).min(f64::MAX));
    let penalty = Penalty { alpha, strength, coupling };
    let component = Component {
        s: problem.covariances.iter().map(block).collect(),
        weights: problem.weights,
        penalty: penalty.simplified(problem.weights.len()),
    };
    guess.iter_mut().for_each(|guess| rescale(guess, scale.recip()));

    let empty = component.empty_objective();
    let report = |objective: f64, lower_bound: f64| report(objective - empty, lower_bound - empty);
    let mut bracket = Bracket::new(&component, Goal { tol, control, report: Some(&report) });
    close_the_gap(&mut bracket, guess.as_deref()).map_err(|error| match error {
        Error::Unbounded { variables } => {
            Error::Unbounded { variables: variables.iter().map(|&i| members[i]).collect() }
        }
        other => other,
    })?;
    let mut part = bracket.finish();
    rescale(&mut part.precisions, scale);
    Ok(Solution {
        objective: part.objective - empty,
        lower_bound: part.lower_bound - empty,
        ..part
    })
}

fn close_the_gap(bracket: &mut Bracket, guess: Option<&[SparseSymmetric]>) -> Result<()> {
    let (component, control) = (bracket.component, bracket.control());
    let is_over = |bracket: &mut Bracket| bracket.verdict(usize::MAX).is_some();
    let has_room = component.penalty.inner_cube(component.groups()) > 0.0;
    let is_free = !has_room && component.penalty.strength == 0.0;
    let first = match guess.filter(|_| !is_free).and_then(|guess| start::warm(bracket, guess)) {
        Some(warm) => Some(warm),
        // Proving that this start is definite costs a factorisation, and the bound proves it too.
        None if has_room => Some(start::cold(start::shrunk(component))),
        None => start::unshrunk(component)?.or_else(|| start::centred(component, control)),
    };
    let Some(mut iterate) = first else { return Ok(()) };
    if is_free {
        // S is the only dual point, and the gradient method inverts it.
        gradient::ascend(bracket, iterate.w, 0);
        return Ok(());
    }
    sweeps::ascend(bracket, &mut iterate, Mode::Fast);
    drop(iterate);
    if !bracket.gap().is_finite() {
        bracket.offer_nearest_dual(&start::shrunk(component));
    }
    if is_over(bracket) {
        return Ok(());
    }
    let mut iterate =
        start::centred(component, control).unwrap_or_else(|| start::cold(start::shrunk(component)));
    let w = iterate.w.clone();
    bracket.offer_nearest_dual(&w);
    sweeps::ascend(bracket, &mut iterate, Mode::Careful);
    drop(iterate.t);
    // The gradient method goes on from the sweeps' point if that is still definite.
    for w in [iterate.w, w] {
        if is_over(bracket) || gradient::ascend(bracket, w, PATIENCE).is_some() {
            break;
        }
    }
    Ok(())
}

fn rescale(matrices: &mut [SparseSymmetric], factor: f64) {
    for SparseSymmetric { diagonal, entries } in matrices {
        diagonal
            .iter_mut()
            .chain(entries.iter_mut().map(|entry| &mut entry.1))
            .for_each(|t| *t *= factor);
    }
}
