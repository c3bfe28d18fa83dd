//! A factor without its weak fill, for graphs whose long cycles fill the exact one.
//!
//! Fill is a product of partial correlations along a path, so most of it is tiny. Takahashi's
//! recurrence is the derivative of the factorisation, step by step. So with the same updates left
//! out of both, the inverse here is exactly the gradient of the log determinant here.

use super::Factor;
use crate::Pair;
use crate::dense::Parallelism;
use crate::elimination::Elimination;

/// Its values are estimates, and prove nothing: not even that a matrix is definite.
pub struct IncompleteFactor(Factor);

impl IncompleteFactor {
    /// Keeps the order of `exact`, and the fill whose path multiplies to `least` or more.
    ///
    /// `strengths` has a guess at the size of each pair's partial correlation. `None` if a
    /// factorisation would try more than `most_updates` updates.
    pub fn new(
        exact: &Factor,
        pairs: &[Pair],
        strengths: &[f32],
        least: f32,
        most_updates: usize,
    ) -> Option<Self> {
        let (order, position) = (exact.plan.order.clone(), exact.plan.position.clone());
        let mut columns = vec![Vec::new(); order.len()];
        for (pair, &strength) in pairs.iter().zip(strengths) {
            let (left, row) = Pair::new(position[pair.ends().0], position[pair.ends().1]).ends();
            columns[left].push((row as u32, strength));
        }
        let mut plan = Elimination { order, position, starts: vec![0], rows: Vec::new() };
        let mut updates_left = most_updates;
        for j in 0..columns.len() {
            let mut own: Vec<(u32, f32)> = std::mem::take(&mut columns[j]);
            // Of the paths to one row the strongest stays.
            own.sort_unstable_by(|a, b| a.0.cmp(&b.0).then(b.1.total_cmp(&a.1)));
            own.dedup_by_key(|entry| entry.0);
            updates_left = updates_left.checked_sub(own.len() * own.len() / 2)?;
            for (index, &(target, first)) in own.iter().enumerate() {
                let fill = own[index + 1..].iter().map(|&(row, second)| (row, first * second));
                columns[target as usize].extend(fill.filter(|entry| entry.1 >= least));
            }
            plan.rows.extend(own.iter().map(|entry| entry.0));
            plan.starts.push(plan.rows.len());
        }
        Some(Self(Factor::of_plan(plan, pairs)))
    }

    /// As [`Factor::factorize`]. `None` at a pivot that is not positive.
    pub fn factorize(&mut self, diagonal: &[f64], values: &[f64]) -> Option<f64> {
        self.0.factorize_on::<false>(diagonal, values, Parallelism::Serial).ok()
    }

    /// As [`Factor::selected_inverse`].
    pub fn selected_inverse(&mut self, diagonal: &mut [f64], values: &mut [f64]) {
        self.0.selected_inverse_on::<false>(diagonal, values, Parallelism::Serial);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::SparseSymmetric;

    const SIZE: usize = 90;

    /// A chain with chords, and its diagonal followed by its entries.
    fn tangle() -> (Vec<Pair>, Vec<f64>) {
        let chords = (0..SIZE).step_by(2).map(|i| (i, (i * i + 31) % SIZE));
        let ends = (1..SIZE).map(|i| (i - 1, i)).chain(chords).filter(|(i, j)| i != j);
        let mut pairs = Vec::from_iter(ends.map(|(i, j)| Pair::new(i, j)));
        pairs.sort_unstable();
        pairs.dedup();
        let entries = (0..pairs.len()).map(|index| 0.15 * (index as f64).cos());
        (pairs, [1.0; SIZE].into_iter().chain(entries).collect())
    }

    fn factor(pairs: &[Pair], least: f32, most_updates: usize) -> Option<IncompleteFactor> {
        let (exact, strengths) = (Factor::new(SIZE, pairs), vec![0.15; pairs.len()]);
        IncompleteFactor::new(&exact, pairs, &strengths, least, most_updates)
    }

    fn log_det_and_inverse(factor: &mut IncompleteFactor, t: &[f64]) -> (f64, Vec<f64>) {
        let (log_det, mut w) = (factor.factorize(&t[..SIZE], &t[SIZE..]).unwrap(), t.to_vec());
        let (diagonal, values) = w.split_at_mut(SIZE);
        factor.selected_inverse(diagonal, values);
        (log_det, w)
    }

    #[test]
    fn the_errors_fall_with_the_least_fill_that_is_kept() {
        let (pairs, t) = tangle();
        let dense = SparseSymmetric::from_values(&pairs, &t).to_dense();
        let (truth, inverse) = (dense.determinant().ln(), dense.try_inverse().unwrap());
        let mut sizes = Vec::new();
        for (least, error) in [(1e-2, 1e-2), (1e-4, 1e-4), (0.0, 1e-13)] {
            let mut factor = factor(&pairs, least, usize::MAX).unwrap();
            let (log_det, w) = log_det_and_inverse(&mut factor, &t);
            let ends = (0..SIZE).map(|i| (i, i)).chain(pairs.iter().map(|pair| pair.ends()));
            assert!(ends.zip(w).all(|(at, w)| (w - inverse[at]).abs() < error), "{least}");
            assert!((log_det - truth).abs() < error, "{least}");
            sizes.push(factor.0.lower.len());
        }
        assert!(sizes[0] < sizes[1] && sizes[1] < sizes[2]);
    }

    #[test]
    fn the_inverse_is_the_gradient_however_much_is_left_out() {
        let ((pairs, t), step) = (tangle(), 1e-6);
        let mut factor = factor(&pairs, 1.0, usize::MAX).unwrap();
        for (index, w) in log_det_and_inverse(&mut factor, &t).1.into_iter().enumerate() {
            let [up, down] = [step, -step].map(|step| {
                let mut moved = t.clone();
                moved[index] += step;
                log_det_and_inverse(&mut factor, &moved).0
            });
            let count = if index < SIZE { 1.0 } else { 2.0 };
            assert!(((up - down) / (2.0 * step) - count * w).abs() < 1e-8);
        }
    }

    #[test]
    fn a_factor_past_its_budget_is_refused() {
        assert!(factor(&tangle().0, 1e-4, SIZE).is_none());
    }
}
