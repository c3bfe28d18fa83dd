//! One step of the ascent: a column's regression, and the move of each `W_k` that follows.

use crate::Matrix;
use crate::linalg::vector::{column, column_mut};
use crate::penalized::joint::component::{Component, Iterate};
use crate::penalized::joint::kernels::add_columns;
use crate::penalized::joint::penalty::Screen;
use crate::penalized::joint::proximal::Proximal;
use crate::penalized::joint::regression::{self, Regression, Unsolved};
use crate::runtime::Control;
use multiversion::multiversion;

/// Vectors this near to `C` are not projected: most of a support lies on its edge, but for rounding.
/// Bounds come from a stricter test.
const SLACK: f64 = 1e-13;
/// The rows that may join a working set at once, or as many as it has.
const NEW_ROWS: usize = 16;

/// Moves of a column are squared lengths, for unit variances and in units of `1 / T_jj`.
pub struct State<'a> {
    component: &'a Component<'a>,
    pub iterate: &'a mut Iterate,
    control: &'a Control,
    /// A regression's error is this share of its column's last move.
    looseness: f64,
    /// At `j * size + i`, whether the last visit to column `i` left the pair on the edge of `C`.
    is_on_edge: Vec<bool>,
    /// For each column, its last move and the size of its support.
    moved: Vec<f64>,
    degrees: Vec<usize>,
    /// The table of `1 / T_ii`, the metric of the projections.
    unexplained: Matrix,
    /// The table of `1 / S_ii`.
    inverse_variances: Matrix,
    regression: Regression,
    proximal: Proximal,
    screen: Screen,
    // The column in hand.
    is_working: Vec<bool>,
    violators: Vec<(f64, usize)>,
    terms: Vec<(usize, f64)>,
    u: Matrix,
}

/// Moves column `j`, and returns about what that gained in the dual objective.
#[multiversion(targets("x86_64+avx2+fma"))]
pub fn visit(state: &mut State<'_>, j: usize, relaxation: f64) -> Result<f64, Unsolved> {
    state.open(j);
    // Before its first visit, a column is taken to move as far as the one before it did.
    let expected = state.moved.get(j).or(state.moved.last()).map_or(1e-3, |moved| moved.min(1.0));
    let wanted = state.looseness * expected;
    loop {
        if state.control.should_stop() {
            return Err(Unsolved);
        }
        let tolerance = wanted + state.rounding_noise(j);
        let State { regression, component, iterate, control, .. } = state;
        regression::solve(regression, component, iterate, (j, tolerance), control)?;
        state.aim(j);
        if !state.grow_set(j, 10.0 * tolerance) {
            break;
        }
    }
    let undone = state.settle_support(j);
    state.relax(j, relaxation);
    let (moved, gain) = state.write(j);
    state.moved.resize(state.moved.len().max(j + 1), 0.0);
    state.moved[j] = moved + undone;
    if gain.is_finite() { Ok(gain) } else { Err(Unsolved) }
}

impl<'a> State<'a> {
    pub fn new(
        component: &'a Component<'a>,
        iterate: &'a mut Iterate,
        looseness: f64,
        control: &'a Control,
    ) -> Self {
        let size = component.size();
        Self {
            component,
            control,
            looseness,
            is_on_edge: vec![false; size * size],
            moved: Vec::new(),
            degrees: vec![0; size],
            unexplained: component.table(|i, k| 1.0 / iterate.t[k][(i, i)]),
            inverse_variances: component.table(|i, k| 1.0 / component.s[k][(i, i)]),
            iterate,
            regression: Regression::new(component),
            proximal: Proximal::new(component.penalty, component.groups()),
            screen: Screen::new(SLACK),
            is_working: vec![false; size],
            violators: Vec::new(),
            terms: Vec::new(),
            u: component.table(|_, _| 0.0),
        }
    }

    pub fn mean_degree(&self) -> f64 {
        self.degrees.iter().sum::<usize>() as f64 / self.degrees.len() as f64
    }

    /// `T_jj S_jj`, by which errors in the column's correlations are magnified.
    fn inflation(&self, j: usize, k: usize) -> f64 {
        self.iterate.t[k][(j, j)] / self.inverse_variances[(j, k)]
    }

    /// About the move that rounding alone gives column `j`.
    fn rounding_noise(&self, j: usize) -> f64 {
        let (rows, scales) = (&self.regression.rows, &self.inverse_variances);
        let square = |(k, t): (usize, &Matrix)| {
            let (t, scales) = (column(t, j), column(scales, k));
            rows.iter().chain([&j]).map(|&i| t[i] * t[i] / scales[i]).sum::<f64>() / scales[j]
        };
        let square: f64 = self.iterate.t.iter().enumerate().map(square).sum();
        (16.0 * f64::EPSILON).powi(2) * (1 + rows.len()) as f64 * square
    }

    /// The working set is the column's support and its pairs on the edge of `C`.
    #[inline(always)]
    fn open(&mut self, j: usize) {
        let size = self.component.size();
        self.is_working.copy_from_slice(&self.is_on_edge[j * size..][..size]);
        for t in &self.iterate.t {
            self.is_working.iter_mut().zip(column(t, j)).for_each(|(is, &t)| *is |= t != 0.0);
        }
        self.is_working[j] = false;
        self.regression.rows.clear();
        self.regression.rows.extend((0..size).filter(|&i| self.is_working[i]));
    }

