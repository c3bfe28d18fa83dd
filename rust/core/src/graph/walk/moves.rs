//! One step's batch of drops and adds.

use super::fit::Fit;
use super::layout::both;
use super::overlap::Overlap;
use super::pool::{Held, Pool};
use super::scores::Score;
use crate::Pair;
use crate::graph::search::Crowding;
use crate::model::GraphRules;
use crate::runtime::Random;

/// A batch adds no edge that is this many times weaker than the typical one among its best.
const SPREAD: f64 = 8.0;
/// An edge that gains less than this fits only rounding error.
const USELESS: f64 = 1e-12;
/// In prices of an edge: the most that chance adds to a pair's merit, what a swap's estimate is
/// marked down by, what an edge of another lane gets, and the lowest merit that is tried.
const NOISE: f64 = 0.2;
const SWAP_DOUBT: f64 = 0.3;
const GUEST_BONUS: f64 = 1.0;
const LEAST_MERIT: f64 = -0.6;

/// Pairs to try though they do not pay, or there is no room for them.
#[derive(Clone, Copy, Default)]
pub struct Push<'a> {
    pub count: usize,
    /// Sorted. These go first.
    pub guests: &'a [Pair],
    /// The share by which a pair must pass the edge cost to pay.
    pub margin: f64,
}

#[derive(Default)]
pub struct Batch {
    pub drops: Vec<Pair>,
    /// Best first.
    pub adds: Vec<Pair>,
    /// About what a marginal edge is worth.
    pub price: f64,
    pub work: u64,
}

pub struct Planner<'a> {
    pub rules: &'a GraphRules,
    pub pool: &'a Pool,
    pub scores: &'a [Score],
    pub step: u32,
    pub push: Push<'a>,
}

/// A number to rank a pair by, and its place in the pool.
type Ranked = (f64, usize);

