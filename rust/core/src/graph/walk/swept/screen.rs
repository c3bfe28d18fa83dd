//! Finds each variable's most promising partners, from a dense `W`.
//!
//! The score of `j` for `i` is `(S_ij - W_ij)^2 / (var(j | N(i)) var(i | j) + ridge)`. The full score
//! has `N(j)` in place of `j`, which would take a second dense matrix.

use super::super::block::Block;
use super::super::layout::both;
use super::square::{Digits, Line, WIDTH, entry, set, to_lines};
use super::{Swept, gather};
use crate::Pair;
use crate::runtime::Control;
use crate::solvers::real::keep_loop_scalar;
use multiversion::multiversion;
use rayon::prelude::*;

/// A variable gets so many partners, and one more for every two neighbours.
const PARTNERS: usize = 6;
const VARIABLES_PER_TASK: usize = 64;
/// So many lines of a column are worked on at once.
const RUN: usize = 4;

/// What the scores need of each variable as a partner.
struct Partners<T> {
    variances: Vec<Line<T>>,
    reciprocals: Vec<Line<T>>,
    /// The variance given all others.
    least: Vec<Line<T>>,
    /// A pair's ridge is the product of these.
    ridges: Vec<Line<T>>,
    /// One if the variable may take another edge, or else zero.
    is_free: Vec<Line<T>>,
    forbidden: Vec<Vec<usize>>,
}

pub(super) fn promising_pairs<T: Digits>(
    fit: &Swept<T>,
    control: &Control,
    work: &mut u64,
) -> Vec<Pair> {
    let (problem, size) = (fit.problem, fit.rows.len());
    let each = |value: &dyn Fn(usize) -> f64| to_lines(&Vec::from_iter((0..size).map(value)));
    let spare = problem.rules.spare_degrees(&fit.precision.pairs());
    let mut partners = Partners {
        variances: each(&|i| fit.w.get(i, i).into()),
        reciprocals: each(&|i| 1.0 / fit.w.get(i, i).into()),
        least: each(&|i| 1.0 / fit.precision.diagonal[i]),
        ridges: each(&|i| problem.ridge(i, i).sqrt()),
        is_free: each(&|i| f64::from(spare[i] > 0)),
        forbidden: vec![Vec::new(); size],
    };
    for [i, j] in problem.rules.forbidden.iter().copied().map(both) {
        partners.forbidden[i].push(j);
        partners.forbidden[j].push(i);
    }
    let cost = |degree: usize| 2000 + size * (200 + 8 * degree + degree * degree) / 50;
    let costs = fit.rows.iter().map(|row| cost(row.len()));
    *work += (costs.sum::<usize>() + 2 * problem.streaming_work()) as u64;
    let task = |first: usize| match control.should_stop() {
        true => Vec::new(),
        false => screen_from(fit, &partners, first),
    };
    let firsts = (0..size).into_par_iter().step_by(VARIABLES_PER_TASK);
    firsts.map(task).collect::<Vec<_>>().concat()
}

#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn screen_from<T: Digits>(fit: &Swept<'_, T>, partners: &Partners<T>, first: usize) -> Vec<Pair> {
    let size = fit.rows.len();
    let variables = first..size.min(first + VARIABLES_PER_TASK);
    let columns = fit.problem.columns(variables.clone());
    let (mut block, mut pairs) = (Block::default(), Vec::new());
    let (mut scores, mut s) = (partners.variances.clone(), partners.variances.clone());
    for (i, column) in variables.zip(columns.chunks(size)) {
        let row = &fit.rows[i];
        scores.copy_from_slice(&partners.variances);
        let factorized = block.factorize(
            row.len() + 1,
            #[inline(always)]
            |first, rows| gather(&fit.w, row, first, rows),
        );
        if factorized.is_some() {
            remove_explained(fit, i, &block, &mut scores);
        }
        for (line, values) in s.iter_mut().zip(column.chunks(WIDTH)) {
            line.0.iter_mut().zip(values).for_each(|(to, &from)| *to = T::of(from));
        }
        rate(partners, i, &s, fit.w.column(i), &mut scores);
        let closed = row.iter().map(|link| link.other).chain(partners.forbidden[i].iter().copied());
        closed.chain([i]).for_each(|j| set(&mut scores, j, T::default()));
        pairs.extend(highest(&scores, PARTNERS + row.len() / 2).map(|j| Pair::new(i, j)));
    }
    pairs
}

