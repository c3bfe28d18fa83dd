//! Finds the pairs of vectors that may have a large inner product, in small integers.
//!
//! Each vector is scaled to a length of at most `c` and rounded, which moves none by more than `e`.
//! By Cauchy and Schwarz that moves a product by at most `2 c e + e^2`, and the integer products
//! themselves are exact. So no pair is lost.

#[cfg(target_arch = "x86_64")]
mod avx2;

use crate::vector::dot;
use rayon::prelude::*;

/// The vectors in a group, and how many of them meet another group at once.
const WIDTH: usize = 16;
const HEIGHT: usize = 4;
/// A block of groups stays in the second-level cache while all others pass by.
const BLOCK_BYTES: usize = 128 << 10;
/// Covers the rounding of the lengths, and of the comparison in single precision.
const SLACK: f64 = 1e-5;
/// Longer vectors would lose too much in bytes.
const MOST_BYTES: usize = 400;

/// Two successive entries of each vector of a group, or four as bytes.
#[derive(Clone, Copy)]
#[repr(align(64))]
struct Line([[u8; 4]; WIDTH]);

type Products = [[i32; WIDTH]; HEIGHT];

/// Rounded copies of some vectors.
pub struct Screen {
    count: usize,
    /// The lines of one group.
    depth: usize,
    lines: Vec<Line>,
    /// If the entries are bytes, each vector's sum.
    sums: Option<Vec<i16>>,
    /// What one integer step stands for in each vector, over the largest; zeros after the last.
    steps: Vec<[f32; WIDTH]>,
    /// What a product of 1 stands for at the largest step.
    unit: f64,
    margin: f32,
}

impl Screen {
    /// `values` lists `count` vectors, one after another. Their squared lengths must be finite.
    ///
    /// A coarse screen takes half the time, where the processor has the instructions for it, but
    /// also passes pairs whose cosine is up to `0.004 sqrt(entries)` too small.
    pub fn new(values: &[f64], count: usize, is_coarse: bool) -> Self {
        let entries = values.len() / count;
        assert!(entries < 1 << 28, "the products must fit in 32 bits");
        let in_bytes = is_coarse && entries <= MOST_BYTES && has_avx2();
        let (depth, groups) =
            (entries.div_ceil(if in_bytes { 4 } else { 2 }), count.div_ceil(WIDTH));
        // In bytes a whole product must fit in 16 bits, and 181^2 does.
        let length = if in_bytes { 181.0 - 0.5 * (entries as f64).sqrt() } else { 32767.0 };
        let mut lines = vec![Line([[0; 4]; WIDTH]); groups * depth];
        let round_group = |(lines, vectors): (&mut [Line], &[f64])| {
            let vectors = vectors.chunks(entries).enumerate();
            Vec::from_iter(vectors.map(|(lane, z)| round(z, length, in_bytes, lines, lane)))
        };
        let tasks = lines.par_chunks_mut(depth).zip(values.par_chunks(WIDTH * entries));
        let rounded = tasks.map(round_group).collect::<Vec<_>>().concat();

        let largest = rounded.iter().map(|vector| vector.step).fold(0.0, f64::max);
        let error = rounded.iter().map(|vector| vector.error).fold(0.0, f64::max);
        let (mut steps, mut sums) = (vec![[0.0; WIDTH]; groups], vec![0; groups * WIDTH]);
        for ((step, sum), vector) in
            steps.as_flattened_mut().iter_mut().zip(&mut sums).zip(&rounded)
        {
            // Rounding a step up loses no pair, and keeps products clear of underflow.
            (*step, *sum) = ((vector.step / largest).max(1e-15) as f32, vector.sum);
        }
        // Products of bytes come in the upper half of 32 bits, above a remainder.
        let shift = if in_bytes { 65536.0 } else { 1.0 };
        let margin = (2.0 * length * error + error * error + 1.0 + SLACK * length * length) * shift;
        let (sums, unit) = (in_bytes.then_some(sums), largest * largest / shift);
        Self { count, depth, lines, sums, steps, unit, margin: margin as f32 }
    }

