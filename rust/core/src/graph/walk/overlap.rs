//! How far moves spoil one another's scores.
//!
//! If the graph understates the correlation of two groups, every pair across them scores well, but
//! one such edge mends most of it. Their statistics are products of two residuals, so under `W` they
//! have the correlation `cov(u, u') cov(v, v') + cov(u, v') cov(v, u')`. Each move of a batch takes
//! its share from the later ones, as in matching pursuit. Pairs with common neighbours need none
//! of this, as their residuals are local.

use super::fit::Fit;
use super::layout::both;
use super::scores::Score;
use crate::Pair;

/// A pair is far if its ends' neighbours leave them this share of their variances.
const FAR: f64 = 0.6;
/// With more edges than this for each variable, no pair is far from the others.
const THIN: usize = 3;
/// The most far moves that a batch weighs, and the most that it makes.
const MOST_WEIGHED: usize = 2000;
const MOST_MADE: usize = 400;

struct FarMove {
    ends: [usize; 2],
    /// Each end's regression on the other.
    slopes: [f64; 2],
    /// Makes the product of the two residuals a statistic of unit variance.
    scale: f64,
    /// The signed root of its worth.
    root: f64,
}

/// The moves of a batch, in the order in which they are weighed.
pub struct Overlap<'a, 'b> {
    fit: &'b dyn Fit<'a>,
    far: Vec<FarMove>,
    /// For each move, its index in `far`; `None` if it is near.
    indices: Vec<Option<usize>>,
    made: usize,
    pub work: u64,
}

impl<'a, 'b> Overlap<'a, 'b> {
    pub fn new(fit: &'b dyn Fit<'a>, moves: impl Iterator<Item = (Pair, Score)>) -> Self {
        let (variances, mut far, mut count) = (fit.variances(), Vec::new(), 0);
        let is_thin = fit.precision().entries.len() <= THIN * variances.len();
        let mut place = |(pair, score): (Pair, Score)| {
            let (ends, w) = (both(pair), score.covariance);
            let whole = variances[ends[0]] * variances[ends[1]];
            let residuals = (whole - w * w).powi(2) / whole;
            (is_thin && score.product > FAR * FAR * residuals && residuals > 0.0).then(|| {
                let slopes = [w / variances[ends[1]], w / variances[ends[0]]];
                let scale = (1.0 / (residuals * (1.0 + w * w / whole))).sqrt();
                let root = score.worth.sqrt().copysign(score.direction);
                far.extend((count < MOST_WEIGHED).then_some(FarMove { ends, slopes, scale, root }));
                count += 1;
                count - 1
            })
        };
        let indices = moves.map(&mut place).collect();
        Self { fit, far, indices, made: 0, work: 0 }
    }

    /// What a move that scored `worth` is worth beside those made. `None` if it must wait.
    pub fn revised(&self, at: usize, score: &Score) -> Option<f64> {
        let Some(index) = self.indices[at] else { return Some(score.worth) };
        let root = self.far.get(index).filter(|_| self.made < MOST_MADE)?.root;
        Some((root * score.direction.signum()).max(0.0).powi(2))
    }

    pub fn make(&mut self, at: usize, is_drop: bool) {
        let Some(index) = self.indices[at] else { return };
        let (own, later) = self.far[index..].split_first_mut().expect("the move was weighed");
        let [first, second] = own.ends.map(|i| self.fit.column(i, &mut self.work));
        let pull = own.scale * if is_drop { -own.root } else { own.root };
        for other in later.iter_mut() {
            let [k, l] = other.ends;
            let (first_k, first_l, second_k, second_l) = (first[k], first[l], second[k], second[l]);
            let (u_k, u_l) =
                (first_k - own.slopes[0] * second_k, first_l - own.slopes[0] * second_l);
            let (v_k, v_l) =
                (second_k - own.slopes[1] * first_k, second_l - own.slopes[1] * first_l);
            let (uu, vu) = (u_k - other.slopes[0] * u_l, v_k - other.slopes[0] * v_l);
            let (uv, vv) = (u_l - other.slopes[1] * u_k, v_l - other.slopes[1] * v_k);
            other.root -= pull * other.scale * (uu * vv + uv * vu);
        }
        self.work += 4 * later.len() as u64;
        self.made += 1;
    }
}
