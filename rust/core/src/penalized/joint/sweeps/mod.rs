//! Over-relaxed block coordinate ascent on the dual: one column of every `W_k` at a time.

mod visit;

use super::bracket::Bracket;
use super::component::Iterate;
use visit::{State, visit};

/// After this many sweeps that do not halve the gain, another method will do better.
const PATIENCE: usize = 25;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Mode {
    /// Loose regressions and long moves, which may cost an ill-conditioned `W` its definiteness.
    Fast,
    /// Tight regressions, and moves that are sure to gain.
    Careful,
}

/// Sweeps from `iterate`, a dual point, until the bracket has a verdict or the sweeps fail.
pub fn ascend(bracket: &mut Bracket, iterate: &mut Iterate, mode: Mode) {
    let control = bracket.control();
    let looseness = if mode == Mode::Fast { 3e-3 } else { 1e-9 };
    let mut state = State::new(bracket.component, iterate, looseness, control);
    let mut relaxation = Relaxation { factor: 1.0, ceiling: 1.9, gains: Vec::new() };
    // The gap after a sweep is as a rule a small part of that sweep's gain.
    let mut check_at = 20.0 * bracket.target();
    let (mut mark, mut idle) = (f64::INFINITY, 0);
    bracket.renew_patience();
    loop {
        let visits = (0..bracket.component.size()).map(|j| visit(&mut state, j, relaxation.factor));
        let Ok(gain) = visits.sum::<Result<f64, _>>() else {
            if control.should_stop() {
                bracket.measure(state.iterate);
            }
            return;
        };
        bracket.count("sweeps");
        if mode == Mode::Fast {
            relaxation.adapt(gain, state.mean_degree());
        }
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
    ceiling: f64,
    /// The gains of the sweeps made with this factor.
    gains: Vec<f64>,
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
            // Projections can make long moves diverge.
            [.., first, second, _] if gain > second && second > first => {
                self.ceiling = 0.5 * (1.0 + factor);
                self.ceiling
            }
            _ => return,
        };
        self.factor = best.min(factor + 0.3).min(self.ceiling);
        self.gains.clear();
    }
}
