//! Solves the connected components apart, in parallel, and joins their answers.

use super::problem::Screened;
use super::{Alpha, Problem, Settings, Trail, map_tasks, route, shrinkage};
use crate::model::duality::{compensated_sum, rounding_allowance};
use crate::model::{Components, Solution, Term, add_count};
use crate::runtime::{Control, Error, Result, Status};
use crate::solvers::quasi_newton::Entry;
use crate::{Matrix, Pair, SparseSymmetric};
use std::sync::Mutex;

/// A component of two or more variables, scaled to unit variances.
#[derive(Clone)]
pub(super) struct Part {
    pub members: Vec<usize>,
    pub scales: Vec<f64>,
    /// The pairs with `|S_ij| > alpha_ij`. All pairs, and `start`, index into `members`.
    pub strong: Vec<Pair>,
    /// As in [`Screened`].
    pub near: Option<Vec<Pair>>,
    pub start: Option<SparseSymmetric>,
}

/// Solves `problem`, from the guess `start` if there is one.
pub fn solve(
    problem: &Problem,
    start: Option<&SparseSymmetric>,
    settings: Settings,
    control: &Control,
) -> Result<Solution> {
    solve_parts(problem, start, None, settings, control)
}

/// The same for the next of several falling penalties, which is quicker after the ones before.
pub fn solve_along(
    trail: &mut Trail,
    problem: &Problem,
    start: Option<&SparseSymmetric>,
    settings: Settings,
    control: &Control,
) -> Result<Solution> {
    let Alpha::Uniform(alpha) = problem.alpha else {
        return solve(problem, start, settings, control);
    };
    trail.begin(problem.size(), alpha);
    let solution = solve_parts(problem, start, Some(trail), settings, control);
    trail.end(problem.size(), alpha);
    solution
}

fn solve_parts(
    problem: &Problem,
    start: Option<&SparseSymmetric>,
    trail: Option<&Trail>,
    settings: Settings,
    control: &Control,
) -> Result<Solution> {
    let screened = problem.screen(settings.memory, control)?;
    let (is_screened, screened) = (screened.is_some(), screened.unwrap_or_default());
    let components = Components::new(problem.size(), screened.strong.iter().copied());
    let variances: Vec<f64> = (0..problem.size()).map(|i| problem.variance(i)).collect();
    let parts = parts(problem, &components, &variances, screened, start);
    let linked: usize = parts.iter().map(|part| part.members.len()).sum();

    // The optimum is that of the empty graph, less each part's gain over its own empty graph.
    let empty = compensated_sum(variances.iter().map(|variance| 1.0 + variance.ln()));
    let magnitude = variances.iter().map(|variance| 1.0 + variance.ln().abs()).sum();
    let allowance = rounding_allowance(0.0, magnitude) / 4.0;
    let tol = (settings.tol - 2.0 * allowance).max(0.5 * settings.tol);
    let changes = Mutex::new(vec![(0.0, f64::NEG_INFINITY); parts.len()]);

    let solve_part = |index: usize| {
        let part = &parts[index];
        let size = part.members.len() as f64;
        let report = |objective: f64, lower_bound: f64| {
            let mut changes = changes.lock().unwrap_or_else(|poisoned| poisoned.into_inner());
            changes[index] = (objective - size, lower_bound - size);
            // Summing for every small part would take longer than solving them.
            if size * size >= changes.len() as f64 {
                let total = changes.iter().fold((empty, empty), |a, b| (a.0 + b.0, a.1 + b.1));
                control.report(total.0, total.1 - allowance);
            }
        };
        let settings = Settings { tol: tol * size / linked as f64, ..settings };
        route::solve(problem, part, trail, settings, control, &report).map_err(
            |error| match error {
                Error::Unbounded { variables } => Error::Unbounded {
                    variables: variables.iter().map(|&i| part.members[i]).collect(),
                },
                other => other,
            },
        )
    };
    let solved = map_tasks(problem.size(), parts.len(), solve_part);

    let diagonal = variances.iter().map(|variance| 1.0 / variance).collect();
    let mut whole = Solution {
        precision: SparseSymmetric { diagonal, entries: Vec::new() },
        objective: 0.0,
        lower_bound: 0.0,
        status: Status::Optimal,
        counters: vec![("components", components.count() as u64), ("iterations", 0)],
        dual: settings.keep_dual.then(|| Matrix::from_diagonal(&variances.into())),
    };
    for answer in solved {
        let (part, solution) = answer?;
        absorb(&mut whole, problem, &part, solution);
    }
    whole.precision.entries.sort_by_key(|entry| entry.0);
    whole.objective += empty;
    whole.lower_bound += empty - allowance;
    if !is_screened {
        (whole.lower_bound, whole.dual) = (f64::NEG_INFINITY, None);
        if problem.is_screened_in_integers() {
            let bound = shrinkage::lower_bound(problem, &Vec::from_iter(0..problem.size()), None);
            whole.lower_bound = empty + (bound - problem.size() as f64) - allowance;
        }
        whole.status = control.stop_reason().unwrap_or(Status::Unproved);
    }
    Ok(whole)
}

