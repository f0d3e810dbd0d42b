//! The SIBs that carry warnings (38.331 6.3.1).

use rasn::prelude::*;

use crate::UpTo;

sequences! {
    @written

    /// `SIB6`
    #[non_exhaustive]
    struct Sib6 {
        /// `messageIdentifier`
        pub message_identifier: UpTo<0xFFFF>,
        /// `serialNumber`
        pub serial_number: UpTo<0xFFFF>,
        /// `warningType`
        pub warning_type: UpTo<0xFFFF>,
        /// `lateNonCriticalExtension`
        pub late_non_critical_extension: Option<OctetString>,
    }

    /// `SIB7`
    #[non_exhaustive]
    struct Sib7 {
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
        /// `lateNonCriticalExtension`
        pub late_non_critical_extension: Option<OctetString>,
    }

    /// `SIB8`
    #[non_exhaustive]
    struct Sib8 {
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
        /// `warningAreaCoordinatesSegment`
        pub warning_area_coordinates_segment: Option<OctetString>,
        /// `lateNonCriticalExtension`
        pub late_non_critical_extension: Option<OctetString>,
    }
}