/// Takes from `variances` what the neighbours of `i`, whose factor is `block`, explain.
#[inline(always)]
fn remove_explained<T: Digits>(fit: &Swept<T>, i: usize, block: &Block, variances: &mut [Line<T>]) {
    let row = &fit.rows[i];
    let weights: Vec<T> =
        (0..row.len()).flat_map(|b| (0..b).map(move |a| T::of(block.row(a)[b]))).collect();
    let mut residuals = vec![[Line::<T>::default(); RUN]; row.len()];
    for (first, variances) in (0..).step_by(RUN).zip(variances.chunks_mut(RUN)) {
        let mut explained = [Line::<T>::default(); RUN];
        for (b, link) in row.iter().enumerate() {
            let column = &fit.w.column(link.other)[first..];
            let mut own = [column[0]; RUN];
            (1..RUN).for_each(|at| own[at] = column[at.min(column.len() - 1)]);
            for (earlier, &weight) in
                residuals[..b].iter().zip(&weights[b * b.saturating_sub(1) / 2..])
            {
                for at in 0..RUN {
                    for k in 0..WIDTH {
                        own[at].0[k] = own[at].0[k] - weight * earlier[at].0[k];
                    }
                }
            }
            let scale = T::of(block.scales[b]);
            for at in 0..RUN {
                for k in 0..WIDTH {
                    explained[at].0[k] += scale * own[at].0[k] * own[at].0[k];
                }
            }
            residuals[b] = own;
        }
        for (line, explained) in variances.iter_mut().zip(&explained) {
            (0..WIDTH).for_each(|k| line.0[k] = line.0[k] - explained.0[k]);
            keep_loop_scalar();
        }
    }
}

#[inline(always)]
fn larger<T: Digits>(a: T, b: T) -> T {
    if a > b { a } else { b }
}

/// Turns the partners' variances given the neighbours of `i` into their scores.
#[inline(always)]
fn rate<T: Digits>(
    partners: &Partners<T>,
    i: usize,
    s: &[Line<T>],
    w: &[Line<T>],
    out: &mut [Line<T>],
) {
    let Partners { variances, reciprocals, least, ridges, is_free, .. } = partners;
    let (variance, own_least, ridge) = (entry(variances, i), entry(least, i), entry(ridges, i));
    for (at, out) in out.iter_mut().enumerate() {
        let (s, w, mut line) = (s[at].0, w[at].0, out.0);
        let (reciprocals, least, ridges, is_free) =
            (reciprocals[at].0, least[at].0, ridges[at].0, is_free[at].0);
        for k in 0..WIDTH {
            let own = larger(variance - w[k] * w[k] * reciprocals[k], own_least);
            let product = own * larger(line[k], least[k]) + ridge * ridges[k] + T::of(T::TINY);
            line[k] = is_free[k] * (s[k] - w[k]) * (s[k] - w[k]) / product;
        }
        out.0 = line;
        keep_loop_scalar();
    }
}

/// The places of the `count` highest positive scores.
#[inline(always)]
fn highest<T: Digits>(scores: &[Line<T>], count: usize) -> impl Iterator<Item = usize> {
    // The peaks of so many groups set a floor that few scores reach.
    let groups = (2 * count).div_ceil(WIDTH);
    let mut peaks = vec![Line::<T>::default(); groups];
    for run in scores.chunks(groups) {
        for (peak, &line) in peaks.iter_mut().zip(run) {
            let mut high = peak.0;
            (0..WIDTH).for_each(|k| high[k] = larger(line.0[k], high[k]));
            peak.0 = high;
            keep_loop_scalar();
        }
    }
    let mut peaks: Vec<f64> = peaks.iter().flat_map(|line| line.0).map(Into::into).collect();
    let floor = *peaks.select_nth_unstable_by(count - 1, |a, b| b.total_cmp(a)).1;
    let (floor, mut found) = (T::of(floor.max(T::TINY)), Vec::with_capacity(4 * count));
    for (at, line) in scores.iter().enumerate() {
        let mut reached =
            (0..WIDTH).fold(0_u32, |bits, k| bits | u32::from(line.0[k] >= floor) << k);
        while reached != 0 {
            let k = reached.trailing_zeros() as usize;
            found.push((line.0[k].into(), at * WIDTH + k));
            reached &= reached - 1;
        }
    }
    if found.len() > count {
        found.select_nth_unstable_by(count, |a: &(f64, usize), b| b.0.total_cmp(&a.0));
    }
    found.into_iter().take(count).map(|found| found.1)
}
