//! Shows that a column of the inverse is in the box without computing all of it.
//!
//! The screen lists every pair with `|S_ij|` near `alpha` or beyond. Any other pair is in the box
//! if `W_ij` is small, and `W` decays along the graph. So the column is solved for around its own
//! variable, until the residual `r` is small. Each entry is then right to within
//! `sum_k |r_k| sqrt(W_ii W_kk)`, since `W` is positive definite.

use crate::Pair;
use crate::penalized::lasso::Problem;
use crate::penalized::lasso::problem::NEAR;
use crate::penalized::lasso::split::Part;
use crate::solvers::quasi_newton::QuasiNewton;
use crate::solvers::sandwich::Rows;

/// The error allowed to an entry, as a share of what an unlisted pair has to spare.
const ACCURACY: f64 = 1.0 / 16.0;
/// The same for a second look at a column with a doubtful pair, which would cost another round.
const CLOSE_ACCURACY: f64 = ACCURACY / 1000.0;

pub struct Nearby<'a> {
    problem: &'a Problem<'a>,
    part: &'a Part,
    diagonal: Vec<f64>,
    values: Vec<f64>,
    edges: Rows,
    listed: Rows,
    least_scale: f64,
    largest_variance: f64,
}

/// A sparse column and its residual, with the variables at which either has been written.
pub struct Column {
    entries: Vec<(f64, f64)>,
    is_touched: Vec<bool>,
    touched: Vec<usize>,
}

impl Column {
    pub fn new(size: usize) -> Self {
        Self { entries: vec![(0.0, 0.0); size], is_touched: vec![false; size], touched: Vec::new() }
    }

    fn entry(&mut self, i: usize) -> &mut (f64, f64) {
        if !std::mem::replace(&mut self.is_touched[i], true) {
            self.touched.push(i);
        }
        &mut self.entries[i]
    }

    fn clear(&mut self) {
        for i in self.touched.drain(..) {
            (self.entries[i], self.is_touched[i]) = ((0.0, 0.0), false);
        }
    }
}

impl<'a> Nearby<'a> {
    /// `None` if the screen listed no near pairs, as with a dense `S`.
    pub fn new(problem: &'a Problem, part: &'a Part, descent: &QuasiNewton) -> Option<Self> {
        let listed = part.near.as_ref()?.iter().chain(&part.strong);
        let (size, t) = (part.members.len(), descent.precision());
        let (ends, values): (Vec<_>, _) = t.entries.iter().map(|at| (at.0.ends(), at.1)).unzip();
        Some(Self {
            problem,
            part,
            diagonal: t.diagonal,
            values,
            edges: Rows::new(size, &ends),
            listed: Rows::new(size, &Vec::from_iter(listed.map(|pair| pair.ends()))),
            least_scale: part.scales.iter().copied().fold(f64::INFINITY, f64::min),
            // The excess covers rounding, here and in the residual.
            largest_variance: 1.01 * descent.variances().iter().copied().fold(0.0, f64::max),
        })
    }

    /// The pairs `(j, i)` with `i > j` that pass `is_new` and may be outside the box, each with
    /// the most by which it is. `None` once `budget` multiplications are spent.
    pub fn find_doubtful(
        &self,
        j: usize,
        column: &mut Column,
        budget: &mut usize,
        is_new: &impl Fn(&Pair) -> bool,
    ) -> Option<Vec<(Pair, f64)>> {
        let mut look = |accuracy: f64, budget: &mut usize| {
            let mut found = self.look(j, accuracy, column, budget)?;
            found.retain(|at| is_new(&at.0));
            Some(found)
        };
        let found = look(ACCURACY, budget)?;
        if found.is_empty() {
            return Some(found);
        }
        Some(look(CLOSE_ACCURACY, &mut (*budget / 8)).unwrap_or(found))
    }

