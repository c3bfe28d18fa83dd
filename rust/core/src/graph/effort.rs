//! How hard the search tries.

use std::ops::RangeInclusive;

/// From the quickest to the most thorough.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Effort {
    /// One start and a rough fit, which is enough to rank a candidate on a fold.
    Glance,
    /// Ends at the first local optima.
    Plain,
    /// Polishes them for a short while.
    Light,
    /// Polishes them until that stops paying.
    Full,
}

impl Effort {
    /// The most work that each lane may spend on kicks.
    pub(super) fn polish_work(self) -> u64 {
        match self {
            Self::Glance | Self::Plain => 0,
            Self::Light => 100_000_000,
            Self::Full => 1_500_000_000,
        }
    }

    /// The least and the most steps of a lane's push, and the work that decides between them.
    pub(super) fn push(self) -> (RangeInclusive<u64>, u64) {
        match self {
            Self::Glance => (0..=8, 100_000_000),
            Self::Plain => (2..=30, 400_000_000),
            Self::Light => (3..=50, 600_000_000),
            Self::Full => (3..=60, 700_000_000),
        }
    }
}
