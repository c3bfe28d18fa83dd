//! What kernels need to be written once for single and double precision.

use std::ops::{Add, AddAssign, Div, Mul, Neg, Sub};

pub trait Real:
    Copy
    + Default
    + Send
    + Sync
    + PartialOrd
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
    + Neg<Output = Self>
    + AddAssign
    + Into<f64>
    + 'static
{
    const ZERO: Self;
    const ONE: Self;
    const EPSILON: f64;
    fn of(value: f64) -> Self;
    fn abs(self) -> Self;

    /// Unlike `clamp`, this compiles to two vector instructions.
    #[inline(always)]
    fn within(self, low: Self, high: Self) -> Self {
        let raised = if self > low { self } else { low };
        if raised < high { raised } else { high }
    }
}

macro_rules! real {
    ($type:ty) => {
        impl Real for $type {
            const ZERO: Self = 0.0;
            const ONE: Self = 1.0;
            const EPSILON: f64 = <$type>::EPSILON as f64;
            #[inline(always)]
            fn of(value: f64) -> Self {
                value as Self
            }
            #[inline(always)]
            fn abs(self) -> Self {
                self.abs()
            }
        }
    };
}
real!(f32);
real!(f64);

/// Stops the compiler from vectorising a loop across chunks, each of which is a vector already.
#[inline(always)]
pub fn keep_loop_scalar() {
    std::hint::black_box(());
}
