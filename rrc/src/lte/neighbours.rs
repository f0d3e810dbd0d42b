//! SIB3 to SIB8, on reselection, and SIB9, which names a home cell (36.331 6.3.1). Nothing in them
//! is used, but they have no length prefix, so a warning behind one is found only by walking it.

use rasn::prelude::*;

use super::{
    AdditionIndex, Int, UpTo,
    common::{ArfcnValueEutra, PMax, QRxLevMin},
};

sequences! {
    /// `SystemInformationBlockType3`
    #[non_exhaustive]
    struct SystemInformationBlockType3 {
        /// `cellReselectionInfoCommon`
        pub cell_reselection_info_common: CellReselectionInfoCommon,
        /// `cellReselectionServingFreqInfo`
        pub cell_reselection_serving_freq_info: CellReselectionServingFreqInfo,
        /// `intraFreqCellReselectionInfo`
        pub intra_freq_cell_reselection_info: IntraFreqCellReselectionInfo,
    }

    /// `cellReselectionInfoCommon`, in `SystemInformationBlockType3`
    struct CellReselectionInfoCommon {
        /// `q-Hyst`
        pub q_hyst: UpTo<15>,
        /// `speedStateReselectionPars`
        pub speed_state_reselection_pars: Option<SpeedStateReselectionPars>,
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

    /// `cellReselectionServingFreqInfo`, in `SystemInformationBlockType3`
    struct CellReselectionServingFreqInfo {
        /// `s-NonIntraSearch`
        pub s_non_intra_search: Option<ReselectionThreshold>,
        /// `threshServingLow`
        pub thresh_serving_low: ReselectionThreshold,
        /// `cellReselectionPriority`
        pub cell_reselection_priority: CellReselectionPriority,
    }

    /// `intraFreqCellReselectionInfo`, in `SystemInformationBlockType3`
    struct IntraFreqCellReselectionInfo {
        /// `q-RxLevMin`
        pub q_rx_lev_min: QRxLevMin,
        /// `p-Max`
        pub p_max: Option<PMax>,
        /// `s-IntraSearch`
        pub s_intra_search: Option<ReselectionThreshold>,
        /// `allowedMeasBandwidth`
        pub allowed_meas_bandwidth: Option<AllowedMeasBandwidth>,
        /// `presenceAntennaPort1`
        pub presence_antenna_port1: bool,
        /// `neighCellConfig`
        pub neigh_cell_config: NeighCellConfig,
        /// `t-ReselectionEUTRA`
        pub t_reselection_eutra: TReselection,
        /// `t-ReselectionEUTRA-SF`
        pub t_reselection_eutra_sf: Option<SpeedStateScaleFactors>,
    }

    /// `SpeedStateScaleFactors`
    struct SpeedStateScaleFactors {
        /// `sf-Medium`
        pub sf_medium: UpTo<3>,
        /// `sf-High`
        pub sf_high: UpTo<3>,
    }

    /// `SystemInformationBlockType4`
    #[non_exhaustive]
    struct SystemInformationBlockType4 {
        /// `intraFreqNeighCellList`, of type `IntraFreqNeighCellList`
        #[rasn(size("1..=16"))]
        pub intra_freq_neigh_cell_list: Option<Vec<IntraFreqNeighCellInfo>>,
        /// `intraFreqExcludedCellList`, of type `IntraFreqExcludedCellList`
        #[rasn(size("1..=16"))]
        pub intra_freq_excluded_cell_list: Option<Vec<PhysCellIdRange>>,
        /// `csg-PhysCellIdRange`
        pub csg_phys_cell_id_range: Option<PhysCellIdRange>,
    }

    /// `IntraFreqNeighCellInfo`
    #[non_exhaustive]
    struct IntraFreqNeighCellInfo {
        /// `physCellId`
        pub phys_cell_id: PhysCellId,
        /// `q-OffsetCell`
        pub q_offset_cell: QOffsetRange,
    }

    /// `PhysCellIdRange`
    struct PhysCellIdRange {
        pub start: PhysCellId,
        pub range: Option<UpTo<15>>,
    }

    /// `SystemInformationBlockType5`
    #[non_exhaustive]
    struct SystemInformationBlockType5 {
        /// `interFreqCarrierFreqList`, of type `InterFreqCarrierFreqList`
        #[rasn(size("1..=8"))]
        pub inter_freq_carrier_freq_list: Vec<InterFreqCarrierFreqInfo>,
    }

    /// `InterFreqCarrierFreqInfo`
    #[non_exhaustive]
    struct InterFreqCarrierFreqInfo {
        /// `dl-CarrierFreq`
        pub dl_carrier_freq: ArfcnValueEutra,
        /// `q-RxLevMin`
        pub q_rx_lev_min: QRxLevMin,
        /// `p-Max`
        pub p_max: Option<PMax>,
        /// `t-ReselectionEUTRA`
        pub t_reselection_eutra: TReselection,
        /// `t-ReselectionEUTRA-SF`
        pub t_reselection_eutra_sf: Option<SpeedStateScaleFactors>,
        /// `threshX-High`
        pub thresh_x_high: ReselectionThreshold,
        /// `threshX-Low`
        pub thresh_x_low: ReselectionThreshold,
        /// `allowedMeasBandwidth`
        pub allowed_meas_bandwidth: AllowedMeasBandwidth,
        /// `presenceAntennaPort1`
        pub presence_antenna_port1: bool,
        /// `cellReselectionPriority`
        pub cell_reselection_priority: Option<CellReselectionPriority>,
        /// `neighCellConfig`
        pub neigh_cell_config: NeighCellConfig,
        /// `q-OffsetFreq`, whose DEFAULT is coded as an absent field is
        pub q_offset_freq: Option<QOffsetRange>,
        /// `interFreqNeighCellList`, of type `InterFreqNeighCellList`
        #[rasn(size("1..=16"))]
        pub inter_freq_neigh_cell_list: Option<Vec<InterFreqNeighCellInfo>>,
        /// `interFreqExcludedCellList`, of type `InterFreqExcludedCellList`
        #[rasn(size("1..=16"))]
        pub inter_freq_excluded_cell_list: Option<Vec<PhysCellIdRange>>,
    }

    /// `InterFreqNeighCellInfo`
    struct InterFreqNeighCellInfo {
        /// `physCellId`
        pub phys_cell_id: PhysCellId,
        /// `q-OffsetCell`
        pub q_offset_cell: QOffsetRange,
    }

    /// `SystemInformationBlockType6`
    #[non_exhaustive]
    struct SystemInformationBlockType6 {
        /// `carrierFreqListUTRA-FDD`, of type `CarrierFreqListUTRA-FDD`
        #[rasn(size("1..=16"))]
        pub carrier_freq_list_utra_fdd: Option<Vec<CarrierFreqUtraFdd>>,
        /// `carrierFreqListUTRA-TDD`, of type `CarrierFreqListUTRA-TDD`
        #[rasn(size("1..=16"))]
        pub carrier_freq_list_utra_tdd: Option<Vec<CarrierFreqUtraTdd>>,
        /// `t-ReselectionUTRA`
        pub t_reselection_utra: TReselection,
        /// `t-ReselectionUTRA-SF`
        pub t_reselection_utra_sf: Option<SpeedStateScaleFactors>,
    }

    /// `CarrierFreqUTRA-FDD`
    #[non_exhaustive]
    struct CarrierFreqUtraFdd {
        /// `carrierFreq`
        pub carrier_freq: ArfcnValueUtra,
        /// `cellReselectionPriority`
        pub cell_reselection_priority: Option<CellReselectionPriority>,
        /// `threshX-High`
        pub thresh_x_high: ReselectionThreshold,
        /// `threshX-Low`
        pub thresh_x_low: ReselectionThreshold,
        /// `q-RxLevMin`
        pub q_rx_lev_min: Int<-60, -13>,
        /// `p-MaxUTRA`
        pub p_max_utra: Int<-50, 33>,
        /// `q-QualMin`
        pub q_qual_min: Int<-24, 0>,
    }

    /// `CarrierFreqUTRA-TDD`
    #[non_exhaustive]
    struct CarrierFreqUtraTdd {
        /// `carrierFreq`
        pub carrier_freq: ArfcnValueUtra,
        /// `cellReselectionPriority`
        pub cell_reselection_priority: Option<CellReselectionPriority>,
        /// `threshX-High`
        pub thresh_x_high: ReselectionThreshold,
        /// `threshX-Low`
        pub thresh_x_low: ReselectionThreshold,
        /// `q-RxLevMin`
        pub q_rx_lev_min: Int<-60, -13>,
        /// `p-MaxUTRA`
        pub p_max_utra: Int<-50, 33>,
    }

    /// `SystemInformationBlockType7`
    #[non_exhaustive]
    struct SystemInformationBlockType7 {
        /// `t-ReselectionGERAN`
        pub t_reselection_geran: TReselection,
        /// `t-ReselectionGERAN-SF`
        pub t_reselection_geran_sf: Option<SpeedStateScaleFactors>,
        /// `carrierFreqsInfoList`, of type `CarrierFreqsInfoListGERAN`
        #[rasn(size("1..=16"))]
        pub carrier_freqs_info_list: Option<Vec<CarrierFreqsInfoGeran>>,
    }

    /// `CarrierFreqsInfoGERAN`
    #[non_exhaustive]
    struct CarrierFreqsInfoGeran {
        /// `carrierFreqs`
        pub carrier_freqs: CarrierFreqsGeran,
        /// `commonInfo`
        pub common_info: GeranCommonInfo,
    }

    /// `CarrierFreqsGERAN`
    struct CarrierFreqsGeran {
        /// `startingARFCN`
        pub starting_arfcn: ArfcnValueGeran,
        /// `bandIndicator`
        pub band_indicator: BandIndicatorGeran,
        /// `followingARFCNs`
        pub following_arfcns: FollowingArfcns,
    }

    /// `equallySpacedARFCNs`, in `followingARFCNs`
    struct EquallySpacedArfcns {
        /// `arfcn-Spacing`
        pub arfcn_spacing: Int<1, 8>,
        /// `numberOfFollowingARFCNs`
        pub number_of_following_arfcns: UpTo<31>,
    }

    /// `commonInfo`, in `CarrierFreqsInfoGERAN`
    struct GeranCommonInfo {
        /// `cellReselectionPriority`
        pub cell_reselection_priority: Option<CellReselectionPriority>,
        /// `ncc-Permitted`
        pub ncc_permitted: UpTo<0xFF>,
        /// `q-RxLevMin`
        pub q_rx_lev_min: UpTo<45>,
        /// `p-MaxGERAN`
        pub p_max_geran: Option<UpTo<39>>,
        /// `threshX-High`
        pub thresh_x_high: ReselectionThreshold,
        /// `threshX-Low`
        pub thresh_x_low: ReselectionThreshold,
    }

    /// `SystemInformationBlockType8`
    #[non_exhaustive]
    struct SystemInformationBlockType8 {
        /// `systemTimeInfo`
        pub system_time_info: Option<SystemTimeInfoCdma2000>,
        /// `searchWindowSize`
        pub search_window_size: Option<UpTo<15>>,
        /// `parametersHRPD`
        pub parameters_hrpd: Option<ParametersHrpd>,
        /// `parameters1XRTT`
        pub parameters_1xrtt: Option<Parameters1xrtt>,
    }

    /// `SystemTimeInfoCDMA2000`
    struct SystemTimeInfoCdma2000 {
        /// `cdma-EUTRA-Synchronisation`
        pub cdma_eutra_synchronisation: bool,
        /// `cdma-SystemTime`
        pub cdma_system_time: CdmaSystemTime,
    }

    /// `parametersHRPD`, in `SystemInformationBlockType8`
    struct ParametersHrpd {
        /// `preRegistrationInfoHRPD`
        pub pre_registration_info_hrpd: PreRegistrationInfoHrpd,
        /// `cellReselectionParametersHRPD`
        pub cell_reselection_parameters_hrpd: Option<CellReselectionParametersCdma2000>,
    }

    /// `PreRegistrationInfoHRPD`
    struct PreRegistrationInfoHrpd {
        /// `preRegistrationAllowed`
        pub pre_registration_allowed: bool,
        /// `preRegistrationZoneId`
        pub pre_registration_zone_id: Option<PreRegistrationZoneIdHrpd>,
        /// `secondaryPreRegistrationZoneIdList`, of type `SecondaryPreRegistrationZoneIdListHRPD`
        #[rasn(size("1..=2"))]
        pub secondary_pre_registration_zone_id_list: Option<Vec<PreRegistrationZoneIdHrpd>>,
    }

    /// `CellReselectionParametersCDMA2000`
    struct CellReselectionParametersCdma2000 {
        /// `bandClassList`, of type `BandClassListCDMA2000`
        #[rasn(size("1..=32"))]
        pub band_class_list: Vec<BandClassInfoCdma2000>,
        /// `neighCellList`, of type `NeighCellListCDMA2000`
        #[rasn(size("1..=16"))]
        pub neigh_cell_list: Vec<NeighCellCdma2000>,
        /// `t-ReselectionCDMA2000`
        pub t_reselection_cdma2000: TReselection,
        /// `t-ReselectionCDMA2000-SF`
        pub t_reselection_cdma2000_sf: Option<SpeedStateScaleFactors>,
    }

    /// `BandClassInfoCDMA2000`
    #[non_exhaustive]
    struct BandClassInfoCdma2000 {
        /// `bandClass`
        pub band_class: BandclassCdma2000,
        /// `cellReselectionPriority`
        pub cell_reselection_priority: Option<CellReselectionPriority>,
        /// `threshX-High`
        pub thresh_x_high: UpTo<63>,
        /// `threshX-Low`
        pub thresh_x_low: UpTo<63>,
    }

    /// `NeighCellCDMA2000`
    struct NeighCellCdma2000 {
        /// `bandClass`
        pub band_class: BandclassCdma2000,
        /// `neighCellsPerFreqList`, of type `NeighCellsPerBandclassListCDMA2000`
        #[rasn(size("1..=16"))]
        pub neigh_cells_per_freq_list: Vec<NeighCellsPerBandclassCdma2000>,
    }

    /// `NeighCellsPerBandclassCDMA2000`
    struct NeighCellsPerBandclassCdma2000 {
        pub arfcn: ArfcnValueCdma2000,
        /// `physCellIdList`, of type `PhysCellIdListCDMA2000`
        #[rasn(size("1..=16"))]
        pub phys_cell_id_list: Vec<PhysCellIdCdma2000>,
    }

    /// `parameters1XRTT`, in `SystemInformationBlockType8`
    struct Parameters1xrtt {
        /// `csfb-RegistrationParam1XRTT`
        pub csfb_registration_param_1xrtt: Option<CsfbRegistrationParam1xrtt>,
        /// `longCodeState1XRTT`
        pub long_code_state_1xrtt: Option<UpTo<{ (1 << 42) - 1 }>>,
        /// `cellReselectionParameters1XRTT`
        pub cell_reselection_parameters_1xrtt: Option<CellReselectionParametersCdma2000>,
    }

    /// `CSFB-RegistrationParam1XRTT`
    struct CsfbRegistrationParam1xrtt {
        pub sid: UpTo<0x7FFF>,
        pub nid: UpTo<0xFFFF>,
        /// `multipleSID`
        pub multiple_sid: bool,
        /// `multipleNID`
        pub multiple_nid: bool,
        /// `homeReg`
        pub home_reg: bool,
        /// `foreignSIDReg`
        pub foreign_sid_reg: bool,
        /// `foreignNIDReg`
        pub foreign_nid_reg: bool,
        /// `parameterReg`
        pub parameter_reg: bool,
        /// `powerUpReg`
        pub power_up_reg: bool,
        /// `registrationPeriod`
        pub registration_period: UpTo<127>,
        /// `registrationZone`
        pub registration_zone: UpTo<0xFFF>,
        /// `totalZone`
        pub total_zone: UpTo<7>,
        /// `zoneTimer`
        pub zone_timer: UpTo<7>,
    }

    /// `SystemInformationBlockType9`
    #[non_exhaustive]
    struct SystemInformationBlockType9 {
        /// `hnb-Name`
        #[rasn(size("1..=48"))]
        pub hnb_name: Option<OctetString>,
    }
}

choices! {
    /// `followingARFCNs`, in `CarrierFreqsGERAN`
    enum FollowingArfcns {
        /// `explicitListOfARFCNs`, of type `ExplicitListOfARFCNs`
        #[rasn(size("0..=31"))]
        ExplicitListOfArfcns(Vec<ArfcnValueGeran>),
        /// `equallySpacedARFCNs`
        EquallySpacedArfcns(EquallySpacedArfcns),
        /// `variableBitMapOfARFCNs`
        #[rasn(size("1..=16"))]
        VariableBitMapOfArfcns(OctetString),
    }

    /// `cdma-SystemTime`, in `SystemTimeInfoCDMA2000`
    enum CdmaSystemTime {
        /// `synchronousSystemTime`
        SynchronousSystemTime(UpTo<{ (1 << 39) - 1 }>),
        /// `asynchronousSystemTime`
        AsynchronousSystemTime(UpTo<{ (1 << 49) - 1 }>),
    }

    /// `BandclassCDMA2000`, an enumeration with an extension marker.
    enum BandclassCdma2000 {
        Root(UpTo<31>),
        Added(AdditionIndex),
    }
}

/// `ReselectionThreshold`
pub type ReselectionThreshold = UpTo<31>;
/// `CellReselectionPriority`
pub type CellReselectionPriority = UpTo<7>;
/// `AllowedMeasBandwidth`
pub type AllowedMeasBandwidth = UpTo<5>;
/// `NeighCellConfig`
pub type NeighCellConfig = UpTo<3>;
/// `T-Reselection`
pub type TReselection = UpTo<7>;
/// `PhysCellId`
pub type PhysCellId = UpTo<503>;
/// `Q-OffsetRange`
pub type QOffsetRange = UpTo<30>;
/// `ARFCN-ValueUTRA`
pub type ArfcnValueUtra = UpTo<16383>;
/// `ARFCN-ValueGERAN`
pub type ArfcnValueGeran = UpTo<1023>;
/// `BandIndicatorGERAN`: 0 is `dcs1800`, 1 is `pcs1900`
pub type BandIndicatorGeran = UpTo<1>;
/// `PreRegistrationZoneIdHRPD`
pub type PreRegistrationZoneIdHrpd = UpTo<255>;
/// `ARFCN-ValueCDMA2000`
pub type ArfcnValueCdma2000 = UpTo<2047>;
/// `PhysCellIdCDMA2000`
pub type PhysCellIdCdma2000 = UpTo<511>;
