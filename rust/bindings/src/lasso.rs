//! The graphical lasso.

use crate::convert::{self, Floats, SparseParts};
use crate::run::{run, run_here, to_python};
use pyo3::prelude::*;
use pyo3::types::PyDict;
use sparseprec_core::control::Control;
use sparseprec_core::lasso::{self, Alpha, Problem, Settings, Solver, Source};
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
    memory: f64,
}

impl SettingsArgument {
    fn to_core(&self) -> PyResult<Settings> {
        let solver = Solver::from_name(&self.solver).map_err(to_python)?;
        Ok(Settings { solver, tol: self.tol, keep_dual: self.keep_dual, memory: self.memory })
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
    let s = entries(&s);
    let problem = Problem { s: Source::Dense(&s), size, alpha, penalize_diagonal };
    solve(options, &problem, &settings, start)
}

fn solve<'py>(
    options: &Bound<'py, PyAny>,
    problem: &Problem,
    settings: &SettingsArgument,
    start: Option<SparseParts<'py>>,
) -> PyResult<Bound<'py, PyDict>> {
    let start = start.as_ref().map(convert::sparse).transpose()?;
    let settings = settings.to_core()?;
    let solver = |control: &Control| lasso::solve(problem, start.as_ref(), settings, control);
    let is_brief = problem.size <= lasso::TINY && settings.solver == Solver::Auto;
    let solution = if is_brief { run_here(options, solver)? } else { run(options, solver)? };
    convert::solution(options.py(), solution)
}

/// `samples` has a row for each variable, and `S` is its product with its transpose.
#[pyfunction]
fn graphical_lasso_of_samples<'py>(
    options: &Bound<'py, PyAny>,
    samples: Floats<'py>,
    alpha: f64,
    settings: SettingsArgument,
    start: Option<SparseParts<'py>>,
) -> PyResult<Bound<'py, PyDict>> {
    let samples = convert::transposed(&samples);
    let size = samples.ncols();
    let (s, alpha) = (Source::Samples(&samples), Alpha::Uniform(alpha));
    let problem = Problem { s, size, alpha, penalize_diagonal: settings.penalize_diagonal };
    solve(options, &problem, &settings, start)
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(graphical_lasso, module)?)?;
    module.add_function(wrap_pyfunction!(graphical_lasso_of_samples, module)?)
}
