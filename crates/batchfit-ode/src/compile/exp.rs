//! The exponential on all lanes at once; the standard library's takes one value at a time.
//!
//! eˣ = 2ⁿ·eʳ with n the whole number nearest x/ln 2, and eʳ from its series to r¹³, |r| < 0.35.

use super::machine::Lanes;

/// Adding this leaves the nearest whole number in the low bits.
pub const ROUNDER: f64 = 6_755_399_441_055_744.0;
/// ln 2 in two parts, the first with enough trailing zeros that n times it is exact.
pub const LN2_HIGH: f64 = 6.931_471_803_691_238e-1;
pub const LN2_LOW: f64 = 1.908_214_929_270_587_7e-10;
/// Below this the result is taken as 0, which keeps slow subnormal numbers out of later products.
pub const LEAST: f64 = -460.0;
pub const GREATEST: f64 = 709.0;

/// 1/k! for k = 0 to 13.
pub const SERIES: [f64; 14] = {
    let (mut series, mut k) = ([1.0; 14], 1);
    while k < 14 {
        series[k] = series[k - 1] / k as f64;
        k += 1;
    }
    series
};

#[inline(always)]
pub fn exp<const W: usize>(x: &[f64; W]) -> Lanes<W> {
    let mut result = [0.0; W];
    for (result, &x) in result.iter_mut().zip(x) {
        let inside = if x < LEAST { LEAST } else { x };
        let rounded = inside * std::f64::consts::LOG2_E + ROUNDER;
        let n = rounded - ROUNDER;
        let r = inside - n * LN2_HIGH - n * LN2_LOW;
        let (r2, c) = (r * r, &SERIES);
        let r4 = r2 * r2;
        // Grouped so that the products do not wait for each other.
        let low = (c[2] + c[3] * r) + (c[4] + c[5] * r) * r2;
        let middle = (c[6] + c[7] * r) + (c[8] + c[9] * r) * r2;
        let high = (c[10] + c[11] * r) + (c[12] + c[13] * r) * r2;
        let series = 1.0 + (r + r2 * (low + r4 * (middle + r4 * high)));
        let value = series * f64::from_bits(rounded.to_bits().wrapping_add(1023) << 52);
        let value = if x < LEAST { 0.0 } else { value };
        *result = if x > GREATEST { f64::INFINITY } else { value };
    }
    Lanes(result)
}

#[cfg(test)]
mod tests {
    use super::exp;

    #[test]
    fn agrees_with_the_standard_library_to_two_units_in_the_last_place() {
        for x in (-45_000..70_000).map(|step| f64::from(step) * 0.010_007) {
            let (ours, theirs) = (exp(&[x]).0[0], x.exp());
            assert!((ours - theirs).abs() <= 2.0 * f64::EPSILON * theirs, "exp({x})");
        }
        let [low, zero, high, undefined] = exp(&[f64::NEG_INFINITY, 0.0, 1e9, f64::NAN]).0;
        assert_eq!((low, zero, high), (0.0, 1.0, f64::INFINITY));
        assert!(undefined.is_nan());
    }
}
