//! Takes a known cell's synchronisation signals out, so that those beneath them can be found.

use super::{
    Candidate, Cut, HALF_FRAMES, RATE,
    symbol::{self, Symbols},
    sync_offsets,
};
use crate::{
    Iq,
    lte::{SUBFRAME_S, sequences},
};

pub(super) fn cancel(symbols: &mut Symbols, samples: &mut [Iq], cut: Cut, known: &Candidate) {
    let Candidate { cell, mut clock } = *known;
    let (hz, prefix) = (clock.hz - cut.centre_hz, (cell.prefix.seconds() * RATE).round() as usize);
    clock.seek(cut.first - clock.samples(2.0 * SUBFRAME_S) as i64);
    clock.step((-clock.count).rem_euclid(5));
    for _ in 0..=HALF_FRAMES {
        let start = ((clock.position - cut.first) as f64 + clock.fraction) * RATE / clock.rate;
        let [sss_at, pss_at] =
            sync_offsets(&cell).map(|offset| (start.round() + offset).round() as isize);
        let sss = sequences::sss(cell.pci, clock.subframe() == 5).map(Iq::from);
        // A third of all cells send the same PSS, so only the SSS shows this one's channel.
        if let Some(received) = symbols.read(samples, sss_at, hz) {
            let channel = symbol::channel(&received, &sss);
            for (at, sent) in [(sss_at, sss), (pss_at, sequences::pss(cell.pci))] {
                if (at as usize) < samples.len() {
                    symbols.subtract(
                        samples,
                        at as usize,
                        prefix,
                        hz,
                        &std::array::from_fn(|index| channel[index] * sent[index]),
                    );
                }
            }
        }
        clock.step(5);
    }
}
