//! SIB2 to SIB5 and SIB9 (38.331 6.3.1). They have no length prefix, so a warning behind one is
//! found only by reading all of it.

use rasn::prelude::*;

use super::common::{
    ArfcnValueNr, NrMultiBandInfo, PMax, QQualMin, QRxLevMin, RsrpRange, SubcarrierSpacing,
};
use crate::{Int, UpTo};

sequences! {
    @written

    /// `SIB2`
    #[non_exhaustive]
    struct Sib2 {
        /// `cellReselectionInfoCommon`
        pub cell_reselection_info_common: CellReselectionInfoCommon,
        /// `cellReselectionServingFreqInfo`
        pub cell_reselection_serving_freq_info: CellReselectionServingFreqInfo,
        /// `intraFreqCellReselectionInfo`
        pub intra_freq_cell_reselection_info: IntraFreqCellReselectionInfo,
    }

    /// `cellReselectionInfoCommon`, in `SIB2`
    #[non_exhaustive]
    struct CellReselectionInfoCommon {
        /// `nrofSS-BlocksToAverage`
        pub nrof_ss_blocks_to_average: Option<Int<2, 16>>,
        /// `absThreshSS-BlocksConsolidation`
        pub abs_thresh_ss_blocks_consolidation: Option<ThresholdNr>,
        /// `rangeToBestCell`
        pub range_to_best_cell: Option<UpTo<30>>,
        /// `q-Hyst`
        pub q_hyst: UpTo<15>,
        /// `speedStateReselectionPars`
        pub speed_state_reselection_pars: Option<SpeedStateReselectionPars>,
    }

    /// `cellReselectionServingFreqInfo`, in `SIB2`
    #[non_exhaustive]
    struct CellReselectionServingFreqInfo {
        /// `s-NonIntraSearchP`
        pub s_non_intra_search_p: Option<UpTo<31>>,
        /// `s-NonIntraSearchQ`
        pub s_non_intra_search_q: Option<UpTo<31>>,
        /// `threshServingLowP`
        pub thresh_serving_low_p: UpTo<31>,
        /// `threshServingLowQ`
        pub thresh_serving_low_q: Option<UpTo<31>>,
        /// `cellReselectionPriority`
        pub cell_reselection_priority: UpTo<7>,
        /// `cellReselectionSubPriority`
        pub cell_reselection_sub_priority: Option<UpTo<3>>,
    }

    /// `intraFreqCellReselectionInfo`, in `SIB2`
    #[non_exhaustive]
    struct IntraFreqCellReselectionInfo {
        /// `q-RxLevMin`
        pub q_rx_lev_min: QRxLevMin,
        /// `q-RxLevMinSUL`
        pub q_rx_lev_min_sul: Option<QRxLevMin>,
        /// `q-QualMin`
        pub q_qual_min: Option<QQualMin>,
        /// `s-IntraSearchP`
        pub s_intra_search_p: UpTo<31>,
        /// `s-IntraSearchQ`
        pub s_intra_search_q: Option<UpTo<31>>,
        /// `t-ReselectionNR`
        pub t_reselection_nr: UpTo<7>,
        /// `frequencyBandList`
        #[rasn(size("1..=8"))]
        pub frequency_band_list: Option<Vec<NrMultiBandInfo>>,
        /// `frequencyBandListSUL`
        #[rasn(size("1..=8"))]
        pub frequency_band_list_sul: Option<Vec<NrMultiBandInfo>>,
        /// `p-Max`
        pub p_max: Option<PMax>,
        pub smtc: Option<SsbMtc>,
        /// `ss-RSSI-Measurement`
        pub ss_rssi_measurement: Option<SsRssiMeasurement>,
        /// `ssb-ToMeasure`
        pub ssb_to_measure: Option<SsbToMeasure>,
        /// `deriveSSB-IndexFromCell`
        pub derive_ssb_index_from_cell: bool,
    }
}

