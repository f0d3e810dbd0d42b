//! The information elements that more than one file here needs (38.331 6.3.2).

use rasn::prelude::*;

use crate::{Int, UpTo};

/// `Q-RxLevMin`
pub type QRxLevMin = Int<-70, -22>;
/// `Q-QualMin`
pub type QQualMin = Int<-43, -12>;
/// `P-Max`
pub type PMax = Int<-30, 33>;
/// `SubcarrierSpacing`
pub type SubcarrierSpacing = UpTo<7>;
/// `ARFCN-ValueNR`
pub type ArfcnValueNr = UpTo<3_279_165>;
/// `RSRP-Range`
pub type RsrpRange = UpTo<127>;

/// `SetupRelease`. Its CHOICE between nothing and a value has the bits of one optional field.
#[derive(AsnType, Decode, Encode)]
#[rasn(automatic_tags)]
pub struct SetupRelease<T> {
    pub setup: Option<T>,
}

sequences! {
    @written

    /// `NR-MultiBandInfo`
    struct NrMultiBandInfo {
        /// `freqBandIndicatorNR`
        pub freq_band_indicator_nr: Option<Int<1, 1024>>,
        /// `nr-NS-PmaxList`
        #[rasn(size("1..=8"))]
        pub nr_ns_pmax_list: Option<Vec<NrNsPmaxValue>>,
    }

    /// A SEQUENCE that has nothing before its extension marker
    #[non_exhaustive]
    struct ExtensionsOnly {}
}

sequences! {
    /// `NR-NS-PmaxValue`
    struct NrNsPmaxValue {
        /// `additionalPmax`
        pub additional_pmax: Option<PMax>,
        /// `additionalSpectrumEmission`
        pub additional_spectrum_emission: UpTo<7>,
    }
}
