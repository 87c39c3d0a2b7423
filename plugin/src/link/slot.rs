//! Passes one boxed value to the audio thread.

use std::marker::PhantomData;
use std::ptr::null_mut;
use std::sync::atomic::AtomicPtr;
use std::sync::atomic::Ordering::{AcqRel, Acquire};

/// Wait-free like a ring of one element, but the sender can replace what has not been taken.
pub struct Slot<T>(AtomicPtr<T>, PhantomData<std::sync::Mutex<Box<T>>>);

impl<T> Slot<T> {
    pub fn empty() -> Self {
        Self(AtomicPtr::default(), PhantomData)
    }

    pub fn is_full(&self) -> bool {
        !self.0.load(Acquire).is_null()
    }

    pub fn swap(&self, new: Option<Box<T>>) -> Option<Box<T>> {
        let old = self.0.swap(new.map_or(null_mut(), Box::into_raw), AcqRel);
        // SAFETY: the pointer came from a box, and the swap has made this thread its only owner.
        (!old.is_null()).then(|| unsafe { Box::from_raw(old) })
    }
}

impl<T> Drop for Slot<T> {
    fn drop(&mut self) {
        self.swap(None);
    }
}
