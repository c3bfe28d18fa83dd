use super::{Effort, Searcher, required_only, search};
use crate::Pair;
use crate::model::{GraphProblem, Regularizer};
use crate::runtime::Control;
use crate::testing::{assert_close, covariance, fit_by_scaling, ranked_graphs};

#[test]
fn the_search_finds_the_best_graph_of_five_variables() {
    for (seed, k, cost) in [(1, Some(3), 0.0), (2, Some(5), 0.0), (3, Some(5), 0.15)] {
        let mut problem =
            GraphProblem::new(covariance(5, 30, seed), k, cost, Regularizer::default());
        problem.rules.forbidden = vec![Pair::new(0, 1)];
        let (best, edges) = ranked_graphs(&problem).swap_remove(0);
        let found = search(&problem, None, Effort::Full, 1.0, &Control::default()).unwrap().graph;
        assert_eq!(found.edges, edges);
        assert_close(found.value, best, 1e-9);
    }
}

#[test]
fn a_start_that_breaks_the_rules_is_brought_within_them() {
    let mut problem = GraphProblem::new(covariance(9, 40, 4), Some(7), 0.0, Regularizer::default());
    problem.rules.required = vec![Pair::new(7, 8)];
    problem.rules.max_degree = Some(vec![2; 9]);
    let start: Vec<Pair> = Pair::all(9).collect();
    let found =
        search(&problem, Some(&start), Effort::Plain, 1.0, &Control::default()).unwrap().graph;
    assert!(problem.allows(&found.edges));
    assert_close(found.value, fit_by_scaling(&problem.s, &found.edges), 1e-9);
}

#[test]
fn scores_are_exact_while_the_graph_stays_chordal() {
    let mut problem = GraphProblem::new(covariance(3, 30, 5), None, 0.0, Regularizer::default());
    let (control, triangle) = (Control::default(), Vec::from_iter(Pair::all(3)));
    problem.rules.required = triangle[..2].to_vec();
    let path = required_only(&problem, &control).unwrap().graph;
    let change = fit_by_scaling(&problem.s, &path.edges) - fit_by_scaling(&problem.s, &triangle);
    let mut searcher = Searcher::new(&problem, &control, 0);
    let closed = searcher.fit(triangle.clone(), None).unwrap().unwrap();
    for scores in [searcher.gains(&path, 5), searcher.losses(&closed)] {
        assert_eq!((scores.len(), scores[0].0), (1, triangle[2]));
        assert_close(scores[0].1, change, 1e-8);
    }
}
