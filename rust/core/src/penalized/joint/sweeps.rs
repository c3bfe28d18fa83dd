//! Over-relaxed block coordinate ascent on the dual: one column of every `W_k` at a time.

use super::bracket::Bracket;
use super::component::{Component, Iterate};
use super::penalty::Screen;
use super::proximal::Proximal;
use super::regression::{self, IllConditioned, Regression};
use crate::Matrix;
use crate::linalg::vector::{axpy_inline, column, column_mut};
use multiversion::multiversion;

/// After this many sweeps that do not halve the gain, another method will do better.
const PATIENCE: usize = 25;

/// Sweeps from `iterate`, a dual point, until the bracket has a verdict or the sweeps fail.
pub fn ascend(bracket: &mut Bracket, iterate: &mut Iterate) {
    let mut state = State::new(bracket.component, iterate);
    let mut relaxation = Relaxation::default();
    let mut check_at = bracket.target();
    let (mut mark, mut idle) = (f64::INFINITY, 0);
    loop {
        let mut gain = 0.0;
        for j in 0..bracket.component.size() {
            if bracket.control().should_stop() {
                bracket.measure(state.iterate);
                return;
            }
            let Ok(gained) = visit(&mut state, j, relaxation.factor) else { return };
            gain += gained;
        }
        bracket.count("sweeps");
        relaxation.adapt(gain, state.mean_degree());
        (mark, idle) = if gain < 0.5 * mark { (gain, 0) } else { (mark, idle + 1) };
        if gain <= check_at || idle > PATIENCE {
            if !bracket.measure(state.iterate) || bracket.verdict(5).is_some() || idle > PATIENCE {
                return;
            }
            check_at = 0.7 * gain * (bracket.target() / bracket.gap()).clamp(1e-3, 1.0);
        }
    }
}

/// How far past its best value a column moves.
struct Relaxation {
    factor: f64,
    /// The gains of the sweeps made with this factor.
    gains: Vec<f64>,
}

impl Default for Relaxation {
    fn default() -> Self {
        Self { factor: 1.0, gains: Vec::new() }
    }
}

impl Relaxation {
    /// Raises the factor towards the best for the rate seen, by Young's theory of SOR.
    fn adapt(&mut self, gain: f64, mean_degree: f64) {
        self.gains.push(gain);
        let factor = self.factor;
        let best = match self.gains[..] {
            // One sweep shows no rate yet, but denser graphs want more.
            [_] if factor == 1.0 => 1.0 + 0.4 * mean_degree / (mean_degree + 4.0),
            [.., before, _] if gain < before && gain > before * (factor - 1.0).powf(1.5) => {
                let rate = (gain / before).sqrt();
                let jacobi = (rate + factor - 1.0) / (rate.sqrt() * factor);
                2.0 / (1.0 + (1.0 - jacobi * jacobi).max(0.0).sqrt())
            }
            _ => return,
        };
        self.factor = best.min(factor + 0.3).min(1.9);
        self.gains.clear();
    }
}

struct State<'a> {
    component: &'a Component<'a>,
    iterate: &'a mut Iterate,
    /// At `j * size + i`, whether the last visit to column `i` left the pair on the edge of `C`.
    is_on_edge: Vec<bool>,
    /// For each column, the squared length of its last move, and the size of its working set.
    moved: Vec<f64>,
    degrees: Vec<usize>,
    /// The table of `1 / T_ii`, the metric of the projections.
    unexplained: Matrix,
    /// The table of `1 / S_ii`.
    inverse_variances: Matrix,
    looseness: f64,
    regression: Regression,
    proximal: Proximal,
    screen: Screen,
    // The column in hand.
    rows: Vec<usize>,
    is_working: Vec<bool>,
    violators: Vec<(f64, usize)>,
    terms: Vec<(usize, f64)>,
    u: Matrix,
}

