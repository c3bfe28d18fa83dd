//! Aligned storage and vector kernels in single or double precision.
//!
//! The kernels are inlined into a multiversioned caller, and take slices of whole [`LANES`].

pub use crate::solvers::real::Real;
use crate::solvers::real::keep_loop_scalar;

pub const LANES: usize = 16;

/// A matrix whose columns start on cache lines and are padded with zeros.
#[derive(Default)]
pub struct Padded<T> {
    storage: Vec<T>,
    offset: usize,
    stride: usize,
}

impl<T: Real> Padded<T> {
    /// `stride` is a multiple of [`LANES`].
    pub fn zeros(stride: usize, columns: usize) -> Self {
        let storage = vec![T::ZERO; columns * stride + LANES];
        Self { offset: storage.as_ptr().align_offset(64).min(LANES), storage, stride }
    }

    /// Becomes square, of a new size, and reuses the storage. The entries are unspecified.
    pub fn reshape(&mut self, size: usize) {
        let stride = size.next_multiple_of(LANES);
        if size * stride + LANES > self.storage.len() {
            *self = Self::zeros(stride, stride);
        }
        self.stride = stride;
    }

    #[inline(always)]
    pub fn stride(&self) -> usize {
        self.stride
    }

    #[inline(always)]
    pub fn column(&self, j: usize) -> &[T] {
        &self.storage[self.offset + j * self.stride..][..self.stride]
    }

    #[inline(always)]
    pub fn column_mut(&mut self, j: usize) -> &mut [T] {
        &mut self.storage[self.offset + j * self.stride..][..self.stride]
    }

    pub fn columns_mut(&mut self) -> impl Iterator<Item = &mut [T]> {
        // What is left over for alignment must never make a column.
        let length = self.storage.len() - LANES;
        self.storage[self.offset..][..length].chunks_exact_mut(self.stride)
    }

    /// As [`combine`], for short columns: the sums stay in registers.
    #[inline(always)]
    pub fn combine(&self, terms: &[(u32, T)], out: &mut [T]) {
        let mut top = 0;
        while top < self.stride {
            top += match (self.stride - top) / LANES {
                1 => self.combine_rows::<1>(top, terms, out),
                2 => self.combine_rows::<2>(top, terms, out),
                3 | 5 | 6 => self.combine_rows::<3>(top, terms, out),
                _ => self.combine_rows::<4>(top, terms, out),
            };
        }
    }

    /// Fills `N` chunks of `out` from the row `top`, and returns the number of rows.
    #[inline(always)]
    fn combine_rows<const N: usize>(&self, top: usize, terms: &[(u32, T)], out: &mut [T]) -> usize {
        let (entries, mut sums) = (&self.storage[self.offset + top..], [[T::ZERO; LANES]; N]);
        for &(j, weight) in terms {
            let column = chunks(&entries[j as usize * self.stride..][..N * LANES], N);
            for (sum, column) in sums.iter_mut().zip(column) {
                *sum = lanes(|lane| sum[lane] + weight * column[lane]);
            }
            keep_loop_scalar();
        }
        out[top..][..N * LANES].copy_from_slice(sums.as_flattened());
        N * LANES
    }
}

/// `out = sum of weight * column(j)` over `terms`, reading several columns at a time.
#[inline(always)]
pub fn combine<'a, T: Real + 'a>(
    column: impl Fn(usize) -> &'a [T],
    terms: &[(u32, T)],
    out: &mut [T],
) {
    out.fill(T::ZERO);
    let (eights, rest) = terms.as_chunks::<8>();
    let (fours, rest) = rest.as_chunks::<4>();
    let (twos, rest) = rest.as_chunks::<2>();
    for group in eights {
        add_columns(&column, group, out);
    }
    for group in fours {
        add_columns(&column, group, out);
    }
    for group in twos {
        add_columns(&column, group, out);
    }
    for &(j, weight) in rest {
        axpy(weight, column(j as usize), out);
    }
}

