//! Work for each kernel, at the sizes that broadcasts have, for the benchmarks.

use std::hint::black_box;

use super::{Correction, Interpolator, Kernels};
use crate::sample::{Format, Iq};

/// Of size 1, with phases that follow no simple pattern.
fn samples(length: usize) -> Vec<Iq> {
    (0..length).map(|n| Iq::cis((n * n) as f32)).collect()
}

/// From -63 to 63, in no simple pattern.
fn soft_bit(n: usize) -> i16 {
    (n * n * 37 % 127) as i16 - 63
}

/// Hands `compare` each kernel's name, and a function that runs it once.
pub fn each_kernel(mut compare: impl FnMut(&str, &mut dyn FnMut(Kernels))) {
    let input = samples(2048);
    let mut work = samples(2048);
    for &format in Format::ALL {
        let mut bytes = Vec::new();
        format.encode(&input, &mut bytes);
        compare(&format!("convert and mix a {format:?} symbol"), &mut |kernels| {
            kernels.convert(format, &bytes, &Correction::NONE, Some(&input), &mut work)
        });
    }
    compare("rotate 1200 subcarriers", &mut |kernels| kernels.rotate(&mut work[..1200], 0.1, 0.02));
    compare("multiply 1024 bins", &mut |kernels| kernels.multiply(&mut work[..1024], &input));
    compare("correlate 200 pilots", &mut |kernels| {
        _ = black_box(kernels.correlate(&input[..200], &input[1..]))
    });
    let mut powers = vec![0.0; 800];
    let taps = vec![[0.01; 2]; 8 * 54];
    compare("add the power of 800 timings", &mut |kernels| {
        kernels.add_power(&mut powers, &input, taps.as_flattened())
    });
    compare("filter with 96 taps", &mut |kernels| {
        _ = black_box(kernels.filter(&input, &taps[..96]))
    });
    compare("add 200 scaled pilots", &mut |kernels| {
        kernels.add_scaled(&mut work[..200], &input, 0.1)
    });
    let filter = Interpolator { taps: 8, weights: taps };
    compare("interpolate 100 resource blocks", &mut |kernels| {
        kernels.interpolate(&filter, &input[..200], 2, 0, &mut work[..1200])
    });
    compare("equalise 16 CCEs", &mut |kernels| {
        work[..576].copy_from_slice(&input[..576]);
        kernels.equalise(&mut work[..576], &input[600..], &input[1200..]);
    });
    for bits in [31, 44] {
        let soft: Vec<[i16; 3]> =
            (0..bits).map(|n| [0, 1, 2].map(|output| soft_bit(3 * n + output))).collect();
        compare(&format!("viterbi of {bits} bits"), &mut |kernels| {
            _ = black_box(kernels.viterbi(&soft))
        });
    }
    for bits in [80, 352, 2240] {
        let inputs: Vec<[i16; 2]> =
            (0..bits + 3).map(|n| [soft_bit(2 * n), soft_bit(2 * n + 1)]).collect();
        let mut forward = vec![[0; 8]; inputs.len()];
        let mut extrinsic = vec![0; inputs.len()];
        compare(&format!("turbo pass of {bits} bits"), &mut |kernels| {
            kernels.turbo_pass(&inputs, &mut forward, &mut extrinsic)
        });
    }
}
