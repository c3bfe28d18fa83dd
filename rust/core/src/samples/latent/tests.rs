use super::normal::{Bivariate, cdf, density};
use super::*;
use std::f64::consts::{PI, TAU};

/// `P(X < h, Y < k)` by Simpson's rule over X, which shares nothing with the integral over r.
fn by_conditioning(h: f64, k: f64, r: f64) -> f64 {
    let (from, steps) = (-9.0, 40_000);
    let width = (h - from) / f64::from(steps);
    let term = |step: i32| {
        let x = from + width * f64::from(step);
        let weight = if step == 0 || step == steps { 1 } else { 2 + 2 * (step % 2) };
        f64::from(weight) * density(x) * cdf((k - r * x) / (1.0 - r * r).sqrt())
    };
    (0..=steps).map(term).sum::<f64>() * width / 3.0
}

#[test]
fn the_bivariate_distribution_is_accurate_up_to_the_limit() {
    for r in [-LIMIT, -0.93, -0.4, 0.0, 0.05, 0.7, 0.98, LIMIT] {
        let pair = Bivariate::new(r);
        assert!((pair.excess(0.0, 0.0)[0] - r.asin() / TAU).abs() < 1e-15);
        for (h, k) in [(0.3, 0.31), (-2.5, 1.0), (3.5, 3.0), (-1.2, -0.4), (0.1, -0.1)] {
            let error = cdf(h) * cdf(k) + pair.excess(h, k)[0] - by_conditioning(h, k, r);
            assert!(error.abs() < 1e-12, "{error} at {h}, {k}, {r}");
        }
    }
}

#[test]
fn its_derivatives_match_differences() {
    let at = |r: f64| Bivariate::new(r).excess(0.8, -0.3);
    for order in 0..2 {
        let difference = (at(0.6 + 1e-6)[order] - at(0.6 - 1e-6)[order]) / 2e-6;
        assert!((difference - at(0.6)[order + 1]).abs() < 1e-8);
    }
}

#[test]
fn a_table_split_at_both_medians_has_sheppards_correlation() {
    let column = |values: [f64; 4]| Column::Ordinal(Ordinal::new(&values, vec![0.0]));
    let columns = [column([0.0, 0.0, 1.0, 1.0]), column([0.0, 1.0, 0.0, 1.0])];
    for unlike in [2.0, 20.0, 50.0, 93.0] {
        let counts = [100.0 - unlike, unlike, unlike, 100.0 - unlike];
        let r = correlations(&columns, &counts, &Control::default())[(0, 1)];
        assert!((r - (PI * unlike / 100.0).cos()).abs() < 1e-7, "{r}");
    }
}
