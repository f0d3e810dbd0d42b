//! Where grants are sent (38.331 6.3.2).

use rasn::prelude::*;

use super::common::ExtensionsOnly;
use crate::{Flag, Int, UpTo};

sequences! {
    @written

    /// `PDCCH-ConfigCommon`
    #[non_exhaustive]
    struct PdcchConfigCommon {
        /// `controlResourceSetZero`
        pub control_resource_set_zero: Option<UpTo<15>>,
        /// `commonControlResourceSet`
        pub common_control_resource_set: Option<ControlResourceSet>,
        /// `searchSpaceZero`
        pub search_space_zero: Option<UpTo<15>>,
        /// `commonSearchSpaceList`
        #[rasn(size("1..=4"))]
        pub common_search_space_list: Option<Vec<SearchSpace>>,
        /// `searchSpaceSIB1`
        pub search_space_sib1: Option<UpTo<39>>,
        /// `searchSpaceOtherSystemInformation`
        pub search_space_other_system_information: Option<UpTo<39>>,
        /// `pagingSearchSpace`
        pub paging_search_space: Option<UpTo<39>>,
        /// `ra-SearchSpace`
        pub ra_search_space: Option<UpTo<39>>,
    }

    /// `SearchSpace`
    struct SearchSpace {
        /// `searchSpaceId`
        pub search_space_id: UpTo<39>,
        /// `controlResourceSetId`
        pub control_resource_set_id: Option<UpTo<11>>,
        /// `monitoringSlotPeriodicityAndOffset`
        pub monitoring_slot_periodicity_and_offset: Option<MonitoringSlotPeriodicityAndOffset>,
        pub duration: Option<Int<2, 2559>>,
        /// `monitoringSymbolsWithinSlot`
        pub monitoring_symbols_within_slot: Option<UpTo<0x3FFF>>,
        /// `nrofCandidates`
        pub nrof_candidates: Option<NrofCandidates>,
        /// `searchSpaceType`
        pub search_space_type: Option<SearchSpaceType>,
    }

    /// `common`, in `searchSpaceType`
    struct CommonSearchSpace {
        /// `dci-Format0-0-AndFormat1-0`
        pub dci_format0_0_and_format1_0: Option<ExtensionsOnly>,
        /// `dci-Format2-0`
        pub dci_format2_0: Option<DciFormat20>,
        /// `dci-Format2-1`
        pub dci_format2_1: Option<ExtensionsOnly>,
        /// `dci-Format2-2`
        pub dci_format2_2: Option<ExtensionsOnly>,
        /// `dci-Format2-3`
        pub dci_format2_3: Option<DciFormat23>,
    }

    /// `ControlResourceSet`
    #[non_exhaustive]
    struct ControlResourceSet {
        /// `controlResourceSetId`
        pub control_resource_set_id: UpTo<11>,
        /// `frequencyDomainResources`
        pub frequency_domain_resources: UpTo<0x1FFF_FFFF_FFFF>,
        pub duration: Int<1, 3>,
        /// `cce-REG-MappingType`
        pub cce_reg_mapping_type: CceRegMappingType,
        /// `precoderGranularity`
        pub precoder_granularity: UpTo<1>,
        /// `tci-StatesPDCCH-ToAddList`
        #[rasn(size("1..=64"))]
        pub tci_states_pdcch_to_add_list: Option<Vec<UpTo<127>>>,
        /// `tci-StatesPDCCH-ToReleaseList`
        #[rasn(size("1..=64"))]
        pub tci_states_pdcch_to_release_list: Option<Vec<UpTo<127>>>,
        /// `tci-PresentInDCI`
        pub tci_present_in_dci: Option<Flag>,
        /// `pdcch-DMRS-ScramblingID`
        pub pdcch_dmrs_scrambling_id: Option<UpTo<65535>>,
    }

    /// `interleaved`, in `cce-REG-MappingType`
    struct Interleaved {
        /// `reg-BundleSize`
        pub reg_bundle_size: UpTo<2>,
        /// `interleaverSize`
        pub interleaver_size: UpTo<2>,
        /// `shiftIndex`
        pub shift_index: Option<UpTo<274>>,
    }

    /// `nrofCandidates`, in `SearchSpace`
    struct NrofCandidates {
        /// `aggregationLevel1`
        pub aggregation_level1: UpTo<7>,
        /// `aggregationLevel2`
        pub aggregation_level2: UpTo<7>,
        /// `aggregationLevel4`
        pub aggregation_level4: UpTo<7>,
        /// `aggregationLevel8`
        pub aggregation_level8: UpTo<7>,
        /// `aggregationLevel16`
        pub aggregation_level16: UpTo<7>,
    }
}

sequences! {
    /// `dci-Format2-0`, in `common`
    #[non_exhaustive]
    struct DciFormat20 {
        /// `nrofCandidates-SFI`
        pub nrof_candidates_sfi: NrofCandidatesSfi,
    }

    /// `nrofCandidates-SFI`, in `dci-Format2-0`
    struct NrofCandidatesSfi {
        /// `aggregationLevel1`
        pub aggregation_level1: Option<UpTo<1>>,
        /// `aggregationLevel2`
        pub aggregation_level2: Option<UpTo<1>>,
        /// `aggregationLevel4`
        pub aggregation_level4: Option<UpTo<1>>,
        /// `aggregationLevel8`
        pub aggregation_level8: Option<UpTo<1>>,
        /// `aggregationLevel16`
        pub aggregation_level16: Option<UpTo<1>>,
    }

    /// `dci-Format2-3`, in `common`
    #[non_exhaustive]
    struct DciFormat23 {
        pub dummy1: Option<UpTo<7>>,
        pub dummy2: UpTo<1>,
    }

    /// `ue-Specific`, in `searchSpaceType`
    #[non_exhaustive]
    struct UeSpecificSearchSpace {
        /// `dci-Formats`
        pub dci_formats: UpTo<1>,
    }
}

choices! {
    /// `cce-REG-MappingType`, in `ControlResourceSet`
    enum CceRegMappingType {
        Interleaved(Interleaved),
        /// `nonInterleaved`
        NonInterleaved(()),
    }

    /// `monitoringSlotPeriodicityAndOffset`, in `SearchSpace`
    enum MonitoringSlotPeriodicityAndOffset {
        Sl1(()),
        Sl2(UpTo<1>),
        Sl4(UpTo<3>),
        Sl5(UpTo<4>),
        Sl8(UpTo<7>),
        Sl10(UpTo<9>),
        Sl16(UpTo<15>),
        Sl20(UpTo<19>),
        Sl40(UpTo<39>),
        Sl80(UpTo<79>),
        Sl160(UpTo<159>),
        Sl320(UpTo<319>),
        Sl640(UpTo<639>),
        Sl1280(UpTo<1279>),
        Sl2560(UpTo<2559>),
    }

    /// `searchSpaceType`, in `SearchSpace`
    enum SearchSpaceType {
        Common(CommonSearchSpace),
        /// `ue-Specific`
        UeSpecific(UeSpecificSearchSpace),
    }
}

impl Default for CceRegMappingType {
    fn default() -> Self {
        Self::NonInterleaved(())
    }
}
