//! The sample formats that radios deliver.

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

    /// The stored values of the sample that `bytes` starts with.
    #[inline(always)]
    pub(crate) fn raw(self, bytes: &[u8]) -> Iq {
        match self {
            Self::Cs8 => Iq::new((bytes[0] as i8).into(), (bytes[1] as i8).into()),
            Self::Cu8 => Iq::new(bytes[0].into(), bytes[1].into()),
            Self::Cs16 => {
                let [re, im]: [i16; 2] = bytemuck::pod_read_unaligned(&bytes[..4]);
                Iq::new(re.into(), im.into())
            }
            Self::Cf32 => bytemuck::pod_read_unaligned(&bytes[..8]),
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