    #[inline(always)]
    fn group(&self, index: usize) -> &[Line] {
        &self.lines[index * self.depth..][..self.depth]
    }

    fn groups_per_block(&self) -> usize {
        (BLOCK_BYTES / (size_of::<Line>() * self.depth)).clamp(1, 32)
    }

    /// Into how many blocks [`Screen::scan`] divides the pairs.
    pub fn blocks(&self) -> usize {
        self.steps.len().div_ceil(self.groups_per_block())
    }

    /// Calls `visit(i, j)`, with `i < j` and `i` in this block, for each pair whose product is
    /// beyond `floor()` in size, and for a few others. The floor may rise as the scan goes on.
    pub fn scan(&self, block: usize, floor: &dyn Fn() -> f64, visit: &mut dyn FnMut(usize, usize)) {
        #[cfg(target_arch = "x86_64")]
        if has_avx2() {
            // SAFETY: the processor has just been seen to have AVX2.
            return unsafe { avx2::scan(self, block, floor, visit) };
        }
        self.scan_with(block, floor, visit, 0, |first, right| self.multiply(first, right));
    }

    /// `multiply(first, right)` gives the products of [`HEIGHT`] vectors from `first` with a group,
    /// whose bytes have the bits `flipped` inverted.
    #[inline(always)]
    fn scan_with(
        &self,
        block: usize,
        floor: &dyn Fn() -> f64,
        visit: &mut dyn FnMut(usize, usize),
        flipped: u8,
        multiply: impl Fn(usize, &[Line]) -> Products,
    ) {
        let mut lines = self.group(0).to_vec();
        let first = block * self.groups_per_block();
        for right in first..self.steps.len() {
            lines.copy_from_slice(self.group(right));
            for line in &mut lines {
                line.0.as_flattened_mut().iter_mut().for_each(|byte| *byte ^= flipped);
            }
            // A unit that has lost digits to underflow lets every pair pass.
            let limit =
                if self.unit.is_normal() { floor() / self.unit * (1.0 - SLACK) } else { 0.0 };
            let limit = limit as f32;
            for left in first..(first + self.groups_per_block()).min(right + 1) {
                for top in (0..WIDTH).step_by(HEIGHT) {
                    let products = multiply(left * WIDTH + top, &lines);
                    let (own, others) = (&self.steps[left][top..top + HEIGHT], self.steps[right]);
                    let most =
                        |a: usize, b: usize| ((products[a][b] as f32).abs() + self.margin) * own[a];
                    let mut passes = 0;
                    for (b, other) in others.iter().enumerate() {
                        let larger = |x: f32, y: f32| if x > y { x } else { y };
                        let most =
                            larger(larger(most(0, b), most(1, b)), larger(most(2, b), most(3, b)));
                        passes |= u32::from(most * other >= limit);
                    }
                    if passes == 0 {
                        continue;
                    }
                    for (a, b) in (0..HEIGHT * WIDTH).map(|at| (at / WIDTH, at % WIDTH)) {
                        let (i, j) = (left * WIDTH + top + a, right * WIDTH + b);
                        if most(a, b) * others[b] >= limit && i < j && j < self.count {
                            visit(i, j);
                        }
                    }
                }
            }
        }
    }

    fn multiply(&self, first: usize, right: &[Line]) -> Products {
        let halves =
            |[a, b, c, d]: [u8; 4]| [[a, b], [c, d]].map(i16::from_le_bytes).map(i32::from);
        let mut sums = [[0; WIDTH]; HEIGHT];
        for (left, right) in self.group(first / WIDTH).iter().zip(right) {
            for (sums, &x) in sums.iter_mut().zip(&left.0[first % WIDTH..][..HEIGHT]) {
                for (sum, &y) in sums.iter_mut().zip(&right.0) {
                    let (x, y) = (halves(x), halves(y));
                    *sum += x[0] * y[0] + x[1] * y[1];
                }
            }
        }
        sums
    }
}

fn has_avx2() -> bool {
    #[cfg(target_arch = "x86_64")]
    return is_x86_feature_detected!("avx2");
    #[cfg(not(target_arch = "x86_64"))]
    false
}

