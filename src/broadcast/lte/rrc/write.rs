//! Messages to octets, for the simulator and for pages that go into a capture.

use cellwarn_rrc::{
    AddedAlternative, Int, UpTo, Writable, extensible,
    lte::{
        bcch::{
            BcchDlSchC1, BcchDlSchMessage, RootSib, SIB12_V920, SibTypeAndInfo, SystemInformation,
            SystemInformationR8,
        },
        pcch::{Paging, PagingRecordList, PagingV890, PagingV920, PcchMessage},
        sib1::{
            BARRED, CellAccessRelatedInfo, MAX_FBI, NOT_BARRED, NOT_RESERVED, PlmnIdentityInfo,
            SchedulingInfo, SibType, SystemInformationBlockType1, SystemInformationBlockType1V8h0,
            SystemInformationBlockType1V9e0, SystemInformationBlockType1V890, TddConfig,
        },
        sib2::{
            MbsfnSubframeConfig, SubframeAllocation, SystemInformationBlockType2, TIMER_INFINITY,
        },
        warnings::{
            LAST_SEGMENT, NOT_LAST_SEGMENT, Sib12AdditionsR15, SystemInformationBlockType10,
            SystemInformationBlockType11, SystemInformationBlockType12R9,
        },
    },
};

use super::{
    FIRST_LISTED_SIB, Page, SHORTEST_PAGING_CYCLE_FRAMES, SHORTEST_PERIOD_FRAMES, SiMessage, Sib,
    Sib1, Sib2, WINDOWS_MS,
};
use crate::{
    broadcast::plmn::write_plmn,
    warning::{Kind, Plmn, Segment},
};

/// A `PCCH-Message`. Its records are all zero: no identity can be written, since none is ever read.
pub fn paging(page: &Page) -> Vec<u8> {
    let mut paging = Paging {
        system_info_modification: page.si_modification.then_some(()),
        etws_indication: page.etws.then_some(()),
        ..Default::default()
    };
    if page.records > 0 {
        paging.paging_record_list = Some(PagingRecordList { length: Int(page.records as i64) });
    }
    if page.cmas {
        let v920 = PagingV920 { cmas_indication_r9: Some(()), ..Default::default() };
        let v890 = PagingV890 { non_critical_extension: Some(v920), ..Default::default() };
        paging.non_critical_extension = Some(v890);
    }
    PcchMessage::C1(paging).to_octets()
}

/// A `BCCH-DL-SCH-Message` that holds SIB1. It can schedule SIB3 to SIB18.
pub fn sib1(sib1: &Sib1) -> Vec<u8> {
    let access = CellAccessRelatedInfo {
        plmn_identity_list: sib1.plmns.iter().map(plmn_identity_info).collect(),
        tracking_area_code: Int(sib1.place.tac.unwrap_or_default().into()),
        cell_identity: Int(sib1.place.cell_id as i64),
        cell_barred: Int(if sib1.barred { BARRED } else { NOT_BARRED }),
        ..Default::default()
    };
    let tdd_config = sib1.tdd.map(|tdd| TddConfig {
        subframe_assignment: Int(tdd.assignment.into()),
        special_subframe_patterns: Int(tdd.special.into()),
    });
    let window_index = WINDOWS_MS.partition_point(|&ms| ms < sib1.window_ms);
    let mut written = SystemInformationBlockType1 {
        cell_access_related_info: access,
        freq_band_indicator: Int(sib1.band.min(MAX_FBI).into()),
        scheduling_info_list: sib1.messages.iter().map(scheduling_info).collect(),
        tdd_config,
        si_window_length: Int(window_index as i64),
        system_info_value_tag: Int(sib1.value_tag.into()),
        ..Default::default()
    };
    if sib1.band > MAX_FBI {
        written.non_critical_extension = Some(high_band_extension(sib1.band));
    }
    let message = BcchDlSchC1::SystemInformationBlockType1(Box::new(written));
    BcchDlSchMessage::C1(message).to_octets()
}

fn plmn_identity_info(plmn: &Plmn) -> PlmnIdentityInfo {
    PlmnIdentityInfo {
        plmn_identity: write_plmn(*plmn),
        cell_reserved_for_operator_use: Int(NOT_RESERVED),
    }
}

fn scheduling_info(message: &SiMessage) -> SchedulingInfo {
    // A period that is too short gets an index that is out of range, which `to_octets` refuses.
    let multiple = message.period_frames / SHORTEST_PERIOD_FRAMES;
    let periodicity = multiple.checked_ilog2().map_or(-1, i64::from);
    let sib_type = |&sib: &u8| SibType::Root(Int(i64::from(sib) - i64::from(FIRST_LISTED_SIB)));
    SchedulingInfo {
        si_periodicity: Int(periodicity),
        sib_mapping_info: message.sibs.iter().map(sib_type).collect(),
    }
}

