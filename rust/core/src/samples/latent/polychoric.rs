//! The latent correlation of two ordinal columns, from their cross table.

use super::climb::{Slope, climb};
use super::normal::{Bivariate, cdf, density};
use super::{LIMIT, Ordinal};
use crate::Matrix;

/// A cell that is less likely than this has no say, as in lavaan: the root of the rounding unit.
const LEAST_PROBABILITY: f64 = 1.490_116_119_384_765_6e-8;
/// What an empty cell gets if it would drive the correlation to 1 or -1.
const HALF_A_ROW: f64 = 0.5;

pub fn estimate(x: &Ordinal, y: &Ordinal, weights: &[f64]) -> f64 {
    let mut table = cross_table(x, y, weights);
    let is_used = |counts: &&f64| **counts > 0.0;
    let rows = table.column_sum().iter().filter(is_used).count();
    if rows < 2 || table.row_sum().iter().filter(is_used).count() < 2 {
        return 0.0;
    }
    if table.shape() == (2, 2) {
        if table.iter().filter(is_used).count() == 2 {
            return if table[(0, 0)] > 0.0 { 1.0 } else { -1.0 };
        }
        fill_keeping_margins(&mut table);
    } else {
        break_perfect_order(&mut table);
    }
    let (first, second) = (Margin::new(x), Margin::new(y));
    let mut corners = vec![[0.0; 3]; (x.categories() + 1) * (y.categories() + 1)];
    let at = |a: usize, b: usize| a * (y.categories() + 1) + b;
    climb(first_guess(&table, &first, &second), LIMIT, |r| {
        let pair = Bivariate::new(r);
        for (a, &h) in x.thresholds.iter().enumerate() {
            for (b, &k) in y.thresholds.iter().enumerate() {
                corners[at(a + 1, b + 1)] = pair.excess(h, k);
            }
        }
        let mut slope = Slope::default();
        for (a, b) in cells(&table) {
            let [excess, rise, bend]: [f64; 3] = std::array::from_fn(|order| {
                let corner = |a, b| corners[at(a, b)][order];
                corner(a + 1, b + 1) - corner(a, b + 1) - corner(a + 1, b) + corner(a, b)
            });
            let probability = first.shares[a] * second.shares[b] + excess;
            if probability > LEAST_PROBABILITY {
                slope.add(table[(a, b)], rise / probability, bend / probability);
            }
        }
        slope
    })
}

/// Each category's probability, and the mean of the latent variable in it.
pub struct Margin {
    shares: Vec<f64>,
    pub means: Vec<f64>,
}

impl Margin {
    pub fn new(column: &Ordinal) -> Self {
        let limits = [&[f64::NEG_INFINITY], &column.thresholds[..], &[f64::INFINITY]].concat();
        let (shares, means) = (limits.windows(2))
            .map(|ends| {
                let share = cdf(ends[1]) - cdf(ends[0]);
                (share, (density(ends[0]) - density(ends[1])) / share.max(f64::MIN_POSITIVE))
            })
            .unzip();
        Self { shares, means }
    }

    /// The share of the latent variance that the categories keep.
    pub fn reliability(&self) -> f64 {
        self.shares.iter().zip(&self.means).map(|(share, mean)| share * mean * mean).sum()
    }
}

fn cross_table(x: &Ordinal, y: &Ordinal, weights: &[f64]) -> Matrix {
    // The last row and column take the missing values.
    let height = x.categories() + 1;
    let mut counts = vec![0.0; height * (y.categories() + 1)];
    for ((&a, &b), weight) in x.codes.iter().zip(&y.codes).zip(weights) {
        counts[usize::from(b) * height + usize::from(a)] += weight;
    }
    Matrix::from_fn(x.categories(), y.categories(), |a, b| counts[b * height + a])
}

fn cells(table: &Matrix) -> impl Iterator<Item = (usize, usize)> + Clone + use<> {
    let (rows, columns) = table.shape();
    (0..rows).flat_map(move |a| (0..columns).map(move |b| (a, b)))
}

fn first_guess(table: &Matrix, x: &Margin, y: &Margin) -> f64 {
    let product: f64 = cells(table).map(|(a, b)| table[(a, b)] * x.means[a] * y.means[b]).sum();
    product / (table.sum() * (x.reliability() * y.reliability()).sqrt())
}

/// lavaan's rule for a 2 x 2 table: half a row moves to the empty cell, and the margins stay.
fn fill_keeping_margins(table: &mut Matrix) {
    if let Some((a, b)) = cells(table).find(|&cell| table[cell] == 0.0) {
        let moved = HALF_A_ROW * table[(1 - a, b)].min(table[(a, 1 - b)]).min(1.0);
        for (i, j) in cells(table) {
            table[(i, j)] += if (i == a) == (j == b) { moved } else { -moved };
        }
    }
}

/// If no two rows are discordant, or none concordant, the likelihood has no maximum short of 1 or
/// -1. With a rare answer that happens by chance. So half a row goes to the likeliest empty cell
/// that breaks the order.
fn break_perfect_order(table: &mut Matrix) {
    let used: Vec<_> = cells(table).filter(|&cell| table[cell] > 0.0).collect();
    let (rows, columns) = (table.column_sum(), table.row_sum());
    for is_concordant in [true, false] {
        let has_partner = |&(a, b): &(usize, usize)| {
            used.iter().any(|&(i, j)| i != a && j != b && ((i < a) == (j < b)) == is_concordant)
        };
        if !used.iter().any(has_partner) {
            let expected = |&(a, b): &(usize, usize)| rows[a] * columns[b];
            let candidates = cells(table).filter(has_partner);
            if let Some(cell) = candidates.max_by(|p, q| expected(p).total_cmp(&expected(q))) {
                table[cell] = HALF_A_ROW * rows[cell.0].min(columns[cell.1]).min(1.0);
            }
        }
    }
}
