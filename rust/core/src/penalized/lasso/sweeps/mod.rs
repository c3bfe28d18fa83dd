//! Over-relaxed block coordinate ascent on the dual: each column of `W` in turn, by a lasso.

mod exact;
mod kernels;
mod regression;
mod state;

use super::Subproblem;
use super::auto::SMALL;
use super::bracket::{Bracket, factorize};
use super::interior::Start;
use super::residual::departure_from_identity;
use super::trail::Pace;
use crate::runtime::Status;
use crate::{Matrix, Parallelism};
use kernels::{LANES, Real};
pub(super) use state::SHARED_FROM;
use state::State;

/// Beyond this size a dense factorisation takes a good part of a second.
const LARGE: usize = 2500;
/// A gap of this for each variable is good for ranking penalties, and little else.
const ROUGH_GAP: f64 = 1e-5;
const EARLY_CHECKS: u64 = 3;
/// After this many sweeps that do not halve the gain, another method will do better.
const PATIENCE: u64 = 25;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Mode {
    /// Single precision for as long as it serves, and loose regressions.
    Fast,
    /// Double precision and exact regressions, however dense the graph.
    Careful,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Ending {
    Ended(Status),
    /// `W` is too near to singular for the mode.
    IllConditioned,
    /// The regressions take in most variables.
    TooDense,
}

/// Sweeps from `start`, a matrix in the box, and offers what it finds to `bracket`.
pub(super) fn run(
    subproblem: &Subproblem,
    bracket: &mut Bracket,
    start: Start,
    mode: Mode,
) -> Ending {
    let mut schedule = Schedule::new(subproblem, mode);
    let lasso = subproblem.lasso;
    let mut distance = 1.0;
    if let Start::Predicted(prediction) = &start {
        // The last solve ended on its slowest errors, which want the most over-relaxation.
        schedule.relaxation = 1.0 + 0.9 * (prediction.pace.relaxation - 1.0);
        schedule.last_gap_per_gain = Some(prediction.pace.gap_per_gain);
        distance = 0.1;
    }
    let fill = |j: usize, out: &mut [f64]| start.fill_column(lasso, j, out);
    let mut wide_storage;
    let mut wide = if mode == Mode::Fast && lasso.size() > SMALL {
        let mut storage = state::storage::<f32>(lasso.size());
        let mut narrow = State::new(lasso, mode, &mut storage, fill);
        narrow.resume(subproblem.start, distance);
        drop(start);
        if let Some(ending) = schedule.drive(&mut narrow, bracket) {
            return schedule.conclude(&narrow, ending);
        }
        wide_storage = state::storage(lasso.size());
        narrow.widen(lasso, &mut wide_storage)
    } else {
        wide_storage = state::storage(lasso.size());
        let mut wide = State::new(lasso, mode, &mut wide_storage, fill);
        wide.resume(subproblem.start, distance);
        wide
    };
    let ending = schedule.drive(&mut wide, bracket).unwrap_or(Ending::Ended(Status::Stalled));
    schedule.conclude(&wide, ending)
}

/// Decides how far to over-relax, and when to measure the gap.
struct Schedule<'a> {
    subproblem: Subproblem<'a>,
    mode: Mode,
    sweeps: u64,
    checks: u64,
    relaxation: f64,
    /// The sweeps made with this relaxation.
    settled: u64,
    gain: f64,
    /// The gain at which to measure the gap next.
    check_at: f64,
    /// The gap at the last check, if that was cut short.
    foreseen_gap: Option<f64>,
    /// At the last check, which may have been one for the penalty before.
    last_gap_per_gain: Option<f64>,
}

impl<'a> Schedule<'a> {
    fn new(subproblem: &Subproblem<'a>, mode: Mode) -> Self {
        Self {
            subproblem: *subproblem,
            mode,
            sweeps: 0,
            checks: 0,
            relaxation: 1.0,
            settled: 0,
            gain: f64::INFINITY,
            check_at: 0.0,
            foreseen_gap: None,
            last_gap_per_gain: None,
        }
    }

    /// Leaves a solved `W` on the path's trail, if there is one.
    fn conclude<T: Real>(&self, state: &State<T>, ending: Ending) -> Ending {
        if let (Some(guide), Ending::Ended(Status::Optimal)) = (self.subproblem.guide, ending) {
            let gap_per_gain = self.last_gap_per_gain.unwrap_or(1.0);
            guide.keep(|j| state.column(j), Pace { relaxation: self.relaxation, gap_per_gain });
        }
        ending
    }

    /// `None` if this precision can go no further.
    fn drive<T: Real>(&mut self, state: &mut State<T>, bracket: &mut Bracket) -> Option<Ending> {
        let (is_single, size) = (T::EPSILON > f64::EPSILON, self.subproblem.lasso.size());
        let mut mark = (f64::INFINITY, self.sweeps);
        loop {
            let gain = match self.sweep(state) {
                Ok(gain) => gain,
                Err(Ending::Ended(status)) => {
                    self.measure(state, bracket, true);
                    return Some(Ending::Ended(status));
                }
                Err(ending) => return Some(ending),
            };
            bracket.count("sweeps", 1);
            self.adapt(gain, state.degrees(0..size) as f64 / size as f64);
            if self.checks == 0 {
                self.check_at =
                    self.subproblem.settings.tol.max(1e-13) / self.gap_per_gain(state.mean_odds());
            }
            if gain < 0.5 * mark.0 {
                mark = (gain, self.sweeps);
            }
            let idle = self.sweeps - mark.1;
            let is_spent =
                gain <= state.rounding_noise() || idle > if is_single { 3 } else { PATIENCE };
            if gain <= self.check_at || (is_spent && !is_single) {
                if !self.measure(state, bracket, is_spent && !is_single) {
                    return Some(Ending::IllConditioned);
                }
                let gap = self.foreseen_gap.unwrap_or(bracket.gap());
                self.last_gap_per_gain = Some(gap / gain);
                if self.foreseen_gap.is_none()
                    && let Some(status) = bracket.verdict(PATIENCE as usize)
                {
                    return Some(Ending::Ended(status));
                }
                self.check_at = gain * (self.subproblem.settings.tol / gap).clamp(1e-3, 1.0) * 0.7;
            }
            if is_spent {
                return None;
            }
        }
    }

