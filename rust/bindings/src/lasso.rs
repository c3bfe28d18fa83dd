//! The graphical lasso.

use crate::convert::{self, Floats, SparseParts};
use crate::run::{run, to_python};
use pyo3::prelude::*;
use pyo3::types::PyDict;
use sparseprec_core::lasso::{self, Alpha, Problem, Settings, Solver};
use std::borrow::Cow;

#[derive(FromPyObject)]
enum AlphaArgument<'py> {
    Each(Floats<'py>),
    Uniform(f64),
}

/// The attributes of Python's `_graphical_lasso.LassoSettings`.
#[derive(FromPyObject)]
struct SettingsArgument {
    penalize_diagonal: bool,
    solver: String,
    tol: f64,
    keep_dual: bool,
}

impl SettingsArgument {
    fn to_core(&self) -> PyResult<Settings> {
        let solver = Solver::from_name(&self.solver).map_err(to_python)?;
        Ok(Settings { solver, tol: self.tol, keep_dual: self.keep_dual })
    }
}

/// The entries of a symmetric array, copied only if they are not contiguous.
fn entries<'a>(array: &'a Floats<'_>) -> Cow<'a, [f64]> {
    array.as_slice().map_or_else(|_| array.as_array().iter().copied().collect(), Cow::Borrowed)
}

#[pyfunction]
fn graphical_lasso<'py>(
    options: &Bound<'py, PyAny>,
    s: Floats<'py>,
    alpha: AlphaArgument<'py>,
    settings: SettingsArgument,
    start: Option<SparseParts<'py>>,
) -> PyResult<Bound<'py, PyDict>> {
    let weights;
    let alpha = match &alpha {
        AlphaArgument::Uniform(alpha) => Alpha::Uniform(*alpha),
        AlphaArgument::Each(alpha) => {
            weights = entries(alpha);
            Alpha::Each(&weights)
        }
    };
    let (size, penalize_diagonal) = (s.as_array().nrows(), settings.penalize_diagonal);
    let problem = Problem { s: &entries(&s), size, alpha, penalize_diagonal };
    let start = start.as_ref().map(convert::sparse).transpose()?;
    let settings = settings.to_core()?;
    let solution =
        run(options, |control| lasso::solve(&problem, start.as_ref(), settings, control))?;
    convert::solution(options.py(), solution)
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(graphical_lasso, module)?)
}
