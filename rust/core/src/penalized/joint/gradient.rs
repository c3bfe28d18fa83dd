//! Projected gradient ascent on the dual. Each step inverts every `W_k`, and keeps it definite.

use super::bracket::Bracket;
use super::component::{Component, Iterate};
use crate::linalg::dense;
use crate::linalg::vector::column;
use crate::model::duality::rounding_allowance;
use crate::runtime::Control;
use crate::solvers::gama::{DualPoint, Gama, Secant, StepRule};
use crate::{Matrix, Parallelism};

/// The steps between two measurements of the gap.
const STEPS_PER_CHECK: usize = 5;
/// The measurements between two renewals of the metric.
const CHECKS_PER_METRIC: usize = 20;

/// Ascends from the dual point `w` until the bracket has a verdict, for which it waits `patience`
/// measurements. Returns the last point, or `None` if `w` is not definite.
pub fn ascend(bracket: &mut Bracket, w: Vec<Matrix>, patience: usize) -> Option<Iterate> {
    let mut point = Point::new(bracket.component, bracket.control(), w)?;
    bracket.renew_patience();
    loop {
        point.metric = point.component.table(|i, k| 1.0 / point.iterate.t[k][(i, i)]);
        let mut gama = Gama::new(point, 0.5, StepRule::Adaptive);
        for _ in 0..CHECKS_PER_METRIC {
            let steps = (0..STEPS_PER_CHECK).take_while(|_| gama.advance() == Ok(true)).count();
            (0..steps).for_each(|_| bracket.count("gradient_steps"));
            bracket.measure(&gama.point.iterate);
            if bracket.verdict(patience).is_some() || steps == 0 {
                return Some(gama.point.iterate);
            }
        }
        point = gama.point;
    }
}

struct Point<'a> {
    component: &'a Component<'a>,
    control: &'a Control,
    iterate: Iterate,
    value: f64,
    /// A step of length one moves `W_ij` by `m_i m_j T_ij`, with `m` from this table.
    metric: Matrix,
    proposed: Vec<Matrix>,
}

impl<'a> Point<'a> {
    fn new(component: &'a Component<'a>, control: &'a Control, w: Vec<Matrix>) -> Option<Self> {
        let (value, t) = value_and_inverses(component, &w, f64::NEG_INFINITY)?;
        let (iterate, metric) = (Iterate { w, t }, Matrix::zeros(0, 0));
        Some(Self { component, control, iterate, value, metric, proposed: Vec::new() })
    }

    /// Calls `visit(k, at, m_i m_j)` for each entry below the diagonal that the proposal moves.
    fn for_each_move(&self, mut visit: impl FnMut(usize, usize, f64)) {
        let size = self.component.size();
        for (k, (old, new)) in self.iterate.w.iter().zip(&self.proposed).enumerate() {
            let m = column(&self.metric, k);
            for j in 0..size {
                let (old, new) = (column(old, j), column(new, j));
                let rounding = |i: usize| 8.0 * f64::EPSILON * old[i].abs();
                for i in (j + 1..size).filter(|&i| (new[i] - old[i]).abs() > rounding(i)) {
                    visit(k, j * size + i, m[i] * m[j]);
                }
            }
        }
    }
}

/// `sum_k w_k log det W_k` and each inverse, if all are definite and the sum is at least `needed`.
fn value_and_inverses(
    component: &Component,
    w: &[Matrix],
    needed: f64,
) -> Option<(f64, Vec<Matrix>)> {
    let factors = component.map_groups(|k| {
        let mut factor = w[k].clone();
        let log_det = dense::cholesky(&mut factor, Parallelism::Serial).ok()?;
        Some((component.weights[k] * log_det, factor))
    });
    let factors: Vec<_> = factors.into_iter().collect::<Option<_>>()?;
    let value: f64 = factors.iter().map(|factor| factor.0).sum();
    let invert = |k: usize| {
        let mut inverse = Matrix::zeros(0, 0);
        dense::cholesky_inverse(&factors[k].1, &mut inverse, Parallelism::Serial);
        inverse
    };
    (value >= needed).then(|| (value, component.map_groups(invert)))
}

impl DualPoint for Point<'_> {
    /// The run must stop.
    type Error = ();

    fn value(&self) -> f64 {
        self.value
    }

    fn rounding(&self) -> f64 {
        let Component { s, weights, .. } = self.component;
        let inflations =
            self.component.table(|i, k| weights[k] * s[k][(i, i)] * self.iterate.t[k][(i, i)]);
        rounding_allowance(inflations.sum(), self.value.abs())
    }

    fn propose(&mut self, step: f64) -> Result<Option<f64>, ()> {
        if self.control.should_stop() {
            return Err(());
        }
        let Iterate { w, t } = &self.iterate;
        self.proposed.clear();
        self.proposed = self.component.project(w, Some(t), &(&self.metric * step.sqrt())).w;
        let mut gain = 0.0;
        self.for_each_move(|k, at, _| {
            gain += 2.0 * self.component.weights[k] * t[k][at] * (self.proposed[k][at] - w[k][at]);
        });
        Ok((gain > 0.0).then_some(gain))
    }

    fn accept(&mut self, needed: f64) -> Option<Secant> {
        let (value, t) = value_and_inverses(self.component, &self.proposed, needed)?;
        let mut secant = Secant::default();
        self.for_each_move(|k, at, metric| {
            let (weight, Iterate { w, t: before }) = (self.component.weights[k], &self.iterate);
            let (moved, fall) = (self.proposed[k][at] - w[k][at], before[k][at] - t[k][at]);
            secant.ss += weight * moved * moved / metric;
            secant.sy += weight * moved * fall;
            secant.yy += weight * fall * fall * metric;
        });
        (self.value, self.iterate) = (value, Iterate { w: std::mem::take(&mut self.proposed), t });
        Some(secant)
    }
}
