//! The extensions of SIB1, as far as the second list of SI messages (38.331 6.2.2).

use rasn::prelude::*;

use super::{common::RsrpRange, uplink::SiRequestConfig};
use crate::{AdditionIndex, Flag, Int, Unread, UpTo};

sequences! {
    /// `SIB1-v1610-IEs`
    struct Sib1V1610 {
        /// `idleModeMeasurementsEUTRA-r16`
        pub idle_mode_measurements_eutra_r16: Option<Flag>,
        /// `idleModeMeasurementsNR-r16`
        pub idle_mode_measurements_nr_r16: Option<Flag>,
        /// `posSI-SchedulingInfo-r16`
        pub pos_si_scheduling_info_r16: Option<PosSiSchedulingInfoR16>,
        /// `nonCriticalExtension`
        pub non_critical_extension: Option<Sib1V1630>,
    }

    /// `PosSI-SchedulingInfo-r16`
    #[non_exhaustive]
    struct PosSiSchedulingInfoR16 {
        /// `posSchedulingInfoList-r16`
        #[rasn(size("1..=32"))]
        pub pos_scheduling_info_list_r16: Vec<PosSchedulingInfoR16>,
        /// `posSI-RequestConfig-r16`
        pub pos_si_request_config_r16: Option<SiRequestConfig>,
        /// `posSI-RequestConfigSUL-r16`
        pub pos_si_request_config_sul_r16: Option<SiRequestConfig>,
    }

    /// `PosSchedulingInfo-r16`
    #[non_exhaustive]
    struct PosSchedulingInfoR16 {
        /// `offsetToSI-Used-r16`
        pub offset_to_si_used_r16: Option<Flag>,
        /// `posSI-Periodicity-r16`
        pub pos_si_periodicity_r16: UpTo<6>,
        /// `posSI-BroadcastStatus-r16`
        pub pos_si_broadcast_status_r16: UpTo<1>,
        /// `posSIB-MappingInfo-r16`
        #[rasn(size("1..=32"))]
        pub pos_sib_mapping_info_r16: Vec<PosSibTypeR16>,
    }

    /// `PosSIB-Type-r16`
    struct PosSibTypeR16 {
        /// `encrypted-r16`
        pub encrypted_r16: Option<Flag>,
        /// `gnss-id-r16`
        pub gnss_id_r16: Option<GnssIdR16>,
        /// `sbas-id-r16`
        pub sbas_id_r16: Option<SbasIdR16>,
        /// `posSibType-r16`
        pub pos_sib_type_r16: PosSibTypeNameR16,
        /// `areaScope-r16`
        pub area_scope_r16: Option<Flag>,
    }

    /// `GNSS-ID-r16`
    #[non_exhaustive]
    struct GnssIdR16 {
        /// `gnss-id-r16`
        pub gnss_id_r16: GnssNameR16,
    }

    /// `SBAS-ID-r16`
    #[non_exhaustive]
    struct SbasIdR16 {
        /// `sbas-id-r16`
        pub sbas_id_r16: SbasNameR16,
    }

    /// `SIB1-v1630-IEs`
    struct Sib1V1630 {
        /// `uac-BarringInfo-v1630`
        pub uac_barring_info_v1630: Option<UacBarringInfoV1630>,
        /// `nonCriticalExtension`
        pub non_critical_extension: Option<Sib1V1700>,
    }

    /// `uac-BarringInfo-v1630`, in `SIB1-v1630-IEs`
    struct UacBarringInfoV1630 {
        /// `uac-AC1-SelectAssistInfo-r16`
        #[rasn(size("2..=12"))]
        pub uac_ac1_select_assist_info_r16: Vec<UpTo<3>>,
    }

    /// `SIB1-v1700-IEs`
    struct Sib1V1700 {
        /// `hsdn-Cell-r17`
        pub hsdn_cell_r17: Option<Flag>,
        /// `uac-BarringInfo-v1700`
        pub uac_barring_info_v1700: Option<UacBarringInfoV1700>,
        /// `sdt-ConfigCommon-r17`
        pub sdt_config_common_r17: Option<SdtConfigCommonSibR17>,
        /// `redCap-ConfigCommon-r17`
        pub red_cap_config_common_r17: Option<RedCapConfigCommonSibR17>,
        /// `featurePriorities-r17`
        pub feature_priorities_r17: Option<FeaturePrioritiesR17>,
        /// `si-SchedulingInfo-v1700`
        pub si_scheduling_info_v1700: Option<SiSchedulingInfoV1700>,
        /// `hyperSFN-r17`
        pub hyper_sfn_r17: Option<UpTo<0x3FF>>,
        /// `eDRX-AllowedIdle-r17`
        pub edrx_allowed_idle_r17: Option<Flag>,
        /// `eDRX-AllowedInactive-r17`
        pub edrx_allowed_inactive_r17: Option<Flag>,
        /// `intraFreqReselectionRedCap-r17`
        pub intra_freq_reselection_red_cap_r17: Option<UpTo<1>>,
        /// `cellBarredNTN-r17`
        pub cell_barred_ntn_r17: Option<UpTo<1>>,
        /// `nonCriticalExtension`
        pub non_critical_extension: Option<Unread>,
    }

    /// `uac-BarringInfo-v1700`, in `SIB1-v1700-IEs`
    struct UacBarringInfoV1700 {
        /// `uac-BarringInfoSetList-v1700`
        #[rasn(size("1..=8"))]
        pub uac_barring_info_set_list_v1700: Vec<UacBarringInfoSetV1700>,
    }

    /// `UAC-BarringInfoSet-v1700`
    struct UacBarringInfoSetV1700 {
        /// `uac-BarringFactorForAI3-r17`
        pub uac_barring_factor_for_ai3_r17: Option<UpTo<15>>,
    }

    /// `SDT-ConfigCommonSIB-r17`
    struct SdtConfigCommonSibR17 {
        /// `sdt-RSRP-Threshold-r17`
        pub sdt_rsrp_threshold_r17: Option<RsrpRange>,
        /// `sdt-LogicalChannelSR-DelayTimer-r17`
        pub sdt_logical_channel_sr_delay_timer_r17: Option<UpTo<7>>,
        /// `sdt-DataVolumeThreshold-r17`
        pub sdt_data_volume_threshold_r17: UpTo<15>,
        /// `t319a-r17`
        pub t319a_r17: UpTo<15>,
    }

    /// `RedCap-ConfigCommonSIB-r17`
    #[non_exhaustive]
    struct RedCapConfigCommonSibR17 {
        /// `halfDuplexRedCapAllowed-r17`
        pub half_duplex_red_cap_allowed_r17: Option<Flag>,
        /// `cellBarredRedCap-r17`
        pub cell_barred_red_cap_r17: Option<CellBarredRedCapR17>,
    }

    /// `cellBarredRedCap-r17`, in `RedCap-ConfigCommonSIB-r17`
    struct CellBarredRedCapR17 {
        /// `cellBarredRedCap1Rx-r17`
        pub cell_barred_red_cap1_rx_r17: UpTo<1>,
        /// `cellBarredRedCap2Rx-r17`
        pub cell_barred_red_cap2_rx_r17: UpTo<1>,
    }

    /// `featurePriorities-r17`, in `SIB1-v1700-IEs`
    struct FeaturePrioritiesR17 {
        /// `redCapPriority-r17`
        pub red_cap_priority_r17: Option<UpTo<7>>,
        /// `slicingPriority-r17`
        pub slicing_priority_r17: Option<UpTo<7>>,
        /// `msg3-Repetitions-Priority-r17`
        pub msg3_repetitions_priority_r17: Option<UpTo<7>>,
        /// `sdt-Priority-r17`
        pub sdt_priority_r17: Option<UpTo<7>>,
    }

    /// `SI-SchedulingInfo-v1700`
    struct SiSchedulingInfoV1700 {
        /// `schedulingInfoList2-r17`
        #[rasn(size("1..=32"))]
        pub scheduling_info_list2_r17: Vec<SchedulingInfo2R17>,
        pub dummy: Option<SiRequestConfig>,
    }

    /// `SchedulingInfo2-r17`
    struct SchedulingInfo2R17 {
        /// `si-BroadcastStatus-r17`: 0 is `broadcasting`, 1 is `notBroadcasting`
        pub si_broadcast_status_r17: UpTo<1>,
        /// `si-WindowPosition-r17`
        pub si_window_position_r17: Int<1, 256>,
        /// `si-Periodicity-r17`
        pub si_periodicity_r17: UpTo<6>,
        /// `sib-MappingInfo-r17`
        #[rasn(size("1..=32"))]
        pub sib_mapping_info_r17: Vec<SibTypeInfoV1700>,
    }

    /// `SIB-TypeInfo-v1700`
    struct SibTypeInfoV1700 {
        /// `sibType-r17`
        pub sib_type_r17: SibTypeR17,
        /// `valueTag-r17`
        pub value_tag_r17: Option<UpTo<31>>,
        /// `areaScope-r17`
        pub area_scope_r17: Option<Flag>,
    }

    /// `type2-r17`, in `sibType-r17`
    struct SibType2R17 {
        /// `posSibType-r17`
        pub pos_sib_type_r17: PosSibTypeR17,
        /// `encrypted-r17`
        pub encrypted_r17: Option<Flag>,
        /// `gnss-id-r17`
        pub gnss_id_r17: Option<GnssIdR16>,
        /// `sbas-id-r17`
        pub sbas_id_r17: Option<SbasIdR16>,
    }
}

choices! {
    /// `gnss-id-r16`, in `GNSS-ID-r16`
    enum GnssNameR16 {
        Root(UpTo<5>),
        Added(AdditionIndex),
    }

    /// `sbas-id-r16`, in `SBAS-ID-r16`
    enum SbasNameR16 {
        Root(UpTo<3>),
        Added(AdditionIndex),
    }

    /// `posSibType-r16`, in `PosSIB-Type-r16`
    enum PosSibTypeNameR16 {
        Root(UpTo<36>),
        Added(AdditionIndex),
    }

    /// `sibType-r17`, in `SIB-TypeInfo-v1700`
    enum SibTypeR17 {
        /// `type1-r17`
        Type1R17(SibType1R17),
        /// `type2-r17`
        Type2R17(SibType2R17),
    }

    /// `type1-r17`, in `sibType-r17`
    enum SibType1R17 {
        Root(UpTo<15>),
        Added(AdditionIndex),
    }

    /// `posSibType-r17`, in `type2-r17`
    enum PosSibTypeR17 {
        Root(UpTo<15>),
        Added(AdditionIndex),
    }
}
