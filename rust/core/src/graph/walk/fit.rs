//! What a walk asks of a fit, and which kind of fit serves it.

use super::Problem;
use super::factored::Factored;
use super::layout::Layout;
use super::swept::Swept;
use crate::runtime::{Control, Error};
use crate::{Pair, SparseSymmetric};

/// `read(i, stride, out)` writes `W` between the circle of `i`, in rows, and all its slots.
pub type Reader<'a> = Box<dyn Fn(usize, usize, &mut [f64]) + Sync + 'a>;

/// Why a fit could not follow its graph.
#[derive(Debug)]
pub enum Setback {
    /// Its numbers have too few digits for this graph.
    Inaccurate,
    /// Sweeps would now be cheaper. The fit is unchanged.
    Outgrown,
    /// The factor would be too costly. The fit is unchanged.
    Filled,
    /// The graph has no fit.
    Unbounded(Error),
    /// The run must stop.
    Stopped,
}

/// A fit that follows a changing graph, in the search's units. Methods add their cost to `work`.
pub trait Fit<'a>: Send + Sync {
    /// Moves to the sorted `edges`, until about `tol` of the objective is left to gain.
    fn follow(
        &mut self,
        edges: &[Pair],
        tol: f64,
        control: &Control,
        work: &mut u64,
    ) -> Result<(), Setback>;

    /// Has an entry for each edge.
    fn precision(&self) -> &SparseSymmetric;

    /// The diagonal of `W`.
    fn variances(&self) -> Vec<f64>;

    /// A column of `W`.
    fn column(&self, j: usize, work: &mut u64) -> Vec<f64>;

    /// About the graph's objective, edge costs included.
    fn value(&self, work: &mut u64) -> Option<f64>;

    /// Reads all pairs, and returns each variable's most promising partners.
    fn screen(&self, control: &Control, work: &mut u64) -> Vec<Pair>;

    /// `None` if the run must stop.
    fn reader<'b>(
        &'b self,
        layout: &'b Layout,
        control: &Control,
        work: &mut u64,
    ) -> Option<Reader<'b>>;

    fn fork(&self) -> Box<dyn Fit<'a> + 'a>;
}

/// The kinds of fit. A walk only ever moves down this list.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Route {
    /// Through a sparse factor, with no dense matrix.
    Factored,
    /// Sweeps over a dense `W` in single precision.
    Single,
    /// The same in double precision.
    Double,
    /// The factor again, for a graph so near to singular that sweeps broke down.
    OnlyFactored,
}

impl Route {
    pub fn has_factor(self) -> bool {
        matches!(self, Self::Factored | Self::OnlyFactored)
    }

    /// The fit of the empty graph.
    pub fn start<'a>(self, problem: &'a Problem) -> Box<dyn Fit<'a> + 'a> {
        match self {
            Self::Factored => Box::new(Factored::empty(problem, problem.suits_sweeps())),
            Self::OnlyFactored => Box::new(Factored::empty(problem, false)),
            Self::Single => Box::new(Swept::<f32>::empty(problem)),
            Self::Double => Box::new(Swept::<f64>::empty(problem)),
        }
    }
}
