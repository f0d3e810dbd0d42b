//! The part of SIB1 that lays out the downlink (38.331 6.3.2).

use rasn::prelude::*;

use super::{
    common::{NrMultiBandInfo, SetupRelease, SubcarrierSpacing},
    pdcch::PdcchConfigCommon,
    uplink::UplinkConfigCommonSib,
};
use crate::{Flag, Int, UpTo};

sequences! {
    @written

    /// `BCCH-Config`
    #[non_exhaustive]
    struct BcchConfig {
        /// `modificationPeriodCoeff`
        pub modification_period_coeff: UpTo<3>,
    }

    /// `ServingCellConfigCommonSIB`
    #[non_exhaustive]
    struct ServingCellConfigCommonSib {
        /// `downlinkConfigCommon`
        pub downlink_config_common: DownlinkConfigCommonSib,
        /// `uplinkConfigCommon`
        pub uplink_config_common: Option<UplinkConfigCommonSib>,
        /// `supplementaryUplink`
        pub supplementary_uplink: Option<UplinkConfigCommonSib>,
        /// `n-TimingAdvanceOffset`
        pub n_timing_advance_offset: Option<UpTo<2>>,
        /// `ssb-PositionsInBurst`
        pub ssb_positions_in_burst: SsbPositionsInBurst,
        /// `ssb-PeriodicityServingCell`
        pub ssb_periodicity_serving_cell: UpTo<5>,
        /// `tdd-UL-DL-ConfigurationCommon`
        pub tdd_ul_dl_configuration_common: Option<TddUlDlConfigCommon>,
        /// `ss-PBCH-BlockPower`
        pub ss_pbch_block_power: Int<-60, 50>,
    }

    /// `DownlinkConfigCommonSIB`
    #[non_exhaustive]
    struct DownlinkConfigCommonSib {
        /// `frequencyInfoDL`
        pub frequency_info_dl: FrequencyInfoDlSib,
        /// `initialDownlinkBWP`
        pub initial_downlink_bwp: BwpDownlinkCommon,
        /// `bcch-Config`
        pub bcch_config: BcchConfig,
        /// `pcch-Config`
        pub pcch_config: PcchConfig,
    }

    /// `FrequencyInfoDL-SIB`
    struct FrequencyInfoDlSib {
        /// `frequencyBandList`
        #[rasn(size("1..=8"))]
        pub frequency_band_list: Vec<NrMultiBandInfo>,
        /// `offsetToPointA`
        pub offset_to_point_a: UpTo<2199>,
        /// `scs-SpecificCarrierList`
        #[rasn(size("1..=5"))]
        pub scs_specific_carrier_list: Vec<ScsSpecificCarrier>,
    }

    /// `SCS-SpecificCarrier`
    #[non_exhaustive]
    struct ScsSpecificCarrier {
        /// `offsetToCarrier`
        pub offset_to_carrier: UpTo<2199>,
        /// `subcarrierSpacing`
        pub subcarrier_spacing: SubcarrierSpacing,
        /// `carrierBandwidth`
        pub carrier_bandwidth: Int<1, 275>,
    }

    /// `BWP-DownlinkCommon`
    #[non_exhaustive]
    struct BwpDownlinkCommon {
        /// `genericParameters`
        pub generic_parameters: Bwp,
        /// `pdcch-ConfigCommon`
        pub pdcch_config_common: Option<SetupRelease<PdcchConfigCommon>>,
        /// `pdsch-ConfigCommon`
        pub pdsch_config_common: Option<SetupRelease<PdschConfigCommon>>,
    }

    /// `BWP`
    struct Bwp {
        /// `locationAndBandwidth`
        pub location_and_bandwidth: UpTo<37949>,
        /// `subcarrierSpacing`
        pub subcarrier_spacing: SubcarrierSpacing,
        /// `cyclicPrefix`
        pub cyclic_prefix: Option<Flag>,
    }

    /// `PDSCH-ConfigCommon`
    #[non_exhaustive]
    struct PdschConfigCommon {
        /// `pdsch-TimeDomainAllocationList`
        #[rasn(size("1..=16"))]
        pub pdsch_time_domain_allocation_list: Option<Vec<PdschTimeDomainResourceAllocation>>,
    }

    /// `PDSCH-TimeDomainResourceAllocation`
    struct PdschTimeDomainResourceAllocation {
        pub k0: Option<UpTo<32>>,
        /// `mappingType`: 0 is `typeA`, 1 is `typeB`
        pub mapping_type: UpTo<1>,
        /// `startSymbolAndLength`
        pub start_symbol_and_length: UpTo<127>,
    }

    /// `PCCH-Config`
    #[non_exhaustive]
    struct PcchConfig {
        /// `defaultPagingCycle`
        pub default_paging_cycle: UpTo<3>,
        /// `nAndPagingFrameOffset`
        pub n_and_paging_frame_offset: NAndPagingFrameOffset,
        pub ns: UpTo<2>,
        /// `firstPDCCH-MonitoringOccasionOfPO`
        pub first_pdcch_monitoring_occasion_of_po: Option<FirstPdcchMonitoringOccasionOfPo>,
    }

    /// `ssb-PositionsInBurst`, in `ServingCellConfigCommonSIB`
    struct SsbPositionsInBurst {
        /// `inOneGroup`
        pub in_one_group: UpTo<0xFF>,
        /// `groupPresence`
        pub group_presence: Option<UpTo<0xFF>>,
    }

    /// `TDD-UL-DL-ConfigCommon`
    #[non_exhaustive]
    struct TddUlDlConfigCommon {
        /// `referenceSubcarrierSpacing`
        pub reference_subcarrier_spacing: SubcarrierSpacing,
        pub pattern1: TddUlDlPattern,
        pub pattern2: Option<TddUlDlPattern>,
    }

    /// `TDD-UL-DL-Pattern`
    #[non_exhaustive]
    struct TddUlDlPattern {
        /// `dl-UL-TransmissionPeriodicity`
        pub dl_ul_transmission_periodicity: UpTo<7>,
        /// `nrofDownlinkSlots`
        pub nrof_downlink_slots: UpTo<320>,
        /// `nrofDownlinkSymbols`
        pub nrof_downlink_symbols: UpTo<13>,
        /// `nrofUplinkSlots`
        pub nrof_uplink_slots: UpTo<320>,
        /// `nrofUplinkSymbols`
        pub nrof_uplink_symbols: UpTo<13>,
        #[rasn(extension_addition)]
        pub additions_v1530: Option<TddPatternAdditionsV1530>,
    }

    /// The first extension addition group of `TDD-UL-DL-Pattern`
    struct TddPatternAdditionsV1530 {
        /// `dl-UL-TransmissionPeriodicity-v1530`
        pub dl_ul_transmission_periodicity_v1530: Option<UpTo<1>>,
    }
}

