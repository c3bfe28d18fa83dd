//! Vector kernels, to be inlined into a multiversioned caller.
//!
//! They wait on memory, so they read four columns at a time.

use crate::linalg::vector::axpy_inline;
use crate::solvers::real::keep_loop_scalar;

/// The lengths in a working set are multiples of this, so that short loops have no scalar tail.
pub const LANES: usize = 8;

/// Adds `weight * column(i)` to `out` for each term `(i, weight)`.
#[inline(always)]
pub fn add_columns<'a>(
    column: impl Fn(usize) -> &'a [f64],
    terms: &[(usize, f64)],
    out: &mut [f64],
) {
    let (fours, rest) = terms.as_chunks::<4>();
    for &[(a, u), (b, v), (c, x), (d, y)] in fours {
        add_four([u, v, x, y], [column(a), column(b), column(c), column(d)], out);
    }
    for &(i, weight) in rest {
        axpy_inline(weight, column(i), out);
    }
}

#[inline(always)]
fn add_four([u, v, x, y]: [f64; 4], columns: [&[f64]; 4], out: &mut [f64]) {
    let [a, b, c, d] = columns.map(|column| column.as_chunks::<LANES>().0);
    let whole = out.len() / LANES * LANES;
    let (chunks, tail) = out.as_chunks_mut::<LANES>();
    for ((((out, a), b), c), d) in chunks.iter_mut().zip(a).zip(b).zip(c).zip(d) {
        *out = std::array::from_fn(|i| out[i] + ((u * a[i] + v * b[i]) + (x * c[i] + y * d[i])));
        keep_loop_scalar();
    }
    let [a, b, c, d] = columns;
    for (i, out) in (whole..).zip(tail) {
        *out += (u * a[i] + v * b[i]) + (x * c[i] + y * d[i]);
    }
}

/// `y += scale * x`, for a `y` of whole [`LANES`].
#[inline(always)]
pub fn axpy(scale: f64, x: &[f64], y: &mut [f64]) {
    for (y, x) in y.as_chunks_mut::<LANES>().0.iter_mut().zip(x.as_chunks::<LANES>().0) {
        *y = std::array::from_fn(|lane| y[lane] + scale * x[lane]);
        keep_loop_scalar();
    }
}

/// Cuts `out` into `N` equal parts, and fills each with its source at `rows`, and then zeros.
#[inline(always)]
pub fn gather<const N: usize>(sources: [&[f64]; N], rows: &[usize], out: &mut [f64]) {
    let (size, stride) = (sources[0].len(), out.len() / N);
    let sources = sources.map(|source| &source[..size]);
    let mut parts = out.chunks_exact_mut(stride.max(1));
    let mut parts: [&mut [f64]; N] = std::array::from_fn(|_| {
        let (part, padding) = parts.next().unwrap_or_default().split_at_mut(rows.len());
        padding.fill(0.0);
        part
    });
    for (at, &i) in rows.iter().enumerate() {
        for (part, source) in parts.iter_mut().zip(sources) {
            part[at] = source[i];
        }
    }
}