    /// Sets `u` to the column of each `U_k` that the regression asks for.
    #[inline(always)]
    fn aim(&mut self, j: usize) {
        for (k, &weight) in self.component.weights.iter().enumerate() {
            let (t, u) = (column(&self.iterate.t[k], j), column_mut(&mut self.u, k));
            u.iter_mut().zip(column(&self.component.s[k], j)).for_each(|(u, s)| *u = -weight * s);
            let support = self.regression.rows.iter().filter(|&&i| t[i] != 0.0);
            let scale = -weight / t[j];
            self.terms.clear();
            self.terms.extend(support.map(|&i| (i, scale * t[i])));
            add_columns(|i| column(&self.iterate.w[k], i), &self.terms, u);
            u[j] = 0.0;
        }
    }

    /// Adds the worst rows of `u` outside `C` to the working set, if they matter.
    #[inline(always)]
    fn grow_set(&mut self, j: usize, tolerance: f64) -> bool {
        let Component { weights, penalty, .. } = self.component;
        let (scales, rows) = (&self.inverse_variances, &mut self.regression.rows);
        self.violators.clear();
        for &i in self.screen.outside(penalty, &self.u, 0).iter().filter(|&&i| !self.is_working[i])
        {
            for (k, weight) in weights.iter().enumerate() {
                self.proximal.a[k] = weight / (scales[(i, k)] * self.iterate.t[k][(j, j)]);
                self.proximal.b[k] = self.u[(i, k)];
            }
            self.proximal.solve();
            let entries = self.proximal.t.iter().enumerate();
            self.violators
                .push((entries.map(|(k, t)| t * t / (scales[(i, k)] * scales[(j, k)])).sum(), i));
        }
        if self.violators.iter().map(|violator| violator.0).sum::<f64>() <= tolerance {
            return false;
        }
        let room = rows.len().max(NEW_ROWS);
        if self.violators.len() > room {
            self.violators.select_nth_unstable_by(room, |a, b| b.0.total_cmp(&a.0));
            self.violators.truncate(room);
        }
        for &(_, i) in &self.violators {
            self.is_working[i] = true;
            rows.push(i);
        }
        rows.sort_unstable();
        !self.violators.is_empty()
    }

    /// The regression is inexact, so this puts `u` on the edge of `C` wherever `t` is not zero.
    /// Returns the length of that move, and leaves only the support marked as working.
    #[inline(always)]
    fn settle_support(&mut self, j: usize) -> f64 {
        let (t, scales, mut undone) = (&self.iterate.t, &self.inverse_variances, 0.0);
        self.degrees[j] = 0;
        for (i, subgradient) in self.regression.subgradients() {
            self.is_working[i] = t.iter().any(|t| t[(i, j)] != 0.0);
            if self.is_working[i] {
                self.degrees[j] += 1;
                for (k, (&u, weight)) in subgradient.iter().zip(self.component.weights).enumerate()
                {
                    let change =
                        (u - std::mem::replace(&mut self.u[(i, k)], u)) * t[k][(j, j)] / weight;
                    undone += change * change * scales[(i, k)] / scales[(j, k)];
                }
            }
        }
        undone
    }

    /// Takes `u` to `relaxation` times its distance from the present column, and back into `C`.
    #[inline(always)]
    fn relax(&mut self, j: usize, relaxation: f64) {
        let (component, size) = (self.component, self.component.size());
        for (k, weight) in component.weights.iter().enumerate() {
            self.unexplained[(j, k)] = 1.0 / self.iterate.t[k][(j, j)];
            let before = column(&self.iterate.w[k], j).iter().zip(column(&component.s[k], j));
            for (u, (w, s)) in column_mut(&mut self.u, k).iter_mut().zip(before) {
                *u += (relaxation - 1.0) * (*u - weight * (w - s));
            }
        }
        for &i in self.screen.outside(&component.penalty, &self.u, 0) {
            component.project_row(&mut self.proximal, &mut self.u, &self.unexplained, (i, j));
            self.is_working[i] = true;
        }
        (0..size).for_each(|i| self.is_on_edge[i * size + j] = self.is_working[i]);
    }

    /// Writes `u` to column and row `j` of each `W_k`. Returns the move, plain and weighted.
    #[inline(always)]
    fn write(&mut self, j: usize) -> (f64, f64) {
        let (size, mut moved, mut gain) = (self.component.size(), 0.0, 0.0);
        for (k, weight) in self.component.weights.iter().enumerate() {
            let scale = self.inflation(j, k).powi(2) * self.inverse_variances[(j, k)];
            let (w, mut square) = (self.iterate.w[k].as_mut_slice(), 0.0);
            let entries = column(&self.u, k).iter().zip(column(&self.component.s[k], j));
            let (scales, inverse_weight) = (column(&self.inverse_variances, k), weight.recip());
            for (i, ((u, s), scale)) in entries.zip(scales).enumerate() {
                let next = s + u * inverse_weight;
                let change = next - std::mem::replace(&mut w[j * size + i], next);
                square += change * scale * change;
                w[i * size + j] = next;
            }
            moved += scale * square;
            gain += weight * scale * square;
        }
        (moved, gain)
    }
}
