//! SIB1, which names the cell and schedules the other SIBs (38.331 6.2.2).

use rasn::prelude::*;

use super::{
    common::{QQualMin, QRxLevMin},
    serving_cell::ServingCellConfigCommonSib,
    uplink::SiRequestConfig,
};
use crate::{AdditionIndex, Flag, Int, PlmnIdentity, Unread, UpTo};

sequences! {
    @written

    /// `SIB1`
    struct Sib1 {
        /// `cellSelectionInfo`
        pub cell_selection_info: Option<CellSelectionInfo>,
        /// `cellAccessRelatedInfo`
        pub cell_access_related_info: CellAccessRelatedInfo,
        /// `connEstFailureControl`
        pub conn_est_failure_control: Option<ConnEstFailureControl>,
        /// `si-SchedulingInfo`
        pub si_scheduling_info: Option<SiSchedulingInfo>,
        /// `servingCellConfigCommon`
        pub serving_cell_config_common: Option<ServingCellConfigCommonSib>,
        /// `ims-EmergencySupport`
        pub ims_emergency_support: Option<Flag>,
        /// `eCallOverIMS-Support`
        pub ecall_over_ims_support: Option<Flag>,
        /// `ue-TimersAndConstants`
        pub ue_timers_and_constants: Option<UeTimersAndConstants>,
        /// `uac-BarringInfo`
        pub uac_barring_info: Option<UacBarringInfo>,
        /// `useFullResumeID`
        pub use_full_resume_id: Option<Flag>,
        /// `lateNonCriticalExtension`
        pub late_non_critical_extension: Option<OctetString>,
        /// `nonCriticalExtension`, a `SIB1-v1610-IEs`. It is read apart, so that a fault in it takes
        /// nothing from the rest.
        pub non_critical_extension: Option<Unread>,
    }

    /// `CellAccessRelatedInfo`
    #[non_exhaustive]
    struct CellAccessRelatedInfo {
        /// `plmn-IdentityInfoList`
        #[rasn(size("1..=12"))]
        pub plmn_identity_info_list: Vec<PlmnIdentityInfo>,
        /// `cellReservedForOtherUse`
        pub cell_reserved_for_other_use: Option<Flag>,
    }

    /// `PLMN-IdentityInfo`
    #[non_exhaustive]
    struct PlmnIdentityInfo {
        /// `plmn-IdentityList`
        #[rasn(size("1..=12"))]
        pub plmn_identity_list: Vec<PlmnIdentity>,
        /// `trackingAreaCode`
        pub tracking_area_code: Option<UpTo<0xFF_FFFF>>,
        pub ranac: Option<UpTo<255>>,
        /// `cellIdentity`
        pub cell_identity: UpTo<0xF_FFFF_FFFF>,
        /// `cellReservedForOperatorUse`: 0 is `reserved`, 1 is `notReserved`
        pub cell_reserved_for_operator_use: UpTo<1>,
    }

    /// `SI-SchedulingInfo`
    #[non_exhaustive]
    struct SiSchedulingInfo {
        /// `schedulingInfoList`
        #[rasn(size("1..=32"))]
        pub scheduling_info_list: Vec<SchedulingInfo>,
        /// `si-WindowLength`
        pub si_window_length: UpTo<10>,
        /// `si-RequestConfig`
        pub si_request_config: Option<SiRequestConfig>,
        /// `si-RequestConfigSUL`
        pub si_request_config_sul: Option<SiRequestConfig>,
        /// `systemInformationAreaID`
        pub system_information_area_id: Option<UpTo<0xFF_FFFF>>,
    }

    /// `SchedulingInfo`
    struct SchedulingInfo {
        /// `si-BroadcastStatus`: 0 is `broadcasting`, 1 is `notBroadcasting`
        pub si_broadcast_status: UpTo<1>,
        /// `si-Periodicity`
        pub si_periodicity: UpTo<6>,
        /// `sib-MappingInfo`
        #[rasn(size("1..=32"))]
        pub sib_mapping_info: Vec<SibTypeInfo>,
    }

    /// `SIB-TypeInfo`
    struct SibTypeInfo {
        /// `type`
        pub sib_type: SibType,
        /// `valueTag`
        pub value_tag: Option<UpTo<31>>,
        /// `areaScope`
        pub area_scope: Option<Flag>,
    }
}

