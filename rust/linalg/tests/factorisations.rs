//! Our factorisations against nalgebra's, on seeded matrices.

use sparseprec_linalg::dense::{self, Eigen};
use sparseprec_linalg::{
    Factor, InverseDerivative, InversePaths, Matrix, PANEL_WIDTH, Pair, Parallelism::Serial,
    SparseSymmetric,
};

fn dominant_matrix(size: usize, density: f64) -> SparseSymmetric {
    let mut state = size as u64;
    let mut uniform = || {
        state = state.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        (state >> 11) as f64 / (1u64 << 53) as f64
    };
    let mut matrix = SparseSymmetric { diagonal: vec![0.1; size], entries: Vec::new() };
    for pair in Pair::all(size) {
        if uniform() < density {
            let value = uniform() - 0.5;
            matrix.entries.push((pair, value));
            matrix.diagonal[pair.ends().0] += value.abs();
            matrix.diagonal[pair.ends().1] += value.abs();
        }
    }
    matrix
}

fn factorize(matrix: &SparseSymmetric) -> Result<(f64, Factor), usize> {
    let (factor, log_det) = Factor::of(matrix, Serial).map_err(|error| error.pivot)?;
    Ok((log_det, factor))
}

#[test]
fn determinant_and_inverse_agree_at_every_density() {
    for size in [1, 2, 7, 24, 25, 70, 130] {
        for density in [0.0, 0.01, 0.04, 0.1, 1.0] {
            let matrix = dominant_matrix(size, density);
            let reference = matrix.to_dense().cholesky().unwrap();
            let (log_det, mut factor) = factorize(&matrix).unwrap();
            let mut inverse = Matrix::zeros(0, 0);
            factor.inverse(&mut inverse, Serial);
            assert!((log_det - reference.ln_determinant()).abs() < 1e-10);
            assert!((&inverse - reference.inverse()).amax() < 1e-11);
            assert_eq!(inverse, inverse.transpose());
        }
    }
}

#[test]
fn the_failed_pivot_is_named() {
    for density in [0.02, 1.0] {
        let mut matrix = dominant_matrix(60, density);
        matrix.diagonal[17] = -1.0;
        assert_eq!(factorize(&matrix).err(), Some(17));
    }
}

#[test]
fn solves_and_spectral_functions_invert() {
    let matrix = dominant_matrix(40, 0.5).to_dense();
    let inverse = matrix.clone().try_inverse().unwrap();
    let spectral = Eigen::new(&matrix, Serial).unwrap().map(&f64::recip, Serial);
    assert!((spectral - &inverse).amax() < 1e-12);

    let mut factor = matrix;
    dense::cholesky(&mut factor, Serial).unwrap();
    let mut x = vec![1.0; 40];
    dense::cholesky_solve(&factor, &mut x);
    assert!((Matrix::from_vec(40, 1, x) - inverse.column_sum()).amax() < 1e-12);
}

#[test]
fn parts_of_the_inverse_agree_with_the_whole() {
    for (size, density) in [(1, 0.0), (20, 0.2), (150, 0.005), (150, 0.02), (150, 0.05), (70, 1.0)]
    {
        let matrix = dominant_matrix(size, density);
        let inverse = matrix.to_dense().try_inverse().unwrap();
        let (_, mut factor) = factorize(&matrix).unwrap();
        let (mut diagonal, mut values) = (vec![0.0; size], vec![0.0; matrix.entries.len()]);
        factor.selected_inverse(&mut diagonal, &mut values, Serial);
        let close = |value: f64, at: (usize, usize)| assert!((value - inverse[at]).abs() < 1e-11);
        (0..size).for_each(|i| close(diagonal[i], (i, i)));
        matrix.pairs().iter().zip(values).for_each(|(pair, value)| close(value, pair.ends()));
        let mut panel = vec![[0.0; PANEL_WIDTH]; size];
        for j in 0..size {
            factor.inverse_panel(j - j % PANEL_WIDTH, &mut panel);
            (0..size).for_each(|i| close(panel[i][j % PANEL_WIDTH], (i, j)));
        }
    }
}

#[test]
fn the_inverses_derivative_is_the_dense_product() {
    for (size, density) in [(5, 0.5), (40, 0.02), (130, 0.02), (130, 0.06)] {
        let matrix = dominant_matrix(size, density);
        let inverse = matrix.to_dense().try_inverse().unwrap();
        let ends: Vec<_> =
            (0..size).map(|i| (i, i)).chain(matrix.pairs().into_iter().map(Pair::ends)).collect();
        let d = matrix.to_dense().map(|value| (7.0 * value).sin());
        let mut derivative = InverseDerivative::new(factorize(&matrix).unwrap().1, &inverse, &ends);
        let found = derivative.apply(&ends.iter().map(|&entry| d[entry]).collect::<Vec<_>>());
        let expected = &inverse * d * &inverse;
        assert!(
            ends.iter().zip(found).all(|(&entry, value)| (value - expected[entry]).abs() < 1e-10)
        );
    }
}

#[test]
fn the_order_of_a_large_matrix_gives_the_determinant_and_the_solutions_of_a_dense_factor() {
    let size = 2100;
    // Lone variables and trees; then also a core that fills in.
    for density in [0.0004, 0.002] {
        let matrix = dominant_matrix(size, density);
        let ((log_det, mut factor), mut whole) = (factorize(&matrix).unwrap(), matrix.to_dense());
        assert!((log_det - dense::cholesky(&mut whole, Serial).unwrap()).abs() < 1e-9);
        let mut unit = vec![0.0; size];
        unit[5] = 1.0;
        let (mut found, mut diagonal) = (unit.clone(), unit.clone());
        factor.solve(&mut found);
        dense::cholesky_solve(&whole, &mut unit);
        assert!(found.iter().zip(&unit).all(|(a, b)| (a - b).abs() < 1e-11));
        factor.selected_inverse(&mut diagonal, &mut [], Serial);
        assert!((diagonal[5] - unit[5]).abs() < 1e-11);

        let (pairs, cost) = (matrix.pairs(), factor.factorize_cost());
        assert!(cost < size.pow(3) / 100);
        assert!(Factor::within(size, &pairs, cost).is_some());
        assert!(Factor::within(size, &pairs, cost - 1).is_none());
    }
}

#[test]
fn paths_give_any_entry_of_the_inverse() {
    for (size, density) in [(1, 0.0), (20, 0.2), (150, 0.01), (150, 0.05)] {
        let matrix = dominant_matrix(size, density);
        let (inverse, (_, mut factor)) =
            (matrix.to_dense().try_inverse().unwrap(), factorize(&matrix).unwrap());
        factor.selected_inverse(&mut vec![0.0; size], &mut vec![0.0; matrix.entries.len()], Serial);
        assert!(InversePaths::new(&factor, size - 1).is_none());
        let paths = InversePaths::new(&factor, usize::MAX).unwrap();
        let (mut scratch, mut entries) = (vec![0.0; size], Vec::new());
        (0..size).for_each(|j| paths.read(j, 0..size, &mut scratch, &mut entries));
        assert!((Matrix::from_vec(size, size, entries) - inverse).amax() < 1e-9);
    }
}
