//! The GSM 7-bit alphabet and its packing (23.038 6.1.2.2 and 6.2.1).

pub const ESCAPE: u8 = 0x1B;
pub const CR: u8 = 0x0D;

/// The escape's own place holds a space, which is what two escapes in a row show.
const MAIN: &str = concat!(
    "@£$¥èéùìòÇ\nØø\rÅåΔ_ΦΓΛΩΠΨΣΘΞ ÆæßÉ",
    " !\"#¤%&'()*+,-./0123456789:;<=>?",
    "¡ABCDEFGHIJKLMNOPQRSTUVWXYZÄÖÑÜ§",
    "¿abcdefghijklmnopqrstuvwxyzäöñüà",
);
#[rustfmt::skip]
const EXTENSION: [(u8, char); 10] = [
    (0x0A, '\x0C'), (0x14, '^'), (0x28, '{'), (0x29, '}'), (0x2F, '\\'),
    (0x3C, '['), (0x3D, '~'), (0x3E, ']'), (0x40, '|'), (0x65, '€'),
];

pub fn decode(septets: &[u8]) -> String {
    let main = |septet: u8| MAIN.chars().nth(septet.into()).unwrap_or(' ');
    let mut septets = septets.iter().copied();
    let characters = std::iter::from_fn(|| match septets.next()? {
        ESCAPE => septets.next().map(|septet| {
            EXTENSION.iter().find(|entry| entry.0 == septet).map_or(main(septet), |entry| entry.1)
        }),
        septet => Some(main(septet)),
    });
    characters.collect()
}

/// The one or two septets of a character, if the alphabet has it.
pub fn encode(character: char) -> Option<Vec<u8>> {
    let main =
        (0..).zip(MAIN.chars()).find(|&(septet, known)| known == character && septet != ESCAPE);
    main.map(|(septet, _)| vec![septet])
        .or_else(|| Some(vec![ESCAPE, EXTENSION.iter().find(|entry| entry.1 == character)?.0]))
}

/// Regroups bits, the lowest first, and drops what is left over.
fn regroup(values: &[u8], from: usize, to: usize) -> Vec<u8> {
    let bit = |index: usize| values[index / from] >> (index % from) & 1;
    (0..values.len() * from / to)
        .map(|value| (0..to).map(|place| bit(value * to + place) << place).sum())
        .collect()
}

pub fn unpack(octets: &[u8]) -> Vec<u8> {
    regroup(octets, 8, 7)
}

pub fn pack(septets: &[u8]) -> Vec<u8> {
    regroup(&[septets, &[0]].concat(), 7, 8)
}
