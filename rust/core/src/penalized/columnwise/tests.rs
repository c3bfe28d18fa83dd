use super::{Column, clime, neighborhood, scaled_lasso};
use crate::Matrix;
use crate::runtime::Control;
use crate::testing::{assert_close, correlated_pair, covariance, inverse};

fn as_vector(column: &Column, size: usize) -> Matrix {
    let mut vector = Matrix::zeros(size, 1);
    column.entries.iter().for_each(|&(i, value)| vector[i] = value);
    vector
}

#[test]
fn clime_is_feasible_with_no_gap_and_ends_at_the_inverse() {
    let (s, alphas) = (covariance(6, 30, 1), [0.5, 0.1, 0.0]);
    for (j, path) in clime::solve(&s, &alphas, &Control::default()).iter().enumerate() {
        for (point, alpha) in path.points.iter().zip(alphas) {
            let b = as_vector(point, 6);
            assert!((&s * &b - Matrix::identity(6, 6).column(j)).amax() <= alpha + 1e-10);
            assert_close(point.lower_bound, b.abs().sum(), 1e-9);
        }
        assert!((as_vector(&path.points[2], 6) - inverse(&s).column(j)).amax() < 1e-9);
    }
}

#[test]
fn clime_on_copies_is_infeasible_below_one_half() {
    let paths = clime::solve(&correlated_pair(1.0), &[0.6, 0.4], &Control::default());
    assert_eq!(paths[0].points.len(), 1);
    assert_close(paths[0].least_alpha, 0.5, 1e-12);
}

#[test]
fn the_regression_on_one_variable_is_a_soft_threshold() {
    let paths = neighborhood::solve(&correlated_pair(0.6), &[0.7, 0.1], 1e-12, &Control::default());
    for (point, coefficient) in paths[0].points.iter().zip([0.0, 0.5]) {
        let column = as_vector(point, 2);
        assert_close(-column[1] / column[0], coefficient, 1e-12);
        assert_close(point.lower_bound, 0.5 * (1.0 - coefficient * coefficient), 1e-12);
    }
}

#[test]
fn the_scaled_lasso_takes_a_variable_whose_correlation_passes_the_level() {
    let supports =
        |level| scaled_lasso::supports(&correlated_pair(0.6), level, &Control::default());
    assert_eq!(supports(0.59), [[1], [0]]);
    assert!(supports(0.61).iter().all(Vec::is_empty));
}