impl Planner<'_> {
    /// Moves that barely touch one another, since the scores assume that nothing else changes.
    pub fn plan(&self, fit: &dyn Fit, random: &mut Random) -> Batch {
        let (rules, edges) = (self.rules, self.pool.edges());
        let (mut crowding, mut spare) =
            (Crowding::new(rules.size(), &edges), rules.spare_degrees(&edges));
        let (price, weak) = self.weak_edges(edges.len(), &spare);
        let unpaid = weak.partition_point(|at| at.0 < rules.edge_cost);
        let promising = self.promising_pairs(edges.len() - unpaid < rules.k, price, random);
        let moves =
            weak.iter().chain(&promising).map(|at| (self.pool[at.1].pair, self.scores[at.1]));
        let mut overlap = Overlap::new(fit, moves);
        let mut batch = Batch { price, ..Batch::default() };

        let over = edges.len().saturating_sub(rules.k);
        for (rank, &(loss, place)) in weak.iter().enumerate() {
            let (pair, revised) =
                (self.pool[place].pair, overlap.revised(rank, &self.scores[place]));
            let is_due = (loss < rules.edge_cost || rank < over)
                && revised
                    .is_some_and(|loss| loss <= price * (1.0 + 1e-9) || batch.drops.is_empty());
            if (is_due || is_crowded(&spare, pair)) && crowding.admit(pair) {
                both(pair).into_iter().for_each(|i| spare[i] += 1);
                batch.drops.push(pair);
                if is_due {
                    overlap.make(rank, true);
                }
            }
        }

        let mut room = rules.k.saturating_sub(edges.len() - batch.drops.len());
        let mut tries = self.push.count;
        let leader = promising.get(rules.size().min(promising.len()) / 20);
        let least = leader.map_or(0.0, |leader| self.scores[leader.1].worth / SPREAD);
        let mut weakest = f64::INFINITY;
        for (at, &(_, place)) in (weak.len()..).zip(&promising) {
            let (held, score) = (&self.pool[place], &self.scores[place]);
            let Some(gain) = overlap.revised(at, score) else { continue };
            let [i, j] = both(held.pair);
            let pays = room > 0 && spare[i] > 0 && spare[j] > 0 && self.pays(held, gain);
            let is_tried = tries > 0 && spare[i].min(spare[j]) >= 0;
            if (if pays { gain >= least } else { is_tried }) && crowding.admit(held.pair) {
                spare[i] -= 1;
                spare[j] -= 1;
                batch.adds.push(held.pair);
                overlap.make(at, false);
                match pays {
                    true => (room, weakest) = (room - 1, weakest.min(gain)),
                    false => tries -= 1,
                }
            }
        }
        if weakest.is_finite() && self.push.count == 0 {
            batch.price = weakest / (1.0 + self.push.margin);
        }
        Batch { work: overlap.work, ..batch }
    }

    fn pays(&self, held: &Held, gain: f64) -> bool {
        gain > ((1.0 + self.push.margin) * self.rules.edge_cost).max(USELESS)
            && self.has_waited(held)
    }

    /// Rough scores could send a pair back and forth, so each drop lengthens its wait. With no
    /// push the wait doubles, so that the walk comes to rest.
    fn has_waited(&self, held: &Held) -> bool {
        let wait = if self.push.count > 0 { u32::from(held.drops) } else { 1 << held.drops.min(8) };
        held.drops == 0 || self.step >= held.dropped_at + wait
    }

    /// The price of an edge, and those that are not worth it or pass a degree, weakest first.
    ///
    /// With all `k` edges in use, the price is the worth of the weakest that may stay.
    fn weak_edges(&self, edges: usize, spare: &[isize]) -> (f64, Vec<Ranked>) {
        let places =
            (0..self.pool.len()).filter(|&at| self.pool[at].is_in && !self.pool[at].is_required);
        let mut losses: Vec<Ranked> = places.map(|at| (self.scores[at].worth, at)).collect();
        let order = |a: &Ranked, b: &Ranked| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1));
        let mut price = self.rules.edge_cost;
        if edges >= self.rules.k && !losses.is_empty() {
            let rank = (edges - self.rules.k).min(losses.len() - 1);
            price = price.max(losses.select_nth_unstable_by(rank, order).1.0);
        }
        losses.retain(|&(loss, at)| loss <= price || is_crowded(spare, self.pool[at].pair));
        losses.sort_unstable_by(order);
        (price, losses)
    }

    /// The pairs outside the graph that have the most merit, best first.
    fn promising_pairs(&self, has_room: bool, price: f64, random: &mut Random) -> Vec<Ranked> {
        let (mut ranked, mut paying) = (Vec::new(), 0);
        let mut guests = self.push.guests.iter().peekable();
        for (place, (held, score)) in self.pool.iter().zip(self.scores).enumerate() {
            if held.is_in {
                continue;
            }
            if has_room && self.pays(held, score.worth) {
                ranked.push((score.worth - price, place));
                paying += 1;
            } else if self.push.count > 0 && self.has_waited(held) {
                while guests.next_if(|&&guest| guest < held.pair).is_some() {}
                let bonus = if guests.peek() == Some(&&held.pair) { GUEST_BONUS } else { 0.0 };
                let merit = (score.worth - price).max(score.swap - SWAP_DOUBT * price);
                let merit = merit + (bonus + NOISE * random.uniform()) * price;
                ranked.extend((merit > LEAST_MERIT * price).then_some((merit, place)));
            }
        }
        // Under degree limits the best pairs are often blocked, so all are kept.
        let most = 40 + 4 * (paying.min(self.rules.size()) + self.push.count);
        let order = |a: &Ranked, b: &Ranked| b.0.total_cmp(&a.0).then(a.1.cmp(&b.1));
        if ranked.len() > most && self.rules.max_degree.is_none() {
            ranked.select_nth_unstable_by(most, order);
            ranked.truncate(most);
        }
        ranked.sort_unstable_by(order);
        ranked
    }
}

fn is_crowded(spare: &[isize], pair: Pair) -> bool {
    both(pair).iter().any(|&i| spare[i] < 0)
}
