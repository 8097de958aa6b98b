/// The version of the layout that this release writes. It also opens every earlier one.
pub const FORMAT_VERSION: u32 = 2;
