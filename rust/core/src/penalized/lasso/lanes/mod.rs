//! A path of small problems, solved eight penalties at a time: one in each lane of a vector.
//!
//! A regression on a few dozen variables is too short to fill vector registers, and resampling
//! solves thousands of such paths. The steps are those of block coordinate ascent on the dual, with
//! one pass of coordinate descent for each column. That need not converge, so a penalty gets an
//! answer only if its duality gap has closed.

mod vector;

use crate::model::Solution;
use crate::model::duality::rounding_allowance;
use crate::runtime::{Control, Status};
use crate::{Matrix, Pair, SparseSymmetric};
use multiversion::multiversion;
use vector::{LANES, Lanes, dot, eliminate};

/// After so many sweeps, the solver of one penalty at a time will be quicker.
const MOST_SWEEPS: u64 = 80;
/// Squared moves that sum to less are mostly rounding.
const ROUNDING: f64 = 1e-11;

/// Solves the first of the descending `alphas`, up to one whose gap does not fall below `tol`.
pub fn solve_path(
    s: &Matrix,
    alphas: &[f64],
    penalize_diagonal: bool,
    tol: f64,
    control: &Control,
) -> Vec<Solution> {
    let mut solved = Vec::new();
    let mut batch = Batch::new(s);
    for chunk in alphas.chunks(LANES).take_while(|_| !control.should_stop()) {
        let alpha = Lanes(std::array::from_fn(|lane| chunk[lane.min(chunk.len() - 1)]));
        batch.restart(alpha, penalize_diagonal);
        let found: Vec<_> = batch.solve(tol).into_iter().map_while(|found| found).collect();
        let is_whole = found.len() >= chunk.len();
        solved.extend(found.into_iter().take(chunk.len()));
        if !is_whole {
            break;
        }
    }
    solved
}

/// The state of eight problems. Matrices are stored row by row.
///
/// Sweeps run in single precision, whose errors enter the gap squared. The gap is in double.
struct Batch<'a> {
    s: &'a Matrix,
    alpha: Lanes,
    /// What the penalty adds to the diagonal of `S`.
    extra: Lanes,
    /// The dual matrix.
    w: Vec<Lanes<f32>>,
    /// Row `j` holds the regression of variable `j` on the others.
    beta: Vec<Lanes<f32>>,
}

impl<'a> Batch<'a> {
    fn new(s: &'a Matrix) -> Self {
        let (zero, zeros) = (Lanes::default(), vec![Lanes::default(); s.len()]);
        Self { s, alpha: zero, extra: zero, w: zeros.clone(), beta: zeros }
    }

    #[inline(always)]
    fn variance(&self, i: usize) -> Lanes {
        Lanes::all(self.s[(i, i)]) + self.extra
    }

    /// Starts each lane from the last one, with `W` shrunk towards `S` until it is in the new box.
    fn restart(&mut self, alpha: Lanes, penalize_diagonal: bool) {
        let (size, last) = (self.s.nrows(), self.alpha.0[LANES - 1]);
        let entries = || Pair::all(size).map(|pair| self.s[pair.ends()].abs());
        let reach = if last > 0.0 { last } else { entries().fold(0.0, f64::max) };
        let share = alpha.map(|alpha| (alpha / reach).min(1.0) as f32);
        for ((w, beta), &s) in self.w.iter_mut().zip(&mut self.beta).zip(self.s.as_slice()) {
            *w = Lanes::all(s as f32) + share * Lanes::all(w.0[LANES - 1] - s as f32);
            *beta = Lanes::all(beta.0[LANES - 1]);
        }
        (self.alpha, self.extra) =
            (alpha, if penalize_diagonal { alpha } else { Lanes::default() });
        (0..size).for_each(|i| self.w[i * size + i] = self.variance(i).map(|value| value as f32));
    }

    fn solve(&mut self, tol: f64) -> [Option<Solution>; LANES] {
        // A check costs about two sweeps, and the gap is mostly far below the last squared move.
        let mut check_at = 30.0 * tol;
        let mut sweeps = 0;
        loop {
            let moved = f64::from(sweep(self).0.iter().sum::<f32>());
            sweeps += 1;
            let is_last = sweeps == MOST_SWEEPS || !moved.is_finite() || moved <= ROUNDING;
            if moved <= check_at || is_last {
                let found = self.answers(tol, sweeps);
                if is_last || found.iter().all(Option::is_some) {
                    return found;
                }
                check_at = 0.01 * moved;
            }
        }
    }

