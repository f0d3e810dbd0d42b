//! Octets to messages.
//!
//! The codec checks each integer against its range in the schema, so the casts here lose nothing.

use cellwarn_dsp::Tdd;
use cellwarn_rrc::{
    check_length, decode,
    lte::{
        bcch::{
            BcchDlSchC1, BcchDlSchMessage, RootSib, SIB12_V920, SibTypeAndInfo, SystemInformation,
        },
        pcch::{Paging, PcchMessage},
        sib1::{
            BARRED, MAX_FBI, SchedulingInfo, SiPeriodicityR12, SibType, SibTypeV12j0,
            SystemInformationBlockType1, SystemInformationBlockType1V8h0,
            SystemInformationBlockType1V9e0, SystemInformationBlockType1V12j0,
        },
        sib2::{SubframeAllocation, SystemInformationBlockType2},
        warnings::{
            LAST_SEGMENT, SystemInformationBlockType10, SystemInformationBlockType11,
            SystemInformationBlockType12R9,
        },
    },
};

use super::{
    Bcch, FIRST_LISTED_SIB, MBSFN_BITS, Malformed, Page, SHORTEST_PAGING_CYCLE_FRAMES,
    SHORTEST_PERIOD_FRAMES, SiMessage, Sib, Sib1, Sib2, WINDOWS_MS,
};
use crate::{
    broadcast::plmn::read_plmns,
    warning::{Kind, Pair, Place, Segment},
};

/// The SIBs that `SIB-Type` names after its extension marker, and `SIB-Type-v12j0` from its first
/// value. The second 26 is SIB26a.
const LATER_SIBS: [u8; 14] = [19, 20, 21, 24, 25, 26, 26, 27, 28, 29, 30, 31, 32, 33];

/// Reads a `BCCH-DL-SCH-Message`. One of a later kind than is known here holds no SIBs.
pub fn read_bcch(bytes: &[u8]) -> Result<Bcch, Malformed> {
    check_length(bytes)?;
    let BcchDlSchMessage::C1(message) = decode(bytes)? else {
        return Ok(Bcch::Sibs(Vec::new()));
    };
    match message {
        BcchDlSchC1::SystemInformationBlockType1(sib1) => read_sib1(&sib1).map(Bcch::Sib1),
        BcchDlSchC1::SystemInformation(message) => read_sibs(&message).map(Bcch::Sibs),
    }
}

/// The band that a `BCCH-DL-SCH-Message` names, if it is a SIB1.
pub fn band_in_sib1(bytes: &[u8]) -> Option<u16> {
    // Its first two bits choose `c1` and `systemInformationBlockType1`, so no other message is parsed.
    if bytes.first()? >> 6 != 0b01 {
        return None;
    }
    let Ok(Bcch::Sib1(sib1)) = read_bcch(bytes) else { return None };
    Some(sib1.band)
}

/// Reads a `PCCH-Message`. One of a later kind than is known here indicates nothing.
pub fn read_paging(bytes: &[u8]) -> Result<Page, Malformed> {
    check_length(bytes)?;
    let PcchMessage::C1(paging) = decode(bytes)? else {
        return Ok(Page::default());
    };
    Ok(Page {
        etws: paging.etws_indication.is_some(),
        cmas: has_cmas_indication(&paging),
        si_modification: paging.system_info_modification.is_some(),
        records: paging.paging_record_list.map_or(0, |list| list.length.0 as usize),
    })
}

fn has_cmas_indication(paging: &Paging) -> bool {
    let Some(v890) = &paging.non_critical_extension else { return false };
    let Some(v920) = &v890.non_critical_extension else { return false };
    v920.cmas_indication_r9.is_some()
}

fn read_sibs(message: &SystemInformation) -> Result<Vec<Sib>, Malformed> {
    let SystemInformation::SystemInformationR8(message) = message else { return Ok(Vec::new()) };
    let mut sibs = Vec::new();
    for sib in &message.sib_type_and_info {
        match sib {
            SibTypeAndInfo::Root(root) => sibs.push(read_root_sib(root)),
            SibTypeAndInfo::Added(added) if added.index.0 == SIB12_V920 => {
                let sib12 = decode(&added.octets)?;
                sibs.push(Sib::Warning(read_sib12(&sib12)));
            }
            SibTypeAndInfo::Added(added) => {
                sibs.extend(added_sib_number(added.index.0).map(Sib::Other))
            }
        }
    }
    Ok(sibs)
}

