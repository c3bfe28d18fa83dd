//! The course of a walk: growth, a push that fades, and rest.
//!
//! A full search pushes in two lanes, which are independent but for a few meetings at which each
//! takes up the other's edges. So a second thread has large pieces of work, and changes nothing.

use super::moves::Push;
use super::walker::{Step, Walker};
use crate::Pair;
use crate::graph::Effort;
use rayon::prelude::*;

/// The first step pushes in this share of the edges, and the last one this.
const WIDEST: f64 = 0.15;
const NARROWEST: f64 = 0.005;
/// The push is cut into so many legs, and the lanes meet between them.
const LEGS: usize = 3;
/// A graph is about a forest if growth made or saw fewer moves than this share of its edges.
const FOREST_LIKE: f64 = 0.05;
/// Steps that cost more than this use the threads themselves, and get one lane.
const COSTLY_STEP: u64 = 1_000_000_000;
/// So do sweeps on more variables than this, to save memory.
const LARGEST_COPIED: usize = 4000;

/// Returns whether the walk came to rest before a limit.
pub(super) fn run(walker: &mut Walker, effort: Effort) -> Step<bool> {
    let before = walker.tally;
    let moves = walker.grow()?;
    let step_work = (walker.tally.work - before.work) / (walker.tally.fits - before.fits).max(1);
    let (steps, work) = effort.push();
    let (least, most) = steps.into_inner();
    // With no room left, the push is all that can change the graph.
    let least = if walker.edge_count() >= walker.problem.rules.k { 6 * least } else { least };
    // A small graph depends most on luck, and its steps cost next to nothing.
    let cheap = if effort == Effort::Full { work / 6 / step_work.max(1) } else { 0 };
    let is_forest_like = (moves as f64) < FOREST_LIKE * walker.edge_count() as f64;
    let steps = match is_forest_like {
        true => Some(work / 8 / step_work.max(1))
            .filter(|&steps| steps >= least)
            .unwrap_or(0)
            .min(most / 2),
        false => (work / step_work.max(1)).clamp(least, most).max(cheap.min(4 * most)),
    };
    let is_heavy = step_work > COSTLY_STEP
        || (!walker.route.has_factor() && walker.problem.size() > LARGEST_COPIED);
    if effort < Effort::Full || is_heavy || steps == 0 {
        let mut lane = Lane::new(walker, steps, 1);
        let pushed = lane.push(1.0, &[]);
        return lane.rest(pushed);
    }
    let mut other = walker.fork();
    let mut lanes = [Lane::new(walker, steps, 2), Lane::new(&mut other, steps, 2)];
    let (mut guests, mut outcomes) = ([Vec::new(), Vec::new()], Vec::new());
    for leg in 1..=LEGS {
        let run = |(lane, guests): (&mut Lane, &Vec<Pair>)| {
            let pushed = lane.push(leg as f64 / LEGS as f64, guests);
            if leg == LEGS || pushed.is_err() { Some(lane.rest(pushed)) } else { None }
        };
        outcomes = lanes.par_iter_mut().zip(&guests).map(run).collect();
        if outcomes.iter().any(Option::is_some) {
            break;
        }
        guests = [lanes[1].walker.edges(), lanes[0].walker.edges()];
    }
    let rest = |(lane, outcome): (&mut Lane, Option<Step<bool>>)| {
        outcome.unwrap_or_else(|| lane.rest(Ok(())))
    };
    let outcomes: Vec<Step<bool>> = lanes.iter_mut().zip(outcomes).map(rest).collect();
    walker.join(other);
    outcomes.into_iter().try_fold(false, |any, outcome| Ok(any | outcome?))
}

struct Lane<'a, 'b> {
    walker: &'b mut Walker<'a>,
    steps: u64,
    done: u64,
    /// The work and the seconds at the start, and how much of each the push may take.
    work: (u64, u64),
    seconds: (f64, f64),
}

impl<'a, 'b> Lane<'a, 'b> {
    /// One of `count` lanes, which share what is left of the walk's work.
    fn new(walker: &'b mut Walker<'a>, steps: u64, count: u64) -> Self {
        let (work, seconds) = (walker.tally.work, walker.control.elapsed());
        let left = walker.work_limit.saturating_sub(work) / count;
        walker.work_limit = work + left;
        // The rest of each is kept for coming to rest.
        let seconds = (seconds, (walker.deadline - seconds).max(0.0) / (1 + count) as f64);
        Self { walker, steps, done: 0, work: (work, left / 2), seconds }
    }

    /// Pushes until this share of the whole push is done.
    fn push(&mut self, until: f64, guests: &[Pair]) -> Step {
        let first = self.done;
        while self.done < self.steps && !self.walker.is_spent() {
            let by_work = (self.walker.tally.work - self.work.0) as f64 / self.work.1 as f64;
            let by_time = (self.walker.control.elapsed() - self.seconds.0) / self.seconds.1;
            let progress = (self.done as f64 / self.steps as f64).max(by_work).max(by_time);
            if progress >= until {
                break;
            }
            // A factor takes more iterations the more edges change, and sweeps do not.
            let widest = if self.walker.route.has_factor() { WIDEST / 2.0 } else { WIDEST };
            let share = widest * (NARROWEST / widest).powf(progress);
            let count = 1 + (share * self.walker.edge_count() as f64) as usize;
            let are_new = self.done <= first + self.steps / (2 * LEGS as u64);
            self.walker.advance(Push {
                count,
                guests: if are_new { guests } else { &[] },
                margin: 0.0,
            })?;
            self.done += 1;
        }
        Ok(())
    }

    fn rest(&mut self, pushed: Step) -> Step<bool> {
        if let Err(setback) = pushed {
            self.walker.retreat(setback)?;
        }
        self.walker.settle()
    }
}
