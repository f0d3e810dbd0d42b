//! Each kernel beside its plain reference, at the sizes that broadcasts have.
#![allow(missing_docs, reason = "criterion's macros make public functions")]

use cellwarn_dsp::{Kernels, bench::each_kernel};
use criterion::{Criterion, criterion_group, criterion_main};

fn kernels(criterion: &mut Criterion) {
    each_kernel(|name, run| {
        let mut group = criterion.benchmark_group(name);
        for kernels in [Kernels::PLAIN, Kernels::detect()] {
            group.bench_function(kernels.name(), |bencher| bencher.iter(|| run(kernels)));
        }
    });
}

criterion_group!(benches, kernels);
criterion_main!(benches);
