//! The latent correlation of an ordinal column and a continuous one.

use super::Ordinal;
use super::climb::{Slope, climb};
use super::normal::{cdf, density};
use super::polychoric::Margin;

/// lavaan's limit on a polyserial correlation.
const LIMIT: f64 = 0.995;
/// Beyond this many standard deviations, a tail is too thin to divide by.
const FAR: f64 = 30.0;
/// Within a category, a row's log-likelihood is smooth in its score. So the rows are replaced by
/// points this far apart, weighted so that they give the same sum for any cubic.
const SPACING: f64 = 1.0 / 16.0;
/// Rows with a score beyond this stay as they are.
const REACH: f64 = 4.0;
/// The points of one category, with two spare ones at each end.
const POINTS: usize = (2.0 * REACH / SPACING) as usize + 5;
/// Beyond this correlation the log-likelihood bends too sharply for the points.
const SMOOTH_UP_TO: f64 = 0.9;

#[derive(Clone, Copy)]
struct Row {
    category: usize,
    score: f64,
    weight: f64,
}

pub fn estimate(x: &Ordinal, scores: &[f64], weights: &[f64]) -> f64 {
    let rows = || {
        let all = x.codes.iter().zip(scores).zip(weights);
        all.map(|((&code, &score), &weight)| Row { category: code.into(), score, weight })
            .filter(|row| row.category < x.categories() && !row.score.is_nan())
    };
    let Some(first) = rows().next() else { return 0.0 };
    if rows().all(|row| row.category == first.category)
        || rows().all(|row| row.score == first.score)
    {
        return 0.0;
    }
    let points = condense(rows(), x.categories());
    let margin = Margin::new(x);
    let total: f64 = points.iter().map(|at| at.weight).sum();
    let product: f64 =
        points.iter().map(|at| at.weight * at.score * margin.means[at.category]).sum();
    climb(product / (total * margin.reliability()), LIMIT, |r| {
        if r.abs() <= SMOOTH_UP_TO {
            slope(points.iter().copied(), &x.thresholds, r)
        } else {
            slope(rows(), &x.thresholds, r)
        }
    })
}

/// Spreads each row over its four nearest points, by the weights of Lagrange's interpolation.
fn condense(rows: impl Iterator<Item = Row>, categories: usize) -> Vec<Row> {
    let (mut grid, mut kept) = (vec![0.0; categories * POINTS], Vec::new());
    for row in rows {
        if row.score.abs() > REACH {
            kept.push(row);
            continue;
        }
        let place = (row.score + REACH) / SPACING + 2.0;
        let below = place as u32;
        let t = place - f64::from(below);
        let (outer, inner) = (row.weight * t * (t - 1.0), row.weight * (t + 1.0) * (t - 2.0));
        let near = &mut grid[row.category * POINTS + below as usize - 1..][..4];
        near[0] += outer * (2.0 - t) * (1.0 / 6.0);
        near[1] += inner * (t - 1.0) * 0.5;
        near[2] -= inner * t * 0.5;
        near[3] += outer * (t + 1.0) * (1.0 / 6.0);
    }
    let used = grid.into_iter().enumerate().filter(|&(_, weight)| weight != 0.0);
    kept.extend(used.map(|(at, weight)| {
        let score = ((at % POINTS) as f64 - 2.0) * SPACING - REACH;
        Row { category: at / POINTS, score, weight }
    }));
    kept
}

/// Given its score z, a row lies below the threshold c with the probability `cdf(t)`, where
/// `t = (c - r z) / sqrt(1 - r^2)`.
fn slope(rows: impl Iterator<Item = Row>, thresholds: &[f64], r: f64) -> Slope {
    let scale = 1.0 / (1.0 - r * r).sqrt();
    let mut slope = Slope::default();
    for Row { category, score, weight } in rows {
        // t and its two derivatives in r.
        let end = |&cut: &f64| {
            let rise = (r * cut - score) * scale.powi(3);
            [(cut - r * score) * scale, rise, cut * scale.powi(3) + 3.0 * r * rise * scale * scale]
        };
        let lower = category.checked_sub(1).map(|below| end(&thresholds[below]));
        let upper = thresholds.get(category).map(end);
        let far = lower.filter(|end| end[0] > FAR).or(upper.filter(|end| end[0] < -FAR));
        if let Some([t, rise, bend]) = far {
            // There the log probability is about -t^2 / 2.
            slope.score -= weight * t * rise;
            slope.information += weight * (rise * rise + t * bend);
            continue;
        }
        let low = lower.map_or(f64::NEG_INFINITY, |end| end[0]);
        let high = upper.map_or(f64::INFINITY, |end| end[0]);
        let probability = if low > 0.0 { cdf(-low) - cdf(-high) } else { cdf(high) - cdf(low) };
        let derivatives = |end: Option<[f64; 3]>| {
            end.map_or([0.0; 2], |[t, rise, bend]| {
                let height = density(t) / probability;
                [height * rise, height * (bend - t * rise * rise)]
            })
        };
        if probability > 0.0 {
            let (from, to) = (derivatives(lower), derivatives(upper));
            slope.add(weight, to[0] - from[0], to[1] - from[1]);
        }
    }
    slope
}
