//! The search and the tree.

use crate::convert::{self, BigMArgument, Edges, Floats};
use crate::run::run;
use numpy::IntoPyArray;
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyTuple};
use sparseprec_core::bounds::Witness;
use sparseprec_core::problem::{GraphProblem, Variables};
use sparseprec_core::proof::{Event, Record};
use sparseprec_core::{tree, wide};

/// The attributes of Python's `GraphProblem`.
#[derive(FromPyObject)]
pub struct ProblemArgument<'py> {
    s: Floats<'py>,
    k: Option<usize>,
    edge_cost: f64,
    big_m: Option<BigMArgument<'py>>,
    ridge: f64,
    required: Edges<'py>,
    forbidden: Edges<'py>,
    max_degree: Option<Vec<usize>>,
}

impl ProblemArgument<'_> {
    pub fn convert(self) -> PyResult<GraphProblem> {
        let s = convert::symmetric(&self.s)?;
        self.around(s)
    }

    fn around<S: Variables>(self, s: S) -> PyResult<GraphProblem<S>> {
        let regularizer = convert::regularizer(self.big_m, self.ridge)?;
        Ok(GraphProblem {
            required: convert::pairs(&self.required, s.count())?,
            forbidden: convert::pairs(&self.forbidden, s.count())?,
            max_degree: self.max_degree,
            ..GraphProblem::new(s, self.k, self.edge_cost, regularizer)
        })
    }
}

/// The attributes of Python's `TreeSettings`.
#[derive(FromPyObject)]
struct SettingsArgument {
    tol: f64,
    rel_tol: f64,
    search: bool,
    polish: bool,
    prove: bool,
    record: bool,
    work_limit: Option<u64>,
    memory_limit: usize,
}

#[pyfunction]
fn best_graph<'py>(
    options: &Bound<'py, PyAny>,
    problem: ProblemArgument<'py>,
    settings: SettingsArgument,
    start: Option<Edges<'py>>,
) -> PyResult<Bound<'py, PyDict>> {
    let py = options.py();
    let problem = problem.convert()?;
    let start = start.map(|edges| convert::pairs(&edges, problem.size())).transpose()?;
    let SettingsArgument { tol, rel_tol, search, polish, prove, record, work_limit, memory_limit } =
        settings;
    let settings =
        tree::Settings { tol, rel_tol, search, polish, prove, record, work_limit, memory_limit };
    let answer =
        run(options, |control| tree::solve(&problem, start.as_deref(), &settings, control))?;
    let raw = convert::solution(py, answer.solution)?;
    raw.set_item("proved_in", convert::edge_array(py, &answer.verdicts.proved_in))?;
    raw.set_item(
        "possible",
        answer.verdicts.possible.map(|pairs| convert::edge_array(py, &pairs)),
    )?;
    let records = answer.records.into_iter().map(|record| convert_record(py, record));
    raw.set_item("records", records.collect::<PyResult<Vec<_>>>()?)?;
    Ok(raw)
}

/// `problem.s` has a row for each variable, and `S` is its product with its transpose.
#[pyfunction]
fn search_of_samples<'py>(
    options: &Bound<'py, PyAny>,
    problem: ProblemArgument<'py>,
    polish: bool,
    start: Option<Edges<'py>>,
) -> PyResult<Bound<'py, PyDict>> {
    let samples = wide::Samples::new(convert::transposed(&problem.s), problem.ridge);
    let problem = problem.around(samples)?;
    let start = start.map(|edges| convert::pairs(&edges, problem.size())).transpose()?;
    let found = run(options, |control| wide::search(&problem, start.as_deref(), polish, control))?;
    convert::solution(options.py(), found)
}

/// The tuple that Python's `_certificate` calls `Record`.
fn convert_record(py: Python<'_>, record: Record) -> PyResult<Bound<'_, PyTuple>> {
    let (witness, fixed_in, fixed_out) = match record.event {
        Event::Bound { witness, fixed_in, fixed_out } => (witness, fixed_in, fixed_out),
        Event::Branch { pair, included } => {
            let kind = if included { "in" } else { "out" };
            (Witness { kind, pairs: vec![pair], numbers: Vec::new() }, Vec::new(), Vec::new())
        }
    };
    let parent = record.parent.map_or(-1, |parent| parent as i64);
    let [pairs, fixed_in, fixed_out] =
        [witness.pairs, fixed_in, fixed_out].map(|pairs| convert::edge_array(py, &pairs));
    (parent, witness.kind, pairs, witness.numbers.into_pyarray(py), fixed_in, fixed_out)
        .into_pyobject(py)
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(search_of_samples, module)?)?;
    module.add_function(wrap_pyfunction!(best_graph, module)?)
}
