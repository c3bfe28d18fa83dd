//! One walk through the graphs: score the pool, make a batch of moves, let the fit follow.

use super::fit::{Fit, Route, Setback};
use super::layout::Layout;
use super::moves::{Batch, Planner, Push};
use super::pool::Pool;
use super::{Problem, scores};
use crate::graph::search::without;
use crate::model::posedness::fail_on_clique;
use crate::runtime::{Control, Error, Random};
use crate::{Pair, SparseSymmetric};

/// After a batch, the fit may be off by this share of what the batch is worth.
const BATCH_ERROR: f64 = 0.1;
/// No tolerance is set by a lower price than this.
const LEAST_PRICE: f64 = 1e-6;
/// Growth ends with a batch that adds less than this share to the edges.
const GROWN: f64 = 0.03;
/// A batch of less than this share of the edges is no reason to go on.
const NEGLIGIBLE: f64 = 0.01;
/// As a walk comes to rest, each step asks this share of the price more of a new edge.
const COOLING: f64 = 0.05;
/// The most neighbours in a circle, when `W` comes from a factor.
const CIRCLE: usize = 9;
/// The pool is renewed once the steps on it have cost this many screens.
const RENEWAL: u64 = 5;
/// Sweeps bring a proposal this close, so that it is definite and near its exact fit.
const PROPOSAL_TOL: f64 = 1e-6;

pub type Step<T = ()> = Result<T, Setback>;

/// An allowed graph.
#[derive(Clone)]
pub struct Proposal {
    /// In the search's units. It need not be definite if it comes from sweeps.
    pub precision: SparseSymmetric,
    pub value: f64,
}

/// What a walk has spent.
#[derive(Clone, Copy, Default)]
pub struct Tally {
    pub work: u64,
    pub fits: u64,
    pub screens: u64,
}

pub struct Walker<'a> {
    pub(super) problem: &'a Problem<'a>,
    pub(super) control: &'a Control,
    pub(super) route: Route,
    fit: Box<dyn Fit<'a> + 'a>,
    pool: Pool,
    random: Random,
    step: u32,
    /// The work at which the pool is due to be renewed.
    renewal: u64,
    /// What the last renewal cost.
    screen_work: u64,
    /// The moves since it last was.
    staleness: usize,
    price: f64,
    /// How many pairs outside the graph were worth more than that, at the last step.
    promise: usize,
    pub tally: Tally,
    /// The tally at which this lane forked off.
    inherited: Tally,
    /// Whether its values go into the history of the run.
    pub is_reporting: bool,
    pub work_limit: u64,
    /// The seconds on the control's clock after which to stop.
    pub deadline: f64,
    /// The best graph by the estimates of sweeps, and the best by a factor's true values.
    best: [Option<Proposal>; 2],
    /// The graph at the end of growth.
    grown: Vec<Pair>,
    /// Whether the fill of the factor has held back an edge that paid.
    pub(super) is_fill_limited: bool,
}

impl<'a> Walker<'a> {
    /// Stands at the empty graph.
    pub fn new(problem: &'a Problem, route: Route, control: &'a Control) -> Self {
        Self {
            problem,
            control,
            route,
            fit: route.start(problem),
            pool: Pool::default(),
            random: Random::new(0),
            step: 0,
            renewal: 0,
            screen_work: 0,
            promise: 0,
            staleness: usize::MAX,
            price: problem.rules.edge_cost,
            tally: Tally::default(),
            inherited: Tally::default(),
            is_reporting: false,
            work_limit: u64::MAX,
            deadline: f64::INFINITY,
            best: [None, None],
            grown: Vec::new(),
            is_fill_limited: false,
        }
    }

    /// A copy with other random numbers.
    pub(super) fn fork(&self) -> Self {
        let (fit, pool, grown) = (self.fit.fork(), self.pool.clone(), self.grown.clone());
        let (random, inherited) = (Random::new(1 << 32), self.tally);
        Self {
            fit,
            pool,
            grown,
            random,
            inherited,
            best: [None, None],
            is_reporting: false,
            ..*self
        }
    }

    /// Takes in a fork's work and its graphs.
    pub(super) fn join(&mut self, mut other: Self) {
        self.tally.work += other.tally.work - other.inherited.work;
        self.tally.fits += other.tally.fits - other.inherited.fits;
        self.tally.screens += other.tally.screens - other.inherited.screens;
        self.is_fill_limited |= other.is_fill_limited;
        for (own, found) in self.best.iter_mut().zip(&mut other.best) {
            if value_of(found) < value_of(own) {
                *own = found.take();
            }
        }
    }