    fn sweep<T: Real>(&mut self, state: &mut State<T>) -> Result<f64, Ending> {
        let size = self.subproblem.lasso.size();
        let mut gain = 0.0;
        let width = state::panel_width(size);
        for first in (0..size).step_by(width) {
            if let Some(status) = self.subproblem.control.stop_reason() {
                return Err(Ending::Ended(status));
            }
            let panel = first..size.min(first + width);
            match state.visit_panel(panel.clone(), self.relaxation) {
                Ok(gained) => gain += gained,
                Err(predictors) if 2 * predictors > size => return Err(Ending::TooDense),
                Err(_) => return Err(Ending::IllConditioned),
            }
            let share = state.degrees(0..panel.end) as f64 / (panel.end * size) as f64;
            if self.mode == Mode::Fast && self.sweeps == 0 && size > 2 * LANES && share > 0.5 {
                return Err(Ending::TooDense);
            }
        }
        self.sweeps += 1;
        Ok(gain)
    }

    /// Raises the relaxation towards the best for the rate seen, by Young's theory of SOR.
    fn adapt(&mut self, gain: f64, mean_degree: f64) {
        let rate = (gain / std::mem::replace(&mut self.gain, gain)).sqrt();
        let omega = self.relaxation;
        self.settled += 1;
        let best = if self.sweeps == 1 && self.mode == Mode::Fast && omega == 1.0 {
            // One sweep shows no rate yet, but denser graphs want more.
            1.0 + 0.4 * mean_degree / (mean_degree + 4.0)
        } else if self.settled >= 2 && rate < 1.0 && rate > (omega - 1.0).powf(0.75) {
            let jacobi_squared = (rate + omega - 1.0).powi(2) / (rate * omega * omega);
            2.0 / (1.0 + (1.0 - jacobi_squared).max(0.0).sqrt())
        } else {
            return;
        };
        (self.relaxation, self.settled) = (best.min(omega + 0.3).min(1.9), 0);
    }

    /// Whether the first checks take their dual point from the inverse of the primal one, so that
    /// anyone can confirm the gap from the answer alone. A path that only ranks its points does not.
    fn inverts(&self) -> bool {
        let Subproblem { lasso, guide, settings, .. } = self.subproblem;
        let is_rough = guide.is_some() && settings.tol > ROUGH_GAP * lasso.size() as f64;
        lasso.size() <= SMALL || (lasso.size() <= LARGE && !is_rough)
    }

    /// A guess at the gap after a sweep, over that sweep's gain. It only times the first check.
    fn gap_per_gain(&self, mean_odds: f64) -> f64 {
        match (self.subproblem.lasso.size(), self.last_gap_per_gain) {
            // Sweeps cost next to nothing here, so check late.
            (..=SMALL, _) => 30.0,
            (_, Some(last)) => (1.5 * last).clamp(0.01, 10.0),
            // Inverting T magnifies its errors, the more so the better the regressions fit.
            _ if self.inverts() => (4.0 * mean_odds * mean_odds).clamp(0.05, 2.0),
            _ => 0.03,
        }
    }

    /// Offers both points. False if `W` is found not to be positive definite.
    fn measure<T: Real>(&mut self, state: &State<T>, bracket: &mut Bracket, is_last: bool) -> bool {
        let (lasso, size) = (self.subproblem.lasso, self.subproblem.lasso.size());
        let precision = state.primal();
        self.checks += 1;
        let is_sparse = size > SMALL && 100 * precision.entries.len() < size * size;
        let departure = (is_sparse && self.checks <= EARLY_CHECKS)
            .then(|| departure_from_identity(&state.dual_columns(&precision), &precision));
        // log det T cancels in the gap, so a check that must fail needs no costly factorisation.
        let product = departure.map(|departure| bracket.log_det_of_product(departure));
        let gap = product.map(|product| lasso.linear_cost(&precision) - size as f64 - product);
        self.foreseen_gap = gap.filter(|gap| {
            size > LARGE && !is_last && gap.is_finite() && *gap > self.subproblem.settings.tol
        });
        if self.foreseen_gap.is_some() {
            return true;
        }
        if let Some((mut factor, log_det)) = factorize(&precision) {
            bracket.offer_factorized(&precision, log_det);
            if let Some(departure) = departure {
                // The allowance for rounding is now that of this precision matrix.
                let product = bracket.log_det_of_product(departure);
                bracket.offer_lazy_dual(|| state.dual(&precision), product - log_det);
                if !is_last || bracket.is_within_rounding() {
                    return true;
                }
            } else if self.checks <= EARLY_CHECKS && self.inverts() && !is_last {
                let mut dual = Matrix::zeros(0, 0);
                factor.inverse(&mut dual, Parallelism::Pool);
                lasso.snap(&precision, &mut dual);
                if bracket.offer_dual_owned(dual) {
                    return true;
                }
            }
        }
        (size > LARGE && self.subproblem.control.should_stop())
            || bracket.offer_dual_owned(state.dual(&precision))
    }
}
