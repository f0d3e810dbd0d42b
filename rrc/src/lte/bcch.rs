//! The messages of the BCCH on the DL-SCH: SIB1, and the SI messages that hold all other SIBs
//! (36.331 6.2.1 and 6.2.2).

use rasn::prelude::*;

use super::{
    AddedAlternative, Unread,
    neighbours::{
        SystemInformationBlockType3, SystemInformationBlockType4, SystemInformationBlockType5,
        SystemInformationBlockType6, SystemInformationBlockType7, SystemInformationBlockType8,
        SystemInformationBlockType9,
    },
    sib1::SystemInformationBlockType1,
    sib2::SystemInformationBlockType2,
    warnings::{SystemInformationBlockType10, SystemInformationBlockType11},
};

/// The place of `sib12-v920` among the added alternatives of `sib-TypeAndInfo`.
pub const SIB12_V920: i64 = 0;

choices! {
    /// `BCCH-DL-SCH-Message`, whose one field, `message`, is a `BCCH-DL-SCH-MessageType`
    enum BcchDlSchMessage {
        /// `c1`
        C1(BcchDlSchC1),
        /// `messageClassExtension`
        MessageClassExtension(Unread),
    }

    /// `c1`, in `BCCH-DL-SCH-MessageType`
    enum BcchDlSchC1 {
        /// `systemInformation`
        SystemInformation(SystemInformation),
        /// `systemInformationBlockType1`
        SystemInformationBlockType1(Box<SystemInformationBlockType1>),
    }

    /// `SystemInformation`, whose one field is the CHOICE `criticalExtensions`
    enum SystemInformation {
        /// `systemInformation-r8`
        SystemInformationR8(SystemInformationR8),
        /// `criticalExtensionsFuture-r15`
        CriticalExtensionsFutureR15(Unread),
    }

    /// An item of `sib-TypeAndInfo`. SIB12 and all later SIBs are added alternatives.
    enum SibTypeAndInfo {
        Root(Box<RootSib>),
        Added(AddedAlternative),
    }

    /// The alternatives of `sib-TypeAndInfo` before its extension marker: `sib2` to `sib11`
    enum RootSib {
        Sib2(Box<SystemInformationBlockType2>),
        Sib3(SystemInformationBlockType3),
        Sib4(SystemInformationBlockType4),
        Sib5(SystemInformationBlockType5),
        Sib6(SystemInformationBlockType6),
        Sib7(SystemInformationBlockType7),
        Sib8(Box<SystemInformationBlockType8>),
        Sib9(SystemInformationBlockType9),
        Sib10(SystemInformationBlockType10),
        Sib11(SystemInformationBlockType11),
    }
}

sequences! {
    @written

    /// `SystemInformation-r8-IEs`
    struct SystemInformationR8 {
        /// `sib-TypeAndInfo`
        #[rasn(size("1..=32"))]
        pub sib_type_and_info: Vec<SibTypeAndInfo>,
        /// `nonCriticalExtension`, of type `SystemInformation-v8a0-IEs`
        pub non_critical_extension: Option<Unread>,
    }
}
