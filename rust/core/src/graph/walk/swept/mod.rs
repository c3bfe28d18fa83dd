//! A rough fit by block ascent on the covariance side.
//!
//! A visit regresses one variable on its neighbours and rewrites its column of `W`. That costs
//! about `p` times the degree, with no factorisation of `W` or of its inverse.

mod screen;
mod square;

use super::Problem;
use super::block::{Block, LANES, Lanes};
use super::fit::{Fit, Reader, Setback};
use super::layout::{Layout, both};
use crate::linalg::dense;
use crate::runtime::Control;
use crate::solvers::real::keep_loop_scalar;
use crate::{Matrix, Pair, Parallelism, SparseSymmetric};
use multiversion::multiversion;
use square::{Digits, Line, Square, WIDTH, entry, set};

/// Each step is stretched by this share. Any share below one still ascends.
const OVERSHOOT: f64 = 0.4;
/// A new edge is matched from one end alone, which overstates it. So the first sweep may raise no
/// precision by more than this factor.
const FIRST_GROWTH: f64 = 2.0;
/// Sweeps end once one leaves this share of the error.
const STALLED: f64 = 0.8;
const MOST_REFITS: usize = 12;
/// The most sweeps after a change of the graph, once every edge is matched.
const MOST_SWEEPS: usize = 10;
/// The most sweeps of all.
const PATIENCE: usize = 60;

#[derive(Clone, Copy)]
struct Link {
    other: usize,
    s: f64,
    /// The entry of `T`, from this end's last regression.
    t: f64,
}

#[derive(Clone)]
pub struct Swept<'a, T> {
    problem: &'a Problem<'a>,
    w: Square<T>,
    /// Each variable's neighbours, ascending.
    rows: Vec<Vec<Link>>,
    /// Whether a variable has an edge that its column does not match yet.
    is_behind: Vec<bool>,
    /// An edge has the mean of its two ends' entries.
    precision: SparseSymmetric,
}

#[derive(Default)]
struct Scratch<T> {
    block: Block,
    targets: Vec<f64>,
    weights: Vec<f64>,
    column: Vec<Line<T>>,
    /// By how much a visit may multiply the precision of a variable that is behind.
    growth: f64,
}

/// About the work of a visit in single precision.
pub fn visit_work(size: usize, degree: usize) -> usize {
    300 + (degree + 6) * size / 5 + degree.pow(2) * (degree + 160) / 64
}

impl<'a, T: Digits> Swept<'a, T> {
    /// The problem must have no caps.
    pub fn empty(problem: &'a Problem) -> Self {
        let size = problem.size();
        Self {
            problem,
            w: Square::identity(size),
            rows: vec![Vec::new(); size],
            is_behind: vec![false; size],
            precision: SparseSymmetric { diagonal: vec![1.0; size], entries: Vec::new() },
        }
    }

    /// Adds the pair if it is out, and drops it if it is in.
    fn toggle(&mut self, pair: Pair) {
        let [a, b] = both(pair);
        for (i, other) in [(a, b), (b, a)] {
            match self.rows[i].binary_search_by_key(&other, |link| link.other) {
                Ok(at) => drop(self.rows[i].remove(at)),
                Err(at) => {
                    self.rows[i].insert(at, Link { other, s: self.problem.s(a, b), t: 0.0 });
                    self.is_behind[i] = true;
                }
            }
        }
    }

    /// Returns whether the graph changed.
    fn move_to(&mut self, edges: &[Pair]) -> bool {
        let (mut old, mut changes) = (self.precision.pairs().into_iter().peekable(), Vec::new());
        for &edge in edges {
            changes.extend(std::iter::from_fn(|| old.next_if(|&pair| pair < edge)));
            changes.extend(old.next_if_eq(&edge).is_none().then_some(edge));
        }
        changes.extend(old);
        changes.iter().for_each(|&pair| self.toggle(pair));
        !changes.is_empty()
    }

    /// Returns by how much the two ends of the edges disagree, in units of the objective.
    fn collect_entries(&mut self) -> f64 {
        let mut discord = 0.0;
        self.precision.entries.clear();
        let mut next = vec![0; self.rows.len()];
        for (i, row) in self.rows.iter().enumerate() {
            for &Link { other, t, .. } in row.iter().filter(|link| link.other > i) {
                let (back, diagonal) = (self.rows[other][next[other]].t, &self.precision.diagonal);
                discord += (t - back).powi(2) / (diagonal[i] * diagonal[other]);
                let mean = (t + back) / 2.0;
                self.precision.entries.push((Pair::new(i, other), mean));
                next[other] += 1;
            }
        }
        discord
    }

