//! Newton's method on a column's problem, with its zeros and its ties held as they are.
//!
//! The unknowns are the blocks: the entries of one row that share a value. With `d` at its best,
//! half of a group's Hessian is `w / d (G - 2 g g' / (2 t' g + d))`, where `g = G t`.

use super::group::Group;
use crate::linalg::vector::{axpy_inline, dot_inline};
use crate::penalized::joint::{Coupling, Penalty};
use std::ops::Range;

/// The most kinks at which one descent stops and goes on.
const MOST_KINKS: usize = 30;
const MOST_HALVINGS: usize = 12;

#[derive(Default)]
pub struct Face {
    penalty: Penalty,
    /// For each group, its rows that are not zero, each with its block.
    members: Vec<Vec<(usize, usize)>>,
    /// The blocks of each row that has any, with the row's Euclidean norm.
    rows: Vec<(Range<usize>, f64)>,
    // One entry for each block.
    values: Vec<f64>,
    diagonal: Vec<f64>,
    residual: Vec<f64>,
    step: Vec<f64>,
    search: Vec<f64>,
    product: Vec<f64>,
    // One entry for each row, or for each group.
    image: Vec<f64>,
    entries: Vec<f64>,
    terms: Vec<(usize, f64)>,
}

impl Face {
    pub fn new(penalty: Penalty) -> Self {
        Self { penalty, ..Self::default() }
    }

    /// Takes a Newton step, and another on the smaller face each time that one ends at a kink.
    /// The linear systems are solved to `tolerance`, or until their residual falls by `forcing`.
    #[inline(always)]
    pub fn descend(&mut self, groups: &mut [Group], rows: usize, tolerance: f64, forcing: f64) {
        for _ in 0..MOST_KINKS {
            let before = self.objective(groups, rows);
            self.survey(groups, rows);
            let softest = groups.iter().map(|group| group.stiffness / group.variance);
            self.solve(groups, 0.1 * tolerance * softest.fold(f64::INFINITY, f64::min), forcing);
            let size: f64 =
                groups.iter().map(|group| group.weight * group.variance * group.d).sum();
            let ceiling = before + 16.0 * f64::EPSILON * (size + before.abs());
            let (mut length, mut kink) = (1.0, None);
            for halvings in 0.. {
                self.place(groups, length);
                if length == 0.0 || self.objective(groups, rows) <= ceiling {
                    break;
                }
                let kink = *kink.get_or_insert_with(|| (1.0 + 1e-9) * self.first_kink());
                length = match halvings {
                    MOST_HALVINGS => 0.0,
                    _ if length > kink && (halvings >= 2 || 0.5 * length < kink) => kink,
                    _ => 0.5 * length,
                };
            }
            if length == 0.0 {
                groups.iter_mut().for_each(|group| _ = group.fit_diagonal());
            }
            if kink != Some(length) {
                return;
            }
        }
    }

    /// Takes each group's best `d`, and returns the objective.
    #[inline(always)]
    fn objective(&mut self, groups: &mut [Group], rows: usize) -> f64 {
        let mut total = 0.0;
        for group in groups.iter_mut() {
            total += group.fit_diagonal() - group.weight * (group.d * group.variance).ln();
        }
        for i in 0..rows {
            self.entries.clear();
            self.entries.extend(groups.iter().map(|group| group.t[i]));
            total += 2.0 * self.penalty.value(&self.entries);
        }
        total
    }

    /// Finds the blocks, with their steepest descent and the diagonal of their Hessian.
    #[inline(always)]
    fn survey(&mut self, groups: &[Group], rows: usize) {
        let Penalty { alpha, strength, coupling } = self.penalty;
        self.members.resize(groups.len(), Vec::new());
        self.members.iter_mut().for_each(Vec::clear);
        self.rows.clear();
        [&mut self.values, &mut self.diagonal, &mut self.residual].into_iter().for_each(Vec::clear);
        for i in 0..rows {
            self.entries.clear();
            self.entries.extend(groups.iter().map(|group| group.t[i]));
            let (first, entries) = (self.values.len(), &self.entries[..]);
            let norm = entries.iter().map(|t| t * t).sum::<f64>().sqrt();
            for (k, &t) in entries.iter().enumerate().filter(|entry| *entry.1 != 0.0) {
                let above = |others: &[f64]| -> f64 {
                    others
                        .iter()
                        .map(|&other| f64::from(i8::from(t > other) - i8::from(t < other)))
                        .sum()
                };
                let (slope, curvature, tie) = match coupling {
                    _ if strength == 0.0 => (0.0, 0.0, None),
                    Coupling::Group => (t / norm, (1.0 - (t / norm).powi(2)) / norm, None),
                    Coupling::Fused => (
                        above(entries),
                        0.0,
                        self.values[first..].iter().position(|&value| value == t),
                    ),
                    Coupling::Sequence => {
                        let near = &entries[k.saturating_sub(1)..entries.len().min(k + 2)];
                        let is_tied = k > 0 && entries[k - 1] == t;
                        (above(near), 0.0, is_tied.then(|| self.values.len() - 1 - first))
                    }
                };
                let block = tie.map_or(self.values.len(), |tie| first + tie);
                if tie.is_none() {
                    self.values.push(t);
                    self.diagonal.push(0.0);
                    self.residual.push(0.0);
                }
                self.members[k].push((i, block));
                self.diagonal[block] +=
                    groups[k].stiffness * groups[k].variances[i] + strength * curvature;
                self.residual[block] -= groups[k].slope(i) + alpha.copysign(t) + strength * slope;
            }
            if self.values.len() > first {
                self.rows.push((first..self.values.len(), norm));
            }
        }
    }

