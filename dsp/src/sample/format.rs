//! The sample formats that radios deliver.

use bytemuck::Pod;

use super::Iq;

/// How a complex sample is stored: I, then Q, in the machine's byte order.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// Signed 8-bit, as from a HackRF.
    Cs8,
    /// Unsigned 8-bit, as from `rtl_sdr`.
    Cu8,
    /// Signed 16-bit, as from a USRP.
    Cs16,
    /// 32-bit floats, at any scale.
    Cf32,
}

impl Format {
    /// Every format.
    pub const ALL: &[Self] = &[Self::Cs8, Self::Cu8, Self::Cs16, Self::Cf32];

    /// The bytes in one complex sample.
    pub const fn size(self) -> usize {
        match self {
            Self::Cs8 | Self::Cu8 => 2,
            Self::Cs16 => 4,
            Self::Cf32 => 8,
        }
    }

    /// The distance from zero to the largest value.
    pub const fn full_scale(self) -> f32 {
        match self {
            Self::Cs8 => 127.0,
            Self::Cu8 => 127.5,
            Self::Cs16 => 32767.0,
            Self::Cf32 => 1.0,
        }
    }

    /// The stored value that means zero.
    pub(crate) const fn zero(self) -> f32 {
        if matches!(self, Self::Cu8) { 127.5 } else { 0.0 }
    }

    /// Gives `take` the stored values of each sample. Each format has its own loop, since to ask for the
    /// format at every sample would cost more than the rest.
    #[inline(always)]
    pub(crate) fn each_raw(self, bytes: &[u8], take: impl FnMut(Iq)) {
        fn raw<T: Pod + Into<f32>>(bytes: &[u8]) -> impl Iterator<Item = Iq> {
            let parts = bytes.chunks_exact(2 * size_of::<T>()).map(bytemuck::pod_read_unaligned);
            parts.map(|[re, im]: [T; 2]| Iq::new(re.into(), im.into()))
        }
        match self {
            Self::Cs8 => raw::<i8>(bytes).for_each(take),
            Self::Cu8 => raw::<u8>(bytes).for_each(take),
            Self::Cs16 => raw::<i16>(bytes).for_each(take),
            Self::Cf32 => raw::<f32>(bytes).for_each(take),
        }
    }

    /// Appends `samples`, whose full scale is 1, to `bytes`. Integer formats clip.
    #[cfg(feature = "synth")]
    pub(crate) fn encode(self, samples: &[Iq], bytes: &mut Vec<u8>) {
        let values: &[f32] = bytemuck::cast_slice(samples);
        // Truncation rounds to nearest once the value has been made positive.
        let rounded = |value: &f32| {
            let stored = value.clamp(-1.0, 1.0) * self.full_scale() + self.zero();
            (stored + 32768.5) as i32 - 32768
        };
        match self {
            Self::Cs8 | Self::Cu8 => bytes.extend(values.iter().map(|value| rounded(value) as u8)),
            Self::Cs16 => {
                bytes.extend(values.iter().flat_map(|value| (rounded(value) as i16).to_ne_bytes()))
            }
            Self::Cf32 => bytes.extend_from_slice(bytemuck::cast_slice(values)),
        }
    }
}
