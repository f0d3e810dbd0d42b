//! `ServingCellConfigCommonSIB` to a [`Downlink`].

use cellwarn_dsp::nr::{CommonCoreset, Interleaving, Occasions, SearchSpace, TimeAllocation};
use cellwarn_rrc::{
    UpTo,
    nr::{
        TYPE_B,
        pdcch::{
            self, CceRegMappingType, ControlResourceSet, MonitoringSlotPeriodicityAndOffset,
            PdcchConfigCommon,
        },
        serving_cell::{
            BwpDownlinkCommon, FrequencyInfoDlSib, PdschTimeDomainResourceAllocation,
            ServingCellConfigCommonSib, TddUlDlConfigCommon, TddUlDlPattern,
        },
    },
};

use crate::broadcast::nr::rrc::{
    Blocks, CANDIDATE_COUNTS, CORESET_GROUPS, Downlink, INTERLEAVER_SIZES, MOST_BLOCKS, Numerology,
    SHORTEST_PAGING_CYCLE_FRAMES, SHORTEST_SSB_PERIOD_MS, SYMBOLS, TDD_PERIODS_US,
    TDD_PERIODS_V1530_US, Tdd, TddPattern, mirrored, unfold_run,
};

pub fn read(cell: &ServingCellConfigCommonSib) -> Downlink {
    let common = &cell.downlink_config_common;
    let frequencies = &common.frequency_info_dl;
    let bwp = &common.initial_downlink_bwp;
    let numerology = Numerology(bwp.generic_parameters.subcarrier_spacing.0 as u8);
    let (first, count) =
        unfold_run(bwp.generic_parameters.location_and_bandwidth.0 as usize, MOST_BLOCKS);
    let band = frequencies.frequency_band_list.iter().find_map(|info| info.freq_band_indicator_nr);
    let absent = PdcchConfigCommon::default();
    let pdcch =
        bwp.pdcch_config_common.as_ref().and_then(|it| it.setup.as_ref()).unwrap_or(&absent);
    Downlink {
        band: band.map_or(0, |band| band.0 as u16),
        numerology,
        offset_to_point_a: frequencies.offset_to_point_a.0 as usize,
        carrier: carrier(frequencies, numerology).unwrap_or_default(),
        bwp: Blocks { first, count },
        beams: (cell.ssb_positions_in_burst.in_one_group.0 as u8).reverse_bits(),
        ssb_period_ms: SHORTEST_SSB_PERIOD_MS << cell.ssb_periodicity_serving_cell.0,
        tdd: cell.tdd_ul_dl_configuration_common.as_ref().map(tdd),
        common_coreset: pdcch.common_control_resource_set.as_ref().map(coreset),
        other_si: search_space(pdcch, pdcch.search_space_other_system_information),
        paging: search_space(pdcch, pdcch.paging_search_space),
        time_allocations: time_allocations(bwp).unwrap_or_default(),
        paging_cycle_frames: SHORTEST_PAGING_CYCLE_FRAMES
            << common.pcch_config.default_paging_cycle.0,
    }
}

fn carrier(frequencies: &FrequencyInfoDlSib, numerology: Numerology) -> Option<Blocks> {
    let mut carriers = frequencies.scs_specific_carrier_list.iter();
    let carrier =
        carriers.find(|carrier| carrier.subcarrier_spacing.0 == i64::from(numerology.0))?;
    Some(Blocks {
        first: carrier.offset_to_carrier.0 as usize,
        count: carrier.carrier_bandwidth.0 as usize,
    })
}

fn tdd(config: &TddUlDlConfigCommon) -> Tdd {
    Tdd {
        reference: Numerology(config.reference_subcarrier_spacing.0 as u8),
        first: tdd_pattern(&config.pattern1),
        second: config.pattern2.as_ref().map(tdd_pattern),
    }
}

fn tdd_pattern(pattern: &TddUlDlPattern) -> TddPattern {
    let additions = pattern.additions_v1530.as_ref();
    let period_us = match additions.and_then(|it| it.dl_ul_transmission_periodicity_v1530) {
        Some(index) => TDD_PERIODS_V1530_US[index.0 as usize],
        None => TDD_PERIODS_US[pattern.dl_ul_transmission_periodicity.0 as usize],
    };
    TddPattern {
        period_us,
        downlink_slots: pattern.nrof_downlink_slots.0 as u16,
        downlink_symbols: pattern.nrof_downlink_symbols.0 as u8,
        uplink_slots: pattern.nrof_uplink_slots.0 as u16,
        uplink_symbols: pattern.nrof_uplink_symbols.0 as u8,
    }
}

