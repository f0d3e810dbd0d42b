//! Prints the LTE and NR cells, and their system information, in signed 8-bit samples on standard input.
//!
//! `cellwarn simulate etws --out - | cargo run --release -p cellwarn-dsp --example blocks 7.68e6`

use std::{error::Error, io::Read};

use cellwarn_dsp::{AnyCell, Channel, Config, Format, Receiver, Report};

fn main() -> Result<(), Box<dyn Error>> {
    let rate: f64 = std::env::args().nth(1).ok_or("give the sample rate")?.parse()?;
    let mut receiver = Receiver::new(Config::new(Format::Cs8, rate))?;
    while let length @ 1.. = std::io::stdin().read(receiver.spare())? {
        receiver.commit(length);
        while let Some(report) = receiver.poll() {
            match report {
                Report::Locked(lock) => match lock.cell {
                    AnyCell::Lte(cell) => {
                        println!("LTE cell {}, {} resource blocks", cell.pci, cell.prb)
                    }
                    AnyCell::Nr(cell) => println!("NR cell {}, beam {}", cell.pci, lock.beam),
                },
                // Pages hold phones' identities, so they are not printed.
                Report::Block(block) if block.channel == Channel::SystemInformation => {
                    println!("{:?} {:02x?}", block.t, block.bytes())
                }
                _ => {}
            }
        }
    }
    Ok(())
}
