//! Buffers of sizes that cost the allocator little.
//!
//! It keeps half a megabyte in each thread for each middling size that is in use, so those come in
//! powers of two. A large buffer takes the place of others, where any spare room would be wasted.

/// The bytes of the largest middling buffer.
const MIDDLING: usize = 1 << 16;

/// An empty buffer that will not grow past this length.
pub(super) fn with_room<T>(length: usize) -> Vec<T> {
    let is_large = length * size_of::<T>() > MIDDLING;
    Vec::with_capacity(if is_large { length } else { length.next_power_of_two() })
}

pub(super) fn filled<T: Clone>(item: T, length: usize) -> Vec<T> {
    let mut buffer = with_room(length);
    buffer.resize(length, item);
    buffer
}

/// Adds to a buffer that may go on growing.
#[inline]
pub(super) fn append<T: Copy>(buffer: &mut Vec<T>, items: &[T]) {
    buffer.reserve_exact((buffer.len() + items.len()).next_power_of_two() - buffer.len());
    buffer.extend_from_slice(items);
}
