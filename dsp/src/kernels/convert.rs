//! Native samples to floats, with the radio's DC offset and IQ imbalance taken out.

use fearless_simd::{f32x8, prelude::*};

use super::{Kernels, lanes};
use crate::sample::{Format, Iq};

/// No real signal is this far above its own level, and its square is safe to sum.
const LARGEST: f32 = 1e9;

/// Maps a raw sample to `direct * x + crossed * (x with its parts swapped) + offset`, part by part.
#[derive(Clone, Copy, Debug)]
pub struct Correction {
    /// The gains of I and of Q.
    pub direct: Iq,
    /// The share of Q added to I, and of I added to Q.
    pub crossed: Iq,
    /// Added last.
    pub offset: Iq,
}

impl Correction {
    /// Leaves samples as they are.
    pub const NONE: Self = Self { direct: Iq::new(1.0, 1.0), crossed: Iq::ZERO, offset: Iq::ZERO };
}

impl Kernels {
    /// Fills `out` from as many samples in `bytes`, each times its factor if there are any. NaN and
    /// absurd values become zero.
    pub(crate) fn convert(
        self,
        format: Format,
        bytes: &[u8],
        correction: &Correction,
        factors: Option<&[Iq]>,
        out: &mut [Iq],
    ) {
        dispatch!(self, plain, simd(format, bytes, correction, factors, out));
    }
}

fn plain(
    format: Format,
    bytes: &[u8],
    correction: &Correction,
    factors: Option<&[Iq]>,
    out: &mut [Iq],
) {
    let Correction { direct, crossed, offset } = *correction;
    let sane = |value: f32| if value.abs() < LARGEST { value } else { 0.0 };
    let mut places = out.iter_mut();
    format.each_raw(bytes, |x| {
        if let Some(out) = places.next() {
            out.re = sane(x.re * direct.re + x.im * crossed.re + offset.re);
            out.im = sane(x.im * direct.im + x.re * crossed.im + offset.im);
        }
    });
    if let Some(factors) = factors {
        for (out, factor) in out.iter_mut().zip(factors) {
            *out *= factor;
        }
    }
}

#[inline(always)]
fn simd<S: Simd>(
    simd: S,
    format: Format,
    bytes: &[u8],
    correction: &Correction,
    factors: Option<&[Iq]>,
    out: &mut [Iq],
) {
    let (fours, tail) = out.as_chunks_mut::<4>();
    let (four_factors, tail_factors) = factors.unwrap_or_default().as_chunks::<4>();
    let direct = lanes::repeat(simd, correction.direct);
    let crossed = lanes::repeat(simd, correction.crossed);
    let offset = lanes::repeat(simd, correction.offset);
    // One loop for each type of number, so that the format is not tested inside it. Only floats can
    // be NaN or absurd, so only they pay for that check.
    macro_rules! each {
        ($number:ty, $finish:expr) => {
            for (index, (out, raw)) in fours
                .iter_mut()
                .zip(bytes.as_chunks::<{ 8 * size_of::<$number>() }>().0)
                .enumerate()
            {
                let numbers: [$number; 8] = bytemuck::pod_read_unaligned(raw);
                let x = f32x8::from_fn(
                    simd,
                    #[inline(always)]
                    |i| numbers[i] as f32,
                );
                let corrected =
                    $finish(x.mul_add(direct, lanes::swap_parts(x).mul_add(crossed, offset)));
                *out = lanes::store(match four_factors.get(index) {
                    Some(factors) => lanes::product(corrected, lanes::load(simd, factors)),
                    None => corrected,
                });
            }
        };
    }
    match format {
        Format::Cs8 => each!(i8, std::convert::identity),
        Format::Cu8 => each!(u8, std::convert::identity),
        Format::Cs16 => each!(i16, std::convert::identity),
        Format::Cf32 => each!(f32, sane),
    }
    plain(format, &bytes[fours.len() * 4 * format.size()..], correction, Some(tail_factors), tail);
}

#[inline(always)]
fn sane<S: Simd>(x: f32x8<S>) -> f32x8<S> {
    x.abs().simd_lt(LARGEST).select(x, f32x8::splat(x.token(), 0.0))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{LENGTHS, assert_close, noise};

    #[test]
    fn matches_the_reference() {
        let correction = Correction {
            direct: Iq::new(0.011, 0.009),
            crossed: Iq::new(0.001, -0.002),
            offset: Iq::new(0.3, -0.1),
        };
        for &format in Format::ALL {
            for length in LENGTHS {
                let mut bytes = Vec::new();
                format.encode(&noise(1, length), &mut bytes);
                let [fast, slow] = [Kernels::detect(), Kernels::PLAIN].map(|kernels| {
                    let mut out = vec![Iq::ZERO; length];
                    kernels.convert(
                        format,
                        &bytes,
                        &correction,
                        Some(&noise(2, length)[..]).filter(|_| length != 30),
                        &mut out,
                    );
                    out
                });
                assert_close(&fast, &slow);
            }
        }
    }

    #[test]
    fn nan_and_infinity_become_zero() {
        let wild = [f32::NAN, f32::INFINITY, -1e30].map(|value| [Iq::new(value, value); 3]);
        for kernels in [Kernels::detect(), Kernels::PLAIN] {
            let mut out = [Iq::ONE; 9];
            kernels.convert(
                Format::Cf32,
                bytemuck::cast_slice(&wild),
                &Correction::NONE,
                None,
                &mut out,
            );
            assert_eq!(out, [Iq::ZERO; 9]);
        }
    }
}
