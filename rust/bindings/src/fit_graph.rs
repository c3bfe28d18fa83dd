//! Covariance selection: the best matrix on a given graph.

use crate::convert::{self, BigMArgument, Edges, Floats};
use crate::run::run;
use pyo3::prelude::*;
use pyo3::types::PyDict;
use sparseprec_core::selection::{self, Side, Solver};
use sparseprec_core::solution::Solution;
use sparseprec_core::{Parallelism, newton};

#[pyfunction]
#[pyo3(signature = (options, s, edges, big_m, ridge, tol, with_dual, solver = "auto"))]
#[allow(clippy::too_many_arguments)]
fn fit_graph<'py>(
    options: &Bound<'py, PyAny>,
    s: Floats<'py>,
    edges: Edges<'py>,
    big_m: Option<BigMArgument<'py>>,
    ridge: f64,
    tol: f64,
    with_dual: bool,
    solver: &str,
) -> PyResult<Bound<'py, PyDict>> {
    let s = convert::symmetric(&s)?;
    let pairs = convert::pairs(&edges, s.nrows())?;
    let regularizer = convert::regularizer(big_m, ridge)?;
    let settings =
        newton::Settings { parallelism: Parallelism::Pool, ..newton::Settings::new(tol) };
    let first_order = match solver {
        "greedy_primal" => Some(Solver::Greedy(Side::Primal)),
        "greedy_dual" => Some(Solver::Greedy(Side::Dual)),
        "block_primal" => Some(Solver::Block(Side::Primal)),
        "block_dual" => Some(Solver::Block(Side::Dual)),
        "lbfgs" => Some(Solver::Lbfgs),
        _ => None,
    };
    let on_request =
        |solution: Solution| Solution { dual: solution.dual.filter(|_| with_dual), ..solution };
    let solution = run(options, |control| {
        if let Some(solver) = first_order {
            return selection::solve(&s, &regularizer, &pairs, solver, tol, control)
                .map(on_request);
        }
        if solver == "auto"
            && let Some(solution) =
                selection::auto::attempt(&s, &regularizer, &pairs, tol, control)?
        {
            return Ok(on_request(solution));
        }
        let fit = newton::solve(&s, &regularizer, &pairs, None, &settings, control)?;
        Ok(fit.into_solution(with_dual))
    })?;
    convert::solution(options.py(), solution)
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(fit_graph, module)?)
}