fn read_root_sib(sib: &RootSib) -> Sib {
    match sib {
        RootSib::Sib2(sib2) => Sib::Common(read_sib2(sib2)),
        RootSib::Sib3(_) => Sib::Other(3),
        RootSib::Sib4(_) => Sib::Other(4),
        RootSib::Sib5(_) => Sib::Other(5),
        RootSib::Sib6(_) => Sib::Other(6),
        RootSib::Sib7(_) => Sib::Other(7),
        RootSib::Sib8(_) => Sib::Other(8),
        RootSib::Sib9(_) => Sib::Other(9),
        RootSib::Sib10(sib10) => Sib::Warning(read_sib10(sib10)),
        RootSib::Sib11(sib11) => Sib::Warning(read_sib11(sib11)),
    }
}

/// The number of an added alternative of `sib-TypeAndInfo`, or `None` for a SIB of a later release.
fn added_sib_number(index: i64) -> Option<u8> {
    (12..=18).chain(LATER_SIBS).nth(usize::try_from(index).ok()?)
}

fn read_sib2(sib2: &SystemInformationBlockType2) -> Sib2 {
    let cycle = sib2.radio_resource_config_common.pcch_config.default_paging_cycle;
    Sib2 { mbsfn: read_mbsfn(sib2), paging_cycle_frames: SHORTEST_PAGING_CYCLE_FRAMES << cycle.0 }
}

/// The subframes that are MBSFN in any frame of any configuration.
fn read_mbsfn(sib2: &SystemInformationBlockType2) -> u8 {
    const ONE_FRAME: i64 = (1 << MBSFN_BITS) - 1;
    let Some(configs) = &sib2.mbsfn_subframe_config_list else { return 0 };
    let mut subframes = 0;
    for config in configs {
        match config.subframe_allocation {
            SubframeAllocation::OneFrame(bits) => subframes |= bits.0,
            SubframeAllocation::FourFrames(bits) => {
                for frame in 0..4 {
                    subframes |= (bits.0 >> (frame * MBSFN_BITS)) & ONE_FRAME;
                }
            }
        }
    }
    subframes as u8
}

fn read_sib10(sib10: &SystemInformationBlockType10) -> Segment {
    let pair = Pair {
        message_id: sib10.message_identifier.0 as u16,
        serial: sib10.serial_number.0 as u16,
    };
    let security_info = sib10.dummy.as_deref().unwrap_or_default();
    Segment::primary(pair, sib10.warning_type.0 as u16, security_info)
}

fn read_sib11(sib11: &SystemInformationBlockType11) -> Segment {
    let pair = Pair {
        message_id: sib11.message_identifier.0 as u16,
        serial: sib11.serial_number.0 as u16,
    };
    let number = sib11.warning_message_segment_number.0 as u8;
    let is_last = sib11.warning_message_segment_type.0 == LAST_SEGMENT;
    let bytes = sib11.warning_message_segment.to_vec();
    let mut segment = Segment::new(Kind::EtwsSecondary, pair, number, is_last, bytes);
    segment.dcs = sib11.data_coding_scheme.map(|dcs| dcs.0 as u8);
    segment
}

fn read_sib12(sib12: &SystemInformationBlockType12R9) -> Segment {
    let pair = Pair {
        message_id: sib12.message_identifier_r9.0 as u16,
        serial: sib12.serial_number_r9.0 as u16,
    };
    let number = sib12.warning_message_segment_number_r9.0 as u8;
    let is_last = sib12.warning_message_segment_type_r9.0 == LAST_SEGMENT;
    let bytes = sib12.warning_message_segment_r9.to_vec();
    let mut segment = Segment::new(Kind::Cmas, pair, number, is_last, bytes);
    segment.dcs = sib12.data_coding_scheme_r9.map(|dcs| dcs.0 as u8);
    if let Some(additions) = &sib12.additions_r15
        && let Some(area) = &additions.warning_area_coordinates_segment_r15
    {
        segment.area = area.to_vec();
    }
    segment
}

