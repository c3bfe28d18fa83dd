//! The best-graph problem.

use crate::penalty::Regularizer;
use crate::{Matrix, Pair};

/// Minimise `<S, T> - log det T + regularizer(T) + edge_cost * edges` over the allowed graphs.
#[derive(Clone, Debug)]
pub struct GraphProblem {
    pub s: Matrix,
    /// The most edges; `usize::MAX` for no limit.
    pub k: usize,
    pub edge_cost: f64,
    pub regularizer: Regularizer,
    /// Sorted. These count as edges whatever their fitted values.
    pub required: Vec<Pair>,
    /// Sorted.
    pub forbidden: Vec<Pair>,
    pub max_degree: Option<Vec<usize>>,
}

impl GraphProblem {
    /// A problem with no prior knowledge of the graph.
    pub fn new(s: Matrix, k: Option<usize>, edge_cost: f64, regularizer: Regularizer) -> Self {
        Self {
            s,
            k: k.unwrap_or(usize::MAX),
            edge_cost,
            regularizer,
            required: Vec::new(),
            forbidden: Vec::new(),
            max_degree: None,
        }
    }

    pub fn size(&self) -> usize {
        self.s.nrows()
    }
}