impl Part {
    /// The problem at one entry, at unit variances.
    pub fn entry(&self, problem: &Problem, a: usize, b: usize) -> Entry {
        let (i, j, scale) = (self.members[a], self.members[b], self.scales[a] * self.scales[b]);
        match a == b {
            true => Entry { s: problem.variance(i) * scale, term: Term::FREE },
            false => Entry {
                s: problem.s.get(i, j) * scale,
                term: Term::lasso(problem.alpha(i, j) * scale),
            },
        }
    }

    /// Deals the variables out from several stretches in turn. Neighbouring columns of a table
    /// often predict each other, and could then not be visited at once.
    pub fn interleave(&mut self) {
        const STRETCHES: usize = 32;
        let (size, length) = (self.members.len(), self.members.len().div_ceil(STRETCHES));
        let order: Vec<usize> =
            (0..length).flat_map(|first| (first..size).step_by(length)).collect();
        let mut place = vec![0; size];
        order.iter().enumerate().for_each(|(new, &old)| place[old] = new);
        let moved = |pair: Pair| Pair::new(place[pair.ends().0], place[pair.ends().1]);
        self.members = order.iter().map(|&i| self.members[i]).collect();
        self.scales = order.iter().map(|&i| self.scales[i]).collect();
        self.strong
            .iter_mut()
            .chain(self.near.iter_mut().flatten())
            .for_each(|pair| *pair = moved(*pair));
        if let Some(start) = &mut self.start {
            start.diagonal = order.iter().map(|&i| start.diagonal[i]).collect();
            start.entries.iter_mut().for_each(|entry| entry.0 = moved(entry.0));
            start.entries.sort_unstable_by_key(|entry| entry.0);
        }
    }
}

/// The components of two or more variables, largest first.
fn parts(
    problem: &Problem,
    components: &Components,
    variances: &[f64],
    screened: Screened,
    start: Option<&SparseSymmetric>,
) -> Vec<Part> {
    let part = |members: &[usize]| Part {
        members: members.to_vec(),
        scales: members.iter().map(|&i| variances[i].sqrt().recip()).collect(),
        strong: Vec::new(),
        near: screened.near.as_ref().map(|_| Vec::new()),
        start: start.map(|start| SparseSymmetric {
            diagonal: members.iter().map(|&i| start.diagonal[i] * variances[i]).collect(),
            entries: Vec::new(),
        }),
    };
    let mut parts: Vec<_> = (0..components.count()).map(|c| part(components.members(c))).collect();
    for (i, j) in screened.strong.into_iter().map(Pair::ends) {
        parts[components.label[i]].strong.push(Pair::new(components.local[i], components.local[j]));
    }
    for (i, j) in screened.near.into_iter().flatten().map(Pair::ends) {
        if let Some(near) = &mut parts[components.label[i]].near
            && components.label[i] == components.label[j]
        {
            near.push(Pair::new(components.local[i], components.local[j]));
        }
    }
    for &(pair, t) in start.map_or(&[][..], |start| &start.entries) {
        let (i, j) = pair.ends();
        let part = &mut parts[components.label[i]];
        let allowed = components.label[i] == components.label[j] && problem.alpha(i, j).is_finite();
        if let Some(start) = part.start.as_mut().filter(|_| allowed && t != 0.0) {
            let (i, j) = (components.local[i], components.local[j]);
            start.entries.push((Pair::new(i, j), t / (part.scales[i] * part.scales[j])));
        }
    }
    parts.retain(|part| part.members.len() > 1);
    parts.sort_by_key(|part| std::cmp::Reverse(part.members.len()));
    parts
}

/// Adds one part's answer to `whole`, in the caller's units.
fn absorb(whole: &mut Solution, problem: &Problem, part: &Part, solution: Solution) {
    let Part { members, scales, .. } = part;
    whole.objective += solution.objective - members.len() as f64;
    whole.lower_bound += solution.lower_bound - members.len() as f64;
    whole.status = whole.status.and(solution.status);
    for (name, count) in solution.counters {
        add_count(&mut whole.counters, name, count);
    }
    for ((&i, scale), t) in members.iter().zip(scales).zip(solution.precision.diagonal) {
        whole.precision.diagonal[i] = t * (scale * scale);
    }
    whole.precision.entries.extend(solution.precision.entries.iter().map(|&(pair, t)| {
        let (i, j) = pair.ends();
        (Pair::new(members[i], members[j]), t * (scales[i] * scales[j]))
    }));
    whole.dual = whole.dual.take().zip(solution.dual).map(|(mut dual, own)| {
        for (a, b) in Pair::all(members.len()).map(Pair::ends) {
            let (i, j) = (members[a], members[b]);
            let (s, alpha) = (problem.s.get(i, j), problem.alpha(i, j));
            let w = (own[(b, a)] / (scales[a] * scales[b])).clamp(s - alpha, s + alpha);
            (dual[(i, j)], dual[(j, i)]) = (w, w);
        }
        dual
    });
}
