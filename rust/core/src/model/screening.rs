//! The large entries of an `S` that samples back: screened in integers, then computed exactly.

use super::Covariance;
use crate::Pair;
use crate::linalg::Screen;
use crate::linalg::vector::dot;
use crate::runtime::Control;
use rayon::prelude::*;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed};
use std::sync::{Mutex, PoisonError};

/// Why not all the pairs were listed.
#[derive(Debug, PartialEq, Eq)]
pub(crate) enum Unlisted {
    Stopped,
    /// There are at least this many.
    TooMany(usize),
}

/// The pairs with `|S_ij| > floor`, and their entries, if they are at most `most`.
pub(crate) fn pairs_beyond(
    s: Covariance,
    floor: f64,
    most: usize,
    control: &Control,
) -> Result<Vec<(Pair, f64)>, Unlisted> {
    // A coarse screen pays if few pairs of independent variables would pass it.
    let (values, root) = (s.values(), ((s.values().len() / s.size()) as f64).sqrt());
    let is_coarse = floor > dot(values, values) / s.size() as f64 * (3.0 / root + 0.004 * root);
    let (screen, count) = (Screen::new(values, s.size(), is_coarse), AtomicUsize::new(0));
    let scan = |block: usize| {
        if control.should_stop() {
            return Err(Unlisted::Stopped);
        }
        let mut found = Vec::new();
        let is_full = || count.load(Relaxed) > most;
        screen.scan(block, &|| if is_full() { f64::INFINITY } else { floor }, &mut |i, j| {
            let entry = s.get(i, j);
            if entry.abs() > floor {
                found.push((Pair::new(i, j), entry));
                count.fetch_add(1, Relaxed);
            }
        });
        if is_full() { Err(Unlisted::TooMany(count.load(Relaxed))) } else { Ok(found) }
    };
    let blocks = (0..screen.blocks()).into_par_iter().with_max_len(1);
    Ok(blocks.map(scan).collect::<Result<Vec<_>, _>>()?.concat())
}

/// The `count` largest `|S_ij|` with `i < j`, descending, and then zeros if there are fewer.
/// `None` if the run was stopped. Samples must back `s`.
pub fn strongest(s: Covariance, count: usize, control: &Control) -> Option<Vec<f64>> {
    assert!(!s.is_dense() && count > 0, "the screen takes samples");
    let screen = Screen::new(s.values(), s.size(), count < s.size() * s.size() / 2000);
    let (best, floor_bits) = (Mutex::new(vec![0.0; count]), AtomicU64::new(0));
    let floor = || f64::from_bits(floor_bits.load(Relaxed));
    let hand_in = |found: &mut Vec<f64>| {
        let mut best = best.lock().unwrap_or_else(PoisonError::into_inner);
        best.append(found);
        if best.len() >= 2 * count {
            let least = *best.select_nth_unstable_by(count - 1, |a, b| b.total_cmp(a)).1;
            best.truncate(count);
            floor_bits.store(least.to_bits(), Relaxed);
        }
    };
    (0..screen.blocks()).into_par_iter().with_max_len(1).try_for_each(|block| {
        let mut found = Vec::new();
        (!control.should_stop()).then_some(())?;
        screen.scan(block, &floor, &mut |i, j| {
            found.extend(Some(s.get(i, j).abs()).filter(|&size| size > floor()));
            if found.len() > count / 8 {
                hand_in(&mut found);
            }
        });
        hand_in(&mut found);
        Some(())
    })?;
    let mut best = best.into_inner().unwrap_or_else(PoisonError::into_inner);
    best.sort_unstable_by(|a, b| b.total_cmp(a));
    best.truncate(count);
    Some(best)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::samples;

    #[test]
    fn both_find_what_reading_every_entry_does() {
        let (z, control) = (samples(700, 9, 1), Control::default());
        let s = Covariance::of_samples(z.as_slice(), 700);
        let all = Vec::from_iter(Pair::all(700).map(|at| (at, s.get(at.ends().0, at.ends().1))));
        let mut sizes = Vec::from_iter(all.iter().map(|at| at.1.abs()));
        sizes.sort_unstable_by(|a, b| b.total_cmp(a));
        for count in [100, 500] {
            assert_eq!(strongest(s, count, &control).unwrap(), sizes[..count]);
        }

        let mut found = pairs_beyond(s, sizes[500], 500, &control).unwrap();
        found.sort_unstable_by_key(|at| at.0);
        assert_eq!(found, Vec::from_iter(all.into_iter().filter(|at| at.1.abs() > sizes[500])));
        assert_eq!(pairs_beyond(s, sizes[500], 499, &control), Err(Unlisted::TooMany(500)));
    }
}