#[inline(always)]
fn add_columns<'a, T: Real + 'a, const N: usize>(
    column: &impl Fn(usize) -> &'a [T],
    terms: &[(u32, T); N],
    out: &mut [T],
) {
    // Telling the compiler that the length is in whole lanes spares it a scalar tail.
    let length = out.len() / LANES * LANES;
    let (mut columns, mut weights) = ([&[][..]; N], [T::ZERO; N]);
    for k in 0..N {
        (columns[k], weights[k]) = (&column(terms[k].0 as usize)[..length], terms[k].1);
    }
    for (i, out) in out[..length].iter_mut().enumerate() {
        let (mut even, mut odd) = (*out + weights[0] * columns[0][i], weights[1] * columns[1][i]);
        for k in 1..N / 2 {
            even += weights[2 * k] * columns[2 * k][i];
            odd += weights[2 * k + 1] * columns[2 * k + 1][i];
        }
        *out = even + odd;
    }
}

#[inline(always)]
pub fn sparse_dot<T: Real>(terms: &[(u32, T)], values: &[T]) -> T {
    let (groups, rest) = terms.as_chunks::<4>();
    let mut sums = [T::ZERO; 4];
    for group in groups {
        (0..4).for_each(|k| sums[k] += group[k].1 * values[group[k].0 as usize]);
    }
    rest.iter().for_each(|term| sums[0] += term.1 * values[term.0 as usize]);
    (sums[0] + sums[1]) + (sums[2] + sums[3])
}

/// Copies `values` to the start of `out`.
#[inline(always)]
pub fn narrow<T: Real>(values: &[f64], out: &mut [T]) {
    out.iter_mut().zip(values).for_each(|(out, &value)| *out = T::of(value));
}

/// Writes the point of the box `s +- alpha` nearest to `old + relaxation * (target - old)`.
/// Returns its squared distance from `old`, and that of `target` from the box.
#[inline(always)]
pub fn relax<T: Real>(vectors: [&[T]; 4], relaxation: f64, out: &mut [T]) -> (f64, f64) {
    let (relaxation, negligible) = (T::of(relaxation), T::of(T::EPSILON * T::EPSILON));
    let out = out.as_chunks_mut::<LANES>().0;
    let [old, target, s, alpha] = vectors;
    let (old, target) = (chunks(old, out.len()), chunks(target, out.len()));
    let (s, alpha) = (chunks(s, out.len()), chunks(alpha, out.len()));
    let (mut moved, mut outside) = ([T::ZERO; LANES], [T::ZERO; LANES]);
    for (at, out) in out.iter_mut().enumerate() {
        let (old, target, s, alpha) = (old[at], target[at], s[at], alpha[at]);
        let clip = |i: usize, w: T| w.within(s[i] - alpha[i], s[i] + alpha[i]);
        let far = lanes(|i| old[i] + relaxation * (target[i] - old[i]));
        // Covariances decay along the graph, and subnormal numbers are slow.
        let next = lanes(|i| clip(i, if far[i].abs() < negligible { T::ZERO } else { far[i] }));
        let excess = lanes(|i| target[i] - clip(i, target[i]));
        moved = lanes(|i| moved[i] + (next[i] - old[i]) * (next[i] - old[i]));
        outside = lanes(|i| outside[i] + excess[i] * excess[i]);
        *out = next;
        keep_loop_scalar();
    }
    (total(moved), total(outside))
}

#[inline(always)]
fn chunks<T>(values: &[T], count: usize) -> &[[T; LANES]] {
    &values.as_chunks::<LANES>().0[..count]
}

#[inline(always)]
fn lanes<T: Real>(value: impl Fn(usize) -> T) -> [T; LANES] {
    let mut out = [T::ZERO; LANES];
    for (lane, out) in out.iter_mut().enumerate() {
        *out = value(lane);
    }
    out
}

/// `y += scale * x`.
#[inline(always)]
pub fn axpy<T: Real>(scale: T, x: &[T], y: &mut [T]) {
    update(y, x, |y, x| y + scale * x);
}

/// `y = rule(y, x)`, entry by entry.
#[inline(always)]
pub fn update<T: Real>(y: &mut [T], x: &[T], rule: impl Fn(T, T) -> T) {
    for (y, &x) in y.as_chunks_mut::<LANES>().0.iter_mut().zip(x.as_chunks::<LANES>().0) {
        let old = *y;
        *y = lanes(|lane| rule(old[lane], x[lane]));
        keep_loop_scalar();
    }
}

#[inline(always)]
pub fn dot<T: Real>(x: &[T], y: &[T]) -> f64 {
    let mut sums = [T::ZERO; LANES];
    for (x, y) in x.as_chunks::<LANES>().0.iter().zip(y.as_chunks::<LANES>().0) {
        sums = lanes(|lane| sums[lane] + x[lane] * y[lane]);
        keep_loop_scalar();
    }
    total(sums)
}