sequences! {
    /// `ThresholdNR`
    struct ThresholdNr {
        /// `thresholdRSRP`
        pub threshold_rsrp: Option<RsrpRange>,
        /// `thresholdRSRQ`
        pub threshold_rsrq: Option<UpTo<127>>,
        /// `thresholdSINR`
        pub threshold_sinr: Option<UpTo<127>>,
    }

    /// `speedStateReselectionPars`, in `cellReselectionInfoCommon`
    struct SpeedStateReselectionPars {
        /// `mobilityStateParameters`
        pub mobility_state_parameters: MobilityStateParameters,
        /// `q-HystSF`
        pub q_hyst_sf: QHystSf,
    }

    /// `MobilityStateParameters`
    struct MobilityStateParameters {
        /// `t-Evaluation`
        pub t_evaluation: UpTo<7>,
        /// `t-HystNormal`
        pub t_hyst_normal: UpTo<7>,
        /// `n-CellChangeMedium`
        pub n_cell_change_medium: Int<1, 16>,
        /// `n-CellChangeHigh`
        pub n_cell_change_high: Int<1, 16>,
    }

    /// `q-HystSF`, in `speedStateReselectionPars`
    struct QHystSf {
        /// `sf-Medium`
        pub sf_medium: UpTo<3>,
        /// `sf-High`
        pub sf_high: UpTo<3>,
    }

    /// `SSB-MTC`
    struct SsbMtc {
        /// `periodicityAndOffset`
        pub periodicity_and_offset: PeriodicityAndOffset,
        pub duration: UpTo<4>,
    }

    /// `SS-RSSI-Measurement`
    struct SsRssiMeasurement {
        /// `measurementSlots`
        #[rasn(size("1..=80"))]
        pub measurement_slots: BitString,
        /// `endSymbol`
        pub end_symbol: UpTo<3>,
    }

    /// `SIB3`
    #[non_exhaustive]
    struct Sib3 {
        /// `intraFreqNeighCellList`
        #[rasn(size("1..=16"))]
        pub intra_freq_neigh_cell_list: Option<Vec<IntraFreqNeighCellInfo>>,
        /// `intraFreqExcludedCellList`
        #[rasn(size("1..=16"))]
        pub intra_freq_excluded_cell_list: Option<Vec<PciRange>>,
        /// `lateNonCriticalExtension`
        pub late_non_critical_extension: Option<OctetString>,
    }

    /// `IntraFreqNeighCellInfo`
    #[non_exhaustive]
    struct IntraFreqNeighCellInfo {
        /// `physCellId`
        pub phys_cell_id: UpTo<1007>,
        /// `q-OffsetCell`
        pub q_offset_cell: UpTo<30>,
        /// `q-RxLevMinOffsetCell`
        pub q_rx_lev_min_offset_cell: Option<Int<1, 8>>,
        /// `q-RxLevMinOffsetCellSUL`
        pub q_rx_lev_min_offset_cell_sul: Option<Int<1, 8>>,
        /// `q-QualMinOffsetCell`
        pub q_qual_min_offset_cell: Option<Int<1, 8>>,
    }

    /// `PCI-Range`
    struct PciRange {
        pub start: UpTo<1007>,
        pub range: Option<UpTo<15>>,
    }

    /// `SIB4`
    #[non_exhaustive]
    struct Sib4 {
        /// `interFreqCarrierFreqList`
        #[rasn(size("1..=8"))]
        pub inter_freq_carrier_freq_list: Vec<InterFreqCarrierFreqInfo>,
        /// `lateNonCriticalExtension`
        pub late_non_critical_extension: Option<OctetString>,
    }

    /// `InterFreqCarrierFreqInfo`
    #[non_exhaustive]
    struct InterFreqCarrierFreqInfo {
        /// `dl-CarrierFreq`
        pub dl_carrier_freq: ArfcnValueNr,
        /// `frequencyBandList`
        #[rasn(size("1..=8"))]
        pub frequency_band_list: Option<Vec<NrMultiBandInfo>>,
        /// `frequencyBandListSUL`
        #[rasn(size("1..=8"))]
        pub frequency_band_list_sul: Option<Vec<NrMultiBandInfo>>,
        /// `nrofSS-BlocksToAverage`
        pub nrof_ss_blocks_to_average: Option<Int<2, 16>>,
        /// `absThreshSS-BlocksConsolidation`
        pub abs_thresh_ss_blocks_consolidation: Option<ThresholdNr>,
        pub smtc: Option<SsbMtc>,
        /// `ssbSubcarrierSpacing`
        pub ssb_subcarrier_spacing: SubcarrierSpacing,
        /// `ssb-ToMeasure`
        pub ssb_to_measure: Option<SsbToMeasure>,
        /// `deriveSSB-IndexFromCell`
        pub derive_ssb_index_from_cell: bool,
        /// `ss-RSSI-Measurement`
        pub ss_rssi_measurement: Option<SsRssiMeasurement>,
        /// `q-RxLevMin`
        pub q_rx_lev_min: QRxLevMin,
        /// `q-RxLevMinSUL`
        pub q_rx_lev_min_sul: Option<QRxLevMin>,
        /// `q-QualMin`
        pub q_qual_min: Option<QQualMin>,
        /// `p-Max`
        pub p_max: Option<PMax>,
        /// `t-ReselectionNR`
        pub t_reselection_nr: UpTo<7>,
        /// `t-ReselectionNR-SF`
        pub t_reselection_nr_sf: Option<SpeedStateScaleFactors>,
        /// `threshX-HighP`
        pub thresh_x_high_p: UpTo<31>,
        /// `threshX-LowP`
        pub thresh_x_low_p: UpTo<31>,
        /// `threshX-Q`
        pub thresh_x_q: Option<ThreshXQ>,
        /// `cellReselectionPriority`
        pub cell_reselection_priority: Option<UpTo<7>>,
        /// `cellReselectionSubPriority`
        pub cell_reselection_sub_priority: Option<UpTo<3>>,
        /// `q-OffsetFreq`
        pub q_offset_freq: Option<UpTo<30>>,
        /// `interFreqNeighCellList`
        #[rasn(size("1..=16"))]
        pub inter_freq_neigh_cell_list: Option<Vec<InterFreqNeighCellInfo>>,
        /// `interFreqExcludedCellList`
        #[rasn(size("1..=16"))]
        pub inter_freq_excluded_cell_list: Option<Vec<PciRange>>,
    }

    /// `SpeedStateScaleFactors`
    struct SpeedStateScaleFactors {
        /// `sf-Medium`
        pub sf_medium: UpTo<3>,
        /// `sf-High`
        pub sf_high: UpTo<3>,
    }

    /// `threshX-Q`, in `InterFreqCarrierFreqInfo`
    struct ThreshXQ {
        /// `threshX-HighQ`
        pub thresh_x_high_q: UpTo<31>,
        /// `threshX-LowQ`
        pub thresh_x_low_q: UpTo<31>,
    }

    /// `InterFreqNeighCellInfo`
    #[non_exhaustive]
    struct InterFreqNeighCellInfo {
        /// `physCellId`
        pub phys_cell_id: UpTo<1007>,
        /// `q-OffsetCell`
        pub q_offset_cell: UpTo<30>,
        /// `q-RxLevMinOffsetCell`
        pub q_rx_lev_min_offset_cell: Option<Int<1, 8>>,
        /// `q-RxLevMinOffsetCellSUL`
        pub q_rx_lev_min_offset_cell_sul: Option<Int<1, 8>>,
        /// `q-QualMinOffsetCell`
        pub q_qual_min_offset_cell: Option<Int<1, 8>>,
    }

    /// `SIB5`
    #[non_exhaustive]
    struct Sib5 {
        /// `carrierFreqListEUTRA`
        #[rasn(size("1..=8"))]
        pub carrier_freq_list_eutra: Option<Vec<CarrierFreqEutra>>,
        /// `t-ReselectionEUTRA`
        pub t_reselection_eutra: UpTo<7>,
        /// `t-ReselectionEUTRA-SF`
        pub t_reselection_eutra_sf: Option<SpeedStateScaleFactors>,
        /// `lateNonCriticalExtension`
        pub late_non_critical_extension: Option<OctetString>,
    }

    /// `CarrierFreqEUTRA`
    struct CarrierFreqEutra {
        /// `carrierFreq`
        pub carrier_freq: UpTo<262_143>,
        /// `eutra-multiBandInfoList`
        #[rasn(size("1..=8"))]
        pub eutra_multi_band_info_list: Option<Vec<EutraMultiBandInfo>>,
        /// `eutra-FreqNeighCellList`
        #[rasn(size("1..=8"))]
        pub eutra_freq_neigh_cell_list: Option<Vec<EutraFreqNeighCellInfo>>,
        /// `eutra-ExcludedCellList`
        #[rasn(size("1..=16"))]
        pub eutra_excluded_cell_list: Option<Vec<EutraPhysCellIdRange>>,
        /// `allowedMeasBandwidth`
        pub allowed_meas_bandwidth: UpTo<5>,
        /// `presenceAntennaPort1`
        pub presence_antenna_port1: bool,
        /// `cellReselectionPriority`
        pub cell_reselection_priority: Option<UpTo<7>>,
        /// `cellReselectionSubPriority`
        pub cell_reselection_sub_priority: Option<UpTo<3>>,
        /// `threshX-High`
        pub thresh_x_high: UpTo<31>,
        /// `threshX-Low`
        pub thresh_x_low: UpTo<31>,
        /// `q-RxLevMin`
        pub q_rx_lev_min: Int<-70, -22>,
        /// `q-QualMin`
        pub q_qual_min: Int<-34, -3>,
        /// `p-MaxEUTRA`
        pub p_max_eutra: Int<-30, 33>,
        /// `threshX-Q`
        pub thresh_x_q: Option<ThreshXQ>,
    }

    /// `EUTRA-MultiBandInfo`
    struct EutraMultiBandInfo {
        /// `eutra-FreqBandIndicator`
        pub eutra_freq_band_indicator: Int<1, 256>,
        /// `eutra-NS-PmaxList`
        #[rasn(size("1..=8"))]
        pub eutra_ns_pmax_list: Option<Vec<EutraNsPmaxValue>>,
    }

    /// `EUTRA-NS-PmaxValue`
    struct EutraNsPmaxValue {
        /// `additionalPmax`
        pub additional_pmax: Option<Int<-30, 33>>,
        /// `additionalSpectrumEmission`
        pub additional_spectrum_emission: Option<Int<1, 288>>,
    }

    /// `EUTRA-FreqNeighCellInfo`
    struct EutraFreqNeighCellInfo {
        /// `physCellId`
        pub phys_cell_id: UpTo<503>,
        pub dummy: UpTo<30>,
        /// `q-RxLevMinOffsetCell`
        pub q_rx_lev_min_offset_cell: Option<Int<1, 8>>,
        /// `q-QualMinOffsetCell`
        pub q_qual_min_offset_cell: Option<Int<1, 8>>,
    }

    /// `EUTRA-PhysCellIdRange`
    struct EutraPhysCellIdRange {
        pub start: UpTo<503>,
        pub range: Option<UpTo<15>>,
    }

    /// `SIB9`
    #[non_exhaustive]
    struct Sib9 {
        /// `timeInfo`
        pub time_info: Option<TimeInfo>,
        /// `lateNonCriticalExtension`
        pub late_non_critical_extension: Option<OctetString>,
    }

    /// `timeInfo`, in `SIB9`
    struct TimeInfo {
        /// `timeInfoUTC`
        pub time_info_utc: UpTo<549_755_813_887>,
        /// `dayLightSavingTime`
        pub day_light_saving_time: Option<UpTo<0x3>>,
        /// `leapSeconds`
        pub leap_seconds: Option<Int<-127, 128>>,
        /// `localTimeOffset`
        pub local_time_offset: Option<Int<-63, 64>>,
    }
}

choices! {
    /// `periodicityAndOffset`, in `SSB-MTC`
    enum PeriodicityAndOffset {
        Sf5(UpTo<4>),
        Sf10(UpTo<9>),
        Sf20(UpTo<19>),
        Sf40(UpTo<39>),
        Sf80(UpTo<79>),
        Sf160(UpTo<159>),
    }

    /// `SSB-ToMeasure`
    enum SsbToMeasure {
        /// `shortBitmap`
        ShortBitmap(UpTo<0xF>),
        /// `mediumBitmap`
        MediumBitmap(UpTo<0xFF>),
        /// `longBitmap`
        #[rasn(size("64"))]
        LongBitmap(BitString),
    }
}
