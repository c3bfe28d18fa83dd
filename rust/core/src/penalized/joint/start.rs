//! Finds a positive definite dual point. There is one just if the problem is bounded.

use super::bracket::{Bracket, log_det_and_inflation};
use super::component::{Component, Iterate};
use super::gradient;
use super::sweeps::{self, Mode};
use crate::linalg::Factor;
use crate::linalg::vector::column;
use crate::model::posedness::check_bounded;
use crate::model::{GraphProblem, Regularizer};
use crate::runtime::{Control, Result};
use crate::solvers::Goal;
use crate::{Matrix, Pair, Parallelism, SparseSymmetric};

/// The stages in which a raised diagonal must come down.
const STAGES: usize = 60;

/// A dual point that is definite if each `S_k` is semidefinite and `C` holds a cube.
///
/// It is `G S G` off the diagonal, for a diagonal `G` just below one. Each variable has its own
/// factor, so that one of a huge scale does not hold the others back.
pub fn shrunk(component: &Component) -> Vec<Matrix> {
    let (size, cube) = (component.size(), component.penalty.inner_cube(component.groups()));
    component.map_groups(|k| {
        let s = &component.s[k];
        let factor = |j: usize| {
            let others = column(s, j).iter().enumerate().filter(|entry| entry.0 != j);
            let largest = others.fold(f64::MIN_POSITIVE, |most, entry| most.max(entry.1.abs()));
            (1.0 - cube / component.weights[k] / largest).max(0.0).sqrt()
        };
        let factors: Vec<f64> = (0..size).map(factor).collect();
        s.map_with_location(|i, j, s| if i == j { s } else { s * (factors[i] * factors[j]) })
    })
}

/// The dual point `w`, with the empty graph as the estimate of its inverse.
pub fn cold(w: Vec<Matrix>) -> Iterate {
    let t = w.iter().map(|w| Matrix::from_diagonal(&w.diagonal().map(f64::recip))).collect();
    Iterate { w, t }
}

/// A definite dual point near the inverses of `guess`, if one is found. Offers both to `bracket`.
pub fn warm(bracket: &mut Bracket, guess: &[SparseSymmetric]) -> Option<Iterate> {
    let component = bracket.component;
    let inverses = component.map_groups(|k| {
        let mut inverse = Matrix::zeros(0, 0);
        let mut factor = Factor::of(&guess[k], Parallelism::Serial).ok()?.0;
        factor.inverse(&mut inverse, Parallelism::Serial);
        // The answer to a problem with another S is no help unless the variances are alike.
        let is_alike = |i: usize| (0.25..4.0).contains(&(inverse[(i, i)] / component.s[k][(i, i)]));
        (0..component.size()).all(is_alike).then_some(inverse)
    });
    let mut w: Vec<Matrix> = inverses.into_iter().collect::<Option<_>>()?;
    let mut pairs: Vec<Pair> = guess.iter().flat_map(SparseSymmetric::pairs).collect();
    pairs.sort();
    pairs.dedup();
    let values: Vec<f64> =
        pairs.iter().flat_map(|&at| guess.iter().map(move |t| t.get(at))).collect();
    bracket.offer_primal(&component.table(|i, k| guess[k].diagonal[i]), &pairs, &values);

    // <U, T> is what the guess paid under its own penalty, so this is about how C has changed in size.
    let (mut pays, mut paid) = (0.0, 0.0);
    for (pair, t) in pairs.iter().zip(values.chunks_exact(component.groups())) {
        let residual = |k: usize| w[k][pair.ends()] - component.s[k][pair.ends()];
        pays += component.penalty.value(t);
        paid += (0..t.len()).map(|k| component.weights[k] * residual(k) * t[k]).sum::<f64>();
    }
    let share = if paid > 0.0 { (pays / paid).min(2.0) } else { 1.0 };
    let t: Vec<Matrix> = guess.iter().map(SparseSymmetric::to_dense).collect();
    let metric = component.table(|i, k| 1.0 / guess[k].diagonal[i]);
    for share in [share, 0.6, 0.4] {
        for (w, s) in w.iter_mut().zip(&component.s) {
            w.zip_apply(s, |w, s| *w = s + share * (*w - s));
        }
        let w = component.project(&w, Some(&t), &metric).w;
        if bracket.offer_dual(&w, None) {
            return Some(Iterate { w, t });
        }
    }
    None
}

/// `S` itself if it is definite. Fails if it is not, and plainly no other dual point is.
/// This is for a `C` that holds no cube.
pub fn unshrunk(component: &Component) -> Result<Option<Iterate>> {
    if is_definite(component, &component.s, 0.0) {
        return Ok(Some(cold(component.s.clone())));
    }
    check_unpenalized(component).map(|()| None)
}

/// With fusion alone, `T_k + c v v'` costs no more as `c` grows if every `S_k v` is zero. With no
/// penalty, one group is enough.
fn check_unpenalized(component: &Component) -> Result<()> {
    let check = |s| check_bounded(&GraphProblem::new(s, None, 0.0, Regularizer::default()));
    if component.penalty.strength == 0.0 {
        return component.s.iter().cloned().try_for_each(check);
    }
    let zeros = Matrix::zeros(component.size(), component.size());
    check(component.s.iter().fold(zeros, |sum, s| sum + s / s.diagonal().map(f64::ln).mean().exp()))
}

/// `w`, with `1 + excess` times the variances on its diagonals.
fn raised(component: &Component, w: &[Matrix], excess: f64) -> Vec<Matrix> {
    let mut w = w.to_vec();
    w.iter_mut()
        .zip(&component.s)
        .for_each(|(w, s)| w.set_diagonal(&(s.diagonal() * (1.0 + excess))));
    w
}

fn is_definite(component: &Component, w: &[Matrix], excess: f64) -> bool {
    raised(component, w, excess).iter().all(|w| log_det_and_inflation(w).is_some())
}

/// A definite dual point that keeps clear of singularity, near which every method crawls.
///
/// This raises the diagonals and lowers them again by stages, each of which is roughly solved.
pub fn centred(component: &Component, control: &Control) -> Option<Iterate> {
    let tol = 0.1 * component.weights.iter().copied().fold(f64::INFINITY, f64::min);
    let (mut iterate, mut excess) = (cold(shrunk(component)), 0.1);
    for _ in 0..STAGES {
        let stage = Component { s: raised(component, &component.s, excess), ..*component };
        let mut bracket = Bracket::new(&stage, Goal { tol, control, report: Some(&|_, _| ()) });
        let w = raised(component, &iterate.w, excess);
        iterate.w.clone_from(&w);
        sweeps::ascend(&mut bracket, &mut iterate, Mode::Fast);
        if bracket.gap() > tol {
            drop(iterate);
            iterate = gradient::ascend(&mut bracket, w, 5)?;
        }
        // Take most of the deepest cut that leaves W definite; the first one is past zero.
        let mut cuts =
            [1.3, 0.9, 0.6, 0.3, 0.1, 0.02].into_iter().take_while(|_| !control.should_stop());
        match cuts.find(|cut| is_definite(component, &iterate.w, excess * (1.0 - cut))) {
            Some(cut) if cut < 1.0 => excess *= 1.0 - 0.8 * cut,
            _ => break,
        }
    }
    let w = raised(component, &iterate.w, 0.0);
    is_definite(component, &w, 0.0).then_some(Iterate { w, ..iterate })
}
