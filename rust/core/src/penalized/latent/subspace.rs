//! The largest eigenpairs alone, by subspace iteration with Chebyshev filters from a guess.

use super::block::{LANES, Multiplier, product, symmetric_product, transposed_product};
use super::scaled::{Scaled, map_entries};
use super::spectrum::{Spectrum, decompose};
use crate::linalg::dense;
use crate::runtime::Random;
use crate::{Matrix, Parallelism::Serial, SparseSymmetric};

/// A whole decomposition costs about as much as products with so many times `p` vectors.
const BUDGET: usize = 5;
/// A block of more than `p` over this many rows is not worth trying.
const WIDEST: usize = 5;
const HIGHEST_DEGREE: usize = 12;
/// So many vectors after the factors must show that they hide no eigenvalue above one.
const WATCHED: usize = 2;

/// Where to start the iteration, and when to end it.
#[derive(Clone, Copy)]
pub struct Guess<'a> {
    /// Rows near the first eigenvectors. There may be none.
    pub vectors: &'a Matrix,
    pub rank: usize,
    /// The error allowed in the gradient.
    pub accuracy: f64,
}

/// The factors and a few more pairs, or `None` if a whole decomposition would be quicker.
pub fn track(problem: &Scaled, sparse: &SparseSymmetric, guess: Guess) -> Option<Spectrum> {
    let (size, mut random) = (problem.size(), Random::new(0));
    let mut block = resized(guess.vectors, height_for(guess.rank), &mut random)?;
    let pencil = Pencil { discounted: problem.discounted(), sparse: Multiplier::new(sparse) };
    let floor = -depth(problem, sparse, &mut random);
    // Random rows have small residuals until a filter has brought out what they hold.
    let (mut spent, mut is_raw) = (0, guess.vectors.nrows() < block.nrows());
    loop {
        let (mut spectrum, image) = pencil.rayleigh_ritz(block)?;
        let (rank, height) = (spectrum.factors().len(), spectrum.values.len());
        let last = spectrum.values[height - 1];
        spent += 2 * height;
        if last <= floor || spent > BUDGET * size {
            return None;
        }
        if rank + WATCHED + rank / 8 >= height {
            block = resized(&spectrum.vectors, height_for(height), &mut random)?;
            is_raw = true;
            continue;
        }
        let error = pencil.gradient_error(&spectrum, &image);
        if error <= guess.accuracy && !is_raw {
            spectrum.tail = Some((floor, 0.5 * (last + spectrum.values[rank])));
            return Some(spectrum);
        }
        // The polynomial of degree d stays within one on floor..last, and is cosh(d rate) at one.
        let rate = ((2.0 - floor - last) / (last - floor)).acosh();
        let needed = (2.0 * error / guess.accuracy).max(2.0).acosh() / rate;
        if needed.is_nan() || 0.7 * needed * height as f64 > (BUDGET * size - spent) as f64 {
            return None;
        }
        let degree = (needed.ceil() as usize).clamp(3, HIGHEST_DEGREE);
        (spent, is_raw) = (spent + degree * height, false);
        block = pencil.filter(spectrum.vectors, image, (floor, last), degree)?;
    }
}

/// Spare rows beyond the factors widen the gap that sets the rate of convergence.
fn height_for(rank: usize) -> usize {
    (rank + 5 + rank / 3).next_multiple_of(LANES)
}

/// The first rows of `block`, and random ones where it has too few.
fn resized(block: &Matrix, height: usize, random: &mut Random) -> Option<Matrix> {
    let entry = |row, i| if row < block.nrows() { block[(row, i)] } else { random.uniform() - 0.5 };
    (WIDEST * height <= block.ncols()).then(|| Matrix::from_fn(height, block.ncols(), entry))
}