/// Moves column `j`, and returns about what that gained in the dual objective.
#[multiversion(targets("x86_64+avx2+fma"))]
fn visit(state: &mut State<'_>, j: usize, relaxation: f64) -> Result<f64, IllConditioned> {
    state.open(j);
    let tolerance = state.looseness * state.moved[j].min(1.0) + state.rounding_noise(j);
    loop {
        state.regression.load(state.component, state.iterate, j, &state.rows);
        regression::solve(&mut state.regression, tolerance)?;
        state.regression.store(state.iterate, j, &state.rows);
        state.aim(j);
        if !state.grow_set(j, 10.0 * tolerance) {
            break;
        }
    }
    let gain = state.close(j, relaxation);
    if gain.is_finite() { Ok(gain) } else { Err(IllConditioned) }
}

impl<'a> State<'a> {
    fn new(component: &'a Component<'a>, iterate: &'a mut Iterate) -> Self {
        let size = component.size();
        Self {
            component,
            is_on_edge: vec![false; size * size],
            moved: vec![1.0; size],
            degrees: vec![0; size],
            unexplained: component.table(|i, k| 1.0 / iterate.t[k][(i, i)]),
            inverse_variances: component.table(|i, k| 1.0 / component.s[k][(i, i)]),
            iterate,
            looseness: 1e-3,
            regression: Regression::new(component),
            proximal: Proximal::new(component.penalty, component.groups()),
            screen: Screen::default(),
            rows: Vec::new(),
            is_working: vec![false; size],
            violators: Vec::new(),
            terms: Vec::new(),
            u: component.table(|_, _| 0.0),
        }
    }

    fn mean_degree(&self) -> f64 {
        self.degrees.iter().sum::<usize>() as f64 / self.degrees.len() as f64
    }

    /// `T_jj S_jj`, by which errors in the column's correlations are magnified.
    fn inflation(&self, j: usize, k: usize) -> f64 {
        self.iterate.t[k][(j, j)] / self.inverse_variances[(j, k)]
    }

    /// About the squared move that rounding alone gives column `j`.
    fn rounding_noise(&self, j: usize) -> f64 {
        let noise = |k: usize| (30.0 * f64::EPSILON * self.inflation(j, k).powi(2)).powi(2);
        (1 + self.rows.len()) as f64 * (0..self.component.groups()).map(noise).sum::<f64>()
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
        self.rows.clear();
        self.rows.extend((0..size).filter(|&i| self.is_working[i]));
    }

    /// Sets `u` to the column of each `U_k` that the regression asks for.
    #[inline(always)]
    fn aim(&mut self, j: usize) {
        for (k, &weight) in self.component.weights.iter().enumerate() {
            let (t, u) = (column(&self.iterate.t[k], j), column_mut(&mut self.u, k));
            u.iter_mut().zip(column(&self.component.s[k], j)).for_each(|(u, s)| *u = -weight * s);
            let (support, scale) = (self.rows.iter().filter(|&&i| t[i] != 0.0), -weight / t[j]);
            self.terms.clear();
            self.terms.extend(support.map(|&i| (i, scale * t[i])));
            add_columns(&self.iterate.w[k], &self.terms, u);
            u[j] = 0.0;
        }
    }

    /// Adds the worst rows of `u` outside `C` to the working set, if they matter.
    #[inline(always)]
    fn grow_set(&mut self, j: usize, tolerance: f64) -> bool {
        let Component { s, weights, penalty } = self.component;
        self.violators.clear();
        for &i in self.screen.outside(penalty, &self.u, 0).iter().filter(|&&i| !self.is_working[i])
        {
            for (k, weight) in weights.iter().enumerate() {
                self.proximal.a[k] = weight * s[k][(i, i)] / self.iterate.t[k][(j, j)];
                self.proximal.b[k] = self.u[(i, k)];
            }
            self.proximal.solve();
            let moves =
                self.proximal.t.iter().zip(s).map(|(t, s)| (t * s[(i, i)]) * (t * s[(j, j)]));
            self.violators.push((moves.sum(), i));
        }
        if self.violators.iter().map(|violator| violator.0).sum::<f64>() <= tolerance {
            return false;
        }
        let room = self.rows.len().max(16);
        if self.violators.len() > room {
            self.violators.select_nth_unstable_by(room, |a, b| b.0.total_cmp(&a.0));
            self.violators.truncate(room);
        }
        for &(_, i) in &self.violators {
            self.is_working[i] = true;
            self.rows.push(i);
        }
        self.rows.sort_unstable();
        !self.violators.is_empty()
    }

