//! `U' D U` of a variable's neighbourhood. There are so many, and they are so small, that they get a
//! kernel of their own, on strips of eight columns. It inlines into multiversioned callers.

pub const LANES: usize = 8;

/// One row of a strip.
#[derive(Clone, Copy, Default)]
#[repr(align(64))]
pub struct Lanes(pub [f64; LANES]);

impl Lanes {
    #[inline(always)]
    fn subtract(&mut self, weight: f64, other: &Self) {
        for lane in 0..LANES {
            self.0[lane] -= weight * other.0[lane];
        }
    }
}

#[derive(Default)]
pub struct Block {
    size: usize,
    stride: usize,
    /// `U`, row by row. Only the part above its unit diagonal has a meaning.
    upper: Vec<f64>,
    /// The reciprocals of `D`.
    pub scales: Vec<f64>,
    strip: Vec<Lanes>,
}

impl Block {
    /// Returns the last pivot: the variance of the last variable given the others. `None` if an
    /// earlier one is not positive.
    ///
    /// `fill(first, rows)` writes the leading rows of the eight columns from `first`. Entries below
    /// the diagonal or past the last column may be any finite numbers.
    #[inline(always)]
    pub fn factorize(&mut self, size: usize, fill: impl Fn(usize, &mut [Lanes])) -> Option<f64> {
        let stride = size.next_multiple_of(LANES);
        (self.size, self.stride) = (size, stride);
        if self.strip.len() < size {
            self.upper.resize(size * stride, 0.0);
            self.scales.resize(size, 0.0);
            self.strip.resize(size, Lanes::default());
        }
        let mut pivot = 1.0_f64;
        for first in (0..size).step_by(LANES) {
            let end = size.min(first + LANES);
            let strip = &mut self.strip[..end];
            fill(first, strip);
            for a in 0..end {
                let (own, row) = (strip[a], &mut self.upper[a * stride..][..stride]);
                if a >= first {
                    if pivot <= 0.0 || pivot.is_nan() {
                        return None;
                    }
                    pivot = own.0[a - first];
                    self.scales[a] = 1.0 / pivot;
                }
                let scale = self.scales[a];
                for (to, from) in row[first..first + LANES].iter_mut().zip(&own.0) {
                    *to = from * scale;
                }
                for (later, &weight) in strip[a + 1..].iter_mut().zip(&row[a + 1..]) {
                    later.subtract(weight, &own);
                }
            }
        }
        Some(pivot)
    }

    /// Row `a` of `U`.
    #[inline(always)]
    pub fn row(&self, a: usize) -> &[f64] {
        &self.upper[a * self.stride..][..self.size]
    }

    /// The regression of the last variable on the others.
    #[inline(always)]
    pub fn regress(&self, weights: &mut Vec<f64>) {
        let last = self.size - 1;
        weights.clear();
        weights.extend((0..last).map(|a| self.upper[a * self.stride + last]));
        for b in (1..last).rev() {
            let own = weights[b];
            for (a, weight) in weights[..b].iter_mut().enumerate() {
                *weight -= own * self.upper[a * self.stride + b];
            }
        }
    }

    /// Multiplies `strip` by the inverse of `U'`. Its rows before `first` are zero.
    #[inline(always)]
    pub fn forward(&self, first: usize, strip: &mut [Lanes]) {
        for a in first..strip.len() {
            let own = strip[a];
            for (later, &weight) in strip[a + 1..].iter_mut().zip(&self.row(a)[a + 1..]) {
                later.subtract(weight, &own);
            }
        }
    }

    /// Multiplies `strip` by the inverse of `D U`, on as many leading variables as it has rows.
    #[inline(always)]
    pub fn backward(&self, strip: &mut [Lanes]) {
        for (row, scale) in strip.iter_mut().zip(&self.scales) {
            row.0.iter_mut().for_each(|value| *value *= scale);
        }
        for b in (1..strip.len()).rev() {
            let own = strip[b];
            for (a, earlier) in strip[..b].iter_mut().enumerate() {
                earlier.subtract(self.upper[a * self.stride + b], &own);
            }
        }
    }

    /// For each column of `strip`, the sum of its squares over the pivots.
    #[inline(always)]
    pub fn explained(&self, strip: &[Lanes]) -> [f64; LANES] {
        let mut sums = [0.0; LANES];
        for (row, scale) in strip.iter().zip(&self.scales) {
            for (sum, value) in sums.iter_mut().zip(&row.0) {
                *sum += scale * value * value;
            }
        }
        sums
    }
}