fn coreset(coreset: &ControlResourceSet) -> CommonCoreset {
    let interleaving = match &coreset.cce_reg_mapping_type {
        CceRegMappingType::Interleaved(interleaved) => Some(Interleaving {
            bundle: INTERLEAVER_SIZES[interleaved.reg_bundle_size.0 as usize],
            rows: INTERLEAVER_SIZES[interleaved.interleaver_size.0 as usize],
            shift: interleaved.shift_index.map(|shift| shift.0 as usize),
        }),
        CceRegMappingType::NonInterleaved(()) => None,
    };
    CommonCoreset {
        groups: mirrored(coreset.frequency_domain_resources.0 as u64, CORESET_GROUPS),
        symbols: coreset.duration.0 as usize,
        interleaving,
        scrambling_id: coreset.pdcch_dmrs_scrambling_id.map(|id| id.0 as u16),
    }
}

/// One that is named and not described is nowhere.
fn search_space(config: &PdcchConfigCommon, id: Option<UpTo<39>>) -> SearchSpace {
    let Some(id) = id else { return SearchSpace::Absent };
    if id.0 == 0 {
        return SearchSpace::Zero;
    }
    let mut spaces = config.common_search_space_list.iter().flatten();
    let space = spaces.find(|space| space.search_space_id.0 == id.0);
    space.and_then(occasions).map_or(SearchSpace::Absent, SearchSpace::Configured)
}

fn occasions(space: &pdcch::SearchSpace) -> Option<Occasions> {
    let (period, offset) =
        period_and_offset(space.monitoring_slot_periodicity_and_offset.as_ref()?);
    let counts = space.nrof_candidates.as_ref()?;
    let counts = [
        counts.aggregation_level1,
        counts.aggregation_level2,
        counts.aggregation_level4,
        counts.aggregation_level8,
        counts.aggregation_level16,
    ];
    Some(Occasions {
        is_in_common_coreset: space.control_resource_set_id?.0 != 0,
        period,
        offset: offset as usize,
        slots: space.duration.map_or(1, |slots| slots.0 as usize),
        first_symbols: mirrored(space.monitoring_symbols_within_slot?.0 as u64, SYMBOLS) as u16,
        candidates: counts.map(|index| CANDIDATE_COUNTS[index.0 as usize]),
    })
}

const fn period_and_offset(choice: &MonitoringSlotPeriodicityAndOffset) -> (usize, i64) {
    use MonitoringSlotPeriodicityAndOffset as Every;
    match choice {
        Every::Sl1(()) => (1, 0),
        Every::Sl2(offset) => (2, offset.0),
        Every::Sl4(offset) => (4, offset.0),
        Every::Sl5(offset) => (5, offset.0),
        Every::Sl8(offset) => (8, offset.0),
        Every::Sl10(offset) => (10, offset.0),
        Every::Sl16(offset) => (16, offset.0),
        Every::Sl20(offset) => (20, offset.0),
        Every::Sl40(offset) => (40, offset.0),
        Every::Sl80(offset) => (80, offset.0),
        Every::Sl160(offset) => (160, offset.0),
        Every::Sl320(offset) => (320, offset.0),
        Every::Sl640(offset) => (640, offset.0),
        Every::Sl1280(offset) => (1280, offset.0),
        Every::Sl2560(offset) => (2560, offset.0),
    }
}

fn time_allocations(bwp: &BwpDownlinkCommon) -> Option<Vec<TimeAllocation>> {
    let config = bwp.pdsch_config_common.as_ref()?.setup.as_ref()?;
    let read = |row: &PdschTimeDomainResourceAllocation| {
        let (start, length) = unfold_run(row.start_symbol_and_length.0 as usize, SYMBOLS);
        let k0 = row.k0.map_or(0, |k0| k0.0 as usize);
        TimeAllocation { k0, is_type_b: row.mapping_type.0 == TYPE_B, start, length }
    };
    Some(config.pdsch_time_domain_allocation_list.as_ref()?.iter().map(read).collect())
}
