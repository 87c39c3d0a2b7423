//! Gives one instance a function table of its own, from which our functions can find its bridge.

use crate::bridge::Bridge;

/// The host sees only `ours`, which must come first.
#[repr(C)]
struct Patched<T> {
    ours: T,
    original: T,
    bridge: *const Bridge,
}

// SAFETY: it is never changed, and the bridge that owns it may be used on any thread.
unsafe impl<T> Send for Patched<T> {}

/// Returns the table to give to the host. It lives as long as the bridge.
pub fn install<T: 'static>(bridge: &Bridge, original: T, ours: T) -> *const T {
    let mut tables = bridge.tables.lock();
    tables.push(Box::new(Patched { ours, original, bridge }));
    tables.last().map_or(std::ptr::null(), |table| std::ptr::from_ref(&**table).cast())
}

/// The wrapper's own table, and the instance's bridge.
///
/// # Safety
/// `table` came from [`install`], and its instance is alive.
pub unsafe fn original<'a, T>(table: *const T) -> (&'a T, &'a Bridge) {
    // SAFETY: the caller's promise.
    unsafe { (&(*table.cast::<Patched<T>>()).original, &*(*table.cast::<Patched<T>>()).bridge) }
}
