//! The lasso behind one column: minimise `b' G b / 2 - s' b + sum_i alpha_i |b_i|`.
//!
//! A common factor in the data gives `G` one huge eigenvalue, on which coordinate descent crawls
//! and conjugate gradients spend one step. So these are Newton steps within an orthant.

use super::kernels::{Padded, Real, axpy, dot, gather, update};
use multiversion::multiversion;

/// `W` is not positive definite, or too near to singular for the method.
pub struct IllConditioned;

#[derive(Default)]
pub struct Regression<T> {
    pub gram: Padded<T>,
    pub alpha: Vec<T>,
    pub beta: Vec<T>,
    /// `s - G beta`.
    pub residual: Vec<T>,
    /// The orthant: 1 or -1 on the free coefficients, else 0.
    signs: Vec<T>,
    /// The steepest descent within the orthant; then what the conjugate gradients leave of it.
    descent: Vec<T>,
    search: Vec<T>,
    search_image: Vec<T>,
    step: Vec<T>,
    step_image: Vec<T>,
    free: Vec<(u32, T)>,
    rows: Vec<u32>,
    pub size: usize,
    products_left: usize,
}

impl<T: Real> Regression<T> {
    /// Takes `G` on the variables `set` from whole columns, each of which ends in zero. The rows of
    /// the variables that pass `is_current` are up to date only in their own columns.
    #[inline(always)]
    pub fn load_gram(&mut self, w: &[&mut [T]], set: &[u32], is_current: impl Fn(usize) -> bool) {
        self.size = set.len();
        self.gram.reshape(set.len());
        self.rows.clear();
        self.rows.extend(set);
        self.rows.resize(self.gram.stride(), u32::MAX);
        for (local, &k) in set.iter().enumerate() {
            gather(w[k as usize], &self.rows, self.gram.column_mut(local));
        }
        for row in (0..set.len()).filter(|&row| is_current(set[row] as usize)) {
            (0..set.len()).for_each(|k| self.gram.column_mut(k)[row] = self.gram.column(row)[k]);
        }
    }

    /// Takes the rest of the problem, after [`Self::load_gram`].
    #[inline(always)]
    pub fn load_vectors(&mut self, s: &[T], alpha: &[T], beta: &[T]) {
        for vector in [
            &mut self.alpha,
            &mut self.beta,
            &mut self.residual,
            &mut self.signs,
            &mut self.descent,
            &mut self.search,
            &mut self.search_image,
            &mut self.step,
            &mut self.step_image,
        ] {
            vector.clear();
            vector.resize(self.gram.stride(), T::ZERO);
        }
        gather(s, &self.rows, &mut self.residual);
        gather(alpha, &self.rows, &mut self.alpha);
        gather(beta, &self.rows, &mut self.beta);
        self.free.clear();
        self.free.extend((0..).zip(self.beta.iter().copied()).filter(|term| term.1 != T::ZERO));
        self.gram.combine(&self.free, &mut self.step_image);
        axpy(-T::ONE, &self.step_image, &mut self.residual);
    }

    /// Chooses the orthant and returns the squared length of the steepest descent.
    #[inline(always)]
    fn choose_orthant(&mut self) -> f64 {
        self.free.clear();
        for i in 0..self.size {
            let (beta, residual, alpha) = (self.beta[i], self.residual[i], self.alpha[i]);
            let is_free = beta != T::ZERO || residual.abs() > alpha;
            let lead = if beta != T::ZERO { beta } else { residual };
            let sign = if lead > T::ZERO { T::ONE } else { -T::ONE };
            self.signs[i] = if is_free { sign } else { T::ZERO };
            self.descent[i] = if is_free { residual - sign * alpha } else { T::ZERO };
            if is_free {
                self.free.push((i as u32, T::ZERO));
            }
        }
        dot(&self.descent, &self.descent)
    }

