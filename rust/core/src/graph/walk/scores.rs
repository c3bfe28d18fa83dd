//! What adding, dropping or swapping each pair of the pool would change.
//!
//! Adds and drops are scored as in the exact search, from the variance of each end given the
//! other's circle. A swap is scored by the regression of one end on its neighbours, when the new
//! partner takes the place of the neighbour that it makes most redundant.

use super::Problem;
use super::block::{Block, LANES, Lanes};
use super::fit::{Fit, Reader};
use super::layout::Layout;
use super::pool::{Held, Pool};
use crate::linalg::vector::axpy_inline;
use crate::model::lone_edge;
use crate::runtime::Control;
use crate::solvers::quasi_newton::Entry;
use multiversion::multiversion;
use rayon::prelude::*;

/// Variables and pairs are dealt to the threads so many at a time.
const VARIABLES_PER_TASK: usize = 512;
const PAIRS_PER_TASK: usize = 8192;
/// Below this squared correlation, a ridge acts as if the likelihood were quadratic.
const WEAK: f64 = 0.1;

/// The scores of one pair, without the edge cost.
#[derive(Clone, Copy, Default)]
pub struct Score {
    /// What an edge would lose by going, or another pair gain by coming.
    pub worth: f64,
    /// What the best swap that brings the pair in would gain.
    pub swap: f64,
    /// Has the sign in which the edge moves its entry of `W`.
    pub direction: f64,
    /// That entry.
    pub covariance: f64,
    /// The ends' conditional variances multiplied.
    pub product: f64,
}

/// What a variable's circle says of the partner in one slot.
#[derive(Clone, Copy, Default)]
struct Side {
    /// The partner's variance given the rest of the circle.
    variance: f64,
    covariance: f64,
    /// How much of the pair's residual would go if the fit converged.
    bias: f64,
    /// As a share of the variable's residual variance: how much that rises if a member of the
    /// circle goes, or falls if another partner replaces `rival`.
    share: f32,
    /// One minus the squared partial correlation with `rival`.
    apart: f32,
    rival: Option<u32>,
}

struct Survey<'a> {
    problem: &'a Problem<'a>,
    pool: &'a Pool,
    layout: &'a Layout,
    read: Reader<'a>,
    variances: Vec<f64>,
    diagonal: &'a [f64],
    /// The entry of `T` for each pair of the pool.
    entries: &'a [f64],
}

/// A score for each pair of the pool. `None` if the run must stop.
pub fn score<'a>(
    problem: &Problem,
    fit: &dyn Fit<'a>,
    pool: &Pool,
    layout: &Layout,
    control: &Control,
    work: &mut u64,
) -> Option<Vec<Score>> {
    let (precision, size) = (fit.precision(), problem.size());
    let (read, variances) = (fit.reader(layout, control, work)?, fit.variances());
    let mut values = precision.entries.iter().map(|entry| entry.1);
    let entry = |held: &Held| held.is_in.then(|| values.next()).flatten().unwrap_or(0.0);
    let (diagonal, entries) = (&precision.diagonal, &Vec::from_iter(pool.iter().map(entry)));
    let survey = Survey { problem, pool, layout, read, variances, diagonal, entries };
    let cost = |i: usize| {
        let circle = layout.circle(i).len();
        200 + layout.slots_of(i).len() * (90 + 3 * circle + circle * circle / 12)
    };
    *work += (0..size).map(cost).sum::<usize>() as u64;
    let firsts = (0..size).into_par_iter().step_by(VARIABLES_PER_TASK);
    let sides: Vec<Vec<Side>> = firsts.map(|first| sides_from(&survey, first)).collect();
    let sides = sides.concat();

    let describe = |place: usize| {
        let ([a, b], (i, j)) = (layout.slots[place], pool[place].pair.ends());
        let (a, b) = (&sides[a as usize], &sides[b as usize]);
        let (product, covariance) = (a.variance * b.variance, a.covariance);
        let score = Score { product, covariance, swap: f64::NEG_INFINITY, ..Score::default() };
        let bias = if pool[place].is_in { 0.0 } else { (a.bias + b.bias) / 2.0 };
        (score, covariance + bias - pool[place].s, problem.term(i, j))
    };
    let mut scores = vec![Score::default(); pool.len()];
    // By how much the regression understates the loss of the edge in each slot.
    let mut understated = vec![0.0; sides.len()];
    for place in (0..pool.len()).filter(|&place| pool[place].is_in) {
        let (score, residual, term) = describe(place);
        // An edge's residual is its penalty's slope. Any more of it is the error of the fit.
        let residual = term.nearest_subgradient(entries[place], residual);
        let loss = lone_edge::loss(entries[place], score.product, residual, term);
        scores[place] = Score { worth: loss, direction: -entries[place], ..score };
        for slot in layout.slots[place].map(|slot| slot as usize) {
            understated[slot] = (loss as f32 - (1.0 + sides[slot].share).ln()).max(0.0);
        }
    }
    let rate = |(place, score): (usize, &mut Score)| {
        let (blank, residual, term) = describe(place);
        *score = Score { direction: -residual, ..blank };
        let product = score.product;
        let square = residual * residual / (product + term.ridge);
        score.worth = match square < WEAK && term.cap == f64::INFINITY {
            true => square * (1.0 + square * (0.5 + square / 3.0)),
            false => lone_edge::gain(residual.abs() / product.sqrt(), product.sqrt(), term),
        };
        for side in layout.slots[place].map(|slot| &sides[slot as usize]) {
            let Some(rival) = side.rival else { continue };
            let gain = side.share / (1.0 - 0.5 * side.share.min(1.0));
            let gain = gain - side.apart * understated[rival as usize];
            score.swap = score.swap.max(f64::from(gain).min(score.worth));
        }
    };
    let all = scores.par_iter_mut().enumerate().with_min_len(PAIRS_PER_TASK);
    all.filter(|(place, _)| !pool[*place].is_in).for_each(rate);
    Some(scores)
}

