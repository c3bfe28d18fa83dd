//! The edges, and the pairs that are scored as candidates between two screens.

use super::Problem;
use crate::Pair;
use std::ops::Deref;

/// A dropped pair stays in the pool for so many steps.
const MEMORY: u32 = 30;

#[derive(Clone, Copy)]
pub struct Held {
    pub pair: Pair,
    pub s: f64,
    pub is_in: bool,
    pub is_required: bool,
    /// How often it was dropped, and at which step last.
    pub drops: u8,
    pub dropped_at: u32,
}

/// Sorted by pair.
#[derive(Clone, Default)]
pub struct Pool(Vec<Held>);

impl Deref for Pool {
    type Target = [Held];

    fn deref(&self) -> &[Held] {
        &self.0
    }
}

impl Pool {
    /// Takes in the `pairs` that may be edges. With a `step`, they replace the older candidates.
    pub fn admit(&mut self, problem: &Problem, mut pairs: Vec<Pair>, step: Option<u32>) {
        pairs.sort_unstable();
        pairs.dedup();
        let stays = |held: &Held| {
            let is_recent = |step| held.drops > 0 && step < held.dropped_at + MEMORY;
            held.is_in || step.is_none_or(is_recent)
        };
        let mut merged = Vec::with_capacity(self.len() + pairs.len());
        let mut old = self.0.iter().copied().peekable();
        for pair in pairs {
            while let Some(held) = old.next_if(|held| held.pair < pair) {
                merged.extend(Some(held).filter(stays));
            }
            merged.extend(old.next_if(|held| held.pair == pair).or_else(|| {
                let ((i, j), is_required) = (pair.ends(), problem.rules.is_required(pair));
                let s = (is_required || problem.is_open(pair)).then(|| problem.s(i, j))?;
                Some(Held { pair, s, is_in: false, is_required, drops: 0, dropped_at: 0 })
            }));
        }
        merged.extend(old.filter(stays));
        self.0 = merged;
    }

    /// Makes the sorted `edges`, which are in the pool, the graph as of `step`.
    pub fn mark(&mut self, edges: &[Pair], step: u32) {
        let mut edges = edges.iter().peekable();
        for held in &mut self.0 {
            let is_in = edges.next_if_eq(&&held.pair).is_some();
            if held.is_in && !is_in {
                (held.drops, held.dropped_at) = (held.drops.saturating_add(1), step);
            }
            held.is_in = is_in;
        }
    }

    /// Counts no pair as dropped more than once.
    pub fn forgive(&mut self) {
        self.0.iter_mut().for_each(|held| held.drops = held.drops.min(1));
    }

    pub fn edges(&self) -> Vec<Pair> {
        self.iter().filter(|held| held.is_in).map(|held| held.pair).collect()
    }
}
