//! The problem behind one column, on a working set of rows: with `G_k` their block of `W_k`, minimise
//! `sum_k w_k (t_k' G_k t_k / d_k + 2 s_k' t_k + v_k d_k - log d_k) + 2 sum_i h(t_1,i, .., t_K,i)`.
//!
//! Here `t_k` and `d_k` are the column of `T_k` and its diagonal entry, `s_k` and `v_k` those of
//! `S_k`. The best column of `W_k` is then `-W_k t_k / d_k`.
//!
//! Coordinate descent on the rows finds which entries are zero or fused. Where it is slow,
//! Newton's method on that face finds their values.

mod face;
mod group;

use super::component::{Component, Iterate};
use super::proximal::Proximal;
use crate::Matrix;
use crate::linalg::vector::{column, column_mut};
use crate::model::posedness::DEPENDENT;
use crate::runtime::{Control, Random};
use face::Face;
use group::Group;
use multiversion::multiversion;

/// The passes after which a column counts as ill-conditioned.
const MOST_PASSES: usize = 200;

/// `W` is not positive definite, or too near to singular for the method; or the run must stop.
pub struct Unsolved;

pub struct Regression {
    /// The working set.
    pub rows: Vec<usize>,
    groups: Vec<Group>,
    /// For each row in turn, a subgradient of the penalty there, with an entry for each group.
    subgradients: Vec<f64>,
    variances: Matrix,
    proximal: Proximal,
    face: Face,
    order: Vec<usize>,
    random: Random,
}

impl Regression {
    pub fn new(component: &Component) -> Self {
        Self {
            rows: Vec::new(),
            groups: component.weights.iter().map(|&weight| Group::new(weight)).collect(),
            subgradients: Vec::new(),
            variances: component.table(|i, k| component.s[k][(i, i)]),
            proximal: Proximal::new(component.penalty, component.groups()),
            face: Face::new(component.penalty),
            order: Vec::new(),
            random: Random::new(0),
        }
    }

    /// Each row of the working set with its subgradient, from the last pass.
    pub fn subgradients(&self) -> impl Iterator<Item = (usize, &[f64])> {
        self.rows.iter().copied().zip(self.subgradients.chunks_exact(self.groups.len()))
    }

    /// One pass of coordinate descent on the rows. Returns the squared length of its move, for
    /// unit variances, and the penalty.
    ///
    /// A common factor in the data makes a fixed order crawl, and does not slow a random one.
    #[inline(always)]
    fn pass(&mut self, w: &[Matrix]) -> (f64, f64) {
        let Self { groups, proximal, order, rows, .. } = self;
        self.random.shuffle(order);
        let (mut moved, mut penalty) = (0.0, 0.0);
        for &i in order.iter() {
            for ((group, a), b) in groups.iter().zip(&mut proximal.a).zip(&mut proximal.b) {
                *a = group.stiffness * group.variances[i];
                *b = *a * group.t[i] - group.slope(i);
            }
            proximal.solve();
            let subgradients = &mut self.subgradients[i * groups.len()..];
            for (k, (group, u)) in groups.iter_mut().zip(subgradients).enumerate() {
                let t = proximal.t[k];
                let change = t - std::mem::replace(&mut group.t[i], t);
                *u = proximal.subgradient(k);
                penalty += *u * t;
                if change != 0.0 {
                    moved += (change * group.variances[i]) * (change * group.variance);
                    group.add_to_image(change, i, &w[k], rows);
                }
            }
        }
        (moved, penalty)
    }

    /// Takes the best `d`, and then the best multiple of the whole point, along which `t` and `d`
    /// in turn would crawl. Returns the squared length of the move.
    #[inline(always)]
    fn rescale(&mut self, penalty: f64) -> Result<f64, Unsolved> {
        let (mut cost, mut weight, mut moved) = (2.0 * penalty, 0.0, 0.0);
        for group in &mut self.groups {
            let before = group.d;
            cost += group.fit_diagonal();
            weight += group.weight;
            moved += (group.variance * (group.d - before)).powi(2);
        }
        let scale = weight / cost;
        for group in &mut self.groups {
            group.set_d(scale * group.d);
            group.t.iter_mut().for_each(|t| *t *= scale);
            group.image.iter_mut().for_each(|image| *image *= scale);
        }
        let is_sound = |group: &Group| (0.0..1.0).contains(&(group.d * group.variance * DEPENDENT));
        let moved = moved + (scale - 1.0).powi(2);
        if self.groups.iter().all(is_sound) { Ok(moved) } else { Err(Unsolved) }
    }
}

/// Improves column `j` of `iterate.t` until a pass moves it by at most `tolerance`, a squared length.
#[multiversion(targets("x86_64+avx2+fma"))]
pub fn solve(
    regression: &mut Regression,
    component: &Component<'_>,
    iterate: &mut Iterate,
    (j, tolerance): (usize, f64),
    control: &Control,
) -> Result<(), Unsolved> {
    let Iterate { w, t } = iterate;
    let Regression { rows, groups, subgradients, variances, order, .. } = regression;
    for (k, group) in groups.iter_mut().enumerate() {
        group.load([&component.s[k], &w[k], &t[k]], column(variances, k), j, rows);
    }
    subgradients.resize(rows.len() * groups.len(), 0.0);
    order.clear();
    order.extend(0..rows.len());
    let (mut before, mut forcing) = (f64::INFINITY, 1e-2);
    for passes in 1.. {
        let (moved, penalty) = regression.pass(w);
        let moved = moved + regression.rescale(penalty)?;
        if moved <= tolerance {
            break;
        }
        if passes == MOST_PASSES || (passes > 4 && control.should_stop()) {
            return Err(Unsolved);
        }
        // Newton's step costs about as much as two passes.
        if moved * (moved / before).powi(2) > tolerance {
            forcing *= 0.1;
            let Regression { face, groups, rows, .. } = regression;
            face.descend(groups, rows.len(), tolerance, forcing);
        } else {
            before = moved;
        }
    }
    for (group, t) in regression.groups.iter().zip(t) {
        let out = column_mut(t, j);
        regression.rows.iter().zip(&group.t).for_each(|(&i, &t)| out[i] = t);
        out[j] = group.d;
    }
    Ok(())
}
