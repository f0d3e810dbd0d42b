//! NR's polar decoder beside its plain reference, at each size that a grant has.
#![allow(missing_docs, reason = "criterion's macros make public functions")]

use std::hint::black_box;

use cellwarn_dsp::{
    Kernels,
    bench::{PolarCode, PolarDecoder},
};
use criterion::{Criterion, criterion_group, criterion_main};

const WORD_BITS: usize = 63;
const WORD: u128 = 0x5a3c_96e1_0f78_b4d2;

/// The word's soft bits, under an error of up to `noise` that follows no simple pattern.
fn soft_bits(code: &PolarCode, noise: f32) -> Vec<f32> {
    let bits = code.encode(WORD).into_iter().enumerate();
    bits.map(|(n, bit)| 1.0 - 2.0 * f32::from(bit) + noise * ((n * n) as f32).sin()).collect()
}

fn polar(criterion: &mut Criterion) {
    for sent in [108, 216, 432, 864, 1728] {
        let code = PolarCode::new(WORD_BITS, sent);
        for (name, noise) in [("a strong word", 0.5), ("noise", 100.0)] {
            let soft = soft_bits(&code, noise);
            let mut group = criterion.benchmark_group(format!("polar, {name} of {sent} bits"));
            for kernels in [Kernels::PLAIN, Kernels::detect()] {
                let mut decoder = PolarDecoder::new(kernels);
                group.bench_function(kernels.name(), |bencher| {
                    bencher.iter(|| decoder.decode(&code, black_box(&soft), |word| word == WORD))
                });
            }
        }
    }
}

criterion_group!(benches, polar);
criterion_main!(benches);