    fn answers(&self, tol: f64, sweeps: u64) -> [Option<Solution>; LANES] {
        let size = self.s.nrows();
        let Measured { t, objective, log_det, magnitude } = measure(self);
        std::array::from_fn(|lane| {
            let diagonal: Vec<f64> = (0..size).map(|i| t[i * size + i].0[lane]).collect();
            let mut entries = Vec::with_capacity(size * size / 2);
            for i in 0..size {
                let column = (i + 1..size).map(|j| (Pair::new(i, j), t[j * size + i].0[lane]));
                entries.extend(column.filter(|entry| entry.1 != 0.0));
            }
            // The corners of the box may all round outwards, each in the direction that T rewards.
            let inflation = (0..size).map(|i| diagonal[i] * self.variance(i).0[lane]);
            let corners = entries.iter().map(|&(pair, t)| 2.0 * (t * self.s[pair.ends()]).abs());
            let allowance =
                rounding_allowance(inflation.chain(corners).sum(), size as f64 + magnitude.0[lane]);
            let (objective, lower_bound) =
                (objective.0[lane], size as f64 + log_det.0[lane] - allowance);
            (0.0..=tol).contains(&(objective - lower_bound)).then(|| Solution {
                precision: SparseSymmetric { diagonal, entries },
                objective,
                lower_bound,
                status: Status::Optimal,
                counters: vec![("iterations", sweeps), ("sweeps", sweeps)],
                dual: None,
            })
        })
    }
}

/// Visits every column. Returns the sum of the squared moves of the standardised coefficients.
#[multiversion(targets("x86_64+avx2+fma"))]
fn sweep(batch: &mut Batch<'_>) -> Lanes<f32> {
    let Batch { s, alpha, w, beta, .. } = batch;
    let (size, alpha) = (s.nrows(), alpha.map(|alpha| alpha as f32));
    let variances: Vec<_> = (0..size).map(|i| w[i * size + i]).collect();
    let reciprocals: Vec<_> = variances.iter().map(|value| value.map(f32::recip)).collect();
    let mut moved = Lanes::default();
    for (j, beta) in beta.chunks_exact_mut(size).enumerate() {
        let mut own_moves = Lanes::default();
        for i in (0..size).filter(|&i| i != j) {
            let (target, old) = (Lanes::all(s[(i, j)] as f32), beta[i]);
            let fitted = dot(&w[i * size..][..size], beta);
            let pull = target + variances[i] * old - fitted;
            let residual = pull.within(alpha);
            beta[i] = (pull - residual) * reciprocals[i];
            let change = beta[i] - old;
            own_moves = own_moves + change * change * variances[i];
            w[i * size + j] = target - residual;
            w[j * size + i] = target - residual;
        }
        moved = moved + own_moves * reciprocals[j];
    }
    moved
}

struct Measured {
    /// The lower triangle of the precision matrix.
    t: Vec<Lanes>,
    objective: Lanes,
    /// That of a matrix in the box, with the sum of the sizes of its terms.
    log_det: Lanes,
    magnitude: Lanes,
}

/// The dual point comes from the inverse of `T`, so anyone can confirm the gap from `T` alone.
///
/// The compiler's AVX-512 code for these loops is slower than its AVX2 code.
#[multiversion(targets("x86_64+avx2+fma"))]
fn measure(batch: &Batch<'_>) -> Measured {
    let Batch { s, alpha, w, beta, .. } = batch;
    let size = s.nrows();
    let (mut t, mut cost) = (vec![Lanes::default(); size * size], Lanes::default());
    for i in 0..size {
        let explained = dot(&w[i * size..][..size], &beta[i * size..][..size]).map(f64::from);
        t[i * size + i] = (batch.variance(i) - explained).map(f64::recip);
        cost = cost + t[i * size + i] * batch.variance(i);
        for j in 0..i {
            // An entry is the mean of what its two regressions say, if both take it.
            let sides = (
                beta[i * size + j].map(f64::from) * t[i * size + i],
                beta[j * size + i].map(f64::from) * t[j * size + j],
            );
            let entry = sides
                .0
                .zip(sides.1, |a, b| if a == 0.0 || b == 0.0 { 0.0 } else { -0.5 * (a + b) });
            let paid = Lanes::all(s[(j, i)]) * entry + *alpha * entry.map(f64::abs);
            (t[i * size + j], cost) = (entry, cost + paid + paid);
        }
    }
    let mut dual = t.clone();
    let objective = cost - eliminate(&mut dual, size, true).0;
    for i in 0..size {
        for j in 0..i {
            let (target, at) = (Lanes::all(s[(j, i)]), i * size + j);
            let nearest = (Lanes::default() - dual[at] - target).within(*alpha);
            let outward = t[at].map(|t| if t == 0.0 { 0.0 } else { f64::INFINITY.copysign(t) });
            dual[at] = target + (nearest + outward).within(*alpha);
        }
        dual[i * size + i] = batch.variance(i);
    }
    let (log_det, magnitude) = eliminate(&mut dual, size, false);
    Measured { t, objective, log_det, magnitude }
}
