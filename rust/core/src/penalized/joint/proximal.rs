//! The exact minimiser of `sum_k (a_k t_k^2 / 2 - b_k t_k) + penalty(t)`, for unequal `a_k`.
//!
//! Then `b - a t` is a subgradient at `t`, and the point of `C` nearest to `b` in the metric `1 / a`.

use super::{Coupling, Penalty};
use std::ops::Range;

pub struct Proximal {
    penalty: Penalty,
    pub a: Vec<f64>,
    pub b: Vec<f64>,
    pub t: Vec<f64>,
    /// `b`, less the slopes of the terms whose signs are known.
    pull: Vec<f64>,
    /// What each group gains by lying above a level.
    gain: Vec<f64>,
    /// Which side of that level it takes.
    side: Vec<i8>,
    /// The groups, so ordered that each block of them is a range.
    order: Vec<usize>,
    /// The blocks that may yet split, each with the sign of its entries.
    blocks: Vec<(Range<usize>, f64)>,
}

impl Proximal {
    pub fn new(penalty: Penalty, groups: usize) -> Self {
        let zeros = vec![0.0; groups];
        Self {
            penalty,
            a: zeros.clone(),
            b: zeros.clone(),
            t: zeros.clone(),
            pull: zeros.clone(),
            gain: zeros,
            side: vec![0; groups],
            order: (0..groups).collect(),
            blocks: Vec::new(),
        }
    }

    /// Sets `t` from `a` and `b`.
    #[inline]
    pub fn solve(&mut self) {
        if self.penalty.strength == 0.0 || self.penalty.coupling == Coupling::Group {
            self.shrink();
        } else if self.b.len() == 2 {
            self.fuse_two();
        } else {
            self.fuse();
        }
    }

    #[inline]
    pub fn subgradient(&self, k: usize) -> f64 {
        self.b[k] - self.a[k] * self.t[k]
    }

    /// With `z` the soft-thresholded `b`, `t = z r / (a r + strength)`, where `r` is the norm of `t`.
    #[inline]
    fn shrink(&mut self) {
        let Penalty { alpha, strength, .. } = self.penalty;
        let mut radius = 0.0_f64;
        for ((z, &b), a) in self.pull.iter_mut().zip(&self.b).zip(&self.a) {
            *z = soft_threshold(b, alpha);
            radius = radius.max((z.abs() - strength) / a);
        }
        // 1 / |z / (a r + strength)| is concave in r, so Newton's steps rise to where it is one.
        for _ in 0..if strength > 0.0 { 100 } else { 0 } {
            let (mut square, mut slope) = (0.0, 0.0);
            for (z, a) in self.pull.iter().zip(&self.a) {
                let inverse = 1.0 / (a * radius + strength);
                let share = (z * inverse).powi(2);
                square += share;
                slope += share * a * inverse;
            }
            if square <= 1.0 {
                break;
            }
            let step = square * (square.sqrt() - 1.0) / slope;
            radius += step;
            if step <= 1e-8 * radius {
                break;
            }
        }
        for ((t, z), a) in self.t.iter_mut().zip(&self.pull).zip(&self.a) {
            *t = if radius > 0.0 { z * (radius / (a * radius + strength)) } else { 0.0 };
        }
    }

    /// The first entry lies above the second, or below it, or else the two are fused.
    #[inline]
    fn fuse_two(&mut self) {
        let (Penalty { alpha, strength, .. }, a, b) = (self.penalty, &self.a[..2], &self.b[..2]);
        let alone = |k: usize, pull: f64| soft_threshold(b[k] + pull, alpha) / a[k];
        let above = [alone(0, -strength), alone(1, strength)];
        let below = [alone(0, strength), alone(1, -strength)];
        let fused = [soft_threshold(b[0] + b[1], 2.0 * alpha) / (a[0] + a[1]); 2];
        let apart = if below[0] < below[1] { below } else { fused };
        self.t.copy_from_slice(&if above[0] > above[1] { above } else { apart });
    }

