//! Finds the pairs beyond the candidates at which the inverse is outside the box.

use super::nearby::{Column, Nearby};
use crate::Pair;
use crate::linalg::PANEL_WIDTH;
use crate::model::{Panels, Term};
use crate::penalized::lasso::split::Part;
use crate::penalized::lasso::{Alpha, Problem};
use crate::runtime::Control;
use crate::solvers::quasi_newton::{Entry, QuasiNewton};
use multiversion::multiversion;
use rayon::prelude::*;
use std::sync::OnceLock;

/// A panel keeps no more than this many of its worst pairs.
const MOST_PER_PANEL: usize = 200 * PANEL_WIDTH;

#[derive(Default)]
pub struct Missed {
    /// Each with the change that would bring it into the box.
    pub outside: Vec<(Pair, f64)>,
    /// Those that are outside or just inside, each with the most that its change can be in size.
    pub doubtful: Vec<(Pair, f64)>,
    /// Whether some were dropped for their number.
    pub is_partial: bool,
}

impl Missed {
    /// At least `sqrt(trace(T R T R))`, with all the changes in `R`. That is a norm, and on the
    /// doubtful ones it is at most their Frobenius norm times the largest eigenvalue of `T`.
    pub fn distance(&self, descent: &QuasiNewton) -> f64 {
        let squares: f64 = self.doubtful.iter().map(|at| 2.0 * at.1 * at.1).sum();
        descent.distance(&self.outside) + descent.largest_row_sum() * squares.sqrt()
    }
}

/// One thread's room for either way of reading a panel.
#[derive(Default)]
struct Scratch {
    column: Option<Column>,
    inverse: Vec<[f64; PANEL_WIDTH]>,
}

/// `None` if the run must stop.
pub fn find(
    problem: &Problem,
    part: &Part,
    descent: &QuasiNewton,
    control: &Control,
) -> Option<Missed> {
    let (size, candidates) = (part.members.len(), &descent.candidates);
    let (nearby, panels) = (Nearby::new(problem, part, descent), OnceLock::new());
    let is_new = |pair: &Pair| candidates.pairs.binary_search(pair).is_err();
    let look_nearby = |scratch: &mut Scratch, panel: usize| {
        let nearby = nearby.as_ref()?;
        let column = scratch.column.get_or_insert_with(|| Column::new(size));
        // About a fifth of what the whole panel would cost.
        let (mut budget, mut doubtful) = (PANEL_WIDTH * size / 4, Vec::new());
        for j in (panel * PANEL_WIDTH..size).take(PANEL_WIDTH) {
            doubtful.extend(nearby.find_doubtful(j, column, &mut budget, &is_new)?);
        }
        Some(Missed { doubtful, ..Missed::default() })
    };
    let read_whole = |scratch: &mut Scratch, panel: usize| {
        let panels = panels.get_or_init(|| Panels::new(problem.s, &part.members));
        scratch.inverse.resize(size, [0.0; PANEL_WIDTH]);
        candidates.factor.inverse_panel(panel * PANEL_WIDTH, &mut scratch.inverse);
        let mut outside = outside_box(problem, part, panels, panel, &scratch.inverse);
        outside.retain(|at| is_new(&at.0));
        let is_partial = keep_worst(&mut outside, MOST_PER_PANEL);
        Missed { outside, doubtful: Vec::new(), is_partial }
    };
    let search = |scratch: &mut Scratch, panel: usize| {
        (!control.should_stop())
            .then(|| look_nearby(scratch, panel).unwrap_or_else(|| read_whole(scratch, panel)))
    };
    let count = size.div_ceil(PANEL_WIDTH);
    let tasks = (0..count).into_par_iter().with_min_len(count.div_ceil(32));
    let mut all = Missed::default();
    for missed in tasks.map_init(Scratch::default, search).collect::<Option<Vec<_>>>()? {
        all.outside.extend(missed.outside);
        all.doubtful.extend(missed.doubtful);
        all.is_partial |= missed.is_partial;
    }
    Some(all)
}

/// Keeps the `count` pairs with the largest values in size. True if there were more.
pub fn keep_worst(pairs: &mut Vec<(Pair, f64)>, count: usize) -> bool {
    let has_more = pairs.len() > count;
    if has_more {
        pairs.select_nth_unstable_by(count, |a, b| b.1.abs().total_cmp(&a.1.abs()));
        pairs.truncate(count);
        pairs.shrink_to_fit();
    }
    has_more
}

#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn outside_box(
    problem: &Problem<'_>,
    part: &Part,
    panels: &Panels<'_>,
    panel: usize,
    inverse: &[[f64; PANEL_WIDTH]],
) -> Vec<(Pair, f64)> {
    let (first, mut found) = (panel * PANEL_WIDTH, Vec::new());
    let mut alpha = [problem.alpha(0, 0); PANEL_WIDTH];
    panels.for_each_row(
        panel,
        #[inline(always)]
        |i, row| {
            if let Alpha::Each(_) = problem.alpha {
                for (alpha, &j) in alpha.iter_mut().zip(&part.members[first..]) {
                    *alpha = problem.alpha(part.members[i], j);
                }
            }
            let own = part.scales[i];
            let entries = || {
                let boxes = row.iter().zip(&alpha).zip(&part.scales[first..]);
                boxes
                    .map(|((s, alpha), scale)| (s * (own * scale), alpha * (own * scale)))
                    .zip(&inverse[i])
            };
            let is_outside = |((s, alpha), w): &((f64, f64), &f64)| (*w - s).abs() > *alpha;
            if entries().fold(false, |any, at| any | is_outside(&at)) {
                let outside = (first..).zip(entries()).filter(|(_, at)| is_outside(at));
                found.extend(outside.map(|(j, ((s, alpha), &w))| {
                    (Pair::new(j, i), Entry { s, term: Term::lasso(alpha) }.residual(0.0, w))
                }));
            }
        },
    );
    found
}
