use super::{Alpha, Problem, Settings, Solver, Trail, solve, solve_along, solve_path};
use crate::Matrix;
use crate::model::{Covariance, Solution, Term};
use crate::runtime::{Control, Error, Result, Status};
use crate::testing::{assert_close, assert_optimal, correlated_pair, covariance, samples};

const SOLVERS: [Solver; 6] = [
    Solver::Auto,
    Solver::Quic,
    Solver::Gama,
    Solver::Smooth,
    Solver::BlockDescent,
    Solver::BlockAscent,
];

const SETTINGS: Settings =
    Settings { solver: Solver::Auto, tol: 1e-10, keep_dual: false, memory: 1e9 };

fn run(s: Covariance, alpha: Alpha, solver: Solver, control: &Control) -> Result<Solution> {
    let settings = Settings { solver, ..SETTINGS };
    solve(&Problem { s, alpha, penalize_diagonal: false }, None, settings, control)
}

fn uniform(alpha: f64) -> impl Fn(usize, usize) -> Term + Sync {
    move |i, j| Term::lasso(if i == j { 0.0 } else { alpha })
}

#[test]
fn each_solver_soft_thresholds_a_pair() {
    for solver in SOLVERS {
        let found =
            run((&correlated_pair(0.6)).into(), Alpha::Uniform(0.1), solver, &Control::default());
        assert_close(found.unwrap().objective, 2.0 + 0.75_f64.ln(), 1e-10);
    }
}

#[test]
fn each_solver_meets_the_optimality_conditions_with_weights_and_forced_zeros() {
    let s = covariance(10, 8, 1);
    let alpha = s.map_with_location(|i, j, _| [0.1, 0.2, f64::INFINITY, 0.05][(i + j) % 4]);
    let penalty = |i: usize, j: usize| Term::lasso(if i == j { 0.0 } else { alpha[(i, j)] });
    for solver in SOLVERS {
        let found = run((&s).into(), Alpha::Each(alpha.as_slice()), solver, &Control::default());
        assert_optimal(&s, &penalty, &found.unwrap());
    }
}

#[test]
fn auto_meets_them_on_each_of_its_routes_from_either_form_of_s() {
    let dense = samples(70, 200, 2);
    // The chain's first variables lie closer together, so that its graph has a few cycles.
    let place = |i: usize| i as f64 - 0.5 * i.min(8) as f64;
    let lag = |i: usize, j: usize| 0.6_f64.powf((place(i) - place(j)).abs());
    let chain = Matrix::from_fn(340, 340, lag).cholesky().unwrap().l().transpose();
    let routes = [
        (&dense, 0.002, Some("gradient_steps")),
        (&dense, 0.1, Some("sweeps")),
        (&chain, 0.4, None),
    ];
    for (z, alpha, route) in routes {
        let s = z.tr_mul(z);
        for form in [Covariance::from(&s), Covariance::of_samples(z.as_slice(), z.ncols())] {
            let found =
                run(form, Alpha::Uniform(alpha), Solver::Auto, &Control::default()).unwrap();
            assert_optimal(&s, &uniform(alpha), &found);
            // The sparse method has no counter beyond the components and the iterations.
            assert_eq!(found.counters.get(2).map(|counter| counter.0), route, "alpha {alpha}");
        }
    }
}

#[test]
fn an_interrupted_solver_still_brackets_the_optimum() {
    let (s, alpha, stopped) = (covariance(10, 30, 3), Alpha::Uniform(0.05), Control::default());
    let optimum = run((&s).into(), alpha, Solver::Auto, &Control::default()).unwrap().objective;
    stopped.interrupt();
    for solver in SOLVERS {
        let found = run((&s).into(), alpha, solver, &stopped).unwrap();
        assert_eq!(found.status, Status::Unproved);
        assert!((found.lower_bound..found.objective).contains(&optimum), "{solver:?}");
    }
}

#[test]
fn copies_with_no_penalty_between_them_are_unbounded() {
    for solver in SOLVERS {
        let found =
            run((&correlated_pair(1.0)).into(), Alpha::Uniform(0.0), solver, &Control::default());
        assert_eq!(found.err(), Some(Error::Unbounded { variables: vec![0, 1] }));
    }
}

#[test]
fn a_path_in_lanes_meets_the_optimality_conditions_at_every_penalty() {
    let s = covariance(12, 60, 4);
    let alphas: Vec<f64> = (0..11).map(|step| 0.8_f64.powi(step)).collect();
    let path = solve_path(&s, &alphas, false, 1e-10, &Control::default());
    assert_eq!(path.len(), alphas.len());
    path.iter().zip(alphas).for_each(|(found, alpha)| assert_optimal(&s, &uniform(alpha), found));
}