    fn look(
        &self,
        j: usize,
        accuracy: f64,
        column: &mut Column,
        budget: &mut usize,
    ) -> Option<Vec<(Pair, f64)>> {
        let Part { members, scales, .. } = self.part;
        let own_alpha = self.problem.alpha(0, 1) * scales[j];
        let error = accuracy * NEAR * own_alpha * self.least_scale;
        self.solve(j, error / self.largest_variance, column, budget)?;
        let entries = &column.entries;
        let is_large = |&i: &usize| entries[i].0.abs() + 2.0 * error > NEAR * own_alpha * scales[i];
        let most_excess = |i: usize| {
            let s = self.problem.s.get(members[i], members[j]) * (scales[i] * scales[j]);
            (Pair::new(j, i), (entries[i].0 - s).abs() + error - own_alpha * scales[i])
        };
        let listed = self.listed.row(j).iter().map(|item| item.0 as usize);
        let suspects = column.touched.iter().copied().filter(is_large).chain(listed);
        Some(suspects.filter(|&i| i > j).map(most_excess).filter(|at| at.1 > 0.0).collect())
    }

    /// Gauss-Seidel steps on `T w = e_j` where the residual is large, until its 1-norm is at most
    /// `goal`.
    fn solve(&self, j: usize, goal: f64, column: &mut Column, budget: &mut usize) -> Option<()> {
        column.clear();
        column.entry(j).1 = 1.0;
        // Below this, rounding in the residual would count.
        (goal > 1e-9).then_some(())?;
        loop {
            let norm: f64 = column.touched.iter().map(|&k| column.entries[k].1.abs()).sum();
            if norm <= goal {
                return Some(());
            }
            let count = column.touched.len();
            *budget = budget.checked_sub(count)?;
            for at in 0..count {
                let k = column.touched[at];
                let (w, residual) = column.entries[k];
                if residual.abs() * count as f64 <= 0.5 * norm {
                    continue;
                }
                let step = residual / self.diagonal[k];
                column.entries[k] = (w + step, 0.0);
                *budget = budget.checked_sub(self.edges.row(k).len())?;
                for &(i, index) in self.edges.row(k) {
                    column.entry(i as usize).1 -= step * self.values[index as usize];
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::Factor;
    use crate::model::Covariance;
    use crate::penalized::lasso::Alpha;
    use crate::runtime::Control;
    use crate::solvers::quasi_newton::Candidates;
    use crate::testing::{inverse, samples};

    #[test]
    fn every_pair_outside_the_box_is_doubted_and_none_far_inside() {
        let (size, control) = (90, Control::default());
        let mut z = samples(size, 25, 5);
        (0..size).for_each(|j| z.column_mut(j).scale_mut(1.0 + 0.2 * (j % 3) as f64));
        let s = Covariance::of_samples(z.as_slice(), size);
        let mut outside = 0;
        for alpha in [0.2, 0.4, 0.6] {
            let problem = Problem { s, alpha: Alpha::Uniform(alpha), penalize_diagonal: false };
            let screened = problem.screen(1e9, &control).unwrap().unwrap();
            let scales = (0..size).map(|i| s.get(i, i).sqrt().recip()).collect();
            let (members, strong, near) = (Vec::from_iter(0..size), screened.strong, screened.near);
            let part = Part { members, scales, strong, near, start: None };
            let mut pairs = part.strong.clone();
            pairs.sort_unstable();
            let (factor, entry) = (Factor::new(size, &pairs), |a, b| part.entry(&problem, a, b));
            let mut descent = QuasiNewton::new(Candidates::new(size, pairs, factor, entry), None);
            descent.run(0.0, 2, &control, &|_| ());

            let (nearby, mut column) = (Nearby::new(&problem, &part, &descent), Column::new(size));
            let (nearby, mut doubted, mut budget) = (nearby.unwrap(), Vec::new(), usize::MAX);
            for j in 0..size {
                let found = nearby.find_doubtful(j, &mut column, &mut budget, &|_| true);
                doubted.extend(found.unwrap());
            }
            let w = inverse(&descent.precision().to_dense());
            for pair in Pair::all(size) {
                let entry = entry(pair.ends().0, pair.ends().1);
                let excess = (w[pair.ends()] - entry.s).abs() - entry.term.slope;
                match doubted.iter().find(|at| at.0 == pair) {
                    Some(&(_, most)) => assert!((most - 1e-5..=most).contains(&excess)),
                    None => assert!(excess <= 0.0),
                }
                outside += usize::from(excess > 0.0 && !part.strong.contains(&pair));
            }
        }
        assert!(outside > 0, "some pair must be outside that the screen did not call strong");
    }
}
