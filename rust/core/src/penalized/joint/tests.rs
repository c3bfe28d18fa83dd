//! The references here enumerate subsets and invert with nalgebra.

use super::penalty::{Screen, slack};
use super::proximal::Proximal;
use super::*;
use crate::runtime::{Control, Error, Random, Result};
use crate::testing::{assert_close, covariance, inverse, log_det};
use crate::{Matrix, Pair};

const COUPLINGS: [Coupling; 3] = [Coupling::Group, Coupling::Fused, Coupling::Sequence];
const SETTINGS: Settings = Settings { tol: 1e-10, memory: 1e9 };

fn links(coupling: Coupling, groups: usize) -> impl Iterator<Item = (usize, usize)> {
    Pair::all(groups)
        .map(Pair::ends)
        .filter(move |(k, l)| coupling == Coupling::Fused || k + 1 == *l)
}

fn value(Penalty { alpha, strength, coupling }: Penalty, t: &[f64]) -> f64 {
    let coupled = match coupling {
        Coupling::Group => t.iter().map(|t| t * t).sum::<f64>().sqrt(),
        _ => links(coupling, t.len()).map(|(k, l)| (t[k] - t[l]).abs()).sum(),
    };
    alpha * t.iter().map(|t| t.abs()).sum::<f64>() + strength * coupled
}

/// Positive just if `u` is outside `C`. For fusion, the vectors of zeros and ones decide that.
fn violation(penalty: Penalty, u: &[f64]) -> f64 {
    if penalty.coupling == Coupling::Group {
        let squares = u.iter().map(|u| (u.abs() - penalty.alpha).max(0.0).powi(2));
        return squares.sum::<f64>().sqrt() - penalty.strength;
    }
    let excess = |mask: u32| {
        let t: Vec<f64> = (0..u.len()).map(|k| f64::from(mask >> k & 1)).collect();
        inner(u, &t).abs() - value(penalty, &t)
    };
    (1..1 << u.len()).map(excess).fold(f64::NEG_INFINITY, f64::max)
}

fn inner(u: &[f64], t: &[f64]) -> f64 {
    u.iter().zip(t).map(|(u, t)| u * t).sum()
}

#[track_caller]
fn assert_subgradient(penalty: Penalty, u: &[f64], t: &[f64], tol: f64) {
    assert!(violation(penalty, u) <= tol, "{u:?} is outside the set of {penalty:?}");
    assert_close(inner(u, t), value(penalty, t), tol * t.iter().map(|t| t.abs()).sum::<f64>());
}

fn penalties() -> impl Iterator<Item = Penalty> {
    let sizes = [(0.1, 0.05), (0.02, 0.3), (0.0, 0.1), (0.1, 0.0)];
    COUPLINGS.into_iter().flat_map(move |coupling| {
        sizes.map(|(alpha, strength)| Penalty { alpha, strength, coupling })
    })
}

#[test]
fn proximal_steps_meet_their_optimality_condition_for_any_curvatures() {
    let mut random = Random::new(1);
    for (penalty, groups) in penalties().flat_map(|penalty| (1..=7).map(move |k| (penalty, k))) {
        let mut proximal = Proximal::new(penalty.simplified(groups), groups);
        for orders in [0.0, 2.0, 40.0].repeat(15) {
            proximal.a.fill_with(|| 10.0_f64.powf(orders * (random.uniform() - 0.5)));
            proximal.b.fill_with(|| 1.5 * (random.uniform() - 0.5));
            proximal.solve();
            let u: Vec<f64> = (0..groups).map(|k| proximal.subgradient(k)).collect();
            assert_subgradient(penalty, &u, &proximal.t, 1e-13);
            assert_close(penalty.value(&proximal.b), value(penalty, &proximal.b), 1e-14);
        }
    }
}

#[test]
fn a_stiff_group_does_not_drown_a_soft_one() {
    for (coupling, soft) in [(Coupling::Fused, 0.8), (Coupling::Sequence, 0.9)] {
        let mut proximal = Proximal::new(Penalty { alpha: 0.0, strength: 0.1, coupling }, 3);
        for stiff in (1..50).map(|step| 1e20 * f64::from(step).sqrt()) {
            (proximal.a, proximal.b) = (vec![3e40, 7e40, 1.0], vec![stiff, 3e20, 1.0]);
            proximal.solve();
            assert_close(proximal.t[2], soft, 1e-15);
        }
    }
}

#[test]
fn a_huge_strength_does_not_drown_the_data() {
    for (coupling, groups) in [(Coupling::Fused, 2), (Coupling::Fused, 4), (Coupling::Sequence, 4)]
    {
        let mut proximal = Proximal::new(Penalty { alpha: 0.25, strength: 1e30, coupling }, groups);
        (proximal.a, proximal.b) = (vec![1.0; groups], [3.0, -1.0].repeat(groups / 2));
        proximal.solve();
        assert_eq!(proximal.t, vec![0.75; groups]);
    }
}

