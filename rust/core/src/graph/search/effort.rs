//! How hard the search tries.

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

    /// The most swings of a lane, and the most work for them.
    pub(super) fn swings(self) -> (usize, u64) {
        match self {
            Self::Glance => (2, 500_000_000),
            Self::Plain => (8, 1_000_000_000),
            Self::Light => (12, 1_000_000_000),
            Self::Full => (24, 2_000_000_000),
        }
    }
}
