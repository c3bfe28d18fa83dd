use super::layout::Layout;
use super::moves::Push;
use super::pool::Pool;
use super::scores::{Score, score};
use super::{Problem, Route, Source, Walker, forest_among, run};
use crate::graph::Effort;
use crate::model::{GraphProblem, GraphRules, Regularizer};
use crate::runtime::Control;
use crate::solvers::newton::{self, Settings};
use crate::testing::{assert_close, covariance, fit_by_scaling, ladder, ranked_graphs, samples};
use crate::{Matrix, Pair};

const ROUTES: [Route; 3] = [Route::OnlyFactored, Route::Single, Route::Double];

/// The scores of all pairs, in their order, at the close fit of `edges`.
fn scores_at(problem: &Problem, route: Route, edges: &[Pair]) -> Vec<Score> {
    let (control, mut fit, mut pool) = (Control::default(), route.start(problem), Pool::default());
    fit.follow(edges, 1e-14, &control, &mut 0).unwrap();
    pool.admit(problem, Pair::all(problem.size()).collect(), None);
    pool.mark(edges, 0);
    let layout = Layout::new(&pool, fit.precision(), usize::MAX);
    score(problem, &*fit, &pool, &layout, &control, &mut 0).unwrap()
}

#[test]
fn every_fit_follows_a_changing_graph_to_newtons_objective() {
    // The hub has more neighbours than one strip of a block holds.
    let mut second = [ladder(21).split_off(4), (4..16).map(|j| Pair::new(0, j)).collect()].concat();
    second.sort();
    for (rows, ridge) in [(60, 0.0), (8, 0.01)] {
        let regularizer = Regularizer { ridge, ..Regularizer::default() };
        let (s, rules) = (covariance(21, rows, 6), GraphRules::new(21, None, 0.1, regularizer));
        let (problem, control) =
            (Problem::new(Source::Dense(s.clone()), &rules), Control::default());
        for mut fit in ROUTES.map(|route| route.start(&problem)) {
            for edges in [&ladder(21), &second] {
                (0..20).for_each(|_| fit.follow(edges, 1e-12, &control, &mut 0).unwrap());
                let settings = Settings::new(1e-10);
                let exact = newton::solve(&s, &rules.regularizer, edges, None, &settings, &control);
                let (exact, mut precision) = (exact.unwrap(), fit.precision().clone());
                let expected = exact.objective + 0.1 * edges.len() as f64;
                assert_close(fit.value(&mut 0).unwrap(), expected, 1e-5);
                problem.restore_units(&mut precision);
                assert!((precision.to_dense() - exact.precision.to_dense()).amax() < 1e-2);
            }
        }
    }
}

#[test]
fn the_scores_of_a_star_are_the_true_changes() {
    let (s, rules) =
        (covariance(12, 80, 2), GraphRules::new(12, None, 0.0, Regularizer::default()));
    let problem = Problem::new(Source::Dense(s.clone()), &rules);
    let star = Vec::from_iter((1..12).map(|j| Pair::new(0, j)));
    let change = |toggled: &[Pair]| {
        let edges = Pair::all(12).filter(|pair| star.contains(pair) != toggled.contains(pair));
        fit_by_scaling(&s, &star) - fit_by_scaling(&s, &Vec::from_iter(edges))
    };
    for route in ROUTES {
        let mut paying_swaps = 0;
        for (pair, score) in Pair::all(12).zip(scores_at(&problem, route, &star)) {
            assert!((score.worth - change(&[pair]).abs()).abs() < 1e-4, "{route:?} {pair:?}");
            let (i, j) = pair.ends();
            if i > 0 {
                let swap = change(&[pair, star[i - 1]]).max(change(&[pair, star[j - 1]]));
                assert!((score.swap - swap).abs() < 1e-4 + 0.15 * swap.abs(), "{route:?} {pair:?}");
                paying_swaps += usize::from(swap > 0.01);
            }
        }
        assert!(paying_swaps > 0);
    }
}

#[test]
fn one_batch_joins_two_tight_groups_by_one_edge() {
    let s = Matrix::from_fn(20, 20, |i, j| match i / 10 == j / 10 {
        true => 0.99_f64.powi(i.abs_diff(j) as i32),
        false => 0.6,
    });
    let rules = GraphRules::new(20, None, 0.1, Regularizer::default());
    let (problem, control) = (Problem::new(Source::Dense(s), &rules), Control::default());
    let chains = Vec::from_iter((0..19).filter(|&i| i != 9).map(|i| Pair::new(i, i + 1)));
    for route in ROUTES {
        let mut walker = Walker::new(&problem, route, &control);
        walker.jump(&chains, 1e-9).unwrap();
        assert_eq!(walker.advance(Push::default()).unwrap(), 1, "{route:?}");
    }
}

#[test]
fn every_route_finds_the_best_graph_from_either_source() {
    let z = samples(5, 40, 3);
    let dense = GraphProblem::new(z.tr_mul(&z), Some(5), 0.02, Regularizer::default());
    let (best, edges) = ranked_graphs(&dense).swap_remove(0);
    for source in [Source::Dense(dense.s.clone()), Source::Samples(z)] {
        let (problem, control) = (Problem::new(source, &dense.rules), Control::default());
        for route in ROUTES {
            let mut walker = Walker::new(&problem, route, &control);
            let forest = forest_among(&problem, &walker.renew());
            let outcome = run(walker, &forest, None, Effort::Full).unwrap();
            assert_eq!((outcome.precision.pairs(), outcome.is_settled), (edges.clone(), true));
            assert_close(outcome.objective, best, 1e-7);
        }
    }
}

#[test]
fn single_precision_gives_way_to_double_on_near_copies() {
    let mut z = samples(6, 40, 5);
    z.set_column(5, &(z.column(0) + 1e-3 * z.column(5)));
    let (s, rules) = (z.tr_mul(&z), GraphRules::new(6, None, 0.0, Regularizer::default()));
    let (problem, control) = (Problem::new(Source::Samples(z), &rules), Control::default());
    let (mut walker, edges) = (Walker::new(&problem, Route::Single, &control), [Pair::new(0, 5)]);
    walker.jump(&edges, 1e-9).unwrap();
    walker.work_limit = 0;
    walker.settle().unwrap();
    assert_eq!(walker.route, Route::Double);
    assert_close(walker.best_value(), fit_by_scaling(&s, &edges), 1e-6);
}
