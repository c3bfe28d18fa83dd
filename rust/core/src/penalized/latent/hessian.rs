//! The Hessian of the objective in `T`, on a set of entries.
//!
//! Its quadratic form is the sum of `h_ab (y_a' D y_b)^2` over all pairs of eigenvectors. If
//! neither is a factor, `h` is one, as in the plain lasso. If both are, it is zero, since `L` takes
//! up the change. For a factor `a` and another `b` it is
//! `lambda_a (1 - lambda_b) / (lambda_a - lambda_b)`. Over the eigenvalues that were not computed,
//! a polynomial in `lambda_b` stands in for that.

use super::block::{
    Multiplier, add_sampled, less_gram, padded_rows, product, times_sparse, transposed,
    weighted_rows,
};
use super::point::Point;
use super::sandwich::Sandwich;
use super::scaled::Scaled;
use crate::Matrix;
use crate::solvers::sandwich::{Ends, Rows};
use std::f64::consts::PI;

/// The most terms of a polynomial.
const TERMS: usize = 8;

/// How the model departs from the exact Hessian.
#[derive(Clone, Copy)]
pub struct Fidelity {
    /// Added to every `h`, because the Hessian may be singular.
    pub damping: f64,
    /// The relative change of `T` to expect. A factor weaker than that may vanish within the step,
    /// and then its `h` is one.
    pub reach: f64,
    /// The relative error allowed in the polynomials.
    pub error: f64,
    /// Whether all products must be in double precision.
    pub is_careful: bool,
}

pub struct Hessian<'a> {
    ends: &'a Ends,
    rows: Rows,
    /// Of the sum of `y y'` over all but the factors.
    sandwich: Sandwich<'a>,
    damping: f64,
    factors: Matrix,
    /// The known eigenvectors, as rows and as columns.
    basis: (&'a Matrix, Matrix),
    /// `h` of each factor with each known eigenvector, less what the tail gives it.
    weights: Matrix,
    tail: Option<Tail>,
}

impl<'a> Hessian<'a> {
    pub fn new(problem: &Scaled, point: &'a Point, ends: &'a Ends, fidelity: Fidelity) -> Self {
        let (spectrum, rank) = (&point.spectrum, point.rank());
        let (values, factors) = (&spectrum.values, padded_rows(&spectrum.vectors, rank));
        let rest = less_gram(point.inverse.clone(), &factors);
        let sandwich = Sandwich::of_dense(&rest, ends, fidelity.is_careful);
        let range = spectrum.tail.filter(|_| rank > 0);
        let tail = range.map(|range| Tail::new(problem, point, rest, range, fidelity));
        let frailty = |a: usize| 1.0 / (1.0 + ((1.0 - values[a].recip()) / fidelity.reach).powi(2));
        let weight = |a: usize, b: usize| {
            if b < rank {
                // A pair of factors is met from both sides.
                return 0.5 * (fidelity.damping + frailty(a) * frailty(b));
            }
            let counted = tail.as_ref().map_or(0.0, |tail| tail.polynomial(a, values[b]));
            coupling(values[a], values[b]) + fidelity.damping - counted
        };
        Self {
            ends,
            rows: Rows::new(problem.size(), ends),
            sandwich,
            damping: fidelity.damping,
            basis: (&spectrum.vectors, transposed(&spectrum.vectors)),
            weights: padded_rows(&Matrix::from_fn(rank, values.len(), weight), rank),
            factors,
            tail,
        }
    }

    /// The change of the gradient when `T` changes by `d`, both at the chosen entries.
    pub fn apply(&mut self, d: &[f64]) -> Vec<f64> {
        let mut out = self.sandwich.apply(d, None);
        out.iter_mut().for_each(|value| *value *= 1.0 + self.damping);
        if !self.factors.is_empty() {
            let moved = times_sparse(&self.factors, &self.rows, d);
            let coordinates = product(&moved, &self.basis.1).component_mul(&self.weights);
            let mut turned = product(&coordinates, self.basis.0);
            if let Some(tail) = &self.tail {
                tail.add_product(&moved, &mut turned);
            }
            add_sampled(&turned, &self.factors, self.ends, &mut out);
        }
        out
    }
}

fn coupling(factor: f64, other: f64) -> f64 {
    factor * (1.0 - other) / (factor - other)
}

/// For each factor, `h` as a Chebyshev series in the eigenvalues that are not factors.
struct Tail {
    /// The sums over those eigenpairs of `y y'`, and of `y y' (lambda - centre) / radius`.
    moments: [Matrix; 2],
    sparse: Multiplier,
    centre: f64,
    radius: f64,
    /// A row for each factor.
    coefficients: Matrix,
}

impl Tail {
    fn new(
        problem: &Scaled,
        point: &Point,
        rest: Matrix,
        (low, high): (f64, f64),
        fidelity: Fidelity,
    ) -> Self {
        let (centre, radius) = (0.5 * (high + low), 0.5 * (high - low));
        let values = point.spectrum.factors();
        let strong =
            weighted_rows(&point.spectrum.vectors, values.iter().map(|value| value.sqrt()));
        let mut first = less_gram(problem.discounted(), &strong);
        first.zip_apply(&rest, |first, rest| *first = (*first - centre * rest) / radius);
        let coefficient = |a: usize, degree: usize| {
            let angles = (0..2 * TERMS).map(|node| PI * (node as f64 + 0.5) / (2 * TERMS) as f64);
            let term = |angle: f64| {
                let h = coupling(values[a], centre + radius * angle.cos()) + fidelity.damping;
                h * (degree as f64 * angle).cos()
            };
            angles.map(term).sum::<f64>() / if degree == 0 { 2 * TERMS } else { TERMS } as f64
        };
        let all = Matrix::from_fn(values.len(), TERMS, coefficient);
        let is_enough = |&terms: &usize| {
            let lost = |a: usize| all.row(a).iter().skip(terms).map(|c| c.abs()).sum::<f64>();
            (0..values.len()).all(|a| lost(a) <= fidelity.error * coupling(values[a], high))
        };
        let terms = (2..TERMS).find(is_enough).unwrap_or(TERMS);
        let (sparse, coefficients) = (Multiplier::new(&point.sparse), all.columns(0, terms).into());
        Self { moments: [rest, first], sparse, centre, radius, coefficients }
    }

    /// The series of one factor at `value`.
    fn polynomial(&self, factor: usize, value: f64) -> f64 {
        let x = (value - self.centre) / self.radius;
        let chebyshev = std::iter::successors(Some((1.0, x)), |&(a, b)| Some((b, 2.0 * x * b - a)));
        self.coefficients.row(factor).iter().zip(chebyshev).map(|(c, terms)| c * terms.0).sum()
    }

    /// Adds to each row of `out` that row of `block` times the sum of `h y y'`.
    fn add_product(&self, block: &Matrix, out: &mut Matrix) {
        let mut add = |degree: usize, term: &Matrix| {
            let (height, weights) = (term.nrows(), self.coefficients.column(degree));
            let columns = out.as_mut_slice().chunks_mut(height).zip(term.as_slice().chunks(height));
            for (out, term) in columns {
                for ((out, term), weight) in out.iter_mut().zip(term).zip(weights.as_slice()) {
                    *out += weight * term;
                }
            }
        };
        let [mut previous, mut current] = self.moments.each_ref().map(|sum| product(block, sum));
        add(0, &previous);
        add(1, &current);
        for degree in 2..self.coefficients.ncols() {
            let next = 2.0 * product(&self.sparse.apply(&current), &self.moments[1]) - previous;
            add(degree, &next);
            previous = std::mem::replace(&mut current, next);
        }
    }
}
