//! The maximum of a likelihood in one correlation.

/// Newton's method squares the error, so a step this small, relative to `1 - |r|`, is the last.
const LAST_STEP: f64 = 2e-4;
const NARROWEST_BRACKET: f64 = 1e-9;
const MOST_STEPS: usize = 100;
/// Near 1 or -1 the probabilities of rare rows vanish, so no search starts there.
const FARTHEST_START: f64 = 0.9;

/// The first derivative of a log-likelihood, and minus the second.
#[derive(Clone, Copy, Default)]
pub struct Slope {
    pub score: f64,
    pub information: f64,
}

impl Slope {
    /// Adds `weight * log(p)`, given `p' / p` and `p'' / p`.
    pub fn add(&mut self, weight: f64, first: f64, second: f64) {
        self.score += weight * first;
        self.information += weight * (first * first - second);
    }
}

/// Goes uphill from `start` to a maximum within `limit` of zero, by Newton's steps in a bracket.
pub fn climb(start: f64, limit: f64, mut slope: impl FnMut(f64) -> Slope) -> f64 {
    let (mut low, mut high) = (-1.0, 1.0);
    let mut r = if start.is_nan() { 0.0 } else { start.clamp(-FARTHEST_START, FARTHEST_START) };
    for _ in 0..MOST_STEPS {
        let Slope { score, information } = slope(r);
        if score == 0.0 || (r.abs() == limit && score * r > 0.0) {
            break;
        }
        *(if score > 0.0 { &mut low } else { &mut high }) = r;
        let newton = r + score / information;
        if information > 0.0 && (newton - r).abs() < LAST_STEP * (1.0 - r.abs()) {
            return newton.clamp(-limit, limit);
        }
        // No step goes more than half of the way to 1 or -1.
        let is_safe = low.max((r - 1.0) / 2.0) < newton && newton < high.min((r + 1.0) / 2.0);
        r = if is_safe { newton } else { (low + high) / 2.0 }.clamp(-limit, limit);
        if high - low < NARROWEST_BRACKET {
            break;
        }
    }
    r
}