    /// The groups above any level are a minimum cut. This cuts at zero, and then each block at the
    /// value that it would take if it were fused, until no block splits.
    fn fuse(&mut self) {
        let (groups, alpha) = (self.b.len(), self.penalty.alpha);
        self.t.fill(0.0);
        self.side.fill(0);
        self.pull.copy_from_slice(&self.b);
        for side in [-1, 1] {
            let mut may_gain = false;
            for (gain, b) in self.gain.iter_mut().zip(&self.b) {
                *gain = f64::from(side) * b - alpha;
                may_gain |= *gain > 0.0;
            }
            if may_gain {
                self.cut(0..groups, side);
            }
        }
        for (pull, &side) in self.pull.iter_mut().zip(&self.side) {
            *pull -= alpha * f64::from(side);
        }
        self.divide(0..groups, None);
        while let Some((block, sign)) = self.blocks.pop() {
            let members = &self.order[block.clone()];
            let (pull, curvature) = members
                .iter()
                .fold((0.0, 0.0), |sums, &k| (sums.0 + self.pull[k], sums.1 + self.a[k]));
            let level = pull / curvature;
            if members.len() > 1 && self.splits(block.clone(), level) {
                self.divide(block, Some(sign));
            } else {
                let level = if level * sign > 0.0 { level } else { 0.0 };
                self.order[block].iter().for_each(|&k| self.t[k] = level);
            }
        }
    }

    /// Whether some of `block`, but not all, lie above `level`. Those get side 1.
    #[inline]
    fn splits(&mut self, block: Range<usize>, level: f64) -> bool {
        let members = &self.order[block.clone()];
        let (mut stiffest, mut total) = (members[0], 0.0);
        for &k in members {
            self.side[k] = 0;
            stiffest = if self.a[k] > self.a[stiffest] { k } else { stiffest };
        }
        for &k in members.iter().filter(|&&k| k != stiffest) {
            self.gain[k] = self.pull[k] - self.a[k] * level;
            total += self.gain[k];
        }
        // The gains add up to zero. Its own formula would drown the others in rounding.
        self.gain[stiffest] = -total;
        (1..block.len()).contains(&self.cut(block, 1))
    }

    /// Gives `side` to the part of `block` with the most gain, net of the links that it cuts.
    /// Returns the size of that part.
    #[inline]
    fn cut(&mut self, block: Range<usize>, side: i8) -> usize {
        let (strength, mut taken) = (self.penalty.strength, 0);
        if self.penalty.coupling == Coupling::Fused {
            let members = &mut self.order[block];
            members.sort_unstable_by(|&k, &l| self.gain[l].total_cmp(&self.gain[k]));
            // Gains count from the best part so far, and links apart from them: a single sum would
            // lose a small gain behind a huge one, or behind a huge strength.
            let links = |count: usize| (count * (members.len() - count)) as f64;
            let mut since_best = 0.0;
            for (count, &k) in (1..).zip(members.iter()) {
                since_best += self.gain[k];
                if since_best > strength * (links(count) - links(taken)) {
                    (since_best, taken) = (0.0, count);
                }
            }
            members[..taken].iter().for_each(|&k| self.side[k] = side);
            return taken;
        }
        // Forwards, the most that taking each group gains over leaving it; backwards, the choices.
        let mut carried = 0.0_f64;
        for gain in &mut self.gain[block.clone()] {
            *gain += carried;
            carried = gain.max(-strength).min(strength);
        }
        let mut link = 0.0;
        for k in block.rev() {
            let is_taken = self.gain[k] + link > 0.0;
            link = if is_taken { strength } else { -strength };
            self.side[k] = if is_taken { side } else { self.side[k] };
            taken += usize::from(is_taken);
        }
        taken
    }

    /// Queues the runs of `block` that share a side, and charges them for the links between runs.
    /// With no `sign` the sides are the signs, and the runs at zero are done.
    #[inline]
    fn divide(&mut self, block: Range<usize>, sign: Option<f64>) {
        let (strength, is_fused) =
            (self.penalty.strength, self.penalty.coupling == Coupling::Fused);
        if is_fused && sign.is_none() {
            self.order.sort_unstable_by_key(|&k| -self.side[k]);
        }
        let mut start = block.start;
        for run in self.order[block.clone()].chunk_by(|&k, &l| self.side[k] == self.side[l]) {
            let (end, side) = (start + run.len(), self.side[run[0]]);
            if is_fused {
                let surplus = (block.end - end) as f64 - (start - block.start) as f64;
                run.iter().for_each(|&k| self.pull[k] -= strength * surplus);
            } else if end < block.end {
                let flow = if side > self.side[end] { strength } else { -strength };
                self.pull[end - 1] -= flow;
                self.pull[end] += flow;
            }
            if sign.is_some() || side != 0 {
                self.blocks.push((start..end, sign.unwrap_or(f64::from(side))));
            }
            start = end;
        }
    }
}

#[inline]
fn soft_threshold(value: f64, threshold: f64) -> f64 {
    (value.abs() - threshold).max(0.0).copysign(value)
}