/// The slots of one task's variables.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn sides_from(survey: &Survey<'_>, first: usize) -> Vec<Side> {
    let layout = survey.layout;
    let end = layout.size().min(first + VARIABLES_PER_TASK);
    let mut sides = Vec::with_capacity(layout.slots_of(end - 1).end - layout.slots_of(first).start);
    let mut circle = Circle::default();
    for i in first..end {
        let (slots, size) = (layout.slots_of(i), layout.circle(i).len());
        circle.stride = slots.len() + LANES;
        circle.w.resize(circle.w.len().max(size * circle.stride), 0.0);
        (survey.read)(i, circle.stride, &mut circle.w);
        // A variance is least given all others, which must do if the circle has no factor.
        let start = sides.len();
        let partners = layout.variables[slots].iter().zip(&circle.w[(size - 1) * circle.stride..]);
        sides.extend(partners.map(|(&j, &covariance)| Side {
            variance: 1.0 / survey.diagonal[j as usize],
            covariance,
            ..Side::default()
        }));
        if circle.factorize(size).is_some() {
            circle.weigh_members(survey, i, &mut sides[start..]);
            circle.weigh_errors(survey, i, &sides[start..]);
            for first in (size..sides.len() - start).step_by(LANES) {
                circle.weigh_partners(survey, i, first, &mut sides[start..]);
            }
        }
    }
    sides
}

/// The regression of a variable on the rest of its circle.
#[derive(Default)]
struct Circle {
    w: Vec<f64>,
    stride: usize,
    block: Block,
    strip: Vec<Lanes>,
    /// The reciprocal of the residual variance.
    precision: f64,
    /// For each neighbour: its weight, the reciprocal of its variance given the other neighbours,
    /// and whether it may go.
    members: Vec<(f64, f64, bool)>,
    /// By how much the variable's covariances with its circle miss their targets, times the inverse
    /// of `U' D`.
    errors: Vec<f64>,
}

#[inline(always)]
fn copy_strip(w: &[f64], stride: usize, first: usize, rows: &mut [Lanes]) {
    for (a, row) in rows.iter_mut().enumerate() {
        row.0.copy_from_slice(&w[a * stride + first..][..LANES]);
    }
}

impl Circle {
    #[inline(always)]
    fn factorize(&mut self, size: usize) -> Option<()> {
        let (w, stride) = (&self.w, self.stride);
        self.strip.resize(size, Lanes::default());
        let left = self.block.factorize(
            size,
            #[inline(always)]
            |first, rows| copy_strip(w, stride, first, rows),
        )?;
        self.precision = 1.0 / left;
        (left > 0.0).then_some(())
    }

    #[inline(always)]
    fn weigh_members(&mut self, survey: &Survey, i: usize, sides: &mut [Side]) {
        let last = self.strip.len() - 1;
        let places = &survey.layout.places[survey.layout.slots_of(i)];
        self.members.clear();
        for first in (0..last).step_by(LANES) {
            let columns = first..last.min(first + LANES);
            self.strip.fill(Lanes::default());
            columns.clone().for_each(|a| self.strip[a].0[a - first] = 1.0);
            self.block.forward(first, &mut self.strip);
            let inverses = self.block.explained(&self.strip[..last]);
            for a in columns {
                let (weight, inverse) = (-self.strip[last].0[a - first], inverses[a - first]);
                let pull = weight * weight * self.precision;
                (sides[a].variance, sides[a].share) =
                    (1.0 / (inverse + pull), (pull / inverse) as f32);
                self.members.push((weight, inverse, !survey.pool[places[a] as usize].is_required));
            }
        }
    }

