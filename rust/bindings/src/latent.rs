//! The latent graphical lasso.

use crate::convert::{self, Floats, SparseParts};
use crate::run::run;
use pyo3::prelude::*;
use pyo3::types::PyDict;
use sparseprec_core::Matrix;
use sparseprec_core::penalized::latent::{self, Problem};

/// The solution holds the sparse part, and `loadings` a factor of the low-rank one.
#[pyfunction]
fn latent_graphical_lasso<'py>(
    options: &Bound<'py, PyAny>,
    s: Floats<'py>,
    alpha: f64,
    rank_penalty: f64,
    tol: f64,
    start: Option<(SparseParts<'py>, Floats<'py>)>,
) -> PyResult<Bound<'py, PyDict>> {
    let s = convert::symmetric(&s)?;
    let to_core = |(sparse, loadings): (SparseParts, Floats)| {
        let (size, rank) = loadings.as_array().dim();
        let loadings = Matrix::from_row_slice(size, rank, &convert::rows(&loadings));
        convert::sparse(&sparse).map(|sparse| (sparse, loadings))
    };
    let start = start.map(to_core).transpose()?;
    let start = start.as_ref().map(|(sparse, loadings)| (sparse, loadings));
    let problem = Problem { s: &s, alpha, rank_penalty };
    let answer = run(options, |control| latent::solve(problem, start, tol, control))?;
    let raw = convert::solution(options.py(), answer.solution)?;
    raw.set_item("loadings", convert::array(options.py(), answer.loadings))?;
    Ok(raw)
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(latent_graphical_lasso, module)?)
}
