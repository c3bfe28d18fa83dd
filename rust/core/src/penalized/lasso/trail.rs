//! What the solves along a path of penalties leave for the next one.
//!
//! `W` is nearly linear in `alpha`, and exactly so on the edges. So the line through the last two
//! answers gives a start whose error is of second order in the step.

use super::split::Part;
use super::sweeps::SHARED_FROM;
use crate::linalg::vector::column;
use crate::model::DenseLasso;
use rayon::prelude::*;
use std::collections::BTreeMap;
use std::sync::{Mutex, PoisonError};

/// No line is followed for more than this many times the distance between its two points.
const LONGEST_REACH: f64 = 3.0;

/// The dual points at the last two penalties, for one `S`. They change the time that a solve
/// takes, and not its answer.
#[derive(Default)]
pub struct Trail {
    /// The latest first.
    points: Vec<Point>,
    /// The blocks of the solve that is running.
    fresh: Mutex<Vec<Block>>,
}

struct Point {
    alpha: f64,
    blocks: Vec<Block>,
    /// The block of each variable that is in one, and its place there.
    places: Vec<Option<(u32, u32)>>,
}

/// `W` on one component, at unit variances.
struct Block {
    members: Vec<usize>,
    scales: Vec<f64>,
    w: Vec<f32>,
    pace: Pace,
}

/// How the sweeps ended, which changes little from one penalty to the next.
#[derive(Clone, Copy)]
pub(super) struct Pace {
    pub relaxation: f64,
    /// The gap over the last sweep's gain.
    pub gap_per_gain: f64,
}

impl Trail {
    /// Forgets what cannot help a solve on `size` variables at `alpha`.
    pub(super) fn begin(&mut self, size: usize, alpha: f64) {
        self.points.retain(|point| point.places.len() == size && point.alpha > alpha);
        self.fresh = Mutex::default();
    }

    /// Makes the blocks that were kept the latest point.
    pub(super) fn end(&mut self, size: usize, alpha: f64) {
        let fresh = std::mem::take(&mut self.fresh);
        let blocks = fresh.into_inner().unwrap_or_else(PoisonError::into_inner);
        let mut places = vec![None; size];
        for (index, block) in (0..).zip(&blocks) {
            (0..).zip(&block.members).for_each(|(local, &i)| places[i] = Some((index, local)));
        }
        self.points.truncate(1);
        self.points.insert(0, Point { alpha, blocks, places });
    }
}

/// One component's way to the trail.
#[derive(Clone, Copy)]
pub(super) struct Guide<'a> {
    pub trail: &'a Trail,
    pub part: &'a Part,
    pub alpha: f64,
}

impl<'a> Guide<'a> {
    /// Keeps the component's `W`, whose column `j` is `columns(j)`.
    pub fn keep<'w, T: Copy + Into<f64> + 'w>(
        &self,
        columns: impl Fn(usize) -> &'w [T] + Sync,
        pace: Pace,
    ) {
        let (members, scales) = (self.part.members.clone(), self.part.scales.clone());
        let mut w = vec![0.0; members.len().pow(2)];
        let copy = |(j, out): (usize, &mut [f32])| {
            out.iter_mut().zip(columns(j)).for_each(|(out, &w)| *out = w.into() as f32);
        };
        match members.len() >= SHARED_FROM {
            true => w.par_chunks_exact_mut(members.len()).enumerate().for_each(copy),
            false => w.chunks_exact_mut(members.len()).enumerate().for_each(copy),
        }
        let mut fresh = self.trail.fresh.lock().unwrap_or_else(PoisonError::into_inner);
        fresh.push(Block { members, scales, w, pace });
    }

    /// `None` if the latest point knows less than half of the component.
    pub fn predict(&self) -> Option<Prediction<'a>> {
        let Part { members, scales, .. } = self.part;
        let latest = self.trail.points.first()?;
        let known = members.iter().filter_map(|&i| latest.places[i]);
        let blocks: Vec<&Block> = known.map(|at| &latest.blocks[at.0 as usize]).collect();
        let largest = blocks.iter().max_by_key(|block| block.members.len())?;
        if 2 * blocks.len() < members.len() {
            return None;
        }
        let view = |point: &'a Point| {
            let mut spreads = BTreeMap::new();
            for (at, (&i, scale)) in (0..).zip(members.iter().zip(scales)) {
                let Some((index, local)) = point.places[i] else { continue };
                let old = &point.blocks[index as usize].scales;
                // A smaller penalty splits no component, so every member gets its place.
                let spread = spreads.entry(index).or_insert_with(|| vec![(0, 0.0); old.len()]);
                spread[local as usize] = (at, scale / old[local as usize]);
            }
            View { point, spreads }
        };
        let reach = |older: &Point| (latest.alpha - self.alpha) / (older.alpha - latest.alpha);
        let older = self.trail.points.get(1).filter(|older| reach(older) <= LONGEST_REACH);
        Some(Prediction {
            members,
            latest: view(latest),
            older: older.map(|older| (view(older), reach(older))),
            ratio: self.alpha / latest.alpha,
            pace: largest.pace,
        })
    }
}

/// A point, seen from a component.
struct View<'a> {
    point: &'a Point,
    /// For each block's members, their places in the component and the change in their scales.
    spreads: BTreeMap<u32, Vec<(u32, f64)>>,
}

impl View<'_> {
    /// Calls `visit(i, W_ij)` in the block of `variable`. `i` is a place in the component.
    #[inline]
    fn for_each_entry(&self, variable: usize, mut visit: impl FnMut(usize, f64)) {
        let Some((index, local)) = self.point.places[variable] else { return };
        let (block, spread) = (&self.point.blocks[index as usize], &self.spreads[&index]);
        let own = spread[local as usize].1;
        for (&(i, ratio), &w) in spread.iter().zip(&block.w[local as usize * spread.len()..]) {
            visit(i as usize, f64::from(w) * (ratio * own));
        }
    }
}

/// A start for one component. It is in the box, and all but surely positive definite.
pub(super) struct Prediction<'a> {
    members: &'a [usize],
    latest: View<'a>,
    /// With how far to go on beyond the latest point.
    older: Option<(View<'a>, f64)>,
    /// This penalty over the latest.
    ratio: f64,
    /// At the latest point.
    pub pace: Pace,
}

impl Prediction<'_> {
    pub fn fill_column(&self, lasso: &DenseLasso, j: usize, out: &mut [f64]) {
        let s = column(&lasso.s, j);
        out.fill(0.0);
        self.latest.for_each_entry(self.members[j], |i, w| out[i] = w);
        match &self.older {
            Some((older, reach)) => {
                older.for_each_entry(self.members[j], |i, w| out[i] += reach * (out[i] - w));
            }
            // Shrinking the box about S keeps the matrix definite.
            None => out.iter_mut().zip(s).for_each(|(w, s)| *w = s + self.ratio * (*w - s)),
        }
        lasso.clip_column(j, out);
    }
}
