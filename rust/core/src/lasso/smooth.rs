//! Nesterov's smoothing on one block. The method itself is in [`crate::spectral`].

use super::bracket::Bracket;
use super::{Task, interior};
use crate::error::Result;
use crate::solution::{Solution, Status};
use crate::spectral::{self, Goal, Method, Model, Spectrum};

pub(super) fn solve(task: &Task) -> Result<Solution> {
    let Some(start) = interior::dual_start(task)? else {
        let status = task.control.stop_reason().unwrap_or(Status::Stalled);
        return Ok(Bracket::new(task).finish(status, 0));
    };
    let goal = Goal { tol: task.settings.tol, control: task.control, report: task.report };
    spectral::solve(&Model::new(task.block, Spectrum::ANY, &[]), Method::Smooth, Some(start), goal)
}
