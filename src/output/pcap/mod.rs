//! MIBs, system information and pages in pcapng, with an interface for each cell.

mod file;
mod packet;

use std::{collections::HashMap, path::Path, time::Duration};

use anyhow::{Result, ensure};
use jiff::Timestamp;
use pcap_file::{
    DataLink,
    pcapng::{
        PcapNgWriter,
        blocks::{
            enhanced_packet::{EnhancedPacketBlock, EnhancedPacketOption},
            interface_description::{InterfaceDescriptionBlock, InterfaceDescriptionOption},
            opt_common::CommonOption,
        },
    },
};

use self::{file::CaptureFile, packet::Packet};
use super::{Output, Passing, Wants};
use crate::{
    input::capture::{MOST_INTERFACES, labels},
    model::{
        cell::{CellAddress, CellKey, Rat},
        event::{Body, Event},
        record::Record,
    },
};

/// While the disk is full, this much waits for it.
const MOST_WAITING: usize = 4 << 20;
/// More than an interface's description, a packet and the seal take together.
const ROOM_FOR_A_PACKET: usize = 512;

pub struct Pcap {
    file: CaptureFile,
    /// Into memory, so that a write that fails halfway is taken up where it stopped.
    writer: PcapNgWriter<Vec<u8>>,
    interfaces: HashMap<(Rat, CellAddress), u32>,
    size_limit: u64,
    start: Timestamp,
}

impl Pcap {
    pub fn create(path: &Path, size_limit: u64, start: Timestamp) -> Result<Self> {
        let (file, writer) = CaptureFile::open(path)?;
        Ok(Self { file, writer, interfaces: HashMap::new(), size_limit, start })
    }

    /// Begins a new file if this one has no room for a message of this length, or for another cell.
    fn rotate_if_full(&mut self, length: usize) -> Result<()> {
        let Some(size) = self.file.size() else { return Ok(()) };
        let needed = size + (self.writer.get_ref().len() + length + ROOM_FOR_A_PACKET) as u64;
        let interfaces = self.writer.interfaces().len();
        if interfaces > 0 && needed > self.size_limit || interfaces >= MOST_INTERFACES {
            self.file.finish(&mut self.writer)?;
            self.file.rotate()?;
            self.writer = PcapNgWriter::new(Vec::new())?;
            self.interfaces.clear();
        }
        Ok(())
    }

    fn interface(&mut self, cell: &CellKey, link: DataLink) -> Result<u32> {
        if let Some(&known) = self.interfaces.get(&(cell.rat, cell.address())) {
            return Ok(known);
        }
        let index = self.writer.interfaces().len();
        ensure!(
            index < MOST_INTERFACES,
            "more than {MOST_INTERFACES} interfaces are in it; restart it"
        );
        let mut interface = InterfaceDescriptionBlock::new(link, 0);
        let name = labels::interface_name(cell);
        interface.options.push(InterfaceDescriptionOption::IfName(name.into()));
        self.writer.write_pcapng_block(interface)?;
        self.interfaces.insert((cell.rat, cell.address()), index as u32);
        Ok(index as u32)
    }
}

/// Whether it says that the packets just before it were a warning's.
const fn is_evidence(event: &Event) -> bool {
    matches!(event.body, Body::Record(Record::Segments { .. } | Record::Page { .. }))
}

impl Output for Pcap {
    fn name(&self) -> &'static str {
        "the capture file"
    }

    fn wants(&self) -> Wants {
        Wants::events(|event| {
            matches!(event.body, Body::Pdu { .. } | Body::Paging { .. } | Body::Mib(_))
                || is_evidence(event)
        })
    }

    fn write(&mut self, event: &Event) -> Result<()> {
        self.file.holds_evidence |= is_evidence(event);
        let cell = event.cell.unwrap_or_default();
        let Some(Packet { link, data, comment }) = Packet::of(&cell, &event.body) else {
            return Ok(());
        };
        // If it cannot be rotated now, the packet still goes into the old file.
        let rotated = self.rotate_if_full(data.len()).map_err(Passing::for_now);
        ensure!(
            self.writer.get_ref().len() < MOST_WAITING,
            "packets are being lost; free some disk space"
        );
        let comment = comment.map(|text| CommonOption::Comment(text.into()));
        let since_1970 = event.time_or(self.start).as_duration();
        let interface_id = self.interface(&cell, link)?;
        self.writer.write_pcapng_block(EnhancedPacketBlock {
            interface_id,
            timestamp: Duration::try_from(since_1970).unwrap_or_default(),
            original_len: data.len() as u32,
            data: data.into(),
            options: comment.into_iter().map(EnhancedPacketOption::Common).collect(),
        })?;
        rotated
    }

    fn flush(&mut self) -> Result<()> {
        self.file.write(self.writer.get_mut()).map_err(Passing::for_now)
    }

    fn close(&mut self) -> Result<()> {
        self.file.finish(&mut self.writer)
    }
}
