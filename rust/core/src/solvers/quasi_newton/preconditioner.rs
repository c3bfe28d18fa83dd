//! The inverse Hessian of [`Families`], corrected for common factors.
//!
//! If `W` is about `F F'` plus short-range terms, the Hessian has the large term `|F' D F|^2`,
//! which no one family captures. Woodbury's identity adds it.

use super::Candidates;
use super::families::Families;
use crate::linalg::dense;
use crate::linalg::vector::{axpy, column};
use crate::{Matrix, Parallelism};
use rayon::prelude::*;

const MOST_FACTORS: usize = 14;
/// A factor counts if it explains as much as this many variables.
const LEAST_EIGENVALUE: f64 = 12.0;
/// The correction costs about as much as a factor that takes this for each unknown. With a cheaper
/// factor it starts late, once the plain iterations have proved slow.
const COSTLY_FACTOR: usize = 1500;
const EARLY_START: u64 = 3;
const LATE_START: u64 = 50;
/// The iterations between two renewals of the correction.
const RENEWAL: u64 = 8;

pub struct Preconditioner {
    families: Families,
    /// Spans about the leading eigenvectors of `W`.
    basis: Matrix,
    /// The families' image of each direction of that term.
    images: Matrix,
    /// The Cholesky factor of the identity plus the directions' products with their images.
    coupling: Matrix,
}

impl Preconditioner {
    pub fn new(candidates: &Candidates, w: &[f64]) -> Self {
        let mut families = Families::new(candidates);
        families.regress(w);
        let none = || Matrix::zeros(0, 0);
        Self { families, basis: none(), images: none(), coupling: none() }
    }

    /// Keeps up with `w`, the inverse of the matrix that `candidates` last factorised.
    pub fn follow(&mut self, candidates: &Candidates, w: &[f64], iterations: u64) {
        let is_cheap = candidates.factor.factorize_cost() < COSTLY_FACTOR * w.len();
        match iterations.checked_sub(if is_cheap { LATE_START } else { EARLY_START }) {
            None => self.families.regress(w),
            Some(since) if since % (if is_cheap { 2 } else { 1 } * RENEWAL) == 0 => {
                self.renew(candidates, w);
            }
            Some(_) => {}
        }
    }

    fn renew(&mut self, candidates: &Candidates, w: &[f64]) {
        self.families.regress(w);
        let loadings = self.loadings(candidates).unwrap_or_default();
        let modes: Vec<_> =
            (0..loadings.len()).flat_map(|a| (0..=a).map(move |b| (a, b))).collect();
        let mut directions = Matrix::zeros(w.len(), modes.len());
        self.images = directions.clone();
        let columns = directions.as_mut_slice().par_chunks_mut(w.len());
        let columns = columns.zip(self.images.as_mut_slice().par_chunks_mut(w.len()));
        columns.zip(&modes).for_each(|((direction, image), &(a, b))| {
            let (f, g) = (&loadings[a], &loadings[b]);
            let scale = if a == b { 0.5 } else { 0.5f64.sqrt() };
            for (value, &(i, j)) in direction.iter_mut().zip(&candidates.ends) {
                *value = scale * (f[i] * g[j] + f[j] * g[i]);
            }
            image.copy_from_slice(&self.families.apply(direction));
            // A pair counts twice in an inner product.
            direction[candidates.size..].iter_mut().for_each(|value| *value *= 2.0);
        });
        dense::multiply_transposed(
            &directions,
            &self.images,
            &mut self.coupling,
            Parallelism::Serial,
        );
        (0..modes.len()).for_each(|a| self.coupling[(a, a)] += 1.0);
        if dense::cholesky(&mut self.coupling, Parallelism::Serial).is_err() {
            self.images = Matrix::zeros(0, 0);
        }
    }

    /// Subspace iteration from the last basis, and then Nystrom's approximation `W ~ F F'`.
    fn loadings(&mut self, candidates: &Candidates) -> Option<Vec<Vec<f64>>> {
        let (size, count) = (candidates.size, MOST_FACTORS.min(candidates.size));
        let steps = if self.basis.is_empty() { 3 } else { 1 };
        if self.basis.is_empty() {
            // Any start that is not orthogonal to the leading eigenvectors will do.
            self.basis =
                Matrix::from_fn(size, count, |i, a| ((i * i * (a + 1) + i + 1) as f64).sin());
        }
        let mut unit = Matrix::zeros(0, 0);
        for _ in 0..steps {
            unit = self.basis.clone().qr().q();
            self.basis.copy_from(&unit);
            let columns = self.basis.as_mut_slice().par_chunks_mut(size);
            columns.for_each(|x| candidates.factor.solve(x));
        }
        let small = unit.tr_mul(&self.basis).try_symmetric_eigen(1e-12, 1000)?;
        let loadings = &self.basis * small.eigenvectors;
        let strong = (0..count).filter(|&a| small.eigenvalues[a] > LEAST_EIGENVALUE);
        let scaled = |a: usize| {
            column(&loadings, a).iter().map(|f| f / small.eigenvalues[a].sqrt()).collect()
        };
        Some(strong.map(scaled).collect())
    }

    pub fn apply(&self, candidates: &Candidates, r: &[f64]) -> Vec<f64> {
        let mut out = self.families.apply(r);
        let images = || (0..self.images.ncols()).map(|a| column(&self.images, a));
        let mut weights: Vec<f64> = images().map(|image| candidates.inner(image, r)).collect();
        if !weights.is_empty() {
            dense::cholesky_solve(&self.coupling, &mut weights);
        }
        images().zip(weights).for_each(|(image, weight)| axpy(-weight, image, &mut out));
        out
    }
}
