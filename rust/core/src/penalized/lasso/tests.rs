use super::{Alpha, Problem, Settings, Solver, solve, solve_path};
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

fn run(s: Covariance, alpha: Alpha, solver: Solver, control: &Control) -> Result<Solution> {
    let settings = Settings { solver, tol: 1e-10, keep_dual: false, memory: 1e9 };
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
