//! Large buffers that do not stay resident.

/// glibc keeps freed blocks of up to 32 MiB, once for each thread, so a few logins or large bodies
/// would hold on to hundreds of MiB. A larger block goes back to the system, and its untouched part
/// costs nothing.
pub fn returnable<T>(capacity: usize) -> Vec<T> {
    Vec::with_capacity(capacity.max((33 << 20) / size_of::<T>()))
}
