//! A [`Downlink`] to `ServingCellConfigCommonSIB`.

use cellwarn_dsp::nr::{CommonCoreset, Occasions, SearchSpace, TimeAllocation};
use cellwarn_rrc::{
    Int, UpTo, extensible,
    nr::{
        common::{ExtensionsOnly, NrMultiBandInfo, SetupRelease},
        pdcch::{
            self, CceRegMappingType, CommonSearchSpace, ControlResourceSet, Interleaved,
            MonitoringSlotPeriodicityAndOffset, NrofCandidates, PdcchConfigCommon, SearchSpaceType,
        },
        serving_cell::{
            Bwp, BwpDownlinkCommon, DownlinkConfigCommonSib, FrequencyInfoDlSib,
            NAndPagingFrameOffset, PcchConfig, PdschConfigCommon,
            PdschTimeDomainResourceAllocation, ScsSpecificCarrier, ServingCellConfigCommonSib,
            SsbPositionsInBurst, TddPatternAdditionsV1530, TddUlDlConfigCommon, TddUlDlPattern,
        },
    },
};

use super::{NO_INDEX, doublings, index_in};
use crate::broadcast::nr::rrc::{
    CANDIDATE_COUNTS, CORESET_GROUPS, Downlink, INTERLEAVER_SIZES, MOST_BLOCKS,
    SHORTEST_PAGING_CYCLE_FRAMES, SHORTEST_SSB_PERIOD_MS, SYMBOLS, TDD_PERIODS_US,
    TDD_PERIODS_V1530_US, Tdd, TddPattern, fold_run, mirrored,
};

/// `one`, as a value of `ns`.
const ONE_PAGING_OCCASION: i64 = 2;
/// Any number but 0 would do.
const COMMON_CORESET_ID: i64 = 1;

pub fn write(downlink: &Downlink) -> ServingCellConfigCommonSib {
    let paging = extensible!(PcchConfig {
        default_paging_cycle: doublings(SHORTEST_PAGING_CYCLE_FRAMES, downlink.paging_cycle_frames),
        // Search space 0 has occasions in every second frame only.
        n_and_paging_frame_offset: NAndPagingFrameOffset::HalfT(Int(0)),
        ns: Int(ONE_PAGING_OCCASION),
    });
    extensible!(ServingCellConfigCommonSib {
        downlink_config_common: extensible!(DownlinkConfigCommonSib {
            frequency_info_dl: frequencies(downlink),
            initial_downlink_bwp: bwp(downlink),
            pcch_config: paging,
        }),
        ssb_positions_in_burst: SsbPositionsInBurst {
            in_one_group: Int(downlink.beams.reverse_bits().into()),
            group_presence: None,
        },
        ssb_periodicity_serving_cell: doublings(SHORTEST_SSB_PERIOD_MS, downlink.ssb_period_ms),
        tdd_ul_dl_configuration_common: downlink.tdd.map(tdd),
        ss_pbch_block_power: Int(0),
    })
}

fn frequencies(downlink: &Downlink) -> FrequencyInfoDlSib {
    FrequencyInfoDlSib {
        frequency_band_list: vec![NrMultiBandInfo {
            freq_band_indicator_nr: (downlink.band != 0).then_some(Int(downlink.band.into())),
            nr_ns_pmax_list: None,
        }],
        offset_to_point_a: Int(downlink.offset_to_point_a as i64),
        scs_specific_carrier_list: vec![extensible!(ScsSpecificCarrier {
            offset_to_carrier: Int(downlink.carrier.first as i64),
            subcarrier_spacing: Int(downlink.numerology.0.into()),
            carrier_bandwidth: Int(downlink.carrier.count as i64),
        })],
    }
}

fn bwp(downlink: &Downlink) -> BwpDownlinkCommon {
    let rows: Vec<_> = downlink.time_allocations.iter().map(time_allocation).collect();
    let pdsch = extensible!(PdschConfigCommon {
        pdsch_time_domain_allocation_list: (!rows.is_empty()).then_some(rows)
    });
    let location = fold_run(downlink.bwp.first, downlink.bwp.count, MOST_BLOCKS);
    extensible!(BwpDownlinkCommon {
        generic_parameters: Bwp {
            location_and_bandwidth: Int(location),
            subcarrier_spacing: Int(downlink.numerology.0.into()),
            cyclic_prefix: None,
        },
        pdcch_config_common: Some(SetupRelease { setup: Some(pdcch(downlink)) }),
        pdsch_config_common: Some(SetupRelease { setup: Some(pdsch) }),
    })
}

fn time_allocation(row: &TimeAllocation) -> PdschTimeDomainResourceAllocation {
    PdschTimeDomainResourceAllocation {
        k0: (row.k0 != 0).then_some(Int(row.k0 as i64)),
        mapping_type: Int(row.is_type_b.into()),
        start_symbol_and_length: Int(fold_run(row.start, row.length, SYMBOLS)),
    }
}

fn pdcch(downlink: &Downlink) -> PdcchConfigCommon {
    let mut config = extensible!(PdcchConfigCommon {
        common_control_resource_set: downlink.common_coreset.map(coreset),
        search_space_sib1: Some(Int(0)),
    });
    config.search_space_other_system_information = add_space(&mut config, downlink.other_si);
    config.paging_search_space = add_space(&mut config, downlink.paging);
    config
}

