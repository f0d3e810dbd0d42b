//! The inner loops. Each file holds a plain reference and its SIMD twin, and tests that they agree.
//!
//! The plain function is the definition, and the place to start reading. Its twin is written once
//! over portable vectors and compiled for AVX2, AVX-512 or NEON, which is why everything that it
//! calls is inlined. A twin does whole vectors, and most leave the few values after them to the
//! reference.
//! Integer kernels agree with their references exactly, and float kernels to within rounding.

/// Calls the file's `plain` function, or its SIMD twin compiled for the detected instructions.
macro_rules! dispatch {
    ($kernels:expr, $plain:ident, $simd:ident($($argument:expr),*)) => {
        match $kernels.0 {
            super::Instructions::Plain => $plain($($argument),*),
            #[cfg(target_arch = "x86_64")]
            super::Instructions::Simd(token) | super::Instructions::Wide(token, _) => token.vectorize(#[inline(always)] || $simd(token, $($argument),*)),
            #[cfg(target_arch = "aarch64")]
            super::Instructions::Simd(token) => token.vectorize(#[inline(always)] || $simd(token, $($argument),*)),
        }
    };
}

/// The same for a twin on vectors of sixteen floats, which AVX-512 holds in one register.
macro_rules! dispatch_wide {
    ($kernels:expr, $plain:ident, $simd:ident($($argument:expr),*)) => {
        match $kernels.0 {
            #[cfg(target_arch = "x86_64")]
            super::Instructions::Wide(_, token) => token.vectorize(#[inline(always)] || $simd(token, $($argument),*)),
            _ => dispatch!($kernels, $plain, $simd($($argument),*)),
        }
    };
}

mod butterflies;
mod convert;
mod correlate;
mod equalise;
mod filter;
mod fourier;
mod lanes;
mod ldpc;
mod polar;
mod regrid;
mod rotate;
mod turbo;
mod viterbi;
#[cfg(feature = "synth")]
pub mod workloads;

pub use convert::Correction;
pub use filter::Interpolator;
pub use fourier::FourierPlan;
pub use ldpc::{LDPC_LANES, LDPC_MOST_EDGES, LDPC_SOFT_LIMIT, LDPC_SOFT_UNIT};
pub use polar::{LONGEST_CODEWORD, POLAR_SOFT_LIMIT, PolarList, PolarPlan};
pub use regrid::{REGRID_TAPS, RegridWeights};
pub use turbo::{TURBO_SOFT_LIMIT, Trellis};
pub use viterbi::{GENERATORS, LONGEST_WORD, VITERBI_SOFT_LIMIT};

#[cfg(target_arch = "x86_64")]
type Token = fearless_simd::Avx2;
#[cfg(target_arch = "aarch64")]
type Token = fearless_simd::Neon;

/// The set of inner loops in use: AVX-512, AVX2, NEON or the plain references.
#[derive(Clone, Copy, Debug)]
pub struct Kernels(Instructions);

#[derive(Clone, Copy, Debug)]
enum Instructions {
    Plain,
    #[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
    Simd(Token),
    /// Kernels with narrow vectors gain nothing by AVX-512, and go on with AVX2.
    #[cfg(target_arch = "x86_64")]
    Wide(Token, fearless_simd::Avx512),
}

impl Kernels {
    /// The plain references, which run anywhere.
    pub const PLAIN: Self = Self(Instructions::Plain);

    /// The fastest set that this processor can run.
    pub fn detect() -> Self {
        #[cfg(target_arch = "x86_64")]
        if let Some(token) = fearless_simd::Level::new().as_avx2() {
            return match fearless_simd::Level::new().as_avx512() {
                Some(wide) => Self(Instructions::Wide(token, wide)),
                None => Self(Instructions::Simd(token)),
            };
        }
        #[cfg(target_arch = "aarch64")]
        if let Some(token) = fearless_simd::Level::new().as_neon() {
            return Self(Instructions::Simd(token));
        }
        Self::PLAIN
    }

    /// Whether one register holds sixteen floats.
    pub(crate) fn has_wide_vectors(self) -> bool {
        match self.0 {
            #[cfg(target_arch = "x86_64")]
            Instructions::Wide(..) => true,
            _ => false,
        }
    }

    /// The fastest set, the fastest without AVX-512, and the references.
    #[cfg(test)]
    fn of_each_width() -> [Self; 3] {
        let narrow = match Self::detect().0 {
            #[cfg(target_arch = "x86_64")]
            Instructions::Wide(token, _) => Instructions::Simd(token),
            other => other,
        };
        [Self::detect(), Self(narrow), Self::PLAIN]
    }

    /// `avx512`, `avx2`, `neon` or `plain`.
    pub fn name(self) -> &'static str {
        match self.0 {
            Instructions::Plain => "plain",
            #[cfg(target_arch = "x86_64")]
            Instructions::Simd(_) => "avx2",
            #[cfg(target_arch = "x86_64")]
            Instructions::Wide(..) => "avx512",
            #[cfg(target_arch = "aarch64")]
            Instructions::Simd(_) => "neon",
        }
    }
}

#[cfg(test)]
mod tests {
    #[test]
    #[cfg(target_arch = "aarch64")]
    fn neon_is_chosen() {
        assert_eq!(super::Kernels::detect().name(), "neon");
    }

    #[test]
    #[cfg(target_arch = "x86_64")]
    fn avx2_is_chosen_where_it_exists() {
        let expected = if is_x86_feature_detected!("avx2") { "avx2" } else { "plain" };
        let [widest, narrow, _] = super::Kernels::of_each_width();
        assert_eq!(narrow.name(), expected);
        assert_eq!(widest.name(), if widest.has_wide_vectors() { "avx512" } else { expected });
    }
}
