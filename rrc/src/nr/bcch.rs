//! The messages of the BCCH: the MIB, SIB1, and the SI messages that hold all other SIBs
//! (38.331 6.2.1 and 6.2.2).

use rasn::prelude::*;

use super::{
    neighbours::{Sib2, Sib3, Sib4, Sib5, Sib9},
    sib1::Sib1,
    warnings::{Sib6, Sib7, Sib8},
};
use crate::{AddedAlternative, Unread, UpTo};

choices! {
    /// `BCCH-BCH-Message`, whose one field, `message`, is a `BCCH-BCH-MessageType`
    enum BcchBchMessage {
        /// `mib`
        Mib(Mib),
        /// `messageClassExtension`
        MessageClassExtension(Unread),
    }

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
        SystemInformationBlockType1(Box<Sib1>),
    }

    /// `SystemInformation`, whose one field is the CHOICE `criticalExtensions`
    enum SystemInformation {
        /// `systemInformation`
        SystemInformation(SystemInformationIes),
        /// `criticalExtensionsFuture-r16`, which holds the SIBs for positioning
        CriticalExtensionsFutureR16(Unread),
    }

    /// An item of `sib-TypeAndInfo`. SIB10 and all later SIBs are added alternatives.
    enum SibTypeAndInfo {
        Root(Box<RootSib>),
        Added(AddedAlternative),
    }

    /// The alternatives of `sib-TypeAndInfo` before its extension marker: `sib2` to `sib9`
    enum RootSib {
        Sib2(Box<Sib2>),
        Sib3(Sib3),
        Sib4(Sib4),
        Sib5(Sib5),
        Sib6(Sib6),
        Sib7(Sib7),
        Sib8(Sib8),
        Sib9(Sib9),
    }
}

sequences! {
    /// `MIB`
    struct Mib {
        /// `systemFrameNumber`
        pub system_frame_number: UpTo<0x3F>,
        /// `subCarrierSpacingCommon`
        pub sub_carrier_spacing_common: UpTo<1>,
        /// `ssb-SubcarrierOffset`
        pub ssb_subcarrier_offset: UpTo<15>,
        /// `dmrs-TypeA-Position`
        pub dmrs_type_a_position: UpTo<1>,
        /// `pdcch-ConfigSIB1`, which is two integers of four bits
        pub pdcch_config_sib1: UpTo<0xFF>,
        /// `cellBarred`: 0 is `barred`, 1 is `notBarred`
        pub cell_barred: UpTo<1>,
        /// `intraFreqReselection`
        pub intra_freq_reselection: UpTo<1>,
        pub spare: UpTo<1>,
    }
}

sequences! {
    @written

    /// `SystemInformation-IEs`
    struct SystemInformationIes {
        /// `sib-TypeAndInfo`
        #[rasn(size("1..=32"))]
        pub sib_type_and_info: Vec<SibTypeAndInfo>,
        /// `lateNonCriticalExtension`
        pub late_non_critical_extension: Option<Unread>,
        /// `nonCriticalExtension`
        pub non_critical_extension: Option<Unread>,
    }
}
