use super::bound::{Candidate, Doubt, prove_feasible};
use super::hessian::{Fidelity, Hessian};
use super::scaled::map_entries;
use super::subspace::Guess;
use super::working_set::WorkingSet;
use super::*;
use crate::Pair;
use crate::runtime::Random;
use crate::testing::{assert_close, correlated_pair, covariance, inverse, log_det, samples};

/// The covariance of `count` samples from a sparse model, with three common factors added.
fn with_factors(size: usize, count: usize, seed: u64) -> Matrix {
    let mut random = Random::new(seed + 1000);
    let weights = Matrix::from_fn(3, size, |_, _| random.uniform() - 0.4);
    let z = samples(size, count, seed) + 1.5 * samples(3, count, seed + 500) * weights;
    let s = z.tr_mul(&z);
    (&s + s.transpose()) / 2.0
}

fn solved(problem: Problem, tol: f64) -> Answer {
    solve(problem, None, tol, &Control::default()).unwrap()
}

fn counter(answer: &Answer, name: &str) -> u64 {
    answer.solution.counters.iter().find(|counter| counter.0 == name).unwrap().1
}

fn precision(answer: &Answer) -> Matrix {
    answer.solution.precision.to_dense() - &answer.loadings * answer.loadings.transpose()
}

fn objective(problem: Problem, answer: &Answer) -> f64 {
    let norm: f64 = answer.solution.precision.entries.iter().map(|entry| entry.1.abs()).sum();
    let paid = 2.0 * problem.alpha * norm + problem.rank_penalty * answer.loadings.norm_squared();
    problem.s.dot(&precision(answer)) - log_det(&precision(answer)) + paid
}

/// Checks the objective, the gap, the optimality conditions and the form of the loadings.
#[track_caller]
fn assert_optimal(problem: Problem, answer: &Answer) {
    let (Answer { solution, loadings }, size) = (answer, problem.s.nrows());
    assert_eq!(solution.status, Status::Optimal);
    assert_close(solution.objective, objective(problem, answer), 1e-10);
    assert!((0.0..=1e-9).contains(&solution.gap()), "the gap is {}", solution.gap());
    let u = inverse(&precision(answer)) - problem.s;
    for pair in Pair::all(size) {
        let (t, u) = (solution.precision.get(pair), u[pair.ends()]);
        let miss =
            if t == 0.0 { u.abs() - problem.alpha } else { (u - problem.alpha * t.signum()).abs() };
        assert!(miss < 1e-4, "{pair:?} misses its condition by {miss}");
    }
    assert!(u.diagonal().amax() < 1e-4);
    let slack = u + problem.rank_penalty * Matrix::identity(size, size);
    assert!(slack.symmetric_eigenvalues().min() > -1e-4 && (slack * loadings).norm() < 1e-3);
    let gram = loadings.tr_mul(loadings);
    assert!(Pair::all(gram.nrows()).all(|pair| gram[pair.ends()].abs() < 1e-11));
    assert!(gram.diagonal().as_slice().is_sorted_by(|a, b| a >= b));
    assert!(loadings.column_iter().all(|axis| axis.max() == axis.amax() && axis.max() > 1e-4));
}

#[test]
fn a_pair_takes_the_cheaper_of_an_edge_and_a_factor() {
    // Either penalty shrinks the correlation by its own amount.
    let s = correlated_pair(0.6);
    for (alpha, rank_penalty, edges, rank) in [(0.1, 0.3, 1, 0), (0.3, 0.1, 0, 1)] {
        let answer = solved(Problem { s: &s, alpha, rank_penalty }, 1e-12);
        assert_close(answer.solution.objective, 2.0 + 0.75_f64.ln(), 1e-12);
        assert!(answer.solution.lower_bound <= 2.0 + 0.75_f64.ln());
        assert_eq!(
            (answer.solution.precision.entries.len(), answer.loadings.ncols()),
            (edges, rank)
        );
    }
}

#[test]
fn the_conditions_hold_from_no_factor_to_nearly_all_and_with_a_singular_s() {
    for (size, count) in [(1, 5), (12, 60), (20, 8), (50, 200)] {
        let s = with_factors(size, count, 1);
        for (alpha, rank_penalty) in
            [(0.1, 50.0), (0.05, 0.5), (0.02, 0.1), (0.1, 1e-3), (9.0, 1.0)]
        {
            let problem = Problem { s: &s, alpha, rank_penalty };
            assert_optimal(problem, &solved(problem, 1e-9));
        }
    }
}

#[test]
fn a_few_factors_take_no_full_decomposition() {
    let s = with_factors(120, 400, 2);
    let problem = Problem { s: &s, alpha: 0.1, rank_penalty: 3.0 };
    let answer = solved(problem, 1e-9);
    assert_optimal(problem, &answer);
    assert!(answer.loadings.ncols() > 0 && !answer.solution.precision.entries.is_empty());
    assert_eq!(counter(&answer, "full_decompositions"), 0);
}

