//! The product `A D A` on the working set, by the quickest kernel that is accurate enough.
//!
//! These products only shape a step, which the next one corrects. So single precision will do
//! unless `A` is ill-conditioned, and it halves the memory traffic that bounds their speed.

use super::block::positions_and_values;
use super::working_set::times;
use crate::linalg::vector::{column, dot};
use crate::solvers::real::keep_loop_scalar;
use crate::solvers::sandwich::{DenseSandwich, Ends, Rows, SparseSandwich};
use crate::{Matrix, Parallelism::Serial, SparseSymmetric};
use multiversion::multiversion;
use multiversion::target::target_cfg_f;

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

    /// A `mask` holds ones and zeros, and the product is zero wherever it is.
    pub fn apply(&mut self, d: &[f64], mask: Option<&[f64]>) -> Vec<f64> {
        let whole = match self {
            Self::Single(panels) => return panels.apply(d, mask),
            Self::Double(sandwich) => sandwich.apply(d),
            Self::Sparse(sandwich) => sandwich.apply(d),
        };
        if let Some(mask) = mask { times(&whole, mask) } else { whole }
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
    /// The nonzeros of `D` with their rows, column by column, and where each column starts.
    terms: Vec<(u32, f32)>,
    starts: Vec<usize>,
    /// The last mask, and the entries that it keeps: both ends, and the index in `ends`.
    mask: Option<Vec<f64>>,
    wanted: Vec<[u32; 3]>,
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
        Self {
            ends,
            rows: Rows::new(size, ends),
            size,
            a: panels,
            half,
            terms: vec![(0, 0.0); 2 * ends.len()],
            starts: vec![0; size + 1],
            mask: None,
            wanted: Vec::new(),
            sums: Vec::new(),
        }
    }

    fn apply(&mut self, d: &[f64], mask: Option<&[f64]>) -> Vec<f64> {
        let unit = dot(d, d).sqrt().max(f64::MIN_POSITIVE);
        self.list_terms(d, unit.recip());
        for (index, panel) in self.a.chunks(self.size).enumerate() {
            multiply(panel, index * WIDTH, &self.terms, &self.starts, &mut self.half);
        }
        self.list_wanted(mask);
        self.sums.clear();
        self.sums.resize(self.wanted.len(), [0.0; 8]);
        for (panel, half) in self.a.chunks(self.size).zip(self.half.chunks(self.size)) {
            sample(panel, half, &self.wanted, &mut self.sums);
        }
        let mut out = vec![0.0; d.len()];
        for (s, entry) in self.sums.iter().zip(&self.wanted) {
            let total = ((s[0] + s[4]) + (s[2] + s[6])) + ((s[1] + s[5]) + (s[3] + s[7]));
            out[entry[2] as usize] = unit * f64::from(total);
        }
        out
    }

    fn list_terms(&mut self, d: &[f64], scale: f64) {
        let d: Vec<f32> = d.iter().map(|value| narrowed(value * scale)).collect();
        let (terms, mut count) = (self.terms.as_mut_slice(), 0);
        for j in 0..self.size {
            for &(k, entry) in self.rows.row(j) {
                // Overwriting the zeros spares an unpredictable branch.
                let weight = d[entry as usize];
                terms[count] = (k, weight);
                count += usize::from(weight.to_bits() != 0);
            }
            self.starts[j + 1] = count;
        }
    }

    fn list_wanted(&mut self, mask: Option<&[f64]>) {
        if !self.wanted.is_empty() && mask == self.mask.as_deref() {
            return;
        }
        self.mask = mask.map(<[f64]>::to_vec);
        let entries = self.ends.iter().zip(0..).map(|(&(i, j), index)| [i as u32, j as u32, index]);
        let is_wanted = |entry: &[u32; 3]| mask.is_none_or(|mask| mask[entry[2] as usize] != 0.0);
        self.wanted = entries.filter(is_wanted).collect();
    }
}

fn narrowed(value: f64) -> f32 {
    if value.abs() < NEGLIGIBLE { 0.0 } else { value as f32 }
}

/// Without the instruction, `mul_add` would be a call to the library.
#[inline(always)]
fn add_product(has_fma: bool, x: f32, y: f32, sum: f32) -> f32 {
    if has_fma { x.mul_add(y, sum) } else { x * y + sum }
}

/// Computes the rows of `A D` from `top` on, and stores them as columns of `D A`.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn multiply(
    panel: &[Strip],
    top: usize,
    terms: &[(u32, f32)],
    starts: &[usize],
    half: &mut [Strip],
) {
    let has_fma = target_cfg_f!(target_feature = "fma");
    let (size, mut block) = (panel.len(), [[0.0; WIDTH]; 8]);
    for left in (0..size).step_by(8) {
        for (j, strip) in (left..).zip(&mut block) {
            let mut sum = [0.0; WIDTH];
            for &(k, weight) in if j < size { &terms[starts[j]..starts[j + 1]] } else { &[] } {
                let source = &panel[k as usize].0;
                for lane in 0..WIDTH {
                    sum[lane] = add_product(has_fma, weight, source[lane], sum[lane]);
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
fn sample(panel: &[Strip], half: &[Strip], wanted: &[[u32; 3]], sums: &mut [[f32; 8]]) {
    let has_fma = target_cfg_f!(target_feature = "fma");
    for (&[i, j, _], sum) in wanted.iter().zip(sums) {
        let (mut lanes, i, j) = (*sum, i as usize, j as usize);
        for (x, y) in half[i].0.as_chunks::<8>().0.iter().zip(panel[j].0.as_chunks::<8>().0) {
            for lane in 0..8 {
                lanes[lane] = add_product(has_fma, x[lane], y[lane], lanes[lane]);
            }
        }
        *sum = lanes;
        keep_loop_scalar();
    }
}