#[inline(always)]
fn total<T: Real>(sums: [T; LANES]) -> f64 {
    // Hiding the sums keeps the loop that made them at full width.
    let sums = std::hint::black_box(sums);
    let quarter = |i: usize| (sums[i] + sums[i + 8]) + (sums[i + 4] + sums[i + 12]);
    ((quarter(0) + quarter(2)) + (quarter(1) + quarter(3))).into()
}

/// `out[k] = source[indices[k]]`; an index past the end reads the last entry.
#[inline(always)]
pub fn gather<T: Real>(source: &[T], indices: &[u32], out: &mut [T]) {
    let Some(last) = source.len().checked_sub(1) else { return };
    // Clamping in place of a bounds check lets the compiler use gather instructions.
    for (out, &index) in out.iter_mut().zip(indices) {
        *out = source[(index as usize).min(last)];
    }
}

/// Appends the positions at which the entries of `vectors` pass `test`.
#[inline(always)]
pub fn push_where<T: Real, const N: usize>(
    vectors: [&[T]; N],
    out: &mut Vec<u32>,
    test: impl Fn([T; N]) -> bool,
) {
    const STRETCH: usize = 32 * LANES;
    // The compiler vectorises a loop that writes a byte for each test, and not one that sets bits.
    let mut flags = [0_u8; STRETCH];
    for first in (0..vectors[0].len()).step_by(STRETCH) {
        let length = STRETCH.min(vectors[0].len() - first) / LANES * LANES;
        let mut pieces = [&[][..]; N];
        (0..N).for_each(|k| pieces[k] = &vectors[k][first..][..length]);
        for (at, flag) in flags[..length].iter_mut().enumerate() {
            let mut entries = [T::ZERO; N];
            (0..N).for_each(|k| entries[k] = pieces[k][at]);
            *flag = u8::from(test(entries));
        }
        flags[length..length.next_multiple_of(64)].fill(0);
        let words = flags[..length.next_multiple_of(64)].as_chunks::<64>().0;
        for (word, start) in words.iter().zip((first..).step_by(64)) {
            let mut mask = pack_flags(word);
            while mask != 0 {
                out.push(start as u32 + mask.trailing_zeros());
                mask &= mask - 1;
            }
        }
    }
}

/// One bit for each byte, which is 0 or 1.
#[inline(always)]
fn pack_flags(flags: &[u8; 64]) -> u64 {
    // The product moves the low bit of each of eight bytes into the top byte.
    let pack =
        |eight: &[u8; 8]| u64::from_le_bytes(*eight).wrapping_mul(0x0102_0408_1020_4080) >> 56;
    flags.as_chunks::<8>().0.iter().rev().fold(0, |mask, eight| mask << 8 | pack(eight))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::runtime::Random;

    #[test]
    fn push_where_lists_what_a_plain_filter_does() {
        let mut random = Random::new(1);
        for chunks in [0, 1, 3, 4, 31, 32, 33, 70] {
            let [x, y] =
                [(); 2].map(|()| Vec::from_iter((0..chunks * LANES).map(|_| random.uniform())));
            let mut found = Vec::new();
            push_where([&x, &y], &mut found, |[x, y]| x < y);
            assert_eq!(
                found,
                Vec::from_iter((0..x.len() as u32).filter(|&i| x[i as usize] < y[i as usize]))
            );
        }
    }

    #[test]
    fn short_columns_combine_as_long_ones_do() {
        for size in [1, 16, 17, 48, 64, 70, 96, 100, 150] {
            let mut matrix = Padded::<f64>::default();
            matrix.reshape(size);
            for j in 0..size {
                (0..size).for_each(|i| matrix.column_mut(j)[i] = ((7 * i + 3 * j) % 11) as f64);
            }
            let terms =
                Vec::from_iter((0..size as u32).step_by(2).map(|j| (j, f64::from(j) - 5.0)));
            let (mut short, mut long) = (vec![1.0; matrix.stride()], vec![1.0; matrix.stride()]);
            matrix.combine(&terms, &mut short);
            combine(|j| matrix.column(j), &terms, &mut long);
            assert_eq!(short, long);
        }
    }
}