    /// A rough fit is furthest off in the variance of whole groups, which hardly shows in the
    /// objective but swamps the small residuals of near pairs. A partner's error is taken to be its
    /// regression on those of the circle.
    #[inline(always)]
    fn weigh_errors(&mut self, survey: &Survey, i: usize, sides: &[Side]) {
        let Survey { problem, layout, pool, .. } = survey;
        self.errors.clear();
        for ((slot, &j), side) in layout.slots_of(i).zip(layout.circle(i)).zip(sides) {
            let (j, place) = (j as usize, layout.places[slot] as usize);
            let (s, t) = match j == i {
                true => (problem.variance(i), survey.diagonal[i]),
                false => (pool[place].s, survey.entries[place]),
            };
            self.errors.push(Entry { s, term: problem.term(i, j) }.residual(t, side.covariance));
        }
        for a in 0..self.errors.len() {
            axpy_inline(-self.errors[a], &self.block.row(a)[a + 1..], &mut self.errors[a + 1..]);
            self.errors[a] *= self.block.scales[a];
        }
    }

    /// Fills the eight slots from `first`.
    #[inline(always)]
    fn weigh_partners(&mut self, survey: &Survey, i: usize, first: usize, sides: &mut [Side]) {
        let (last, start) = (self.strip.len() - 1, survey.layout.slots_of(i).start);
        copy_strip(&self.w, self.stride, first, &mut self.strip);
        self.block.forward(0, &mut self.strip);
        let explained = self.block.explained(&self.strip[..last]);
        let mut biases = [0.0; LANES];
        for (row, &error) in self.strip.iter().zip(&self.errors) {
            axpy_inline(error, &row.0, &mut biases);
        }
        self.block.backward(&mut self.strip[..last]);
        let mut lengths = [1.0; LANES];
        for row in &self.strip[..last] {
            (0..LANES).for_each(|lane| lengths[lane] += row.0[lane] * row.0[lane]);
        }
        let (mut variances, mut residuals) = ([1.0; LANES], [0.0; LANES]);
        for (lane, side) in sides[first..].iter_mut().take(LANES).enumerate() {
            let slot = start + first + lane;
            let j = survey.layout.variables[slot] as usize;
            let left = survey.variances[j] - explained[lane];
            let ridge = survey.problem.ridge(i, j) * self.precision;
            variances[lane] = left.max(side.variance) + ridge * lengths[lane];
            side.bias = biases[lane];
            let s = survey.pool[survey.layout.places[slot] as usize].s;
            residuals[lane] = s - side.covariance - side.bias;
            side.variance =
                side.variance.max(left - self.strip[last].0[lane].powi(2) * self.precision);
        }
        // With the partner in, the rival's going costs `squares / inverses` of residual variance.
        let (mut squares, mut inverses) = ([1.0; LANES], [0.0; LANES]);
        let (mut rivals, mut scales) = ([0.0; LANES], [0.0; LANES]);
        (0..LANES).for_each(|lane| scales[lane] = 1.0 / variances[lane]);
        let members = self.members.iter().zip(&self.strip).enumerate();
        for (a, (&(weight, inverse, _), row)) in members.filter(|member| member.1.0.2) {
            for lane in 0..LANES {
                let shared = row.0[lane] * scales[lane];
                let square = (weight - shared * residuals[lane]).powi(2);
                let inverse = inverse + shared * row.0[lane];
                let is_cheaper = square * inverses[lane] < squares[lane] * inverse;
                squares[lane] = if is_cheaper { square } else { squares[lane] };
                inverses[lane] = if is_cheaper { inverse } else { inverses[lane] };
                rivals[lane] = if is_cheaper { a as f64 } else { rivals[lane] };
            }
        }
        let filled = sides[first..].iter_mut().take(LANES).enumerate();
        for (lane, side) in filled.filter(|(lane, _)| inverses[*lane] > 0.0) {
            let (rival, reciprocal) = (rivals[lane] as usize, 1.0 / inverses[lane]);
            let fall = residuals[lane].powi(2) * scales[lane] - squares[lane] * reciprocal;
            side.share = (fall * self.precision) as f32;
            side.apart = (self.members[rival].1 * reciprocal) as f32;
            side.rival = Some((start + rival) as u32);
        }
    }
}
