//! Screens the variables into components, solves those apart, and joins their answers.

use super::penalty::{Screen, slack};
use super::{Problem, Settings, Solution, part};
use crate::linalg::vector::column_mut;
use crate::model::duality::{compensated_sum, rounding_allowance};
use crate::model::{Components, DisjointSets, add_count};
use crate::runtime::{Control, Error, Result, Status};
use crate::{Matrix, Pair, SparseSymmetric};
use rayon::prelude::*;
use std::sync::Mutex;

/// The most dense matrices of a component's size that are held at once, for each group.
const DENSE_MATRICES: f64 = 8.0;

/// Solves `problem`, from a guess at each group's matrix if there is one.
pub fn solve(
    problem: &Problem,
    guess: Option<&[SparseSymmetric]>,
    settings: Settings,
    control: &Control,
) -> Result<Solution> {
    check_shapes(problem, guess)?;
    let problem =
        &Problem { penalty: problem.penalty.simplified(problem.weights.len()), ..*problem };
    let components = screen(problem);
    let mut parts: Vec<&[usize]> = (0..components.count()).map(|c| components.members(c)).collect();
    parts.retain(|members| members.len() > 1);
    parts.sort_by_key(|members| std::cmp::Reverse(members.len()));
    require_memory(problem, &parts, settings.memory)?;
    let linked: usize = parts.iter().map(|members| members.len()).sum();

    // The optimum is that of the empty graphs, less each part's gain over its own empty graphs.
    let mut whole = empty_graphs(problem);
    whole.counters = vec![("components", components.count() as u64), ("iterations", 0)];
    let empty = (whole.objective, whole.lower_bound);
    let tol = (settings.tol - 2.0 * (empty.0 - empty.1)).max(0.5 * settings.tol);
    let changes = Mutex::new(vec![(0.0, f64::NEG_INFINITY); parts.len()]);
    let solve_part = |(index, members): (usize, &&[usize])| {
        let report = |objective: f64, lower_bound: f64| {
            let mut changes = changes.lock().unwrap_or_else(|poisoned| poisoned.into_inner());
            changes[index] = (objective, lower_bound);
            // Summing for every small part would take longer than solving them.
            if members.len().pow(2) >= changes.len() {
                let total = changes.iter().fold(empty, |a, b| (a.0 + b.0, a.1 + b.1));
                control.report(total.0, total.1);
            }
        };
        let tol = tol * members.len() as f64 / linked as f64;
        let guess = guess.map(|guess| restrict(guess, &components, members));
        part::solve(problem, members, guess, tol, control, &report)
    };
    let solved: Vec<_> = parts.par_iter().enumerate().with_max_len(1).map(solve_part).collect();
    let solved: Vec<Solution> = solved.into_iter().collect::<Result<_>>()?;

    whole.objective += compensated_sum(solved.iter().map(|part| part.objective));
    whole.lower_bound += compensated_sum(solved.iter().map(|part| part.lower_bound));
    if !whole.lower_bound.is_finite() {
        whole.lower_bound = f64::NEG_INFINITY;
    }
    for (members, part) in parts.iter().zip(solved) {
        absorb(&mut whole, members, part);
    }
    whole.precisions.iter_mut().for_each(|t| t.entries.sort_by_key(|entry| entry.0));
    let is_finite = |t: &SparseSymmetric| t.diagonal.iter().all(|t| t.is_finite());
    if !whole.objective.is_finite() || !whole.precisions.iter().all(is_finite) {
        return Err(Error::Invalid(
            "The answer overflows. Rescale the data or the weights.".into(),
        ));
    }
    let is_closed = whole.objective - whole.lower_bound <= settings.tol;
    whole.status = if is_closed { Status::Optimal } else { whole.status.and(Status::Stalled) };
    control.report(whole.objective, whole.lower_bound);
    Ok(whole)
}

fn check_shapes(problem: &Problem, guess: Option<&[SparseSymmetric]>) -> Result<()> {
    let (size, groups) = (problem.size, problem.weights.len());
    let fits = groups > 0
        && problem.covariances.len() == groups
        && problem.covariances.iter().all(|s| s.len() == size * size)
        && guess
            .is_none_or(|guess| guess.len() == groups && guess.iter().all(|t| t.size() == size));
    let message = "each group needs a weight, and matrices of the same size as the others";
    if fits { Ok(()) } else { Err(Error::Invalid(message.into())) }
}