sequences! {
    /// `cellSelectionInfo`, in `SIB1`
    struct CellSelectionInfo {
        /// `q-RxLevMin`
        pub q_rx_lev_min: QRxLevMin,
        /// `q-RxLevMinOffset`
        pub q_rx_lev_min_offset: Option<Int<1, 8>>,
        /// `q-RxLevMinSUL`
        pub q_rx_lev_min_sul: Option<QRxLevMin>,
        /// `q-QualMin`
        pub q_qual_min: Option<QQualMin>,
        /// `q-QualMinOffset`
        pub q_qual_min_offset: Option<Int<1, 8>>,
    }

    /// `ConnEstFailureControl`
    struct ConnEstFailureControl {
        /// `connEstFailCount`
        pub conn_est_fail_count: UpTo<3>,
        /// `connEstFailOffsetValidity`
        pub conn_est_fail_offset_validity: UpTo<7>,
        /// `connEstFailOffset`
        pub conn_est_fail_offset: Option<UpTo<15>>,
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
        pub t319: UpTo<7>,
    }

    /// `uac-BarringInfo`, in `SIB1`
    struct UacBarringInfo {
        /// `uac-BarringForCommon`
        #[rasn(size("1..=63"))]
        pub uac_barring_for_common: Option<Vec<UacBarringPerCat>>,
        /// `uac-BarringPerPLMN-List`
        #[rasn(size("1..=12"))]
        pub uac_barring_per_plmn_list: Option<Vec<UacBarringPerPlmn>>,
        /// `uac-BarringInfoSetList`
        #[rasn(size("1..=8"))]
        pub uac_barring_info_set_list: Vec<UacBarringInfoSet>,
        /// `uac-AccessCategory1-SelectionAssistanceInfo`
        pub uac_access_category1_selection_assistance_info: Option<UacAccessCategory1SelectionAssistanceInfo>,
    }

    /// `UAC-BarringPerCat`
    struct UacBarringPerCat {
        /// `accessCategory`
        pub access_category: Int<1, 63>,
        /// `uac-barringInfoSetIndex`
        pub uac_barring_info_set_index: Int<1, 8>,
    }

    /// `UAC-BarringPerPLMN`
    struct UacBarringPerPlmn {
        /// `plmn-IdentityIndex`
        pub plmn_identity_index: Int<1, 12>,
        /// `uac-ACBarringListType`
        pub uac_ac_barring_list_type: Option<UacAcBarringListType>,
    }

    /// `UAC-BarringInfoSet`
    struct UacBarringInfoSet {
        /// `uac-BarringFactor`
        pub uac_barring_factor: UpTo<15>,
        /// `uac-BarringTime`
        pub uac_barring_time: UpTo<7>,
        /// `uac-BarringForAccessIdentity`
        pub uac_barring_for_access_identity: UpTo<0x7F>,
    }
}

choices! {
    /// `type`, in `SIB-TypeInfo`
    enum SibType {
        Root(UpTo<15>),
        Added(AdditionIndex),
    }

    /// `uac-ACBarringListType`, in `UAC-BarringPerPLMN`
    enum UacAcBarringListType {
        /// `uac-ImplicitACBarringList`
        #[rasn(size("63"))]
        UacImplicitAcBarringList(Vec<Int<1, 8>>),
        /// `uac-ExplicitACBarringList`
        #[rasn(size("1..=63"))]
        UacExplicitAcBarringList(Vec<UacBarringPerCat>),
    }

    /// `uac-AccessCategory1-SelectionAssistanceInfo`, in `uac-BarringInfo`
    enum UacAccessCategory1SelectionAssistanceInfo {
        /// `plmnCommon`
        PlmnCommon(UpTo<2>),
        /// `individualPLMNList`
        #[rasn(size("2..=12"))]
        IndividualPlmnList(Vec<UpTo<2>>),
    }
}

impl Default for SibType {
    fn default() -> Self {
        Self::Root(UpTo::default())
    }
}
