//! SIB1, which names the cell and schedules the other SIBs (36.331 6.2.2).

use rasn::prelude::*;

use super::{
    AdditionIndex, Int, Unread, UpTo,
    common::{AdditionalSpectrumEmission, PMax, QRxLevMin},
};
use crate::PlmnIdentity;

/// `barred`, as a value of `cellBarred`.
pub const BARRED: i64 = 0;
/// `notBarred`, as a value of `cellBarred`.
pub const NOT_BARRED: i64 = 1;
/// `notReserved`, as a value of `cellReservedForOperatorUse`.
pub const NOT_RESERVED: i64 = 1;
/// `maxFBI`. As `freqBandIndicator`, it stands in for a higher band in `freqBandIndicator-v9e0`.
pub const MAX_FBI: u16 = 64;

sequences! {
    @written

    /// `SystemInformationBlockType1`
    struct SystemInformationBlockType1 {
        /// `cellAccessRelatedInfo`
        pub cell_access_related_info: CellAccessRelatedInfo,
        /// `cellSelectionInfo`
        pub cell_selection_info: CellSelectionInfo,
        /// `p-Max`
        pub p_max: Option<PMax>,
        /// `freqBandIndicator`
        pub freq_band_indicator: FreqBandIndicator,
        /// `schedulingInfoList`, of type `SchedulingInfoList`
        #[rasn(size("1..=32"))]
        pub scheduling_info_list: Vec<SchedulingInfo>,
        /// `tdd-Config`
        pub tdd_config: Option<TddConfig>,
        /// `si-WindowLength`
        pub si_window_length: UpTo<6>,
        /// `systemInfoValueTag`
        pub system_info_value_tag: UpTo<31>,
        /// `nonCriticalExtension`
        pub non_critical_extension: Option<SystemInformationBlockType1V890>,
    }

    /// `cellAccessRelatedInfo`, in `SystemInformationBlockType1`
    struct CellAccessRelatedInfo {
        /// `plmn-IdentityList`, of type `PLMN-IdentityList`
        #[rasn(size("1..=6"))]
        pub plmn_identity_list: Vec<PlmnIdentityInfo>,
        /// `trackingAreaCode`
        pub tracking_area_code: TrackingAreaCode,
        /// `cellIdentity`
        pub cell_identity: CellIdentity,
        /// `cellBarred`: 0 is `barred`, 1 is `notBarred`
        pub cell_barred: UpTo<1>,
        /// `intraFreqReselection`: 0 is `allowed`, 1 is `notAllowed`
        pub intra_freq_reselection: UpTo<1>,
        /// `csg-Indication`
        pub csg_indication: bool,
        /// `csg-Identity`
        pub csg_identity: Option<CsgIdentity>,
    }

    /// `PLMN-IdentityInfo`
    struct PlmnIdentityInfo {
        /// `plmn-Identity`
        pub plmn_identity: PlmnIdentity,
        /// `cellReservedForOperatorUse`: 0 is `reserved`, 1 is `notReserved`
        pub cell_reserved_for_operator_use: UpTo<1>,
    }

    /// `cellSelectionInfo`, in `SystemInformationBlockType1`
    struct CellSelectionInfo {
        /// `q-RxLevMin`
        pub q_rx_lev_min: QRxLevMin,
        /// `q-RxLevMinOffset`
        pub q_rx_lev_min_offset: Option<Int<1, 8>>,
    }

    /// `SchedulingInfo`
    struct SchedulingInfo {
        /// `si-Periodicity`
        pub si_periodicity: SiPeriodicityR12,
        /// `sib-MappingInfo`, of type `SIB-MappingInfo`
        #[rasn(size("0..=31"))]
        pub sib_mapping_info: Vec<SibType>,
    }

    /// `TDD-Config`
    struct TddConfig {
        /// `subframeAssignment`
        pub subframe_assignment: UpTo<6>,
        /// `specialSubframePatterns`
        pub special_subframe_patterns: UpTo<8>,
    }

    /// `SystemInformationBlockType1-v890-IEs`
    struct SystemInformationBlockType1V890 {
        /// `lateNonCriticalExtension`
        pub late_non_critical_extension: Option<OctetString>,
        /// `nonCriticalExtension`, of type `SystemInformationBlockType1-v920-IEs`
        pub non_critical_extension: Option<Unread>,
    }

    /// `SystemInformationBlockType1-v8h0-IEs`
    struct SystemInformationBlockType1V8h0 {
        /// `multiBandInfoList`, of type `MultiBandInfoList`
        #[rasn(size("1..=8"))]
        pub multi_band_info_list: Option<Vec<FreqBandIndicator>>,
        /// `nonCriticalExtension`
        pub non_critical_extension: Option<SystemInformationBlockType1V9e0>,
    }

    /// `SystemInformationBlockType1-v9e0-IEs`
    struct SystemInformationBlockType1V9e0 {
        /// `freqBandIndicator-v9e0`
        pub freq_band_indicator_v9e0: Option<FreqBandIndicatorV9e0>,
        /// `multiBandInfoList-v9e0`, of type `MultiBandInfoList-v9e0`
        #[rasn(size("1..=8"))]
        pub multi_band_info_list_v9e0: Option<Vec<MultiBandInfoV9e0>>,
        /// `nonCriticalExtension`
        pub non_critical_extension: Option<SystemInformationBlockType1V10j0>,
    }

    /// `MultiBandInfo-v9e0`
    struct MultiBandInfoV9e0 {
        /// `freqBandIndicator-v9e0`
        pub freq_band_indicator_v9e0: Option<FreqBandIndicatorV9e0>,
    }

    /// `SystemInformationBlockType1-v10j0-IEs`
    struct SystemInformationBlockType1V10j0 {
        /// `freqBandInfo-r10`, of type `NS-PmaxList-r10`
        #[rasn(size("1..=8"))]
        pub freq_band_info_r10: Option<Vec<NsPmaxValueR10>>,
        /// `multiBandInfoList-v10j0`, of type `MultiBandInfoList-v10j0`
        #[rasn(size("1..=8"))]
        pub multi_band_info_list_v10j0: Option<Vec<NsPmaxListR10>>,
        /// `nonCriticalExtension`
        pub non_critical_extension: Option<SystemInformationBlockType1V10l0>,
    }

    /// `NS-PmaxValue-r10`
    struct NsPmaxValueR10 {
        /// `additionalPmax-r10`
        pub additional_pmax_r10: Option<PMax>,
        /// `additionalSpectrumEmission`
        pub additional_spectrum_emission: AdditionalSpectrumEmission,
    }

    /// `NS-PmaxList-r10`. A size can be given only to a field, so a list in a list is wrapped.
    struct NsPmaxListR10 {
        #[rasn(size("1..=8"))]
        pub items: Vec<NsPmaxValueR10>,
    }

    /// `SystemInformationBlockType1-v10l0-IEs`
    struct SystemInformationBlockType1V10l0 {
        /// `freqBandInfo-v10l0`, of type `NS-PmaxList-v10l0`
        #[rasn(size("1..=8"))]
        pub freq_band_info_v10l0: Option<Vec<NsPmaxValueV10l0>>,
        /// `multiBandInfoList-v10l0`, of type `MultiBandInfoList-v10l0`
        #[rasn(size("1..=8"))]
        pub multi_band_info_list_v10l0: Option<Vec<NsPmaxListV10l0>>,
        /// `nonCriticalExtension`
        pub non_critical_extension: Option<SystemInformationBlockType1V10x0>,
    }

    /// `NS-PmaxValue-v10l0`
    struct NsPmaxValueV10l0 {
        /// `additionalSpectrumEmission-v10l0`
        pub additional_spectrum_emission_v10l0: Option<AdditionalSpectrumEmissionV10l0>,
    }

    /// `NS-PmaxList-v10l0`. A size can be given only to a field, so a list in a list is wrapped.
    struct NsPmaxListV10l0 {
        #[rasn(size("1..=8"))]
        pub items: Vec<NsPmaxValueV10l0>,
    }

    /// `SystemInformationBlockType1-v10x0-IEs`
    struct SystemInformationBlockType1V10x0 {
        /// `lateNonCriticalExtension`
        pub late_non_critical_extension: Option<OctetString>,
        /// `nonCriticalExtension`
        pub non_critical_extension: Option<SystemInformationBlockType1V12j0>,
    }

    /// `SystemInformationBlockType1-v12j0-IEs`
    struct SystemInformationBlockType1V12j0 {
        /// `schedulingInfoList-v12j0`, of type `SchedulingInfoList-v12j0`
        #[rasn(size("1..=32"))]
        pub scheduling_info_list_v12j0: Option<Vec<SchedulingInfoV12j0>>,
        /// `schedulingInfoListExt-r12`, of type `SchedulingInfoListExt-r12`
        #[rasn(size("1..=32"))]
        pub scheduling_info_list_ext_r12: Option<Vec<SchedulingInfoExtR12>>,
        /// `nonCriticalExtension`, of type `SystemInformationBlockType1-v15g0-IEs`
        pub non_critical_extension: Option<Unread>,
    }

    /// `SchedulingInfo-v12j0`
    struct SchedulingInfoV12j0 {
        /// `sib-MappingInfo-v12j0`, of type `SIB-MappingInfo-v12j0`
        #[rasn(size("1..=31"))]
        pub sib_mapping_info_v12j0: Option<Vec<SibTypeV12j0>>,
    }

    /// `SchedulingInfoExt-r12`
    struct SchedulingInfoExtR12 {
        /// `si-Periodicity-r12`
        pub si_periodicity_r12: SiPeriodicityR12,
        /// `sib-MappingInfo-r12`, of type `SIB-MappingInfo-v12j0`
        #[rasn(size("1..=31"))]
        pub sib_mapping_info_r12: Vec<SibTypeV12j0>,
    }
}

choices! {
    /// `SIB-Type`, an enumeration with an extension marker.
    enum SibType {
        Root(UpTo<15>),
        Added(AdditionIndex),
    }

    /// `SIB-Type-v12j0`, an enumeration with an extension marker.
    enum SibTypeV12j0 {
        Root(UpTo<15>),
        Added(AdditionIndex),
    }
}

/// `TrackingAreaCode`
pub type TrackingAreaCode = UpTo<0xFFFF>;
/// `CellIdentity`
pub type CellIdentity = UpTo<0xFFF_FFFF>;
/// `CSG-Identity`
pub type CsgIdentity = UpTo<0x7FF_FFFF>;
/// `FreqBandIndicator`
pub type FreqBandIndicator = Int<1, 64>;
/// `SI-Periodicity-r12`
pub type SiPeriodicityR12 = UpTo<6>;
/// `FreqBandIndicator-v9e0`
pub type FreqBandIndicatorV9e0 = Int<65, 256>;
/// `AdditionalSpectrumEmission-v10l0`
pub type AdditionalSpectrumEmissionV10l0 = Int<33, 288>;