    /// Solves for the Newton step until the squared residual falls from `left` to `goal`.
    #[inline(always)]
    fn conjugate_gradients(&mut self, mut left: f64, goal: f64) -> Result<(), IllConditioned> {
        self.step.fill(T::ZERO);
        self.step_image.fill(T::ZERO);
        self.search.copy_from_slice(&self.descent);
        for _ in 0..2 * self.free.len() + 2 {
            for term in &mut self.free {
                term.1 = self.search[term.0 as usize];
            }
            self.gram.combine(&self.free, &mut self.search_image);
            let curvature = dot(&self.search, &self.search_image);
            if curvature.is_nan() || curvature <= 0.0 || self.products_left == 0 {
                return Err(IllConditioned);
            }
            self.products_left -= 1;
            let length = T::of(left / curvature);
            axpy(length, &self.search, &mut self.step);
            axpy(length, &self.search_image, &mut self.step_image);
            update(&mut self.search_image, &self.signs, |image, sign| image * sign.abs());
            axpy(-length, &self.search_image, &mut self.descent);
            let before = std::mem::replace(&mut left, dot(&self.descent, &self.descent));
            if left <= goal {
                break;
            }
            let carry = T::of(left / before);
            update(&mut self.search, &self.descent, |search, descent| descent + carry * search);
        }
        Ok(())
    }

    /// Takes the step, with coefficients held at zero where they would leave the orthant.
    /// False, and no move, if that gains nothing.
    #[inline(always)]
    fn try_step(&mut self) -> bool {
        let (taken, image) = (&mut self.search, &mut self.search_image);
        taken.copy_from_slice(&self.step);
        image.copy_from_slice(&self.step_image);
        let mut slope = 0.0;
        for &(i, _) in &self.free {
            let i = i as usize;
            let end = self.beta[i] + taken[i];
            if end * self.signs[i] < T::ZERO && self.alpha[i] > T::ZERO {
                taken[i] = -self.beta[i];
                axpy(-end, self.gram.column(i), image);
            }
            slope += (taken[i] * (self.residual[i] - self.signs[i] * self.alpha[i])).into();
        }
        let gains = slope > 0.5 * dot(taken, image);
        if gains {
            axpy(T::ONE, taken, &mut self.beta);
            axpy(-T::ONE, image, &mut self.residual);
        }
        gains
    }

    /// One pass of coordinate descent, which always gains.
    #[inline(always)]
    fn coordinate_pass(&mut self) {
        for i in 0..self.size {
            let column = self.gram.column(i);
            let pull = self.residual[i] + column[i] * self.beta[i];
            let shrunk = pull - pull.within(-self.alpha[i], self.alpha[i]);
            let beta = T::of(shrunk.into() / column[i].into());
            axpy(self.beta[i] - beta, column, &mut self.residual);
            self.beta[i] = beta;
        }
    }
}

/// Improves `beta` until the steepest descent is no longer than `tolerance`.
#[multiversion(targets("x86_64+avx512f+avx512vl+avx512dq+avx512bw", "x86_64+avx2+fma"))]
pub fn solve<T: Real>(problem: &mut Regression<T>, tolerance: f64) -> Result<(), IllConditioned> {
    let goal = tolerance * tolerance;
    // Beyond so many products with G it is cheaper to factorise it.
    problem.products_left = 200 + 6 * problem.size;
    loop {
        let left = problem.choose_orthant();
        if left <= goal {
            return Ok(());
        }
        problem.conjugate_gradients(left, (0.5 * goal).max(1e-3 * left))?;
        let mut halvings = 0;
        while !problem.try_step() && halvings < 8 {
            halvings += 1;
            problem.step.iter_mut().for_each(|step| *step = *step * T::of(0.5));
            problem.step_image.iter_mut().for_each(|image| *image = *image * T::of(0.5));
        }
        if halvings > 1 {
            problem.coordinate_pass();
        }
    }
}