fn high_band_extension(band: u16) -> SystemInformationBlockType1V890 {
    let v9e0 = SystemInformationBlockType1V9e0 {
        freq_band_indicator_v9e0: Some(Int(band.into())),
        ..Default::default()
    };
    let v8h0 = SystemInformationBlockType1V8h0 {
        non_critical_extension: Some(v9e0),
        ..Default::default()
    };
    SystemInformationBlockType1V890 {
        late_non_critical_extension: Some(v8h0.to_octets().into()),
        non_critical_extension: None,
    }
}

/// A `BCCH-DL-SCH-Message` that holds an SI message. A SIB whose content is not kept is left out.
pub fn system_information(sibs: &[Sib]) -> Vec<u8> {
    let list = SystemInformationR8 {
        sib_type_and_info: sibs.iter().filter_map(sib_type_and_info).collect(),
        non_critical_extension: None,
    };
    let message = BcchDlSchC1::SystemInformation(SystemInformation::SystemInformationR8(list));
    BcchDlSchMessage::C1(message).to_octets()
}

fn sib_type_and_info(sib: &Sib) -> Option<SibTypeAndInfo> {
    let root = |sib: RootSib| SibTypeAndInfo::Root(Box::new(sib));
    Some(match sib {
        Sib::Common(fields) => root(RootSib::Sib2(Box::new(sib2(*fields)))),
        Sib::Warning(segment) => match segment.kind {
            Kind::EtwsPrimary => root(RootSib::Sib10(sib10(segment))),
            Kind::EtwsSecondary => root(RootSib::Sib11(sib11(segment))),
            Kind::Cmas => SibTypeAndInfo::Added(AddedAlternative {
                index: Int(SIB12_V920),
                octets: sib12(segment).to_octets().into(),
            }),
        },
        Sib::Other(_) => return None,
    })
}

fn sib2(fields: Sib2) -> SystemInformationBlockType2 {
    let mut sib2 = extensible!(SystemInformationBlockType2 {
        // With every field at its lowest the block would be all zeros, like silence.
        time_alignment_timer_common: Int(TIMER_INFINITY),
    });
    let doublings = (fields.paging_cycle_frames / SHORTEST_PAGING_CYCLE_FRAMES).trailing_zeros();
    sib2.radio_resource_config_common.pcch_config.default_paging_cycle = Int(doublings.into());
    if fields.mbsfn != 0 {
        let config = MbsfnSubframeConfig {
            subframe_allocation: SubframeAllocation::OneFrame(Int(fields.mbsfn.into())),
            ..Default::default()
        };
        sib2.mbsfn_subframe_config_list = Some(vec![config]);
    }
    sib2
}

fn sib10(segment: &Segment) -> SystemInformationBlockType10 {
    let (warning_type, security_info) = segment.bytes.split_first_chunk().unwrap_or((&[0; 2], &[]));
    extensible!(SystemInformationBlockType10 {
        message_identifier: Int(segment.pair.message_id.into()),
        serial_number: Int(segment.pair.serial.into()),
        warning_type: Int(u16::from_be_bytes(*warning_type).into()),
        dummy: (!security_info.is_empty()).then(|| security_info.to_vec().into()),
    })
}

fn sib11(segment: &Segment) -> SystemInformationBlockType11 {
    extensible!(SystemInformationBlockType11 {
        message_identifier: Int(segment.pair.message_id.into()),
        serial_number: Int(segment.pair.serial.into()),
        warning_message_segment_type: segment_type(segment),
        warning_message_segment_number: Int(segment.number.into()),
        warning_message_segment: segment.bytes.clone().into(),
        data_coding_scheme: segment.dcs.map(|dcs| Int(dcs.into())),
    })
}

fn sib12(segment: &Segment) -> SystemInformationBlockType12R9 {
    let additions = (!segment.area.is_empty()).then(|| Sib12AdditionsR15 {
        warning_area_coordinates_segment_r15: Some(segment.area.clone().into()),
    });
    extensible!(SystemInformationBlockType12R9 {
        message_identifier_r9: Int(segment.pair.message_id.into()),
        serial_number_r9: Int(segment.pair.serial.into()),
        warning_message_segment_type_r9: segment_type(segment),
        warning_message_segment_number_r9: Int(segment.number.into()),
        warning_message_segment_r9: segment.bytes.clone().into(),
        data_coding_scheme_r9: segment.dcs.map(|dcs| Int(dcs.into())),
        additions_r15: additions,
    })
}

fn segment_type(segment: &Segment) -> UpTo<1> {
    Int(if segment.is_last { LAST_SEGMENT } else { NOT_LAST_SEGMENT })
}