    /// Conjugate gradients for `step`, until the squared residual is `goal` or falls by `forcing`.
    #[inline(always)]
    fn solve(&mut self, groups: &[Group], goal: f64, forcing: f64) {
        let blocks = self.values.len();
        for vector in [&mut self.step, &mut self.search, &mut self.product] {
            vector.clear();
            vector.resize(blocks, 0.0);
        }
        let (mut before, mut goal) = (f64::INFINITY, goal);
        for iteration in 0..3 * blocks.min(200) + 2 {
            let scaled = self.residual.iter().zip(&self.diagonal).map(|(r, diagonal)| r / diagonal);
            self.product.iter_mut().zip(scaled).for_each(|(out, scaled)| *out = scaled);
            let left = dot_inline(&self.product, &self.residual);
            if iteration == 0 {
                goal = goal.max(forcing * left);
            }
            if left <= goal {
                return;
            }
            let carry = left / std::mem::replace(&mut before, left);
            self.search.iter_mut().zip(&self.product).for_each(|(out, z)| *out = z + carry * *out);
            self.multiply(groups);
            let length = left / dot_inline(&self.search, &self.product);
            if !(length > 0.0 && length.is_finite()) {
                return;
            }
            axpy_inline(length, &self.search, &mut self.step);
            axpy_inline(-length, &self.product, &mut self.residual);
        }
    }

    /// Sets `product` to half the Hessian times `search`.
    #[inline(always)]
    fn multiply(&mut self, groups: &[Group]) {
        let Self { search, product, image, values, terms, .. } = self;
        product.fill(0.0);
        for (group, members) in groups.iter().zip(&self.members) {
            terms.clear();
            terms.extend(members.iter().map(|&(i, block)| (i, search[block])));
            image.resize(group.t.len(), 0.0);
            group.multiply(terms, image);
            let along =
                dot_inline(&group.t, image) / (dot_inline(&group.t, &group.image) + 0.5 * group.d);
            for &(i, block) in members {
                product[block] += group.stiffness * (image[i] - along * group.image[i]);
            }
        }
        if self.penalty.coupling == Coupling::Group {
            for (blocks, norm) in &self.rows {
                let along: f64 = blocks.clone().map(|block| values[block] * search[block]).sum();
                let (along, curvature) = (along / (norm * norm), self.penalty.strength / norm);
                for block in blocks.clone() {
                    product[block] += curvature * (search[block] - along * values[block]);
                }
            }
        }
    }

    /// Calls `visit` on each two blocks between which the penalty has a kink.
    #[inline(always)]
    fn for_each_link(
        rows: &[(Range<usize>, f64)],
        penalty: Penalty,
        mut visit: impl FnMut(usize, usize),
    ) {
        let reach = match penalty.coupling {
            Coupling::Fused => usize::MAX,
            Coupling::Sequence if penalty.strength > 0.0 => 1,
            _ => return,
        };
        for (blocks, _) in rows {
            for a in blocks.clone() {
                (a + 1..blocks.end).take(reach).for_each(|b| visit(a, b));
            }
        }
    }

    /// The length of step at which a block first meets zero or another block.
    fn first_kink(&self) -> f64 {
        let mut first = f64::INFINITY;
        let mut meet = |distance: f64, speed: f64| {
            first = if -distance / speed > 0.0 { first.min(-distance / speed) } else { first };
        };
        let Self { values, step, .. } = self;
        if self.penalty.alpha > 0.0 {
            values.iter().zip(step).for_each(|(&value, &step)| meet(value, step));
        }
        Self::for_each_link(&self.rows, self.penalty, |a, b| {
            meet(values[a] - values[b], step[a] - step[b])
        });
        first
    }

    /// Moves the groups by `length` times the step. Blocks that would cross a kink stop there.
    #[inline(always)]
    fn place(&mut self, groups: &mut [Group], length: f64) {
        let Self { values, diagonal, search: ends, .. } = self;
        for ((end, &value), step) in ends.iter_mut().zip(&*values).zip(&self.step) {
            *end = if length > 0.0 { value + length * step } else { value };
            if *end * value < 0.0 && self.penalty.alpha > 0.0 {
                *end = 0.0;
            }
        }
        Self::for_each_link(&self.rows, self.penalty, |a, b| {
            if (ends[a] - ends[b]) * (values[a] - values[b]) < 0.0 {
                ends[a] =
                    (diagonal[a] * ends[a] + diagonal[b] * ends[b]) / (diagonal[a] + diagonal[b]);
                ends[b] = ends[a];
            }
        });
        for (group, members) in groups.iter_mut().zip(&self.members) {
            members.iter().for_each(|&(i, block)| group.t[i] = ends[block]);
            group.renew_image();
        }
    }
}