    /// Moves column `j` of each `W_k` towards `u`, `relaxation` times as far, and back into `C`.
    #[inline(always)]
    fn close(&mut self, j: usize, relaxation: f64) -> f64 {
        let (component, size) = (self.component, self.component.size());
        let Component { s, weights, penalty } = component;
        (0..s.len()).for_each(|k| self.unexplained[(j, k)] = 1.0 / self.iterate.t[k][(j, j)]);
        // The regression is inexact, so its support is first put on the face of C that it asks for.
        let mut unsolved = 0.0;
        self.degrees[j] = 0;
        for &i in &self.rows {
            let t = |k: usize| self.iterate.t[k][(i, j)];
            self.is_working[i] = (0..s.len()).any(|k| t(k) != 0.0);
            if self.is_working[i] {
                self.degrees[j] += 1;
                for (k, weight) in weights.iter().enumerate() {
                    let a = weight * self.unexplained[(j, k)] / self.inverse_variances[(i, k)];
                    (self.proximal.a[k], self.proximal.b[k]) = (a, self.u[(i, k)] + a * t(k));
                }
                self.proximal.solve();
                for (k, s) in s.iter().enumerate() {
                    self.u[(i, k)] = self.proximal.subgradient(k);
                    let change = self.proximal.t[k] - t(k);
                    unsolved += (change / self.inverse_variances[(i, k)]) * (change * s[(j, j)]);
                }
            }
        }
        for (k, weight) in weights.iter().enumerate() {
            let before = column(&self.iterate.w[k], j).iter().zip(column(&s[k], j));
            for (u, (w, s)) in column_mut(&mut self.u, k).iter_mut().zip(before) {
                *u += (relaxation - 1.0) * (*u - weight * (w - s));
            }
        }
        for &i in self.screen.outside(penalty, &self.u, 0) {
            component.project_row(&mut self.proximal, &mut self.u, &self.unexplained, (i, j));
            self.is_working[i] = true;
        }
        (0..size).for_each(|i| self.is_on_edge[i * size + j] = self.is_working[i]);

        let (mut moved, mut gain) = (unsolved, 0.0);
        for (k, weight) in weights.iter().enumerate() {
            let scale = self.inflation(j, k).powi(2) * self.inverse_variances[(j, k)];
            let (w, mut square) = (self.iterate.w[k].as_mut_slice(), 0.0);
            let entries = column(&self.u, k).iter().zip(column(&s[k], j));
            let inverse_weight = weight.recip();
            for (i, ((u, s), scale)) in entries.zip(column(&self.inverse_variances, k)).enumerate()
            {
                let next = s + u * inverse_weight;
                let change = next - std::mem::replace(&mut w[j * size + i], next);
                square += change * scale * change;
                w[i * size + j] = next;
            }
            moved += scale * square;
            gain += weight * scale * square;
        }
        self.moved[j] = moved;
        gain
    }
}

/// Adds `weight` times column `i` of `matrix` to `out` for each term, four columns at a time.
#[inline(always)]
fn add_columns(matrix: &Matrix, terms: &[(usize, f64)], out: &mut [f64]) {
    let (fours, rest) = terms.as_chunks::<4>();
    for four in fours {
        let [a, b, c, d] = four.map(|term| &column(matrix, term.0)[..out.len()]);
        let [u, v, x, y] = four.map(|term| term.1);
        for (i, out) in out.iter_mut().enumerate() {
            *out += (u * a[i] + v * b[i]) + (x * c[i] + y * d[i]);
        }
    }
    for &(i, weight) in rest {
        axpy_inline(weight, column(matrix, i), out);
    }
}
