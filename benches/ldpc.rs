//! The LDPC decoder on its SIMD kernel and on the plain reference, with a block the size of a SIB1.
#![allow(missing_docs, reason = "criterion's macros make public functions")]

use cellwarn_dsp::{
    Kernels,
    bench::{LdpcCode, LdpcDecoder},
};
use criterion::{Criterion, criterion_group, criterion_main};
use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};

/// The circular buffer of `bits` that came at a signal-to-noise ratio.
fn receive(code: &LdpcCode, bits: &[u8], snr_db: f32) -> Vec<f32> {
    let snr = 10f32.powf(snr_db / 10.0);
    let mut random = Xoshiro256PlusPlus::seed_from_u64(1);
    let soft_bit = |&bit: &u8| {
        // Twelve uniform values add up to nearly Gaussian noise of unit power.
        let noise = (0..12).map(|_| random.random::<f32>() - 0.5).sum::<f32>() / snr.sqrt();
        2.0 * snr * (1.0 - 2.0 * f32::from(bit) + noise)
    };
    let soft: Vec<f32> = bits.iter().map(soft_bit).collect();
    let mut buffer = vec![0.0; code.buffer_len()];
    code.accumulate(&soft, 0, &mut buffer);
    buffer
}

fn ldpc(criterion: &mut Criterion) {
    let code = LdpcCode::new(640);
    let bytes: Vec<u8> = (0..80).collect();
    let bits = code.encode(&bytes, 0, 1728);
    let cases = [("strong", 15.0, true), ("weak", 0.5, true), ("hopeless", -3.0, false)];
    for (name, snr_db, decodes) in cases {
        let buffer = receive(&code, &bits, snr_db);
        let mut group = criterion.benchmark_group(format!("decode a {name} LDPC block"));
        for kernels in [Kernels::PLAIN, Kernels::detect()] {
            let mut decoder = LdpcDecoder::new(kernels);
            group.bench_function(kernels.name(), |bencher| {
                bencher.iter(|| assert_eq!(decoder.decode(&code, &buffer).is_some(), decodes))
            });
        }
    }
}

criterion_group!(benches, ldpc);
criterion_main!(benches);
