//! What SIB1 tells phones that transmit (38.331 6.3.2). None of it is used, but it has no length
//! prefix, and what is needed lies behind it.

use rasn::prelude::*;

use super::{
    common::{ArfcnValueNr, NrMultiBandInfo, PMax, RsrpRange, SetupRelease, SubcarrierSpacing},
    serving_cell::{Bwp, ScsSpecificCarrier},
};
use crate::{Flag, Int, UpTo};

sequences! {
    /// `SI-RequestConfig`
    struct SiRequestConfig {
        /// `rach-OccasionsSI`
        pub rach_occasions_si: Option<RachOccasionsSi>,
        /// `si-RequestPeriod`
        pub si_request_period: Option<UpTo<7>>,
        /// `si-RequestResources`
        #[rasn(size("1..=32"))]
        pub si_request_resources: Vec<SiRequestResources>,
    }

    /// `rach-OccasionsSI`, in `SI-RequestConfig`
    struct RachOccasionsSi {
        /// `rach-ConfigSI`
        pub rach_config_si: RachConfigGeneric,
        /// `ssb-perRACH-Occasion`
        pub ssb_per_rach_occasion: UpTo<7>,
    }

    /// `RACH-ConfigGeneric`
    #[non_exhaustive]
    struct RachConfigGeneric {
        /// `prach-ConfigurationIndex`
        pub prach_configuration_index: UpTo<255>,
        /// `msg1-FDM`
        pub msg1_fdm: UpTo<3>,
        /// `msg1-FrequencyStart`
        pub msg1_frequency_start: UpTo<274>,
        /// `zeroCorrelationZoneConfig`
        pub zero_correlation_zone_config: UpTo<15>,
        /// `preambleReceivedTargetPower`
        pub preamble_received_target_power: Int<-202, -60>,
        /// `preambleTransMax`
        pub preamble_trans_max: UpTo<10>,
        /// `powerRampingStep`
        pub power_ramping_step: UpTo<3>,
        /// `ra-ResponseWindow`
        pub ra_response_window: UpTo<7>,
    }

    /// `SI-RequestResources`
    struct SiRequestResources {
        /// `ra-PreambleStartIndex`
        pub ra_preamble_start_index: UpTo<63>,
        /// `ra-AssociationPeriodIndex`
        pub ra_association_period_index: Option<UpTo<15>>,
        /// `ra-ssb-OccasionMaskIndex`
        pub ra_ssb_occasion_mask_index: Option<UpTo<15>>,
    }

    /// `UplinkConfigCommonSIB`
    struct UplinkConfigCommonSib {
        /// `frequencyInfoUL`
        pub frequency_info_ul: FrequencyInfoUlSib,
        /// `initialUplinkBWP`
        pub initial_uplink_bwp: BwpUplinkCommon,
        /// `timeAlignmentTimerCommon`
        pub time_alignment_timer_common: UpTo<7>,
    }

    /// `FrequencyInfoUL-SIB`
    #[non_exhaustive]
    struct FrequencyInfoUlSib {
        /// `frequencyBandList`
        #[rasn(size("1..=8"))]
        pub frequency_band_list: Option<Vec<NrMultiBandInfo>>,
        /// `absoluteFrequencyPointA`
        pub absolute_frequency_point_a: Option<ArfcnValueNr>,
        /// `scs-SpecificCarrierList`
        #[rasn(size("1..=5"))]
        pub scs_specific_carrier_list: Vec<ScsSpecificCarrier>,
        /// `p-Max`
        pub p_max: Option<PMax>,
        /// `frequencyShift7p5khz`
        pub frequency_shift7p5khz: Option<Flag>,
    }

    /// `BWP-UplinkCommon`
    #[non_exhaustive]
    struct BwpUplinkCommon {
        /// `genericParameters`
        pub generic_parameters: Bwp,
        /// `rach-ConfigCommon`
        pub rach_config_common: Option<SetupRelease<RachConfigCommon>>,
        /// `pusch-ConfigCommon`
        pub pusch_config_common: Option<SetupRelease<PuschConfigCommon>>,
        /// `pucch-ConfigCommon`
        pub pucch_config_common: Option<SetupRelease<PucchConfigCommon>>,
    }

    /// `RACH-ConfigCommon`
    #[non_exhaustive]
    struct RachConfigCommon {
        /// `rach-ConfigGeneric`
        pub rach_config_generic: RachConfigGeneric,
        /// `totalNumberOfRA-Preambles`
        pub total_number_of_ra_preambles: Option<Int<1, 63>>,
        /// `ssb-perRACH-OccasionAndCB-PreamblesPerSSB`
        pub ssb_per_rach_occasion_and_cb_preambles_per_ssb: Option<SsbPerRachOccasionAndCbPreamblesPerSsb>,
        /// `groupBconfigured`
        pub group_bconfigured: Option<GroupBconfigured>,
        /// `ra-ContentionResolutionTimer`
        pub ra_contention_resolution_timer: UpTo<7>,
        /// `rsrp-ThresholdSSB`
        pub rsrp_threshold_ssb: Option<RsrpRange>,
        /// `rsrp-ThresholdSSB-SUL`
        pub rsrp_threshold_ssb_sul: Option<RsrpRange>,
        /// `prach-RootSequenceIndex`
        pub prach_root_sequence_index: PrachRootSequenceIndex,
        /// `msg1-SubcarrierSpacing`
        pub msg1_subcarrier_spacing: Option<SubcarrierSpacing>,
        /// `restrictedSetConfig`
        pub restricted_set_config: UpTo<2>,
        /// `msg3-transformPrecoder`
        pub msg3_transform_precoder: Option<Flag>,
    }

    /// `groupBconfigured`, in `RACH-ConfigCommon`
    struct GroupBconfigured {
        /// `ra-Msg3SizeGroupA`
        pub ra_msg3_size_group_a: UpTo<15>,
        /// `messagePowerOffsetGroupB`
        pub message_power_offset_group_b: UpTo<7>,
        /// `numberOfRA-PreamblesGroupA`
        pub number_of_ra_preambles_group_a: Int<1, 64>,
    }

    /// `PUSCH-ConfigCommon`
    #[non_exhaustive]
    struct PuschConfigCommon {
        /// `groupHoppingEnabledTransformPrecoding`
        pub group_hopping_enabled_transform_precoding: Option<Flag>,
        /// `pusch-TimeDomainAllocationList`
        #[rasn(size("1..=16"))]
        pub pusch_time_domain_allocation_list: Option<Vec<PuschTimeDomainResourceAllocation>>,
        /// `msg3-DeltaPreamble`
        pub msg3_delta_preamble: Option<Int<-1, 6>>,
        /// `p0-NominalWithGrant`
        pub p0_nominal_with_grant: Option<Int<-202, 24>>,
    }

    /// `PUSCH-TimeDomainResourceAllocation`
    struct PuschTimeDomainResourceAllocation {
        pub k2: Option<UpTo<32>>,
        /// `mappingType`: 0 is `typeA`, 1 is `typeB`
        pub mapping_type: UpTo<1>,
        /// `startSymbolAndLength`
        pub start_symbol_and_length: UpTo<127>,
    }

    /// `PUCCH-ConfigCommon`
    #[non_exhaustive]
    struct PucchConfigCommon {
        /// `pucch-ResourceCommon`
        pub pucch_resource_common: Option<UpTo<15>>,
        /// `pucch-GroupHopping`
        pub pucch_group_hopping: UpTo<2>,
        /// `hoppingId`
        pub hopping_id: Option<UpTo<1023>>,
        /// `p0-nominal`
        pub p0_nominal: Option<Int<-202, 24>>,
    }
}

choices! {
    /// `ssb-perRACH-OccasionAndCB-PreamblesPerSSB`, in `RACH-ConfigCommon`
    enum SsbPerRachOccasionAndCbPreamblesPerSsb {
        /// `oneEighth`
        OneEighth(UpTo<15>),
        /// `oneFourth`
        OneFourth(UpTo<15>),
        /// `oneHalf`
        OneHalf(UpTo<15>),
        One(UpTo<15>),
        Two(UpTo<7>),
        Four(Int<1, 16>),
        Eight(Int<1, 8>),
        Sixteen(Int<1, 4>),
    }

    /// `prach-RootSequenceIndex`, in `RACH-ConfigCommon`
    enum PrachRootSequenceIndex {
        L839(UpTo<837>),
        L139(UpTo<137>),
    }
}
