//! The coded bits of a MIB and of a grant.

use crate::{
    fec::{convolutional::ConvolutionalCode, crc},
    lte::{
        channels::{
            dci::{DciFormat, Grant},
            mib::PORT_MASKS,
            pbch::{self, WORD_BITS},
            pdcch::CCE_BITS,
        },
        frame::{cell::Cell, sequences},
    },
    report::Channel,
};

/// The scrambled bits that the PBCH carries in frame `sfn` (36.212 5.3.1, 36.211 6.6.1).
pub fn mib_bits(cell: &Cell, sfn: u16) -> Vec<u8> {
    let bandwidth = Cell::BANDWIDTHS.partition_point(|&prb| prb < cell.prb) as u32;
    let phich = u32::from(cell.phich_extended) << 2 | u32::from(cell.phich_resource);
    let payload = bandwidth << 21 | phich << 18 | u32::from(sfn / 4) << 10;
    let (_, mask) = PORT_MASKS[cell.ports / 2];
    let word = crc::attach16(payload.into(), mask);

    let code = ConvolutionalCode::new(WORD_BITS);
    let scrambling = sequences::gold(cell.pci.into());
    let bits = code.encode(word).zip(scrambling).map(|(bit, scrambling)| bit ^ scrambling);
    // Each of four frames carries a quarter of the bits.
    let length = 2 * pbch::elements(cell).len();
    bits.skip(usize::from(sfn % 4) * length).take(length).collect()
}

/// The coded bits of a grant, for so many CCEs, not yet scrambled (36.212 5.3.3).
pub fn grant_bits(
    cell: &Cell,
    channel: Channel,
    format: DciFormat,
    grant: &Grant,
    cces: usize,
) -> Vec<u8> {
    let word = crc::attach16(format.write(cell, grant), channel.rnti());
    ConvolutionalCode::new(format.bits(cell) + 16).encode(word).take(cces * CCE_BITS).collect()
}
