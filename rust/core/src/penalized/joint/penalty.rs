//! The penalty on one pair's entries in all groups, and the test for its dual set `C`.

use crate::Matrix;
use crate::linalg::vector::column;
use crate::runtime::{Error, Result};
use multiversion::multiversion;

/// What ties the groups together.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Coupling {
    /// The Euclidean norm.
    #[default]
    Group,
    /// The absolute differences of all pairs of groups.
    Fused,
    /// The absolute differences of neighbouring groups.
    Sequence,
}

impl Coupling {
    /// The coupling that users know by this name.
    pub fn from_name(name: &str) -> Result<Self> {
        match name {
            "group" => Ok(Self::Group),
            "fused" => Ok(Self::Fused),
            "sequence" => Ok(Self::Sequence),
            _ => Err(Error::Invalid(format!("there is no penalty {name:?}"))),
        }
    }
}

/// `alpha * sum_k |t_k| + strength * coupling(t)`.
#[derive(Clone, Copy, Debug, Default)]
pub struct Penalty {
    /// The weight of the lasso.
    pub alpha: f64,
    /// The weight of the coupling.
    pub strength: f64,
    /// The kind of coupling.
    pub coupling: Coupling,
}

impl Penalty {
    /// The same penalty, with a strength of zero and no norm wherever it is a plain lasso.
    pub(super) fn simplified(self, groups: usize) -> Self {
        if groups > 1 && self.strength > 0.0 {
            return self;
        }
        let norm = if self.coupling == Coupling::Group { self.strength } else { 0.0 };
        Self { alpha: self.alpha + norm, strength: 0.0, coupling: Coupling::Sequence }
    }

    pub(super) fn value(&self, t: &[f64]) -> f64 {
        let size: f64 = t.iter().map(|t| t.abs()).sum();
        let coupled: f64 = match self.coupling {
            _ if size == 0.0 => return 0.0,
            Coupling::Group => size * t.iter().map(|t| (t / size).powi(2)).sum::<f64>().sqrt(),
            Coupling::Fused => (0..t.len())
                .flat_map(|k| t[..k].iter().map(move |other| (t[k] - other).abs()))
                .sum(),
            Coupling::Sequence => t.windows(2).map(|ends| (ends[1] - ends[0]).abs()).sum(),
        };
        self.alpha * size + self.strength * coupled
    }

    /// Half the side of a cube that `C` holds.
    pub(super) fn inner_cube(&self, groups: usize) -> f64 {
        let is_round = self.coupling == Coupling::Group;
        self.alpha + if is_round { self.strength / (groups as f64).sqrt() } else { 0.0 }
    }
}

/// A vector counts as in `C` if changing each entry by this share of itself would put it there.
/// Without that, no rounded vector would lie in a set that is flat, as it is for fusion alone.
pub(super) fn slack(groups: usize) -> f64 {
    (4 + groups) as f64 * f64::EPSILON
}

/// Tests many vectors at once for whether they lie in `C`.
#[derive(Default)]
pub(super) struct Screen {
    /// The share of itself by which each entry may be off.
    slack: f64,
    /// Positive or NaN for a vector outside.
    miss: Vec<f64>,
    low: Vec<f64>,
    high: Vec<f64>,
    sorted: Vec<f64>,
    outside: Vec<usize>,
}

impl Screen {
    pub fn new(slack: f64) -> Self {
        Self { slack, ..Self::default() }
    }

    /// The rows of `u` from `first` on that lie outside `C`. `u` has a column for each group.
    pub fn outside(&mut self, penalty: &Penalty, u: &Matrix, first: usize) -> &[usize] {
        for vector in [&mut self.miss, &mut self.low, &mut self.high] {
            vector.clear();
            vector.resize(u.nrows() - first, 0.0);
        }
        match penalty.coupling {
            _ if self.miss.is_empty() => {}
            Coupling::Group => miss_ball(self, penalty, u, first),
            Coupling::Fused => miss_subsets(self, penalty, u, first),
            Coupling::Sequence => miss_flow(self, penalty, u, first),
        }
        self.outside.clear();
        let rows = (first..).zip(&self.miss).filter(|(_, miss)| **miss > 0.0 || miss.is_nan());
        self.outside.extend(rows.map(|(row, _)| row));
        &self.outside
    }
}

/// Unlike `f64::max` this is one instruction, and keeps a NaN in `kept`.
#[inline(always)]
fn raised(kept: f64, floor: f64) -> f64 {
    if floor > kept { floor } else { kept }
}

/// What exceeds `alpha` must fit in a ball of radius `strength`.
#[multiversion(targets("x86_64+avx2+fma"))]
fn miss_ball(screen: &mut Screen, penalty: &Penalty, u: &Matrix, first: usize) {
    let (kept, scale) = (1.0 - screen.slack, penalty.strength.recip().min(f64::MAX));
    screen.miss.fill(-1.0);
    for k in 0..u.ncols() {
        for (miss, u) in screen.miss.iter_mut().zip(&column(u, k)[first..]) {
            *miss += (raised(kept * u.abs() - penalty.alpha, 0.0) * scale).powi(2);
        }
    }
}

/// Any `m` of the `K` entries must add up to at most `alpha m + strength m (K - m)` in size.
#[multiversion(targets("x86_64+avx2+fma"))]
fn miss_subsets(screen: &mut Screen, penalty: &Penalty, u: &Matrix, first: usize) {
    let Screen { slack, miss, low, high, sorted, .. } = screen;
    let (rows, groups, slack) = (miss.len(), u.ncols(), *slack);
    sorted.clear();
    for k in 0..groups {
        sorted.extend_from_slice(&column(u, k)[first..]);
        let (earlier, last) = sorted.split_at_mut(k * rows);
        for earlier in earlier.chunks_exact_mut(rows) {
            for (a, b) in earlier.iter_mut().zip(last.iter_mut()) {
                (*a, *b) = if *b < *a { (*b, *a) } else { (*a, *b) };
            }
        }
    }
    for m in 1..=groups {
        let limit = m as f64 * (penalty.alpha + penalty.strength * (groups - m) as f64);
        let ends = sorted[(m - 1) * rows..].iter().zip(&sorted[(groups - m) * rows..]);
        let sums = low.iter_mut().zip(high.iter_mut());
        for ((miss, (low, high)), (least, most)) in miss.iter_mut().zip(sums).zip(ends) {
            *low += least + slack * least.abs();
            *high += most - slack * most.abs();
            *miss = raised(*miss, raised(*high, -*low) - limit) + 0.0 * most;
        }
    }
}

/// What exceeds `alpha` must flow along the sequence, at most `strength` through each link.
/// `low` and `high` bound the flow through the next link.
#[multiversion(targets("x86_64+avx2+fma"))]
fn miss_flow(screen: &mut Screen, penalty: &Penalty, u: &Matrix, first: usize) {
    let slack = screen.slack;
    let Screen { miss, low, high, .. } = screen;
    for k in 0..u.ncols() {
        let link = if k + 1 < u.ncols() { penalty.strength } else { 0.0 };
        let flows = low.iter_mut().zip(high.iter_mut());
        for ((miss, (low, high)), u) in miss.iter_mut().zip(flows).zip(&column(u, k)[first..]) {
            let room = penalty.alpha + slack * u.abs();
            *low = raised(*low + (u - room), -link);
            *high = -raised(-(*high + (u + room)), -link);
            *miss = raised(*miss, *low - *high) + 0.0 * u;
        }
    }
}
