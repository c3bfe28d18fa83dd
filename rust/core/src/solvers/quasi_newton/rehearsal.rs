//! Finds a start on an incomplete factor, when the exact one is costly.
//!
//! Chance correlations join far parts of a large graph. Such edges are weak, but their cycles fill
//! the exact factor. After a rehearsal it is needed once or twice, not at every step.

use super::{Candidates, Entry, QuasiNewton};
use crate::linalg::IncompleteFactor;
use crate::runtime::Control;
use crate::{Pair, SparseSymmetric};

/// At this cost for each entry, the exact factor takes about half of a step.
const COSTLY_FACTOR: usize = 1500;
/// An update of the incomplete one must save this much of that cost.
const COST_PER_UPDATE: usize = 100;
/// Its analysis may hold a number for each update, so there are at most so many for each entry.
const MOST_UPDATES: usize = 60;
const LEAST_FILL: f32 = 1e-5;
/// No candidate is taken to be weaker, since its gradient counts even if it stays at zero.
const WEAKEST: f64 = 0.05;
const MOST_ITERATIONS: u64 = 100;
/// A rehearsal aims below the tolerance, to leave room for its own errors.
const TOL_SHARE: f64 = 0.2;

/// A descent from about the optimum on the candidates, if a rehearsal pays and leads to an exact
/// objective under `ceiling`. Otherwise the candidates come back.
pub fn rehearse(
    mut candidates: Candidates,
    start: Option<&SparseSymmetric>,
    tol: f64,
    ceiling: f64,
    control: &Control,
) -> Result<QuasiNewton, Box<Candidates>> {
    candidates.stand_in = incomplete_factor(&candidates, start);
    if candidates.stand_in.is_none() {
        return Err(Box::new(candidates));
    }
    let mut rehearsal = QuasiNewton::new(candidates, start);
    rehearsal.run(TOL_SHARE * tol, MOST_ITERATIONS, control, &|_| ());
    let (t, iterations) = (rehearsal.values().to_vec(), rehearsal.iterations);
    let mut descent = QuasiNewton::at(Candidates { stand_in: None, ..rehearsal.candidates }, t);
    descent.iterations = iterations;
    if descent.objective <= ceiling { Ok(descent) } else { Err(Box::new(descent.candidates)) }
}

fn incomplete_factor(
    candidates: &Candidates,
    start: Option<&SparseSymmetric>,
) -> Option<IncompleteFactor> {
    let Candidates { size, pairs, entries, factor, .. } = candidates;
    let cost = factor.factorize_cost();
    (cost > COSTLY_FACTOR * entries.len()).then_some(())?;
    let strength = |(&pair, entry): (&Pair, &Entry)| {
        let known = start.map_or(0.0, |start| start.get(pair).abs());
        known.max(entry.residual(0.0, 0.0).abs()).clamp(WEAKEST, 1.0) as f32
    };
    let strengths = Vec::from_iter(pairs.iter().zip(&entries[*size..]).map(strength));
    let most_updates = (cost / COST_PER_UPDATE).min(MOST_UPDATES * entries.len());
    IncompleteFactor::new(factor, pairs, &strengths, LEAST_FILL, most_updates)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::Factor;
    use crate::model::Term;
    use crate::runtime::Random;
    use crate::testing::assert_close;

    const SIZE: usize = 12_000;

    /// A chain, and weak pairs at random.
    fn candidates(chords: usize) -> Candidates {
        let mut random = Random::new(1);
        let mut end = || (random.uniform() * SIZE as f64) as usize;
        let ends = (1..SIZE).map(|i| (i - 1, i)).chain((0..chords).map(|_| (end(), end())));
        let mut pairs = Vec::from_iter(ends.filter(|(i, j)| i != j).map(|(i, j)| Pair::new(i, j)));
        pairs.sort_unstable();
        pairs.dedup();
        let entry = |i: usize, j: usize| match i.abs_diff(j) {
            0 => Entry { s: 1.0, term: Term::FREE },
            1 => Entry { s: 0.6, term: Term::lasso(0.5) },
            _ => Entry { s: -0.52, term: Term::lasso(0.5) },
        };
        let factor = Factor::new(SIZE, &pairs);
        Candidates::new(SIZE, pairs, factor, entry)
    }

    #[test]
    fn a_rehearsal_ends_at_the_optimum_with_exact_values() {
        let control = Control::default();
        let mut plain = QuasiNewton::new(candidates(3500), None);
        plain.run(1e-9, 50, &control, &|_| ());
        let rehearsed = rehearse(candidates(3500), None, 1e-6, SIZE as f64, &control).ok().unwrap();
        assert_close(rehearsed.objective, plain.objective, 1e-6);
        let exact = QuasiNewton::at(plain.candidates, rehearsed.values().to_vec());
        assert_eq!(rehearsed.objective, exact.objective);
        assert_eq!(rehearsed.covariances(), exact.covariances());
    }

    #[test]
    fn a_cheap_factor_or_a_poor_outcome_gives_the_candidates_back_with_their_exact_factor() {
        for (chords, ceiling) in [(0, SIZE as f64), (3500, 0.0)] {
            let outcome = rehearse(candidates(chords), None, 1e-6, ceiling, &Control::default());
            assert!(outcome.is_err_and(|candidates| candidates.stand_in.is_none()));
        }
    }
}
