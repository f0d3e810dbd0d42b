//! SIB2 (36.331 6.3.1). Only its MBSFN subframes are used; the rest must be walked past.

use rasn::prelude::*;

use super::{
    Flag, Int, UpTo,
    common::{AdditionalSpectrumEmission, ArfcnValueEutra},
};

/// `infinity`, as a value of `TimeAlignmentTimer`.
pub const TIMER_INFINITY: i64 = 7;

sequences! {
    @written

    /// `SystemInformationBlockType2`
    #[non_exhaustive]
    struct SystemInformationBlockType2 {
        /// `ac-BarringInfo`
        pub ac_barring_info: Option<AcBarringInfo>,
        /// `radioResourceConfigCommon`
        pub radio_resource_config_common: RadioResourceConfigCommonSib,
        /// `ue-TimersAndConstants`
        pub ue_timers_and_constants: UeTimersAndConstants,
        /// `freqInfo`
        pub freq_info: FreqInfo,
        /// `mbsfn-SubframeConfigList`, of type `MBSFN-SubframeConfigList`
        #[rasn(size("1..=8"))]
        pub mbsfn_subframe_config_list: Option<Vec<MbsfnSubframeConfig>>,
        /// `timeAlignmentTimerCommon`
        pub time_alignment_timer_common: TimeAlignmentTimer,
    }

    /// `ac-BarringInfo`, in `SystemInformationBlockType2`
    struct AcBarringInfo {
        /// `ac-BarringForEmergency`
        pub ac_barring_for_emergency: bool,
        /// `ac-BarringForMO-Signalling`
        pub ac_barring_for_mo_signalling: Option<AcBarringConfig>,
        /// `ac-BarringForMO-Data`
        pub ac_barring_for_mo_data: Option<AcBarringConfig>,
    }

    /// `AC-BarringConfig`
    struct AcBarringConfig {
        /// `ac-BarringFactor`
        pub ac_barring_factor: UpTo<15>,
        /// `ac-BarringTime`
        pub ac_barring_time: UpTo<7>,
        /// `ac-BarringForSpecialAC`
        pub ac_barring_for_special_ac: UpTo<31>,
    }

    /// `RadioResourceConfigCommonSIB`
    #[non_exhaustive]
    struct RadioResourceConfigCommonSib {
        /// `rach-ConfigCommon`
        pub rach_config_common: RachConfigCommon,
        /// `bcch-Config`
        pub bcch_config: BcchConfig,
        /// `pcch-Config`
        pub pcch_config: PcchConfig,
        /// `prach-Config`
        pub prach_config: PrachConfigSib,
        /// `pdsch-ConfigCommon`
        pub pdsch_config_common: PdschConfigCommon,
        /// `pusch-ConfigCommon`
        pub pusch_config_common: PuschConfigCommon,
        /// `pucch-ConfigCommon`
        pub pucch_config_common: PucchConfigCommon,
        /// `soundingRS-UL-ConfigCommon`
        pub sounding_rs_ul_config_common: SoundingRsUlConfigCommon,
        /// `uplinkPowerControlCommon`
        pub uplink_power_control_common: UplinkPowerControlCommon,
        /// `ul-CyclicPrefixLength`
        pub ul_cyclic_prefix_length: UlCyclicPrefixLength,
    }

    /// `RACH-ConfigCommon`
    #[non_exhaustive]
    struct RachConfigCommon {
        /// `preambleInfo`
        pub preamble_info: PreambleInfo,
        /// `powerRampingParameters`
        pub power_ramping_parameters: PowerRampingParameters,
        /// `ra-SupervisionInfo`
        pub ra_supervision_info: RaSupervisionInfo,
        /// `maxHARQ-Msg3Tx`
        pub max_harq_msg3_tx: Int<1, 8>,
    }

    /// `preambleInfo`, in `RACH-ConfigCommon`
    struct PreambleInfo {
        /// `numberOfRA-Preambles`
        pub number_of_ra_preambles: UpTo<15>,
        /// `preamblesGroupAConfig`
        pub preambles_group_a_config: Option<PreamblesGroupAConfig>,
    }

    /// `preamblesGroupAConfig`, in `preambleInfo`
    #[non_exhaustive]
    struct PreamblesGroupAConfig {
        /// `sizeOfRA-PreamblesGroupA`
        pub size_of_ra_preambles_group_a: UpTo<14>,
        /// `messageSizeGroupA`
        pub message_size_group_a: UpTo<3>,
        /// `messagePowerOffsetGroupB`
        pub message_power_offset_group_b: UpTo<7>,
    }

    /// `PowerRampingParameters`
    struct PowerRampingParameters {
        /// `powerRampingStep`
        pub power_ramping_step: UpTo<3>,
        /// `preambleInitialReceivedTargetPower`
        pub preamble_initial_received_target_power: UpTo<15>,
    }

    /// `ra-SupervisionInfo`, in `RACH-ConfigCommon`
    struct RaSupervisionInfo {
        /// `preambleTransMax`
        pub preamble_trans_max: PreambleTransMax,
        /// `ra-ResponseWindowSize`
        pub ra_response_window_size: UpTo<7>,
        /// `mac-ContentionResolutionTimer`
        pub mac_contention_resolution_timer: UpTo<7>,
    }

    /// `BCCH-Config`
    struct BcchConfig {
        /// `modificationPeriodCoeff`
        pub modification_period_coeff: UpTo<3>,
    }

    /// `PCCH-Config`
    struct PcchConfig {
        /// `defaultPagingCycle`
        pub default_paging_cycle: UpTo<3>,
        /// `nB`
        pub n_b: UpTo<7>,
    }

    /// `PRACH-ConfigSIB`
    struct PrachConfigSib {
        /// `rootSequenceIndex`
        pub root_sequence_index: UpTo<837>,
        /// `prach-ConfigInfo`
        pub prach_config_info: PrachConfigInfo,
    }

    /// `PRACH-ConfigInfo`
    struct PrachConfigInfo {
        /// `prach-ConfigIndex`
        pub prach_config_index: UpTo<63>,
        /// `highSpeedFlag`
        pub high_speed_flag: bool,
        /// `zeroCorrelationZoneConfig`
        pub zero_correlation_zone_config: UpTo<15>,
        /// `prach-FreqOffset`
        pub prach_freq_offset: UpTo<94>,
    }

    /// `PDSCH-ConfigCommon`
    struct PdschConfigCommon {
        /// `referenceSignalPower`
        pub reference_signal_power: Int<-60, 50>,
        /// `p-b`
        pub p_b: UpTo<3>,
    }

    /// `PUSCH-ConfigCommon`
    struct PuschConfigCommon {
        /// `pusch-ConfigBasic`
        pub pusch_config_basic: PuschConfigBasic,
        /// `ul-ReferenceSignalsPUSCH`
        pub ul_reference_signals_pusch: UlReferenceSignalsPusch,
    }

    /// `pusch-ConfigBasic`, in `PUSCH-ConfigCommon`
    struct PuschConfigBasic {
        /// `n-SB`
        pub n_sb: Int<1, 4>,
        /// `hoppingMode`: 0 is `interSubFrame`, 1 is `intraAndInterSubFrame`
        pub hopping_mode: UpTo<1>,
        /// `pusch-HoppingOffset`
        pub pusch_hopping_offset: UpTo<98>,
        /// `enable64QAM`
        pub enable_64qam: bool,
    }

    /// `UL-ReferenceSignalsPUSCH`
    struct UlReferenceSignalsPusch {
        /// `groupHoppingEnabled`
        pub group_hopping_enabled: bool,
        /// `groupAssignmentPUSCH`
        pub group_assignment_pusch: UpTo<29>,
        /// `sequenceHoppingEnabled`
        pub sequence_hopping_enabled: bool,
        /// `cyclicShift`
        pub cyclic_shift: UpTo<7>,
    }

    /// `PUCCH-ConfigCommon`
    struct PucchConfigCommon {
        /// `deltaPUCCH-Shift`
        pub delta_pucch_shift: UpTo<2>,
        /// `nRB-CQI`
        pub n_rb_cqi: UpTo<98>,
        /// `nCS-AN`
        pub n_cs_an: UpTo<7>,
        /// `n1PUCCH-AN`
        pub n1_pucch_an: UpTo<2047>,
    }

    /// `setup`, in `SoundingRS-UL-ConfigCommon`
    struct SoundingRsUlSetup {
        /// `srs-BandwidthConfig`
        pub srs_bandwidth_config: UpTo<7>,
        /// `srs-SubframeConfig`
        pub srs_subframe_config: UpTo<15>,
        /// `ackNackSRS-SimultaneousTransmission`
        pub ack_nack_srs_simultaneous_transmission: bool,
        /// `srs-MaxUpPts`
        pub srs_max_up_pts: Option<Flag>,
    }

    /// `UplinkPowerControlCommon`
    struct UplinkPowerControlCommon {
        /// `p0-NominalPUSCH`
        pub p0_nominal_pusch: Int<-126, 24>,
        pub alpha: AlphaR12,
        /// `p0-NominalPUCCH`
        pub p0_nominal_pucch: Int<-127, -96>,
        /// `deltaFList-PUCCH`
        pub delta_f_list_pucch: DeltaFListPucch,
        /// `deltaPreambleMsg3`
        pub delta_preamble_msg3: Int<-1, 6>,
    }

    /// `DeltaFList-PUCCH`
    struct DeltaFListPucch {
        /// `deltaF-PUCCH-Format1`
        pub delta_f_pucch_format1: UpTo<2>,
        /// `deltaF-PUCCH-Format1b`
        pub delta_f_pucch_format1b: UpTo<2>,
        /// `deltaF-PUCCH-Format2`
        pub delta_f_pucch_format2: UpTo<3>,
        /// `deltaF-PUCCH-Format2a`
        pub delta_f_pucch_format2a: UpTo<2>,
        /// `deltaF-PUCCH-Format2b`
        pub delta_f_pucch_format2b: UpTo<2>,
    }

    /// `UE-TimersAndConstants`
    #[non_exhaustive]
    struct UeTimersAndConstants {
        pub t300: UpTo<7>,
        pub t301: UpTo<7>,
        pub t310: UpTo<6>,
        pub n310: UpTo<7>,
        pub t311: UpTo<6>,
        pub n311: UpTo<7>,
    }

    /// `freqInfo`, in `SystemInformationBlockType2`
    struct FreqInfo {
        /// `ul-CarrierFreq`
        pub ul_carrier_freq: Option<ArfcnValueEutra>,
        /// `ul-Bandwidth`
        pub ul_bandwidth: Option<UpTo<5>>,
        /// `additionalSpectrumEmission`
        pub additional_spectrum_emission: AdditionalSpectrumEmission,
    }

    /// `MBSFN-SubframeConfig`
    struct MbsfnSubframeConfig {
        /// `radioframeAllocationPeriod`
        pub radioframe_allocation_period: UpTo<5>,
        /// `radioframeAllocationOffset`
        pub radioframe_allocation_offset: UpTo<7>,
        /// `subframeAllocation`
        pub subframe_allocation: SubframeAllocation,
    }
}

choices! {
    /// `SoundingRS-UL-ConfigCommon`
    enum SoundingRsUlConfigCommon {
        /// `release`
        Release(()),
        /// `setup`
        Setup(SoundingRsUlSetup),
    }

    /// `subframeAllocation`, in `MBSFN-SubframeConfig`
    enum SubframeAllocation {
        /// `oneFrame`
        OneFrame(UpTo<63>),
        /// `fourFrames`
        FourFrames(UpTo<0xFF_FFFF>),
    }
}

/// `PreambleTransMax`
pub type PreambleTransMax = UpTo<10>;
/// `Alpha-r12`
pub type AlphaR12 = UpTo<7>;
/// `UL-CyclicPrefixLength`: 0 is `len1`, 1 is `len2`
pub type UlCyclicPrefixLength = UpTo<1>;
/// `TimeAlignmentTimer`
pub type TimeAlignmentTimer = UpTo<7>;

impl Default for SoundingRsUlConfigCommon {
    fn default() -> Self {
        Self::Release(())
    }
}

impl Default for SubframeAllocation {
    fn default() -> Self {
        Self::OneFrame(UpTo::default())
    }
}