#[test]
fn the_screen_agrees_with_enumeration_and_rejects_what_is_not_finite() {
    let (mut random, mut inside) = (Random::new(2), 0);
    for (penalty, groups) in penalties().flat_map(|penalty| (1..=6).map(move |k| (penalty, k))) {
        let mut u = Matrix::from_fn(60, groups, |i, _| i as f64 / 60.0 * (random.uniform() - 0.5));
        for mut row in u.row_iter_mut().step_by(2) {
            row.add_scalar_mut(0.01 * penalty.alpha - row.mean());
        }
        let is_outside = |&i: &usize| violation(penalty, u.row(i).transpose().as_slice()) > 1e-15;
        let expected: Vec<usize> = (3..60).filter(is_outside).collect();
        let (mut screen, penalty) = (Screen::new(1e-12), penalty.simplified(groups));
        assert_eq!(screen.outside(&penalty, &u, 3), expected, "{penalty:?}, {groups} groups");
        inside += 57 - expected.len();
        for broken in [f64::NAN, f64::INFINITY, f64::NEG_INFINITY] {
            let u = Matrix::from_fn(groups, groups, |i, k| if i == k { broken } else { 0.0 });
            assert_eq!(Screen::new(slack(groups)).outside(&penalty, &u, 0).len(), groups);
        }
    }
    assert!((1000..3000).contains(&inside), "{inside} of 4104 vectors are inside");
}

struct Case {
    s: Vec<Matrix>,
    weights: Vec<f64>,
    penalty: Penalty,
}

impl Case {
    fn new(size: usize, samples: usize, weights: &[f64], penalty: Penalty) -> Self {
        let s = (0..weights.len()).map(|k| covariance(size, samples, k as u64)).collect();
        Self { s, weights: weights.to_vec(), penalty }
    }

    fn run(
        &self,
        guess: Option<&Solution>,
        settings: Settings,
        control: &Control,
    ) -> Result<Solution> {
        let covariances: Vec<&[f64]> = self.s.iter().map(Matrix::as_slice).collect();
        let Self { weights, penalty, .. } = self;
        let problem = Problem {
            size: self.s[0].nrows(),
            covariances: &covariances,
            weights,
            penalty: *penalty,
        };
        solve(&problem, guess.map(|guess| &guess.precisions[..]), settings, control)
    }

    fn solve(&self) -> Solution {
        self.run(None, SETTINGS, &Control::default()).unwrap()
    }

    fn objective(&self, solution: &Solution) -> f64 {
        let t: Vec<Matrix> = solution.precisions.iter().map(SparseSymmetric::to_dense).collect();
        let loss = |k: usize| self.weights[k] * (self.s[k].dot(&t[k]) - log_det(&t[k]));
        let paid =
            |at: Pair| value(self.penalty, &t.iter().map(|t| t[at.ends()]).collect::<Vec<_>>());
        (0..t.len()).map(loss).sum::<f64>() + 2.0 * Pair::all(t[0].nrows()).map(paid).sum::<f64>()
    }

    #[track_caller]
    fn assert_optimal(&self, solution: &Solution) {
        assert_eq!(solution.status, Status::Optimal, "{:?}", self.penalty);
        assert_close(solution.objective, self.objective(solution), 1e-11);
        assert!((0.0..=SETTINGS.tol).contains(&(solution.objective - solution.lower_bound)));
        let w: Vec<Matrix> = solution.precisions.iter().map(|t| inverse(&t.to_dense())).collect();
        for at in Pair::all(w[0].nrows()) {
            let residual = |k: usize| self.weights[k] * (w[k][at.ends()] - self.s[k][at.ends()]);
            let t: Vec<f64> = solution.precisions.iter().map(|t| t.get(at)).collect();
            assert_subgradient(
                self.penalty,
                &(0..w.len()).map(residual).collect::<Vec<_>>(),
                &t,
                1e-4,
            );
        }
        assert!(w.iter().zip(&self.s).all(|(w, s)| (w - s).diagonal().amax() < 1e-4));
    }
}

fn count(solution: &Solution, name: &str) -> u64 {
    solution.counters.iter().find(|counter| counter.0 == name).map_or(0, |counter| counter.1)
}

#[test]
fn answers_meet_the_optimality_conditions() {
    for penalty in penalties() {
        for weights in [&[2.0][..], &[1.0, 1.0], &[0.3, 2.0, 1.0, 1.0]] {
            let case = Case::new(9, 30, weights, penalty);
            let solution = case.solve();
            case.assert_optimal(&solution);
            assert_eq!(count(&solution, "gradient_steps"), 0);
        }
    }
}

#[test]
fn singular_groups_are_solved_even_by_fusion_alone() {
    for penalty in penalties() {
        let case = Case::new(8, 6, &[1.0, 2.0, 0.5], penalty);
        case.assert_optimal(&case.solve());
    }
}

