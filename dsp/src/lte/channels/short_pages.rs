//! The forms of the pages that fit in the three smallest blocks (36.331 6.2.2), padded with zeros (8.5).

use crate::fec::short_block::Form;

/// A wrong page with no flag does no harm, since its identity is dropped unread.
const QUIET_EVIDENCE: f32 = 12.0;
/// A wrong flag would announce a warning. Noise gives this much less than once in 8 million tries.
const FLAG_EVIDENCE: f32 = 16.0;

/// The bits that say that a page has records, and that it has the flags of a change and of ETWS.
const HAS_RECORDS: u64 = 0x40 << 48;
const FIRST_FLAGS: u64 = 0x30 << 48;
/// The only record's S-TMSI and its domain. No room is left for the flag of CMAS.
const RECORD: u64 = ((1 << 41) - 1) << 3;

/// With no record, all the flags lie in the first three bytes.
const fn flags_alone(bytes: usize) -> Form {
    Form { bytes, ones: 0, open: 0x3F_FFFF << (8 * (bytes - 3)), least_evidence: FLAG_EVIDENCE }
}

/// The quickest to try come first.
pub const FORMS: [Form; 5] = [
    flags_alone(4),
    flags_alone(5),
    flags_alone(7),
    Form { bytes: 7, ones: HAS_RECORDS, open: RECORD, least_evidence: QUIET_EVIDENCE },
    Form { bytes: 7, ones: HAS_RECORDS, open: FIRST_FLAGS | RECORD, least_evidence: FLAG_EVIDENCE },
];

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{
        Kernels,
        fec::{
            short_block::ShortBlockDecoder,
            turbo::{Patience, TurboCode},
        },
        testing::noisy,
    };

    /// The pages that the turbo decoder fails on, and what then becomes of them.
    #[derive(Debug, Default)]
    struct Outcomes {
        failed: u64,
        saved: u64,
        wrong_identity: u64,
        wrong_flags: u64,
    }

    fn outcomes(pages: u64, deviation: f32, page: impl Fn(u64) -> Vec<u8>) -> Outcomes {
        let mut code = TurboCode::new();
        let mut short = ShortBlockDecoder::new(&mut code, &FORMS);
        let mut outcomes = Outcomes::default();
        for seed in 1..=pages {
            let page = page(seed.wrapping_mul(0x9E37_79B9_7F4A_7C15));
            let mut circle = noisy(code.circle_of(&page).into_iter(), seed, deviation);
            circle.iter_mut().for_each(|soft| *soft *= 2.0 / deviation.powi(2));
            if code.decode(Kernels::detect(), &circle, Patience::Full) {
                continue;
            }
            outcomes.failed += 1;
            match short.decode(&circle).then(|| short.block()) {
                Some(block) if block == page => outcomes.saved += 1,
                Some(&[0x40, ..]) if page[0] == 0x40 => outcomes.wrong_identity += 1,
                Some(_) => outcomes.wrong_flags += 1,
                None => {}
            }
        }
        outcomes
    }

    /// Seven bytes that begin so, and have random bits where a record would.
    fn with_record(first_byte: u8, random: u64) -> Vec<u8> {
        let page = u64::from(first_byte) << 48 | random >> 23 << 3;
        page.to_be_bytes()[1..].to_vec()
    }

    #[test]
    fn many_pages_that_the_turbo_decoder_loses_are_saved() {
        let etws = outcomes(120, 1.2, |_| vec![0x10, 0, 0, 0]);
        let cmas = outcomes(120, 1.2, |_| vec![0x0B, 0, 0, 0, 0, 0, 0]);
        let phone = outcomes(120, 1.2, |random| with_record(0x40, random));
        let phone_and_etws = outcomes(120, 1.2, |random| with_record(0x50, random));
        for it in [etws, cmas, phone, phone_and_etws] {
            assert!(it.failed > 15 && 3 * it.saved > it.failed && it.wrong_flags == 0, "{it:?}");
        }
    }

    #[test]
    fn a_block_of_another_form_is_not_taken_for_a_page() {
        let it = outcomes(60, 1.25, |random| with_record(0x41, random));
        assert!(it.failed > 10 && it.saved + it.wrong_flags == 0, "{it:?}");
    }

    #[test]
    #[ignore = "long"]
    fn no_snr_gives_a_wrong_flag() {
        for deviation in [1.3, 1.4, 1.5] {
            let it = outcomes(150_000, deviation, |random| with_record(0x40, random));
            println!("{deviation}: {it:?}");
            assert!(it.wrong_flags == 0 && it.wrong_identity < it.saved / 1000);
        }
    }
}
