//! The joint graphical lasso.

use crate::convert::{self, Floats, SparseParts};
use crate::run::{run, to_python};
use numpy::{IntoPyArray, PyArray1};
use pyo3::prelude::*;
use pyo3::types::{IntoPyDict, PyDict};
use sparseprec_core::SparseSymmetric;
use sparseprec_core::penalized::joint::{self, Coupling, Penalty, Problem, Settings};

/// `memory` is the number of bytes beyond which the problem is refused.
#[pyfunction]
#[pyo3(signature = (options, covariances, weights, alpha, coupling, penalty, tol, start, memory = f64::INFINITY))]
#[allow(clippy::too_many_arguments)]
fn joint_graphical_lasso<'py>(
    options: &Bound<'py, PyAny>,
    covariances: Vec<Floats<'py>>,
    weights: Vec<f64>,
    alpha: f64,
    coupling: f64,
    penalty: &str,
    tol: f64,
    start: Option<Vec<SparseParts<'py>>>,
    memory: f64,
) -> PyResult<Bound<'py, PyDict>> {
    let kind = Coupling::from_name(penalty).map_err(to_python)?;
    let entries: Vec<_> =
        covariances.iter().map(convert::symmetric_entries).collect::<PyResult<_>>()?;
    let problem = Problem {
        size: covariances.first().map_or(0, |s| s.as_array().nrows()),
        covariances: &entries.iter().map(AsRef::as_ref).collect::<Vec<_>>(),
        weights: &weights,
        penalty: Penalty { alpha, strength: coupling, coupling: kind },
    };
    let start: Option<Vec<_>> =
        start.map(|start| start.iter().map(convert::sparse).collect()).transpose()?;
    let settings = Settings { tol, memory };
    let solution =
        run(options, |control| joint::solve(&problem, start.as_deref(), settings, control))?;

    let py = options.py();
    let parts = |t: SparseSymmetric| {
        let edges = convert::edge_array(py, &t.pairs());
        let values = PyArray1::from_iter(py, t.entries.iter().map(|entry| entry.1));
        (t.diagonal.into_pyarray(py), edges, values)
    };
    let raw = PyDict::new(py);
    raw.set_item("precisions", solution.precisions.into_iter().map(parts).collect::<Vec<_>>())?;
    raw.set_item("objective", solution.objective)?;
    raw.set_item("lower_bound", solution.lower_bound)?;
    raw.set_item("status", solution.status.name())?;
    raw.set_item("counters", solution.counters.into_py_dict(py)?)?;
    Ok(raw)
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(joint_graphical_lasso, module)?)
}
