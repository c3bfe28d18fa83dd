//! The graphical lasso.

use crate::convert::{self, Floats, SparseParts};
use crate::run::{run, run_here, to_python};
use numpy::PyArray1;
use pyo3::prelude::*;
use pyo3::types::PyDict;
use sparseprec_core::SparseSymmetric;
use sparseprec_core::model::{Covariance, Solution, screening};
use sparseprec_core::penalized::lasso::{self, Alpha, Problem, Settings, Solver};
use sparseprec_core::runtime::Control;

#[derive(FromPyObject)]
enum AlphaArgument<'py> {
    Each(Floats<'py>),
    Uniform(f64),
}

/// The attributes of Python's `LassoSettings`.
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

/// What the solves along one path leave for the next.
#[pyclass]
#[derive(Default)]
struct LassoTrail(lasso::Trail);

#[pymethods]
impl LassoTrail {
    #[new]
    fn new() -> Self {
        Self::default()
    }
}

#[pyfunction]
fn graphical_lasso<'py>(
    options: &Bound<'py, PyAny>,
    s: Floats<'py>,
    alpha: AlphaArgument<'py>,
    settings: SettingsArgument,
    start: Option<SparseParts<'py>>,
    trail: Option<PyRefMut<'py, LassoTrail>>,
) -> PyResult<Bound<'py, PyDict>> {
    let weights;
    let alpha = match &alpha {
        AlphaArgument::Uniform(alpha) => Alpha::Uniform(*alpha),
        AlphaArgument::Each(alpha) => {
            weights = convert::symmetric_entries(alpha)?;
            Alpha::Each(&weights)
        }
    };
    let (size, penalize_diagonal) = (s.as_array().nrows(), settings.penalize_diagonal);
    let s = convert::symmetric_entries(&s)?;
    let problem = Problem { s: Covariance::dense(&s, size), alpha, penalize_diagonal };
    solve(options, &problem, &settings, start, trail)
}

fn solve<'py>(
    options: &Bound<'py, PyAny>,
    problem: &Problem,
    settings: &SettingsArgument,
    start: Option<SparseParts<'py>>,
    trail: Option<PyRefMut<'py, LassoTrail>>,
) -> PyResult<Bound<'py, PyDict>> {
    let start = start.as_ref().map(convert::sparse).transpose()?;
    let settings = settings.to_core()?;
    let mut trail = trail;
    let trail = trail.as_mut().map(|trail| &mut trail.0);
    let solver = |control: &Control| match trail {
        Some(trail) => lasso::solve_along(trail, problem, start.as_ref(), settings, control),
        None => lasso::solve(problem, start.as_ref(), settings, control),
    };
    let is_brief = settings.is_brief(problem);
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
    trail: Option<PyRefMut<'py, LassoTrail>>,
) -> PyResult<Bound<'py, PyDict>> {
    let (size, samples) = (samples.as_array().nrows(), convert::rows(&samples));
    let (s, alpha) = (Covariance::of_samples(&samples, size), Alpha::Uniform(alpha));
    let problem = Problem { s, alpha, penalize_diagonal: settings.penalize_diagonal };
    solve(options, &problem, &settings, start, trail)
}

/// The `count` largest `|S_ij|` with `i < j`, descending, for such samples. Empty if interrupted.
#[pyfunction]
fn strongest_of_samples<'py>(
    options: &Bound<'py, PyAny>,
    samples: Floats<'py>,
    count: usize,
) -> PyResult<Bound<'py, PyArray1<f64>>> {
    let (size, samples) = (samples.as_array().nrows(), convert::rows(&samples));
    let s = Covariance::of_samples(&samples, size);
    let sizes = run(options, |control| Ok(screening::strongest(s, count, control)))?;
    Ok(PyArray1::from_vec(options.py(), sizes.unwrap_or_default()))
}

/// The answers at the first of the descending `alphas`, for a problem that takes milliseconds.
#[pyfunction]
fn small_lasso_path<'py>(
    options: &Bound<'py, PyAny>,
    s: Floats<'py>,
    alphas: Vec<f64>,
    settings: SettingsArgument,
) -> PyResult<Vec<Bound<'py, PyDict>>> {
    let path = solve_path(options, &s, &alphas, &settings)?;
    path.into_iter().map(|solution| convert::solution(options.py(), solution)).collect()
}

/// The same answers as their objectives without the penalty, and their numbers of edges.
#[pyfunction]
fn small_lasso_losses(
    options: &Bound<'_, PyAny>,
    s: Floats<'_>,
    alphas: Vec<f64>,
    settings: SettingsArgument,
) -> PyResult<Vec<(f64, usize)>> {
    let summary = |(solution, alpha): (Solution, f64)| {
        let SparseSymmetric { diagonal, entries } = solution.precision;
        let trace = if settings.penalize_diagonal { diagonal.iter().sum() } else { 0.0 };
        let norm = trace + 2.0 * entries.iter().map(|entry| entry.1.abs()).sum::<f64>();
        (solution.objective - alpha * norm, entries.len())
    };
    Ok(solve_path(options, &s, &alphas, &settings)?.into_iter().zip(alphas).map(summary).collect())
}

fn solve_path(
    options: &Bound<'_, PyAny>,
    s: &Floats<'_>,
    alphas: &[f64],
    settings: &SettingsArgument,
) -> PyResult<Vec<Solution>> {
    let s = convert::symmetric(s)?;
    run_here(options, |control| {
        Ok(lasso::solve_path(&s, alphas, settings.penalize_diagonal, settings.tol, control))
    })
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(strongest_of_samples, module)?)?;
    module.add_class::<LassoTrail>()?;
    module.add_function(wrap_pyfunction!(graphical_lasso, module)?)?;
    module.add_function(wrap_pyfunction!(small_lasso_path, module)?)?;
    module.add_function(wrap_pyfunction!(small_lasso_losses, module)?)?;
    module.add_function(wrap_pyfunction!(graphical_lasso_of_samples, module)?)
}
