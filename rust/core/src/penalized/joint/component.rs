//! One component's problem, and the projection onto its dual set.

use super::Penalty;
use super::penalty::{Screen, slack};
use super::proximal::Proximal;
use crate::linalg::dense;
use crate::linalg::vector::{column, column_mut};
use crate::model::duality::compensated_sum;
use crate::{Matrix, Pair};
use rayon::prelude::*;

/// Up to this many variables a factorisation takes less time than waking a thread.
const SERIAL: usize = 64;
/// A projection is exact but for rounding, which one or two more remove.
const PROJECTIONS: usize = 4;

#[derive(Clone)]
pub struct Component<'a> {
    pub s: Vec<Matrix>,
    pub weights: &'a [f64],
    pub penalty: Penalty,
}

/// Where a method stands: each group's dual matrix, and an estimate of its inverse.
pub struct Iterate {
    pub w: Vec<Matrix>,
    /// Need not be symmetric: an entry's estimate is the mean of both triangles.
    pub t: Vec<Matrix>,
}

/// A dual point, with the entries off the diagonal at which it is a subgradient.
pub struct Projection {
    pub w: Vec<Matrix>,
    /// The pairs that are not zero in every group, sorted.
    pub pairs: Vec<Pair>,
    /// For each of those in turn, its entry in each group.
    pub values: Vec<f64>,
}

impl Component<'_> {
    pub fn size(&self) -> usize {
        self.s[0].nrows()
    }

    pub fn groups(&self) -> usize {
        self.s.len()
    }

    /// The objective of the best diagonal matrices.
    pub fn empty_objective(&self) -> f64 {
        compensated_sum(
            self.s.iter().zip(self.weights).flat_map(|(s, weight)| {
                (0..s.nrows()).map(move |i| weight * (1.0 + s[(i, i)].ln()))
            }),
        )
    }

    /// `work(k)` for each group, on the pool's threads if that pays.
    pub fn map_groups<T: Send>(&self, work: impl Fn(usize) -> T + Sync + Send) -> Vec<T> {
        if self.size() <= SERIAL {
            return (0..self.groups()).map(work).collect();
        }
        (0..self.groups()).into_par_iter().map(work).collect()
    }

    /// A table with a row for each variable and a column for each group.
    pub fn table(&self, entry: impl FnMut(usize, usize) -> f64) -> Matrix {
        Matrix::from_fn(self.size(), self.groups(), entry)
    }

    /// The dual point nearest to `W_ij + m_i m_j T_ij`, where `m` is the table `metric` and a squared
    /// change in `W_k,ij` counts `w_k / (m_i m_j)`. With no `t`, the one nearest to `w`.
    ///
    /// Every pair of the answer has passed the test for `C`, or is that of `S`.
    pub fn project(&self, w: &[Matrix], t: Option<&[Matrix]>, metric: &Matrix) -> Projection {
        let (size, groups) = (self.size(), self.groups());
        let mut out = Projection { w: self.s.clone(), pairs: Vec::new(), values: Vec::new() };
        let (mut screen, mut proximal) =
            (Screen::new(slack(groups)), Proximal::new(self.penalty, groups));
        let mut u = Matrix::zeros(size, groups);
        for j in 0..size {
            for (k, weight) in self.weights.iter().enumerate() {
                let (u, s, w) = (column_mut(&mut u, k), column(&self.s[k], j), column(&w[k], j));
                (j + 1..size).for_each(|i| u[i] = weight * (w[i] - s[i]));
                if let Some(t) = t {
                    let (m, t) = (column(metric, k), t[k].as_slice());
                    let mean = |i: usize| 0.5 * (t[j * size + i] + t[i * size + j]);
                    (j + 1..size).for_each(|i| u[i] += weight * m[j] * m[i] * mean(i));
                }
            }
            for round in 0..=PROJECTIONS {
                let outside = screen.outside(&self.penalty, &u, j + 1);
                for &i in outside {
                    if round == PROJECTIONS {
                        u.row_mut(i).fill(0.0);
                        continue;
                    }
                    self.project_row(&mut proximal, &mut u, metric, (i, j));
                    if round == 0 && proximal.t.iter().any(|&t| t != 0.0) {
                        out.pairs.push(Pair::new(i, j));
                        out.values.extend(&proximal.t);
                    }
                }
                if outside.is_empty() {
                    break;
                }
            }
            for (k, weight) in self.weights.iter().enumerate() {
                let below = column_mut(&mut out.w[k], j)[j + 1..].iter_mut();
                below.zip(&column(&u, k)[j + 1..]).for_each(|(w, u)| *w += u / weight);
            }
        }
        out.w.iter_mut().for_each(dense::mirror_lower);
        out
    }

    /// Projects row `i` of `u`, which holds column `j` of each `U_k`, onto `C`.
    #[inline]
    pub fn project_row(
        &self,
        proximal: &mut Proximal,
        u: &mut Matrix,
        metric: &Matrix,
        (i, j): (usize, usize),
    ) {
        for (k, weight) in self.weights.iter().enumerate() {
            proximal.a[k] = weight * metric[(j, k)] * metric[(i, k)];
            proximal.b[k] = u[(i, k)];
        }
        proximal.solve();
        (0..self.groups()).for_each(|k| u[(i, k)] = proximal.subgradient(k));
    }
}
