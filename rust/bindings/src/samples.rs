//! Polychoric correlations, and the covariance of incomplete rows.

use crate::convert::{self, Floats};
use crate::run::run;
use numpy::{PyArray2, PyReadonlyArray1};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use sparseprec_core::Matrix;
use sparseprec_core::samples::em;
use sparseprec_core::samples::latent::{self, Column, Ordinal};

type Array<'py> = Bound<'py, PyArray2<f64>>;

/// `columns` has a row for each variable. One without thresholds is continuous.
#[pyfunction]
fn latent_correlations<'py>(
    options: &Bound<'py, PyAny>,
    columns: Floats<'py>,
    thresholds: Vec<Vec<f64>>,
    weights: PyReadonlyArray1<'py, f64>,
) -> PyResult<Array<'py>> {
    let (values, weights) = (convert::rows(&columns), weights.as_array().to_vec());
    if weights.is_empty() || columns.as_array().dim() != (thresholds.len(), weights.len()) {
        return Err(PyValueError::new_err("the columns, thresholds and weights do not match"));
    }
    let matrix = run(options, |control| {
        let column = |(values, cuts): (_, Vec<f64>)| {
            if cuts.is_empty() {
                return Column::Continuous(values);
            }
            Column::Ordinal(Ordinal::new(values, cuts))
        };
        let columns: Vec<_> = values.chunks(weights.len()).zip(thresholds).map(column).collect();
        Ok(latent::correlations(&columns, &weights, control))
    })?;
    Ok(convert::array(options.py(), matrix))
}

/// The mean, the covariance and the p x n shares of information, or None if EM did not converge.
#[pyfunction]
fn em_covariance<'py>(
    options: &Bound<'py, PyAny>,
    samples: Floats<'py>,
    weights: PyReadonlyArray1<'py, f64>,
    is_centred: bool,
    prior_share: f64,
    tol: f64,
    most_steps: usize,
) -> PyResult<Option<(Vec<f64>, Array<'py>, Array<'py>)>> {
    let ((rows, size), weights) = (samples.as_array().dim(), weights.as_array().to_vec());
    if rows != weights.len() || rows * size == 0 {
        return Err(PyValueError::new_err("the samples and weights do not match"));
    }
    let samples = Matrix::from_vec(size, rows, convert::rows(&samples).into_owned());
    let settings = em::Settings { is_centred, prior_share, tol, most_steps };
    let found = run(options, |control| Ok(em::estimate(&samples, &weights, settings, control)))?;
    let array = |matrix| convert::array(options.py(), matrix);
    Ok(found.map(|found| (found.mean, array(found.covariance), array(found.information))))
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(latent_correlations, module)?)?;
    module.add_function(wrap_pyfunction!(em_covariance, module)?)
}