/// A little more than the largest eigenvalue of `M T`. None of the pencil's is below minus that.
fn depth(problem: &Scaled, sparse: &SparseSymmetric, random: &mut Random) -> f64 {
    let roots: Vec<f64> = problem.prices.iter().map(|price| price.sqrt()).collect();
    let priced = map_entries(sparse, |i, j, t| t * roots[i] * roots[j]);
    let multiplier = Multiplier::new(&priced);
    let mut vector = Matrix::from_fn(1, roots.len(), |_, _| random.uniform() - 0.5);
    for _ in 0..16 {
        vector = multiplier.apply(&vector.normalize());
    }
    1.15 * priced.diagonal.into_iter().fold(vector.norm(), f64::max)
}

struct Pencil {
    discounted: Matrix,
    sparse: Multiplier,
}

impl Pencil {
    /// Makes the rows of `block` orthonormal under `T`, and applies the same map to `companion`.
    /// Returns `block T`.
    fn orthonormalize(&self, block: &mut Matrix, companion: Option<&mut Matrix>) -> Option<Matrix> {
        let mut weighted = self.sparse.apply(block);
        let mut gram = symmetric_product(block, &weighted);
        dense::cholesky(&mut gram, Serial).ok()?;
        let mut map = Matrix::identity(gram.nrows(), gram.nrows());
        dense::forward_solve_many(&gram, &mut map, Serial);
        for rows in [block, &mut weighted].into_iter().chain(companion) {
            *rows = product(&map, rows);
        }
        Some(weighted)
    }

    /// The best pairs within the span of `block`, and their vectors times `T (S - M)`.
    fn rayleigh_ritz(&self, mut block: Matrix) -> Option<(Spectrum, Matrix)> {
        // One pass leaves an error of the squared condition number, and a second one none.
        self.orthonormalize(&mut block, None)?;
        let weighted = self.orthonormalize(&mut block, None)?;
        let image = product(&weighted, &self.discounted);
        let eigen = decompose(&symmetric_product(&image, &weighted))?;
        let (height, rising) = (block.nrows(), transposed_product(&eigen.vectors, &image));
        let image = Matrix::from_fn(height, block.ncols(), |row, i| rising[(height - 1 - row, i)]);
        Some((Spectrum::rotated(eigen, &block), image))
    }

    /// An estimate, from the residuals, of how far the gradient is from that of the exact pairs.
    fn gradient_error(&self, spectrum: &Spectrum, image: &Matrix) -> f64 {
        let Spectrum { values, vectors, .. } = spectrum;
        let residuals = image.map_with_location(|row, i, at| at - values[row] * vectors[(row, i)]);
        let weighted = self.sparse.apply(&residuals);
        let squared_error = |row: usize| {
            let (residual, value) = (residuals.row(row).dot(&weighted.row(row)).abs(), values[row]);
            let turn = (value - 1.0).max(0.0) / (value - values[values.len() - 1]).max(1e-300);
            let hidden = (residual.sqrt() - 0.2 * (value - 1.0).abs()).max(0.0);
            residual * turn * turn + hidden * hidden
        };
        (0..spectrum.factors().len() + WATCHED).map(squared_error).sum::<f64>().sqrt()
    }

    /// Applies the Chebyshev polynomial that damps the eigenvalues from `low` to `high`.
    fn filter(
        &self,
        mut previous: Matrix,
        image: Matrix,
        (low, high): (f64, f64),
        degree: usize,
    ) -> Option<Matrix> {
        let (centre, radius) = (0.5 * (high + low), 0.5 * (high - low));
        let mut current = image.zip_map(&previous, |image, own| (image - centre * own) / radius);
        for _ in 1..degree {
            // Mixing both terms alike keeps the recurrence, and stops one factor swamping the rest.
            let weighted = self.orthonormalize(&mut current, Some(&mut previous))?;
            let mut next = product(&weighted, &self.discounted);
            let terms = current.as_slice().iter().zip(previous.as_slice());
            for (next, (own, before)) in next.as_mut_slice().iter_mut().zip(terms) {
                *next = (*next - centre * own) * (2.0 / radius) - before;
            }
            previous = std::mem::replace(&mut current, next);
        }
        Some(current)
    }
}