/// Two variables are linked if their vector of `w_k S_k,ij` lies outside `C`. The components of
/// that graph are those of the answer, since `W` may then be zero between them.
fn screen(problem: &Problem) -> Components {
    let (size, groups) = (problem.size, problem.weights.len());
    let (mut screen, mut u) = (Screen::new(slack(groups)), Matrix::zeros(size, groups));
    let (mut sets, mut forest) = (DisjointSets::new(size), Vec::new());
    for j in 0..size {
        for (k, (s, weight)) in problem.covariances.iter().zip(problem.weights).enumerate() {
            let below = column_mut(&mut u, k)[j..].iter_mut();
            below.zip(&s[j * size + j..]).for_each(|(u, s)| *u = weight * s);
        }
        let links = screen.outside(&problem.penalty, &u, j + 1).iter().map(|&i| Pair::new(i, j));
        forest.extend(links.filter(|&pair| sets.join(pair)));
        if forest.len() + 1 == size {
            break;
        }
    }
    Components::new(size, forest)
}

/// Counts every part, as any number of them may be in hand at once.
fn require_memory(problem: &Problem, parts: &[&[usize]], memory: f64) -> Result<()> {
    let groups = problem.weights.len();
    let entries: f64 = parts.iter().map(|members| (members.len() as f64).powi(2)).sum();
    let need = DENSE_MATRICES * 8.0 * groups as f64 * entries;
    if need <= memory {
        return Ok(());
    }
    Err(Error::Invalid(format!(
        "At these penalties {} variables are linked, which in {groups} groups needs about {:.1} GB \
         of memory, but this process can have {:.1} GB at most. Raise alpha, or use fewer \
         variables or groups.",
        parts.first().map_or(0, |members| members.len()),
        need / 1e9,
        memory / 1e9
    )))
}

/// The best diagonal matrices, with the bound that holds if no variables are linked.
fn empty_graphs(problem: &Problem) -> Solution {
    let variances = |k: usize| problem.covariances[k].iter().step_by(problem.size + 1);
    let logs = (0..problem.weights.len())
        .flat_map(|k| variances(k).map(move |variance| (problem.weights[k], variance.ln())));
    let objective = compensated_sum(logs.clone().map(|(weight, log)| weight * (1.0 + log)));
    let magnitude = logs.map(|(weight, log)| weight * (1.0 + log.abs())).sum();
    let precision = |k: usize| SparseSymmetric {
        diagonal: variances(k).map(|variance| 1.0 / variance).collect(),
        entries: Vec::new(),
    };
    Solution {
        precisions: (0..problem.weights.len()).map(precision).collect(),
        objective,
        lower_bound: objective - rounding_allowance(0.0, magnitude) / 4.0,
        status: Status::Optimal,
        counters: Vec::new(),
    }
}

/// The block of each matrix on `members`, which are one of the `components`.
fn restrict(
    matrices: &[SparseSymmetric],
    components: &Components,
    members: &[usize],
) -> Vec<SparseSymmetric> {
    let Components { label, local, .. } = components;
    let block = |t: &SparseSymmetric| {
        let row = |&i: &usize| {
            let first = t.entries.partition_point(|entry| entry.0.ends().0 < i);
            let row = t.entries[first..].iter().take_while(move |entry| entry.0.ends().0 == i);
            row.filter(move |entry| label[entry.0.ends().1] == label[i])
                .map(move |&(pair, t)| (Pair::new(local[i], local[pair.ends().1]), t))
        };
        SparseSymmetric {
            diagonal: members.iter().map(|&i| t.diagonal[i]).collect(),
            entries: members.iter().flat_map(row).collect(),
        }
    };
    matrices.iter().map(block).collect()
}

/// Puts one part's matrices, status and counters into `whole`.
fn absorb(whole: &mut Solution, members: &[usize], part: Solution) {
    whole.status = whole.status.and(part.status);
    for (name, count) in part.counters {
        add_count(&mut whole.counters, name, count);
    }
    for (whole, part) in whole.precisions.iter_mut().zip(part.precisions) {
        members.iter().zip(part.diagonal).for_each(|(&i, t)| whole.diagonal[i] = t);
        let global = |pair: Pair| Pair::new(members[pair.ends().0], members[pair.ends().1]);
        whole.entries.extend(part.entries.into_iter().map(|(pair, t)| (global(pair), t)));
    }
}