#[derive(Clone, Copy)]
struct Rounded {
    step: f64,
    /// The length of what rounding changed, in steps.
    error: f64,
    sum: i16,
}

/// Writes `z` in integers to one lane of a group, at no more than this `length`.
fn round(z: &[f64], length: f64, in_bytes: bool, lines: &mut [Line], lane: usize) -> Rounded {
    let mut step = dot(z, z).sqrt() / length;
    if in_bytes {
        // The instruction adds two products with unsigned bytes, and saturates beyond 128 * 255.
        let widest =
            z.chunks(2).map(|two| two.iter().map(|value| value.abs()).sum()).fold(0.0, f64::max);
        step = step.max(widest / 127.0);
    }
    let (mut squares, mut sum) = (0.0, 0_i16);
    for (k, scaled) in z.iter().map(|value| value / step).enumerate() {
        let integer = (scaled + 0.5_f64.copysign(scaled)) as i16;
        (squares, sum) =
            (squares + (scaled - f64::from(integer)).powi(2), sum.wrapping_add(integer));
        match in_bytes {
            true => lines[k / 4].0[lane][k % 4] = integer as u8,
            false => lines[k / 2].0[lane][k % 2 * 2..][..2].copy_from_slice(&integer.to_le_bytes()),
        }
    }
    Rounded { step, error: squares.sqrt(), sum }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Vectors of very different lengths, some of them copies or spikes.
    fn vectors(count: usize, entries: usize) -> Vec<f64> {
        let entry = |at: usize| {
            let (i, k) = (at / entries % 50, at % entries);
            let wave = ((i * i * 7 + 3) as f64 * (k as f64 + 0.5)).sin();
            let value = if i % 9 == 0 { f64::from(k == 0) } else { wave };
            value * [1.0, 1.0, -1.0, 1e-20, 1e3][at / entries % 5]
        };
        (0..count * entries).map(entry).collect()
    }

    #[test]
    fn no_pair_is_lost_even_just_above_the_floor_and_few_are_added() {
        let shapes = [(70, 1), (70, 33), (60, MOST_BYTES), (150, 1200)];
        for ((count, entries), is_coarse) in
            shapes.into_iter().flat_map(|at| [(at, false), (at, true)])
        {
            let z = vectors(count, entries);
            let vector = |i: usize| &z[i * entries..][..entries];
            let product = |(i, j): (usize, usize)| dot(vector(i), vector(j)).abs();
            let pairs =
                Vec::from_iter(crate::Pair::all(count).map(|at| (at.ends(), product(at.ends()))));
            let (screen, squares) = (
                Screen::new(&z, count, is_coarse),
                Vec::from_iter((0..count).map(|i| product((i, i)))),
            );
            let excess = (entries as f64).sqrt() * if is_coarse { 0.05 } else { 1e-4 };
            let copies = [0, 1, 4, 9].map(|i| (i, (i + 50).min(count - 1))).map(product);
            for floor in pairs.iter().step_by(pairs.len() / 12).map(|at| at.1).chain(copies) {
                let (floor, mut found, mut plain) = (floor.next_down(), Vec::new(), Vec::new());
                for block in 0..screen.blocks() {
                    screen.scan(block, &|| floor, &mut |i, j| found.push((i, j)));
                    let multiply = |first: usize, right: &[Line]| screen.multiply(first, right);
                    if !is_coarse {
                        screen.scan_with(
                            block,
                            &|| floor,
                            &mut |i, j| plain.push((i, j)),
                            0,
                            multiply,
                        );
                    }
                }
                assert!(is_coarse || found == plain);
                found.sort_unstable();
                for &((i, j), product) in &pairs {
                    let is_found = found.binary_search(&(i, j)).is_ok();
                    let reach = (squares[i] * squares[j]).sqrt();
                    assert!(is_found || product <= floor, "{entries} {i} {j} {floor}");
                    assert!(!is_found || product > floor - excess * reach - 1e-6);
                }
            }
        }
    }
}