fn read_sib1(sib1: &SystemInformationBlockType1) -> Result<Sib1, Malformed> {
    let access = &sib1.cell_access_related_info;
    let plmns = read_plmns(access.plmn_identity_list.iter().map(|info| &info.plmn_identity))?;
    let Some(&plmn) = plmns.first() else {
        return Err(Malformed::Invalid { field: "CellAccessRelatedInfo.plmn_identity_list" });
    };
    let Some(&window_ms) = WINDOWS_MS.get(sib1.si_window_length.0 as usize) else {
        return Err(Malformed::Invalid { field: "SystemInformationBlockType1.si_window_length" });
    };
    let tdd = sib1.tdd_config.as_ref().map(|config| Tdd {
        assignment: config.subframe_assignment.0 as u8,
        special: config.special_subframe_patterns.0 as u8,
    });
    let mut read = Sib1 {
        place: Place {
            plmn,
            tac: Some(access.tracking_area_code.0 as u32),
            cell_id: access.cell_identity.0 as u64,
        },
        plmns,
        barred: access.cell_barred.0 == BARRED,
        band: sib1.freq_band_indicator.0 as u16,
        messages: sib1.scheduling_info_list.iter().map(read_scheduling_info).collect(),
        window_ms,
        tdd,
        value_tag: sib1.system_info_value_tag.0 as u8,
    };
    if let Some(v9e0) = late_extension_v9e0(sib1) {
        if read.band == MAX_FBI
            && let Some(band) = v9e0.freq_band_indicator_v9e0
        {
            read.band = band.0 as u16;
        }
        if let Some(v12j0) = late_extension_v12j0(v9e0) {
            extend_schedule(&mut read.messages, &v12j0);
        }
    }
    Ok(read)
}

fn read_scheduling_info(info: &SchedulingInfo) -> SiMessage {
    SiMessage {
        period_frames: period_frames(info.si_periodicity),
        sibs: info.sib_mapping_info.iter().filter_map(sib_number).collect(),
    }
}

fn period_frames(periodicity: SiPeriodicityR12) -> u16 {
    SHORTEST_PERIOD_FRAMES << periodicity.0
}

/// `None` for a SIB of a later release.
fn sib_number(sib: &SibType) -> Option<u8> {
    match sib {
        SibType::Root(index) => Some(FIRST_LISTED_SIB + index.0 as u8),
        SibType::Added(index) => LATER_SIBS.get(index.0 as usize).copied(),
    }
}

/// `None` for a spare value, or a SIB of a later release.
fn sib_number_v12j0(sib: &SibTypeV12j0) -> Option<u8> {
    match sib {
        SibTypeV12j0::Root(index) => LATER_SIBS.get(index.0 as usize).copied(),
        SibTypeV12j0::Added(_) => None,
    }
}

/// A late extension that cannot be read counts as absent, so it takes nothing from the rest.
fn late_extension_v9e0(
    sib1: &SystemInformationBlockType1,
) -> Option<SystemInformationBlockType1V9e0> {
    let v890 = sib1.non_critical_extension.as_ref()?;
    let octets = v890.late_non_critical_extension.as_ref()?;
    let v8h0: SystemInformationBlockType1V8h0 = decode(octets).ok()?;
    v8h0.non_critical_extension
}

fn late_extension_v12j0(
    v9e0: SystemInformationBlockType1V9e0,
) -> Option<SystemInformationBlockType1V12j0> {
    let v10j0 = v9e0.non_critical_extension?;
    let v10l0 = v10j0.non_critical_extension?;
    let v10x0 = v10l0.non_critical_extension?;
    v10x0.non_critical_extension
}

/// The first list adds SIBs to the SI messages, entry by entry. The second adds SI messages.
fn extend_schedule(messages: &mut Vec<SiMessage>, v12j0: &SystemInformationBlockType1V12j0) {
    if let Some(list) = &v12j0.scheduling_info_list_v12j0 {
        for (message, info) in messages.iter_mut().zip(list) {
            if let Some(sibs) = &info.sib_mapping_info_v12j0 {
                message.sibs.extend(sibs.iter().filter_map(sib_number_v12j0));
            }
        }
    }
    if let Some(list) = &v12j0.scheduling_info_list_ext_r12 {
        for info in list {
            messages.push(SiMessage {
                period_frames: period_frames(info.si_periodicity_r12),
                sibs: info.sib_mapping_info_r12.iter().filter_map(sib_number_v12j0).collect(),
            });
        }
    }
}
