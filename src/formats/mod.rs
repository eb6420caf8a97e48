//! Reading and writing files and profiles. Nothing here does I/O or knows of resellers.

pub(crate) mod convert;
pub(crate) mod name_list;
pub(crate) mod picture;
pub(crate) mod profiles;
pub(crate) mod qr;
