//! A starting point for a graph that has gained and lost edges.

use crate::model::lone_edge;
use crate::solvers::quasi_newton::{Candidates, QuasiNewton};

/// How far to go from the likely start towards the safe one, tried in turn while that helps.
const CAUTIONS: [f64; 4] = [0.0, 0.04, 0.2, 1.0];

/// Values on `candidates` that are positive definite, and near the fit of an `earlier` graph.
///
/// When an entry is zeroed, the likely start sets its ends' diagonals so that their variances stay.
/// That is definite for one edge, but may not be for many. The safe start adds the entry's size to
/// both, which always is.
pub(super) fn after(earlier: &QuasiNewton, candidates: &mut Candidates) -> Vec<f64> {
    let (size, t, w) = (candidates.size, earlier.values(), earlier.covariances());
    if t.len() == size {
        return candidates.forest();
    }
    let mut likely = t[..size].to_vec();
    likely.resize(candidates.ends.len(), 0.0);
    let mut safe = t[..size].to_vec();
    for (index, pair) in (size..).zip(&earlier.candidates.pairs) {
        if let Ok(kept) = candidates.pairs.binary_search(pair) {
            likely[size + kept] = t[index];
            continue;
        }
        let (i, j) = pair.ends();
        let scale = (w[i] * w[j]).sqrt();
        // The inverse of the ends' correlation matrix, before and after.
        let old = w[index] / scale;
        let old_entry = -old / lone_edge::unexplained(old);
        let new_entry = (old_entry - t[index] * scale).abs();
        let change = lone_edge::correlation_of_entry(new_entry) * new_entry + old * old_entry;
        for end in [i, j] {
            likely[end] += change / w[end];
            safe[end] += t[index].abs() * scale / w[end];
        }
    }
    if safe == t[..size] {
        return likely;
    }
    let mut best: Option<(f64, Vec<f64>)> = None;
    for caution in CAUTIONS {
        let mut values = likely.clone();
        values.iter_mut().zip(&safe).for_each(|(value, safe)| *value += caution * (safe - *value));
        match candidates.objective(&values) {
            Some(objective) if best.as_ref().is_none_or(|best| objective < best.0) => {
                best = Some((objective, values));
            }
            _ if best.is_some() => break,
            _ => {}
        }
    }
    let forest = candidates.forest();
    let rival = candidates.objective(&forest).unwrap_or(f64::INFINITY);
    best.filter(|best| best.0 < rival).map_or(forest, |best| best.1)
}
