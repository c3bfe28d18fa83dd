//! Covariance selection: the best matrix on a given graph.

use crate::convert::{self, BigMArgument, Edges, Floats};
use crate::run::run;
use pyo3::prelude::*;
use pyo3::types::PyDict;
use sparseprec_core::{Parallelism, newton};

#[pyfunction]
fn fit_graph<'py>(
    options: &Bound<'py, PyAny>,
    s: Floats<'py>,
    edges: Edges<'py>,
    big_m: Option<BigMArgument<'py>>,
    ridge: f64,
    tol: f64,
    with_dual: bool,
) -> PyResult<Bound<'py, PyDict>> {
    let s = convert::symmetric(&s)?;
    let pairs = convert::pairs(&edges, s.nrows())?;
    let regularizer = convert::regularizer(big_m, ridge)?;
    let settings =
        newton::Settings { parallelism: Parallelism::Pool, ..newton::Settings::new(tol) };
    let solution = run(options, |control| {
        let fit = newton::solve(&s, &regularizer, &pairs, None, &settings, control)?;
        Ok(fit.into_solution(with_dual))
    })?;
    convert::solution(options.py(), solution)
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(fit_graph, module)?)
}
