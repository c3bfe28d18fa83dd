//! The entries of `T` that a step may move.
//!
//! A vector on the set holds the diagonal and then the pairs, each pair once.

use super::block::positions_and_values;
use super::scaled::Scaled;
use crate::linalg::vector::{column, dot};
use crate::{Matrix, Pair, SparseSymmetric};

/// A pair is a candidate once its gradient passes this share of `alpha`.
const NEAR: f64 = 0.95;
/// The candidates may outnumber the edges by so many for each variable.
const GROWTH: usize = 10;

pub struct WorkingSet {
    pub size: usize,
    pairs: Vec<Pair>,
    pub ends: Vec<(usize, usize)>,
    pub values: Vec<f64>,
    pub gradient: Vec<f64>,
    pub alpha: Vec<f64>,
    /// `T_ii T_jj`, which makes the length of a gradient independent of the scales.
    metric: Vec<f64>,
    /// The length of the least subgradient, over all entries.
    pub residual: f64,
}

impl WorkingSet {
    /// The edges, and the pairs whose gradient is furthest beyond `alpha` or nearest to it.
    pub fn new(problem: &Scaled, sparse: &SparseSymmetric, gradient: &Matrix) -> Self {
        let (size, diagonal) = (problem.size(), &sparse.diagonal);
        let (mut edges, mut alpha) = (sparse.entries.iter().peekable(), vec![0.0; size]);
        // Each pair with its value and its priority.
        let (mut listed, mut squares) = (Vec::new(), 0.0);
        for i in 0..size {
            problem.alpha.fill_column(i, &mut alpha);
            squares += (gradient[(i, i)] * diagonal[i]).powi(2);
            let (slopes, mut next) = (column(gradient, i), i + 1);
            while next < size {
                let edge = edges.next_if(|edge| edge.0.ends().0 == i);
                let end = edge.map_or(size, |edge| edge.0.ends().1);
                for j in (next..end).filter(|&j| slopes[j].abs() > NEAR * alpha[j]) {
                    let excess = (slopes[j].abs() - alpha[j]) * (diagonal[i] * diagonal[j]).sqrt();
                    squares += 2.0 * excess.max(0.0).powi(2);
                    listed.push((Pair::new(i, j), 0.0, excess));
                }
                if let Some(&(pair, t)) = edge {
                    let slope = slopes[end] + alpha[end].copysign(t);
                    squares += 2.0 * diagonal[i] * diagonal[end] * slope * slope;
                    listed.push((pair, t, f64::INFINITY));
                }
                next = end + 1;
            }
        }
        let most = 2 * sparse.entries.len() + GROWTH * size;
        if listed.len() > most {
            let mut priorities: Vec<f64> = listed.iter().map(|entry| entry.2).collect();
            let least = *priorities.select_nth_unstable_by(most, |a, b| b.total_cmp(a)).1;
            listed.retain(|entry| entry.2 >= least);
        }
        let entries = listed.iter().map(|entry| (entry.0, entry.1)).collect();
        let padded = SparseSymmetric { diagonal: diagonal.clone(), entries };
        let (ends, values) = positions_and_values(&padded);
        Self {
            size,
            pairs: padded.pairs(),
            gradient: ends.iter().map(|&(i, j)| gradient[(j, i)]).collect(),
            alpha: ends.iter().map(|&(i, j)| problem.alpha.get(i, j)).collect(),
            metric: ends.iter().map(|&(i, j)| diagonal[i] * diagonal[j]).collect(),
            residual: squares.sqrt(),
            ends,
            values,
        }
    }

    /// The matrix that lies the share `length` of the way to `target`.
    pub fn towards(&self, target: &[f64], length: f64) -> SparseSymmetric {
        let blend = |(from, to): (&f64, &f64)| to + (1.0 - length) * (from - to);
        let values: Vec<f64> = self.values.iter().zip(target).map(blend).collect();
        SparseSymmetric::from_values(&self.pairs, &values)
    }

    /// The inner product of the two symmetric matrices.
    pub fn inner(&self, x: &[f64], y: &[f64]) -> f64 {
        dot(&x[..self.size], &y[..self.size]) + 2.0 * dot(&x[self.size..], &y[self.size..])
    }

    pub fn length(&self, gradient: &[f64]) -> f64 {
        self.inner(gradient, &times(gradient, &self.metric)).sqrt()
    }
}

/// The product entry by entry.
pub fn times(x: &[f64], y: &[f64]) -> Vec<f64> {
    x.iter().zip(y).map(|(x, y)| x * y).collect()
}