    /// The rows of `i`'s panel that come before `i` are not mirrored yet.
    #[inline(always)]
    fn visit(&mut self, i: usize, scratch: &mut Scratch<T>) -> Option<()> {
        let first = i / WIDTH * WIDTH;
        for link in &self.rows[i] {
            for done in first..i {
                self.w.mirror(done, link.other);
            }
        }
        let (t, is_matched) = self.regress(i, scratch)?;
        let is_behind = std::mem::replace(&mut self.is_behind[i], !is_matched);
        let new = &mut scratch.column;
        combine(&self.w, &self.rows[i], &scratch.weights, new);
        set(new, i, T::of(self.problem.variance(i) + self.problem.ridge(i, i) * t));
        // Only the free entries overshoot.
        let old = self.w.column_mut(i);
        set(old, i, entry(new, i));
        for (link, weight) in self.rows[i].iter_mut().zip(&scratch.weights) {
            link.t = -t * weight;
            if !is_behind {
                set(old, link.other, entry(new, link.other));
            }
        }
        step(new, T::of(if is_behind { 0.0 } else { OVERSHOOT }), old);
        self.precision.diagonal[i] = t;
        // The panel's own square is kept symmetric throughout.
        for other in first..first + WIDTH {
            self.w.mirror(i, other);
        }
        t.is_finite().then_some(())
    }

    /// Finds the weights of the neighbours. Returns `T_ii`, and whether the column then matches `S`.
    ///
    /// Under a ridge the weights solve `(W + T_ii ridges) b = s`, and `T_ii` depends on them.
    #[inline(always)]
    fn regress(&self, i: usize, scratch: &mut Scratch<T>) -> Option<(f64, bool)> {
        let Scratch { block, targets, weights, growth, .. } = scratch;
        let (problem, row) = (self.problem, &self.rows[i]);
        let own_ridge = problem.ridge(i, i);
        targets.clear();
        targets.extend(row.iter().map(|link| link.s).chain([problem.variance(i)]));
        let (mut guess, mut is_matched) = (self.precision.diagonal[i], true);
        for refit in 0..=MOST_REFITS {
            let left = block.factorize(
                row.len() + 1,
                #[inline(always)]
                |first, rows| {
                    gather(&self.w, row, first, rows);
                    let shifted = row[first..].iter().zip(&mut rows[first..]).enumerate();
                    for (lane, (link, out)) in shifted {
                        out.0[lane] += guess * problem.ridge(i, link.other);
                    }
                    if row.len() < first + LANES {
                        for (out, &target) in rows.iter_mut().zip(targets.iter()) {
                            out.0[row.len() - first] = target;
                        }
                    }
                },
            )?;
            block.regress(weights);
            let terms = row.iter().zip(weights.iter());
            let paid: f64 = terms.map(|(link, b)| problem.ridge(i, link.other) * b * b).sum();
            let left = left + guess * paid;
            let t = 2.0 / (left + (left * left + 4.0 * own_ridge).sqrt());
            let is_sound = own_ridge > 0.0 || left > T::LEAST_UNEXPLAINED;
            if self.is_behind[i]
                && (!is_sound || t > *growth * self.precision.diagonal[i])
                && refit < MOST_REFITS
            {
                // The neighbours must move first, so go only part of the way.
                for (target, link) in targets.iter_mut().zip(row) {
                    *target = (*target + self.w.get(link.other, i).into()) / 2.0;
                }
                is_matched = false;
            } else if t * (t - guess).abs() * paid < 0.03 || refit == MOST_REFITS || !is_sound {
                return is_sound.then_some((t, is_matched));
            } else {
                guess = (guess * t).sqrt();
            }
        }
        None
    }
}

/// Visits each variable. `None` if the fit broke down.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn sweep<T: Digits>(fit: &mut Swept<'_, T>, scratch: &mut Scratch<T>) -> Option<()> {
    for panel in 0..fit.w.height {
        for i in panel * WIDTH..fit.rows.len().min((panel + 1) * WIDTH) {
            fit.visit(i, scratch)?;
        }
        fit.w.mirror_panel(panel);
    }
    Some(())
}

/// `W` between the leading neighbours and the eight from `first`.
#[inline(always)]
fn gather<T: Digits>(w: &Square<T>, row: &[Link], first: usize, out: &mut [Lanes]) {
    let mut others = [0; LANES];
    others.iter_mut().zip(&row[first..]).for_each(|(other, link)| *other = link.other);
    for (out, link) in out.iter_mut().zip(row) {
        let column = w.column(link.other);
        for (value, &other) in out.0.iter_mut().zip(&others) {
            *value = entry(column, other).into();
        }
    }
    out.iter_mut().skip(row.len()).for_each(|own| *own = Lanes::default());
}

/// The weighted sum of the neighbours' columns.
#[inline(always)]
fn combine<T: Digits>(w: &Square<T>, row: &[Link], weights: &[f64], out: &mut [Line<T>]) {
    out.fill(Line::default());
    for (links, weights) in row.chunks(4).zip(weights.chunks(4)) {
        // A short last group repeats its first column, with no weight.
        let (mut columns, mut b) = ([w.column(links[0].other); 4], [T::default(); 4]);
        for (k, (link, &weight)) in links.iter().zip(weights).enumerate() {
            (columns[k], b[k]) = (w.column(link.other), T::of(weight));
        }
        for (at, sum) in out.iter_mut().enumerate() {
            let (w0, w1, w2, w3) = (columns[0][at], columns[1][at], columns[2][at], columns[3][at]);
            let mut line = *sum;
            for k in 0..WIDTH {
                let more = (b[0] * w0.0[k] + b[1] * w1.0[k]) + (b[2] * w2.0[k] + b[3] * w3.0[k]);
                line.0[k] += more;
            }
            *sum = line;
            keep_loop_scalar();
        }
    }
}

