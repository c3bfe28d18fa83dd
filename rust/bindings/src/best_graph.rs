//! The search and the tree.

use crate::convert::{self, BigMArgument, Edges, Floats, SparseParts};
use crate::run::run;
use numpy::IntoPyArray;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyDict;
use sparseprec_core::graph;
use sparseprec_core::graph::proof::{ProofStep, Records};
use sparseprec_core::model::{Covariance, GraphProblem, GraphRules, Term, duality};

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
        Ok(GraphProblem { s: convert::symmetric(&self.s)?, rules: self.rules()? })
    }

    /// `s` has a row for each variable, whether it holds `S` or samples.
    fn rules(&self) -> PyResult<GraphRules> {
        let size = self.s.as_array().nrows();
        let regularizer = convert::regularizer(self.big_m.as_ref(), self.ridge)?;
        let mut rules = GraphRules::new(size, self.k, self.edge_cost, regularizer);
        rules.required = convert::pairs(&self.required, size)?;
        rules.forbidden = convert::pairs(&self.forbidden, size)?;
        rules.max_degree.clone_from(&self.max_degree);
        Ok(rules)
    }
}

/// The attributes of Python's `TreeSettings`.
#[derive(FromPyObject)]
struct SettingsArgument {
    tol: f64,
    rel_tol: f64,
    search: bool,
    effort: String,
    prove: bool,
    record: bool,
    work_limit: Option<u64>,
    memory_limit: usize,
}

fn convert_effort(name: &str) -> PyResult<graph::Effort> {
    match name {
        "glance" => Ok(graph::Effort::Glance),
        "plain" => Ok(graph::Effort::Plain),
        "light" => Ok(graph::Effort::Light),
        "full" => Ok(graph::Effort::Full),
        _ => Err(PyValueError::new_err("unknown effort")),
    }
}

#[pyfunction]
fn best_graph<'py>(
    options: &Bound<'py, PyAny>,
    problem: ProblemArgument<'py>,
    settings: SettingsArgument,
    start: Option<Edges<'py>>,
) -> PyResult<Bound<'py, PyDict>> {
    let py = options.py();
    let (entries, rules) = (convert::symmetric_entries(&problem.s)?, problem.rules()?);
    let s = Covariance::dense(&entries, rules.size());
    let start = start.map(|edges| convert::pairs(&edges, s.size())).transpose()?;
    let SettingsArgument { tol, rel_tol, search, effort, prove, record, work_limit, memory_limit } =
        settings;
    let effort = convert_effort(&effort)?;
    let settings =
        graph::Settings { tol, rel_tol, search, effort, prove, record, work_limit, memory_limit };
    let answer =
        run(options, |control| graph::solve(s, rules, start.as_deref(), &settings, control))?;
    let raw = convert::solution(py, answer.solution)?;
    raw.set_item("proved_in", convert::edge_array(py, &answer.verdicts.proved_in))?;
    raw.set_item(
        "possible",
        answer.verdicts.possible.map(|pairs| convert::edge_array(py, &pairs)),
    )?;
    raw.set_item("records", record.then(|| convert_records(py, answer.steps)).transpose()?)?;
    Ok(raw)
}

/// `problem.s` has a row for each variable, and `S` is its product with its transpose.
#[pyfunction]
fn search_of_samples<'py>(
    options: &Bound<'py, PyAny>,
    problem: ProblemArgument<'py>,
    effort: &str,
    start: Option<Edges<'py>>,
) -> PyResult<Bound<'py, PyDict>> {
    let (samples, rules) = (convert::rows(&problem.s), problem.rules()?);
    let s = Covariance::of_samples(&samples, rules.size());
    let settings =
        graph::Settings { effort: convert_effort(effort)?, ..graph::Settings::default() };
    let start = start.map(|edges| convert::pairs(&edges, s.size())).transpose()?;
    let found =
        run(options, |control| graph::solve(s, rules, start.as_deref(), &settings, control))?;
    convert::solution(options.py(), found.solution)
}

/// `S` is the inverse of `precision`. `problem.s` has a row for each variable, and is not read.
#[pyfunction]
fn search_of_inverse<'py>(
    options: &Bound<'py, PyAny>,
    problem: ProblemArgument<'py>,
    precision: SparseParts<'py>,
    effort: &str,
    start: Option<Edges<'py>>,
) -> PyResult<Bound<'py, PyDict>> {
    let (precision, rules) = (convert::sparse(&precision)?, problem.rules()?);
    let start = start.map(|edges| convert::pairs(&edges, rules.size())).transpose()?;
    let effort = convert_effort(effort)?;
    let (solution, variances) = run(options, |control| {
        graph::search_within(precision, &rules, start.as_deref(), effort, control)
    })?;
    let raw = convert::solution(options.py(), solution)?;
    raw.set_item("variances", variances.into_pyarray(options.py()))?;
    Ok(raw)
}

/// The objective of the graph with no edges. `caps` limit the diagonal.
#[pyfunction]
fn empty_objective(variances: Vec<f64>, ridge: f64, caps: Option<Vec<f64>>) -> PyResult<f64> {
    let caps = caps.unwrap_or_else(|| vec![f64::INFINITY; variances.len()]);
    if caps.len() != variances.len() {
        return Err(PyValueError::new_err("there must be one cap for each variance"));
    }
    Ok(duality::empty_objective(&variances, &|i: usize, _: usize| {
        Term::ridge_and_cap(ridge, caps[i])
    }))
}

/// The arrays of a certificate's tree, but `kinds` holds places in the list `kind_names`.
fn convert_records(py: Python<'_>, steps: Vec<ProofStep>) -> PyResult<Bound<'_, PyDict>> {
    let (records, raw) = (Records::from_iter(steps), PyDict::new(py));
    raw.set_item("parents", records.parents.into_pyarray(py))?;
    raw.set_item("kinds", records.kinds.into_pyarray(py))?;
    raw.set_item("kind_names", records.kind_names)?;
    raw.set_item("numbers", records.numbers.items.into_pyarray(py))?;
    raw.set_item("numbers_counts", records.numbers.counts.into_pyarray(py))?;
    let names = ["pairs", "fixed_in", "fixed_out"];
    for (name, part) in names.iter().zip([records.pairs, records.fixed_in, records.fixed_out]) {
        raw.set_item(name, convert::edge_array(py, &part.items))?;
        raw.set_item(format!("{name}_counts"), part.counts.into_pyarray(py))?;
    }
    Ok(raw)
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(empty_objective, module)?)?;
    module.add_function(wrap_pyfunction!(search_of_samples, module)?)?;
    module.add_function(wrap_pyfunction!(search_of_inverse, module)?)?;
    module.add_function(wrap_pyfunction!(best_graph, module)?)
}
