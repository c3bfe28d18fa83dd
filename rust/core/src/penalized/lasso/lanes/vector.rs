//! One number for each of several penalties, with arithmetic that acts on all at once.

use crate::solvers::real::Real;
use std::ops::{Add, Mul, Neg, Sub};

pub const LANES: usize = 8;

#[derive(Clone, Copy, Debug, Default)]
#[repr(align(32))]
pub struct Lanes<T = f64>(pub [T; LANES]);

impl<T: Real> Lanes<T> {
    #[inline(always)]
    pub fn all(value: T) -> Self {
        Self([value; LANES])
    }

    #[inline(always)]
    pub fn map<U: Real>(self, function: impl Fn(T) -> U) -> Lanes<U> {
        let mut out = Lanes::default();
        for lane in 0..LANES {
            out.0[lane] = function(self.0[lane]);
        }
        out
    }

    #[inline(always)]
    pub fn zip(mut self, other: Self, function: impl Fn(T, T) -> T) -> Self {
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
}

macro_rules! lanewise {
    ($operation:ident, $method:ident) => {
        impl<T: Real> $operation for Lanes<T> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                self.zip(other, T::$method)
            }
        }
    };
}
lanewise!(Add, add);
lanewise!(Sub, sub);
lanewise!(Mul, mul);

/// The inner product of two rows of one length, in four chains that overlap in time.
#[inline(always)]
pub fn dot<T: Real>(left: &[Lanes<T>], right: &[Lanes<T>]) -> Lanes<T> {
    let ((left, left_rest), (right, right_rest)) = (left.as_chunks::<4>(), right.as_chunks::<4>());
    let mut sums = [Lanes::default(); 4];
    for (&a, &b) in left_rest.iter().zip(right_rest) {
        sums[0] = sums[0] + a * b;
    }
    for (a, b) in left.iter().zip(right) {
        for k in 0..4 {
            sums[k] = sums[k] + a[k] * b[k];
        }
    }
    (sums[0] + sums[1]) + (sums[2] + sums[3])
}

/// Gauss-Jordan elimination of a symmetric matrix. Returns the log determinant, which is not
/// finite in a lane that is not positive definite, and the sum of the sizes of its terms.
///
/// With `invert` the lower triangle becomes that of minus the inverse. The upper one is not read.
#[inline(always)]
pub fn eliminate(matrix: &mut [Lanes], size: usize, invert: bool) -> (Lanes, Lanes) {
    let (mut log_det, mut magnitude) = (Lanes::default(), Lanes::default());
    let mut line = vec![Lanes::default(); size];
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
        matrix[place(k)] = reciprocal.map(f64::neg);
    }
    (log_det, magnitude)
}
