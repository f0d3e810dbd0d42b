use rand::{RngExt, SeedableRng};

use super::{decoder::PolarWord, *};
use crate::{fec::crc::crc24c, kernels::Kernels, synth::random::Random, testing::noisy};

const SENT: [usize; 5] = [108, 216, 432, 864, 1728];

fn word(seed: u64, k: usize) -> u128 {
    let payload = Random::seed_from_u64(seed).random::<u128>() >> (128 + 24 - k);
    payload << 24 | u128::from(crc24c(payload, k - 24))
}

fn decode(code: &PolarCode, soft: &[f32]) -> Option<PolarWord> {
    let has_crc = |word| crc24c(word, code.carriers.len()) == 0;
    PolarDecoder::new(Kernels::detect()).decode(code, soft, has_crc)
}

fn heard(code: &PolarCode, word: u128, seed: u64, deviation: f32) -> Vec<f32> {
    noisy(code.encode(word).into_iter(), seed, deviation)
}

/// The first `length` bits of `parts`, going round again if need be.
fn unpacked(parts: [u128; 4], length: usize) -> Vec<u8> {
    (0..length).map(|n| (parts[n / 128 % 4] << (n % 128) >> 127) as u8).collect()
}

#[test]
fn the_crc_has_its_check_value_and_ignores_higher_bits() {
    let digits = u128::from_be_bytes(*b"ignored123456789");
    assert_eq!(crc24c(digits, 72), 0xf4_8279);
    assert_eq!(crc24c(0b1001, 3), 0xb2_b117);
}

#[test]
fn a_pbch_is_encoded_as_srsran_encodes_it() {
    const WORD: u128 = 0x11_1d82_6353_f51b;
    const ONE_LAP: [u128; 4] = [
        0x7824bee2_9536cc90_53f00a56_2182e744,
        0x4418d28e_7d211448_a90a3f9c_9033f95a,
        0xf0ac663a_c995a0fc_1dbe8b28_24874dee,
        0xeeb2d78b_03a05a06_3a99633f_b7148e2d,
    ];
    assert_eq!(crc24c(WORD, 56), 0);
    assert_eq!(PolarCode::new(56, 864).encode(WORD), unpacked(ONE_LAP, 864));
}

#[test]
fn a_punctured_grant_is_encoded_as_srsran_encodes_it() {
    const SENT: [u128; 4] = [
        0x02eaa7e5_57ea6b7c_a7b031d9_fd1594d6,
        0x581a64d9_a8159483_584fce26_02ea6b29,
        0xa7e59b26_57ea6b7c_31d994d6_948364d9,
        0xce266b29_9b260000_00000000_00000000,
    ];
    assert_eq!(PolarCode::new(61, 432).encode(0x0140_1480_0028_ebc6), unpacked(SENT, 432));
}

#[test]
fn weak_words_are_mostly_decoded() {
    // Half a decibel above where one word in ten is lost.
    for (e, snr_db) in SENT.into_iter().zip([2.5, -1.4, -4.7, -7.8, -10.9]) {
        let code = PolarCode::new(63, e);
        let is_lost = |&seed: &u64| {
            let soft = heard(&code, word(seed, 63), seed, 10f32.powf(-snr_db / 20.0));
            decode(&code, &soft).map(|found| found.bits) != Some(word(seed, 63))
        };
        let lost = (0..400).filter(is_lost).count();
        assert!(lost < 28, "{lost} of 400 lost at {e}");
    }
}

#[test]
fn words_of_every_length_come_back_with_their_agreement() {
    for k in [25, 56, 61, 62, 63, 64, 65, 128] {
        for e in SENT.into_iter().chain([140, 160, 300]).filter(|&e| e >= k) {
            for deviation in [0.0, 0.3] {
                let (code, word) = (PolarCode::new(k, e), word(e as u64, k));
                let soft = heard(&code, word, 1, deviation);
                let found = decode(&code, &soft).unwrap();
                assert_eq!(found.bits, word, "{k} in {e}");
                let dot = |other: &[f32]| soft.iter().zip(other).map(|(a, b)| a * b).sum::<f32>();
                let expected = dot(&heard(&code, word, 1, 0.0)) / (e as f32 * dot(&soft)).sqrt();
                assert!((found.agreement - expected).abs() < 1e-4, "{k} in {e}");
            }
        }
    }
}

#[test]
fn any_scale_will_do_and_what_is_not_finite_is_not_heard() {
    let (code, word) = (PolarCode::new(63, 864), word(1, 63));
    for scale in [1e-36, 1.0, 1e37] {
        let mut soft: Vec<f32> = heard(&code, word, 1, 1.0).iter().map(|x| x * scale).collect();
        soft[..3].copy_from_slice(&[f32::NAN, f32::INFINITY, f32::NEG_INFINITY]);
        let found = decode(&code, &soft).unwrap();
        assert_eq!(found.bits, word);
        assert!((0.65..0.75).contains(&found.agreement));
    }
    for nothing in [0.0, f32::NAN, f32::INFINITY] {
        assert_eq!(decode(&code, &[nothing; 864]), None);
    }
}

#[test]
fn a_refused_word_is_never_given_and_nothing_is_allocated() {
    let mut decoder = PolarDecoder::new(Kernels::detect());
    for e in SENT {
        let (code, word) = (PolarCode::new(65, e), word(2, 65));
        let soft = heard(&code, word, 1, 0.1);
        let allocations = allocation_counter::measure(|| {
            assert_eq!(decoder.decode(&code, &soft, |_| false), None);
            let next = decoder.decode(&code, &soft, |other| other != word).unwrap();
            assert!(next.bits != word && next.agreement < 0.95);
        });
        assert_eq!(allocations.count_total, 0);
    }
}
