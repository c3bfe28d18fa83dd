//! The product `A D A` on the working set, by the quickest kernel that is accurate enough.
//!
//! These products only shape a step, which the next one corrects. So single precision will do
//! unless `A` is ill-conditioned, and it halves the memory traffic that bounds their speed.

use super::block::positions_and_values;
use crate::linalg::vector::{column, dot};
use crate::solvers::sandwich::{DenseSandwich, Ends, Rows, SparseSandwich};
use crate::{Matrix, Parallelism::Serial, SparseSymmetric};
use multiversion::multiversion;

/// Rows in a panel: as many as AVX2's registers can sum at once.
const WIDTH: usize = 80;
/// Smaller entries count as zero, as their products would be subnormal, and slow.
const NEGLIGIBLE: f64 = 1e-11;

pub enum Sandwich<'a> {
    Single(Panels<'a>),
    Double(DenseSandwich),
    Sparse(SparseSandwich),
}

impl<'a> Sandwich<'a> {
    pub fn of_dense(a: &Matrix, ends: &'a Ends, is_careful: bool) -> Self {
        if is_careful {
            Self::Double(DenseSandwich::new(a, ends, Serial))
        } else {
            Self::Single(Panels::new(a, ends))
        }
    }

    pub fn of_sparse(a: &SparseSymmetric, ends: &'a Ends, is_careful: bool) -> Self {
        let (size, (own_ends, values)) = (a.size(), positions_and_values(a));
        let dense_work = DenseSandwich::work(size, ends.len()) / if is_careful { 1 } else { 3 };
        // The work if all variables had the same degree.
        if 8 * own_ends.len() * ends.len() / size < dense_work as usize {
            let sparse = SparseSandwich::new(size, &own_ends, values, ends);
            if sparse.work() < dense_work {
                return Self::Sparse(sparse);
            }
        }
        Self::of_dense(&a.to_dense(), ends, is_careful)
    }

    pub fn apply(&mut self, d: &[f64]) -> Vec<f64> {
        match self {
            Self::Single(panels) => panels.apply(d),
            Self::Double(sandwich) => sandwich.apply(d),
            Self::Sparse(sandwich) => sandwich.apply(d),
        }
    }
}

#[derive(Clone, Copy)]
#[repr(align(64))]
struct Strip([f32; WIDTH]);

/// `A` in single precision, cut into panels of rows, each stored column by column.
pub struct Panels<'a> {
    ends: &'a Ends,
    rows: Rows,
    size: usize,
    a: Vec<Strip>,
    /// `D A`, in the same layout.
    half: Vec<Strip>,
    sums: Vec<[f32; 8]>,
}

impl<'a> Panels<'a> {
    fn new(a: &Matrix, ends: &'a Ends) -> Self {
        let size = a.nrows();
        let half = vec![Strip([0.0; WIDTH]); size.div_ceil(WIDTH) * size];
        let mut panels = half.clone();
        for j in 0..size {
            for (panel, values) in column(a, j).chunks(WIDTH).enumerate() {
                let strip = panels[panel * size + j].0.iter_mut();
                strip.zip(values).for_each(|(out, &value)| *out = narrowed(value));
            }
        }
        let (rows, sums) = (Rows::new(size, ends), vec![[0.0; 8]; ends.len()]);
        Self { ends, rows, size, a: panels, half, sums }
    }

    fn apply(&mut self, d: &[f64]) -> Vec<f64> {
        let unit = dot(d, d).sqrt().max(f64::MIN_POSITIVE);
        let scale = unit.recip();
        let d: Vec<f32> = d.iter().map(|value| narrowed(value * scale)).collect();
        for (index, panel) in self.a.chunks(self.size).enumerate() {
            multiply(panel, index * WIDTH, &self.rows, &d, &mut self.half);
        }
        self.sums.fill([0.0; 8]);
        for (panel, half) in self.a.chunks(self.size).zip(self.half.chunks(self.size)) {
            sample(panel, half, self.ends, &mut self.sums);
        }
        let total =
            |s: &[f32; 8]| ((s[0] + s[4]) + (s[2] + s[6])) + ((s[1] + s[5]) + (s[3] + s[7]));
        self.sums.iter().map(|sums| unit * f64::from(total(sums))).collect()
    }
}

fn narrowed(value: f64) -> f32 {
    if value.abs() < NEGLIGIBLE { 0.0 } else { value as f32 }
}

/// Computes the rows of `A D` from `top` on, and stores them as columns of `D A`.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn multiply(panel: &[Strip], top: usize, rows: &Rows, d: &[f32], half: &mut [Strip]) {
    let (size, mut block) = (panel.len(), [[0.0; WIDTH]; 8]);
    for left in (0..size).step_by(8) {
        for (j, strip) in (left..).zip(&mut block) {
            let mut sum = [0.0; WIDTH];
            for &(k, entry) in if j < size { rows.row(j) } else { &[] } {
                let (weight, source) = (d[entry as usize], &panel[k as usize].0);
                for lane in 0..WIDTH {
                    sum[lane] += weight * source[lane];
                }
            }
            *strip = sum;
        }
        let targets = &mut half[left / WIDTH * size..][top..size.min(top + WIDTH)];
        for (target, i) in targets.iter_mut().zip(0..WIDTH) {
            target.0[left % WIDTH..][..8].copy_from_slice(&block.each_ref().map(|strip| strip[i]));
        }
    }
}

/// Adds one panel's share of each entry of `A (D A)` to its partial sums.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn sample(panel: &[Strip], half: &[Strip], ends: &Ends, sums: &mut [[f32; 8]]) {
    for (&(i, j), sum) in ends.iter().zip(sums) {
        let mut lanes = *sum;
        for (x, y) in half[i].0.as_chunks::<8>().0.iter().zip(panel[j].0.as_chunks::<8>().0) {
            for lane in 0..8 {
                lanes[lane] += x[lane] * y[lane];
            }
        }
        *sum = lanes;
        // This stops the compiler from vectorising across entries, each of which is a vector.
        std::hint::black_box(());
    }
}
