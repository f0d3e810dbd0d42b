use super::*;
use crate::warning::{Kind, Pair};

// These octets were encoded by pycrate, so they check the schema against another reading of it.
const SIB1: &str = "404004031bb001a2b5881821108004e028a5";
const SIB2_AND_3: &str =
    "00824b6175800780d602420140040801827915aa849000300aee60061a2000090044947906ed200000";
const SIB10: &str = "002011023080058000";
/// Two pages that differ only in their made-up identities: an IMSI of 15 digits, then an S-TMSI.
const PAGES: [&str; 2] = ["50990010112345678900781234567880", "5099999998765432109087edcba98780"];
/// SI messages in which a warning follows other SIBs. `scripts/sib_vectors.py` makes them.
const SIB_VECTORS: &str =
    include_str!(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures/sib-vectors.txt"));

fn read(hex: &str) -> Result<Bcch, Malformed> {
    read_bcch(&hex::decode(hex).unwrap())
}

#[test]
fn reads_another_encoders_messages() {
    let Ok(Bcch::Sib1(sib1)) = read(SIB1) else { panic!("no SIB1") };
    assert_eq!(sib1.place.plmn.to_string(), "001-01");
    assert_eq!(sib1.place.tac, Some(7088));
    assert_eq!(sib1.band, 3);
    assert_eq!(sib1.sibs(), [2, 3, 10, 11]);
    let sib2 = Sib::Common(Sib2 { mbsfn: 0, paging_cycle_frames: 32 });
    assert_eq!(read(SIB2_AND_3), Ok(Bcch::Sibs(vec![sib2, Sib::Other(3)])));
    let primary = Segment::primary(Pair { message_id: 4354, serial: 0x3080 }, 0x0580, &[]);
    assert_eq!(read(SIB10), Ok(Bcch::Sibs(vec![Sib::Warning(primary)])));
}

/// The name, the warning and the message of one line of [`SIB_VECTORS`].
fn parse_vector(line: &str) -> (&str, Segment, &str) {
    let columns: Vec<&str> = line.split(' ').collect();
    let [name, sib, message_id, serial, number, last, dcs, content, area, message] = columns[..]
    else {
        panic!("not a vector: {line}");
    };
    let kind = match sib {
        "10" => Kind::EtwsPrimary,
        "11" => Kind::EtwsSecondary,
        _ => Kind::Cmas,
    };
    let pair = Pair { message_id: message_id.parse().unwrap(), serial: serial.parse().unwrap() };
    let bytes = hex::decode(content).unwrap();
    let mut segment = Segment::new(kind, pair, number.parse().unwrap(), last == "last", bytes);
    if dcs != "-" {
        segment.dcs = Some(dcs.parse().unwrap());
    }
    if area != "-" {
        segment.area = hex::decode(area).unwrap();
    }
    (name, segment, message)
}

#[test]
fn a_warning_is_found_behind_every_other_sib() {
    let mut names = Vec::new();
    for line in SIB_VECTORS.lines().filter(|line| !line.starts_with('#')) {
        let (name, warning, message) = parse_vector(line);
        let mut sibs = match read(message) {
            Ok(Bcch::Sibs(sibs)) => sibs,
            other => panic!("{name}: {other:?}"),
        };
        if let Some(number) =
            name.strip_prefix("sib").and_then(|rest| rest.split_once('-')?.0.parse::<u8>().ok())
        {
            assert!(sibs.iter().any(|sib| sib.number() == number), "{name}: {sibs:?}");
        }
        sibs.retain(|sib| matches!(sib, Sib::Warning(_)));
        assert_eq!(sibs, [Sib::Warning(warning)], "{name}");
        names.push(name);
    }
    for sib in 2..=9 {
        for form in ["minimal", "full", "longest", "random"] {
            let start = format!("sib{sib}-{form}");
            assert!(names.iter().any(|name| name.starts_with(&start)), "no vector is {start}");
        }
    }
}

#[test]
fn a_cut_message_is_malformed() {
    for length in 1..SIB1.len() / 2 {
        let result = read(&SIB1[..2 * length]);
        assert!(matches!(result, Err(Malformed::CutShort { .. })), "{length}: {result:?}");
    }
}

#[test]
fn a_malformed_message_says_why() {
    let why = |hex: &str| read(hex).unwrap_err().to_string();
    assert_eq!(why(""), "the message is empty");
    assert_eq!(why(&"00".repeat(4097)), "the message is longer than 4096 octets");
    assert_eq!(
        why(&SIB10[..10]),
        "the message is cut short in SystemInformationBlockType10.serial_number"
    );
    // The second digit of the MCC becomes 15.
    assert_eq!(
        why(&SIB1.replacen("404004", "4043c4", 1)),
        "PlmnIdentity.mcc has a value or a length that RRC does not allow"
    );
}

#[test]
fn a_malformed_page_tells_nothing_of_its_identities() {
    let [first, second] = PAGES.map(|page| hex::decode(page).unwrap());
    let whole = Page { etws: true, records: 2, ..Page::default() };
    assert_eq!(read_paging(&first), Ok(whole));
    assert_eq!(read_paging(&second), Ok(whole));

    for length in 0..first.len() {
        let why = read_paging(&first[..length]).unwrap_err();
        assert_eq!(read_paging(&second[..length]), Err(why), "cut at {length}");
    }

    // Octets 2 to 8 are digits of the IMSI. The codec's own error would quote one that is above 9.
    for (mut page, digits) in [(first, 0xAB), (second, 0xFE)] {
        page[4] = digits;
        let why = read_paging(&page).unwrap_err();
        assert_eq!(why, Malformed::Invalid { field: "PagingRecord.ue_identity" });
    }
}

#[test]
fn mbsfn_bits_stand_for_other_subframes_in_tdd() {
    let Ok(Bcch::Sib1(mut sib1)) = read(SIB1) else { panic!("no SIB1") };
    assert_eq!(sib1.schedule(Some(0b100101)).mbsfn, Some(1 << 1 | 1 << 6 | 1 << 8));
    sib1.tdd = Some(Tdd { assignment: 2, special: 7 });
    assert_eq!(sib1.schedule(Some(0b100101)).mbsfn, Some(1 << 3 | 1 << 8));
}

#[test]
fn a_period_that_cannot_be_written_gives_no_octets() {
    let Ok(Bcch::Sib1(mut sib1)) = read(SIB1) else { panic!("no SIB1") };
    sib1.messages[0].period_frames = 4;
    assert!(write::sib1(&sib1).is_empty());
}

#[test]
fn what_is_written_is_read_back() {
    let Ok(Bcch::Sib1(mut sib1)) = read(SIB1) else { panic!("no SIB1") };
    sib1.band = 66;
    sib1.tdd = Some(Tdd { assignment: 2, special: 7 });
    assert_eq!(read_bcch(&write::sib1(&sib1)), Ok(Bcch::Sib1(sib1)));

    let pair = Pair { message_id: 4371, serial: 0x4010 };
    let mut cmas = Segment::new(Kind::Cmas, pair, 63, true, vec![7; 150]);
    cmas.dcs = Some(0x48);
    cmas.area = vec![1, 2, 3];
    let secondary = Segment::new(Kind::EtwsSecondary, pair, 0, false, vec![9; 20]);
    let primary = Segment::primary(pair, 0x0180, &[5; 50]);
    let sibs = vec![
        Sib::Common(Sib2 { mbsfn: 0b100100, paging_cycle_frames: 256 }),
        Sib::Warning(cmas),
        Sib::Warning(primary),
        Sib::Warning(secondary),
    ];
    assert_eq!(read_bcch(&write::system_information(&sibs)), Ok(Bcch::Sibs(sibs)));

    let page = Page { etws: true, cmas: true, si_modification: false, records: 3 };
    assert_eq!(read_paging(&write::paging(&page)), Ok(page));
}
