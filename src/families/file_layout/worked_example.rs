//! The worked example of the paper's §4.3, whose fields all have size 1.

pub(crate) const FIELDS: u8 = 15;

/// The fields that each module reads, numbered from 1.
pub(crate) const MODULES: [&[u8]; 8] = [
    &[6, 7, 9, 10, 11, 13, 14],
    &[7, 8, 9, 11, 13],
    &[8, 9, 10, 12, 13],
    &[4, 5, 6, 8, 9],
    &[5, 8, 9, 10],
    &[3, 5, 6, 7, 8],
    &[9, 11, 13, 15],
    &[2, 4, 5],
];
