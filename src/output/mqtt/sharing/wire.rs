//! What a site and a collector say to each other, under `PREFIX/SITE/`.

use serde::{Deserialize, Serialize};

use crate::{
    journal::Batch,
    model::{record::is_time, span::Span},
    output::mqtt::SiteHealth,
};

/// A journal's identity has 16.
const LONGEST_IDENTITY: usize = 64;

/// From a site. It is retained, so the latest always tells a collector whether it lacks any.
#[derive(Serialize, Deserialize)]
pub struct Dispatch {
    pub state: SiteHealth,
    #[serde(default)]
    pub simulated: bool,
    /// The identity that its journal had when the run began, since a run may begin its journal anew.
    #[serde(default)]
    pub began_as: Option<String>,
    /// From the start of a live run to the sending of this, by the site's clock.
    #[serde(default)]
    pub run: Option<Span>,
    #[serde(flatten)]
    pub batch: Batch,
}

impl Dispatch {
    pub const LEAF: &str = "journal";

    pub fn parse(payload: &[u8]) -> Result<Self, String> {
        // serde's own words would quote the payload.
        let dispatch: Option<Self> = serde_json::from_slice(payload).ok();
        let is_sound = |Self { batch, run, began_as, .. }: &Self| {
            began_as.as_ref().is_none_or(|it| it.len() <= LONGEST_IDENTITY)
                && run.is_none_or(is_time)
                && batch.journal.len() <= LONGEST_IDENTITY
                && (0..=batch.upto).contains(&batch.after)
        };
        dispatch.filter(is_sound).ok_or_else(|| {
            "it is no batch of a journal. Check who else publishes under this prefix".to_owned()
        })
    }
}

/// From a collector: it lacks the changes of this journal after this number.
#[derive(Serialize, Deserialize)]
pub struct Resend {
    pub journal: String,
    pub after: i64,
}

impl Resend {
    pub const LEAF: &str = "resend";
}
