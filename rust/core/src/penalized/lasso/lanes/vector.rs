//! One number for each of several penalties, with arithmetic that acts on all at once.

use std::ops::{Add, Mul, Sub};

pub const LANES: usize = 8;

#[derive(Clone, Copy, Debug, PartialEq)]
#[repr(align(64))]
pub struct Lanes(pub [f64; LANES]);

impl Lanes {
    pub const ZERO: Self = Self([0.0; LANES]);

    #[inline(always)]
    pub fn all(value: f64) -> Self {
        Self([value; LANES])
    }

    #[inline(always)]
    pub fn map(self, function: impl Fn(f64) -> f64) -> Self {
        self.zip(self, |value, _| function(value))
    }

    #[inline(always)]
    pub fn zip(mut self, other: Self, function: impl Fn(f64, f64) -> f64) -> Self {
        for lane in 0..LANES {
            self.0[lane] = function(self.0[lane], other.0[lane]);
        }
        self
    }

    /// The nearest values from `-limit` to `limit`.
    #[inline(always)]
    pub fn within(self, limit: Self) -> Self {
        self.zip(limit, |value, limit| if value > limit { limit } else { value })
            .zip(limit, |value, limit| if value < -limit { -limit } else { value })
    }

    #[inline(always)]
    pub fn is_zero(self) -> bool {
        self.0.iter().fold(true, |all, &value| all & (value == 0.0))
    }
}

macro_rules! lanewise {
    ($operation:ident, $method:ident) => {
        impl $operation for Lanes {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                self.zip(other, f64::$method)
            }
        }
    };
}
lanewise!(Add, add);
lanewise!(Sub, sub);
lanewise!(Mul, mul);

/// The sum of `left[k] * right[k]` over `k` in `indices`, in two chains that overlap in time.
#[inline(always)]
pub fn dot_over(indices: &[usize], left: &[Lanes], right: &[Lanes]) -> Lanes {
    let (pairs, rest) = indices.as_chunks::<2>();
    let (mut even, mut odd) = (Lanes::ZERO, Lanes::ZERO);
    for &[a, b] in pairs {
        even = even + left[a] * right[a];
        odd = odd + left[b] * right[b];
    }
    for &a in rest {
        even = even + left[a] * right[a];
    }
    even + odd
}

/// Gauss-Jordan elimination of a symmetric matrix. Returns the log determinant, which is not
/// finite in a lane that is not positive definite, and the sum of the sizes of its terms.
///
/// With `invert` the lower triangle becomes that of minus the inverse. The upper one is not read.
#[inline(always)]
pub fn eliminate(matrix: &mut [Lanes], size: usize, invert: bool) -> (Lanes, Lanes) {
    let (mut log_det, mut magnitude) = (Lanes::ZERO, Lanes::ZERO);
    let mut line = vec![Lanes::ZERO; size];
    for k in 0..size {
        let place = |i: usize| i.max(k) * size + i.min(k);
        for (i, entry) in line.iter_mut().enumerate() {
            *entry = matrix[place(i)];
        }
        let (logarithm, reciprocal) = (line[k].map(f64::ln), line[k].map(f64::recip));
        (log_det, magnitude) = (log_det + logarithm, magnitude + logarithm.map(f64::abs));
        let first = if invert { 0 } else { k + 1 };
        for i in first..size {
            let ratio = line[i] * reciprocal;
            for (entry, &other) in matrix[i * size..][first..=i].iter_mut().zip(&line[first..]) {
                *entry = *entry - ratio * other;
            }
        }
        for (i, &entry) in line.iter().enumerate() {
            matrix[place(i)] = entry * reciprocal;
        }
        matrix[place(k)] = Lanes::ZERO - reciprocal;
    }
    (log_det, magnitude)
}
