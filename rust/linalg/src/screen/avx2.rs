//! The screen's products with AVX2.

use super::{HEIGHT, Line, Products, Screen, WIDTH};
use std::arch::x86_64::{
    __m256i, _mm256_add_epi16, _mm256_add_epi32, _mm256_madd_epi16, _mm256_maddubs_epi16,
    _mm256_set1_epi32, _mm256_slli_epi32,
};
use std::mem::transmute;

type Sums = [[__m256i; 2]; HEIGHT];

#[target_feature(enable = "avx2")]
pub fn scan(
    screen: &Screen,
    block: usize,
    floor: &dyn Fn() -> f64,
    visit: &mut dyn FnMut(usize, usize),
) {
    let Some(sums) = &screen.sums else {
        return screen.scan_with(block, floor, visit, 0, |first, right| {
            let add = |sum, x, y| _mm256_add_epi32(sum, _mm256_madd_epi16(x, y));
            products(accumulate(screen, first, right, [0; HEIGHT], add))
        });
    };
    // One factor must be unsigned, so it is raised by 128, and the sums start lower by what that
    // adds. They wrap around on the way, and end on the product, which fits.
    screen.scan_with(block, floor, visit, 0x80, |first, right| {
        let starts = std::array::from_fn(|a| i32::from(sums[first + a].wrapping_mul(-128) as u16));
        let add = |sum, x, y| _mm256_add_epi16(sum, _mm256_maddubs_epi16(y, x));
        let mut sums = accumulate(screen, first, right, starts, add);
        for sum in sums.as_flattened_mut() {
            *sum = _mm256_add_epi32(*sum, _mm256_slli_epi32::<16>(*sum));
        }
        products(sums)
    });
}

#[inline]
#[target_feature(enable = "avx2")]
fn accumulate(
    screen: &Screen,
    first: usize,
    right: &[Line],
    starts: [i32; HEIGHT],
    add: impl Fn(__m256i, __m256i, __m256i) -> __m256i,
) -> Sums {
    let mut sums: Sums = std::array::from_fn(|a| [_mm256_set1_epi32(starts[a]); 2]);
    for (left, right) in screen.group(first / WIDTH).iter().zip(right) {
        // SAFETY: both types are plain integers, of one size in all.
        let halves = unsafe { transmute::<Line, [__m256i; 2]>(*right) };
        for (sums, &x) in sums.iter_mut().zip(&left.0[first % WIDTH..][..HEIGHT]) {
            let x = _mm256_set1_epi32(i32::from_le_bytes(x));
            for (sum, half) in sums.iter_mut().zip(halves) {
                *sum = add(*sum, x, half);
            }
        }
    }
    sums
}

#[inline(always)]
fn products(sums: Sums) -> Products {
    // SAFETY: as above.
    unsafe { transmute::<Sums, Products>(sums) }
}
