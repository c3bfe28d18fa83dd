//! The normal distribution in one and two dimensions.

use std::f64::consts::{FRAC_1_SQRT_2, FRAC_PI_2, PI, TAU};
use std::sync::LazyLock;

const NODES: usize = 12;

/// The Gauss-Legendre nodes and weights on [-1, 1].
static RULE: LazyLock<[(f64, f64); NODES]> = LazyLock::new(|| {
    let order = NODES as f64;
    std::array::from_fn(|index| {
        let (mut x, mut derivative) = ((PI * (index as f64 + 0.75) / (order + 0.5)).cos(), 1.0);
        for _ in 0..8 {
            let (mut before, mut value) = (1.0, x);
            for degree in (2..=NODES).map(|degree| degree as f64) {
                let next = ((2.0 * degree - 1.0) * x * value - (degree - 1.0) * before) / degree;
                (before, value) = (value, next);
            }
            derivative = order * (x * value - before) / (x * x - 1.0);
            x -= value / derivative;
        }
        (x, 2.0 / ((1.0 - x * x) * derivative * derivative))
    })
});

pub fn density(x: f64) -> f64 {
    (-0.5 * x * x).exp() / TAU.sqrt()
}

pub fn cdf(x: f64) -> f64 {
    0.5 * libm::erfc(-x * FRAC_1_SQRT_2)
}

/// Two standard normals with the correlation `r`, which is not 1 or -1.
pub struct Bivariate {
    r: f64,
    /// For each angle t of the quadrature: sin t, 1 / (2 cos^2 t) and its weight.
    nodes: Vec<[f64; 3]>,
}

impl Bivariate {
    /// The derivative of the distribution function in `r` is the density (Plackett), which is
    /// integrated over t = arcsin r. That is singular at a right angle, so each panel covers half
    /// of what is left of one.
    pub fn new(r: f64) -> Self {
        let (end, mut from, mut nodes) = (r.abs().asin(), 0.0, Vec::new());
        while from < end {
            let to = end.min((from + FRAC_PI_2) / 2.0);
            let (centre, radius) = (r.signum() * (from + to) / 2.0, r.signum() * (to - from) / 2.0);
            nodes.extend(RULE.iter().map(|&(x, weight)| {
                let (sin, cos) = (centre + radius * x).sin_cos();
                [sin, 0.5 / (cos * cos), weight * radius / TAU]
            }));
            from = to;
        }
        Self { r, nodes }
    }

    /// `P(X < h, Y < k) - P(X < h) P(Y < k)` to about 1e-15, and its two derivatives in `r`.
    pub fn excess(&self, h: f64, k: f64) -> [f64; 3] {
        let (r, squares, product) = (self.r, h * h + k * k, h * k);
        let exponent = |sin: f64| 2.0 * product * sin - squares;
        let terms = self.nodes.iter().map(|&[sin, scale, w]| w * (exponent(sin) * scale).exp());
        let rest = 1.0 - r * r;
        let density = (exponent(r) / (2.0 * rest)).exp() / (TAU * rest.sqrt());
        let growth = r / rest + (product * (1.0 + r * r) - r * squares) / (rest * rest);
        [terms.sum(), density, density * growth]
    }
}