choices! {
    /// `nAndPagingFrameOffset`, in `PCCH-Config`
    enum NAndPagingFrameOffset {
        /// `oneT`
        OneT(()),
        /// `halfT`
        HalfT(UpTo<1>),
        /// `quarterT`
        QuarterT(UpTo<3>),
        /// `oneEighthT`
        OneEighthT(UpTo<7>),
        /// `oneSixteenthT`
        OneSixteenthT(UpTo<15>),
    }

    /// `firstPDCCH-MonitoringOccasionOfPO`, in `PCCH-Config`
    enum FirstPdcchMonitoringOccasionOfPo {
        /// `sCS15KHZoneT`
        #[rasn(size("1..=4"))]
        Scs15KhzOneT(Vec<UpTo<139>>),
        /// `sCS30KHZoneT-SCS15KHZhalfT`
        #[rasn(size("1..=4"))]
        Scs30KhzOneTScs15KhzHalfT(Vec<UpTo<279>>),
        /// `sCS60KHZoneT-SCS30KHZhalfT-SCS15KHZquarterT`
        #[rasn(size("1..=4"))]
        Scs60KhzOneTScs30KhzHalfTScs15KhzQuarterT(Vec<UpTo<559>>),
        /// `sCS120KHZoneT-SCS60KHZhalfT-SCS30KHZquarterT-SCS15KHZoneEighthT`
        #[rasn(size("1..=4"))]
        Scs120KhzOneTScs60KhzHalfTScs30KhzQuarterTScs15KhzOneEighthT(Vec<UpTo<1119>>),
        /// `sCS120KHZhalfT-SCS60KHZquarterT-SCS30KHZoneEighthT-SCS15KHZoneSixteenthT`
        #[rasn(size("1..=4"))]
        Scs120KhzHalfTScs60KhzQuarterTScs30KhzOneEighthTScs15KhzOneSixteenthT(Vec<UpTo<2239>>),
        /// `sCS480KHZoneT-SCS120KHZquarterT-SCS60KHZoneEighthT-SCS30KHZoneSixteenthT`
        #[rasn(size("1..=4"))]
        Scs480KhzOneTScs120KhzQuarterTScs60KhzOneEighthTScs30KhzOneSixteenthT(Vec<UpTo<4479>>),
        /// `sCS480KHZhalfT-SCS120KHZoneEighthT-SCS60KHZoneSixteenthT`
        #[rasn(size("1..=4"))]
        Scs480KhzHalfTScs120KhzOneEighthTScs60KhzOneSixteenthT(Vec<UpTo<8959>>),
        /// `sCS480KHZquarterT-SCS120KHZoneSixteenthT`
        #[rasn(size("1..=4"))]
        Scs480KhzQuarterTScs120KhzOneSixteenthT(Vec<UpTo<17919>>),
    }
}

impl Default for NAndPagingFrameOffset {
    fn default() -> Self {
        Self::OneT(())
    }
}
