//! `PLMN-Identity` to and from a [`Plmn`].

use cellwarn_rrc::{Digit, Int, Malformed, PlmnIdentity};

use crate::warning::Plmn;

pub fn write_plmn(plmn: Plmn) -> PlmnIdentity {
    let text = plmn.to_string();
    let (mcc, mnc) = text.split_once('-').unwrap_or_default();
    PlmnIdentity { mcc: Some(text_to_digits(mcc)), mnc: text_to_digits(mnc) }
}

/// A PLMN without an MCC inherits the one before it.
pub fn read_plmns<'a>(
    identities: impl Iterator<Item = &'a PlmnIdentity>,
) -> Result<Vec<Plmn>, Malformed> {
    let mut plmns = Vec::new();
    let mut mcc = None;
    for identity in identities {
        if let Some(digits) = &identity.mcc {
            mcc = Some(digits_to_text(digits));
        }
        let mcc = mcc.as_ref().ok_or(Malformed::Invalid { field: "PlmnIdentity.mcc" })?;
        let mnc = digits_to_text(&identity.mnc);
        let plmn = format!("{mcc}-{mnc}").parse::<Plmn>();
        plmns.push(plmn.map_err(|_| Malformed::Invalid { field: "PlmnIdentity.mnc" })?);
    }
    Ok(plmns)
}

fn digits_to_text(digits: &[Digit]) -> String {
    digits.iter().map(|digit| digit.0.to_string()).collect()
}

fn text_to_digits(text: &str) -> Vec<Digit> {
    text.bytes().map(|digit| Int(i64::from(digit) - i64::from(b'0'))).collect()
}