/// Moves `old` past `new`.
#[inline(always)]
fn step<T: Digits>(new: &[Line<T>], overshoot: T, old: &mut [Line<T>]) {
    for (&new, old) in new.iter().zip(old) {
        let mut line = *old;
        for k in 0..WIDTH {
            let value = new.0[k] + overshoot * (new.0[k] - line.0[k]);
            let is_tiny = (value < T::of(T::TINY)) & (value > T::of(-T::TINY));
            line.0[k] = if is_tiny { T::default() } else { value };
        }
        *old = line;
        keep_loop_scalar();
    }
}

impl<'a, T: Digits> Fit<'a> for Swept<'a, T> {
    fn follow(
        &mut self,
        edges: &[Pair],
        tol: f64,
        control: &Control,
        work: &mut u64,
    ) -> Result<(), Setback> {
        let is_fresh = self.precision.entries.is_empty();
        // A new edge's entry is far off until both its ends have been visited twice.
        let least = if self.move_to(edges) { 2 } else { 1 };
        let most = if least > 1 && !is_fresh { MOST_SWEEPS } else { PATIENCE };
        let mut scratch = Scratch { column: self.w.column(0).to_vec(), ..Scratch::default() };
        let size = self.rows.len() * size_of::<T>() / 4;
        let cost: usize = self.rows.iter().map(|row| visit_work(size, row.len())).sum();
        let mut before = f64::INFINITY;
        for done in 1..=PATIENCE {
            *work += cost as u64;
            scratch.growth = if done < least && !is_fresh { FIRST_GROWTH } else { f64::INFINITY };
            sweep(self, &mut scratch).ok_or(Setback::Inaccurate)?;
            let discord = self.collect_entries();
            let is_stalled =
                discord > STALLED * std::mem::replace(&mut before, discord) && done > 3;
            if !self.is_behind.contains(&true)
                && done >= least
                && (discord <= tol || done >= most || is_stalled)
            {
                let is_accurate = |t: &f64| t * T::LEAST_UNEXPLAINED < 1.0;
                let is_accurate = self.precision.diagonal.iter().all(is_accurate);
                return if is_accurate { Ok(()) } else { Err(Setback::Inaccurate) };
            }
            if control.should_stop() {
                return Err(Setback::Stopped);
            }
        }
        Err(Setback::Inaccurate)
    }

    fn precision(&self) -> &SparseSymmetric {
        &self.precision
    }

    fn variances(&self) -> Vec<f64> {
        (0..self.rows.len()).map(|i| self.w.get(i, i).into()).collect()
    }

    fn column(&self, j: usize, work: &mut u64) -> Vec<f64> {
        *work += self.rows.len() as u64 / 2;
        let mut column = vec![[0.0; WIDTH]; self.w.height];
        for (to, from) in column.iter_mut().zip(self.w.column(j)) {
            for (to, &from) in to.iter_mut().zip(&from.0) {
                *to = from.into();
            }
        }
        column.into_flattened()
    }

    /// The Lagrangian, `log det W + p + <T, S - W>` plus the ridge. It rises as the fit converges.
    fn value(&self, work: &mut u64) -> Option<f64> {
        let (problem, size) = (self.problem, self.rows.len());
        *work += (size.pow(3) / 200 + size * size) as u64;
        let mut w = Matrix::from_fn(size, size, |i, j| self.w.get(i, j).into());
        let log_det = dense::cholesky(&mut w, Parallelism::Serial).ok()?;
        let term = |i: usize, j: usize, s: f64, t: f64| {
            t * (s - self.w.get(j, i).into() + 0.5 * problem.ridge(i, j) * t)
        };
        let row = |i: usize| {
            let edges = self.rows[i].iter().map(|link| term(i, link.other, link.s, link.t));
            1.0 + term(i, i, problem.variance(i), self.precision.diagonal[i]) + edges.sum::<f64>()
        };
        let costs = problem.rules.edge_cost * self.precision.entries.len() as f64;
        Some(log_det + (0..size).map(row).sum::<f64>() + costs + problem.offset())
    }

    fn screen(&self, control: &Control, work: &mut u64) -> Vec<Pair> {
        screen::promising_pairs(self, control, work)
    }

    fn reader<'b>(&'b self, layout: &'b Layout, _: &Control, _: &mut u64) -> Option<Reader<'b>> {
        Some(Box::new(move |i, stride, out| {
            let partners = &layout.variables[layout.slots_of(i)];
            for (&member, row) in layout.circle(i).iter().zip(out.chunks_mut(stride)) {
                let column = self.w.column(member as usize);
                for (value, &j) in row.iter_mut().zip(partners) {
                    *value = entry(column, j as usize).into();
                }
            }
        }))
    }

    fn fork(&self) -> Box<dyn Fit<'a> + 'a> {
        Box::new(self.clone())
    }
}