#[test]
fn the_gradient_method_finds_the_same_optimum() {
    for penalty in penalties() {
        let case = Case::new(7, 30, &[1.0, 2.0, 0.5], penalty);
        let penalty = penalty.simplified(3);
        let component = component::Component { s: case.s.clone(), weights: &case.weights, penalty };
        let control = Control::default();
        let mut bracket =
            bracket::Bracket::new(&component, crate::solvers::Goal::new(SETTINGS.tol, &control));
        gradient::ascend(&mut bracket, start::shrunk(&component), 100);
        case.assert_optimal(&bracket.finish());
    }
}

#[test]
fn strong_fusion_makes_the_edges_exactly_equal() {
    for coupling in [Coupling::Fused, Coupling::Sequence] {
        let case = Case::new(
            9,
            30,
            &[1.0, 3.0, 0.5],
            Penalty { alpha: 0.1, strength: f64::MAX, coupling },
        );
        let Solution { precisions, status, .. } = case.solve();
        assert!(status == Status::Optimal && (1..36).contains(&precisions[0].entries.len()));
        assert!(precisions.iter().all(|t| t.entries == precisions[0].entries));
    }
}

#[test]
fn the_screen_finds_the_components_of_the_answer() {
    for coupling in COUPLINGS {
        let case =
            Case::new(20, 200, &[1.0, 1.0, 1.0], Penalty { alpha: 0.5, strength: 0.1, coupling });
        let solution = case.solve();
        case.assert_optimal(&solution);
        let found = crate::model::Components::new(
            20,
            solution.precisions.iter().flat_map(SparseSymmetric::pairs),
        );
        assert!((2..20).contains(&found.count()));
        assert_eq!(count(&solution, "components"), found.count() as u64);
    }
}

#[test]
fn a_run_with_no_time_has_true_and_finite_bounds() {
    for penalty in penalties() {
        let case =
            Case::new(9, if penalty.alpha > 0.0 { 5 } else { 30 }, &[1.0, 2.0, 0.5], penalty);
        let (optimum, stopped) =
            (case.solve(), case.run(None, SETTINGS, &Control::new(Some(0.0))).unwrap());
        assert_eq!(stopped.status, Status::TimeLimit);
        assert_close(stopped.objective, case.objective(&stopped), 1e-11);
        assert!(stopped.lower_bound.is_finite() && stopped.lower_bound <= optimum.objective);
    }
}

#[test]
fn a_warm_start_saves_sweeps_and_a_bad_one_does_no_harm() {
    for coupling in COUPLINGS {
        let case =
            |alpha| Case::new(18, 15, &[1.0, 1.0], Penalty { alpha, strength: 0.05, coupling });
        let (mut near, cold) = (case(0.101).solve(), case(0.1).solve());
        let from =
            |guess: &Solution| case(0.1).run(Some(guess), SETTINGS, &Control::default()).unwrap();
        assert!(count(&from(&near), "sweeps") < count(&cold, "sweeps"));
        for broken in [0.3, 1e9, f64::NAN] {
            near.precisions[1].entries[0].1 = broken;
            case(0.1).assert_optimal(&from(&near));
        }
    }
}

#[test]
fn the_units_of_the_data_do_not_matter() {
    for (coupling, unit) in COUPLINGS.into_iter().zip([1e-200, 1e200, 1e-5]) {
        let penalty = |unit: f64| Penalty { alpha: 0.1 * unit, strength: 0.05 * unit, coupling };
        let mut case = Case::new(8, 6, &[1.0, 2.0, 1.0], penalty(1.0));
        let expected = case.solve().objective + 32.0 * f64::ln(unit);
        case.s.iter_mut().for_each(|s| *s *= unit);
        case.penalty = penalty(unit);
        assert_close(case.solve().objective, expected, 1e-9);
    }
}

#[test]
fn threads_do_not_change_a_bit() {
    let case = Case::new(
        70,
        50,
        &[1.0, 2.0, 1.0],
        Penalty { alpha: 0.2, strength: 0.05, coupling: Coupling::Fused },
    );
    let [one, three] = [1, 3].map(|threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        let solution = pool.install(|| case.solve());
        (solution.precisions, solution.objective, solution.lower_bound)
    });
    assert_eq!(one, three);
}

#[test]
fn what_has_no_answer_or_no_room_is_refused() {
    let outcome = |samples, strength, settings| {
        let penalty = Penalty { alpha: 0.0, strength, coupling: Coupling::Fused };
        Case::new(9, samples, &[1.0, 1.0], penalty).run(None, settings, &Control::default())
    };
    assert!(matches!(outcome(4, 0.1, SETTINGS), Err(Error::Unbounded { .. })));
    assert!(matches!(outcome(8, 0.0, SETTINGS), Err(Error::Unbounded { .. })));
    assert_eq!(outcome(30, 0.0, SETTINGS).unwrap().status, Status::Optimal);
    assert!(matches!(
        outcome(30, 0.1, Settings { memory: 1e3, ..SETTINGS }),
        Err(Error::Invalid(_))
    ));
}