#[test]
fn a_change_of_units_moves_the_objective_by_its_logarithm() {
    let s = with_factors(10, 40, 3);
    let plain = solved(Problem { s: &s, alpha: 0.05, rank_penalty: 0.2 }, 1e-8);
    for unit in [1e-4, 1e-200, 1e200] {
        let problem = Problem { s: &(unit * &s), alpha: 0.05 * unit, rank_penalty: 0.2 * unit };
        let answer = solved(problem, 1e-8);
        assert_eq!(answer.solution.status, Status::Optimal);
        assert_close(answer.solution.objective, plain.solution.objective + 10.0 * unit.ln(), 2e-8);
        assert_eq!(answer.solution.precision.pairs(), plain.solution.precision.pairs());
    }
}

#[test]
fn variances_may_differ_by_ten_orders() {
    let scale = |i: usize| 10_f64.powf(i as f64 / 2.0 - 2.5);
    for seed in 0..4 {
        let s = with_factors(11, 50, seed).map_with_location(|i, j, s| s * (scale(i) * scale(j)));
        let problem = Problem { s: &s, alpha: 0.05, rank_penalty: 0.1 };
        let answer = solved(problem, 1e-6);
        assert_eq!(answer.solution.status, Status::Optimal);
        assert_close(answer.solution.objective, objective(problem, &answer), 1e-9);
    }
}

#[test]
fn the_barrier_method_finds_the_same_graph_and_factors() {
    for count in [60, 8] {
        let s = with_factors(12, count, 1);
        let problem = Problem { s: &s, alpha: 0.05, rank_penalty: 0.2 };
        let (scaled, control, newton) =
            (Scaled::new(problem), Control::default(), solved(problem, 1e-9));
        let empty = Estimate::new(&scaled, &scaled.empty_graph(), &Matrix::zeros(0, 12)).unwrap();
        let mut tracker =
            Tracker::new(Goal::new(1e-8, &control), Headway::EitherBound, empty, f64::INFINITY);
        assert_eq!(barrier::run(&scaled, &mut tracker), Status::Optimal);
        assert_close(tracker.objective(), newton.solution.objective, 1e-8);
        assert!(tracker.lower_bound() <= newton.solution.objective);
        assert_eq!(tracker.precision().sparse.pairs(), newton.solution.precision.pairs());
        assert!((&tracker.precision().loadings - &newton.loadings).amax() < 1e-3);
    }
}

#[test]
fn a_free_part_inverts_s_or_is_unbounded() {
    let (s, singular) = (covariance(6, 30, 1), covariance(6, 4, 1));
    for (alpha, rank_penalty) in [(0.0, 0.2), (0.2, 0.0), (0.0, 0.0)] {
        let answer = solved(Problem { s: &s, alpha, rank_penalty }, 1e-9);
        assert_eq!(answer.solution.status, Status::Optimal);
        assert!((precision(&answer) - inverse(&s)).amax() < 1e-9);
        let problem = Problem { s: &singular, alpha, rank_penalty };
        let outcome = solve(problem, None, 1e-6, &Control::default());
        assert!(matches!(outcome, Err(Error::Unbounded { .. })));
    }
}

#[test]
fn a_subnormal_variance_is_refused() {
    let problem = Problem { s: &(1e-308 * correlated_pair(0.5)), alpha: 1e-310, rank_penalty: 1.0 };
    assert!(matches!(solve(problem, None, 1e-6, &Control::default()), Err(Error::Invalid(_))));
}

#[test]
fn a_run_cut_short_brackets_the_optimum() {
    for (count, rank_penalty) in [(60, 0.3), (6, 0.3), (6, 1e-3), (6, 30.0)] {
        let s = with_factors(15, count, 4);
        let problem = Problem { s: &s, alpha: 0.03, rank_penalty };
        let (best, control) = (solved(problem, 1e-9).solution, Control::new(Some(0.0)));
        let answer = solve(problem, None, 1e-9, &control).unwrap();
        let Solution { status, lower_bound, objective: value, .. } = answer.solution;
        assert_eq!(status, Status::TimeLimit);
        assert!(
            lower_bound.is_finite() && lower_bound <= best.objective && best.lower_bound <= value
        );
        assert_close(value, objective(problem, &answer), 1e-10);
        assert_eq!(control.history().last().map(|at| at.lower_bound), Some(lower_bound));
    }
}

#[test]
fn a_tolerance_of_zero_ends_in_a_stall() {
    let s = with_factors(12, 60, 5);
    let solution = solved(Problem { s: &s, alpha: 0.05, rank_penalty: 0.3 }, 0.0).solution;
    assert_eq!(solution.status, Status::Stalled);
    assert!((0.0..1e-10).contains(&solution.gap()));
}

