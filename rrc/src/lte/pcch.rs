//! The paging message (36.331 6.2.1 and 6.2.2). The types that hold identities are used only in
//! this file, which drops each record as soon as it has been walked.

use rasn::prelude::*;

use super::{AddedAlternative, Flag, Int, Unread, UpTo};

choices! {
    /// `PCCH-Message`, whose one field, `message`, is a `PCCH-MessageType`
    enum PcchMessage {
        /// `c1`, whose only alternative, `paging`, takes no bits to choose
        C1(Paging),
        /// `messageClassExtension`
        MessageClassExtension(Unread),
    }

    /// `PagingUE-Identity`
    enum PagingUeIdentity {
        Root(RootUeIdentity),
        Added(AddedAlternative),
    }

    /// The alternatives of `PagingUE-Identity` before its extension marker
    enum RootUeIdentity {
        /// `s-TMSI`
        STmsi(STmsi),
        /// `imsi`, of type `IMSI`: a list of `IMSI-Digit`
        #[rasn(size("6..=21"))]
        Imsi(Vec<UpTo<9>>),
    }
}

sequences! {
    @written

    /// `Paging`
    struct Paging {
        /// `pagingRecordList`
        pub paging_record_list: Option<PagingRecordList>,
        /// `systemInfoModification`
        pub system_info_modification: Option<Flag>,
        /// `etws-Indication`
        pub etws_indication: Option<Flag>,
        /// `nonCriticalExtension`
        pub non_critical_extension: Option<PagingV890>,
    }

    /// `Paging-v890-IEs`
    struct PagingV890 {
        /// `lateNonCriticalExtension`
        pub late_non_critical_extension: Option<OctetString>,
        /// `nonCriticalExtension`
        pub non_critical_extension: Option<PagingV920>,
    }

    /// `Paging-v920-IEs`
    struct PagingV920 {
        /// `cmas-Indication-r9`
        pub cmas_indication_r9: Option<Flag>,
        /// `nonCriticalExtension`, of type `Paging-v1130-IEs`
        pub non_critical_extension: Option<Unread>,
    }

    /// `PagingRecord`
    #[non_exhaustive]
    struct PagingRecord {
        /// `ue-Identity`
        ue_identity: PagingUeIdentity,
        /// `cn-Domain`: 0 is `ps`, 1 is `cs`
        cn_domain: UpTo<1>,
    }

    /// `S-TMSI`
    struct STmsi {
        /// `mmec`, of type `MMEC`
        mmec: UpTo<0xFF>,
        /// `m-TMSI`
        m_tmsi: UpTo<0xFFFF_FFFF>,
    }
}

impl Default for PagingUeIdentity {
    fn default() -> Self {
        Self::Root(RootUeIdentity::STmsi(STmsi::default()))
    }
}

/// `PagingRecordList`, of which only the length is kept. It is written with records of zeros.
pub struct PagingRecordList {
    pub length: Int<1, 16>,
}

impl AsnType for PagingRecordList {
    const TAG: Tag = Tag::SEQUENCE;
}

impl Decode for PagingRecordList {
    fn decode_with_tag_and_constraints<D: Decoder>(
        decoder: &mut D,
        _: Tag,
        _: &Constraints,
    ) -> Result<Self, D::Error> {
        let length = Int::decode(decoder)?;
        for _ in 0..length.0 {
            PagingRecord::decode(decoder)?;
        }
        Ok(Self { length })
    }
}

impl Encode for PagingRecordList {
    fn encode_with_tag_and_constraints<'b, E: Encoder<'b>>(
        &self,
        encoder: &mut E,
        _: Tag,
        _: &Constraints,
        _: Identifier,
    ) -> Result<(), E::Error> {
        self.length.encode(encoder)?;
        for _ in 0..self.length.0 {
            PagingRecord::default().encode(encoder)?;
        }
        Ok(())
    }
}