fn coreset(coreset: CommonCoreset) -> ControlResourceSet {
    let mapping = match coreset.interleaving {
        Some(interleaving) => CceRegMappingType::Interleaved(Interleaved {
            reg_bundle_size: index_in(INTERLEAVER_SIZES, interleaving.bundle),
            interleaver_size: index_in(INTERLEAVER_SIZES, interleaving.rows),
            shift_index: interleaving.shift.map(|shift| Int(shift as i64)),
        }),
        None => CceRegMappingType::NonInterleaved(()),
    };
    extensible!(ControlResourceSet {
        control_resource_set_id: Int(COMMON_CORESET_ID),
        frequency_domain_resources: Int(mirrored(coreset.groups, CORESET_GROUPS) as i64),
        duration: Int(coreset.symbols as i64),
        cce_reg_mapping_type: mapping,
        precoder_granularity: Int(0),
        pdcch_dmrs_scrambling_id: coreset.scrambling_id.map(|id| Int(id.into())),
    })
}

/// Describes a search space if it needs that, and gives its `SearchSpaceId`.
fn add_space(config: &mut PdcchConfigCommon, space: SearchSpace) -> Option<UpTo<39>> {
    match space {
        SearchSpace::Absent => None,
        SearchSpace::Zero => Some(Int(0)),
        SearchSpace::Configured(occasions) => {
            let list = config.common_search_space_list.get_or_insert_default();
            let id = Int(list.len() as i64 + 1);
            list.push(search_space(id, occasions));
            Some(id)
        }
    }
}

fn search_space(id: UpTo<39>, occasions: Occasions) -> pdcch::SearchSpace {
    let counts = occasions.candidates.map(|count| index_in(CANDIDATE_COUNTS, count));
    let coreset_id = if occasions.is_in_common_coreset { COMMON_CORESET_ID } else { 0 };
    let symbols = mirrored(occasions.first_symbols.into(), SYMBOLS);
    let formats = CommonSearchSpace {
        dci_format0_0_and_format1_0: Some(ExtensionsOnly::default()),
        ..Default::default()
    };
    pdcch::SearchSpace {
        search_space_id: id,
        control_resource_set_id: Some(Int(coreset_id)),
        monitoring_slot_periodicity_and_offset: Some(period_and_offset(occasions)),
        duration: (occasions.slots != 1).then_some(Int(occasions.slots as i64)),
        monitoring_symbols_within_slot: Some(Int(symbols as i64)),
        nrof_candidates: Some(NrofCandidates {
            aggregation_level1: counts[0],
            aggregation_level2: counts[1],
            aggregation_level4: counts[2],
            aggregation_level8: counts[3],
            aggregation_level16: counts[4],
        }),
        search_space_type: Some(SearchSpaceType::Common(formats)),
    }
}

const fn period_and_offset(occasions: Occasions) -> MonitoringSlotPeriodicityAndOffset {
    use MonitoringSlotPeriodicityAndOffset as Every;
    let offset = occasions.offset as i64;
    match occasions.period {
        1 => Every::Sl1(()),
        2 => Every::Sl2(Int(offset)),
        4 => Every::Sl4(Int(offset)),
        5 => Every::Sl5(Int(offset)),
        8 => Every::Sl8(Int(offset)),
        10 => Every::Sl10(Int(offset)),
        16 => Every::Sl16(Int(offset)),
        20 => Every::Sl20(Int(offset)),
        40 => Every::Sl40(Int(offset)),
        80 => Every::Sl80(Int(offset)),
        160 => Every::Sl160(Int(offset)),
        320 => Every::Sl320(Int(offset)),
        640 => Every::Sl640(Int(offset)),
        1280 => Every::Sl1280(Int(offset)),
        2560 => Every::Sl2560(Int(offset)),
        _ => Every::Sl2560(Int(NO_INDEX)),
    }
}

fn tdd(tdd: Tdd) -> TddUlDlConfigCommon {
    extensible!(TddUlDlConfigCommon {
        reference_subcarrier_spacing: Int(tdd.reference.0.into()),
        pattern1: tdd_pattern(tdd.first),
        pattern2: tdd.second.map(tdd_pattern),
    })
}

fn tdd_pattern(pattern: TddPattern) -> TddUlDlPattern {
    let is_added = TDD_PERIODS_V1530_US.contains(&pattern.period_us);
    let additions = is_added.then(|| TddPatternAdditionsV1530 {
        dl_ul_transmission_periodicity_v1530: Some(index_in(
            TDD_PERIODS_V1530_US,
            pattern.period_us,
        )),
    });
    // An added period overrides the root's, which must still have some value.
    let in_root = if is_added { Int(0) } else { index_in(TDD_PERIODS_US, pattern.period_us) };
    extensible!(TddUlDlPattern {
        dl_ul_transmission_periodicity: in_root,
        nrof_downlink_slots: Int(pattern.downlink_slots.into()),
        nrof_downlink_symbols: Int(pattern.downlink_symbols.into()),
        nrof_uplink_slots: Int(pattern.uplink_slots.into()),
        nrof_uplink_symbols: Int(pattern.uplink_symbols.into()),
        additions_v1530: additions,
    })
}