    /// The graphs that are worth an exact fit, and what the walk has spent.
    pub(super) fn into_proposals(self) -> (Vec<Proposal>, Tally) {
        let mut proposals: Vec<Proposal> = self.best.into_iter().flatten().collect();
        proposals.sort_by(|a, b| a.value.total_cmp(&b.value));
        (proposals, self.tally)
    }

    pub(super) fn best_value(&self) -> f64 {
        value_of(&self.best[0]).min(value_of(&self.best[1]))
    }

    pub(super) fn edges(&self) -> Vec<Pair> {
        self.pool.edges()
    }

    pub(super) fn edge_count(&self) -> usize {
        self.fit.precision().entries.len()
    }

    pub(super) fn is_spent(&self) -> bool {
        self.tally.work >= self.work_limit
            || self.control.should_stop()
            || self.control.elapsed() > self.deadline
    }

    /// Screens all pairs for a new pool, and returns what it found.
    pub fn renew(&mut self) -> Vec<Pair> {
        let before = self.tally.work;
        let pairs = self.fit.screen(self.control, &mut self.tally.work);
        self.pool.admit(self.problem, pairs.clone(), Some(self.step));
        self.tally.screens += 1;
        self.screen_work = self.tally.work - before;
        self.renewal = self.tally.work + RENEWAL * self.screen_work;
        self.staleness = 0;
        pairs
    }

    fn can_renew(&self) -> bool {
        self.tally.work.saturating_add(self.screen_work) <= self.work_limit
    }

    /// Moves to the sorted `edges`, which must all be open or required, and calls for a new pool.
    pub(super) fn jump(&mut self, edges: &[Pair], tol: f64) -> Step {
        self.pool.admit(self.problem, edges.to_vec(), None);
        (self.renewal, self.staleness) = (0, self.staleness.saturating_add(edges.len()));
        // With no edges to start from, a fit takes any graph as it is.
        if self.edge_count() > 0 {
            self.fit = self.route.start(self.problem);
        }
        self.follow(edges, tol)
    }

    /// Goes back to the grown graph after a push has failed. The pushed graph need not be allowed,
    /// so it shows the problem to be unbounded only if the clique at fault is.
    pub(super) fn retreat(&mut self, setback: Setback) -> Step {
        match setback {
            Setback::Stopped => return Err(setback),
            Setback::Unbounded(Error::Unbounded { variables }) => {
                fail_on_clique(self.problem.rules, variables).map_err(Setback::Unbounded)?;
            }
            _ => {}
        }
        self.fit = self.route.start(self.problem);
        self.jump(&self.grown.clone(), self.tolerance(1))
    }

    fn tolerance(&self, moves: usize) -> f64 {
        BATCH_ERROR * self.price.max(LEAST_PRICE) * moves as f64
    }

    fn follow(&mut self, edges: &[Pair], tol: f64) -> Step {
        self.tally.fits += 1;
        while let Err(setback) = self.fit.follow(edges, tol, self.control, &mut self.tally.work) {
            self.route = match (&setback, self.route) {
                (Setback::Outgrown, _) => Route::Single,
                (Setback::Inaccurate, Route::Single) => Route::Double,
                (Setback::Inaccurate, _) => Route::OnlyFactored,
                _ => return Err(setback),
            };
            self.fit = self.route.start(self.problem);
        }
        self.pool.mark(edges, self.step);
        // A factor gives the objective for nothing.
        if self.route.has_factor() {
            self.keep_if_best();
        }
        Ok(())
    }

    fn keep_if_best(&mut self) {
        if !self.problem.rules.allows(&self.edges()) {
            return;
        }
        let best = &mut self.best[usize::from(self.route.has_factor())];
        if let Some(value) = self.fit.value(&mut self.tally.work).filter(|&at| at < value_of(best))
        {
            *best = Some(Proposal { precision: self.fit.precision().clone(), value });
            if self.route.has_factor() && self.is_reporting {
                self.control.report(value, f64::NEG_INFINITY);
            }
        }
    }

