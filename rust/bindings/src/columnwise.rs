//! CLIME, neighbourhood selection and the scaled lasso.

use crate::convert::{self, Floats};
use crate::run::run;
use numpy::PyArray1;
use pyo3::prelude::*;
use pyo3::types::PyDict;
use sparseprec_core::penalized::columnwise::{self, ColumnPath};
use sparseprec_core::runtime::{Control, Status};

/// The dictionary that the stubs call `RawColumnPath`, with the points that every column reached.
fn path<'py>(
    options: &Bound<'py, PyAny>,
    solve: impl FnOnce(&Control) -> Vec<ColumnPath> + Send,
) -> PyResult<Bound<'py, PyDict>> {
    let py = options.py();
    let (columns, stop) = run(options, |control| Ok((solve(control), control.stop_reason())))?;
    let point = |index: usize| {
        let all = || columns.iter().map(|column| &column.points[index]);
        let entries = || all().flat_map(|column| &column.entries);
        let raw = PyDict::new(py);
        raw.set_item("counts", PyArray1::from_iter(py, all().map(|c| c.entries.len() as i64)))?;
        raw.set_item("rows", PyArray1::from_iter(py, entries().map(|entry| entry.0 as i64)))?;
        raw.set_item("values", PyArray1::from_iter(py, entries().map(|entry| entry.1)))?;
        raw.set_item("objective", all().map(|column| column.objective).sum::<f64>())?;
        raw.set_item("lower_bound", all().map(|column| column.lower_bound).sum::<f64>())?;
        Ok(raw)
    };
    let reached = columns.iter().map(|column| column.points.len()).min().unwrap_or(0);
    let raw = PyDict::new(py);
    raw.set_item("points", (0..reached).map(point).collect::<PyResult<Vec<_>>>()?)?;
    raw.set_item("least_alphas", PyArray1::from_iter(py, columns.iter().map(|c| c.least_alpha)))?;
    raw.set_item("iterations", columns.iter().map(|column| column.iterations).sum::<u64>())?;
    raw.set_item("status", stop.unwrap_or(Status::Optimal).name())?;
    Ok(raw)
}

#[pyfunction]
fn clime<'py>(
    options: &Bound<'py, PyAny>,
    s: Floats<'py>,
    alphas: Vec<f64>,
) -> PyResult<Bound<'py, PyDict>> {
    let s = convert::symmetric(&s)?;
    path(options, |control| columnwise::clime::solve(&s, &alphas, control))
}

#[pyfunction]
fn neighborhoods<'py>(
    options: &Bound<'py, PyAny>,
    s: Floats<'py>,
    alphas: Vec<f64>,
    tol: f64,
) -> PyResult<Bound<'py, PyDict>> {
    let s = convert::symmetric(&s)?;
    path(options, |control| columnwise::neighborhood::solve(&s, &alphas, tol, control))
}

#[pyfunction]
fn scaled_lasso_supports(
    options: &Bound<'_, PyAny>,
    s: Floats<'_>,
    level: f64,
) -> PyResult<Vec<Vec<usize>>> {
    let s = convert::symmetric(&s)?;
    run(options, |control| Ok(columnwise::scaled_lasso::supports(&s, level, control)))
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(clime, module)?)?;
    module.add_function(wrap_pyfunction!(scaled_lasso_supports, module)?)?;
    module.add_function(wrap_pyfunction!(neighborhoods, module)?)
}
