//! What SIB1 tells the physical layer (38.331 `ServingCellConfigCommonSIB` and `SI-SchedulingInfo`).
//! Any values may come from the air, so those that make no sense only make nothing be heard.

/// The parts of SIB1 that the physical layer needs. Until it has them, a cell gives nothing but SIB1.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Schedule {
    /// `offsetToPointA`, in resource blocks of 15 kHz.
    pub offset_to_point_a: usize,
    /// The common resource block at which the initial bandwidth part begins.
    pub first_bwp_block: usize,
    /// `ssb-PositionsInBurst`: bit `n` is set if beam `n` is sent.
    pub beams: u8,
    /// `ssb-PeriodicityServingCell`.
    pub ssb_period_ms: usize,
    /// Bit `n` is set if slot `n` from an even frame on is all uplink. Every TDD pattern divides 20 ms.
    pub uplink_slots: u64,
    /// `commonControlResourceSet`.
    pub common_coreset: Option<CommonCoreset>,
    /// `searchSpaceOtherSystemInformation`.
    pub other_si: SearchSpace,
    /// `pagingSearchSpace`.
    pub paging: SearchSpace,
    /// `pdsch-TimeDomainAllocationList`. If it is empty, the default table holds.
    pub time_allocations: Vec<TimeAllocation>,
    /// `si-WindowLength`, or 0 if there are no SI messages.
    pub window_slots: usize,
}

/// The standard allows no number above this in any field.
const LARGEST_NUMBER: usize = 4095;

impl Schedule {
    /// The same with no number so large that reckoning with it could overflow.
    pub(crate) fn bounded(mut self) -> Self {
        let mut numbers = vec![
            &mut self.offset_to_point_a,
            &mut self.first_bwp_block,
            &mut self.ssb_period_ms,
            &mut self.window_slots,
        ];
        if let Some(CommonCoreset { interleaving: Some(it), .. }) = &mut self.common_coreset {
            numbers.extend([&mut it.bundle, &mut it.rows].into_iter().chain(&mut it.shift));
        }
        for space in [&mut self.other_si, &mut self.paging] {
            if let SearchSpace::Configured(it) = space {
                numbers.extend([&mut it.period, &mut it.offset, &mut it.slots]);
            }
        }
        for time in &mut self.time_allocations {
            numbers.extend([&mut time.k0, &mut time.start, &mut time.length]);
        }
        numbers.into_iter().for_each(|number| *number = LARGEST_NUMBER.min(*number));
        self
    }
}

/// A `ControlResourceSet`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct CommonCoreset {
    /// `frequencyDomainResources`: bit `n` is set if it has the `n`th group of six resource blocks.
    pub groups: u64,
    /// `duration`: 1 to 3.
    pub symbols: usize,
    /// `None` if it is not interleaved.
    pub interleaving: Option<Interleaving>,
    /// `pdcch-DMRS-ScramblingID`.
    pub scrambling_id: Option<u16>,
}

/// `cce-REG-MappingType`, when it is `interleaved`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Interleaving {
    /// `reg-BundleSize`: 2, 3 or 6.
    pub bundle: usize,
    /// `interleaverSize`: 2, 3 or 6.
    pub rows: usize,
    /// `shiftIndex`.
    pub shift: Option<usize>,
}

/// Where a kind of grant is sent.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum SearchSpace {
    /// Nowhere.
    #[default]
    Absent,
    /// Where SIB1's are.
    Zero,
    /// In an entry of `commonSearchSpaceList`.
    Configured(Occasions),
}

/// A `SearchSpace` other than number 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Occasions {
    /// It is in `commonControlResourceSet`, and not in CORESET 0.
    pub is_in_common_coreset: bool,
    /// `monitoringSlotPeriodicityAndOffset`, in slots.
    pub period: usize,
    /// The first slot within that period.
    pub offset: usize,
    /// `duration`: the slots in a row, from 1.
    pub slots: usize,
    /// `monitoringSymbolsWithinSlot`: bit `n` is set if a CORESET begins at symbol `n`.
    pub first_symbols: u16,
    /// `nrofCandidates`, for 1, 2, 4, 8 and 16 control channel elements.
    pub candidates: [u8; 5],
}

impl Occasions {
    /// Whether it has a slot, which is counted from frame 0 (38.213 10.1).
    pub(crate) fn includes(&self, slot: i64) -> bool {
        (slot - self.offset as i64).rem_euclid(self.period.max(1) as i64) < self.slots as i64
    }
}

/// The symbols of a PDSCH.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct TimeAllocation {
    /// The slots after its grant.
    pub k0: usize,
    /// Mapping type B, whose pilots count from its own first symbol.
    pub is_type_b: bool,
    /// Its first symbol.
    pub start: usize,
    /// Its symbols.
    pub length: usize,
}
