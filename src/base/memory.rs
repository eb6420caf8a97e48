//! Large buffers that do not stay resident.

/// Just over the largest block that glibc keeps after it is freed.
const SMALLEST_RETURNED_BLOCK: usize = 33 << 20;

/// An empty buffer whose memory goes back to the system when it is dropped.
///
/// glibc keeps freed blocks of up to 32 MiB, once for each thread, so a few logins or large bodies
/// would hold on to hundreds of MiB. A larger block goes back to the system, and its untouched part
/// costs nothing.
pub fn returnable<T>(capacity: usize) -> Vec<T> {
    Vec::with_capacity(capacity.max(SMALLEST_RETURNED_BLOCK / size_of::<T>()))
}