#[test]
fn a_path_in_lanes_ends_before_an_unbounded_penalty() {
    let path = solve_path(&correlated_pair(1.2), &[0.5, 0.1], false, 1e-10, &Control::default());
    assert_eq!(path.len(), 1);
    assert_close(path[0].objective, 2.0 + 0.51_f64.ln(), 1e-10);
}

/// Standardised samples that share one factor.
fn with_a_factor(size: usize, count: usize, seed: u64) -> Matrix {
    let (mut z, factor) = (samples(size, count, seed), samples(2, count, seed + 1));
    for (j, mut column) in z.column_iter_mut().enumerate() {
        column.axpy(0.4 * (j % 4) as f64, &factor.column(0), 1.0);
        column.normalize_mut();
    }
    z
}

fn counter(solution: &Solution, name: &str) -> u64 {
    solution.counters.iter().find(|counter| counter.0 == name).map_or(0, |counter| counter.1)
}

#[test]
fn columns_visited_at_once_give_the_optimum_and_the_same_bits_on_any_threads() {
    let z = with_a_factor(350, 40, 5);
    let s = z.tr_mul(&z);
    let [one, three] = [1, 3].map(|threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| run((&s).into(), Alpha::Uniform(0.3), Solver::Auto, &Control::default()))
            .unwrap()
    });
    assert_optimal(&s, &uniform(0.3), &one);
    assert_eq!((counter(&one, "components"), counter(&one, "gradient_steps")), (1, 0));
    assert_eq!(one.precision, three.precision);
}

#[test]
fn a_trail_saves_sweeps_and_a_misleading_one_changes_no_answer() {
    let [s, other] = [6, 8].map(|seed| with_a_factor(90, 30, seed)).map(|z| z.tr_mul(&z));
    let (settings, control) = (Settings { tol: 1e-7, ..SETTINGS }, Control::default());
    let (mut trail, mut last, mut sweeps) = (Trail::default(), None::<Solution>, [0, 0]);
    let falling = (0..8).map(|step| (&s, 0.3 * 0.95_f64.powi(step)));
    for (index, (s, alpha)) in falling.chain([(&other, 0.2), (&s, 0.19), (&s, 0.8)]).enumerate() {
        let problem =
            Problem { s: s.into(), alpha: Alpha::Uniform(alpha), penalize_diagonal: true };
        let start = last.as_ref().map(|last| &last.precision);
        let along = solve_along(&mut trail, &problem, start, settings, &control).unwrap();
        let cold = solve(&problem, None, SETTINGS, &control).unwrap();
        assert!(along.gap() <= 1e-7 && along.lower_bound <= cold.objective);
        assert_close(along.objective, cold.objective, 1e-7);
        if (2..8).contains(&index) {
            sweeps[0] += counter(&along, "sweeps");
            sweeps[1] += counter(&solve(&problem, None, settings, &control).unwrap(), "sweeps");
        }
        last = Some(along);
    }
    assert!(4 * sweeps[0] < 3 * sweeps[1], "{sweeps:?}");
}

#[test]
fn a_run_from_samples_has_a_finite_true_bound_however_early_it_stops() {
    let (mut z, stopped) = (with_a_factor(60, 12, 9), Control::default());
    (0..60).for_each(|j| z.column_mut(j).scale_mut(0.5 + 0.3 * (j % 5) as f64));
    stopped.interrupt();
    let (s, all) = (Covariance::of_samples(z.as_slice(), 60), Vec::from_iter(0..60));
    for (alpha, penalize_diagonal) in [(0.02, false), (0.5, false), (0.5, true), (9.0, false)] {
        let problem = Problem { s, alpha: Alpha::Uniform(alpha), penalize_diagonal };
        let optimum = solve(&problem, None, SETTINGS, &Control::default()).unwrap().objective;
        let unscreened = solve(&problem, None, SETTINGS, &stopped).unwrap().lower_bound;
        let strong = problem.screen(1e9, &Control::default()).unwrap().unwrap().strong;
        let scaling: f64 = all.iter().map(|&i| problem.variance(i).ln()).sum();
        let screened = super::shrinkage::lower_bound(&problem, &all, Some(&strong)) + scaling;
        assert!(unscreened.is_finite() && unscreened <= optimum && screened <= optimum);
        assert!(alpha < 9.0 || optimum - unscreened < 1e-9, "the empty graph is proved");
    }
}
