use super::*;
use crate::runtime::Random;

const SETTINGS: Settings =
    Settings { is_centred: false, prior_share: 0.0, tol: 1e-12, most_steps: 1000 };

/// Two related variables. The second is missing from row `seen` on.
fn nested(rows: usize, seen: usize) -> Matrix {
    let mut random = Random::new(1);
    let values = (0..rows).flat_map(|row| {
        let x = 3.0 * random.uniform();
        [x, if row < seen { x + 2.0 * random.uniform() } else { f64::NAN }]
    });
    Matrix::from_vec(2, rows, values.collect())
}

#[test]
fn nested_gaps_give_andersons_closed_form_in_few_steps() {
    let (rows, seen) = (2000, 40);
    let samples = nested(rows, seen);
    let found = estimate(&samples, &vec![1.0; rows], SETTINGS, &Control::default()).unwrap();
    let (all, x, y) =
        (samples.row(0), samples.view((0, 0), (1, seen)), samples.view((1, 0), (1, seen)));
    let slope = (x.dot(&y) / seen as f64 - x.mean() * y.mean()) / x.variance();
    let variance = y.variance() + slope * slope * (all.variance() - x.variance());
    assert!((found.mean[1] - y.mean() - slope * (all.mean() - x.mean())).abs() < 1e-8);
    assert!((found.covariance[(0, 1)] - slope * all.variance()).abs() < 1e-8);
    assert!((found.covariance[(1, 1)] - variance).abs() < 1e-8);
    // Plain EM gains 2% a step, and would take over a thousand.
    assert!(found.steps < 250, "{}", found.steps);
}

#[test]
fn a_likelihood_without_a_maximum_fails_unless_it_is_penalised() {
    let (samples, weights) = (nested(20, 2), [1.0; 20]);
    assert!(estimate(&samples, &weights, SETTINGS, &Control::default()).is_none());
    let penalised = Settings { prior_share: 0.05, ..SETTINGS };
    assert!(estimate(&samples, &weights, penalised, &Control::default()).is_some());
    let hurried = Settings { most_steps: 3, ..penalised };
    assert!(estimate(&samples, &weights, hurried, &Control::default()).is_none());
}
