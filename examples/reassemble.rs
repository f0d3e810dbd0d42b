//! Puts a warning together from segments that come twice and out of order.
//!
//! `cargo run --example reassemble`

use std::time::Duration;

use cellwarn::warning::{Duplicates, Kind, Pair, Procedure, Reassembler, Segment, Step};

fn main() {
    // One page of UCS-2: the count of pages, 82 octets, and how many of them are used.
    let mut page: Vec<u8> = "TEST ONLY 試験".encode_utf16().flat_map(u16::to_be_bytes).collect();
    let used = page.len() as u8;
    page.resize(82, 0);
    let bytes = [&[1], &page[..], &[used]].concat();

    let (mut cell, mut duplicates) = (Reassembler::new(Procedure::Standard), Duplicates::default());
    for (second, number) in (0..).zip([2, 0, 1, 0, 1, 2]) {
        let part = bytes[28 * usize::from(number)..][..28].to_vec();
        let mut segment = Segment::new(
            Kind::Cmas,
            Pair { message_id: 4380, serial: 0x4010 },
            number,
            number == 2,
            part,
        );
        segment.dcs = (number == 0).then_some(0x48);

        let now = Duration::from_secs(second);
        for step in cell.accept(now, segment) {
            match step {
                Step::Held(partial) => {
                    println!("{second} s: holding {:?}", partial.held().collect::<Vec<u8>>())
                }
                Step::Complete(message) if duplicates.admit(now, &message, None) => {
                    println!("{second} s: {:?} {:?}", message.pair.category(), message.text())
                }
                Step::Complete(_) => println!("{second} s: a duplicate"),
                _ => {}
            }
        }
    }
}
