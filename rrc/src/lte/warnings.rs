//! The SIBs that carry warnings (36.331 6.3.1).

use rasn::prelude::*;

use super::UpTo;

/// `notLastSegment`, as a value of `warningMessageSegmentType`.
pub const NOT_LAST_SEGMENT: i64 = 0;
/// `lastSegment`, as a value of `warningMessageSegmentType`.
pub const LAST_SEGMENT: i64 = 1;

sequences! {
    @written

    /// `SystemInformationBlockType10`
    #[non_exhaustive]
    struct SystemInformationBlockType10 {
        /// `messageIdentifier`
        pub message_identifier: UpTo<0xFFFF>,
        /// `serialNumber`
        pub serial_number: UpTo<0xFFFF>,
        /// `warningType`
        pub warning_type: UpTo<0xFFFF>,
        /// `warningSecurityInfo` in early releases, and still read as that
        #[rasn(size("50"))]
        pub dummy: Option<OctetString>,
    }

    /// `SystemInformationBlockType11`
    #[non_exhaustive]
    struct SystemInformationBlockType11 {
        /// `messageIdentifier`
        pub message_identifier: UpTo<0xFFFF>,
        /// `serialNumber`
        pub serial_number: UpTo<0xFFFF>,
        /// `warningMessageSegmentType`: 0 is `notLastSegment`, 1 is `lastSegment`
        pub warning_message_segment_type: UpTo<1>,
        /// `warningMessageSegmentNumber`
        pub warning_message_segment_number: UpTo<63>,
        /// `warningMessageSegment`
        pub warning_message_segment: OctetString,
        /// `dataCodingScheme`
        pub data_coding_scheme: Option<UpTo<0xFF>>,
    }

    /// `SystemInformationBlockType12-r9`
    #[non_exhaustive]
    struct SystemInformationBlockType12R9 {
        /// `messageIdentifier-r9`
        pub message_identifier_r9: UpTo<0xFFFF>,
        /// `serialNumber-r9`
        pub serial_number_r9: UpTo<0xFFFF>,
        /// `warningMessageSegmentType-r9`: 0 is `notLastSegment`, 1 is `lastSegment`
        pub warning_message_segment_type_r9: UpTo<1>,
        /// `warningMessageSegmentNumber-r9`
        pub warning_message_segment_number_r9: UpTo<63>,
        /// `warningMessageSegment-r9`
        pub warning_message_segment_r9: OctetString,
        /// `dataCodingScheme-r9`
        pub data_coding_scheme_r9: Option<UpTo<0xFF>>,
        /// `lateNonCriticalExtension`
        pub late_non_critical_extension: Option<OctetString>,
        #[rasn(extension_addition)]
        pub additions_r15: Option<Sib12AdditionsR15>,
    }

    /// The first extension addition group of `SystemInformationBlockType12-r9`. A group is coded as
    /// one addition that is a SEQUENCE.
    struct Sib12AdditionsR15 {
        /// `warningAreaCoordinatesSegment-r15`
        pub warning_area_coordinates_segment_r15: Option<OctetString>,
    }
}
