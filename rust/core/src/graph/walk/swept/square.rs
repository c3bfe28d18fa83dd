//! A dense symmetric matrix in either precision, in whole cache lines.

use crate::solvers::real::Real;

pub const WIDTH: usize = 16;

/// The limits that a precision sets to the sweeps.
pub trait Digits: Real {
    /// Covariances decay along the graph, and subnormal numbers are slow. Smaller ones become zero.
    const TINY: f64;
    /// A regression that leaves less than this share of the variance has too few digits.
    const LEAST_UNEXPLAINED: f64;
}

impl Digits for f32 {
    const TINY: f64 = 1e-8;
    const LEAST_UNEXPLAINED: f64 = 3e-4;
}

impl Digits for f64 {
    const TINY: f64 = 1e-40;
    const LEAST_UNEXPLAINED: f64 = 1e-12;
}

#[derive(Clone, Copy, Default)]
#[repr(align(64))]
pub struct Line<T>(pub [T; WIDTH]);

#[inline(always)]
pub fn entry<T: Real>(column: &[Line<T>], i: usize) -> T {
    column[i / WIDTH].0[i % WIDTH]
}

#[inline(always)]
pub fn set<T: Real>(column: &mut [Line<T>], i: usize, value: T) {
    column[i / WIDTH].0[i % WIDTH] = value;
}

/// `values`, padded with zeros.
pub fn to_lines<T: Real>(values: &[f64]) -> Vec<Line<T>> {
    let mut lines = vec![Line::default(); values.len().div_ceil(WIDTH)];
    values.iter().enumerate().for_each(|(i, &value)| set(&mut lines, i, T::of(value)));
    lines
}

/// Zeros pad the rows and the columns to whole lines.
#[derive(Clone)]
pub struct Square<T> {
    /// The lines in a column.
    pub height: usize,
    /// Odd, so that the lines of a row do not all compete for one set of the cache.
    stride: usize,
    lines: Vec<Line<T>>,
}

impl<T: Real> Square<T> {
    pub fn identity(size: usize) -> Self {
        let height = size.div_ceil(WIDTH);
        let lines = vec![Line::default(); height * WIDTH * (height | 1)];
        let mut square = Self { height, stride: height | 1, lines };
        (0..size).for_each(|i| set(square.column_mut(i), i, T::of(1.0)));
        square
    }

    #[inline(always)]
    pub fn column(&self, j: usize) -> &[Line<T>] {
        &self.lines[j * self.stride..][..self.height]
    }

    #[inline(always)]
    pub fn column_mut(&mut self, j: usize) -> &mut [Line<T>] {
        &mut self.lines[j * self.stride..][..self.height]
    }

    #[inline(always)]
    pub fn get(&self, i: usize, j: usize) -> T {
        self.lines[j * self.stride + i / WIDTH].0[i % WIDTH]
    }

    /// Sets entry `(i, j)` to entry `(j, i)`.
    #[inline(always)]
    pub fn mirror(&mut self, i: usize, j: usize) {
        self.lines[j * self.stride + i / WIDTH].0[i % WIDTH] = self.get(j, i);
    }

    /// Copies the columns of one line's width into their rows.
    #[inline(always)]
    pub fn mirror_panel(&mut self, panel: usize) {
        let mut tile = [Line::default(); WIDTH];
        for other in (0..self.height).filter(|&other| other != panel) {
            // Loads that miss the cache overlap, and stores do not. So ask for the rows first.
            let rows =
                (0..WIDTH).map(|b| self.lines[(other * WIDTH + b) * self.stride + panel].0[0]);
            std::hint::black_box(rows.fold(T::default(), |sum, value| sum + value));
            for (a, line) in tile.iter_mut().enumerate() {
                *line = self.lines[(panel * WIDTH + a) * self.stride + other];
            }
            for b in 0..WIDTH {
                let line = &mut self.lines[(other * WIDTH + b) * self.stride + panel];
                (0..WIDTH).for_each(|a| line.0[a] = tile[a].0[b]);
            }
        }
    }
}