    /// Makes one batch of moves, and returns how many.
    pub(super) fn advance(&mut self, push: Push) -> Step<usize> {
        if self.tally.work >= self.renewal && self.staleness > self.negligible() && self.can_renew()
        {
            self.renew();
        }
        let (problem, has_factor) = (self.problem, self.route.has_factor());
        let circle = if has_factor { CIRCLE } else { usize::MAX };
        let mut layout = Layout::new(&self.pool, self.fit.precision(), circle);
        let near = if has_factor { layout.near_pairs() } else { Vec::new() };
        if has_factor || !push.guests.is_empty() {
            self.pool.admit(problem, [&near, push.guests].concat(), None);
            layout = Layout::new(&self.pool, self.fit.precision(), circle);
        }
        let work = &mut self.tally.work;
        let scores = scores::score(problem, &*self.fit, &self.pool, &layout, self.control, work);
        let scores = &scores.ok_or(Setback::Stopped)?;
        self.step += 1;
        let planner =
            Planner { rules: problem.rules, pool: &self.pool, scores, step: self.step, push };
        let batch = planner.plan(&*self.fit, &mut self.random);
        self.tally.work += batch.work;
        let outside = self.pool.iter().zip(scores).filter(|at| !at.0.is_in);
        self.promise = outside.filter(|at| at.1.worth > batch.price).count();
        self.apply(batch, &near, push.count > 0)
    }

    fn apply(&mut self, mut batch: Batch, near: &[Pair], is_pushed: bool) -> Step<usize> {
        let kept = without(&self.edges(), &batch.drops);
        self.price = batch.price;
        loop {
            let count = batch.drops.len() + batch.adds.len();
            if count == 0 {
                return Ok(0);
            }
            let mut edges = [&kept[..], &batch.adds].concat();
            edges.sort();
            match self.follow(&edges, self.tolerance(count)) {
                Err(Setback::Filled) => self.is_fill_limited |= !is_pushed,
                outcome => {
                    self.staleness = self.staleness.saturating_add(count);
                    return outcome.map(|()| count);
                }
            }
            reduce_fill(&mut batch.adds, near);
        }
    }

    fn negligible(&self) -> usize {
        (NEGLIGIBLE * self.edge_count() as f64) as usize
    }

    fn is_within_limits(&self) -> bool {
        self.problem.rules.is_within_limits(&self.edges())
    }

    /// Steps until the number of edges has about stopped changing. Returns the number of moves,
    /// made or still promising.
    pub(super) fn grow(&mut self) -> Step<usize> {
        let (mut moves, mut calm) = (0, 0);
        while calm < 2 && !self.is_spent() {
            let (before, made) = (self.edge_count(), self.advance(Push::default())?);
            let change = self.edge_count().abs_diff(before) as f64;
            moves += made;
            calm = if change <= GROWN * before as f64 { calm + 1 } else { 0 };
            if made == 0 || self.edge_count() == self.problem.rules.k {
                break;
            }
        }
        self.grown = self.edges();
        Ok(moves + self.promise)
    }

    /// Steps until the graph is allowed and next to nothing pays, and keeps it if it is the best.
    /// False if a limit came first.
    pub(super) fn settle(&mut self) -> Step<bool> {
        let (rules, mut is_settled) = (self.problem.rules, false);
        self.pool.forgive();
        for turn in 0_u32.. {
            if self.control.should_stop() || (self.is_spent() && self.is_within_limits()) {
                break;
            }
            let is_fresh = self.staleness <= 10 * self.negligible();
            // A factor's steps are the dearer.
            let cooling = if self.route.has_factor() { 2.0 * COOLING } else { COOLING };
            let margin = cooling * f64::from(turn.saturating_sub(2));
            let moves = self.advance(Push { margin, ..Push::default() })?;
            // With no price, every edge that there is room for pays.
            let is_free = rules.edge_cost == 0.0;
            let is_full = is_free && self.edge_count() == rules.k;
            let is_calm = is_full || moves <= if is_free { 0 } else { self.negligible() };
            if is_calm && self.is_within_limits() {
                is_settled = is_fresh || (is_full && self.can_renew());
                if is_settled || !self.can_renew() {
                    break;
                }
                self.renew();
            } else if moves == 0 {
                break;
            }
        }
        if !self.route.has_factor() {
            let edges = self.edges();
            self.follow(&edges, PROPOSAL_TOL)?;
            self.keep_if_best();
        }
        Ok(is_settled)
    }
}

fn value_of(proposal: &Option<Proposal>) -> f64 {
    proposal.as_ref().map_or(f64::INFINITY, |proposal| proposal.value)
}

/// Keeps the best quarter of the adds that close long cycles, which fill the factor most; if there
/// are none, of all adds.
fn reduce_fill(adds: &mut Vec<Pair>, near: &[Pair]) {
    let is_far = |pair: &Pair| near.binary_search(pair).is_err();
    let far = adds.iter().filter(|pair| is_far(pair)).count();
    if far == 0 {
        return adds.truncate(adds.len() / 4);
    }
    let mut seen = 0;
    adds.retain(|pair| {
        seen += usize::from(is_far(pair));
        !is_far(pair) || seen <= far / 4
    });
}