#[test]
fn a_near_start_saves_steps_and_a_bad_one_does_no_harm() {
    let s = with_factors(40, 200, 6);
    let near = solved(Problem { s: &s, alpha: 0.055, rank_penalty: 0.55 }, 1e-9);
    let problem = Problem { s: &s, alpha: 0.05, rank_penalty: 0.5 };
    let steps = |sparse: &SparseSymmetric| {
        let answer =
            solve(problem, Some((sparse, &near.loadings)), 1e-9, &Control::default()).unwrap();
        assert_optimal(problem, &answer);
        counter(&answer, "iterations")
    };
    let cold = counter(&solved(problem, 1e-9), "iterations");
    assert!(steps(&near.solution.precision) < cold);
    for factor in [-1.0, 1e9, f64::NAN] {
        assert_eq!(steps(&map_entries(&near.solution.precision, |_, _, t| factor * t)), cold);
    }
}

#[test]
fn the_hessian_is_the_derivative_of_the_gradient() {
    let s = with_factors(90, 300, 7);
    let problem = Problem { s: &s, alpha: 0.1, rank_penalty: 2.0 };
    let scaled = Scaled::new(problem);
    let sparse = scaled.to_scaled(&solved(problem, 1e-6).solution.precision);
    let whole = Point::new(&scaled, sparse.clone(), None).unwrap();
    let set = WorkingSet::new(&scaled, &sparse, &whole.gradient(&scaled));
    let mut random = Random::new(1);
    let change: Vec<f64> = set.values.iter().map(|_| random.uniform() - 0.5).collect();
    let target: Vec<f64> = set.values.iter().zip(&change).map(|(t, change)| t + change).collect();
    let gradient =
        |length| Point::new(&scaled, set.towards(&target, length), None).unwrap().gradient(&scaled);
    let expected = (gradient(1e-6) - gradient(-1e-6)) / 2e-6;
    let guess = Guess { vectors: &Matrix::zeros(0, 90), rank: 0, accuracy: 1e-5 };
    let tracked = Point::new(&scaled, sparse, Some(guess)).unwrap();
    assert!(whole.rank() > 0 && tracked.spectrum.tail.is_some());
    for (point, is_careful, tol) in
        [(&whole, true, 1e-7), (&whole, false, 1e-5), (&tracked, true, 1e-2)]
    {
        let fidelity = Fidelity { damping: 0.0, reach: 1e-12, error: 1e-3, is_careful };
        let found = Hessian::new(&scaled, point, &set.ends, fidelity).apply(&change);
        found
            .iter()
            .zip(&set.ends)
            .for_each(|(&found, &at)| assert_close(found, expected[at], tol));
    }
}

#[test]
fn the_gap_is_of_second_order_in_the_error() {
    let s = with_factors(30, 150, 8);
    let problem = Problem { s: &s, alpha: 0.05, rank_penalty: 0.5 };
    let (scaled, best) = (Scaled::new(problem), solved(problem, 1e-11));
    assert!(best.loadings.ncols() > 0);
    for error in [1e-4, -1e-4, 1e-6, -1e-6] {
        let sparse = scaled.to_scaled(&best.solution.precision);
        let point =
            Point::new(&scaled, map_entries(&sparse, |_, _, t| t * (1.0 + error)), None).unwrap();
        let candidate = Candidate::new(&scaled, &point, &point.gradient(&scaled));
        let gap = best.solution.objective - candidate.lower_bound(&scaled, None, 0.0).unwrap();
        assert!((0.0..1e4 * error * error).contains(&gap), "{gap} at {error}");
    }
}

#[test]
fn only_a_point_inside_both_the_box_and_the_cone_is_proved_feasible() {
    // With all three entries at -x, the least eigenvalue is -2 x, and at +x it is -x.
    let s = Matrix::identity(3, 3);
    let scaled = Scaled::new(Problem { s: &s, alpha: 0.15, rank_penalty: 0.2 });
    let prove = |x: f64, margin| prove_feasible(&scaled, &s.map(|one| (1.0 - one) * x), margin);
    assert_eq!((prove(-0.1 + 1e-12, 1e-13), prove(0.15, 1e-13)), (Ok(()), Ok(())));
    assert_eq!(prove(-0.1 - 1e-15, 1e-13), Err(Doubt::Infeasible));
    assert_eq!(prove(0.150001, 1e-13), Err(Doubt::Infeasible));
    assert_eq!(prove(f64::NAN, 1e-13), Err(Doubt::Infeasible));
    assert_eq!(prove_feasible(&scaled, &(0.01 * &s), 1e-13), Err(Doubt::Infeasible));
    assert!(matches!(prove(0.1, 1e-17), Err(Doubt::Rounding(_))));
}

#[test]
fn threads_change_no_bit() {
    let s = with_factors(200, 100, 9);
    let [one, three] = [1, 3].map(|threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        let Answer { solution, loadings } =
            pool.install(|| solved(Problem { s: &s, alpha: 0.3, rank_penalty: 5.0 }, 1e-3));
        (solution.precision, solution.objective, solution.lower_bound, loadings)
    });
    assert_eq!(one, three);
}
