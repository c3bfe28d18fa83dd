//! The problem behind one column, on a working set of rows: with `G_k` their block of `W_k`, minimise
//! `sum_k w_k (t_k' G_k t_k / d_k + 2 s_k' t_k + v_k d_k - log d_k) + 2 sum_i h(t_1,i, .., t_K,i)`.
//!
//! Here `t_k` and `d_k` are the column of `T_k` and its diagonal entry, `s_k` and `v_k` those of
//! `S_k`. The best column of `W_k` is then `-W_k t_k / d_k`.

use super::component::{Component, Iterate};
use super::proximal::Proximal;
use crate::linalg::vector::{column, column_mut, dot_inline};
use crate::runtime::Random;
use multiversion::multiversion;

const LANES: usize = 8;

/// `W` is not positive definite, or too near to singular for the method.
pub struct IllConditioned;

/// One group's part. The vectors are padded with zeros to whole [`LANES`].
#[derive(Clone, Default)]
struct Group {
    weight: f64,
    gram: Vec<f64>,
    s: Vec<f64>,
    t: Vec<f64>,
    /// `G t`.
    image: Vec<f64>,
    variance: f64,
    d: f64,
    /// `weight / d`.
    stiffness: f64,
}

pub struct Regression {
    groups: Vec<Group>,
    proximal: Proximal,
    order: Vec<usize>,
    random: Random,
    /// The passes made so far, in all columns.
    pub passes: u64,
}

impl Regression {
    pub fn new(component: &Component) -> Self {
        let group = |&weight: &f64| Group { weight, ..Group::default() };
        Self {
            groups: component.weights.iter().map(group).collect(),
            proximal: Proximal::new(component.penalty, component.groups()),
            order: Vec::new(),
            random: Random::new(0),
            passes: 0,
        }
    }

    /// Takes the problem of column `j`, and its start, from `iterate`.
    #[inline(always)]
    pub fn load(&mut self, component: &Component, iterate: &Iterate, j: usize, rows: &[usize]) {
        let stride = rows.len().next_multiple_of(LANES);
        self.order.clear();
        self.order.extend(0..rows.len());
        let gather = |source: &[f64], out: &mut Vec<f64>| {
            out.extend(rows.iter().map(|&i| source[i]));
            out.resize(out.len() + stride - rows.len(), 0.0);
        };
        for (k, group) in self.groups.iter_mut().enumerate() {
            let Group { gram, s, t, image, .. } = group;
            [&mut *gram, s, t, image].into_iter().for_each(Vec::clear);
            gather(column(&component.s[k], j), s);
            gather(column(&iterate.t[k], j), t);
            image.resize(stride, 0.0);
            for (local, &i) in rows.iter().enumerate() {
                gather(column(&iterate.w[k], i), gram);
                if t[local] != 0.0 {
                    axpy(t[local], &gram[local * stride..], image);
                }
            }
            (group.variance, group.d) = (component.s[k][(j, j)], iterate.t[k][(j, j)]);
        }
    }

    /// Writes the answer to column `j` of the estimates.
    pub fn store(&self, iterate: &mut Iterate, j: usize, rows: &[usize]) {
        for (group, t) in self.groups.iter().zip(&mut iterate.t) {
            let out = column_mut(t, j);
            rows.iter().zip(&group.t).for_each(|(&i, &t)| out[i] = t);
            out[j] = group.d;
        }
    }

    /// One pass of coordinate descent on the rows. Returns the squared length of its move, for
    /// unit variances, and the penalty.
    ///
    /// A common factor in the data makes a fixed order crawl, and does not slow a random one.
    #[inline(always)]
    fn pass(&mut self) -> (f64, f64) {
        let Self { groups, proximal, order, random, .. } = self;
        random.shuffle(order);
        groups.iter_mut().for_each(|group| group.stiffness = group.weight / group.d);
        let (stride, mut moved, mut penalty) = (groups[0].t.len(), 0.0, 0.0);
        for &i in order.iter() {
            for ((group, a), b) in groups.iter().zip(&mut proximal.a).zip(&mut proximal.b) {
                *a = group.stiffness * group.gram[i * stride + i];
                *b = *a * group.t[i] - group.weight * group.s[i] - group.stiffness * group.image[i];
            }
            proximal.solve();
            for (k, (group, &t)) in groups.iter_mut().zip(&proximal.t).enumerate() {
                let change = t - std::mem::replace(&mut group.t[i], t);
                penalty += proximal.subgradient(k) * t;
                if change != 0.0 {
                    let gram = &group.gram[i * stride..];
                    moved += (change * gram[i]) * (change * group.variance);
                    axpy(change, gram, &mut group.image);
                }
            }
        }
        (moved, penalty)
    }

    /// Takes the best `d`, and then the best multiple of the whole point, along which `t` and `d`
    /// in turn would crawl. Returns the squared length of the move.
    #[inline(always)]
    fn rescale(&mut self, penalty: f64) -> Result<f64, IllConditioned> {
        let (mut cost, mut weight, mut moved) = (2.0 * penalty, 0.0, 0.0);
        for group in &mut self.groups {
            let square = dot_inline(&group.t, &group.image);
            let d = (0.5 + (0.25 + group.variance * square).sqrt()) / group.variance;
            let linear = 2.0 * dot_inline(&group.s, &group.t) + group.variance * d;
            cost += group.weight * (square / d + linear);
            weight += group.weight;
            moved += (group.variance * (d - std::mem::replace(&mut group.d, d))).powi(2);
        }
        let scale = weight / cost;
        for group in &mut self.groups {
            group.d *= scale;
            group.t.iter_mut().chain(&mut group.image).for_each(|value| *value *= scale);
        }
        let is_sound = |group: &Group| (0.0..1e13).contains(&(group.d * group.variance));
        let moved = moved + (scale - 1.0).powi(2);
        if self.groups.iter().all(is_sound) { Ok(moved) } else { Err(IllConditioned) }
    }
}

/// Descends until a pass moves by at most `tolerance`, a squared length.
#[multiversion(targets("x86_64+avx2+fma"))]
pub fn solve(regression: &mut Regression, tolerance: f64) -> Result<(), IllConditioned> {
    for _ in 0..1000 {
        regression.passes += 1;
        let (moved, penalty) = regression.pass();
        if moved + regression.rescale(penalty)? <= tolerance {
            return Ok(());
        }
    }
    Err(IllConditioned)
}

/// `y += scale * x`, for a `y` of whole [`LANES`].
#[inline(always)]
fn axpy(scale: f64, x: &[f64], y: &mut [f64]) {
    for (y, x) in y.as_chunks_mut::<LANES>().0.iter_mut().zip(x.as_chunks::<LANES>().0) {
        *y = std::array::from_fn(|lane| y[lane] + scale * x[lane]);
        // Each chunk is a vector already, so the loop must not be vectorised across them.
        std::hint::black_box(());
    }
}
