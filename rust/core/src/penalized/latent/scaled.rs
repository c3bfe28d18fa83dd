//! The problem with variances near one. The scales are powers of two, so nothing is rounded.

use super::Problem;
use crate::model::Weights;
use crate::model::duality::compensated_sum;
use crate::{Matrix, Pair, SparseSymmetric};

/// A larger price keeps a variable out of the factors just as well, but its square overflows.
const HIGHEST_PRICE: f64 = 1e100;

#[derive(Clone)]
pub struct Scaled<'a> {
    pub original: Problem<'a>,
    pub s: Matrix,
    /// What each variable was multiplied by.
    pub scales: Vec<f64>,
    pub alpha: Weights,
    /// The diagonal `M` for which the penalty on `L` is `<M, L>`.
    pub prices: Vec<f64>,
    /// The original objective less the scaled one.
    pub offset: f64,
}

impl<'a> Scaled<'a> {
    pub fn new(original: Problem<'a>) -> Self {
        let scale = |variance: &f64| libm::ldexp(1.0, (-0.5 * variance.log2()).round() as i32);
        let scales: Vec<f64> = original.s.diagonal().iter().map(scale).collect();
        let price = |scale: &f64| (original.rank_penalty * scale * scale).min(HIGHEST_PRICE);
        Self {
            original,
            s: original.s.map_with_location(|i, j, value| value * scales[i] * scales[j]),
            alpha: Weights::Product { alpha: original.alpha, scales: scales.clone() },
            prices: scales.iter().map(price).collect(),
            offset: -2.0 * compensated_sum(scales.iter().map(|scale| scale.ln())),
            scales,
        }
    }

    pub fn size(&self) -> usize {
        self.s.nrows()
    }

    pub fn lowest_price(&self) -> f64 {
        self.prices.iter().copied().fold(f64::INFINITY, f64::min)
    }

    /// The problem with each variable's penalties raised alike, until no price is below `floor`.
    pub fn with_floor(&self, floor: f64) -> Self {
        let Problem { alpha, rank_penalty, .. } = self.original;
        let least = floor.sqrt() / rank_penalty.sqrt();
        let scales = self.scales.iter().map(|scale| scale.max(least)).collect();
        let prices = self.prices.iter().map(|price| price.max(floor)).collect();
        Self { alpha: Weights::Product { alpha, scales }, prices, ..self.clone() }
    }

    /// The best diagonal matrix when there are no factors.
    pub fn empty_graph(&self) -> SparseSymmetric {
        let diagonal = self.s.diagonal().iter().map(|variance| variance.recip()).collect();
        SparseSymmetric { diagonal, entries: Vec::new() }
    }

    /// `S - M`.
    pub fn discounted(&self) -> Matrix {
        let mut discounted = self.s.clone();
        self.prices.iter().enumerate().for_each(|(i, price)| discounted[(i, i)] -= price);
        discounted
    }

    /// The penalty on `sparse`.
    pub fn penalty(&self, sparse: &SparseSymmetric) -> f64 {
        let paid =
            |&(pair, t): &(Pair, f64)| self.alpha.get(pair.ends().0, pair.ends().1) * t.abs();
        2.0 * compensated_sum(sparse.entries.iter().map(paid))
    }

    /// A precision matrix of the scaled variables, for the original ones.
    pub fn to_original(&self, sparse: &SparseSymmetric) -> SparseSymmetric {
        map_entries(sparse, |i, j, t| t * self.scales[i] * self.scales[j])
    }

    /// The reverse.
    pub fn to_scaled(&self, sparse: &SparseSymmetric) -> SparseSymmetric {
        map_entries(sparse, |i, j, t| t / self.scales[i] / self.scales[j])
    }
}

/// Applies `rule` to each stored entry, and drops the pairs that become zero.
pub fn map_entries(
    sparse: &SparseSymmetric,
    rule: impl Fn(usize, usize, f64) -> f64,
) -> SparseSymmetric {
    let mapped = |&(pair, t): &(Pair, f64)| (pair, rule(pair.ends().0, pair.ends().1, t));
    SparseSymmetric {
        diagonal: sparse.diagonal.iter().enumerate().map(|(i, &t)| rule(i, i, t)).collect(),
        entries: sparse.entries.iter().map(mapped).filter(|entry| entry.1 != 0.0).collect(),
    }
}
