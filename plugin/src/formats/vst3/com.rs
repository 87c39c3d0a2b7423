//! Small helpers for VST3's COM interfaces.

use std::cell::Cell;
use std::ffi::c_void;

use nice_plug::wrapper::vst3::vst3::Steinberg::IBStream_::IStreamSeekMode;
use nice_plug::wrapper::vst3::vst3::Steinberg::IBStream_::IStreamSeekMode_::*;
use nice_plug::wrapper::vst3::vst3::Steinberg::*;
use nice_plug::wrapper::vst3::vst3::{Class, ComWrapper};

/// Writes an out-parameter.
///
/// # Safety
/// `place` is null or can be written to.
pub unsafe fn answer<T>(place: *mut T, value: T) -> tresult {
    if place.is_null() {
        return kInvalidArgument;
    }
    // SAFETY: the caller's promise.
    unsafe { place.write(value) };
    kResultOk
}

/// Has `read` read a stream of these bytes.
pub fn with_stream(bytes: Vec<u8>, read: impl FnOnce(*mut IBStream) -> tresult) -> tresult {
    let stream = ComWrapper::new(Bytes { bytes, position: Cell::new(0) });
    stream.as_com_ref().map_or(kInternalError, |stream| read(stream.as_ptr()))
}

struct Bytes {
    bytes: Vec<u8>,
    position: Cell<usize>,
}

impl Class for Bytes {
    type Interfaces = (IBStream,);
}

impl IBStreamTrait for Bytes {
    unsafe fn read(&self, buffer: *mut c_void, most: i32, count: *mut i32) -> tresult {
        let rest = &self.bytes[self.position.get()..];
        let length = rest.len().min(most.max(0) as usize);
        self.position.set(self.position.get() + length);
        // SAFETY: the reader has room for `most` bytes.
        unsafe {
            buffer.cast::<u8>().copy_from_nonoverlapping(rest.as_ptr(), length);
            answer(count, length as i32);
        }
        kResultOk
    }

    unsafe fn write(&self, _: *mut c_void, _: i32, _: *mut i32) -> tresult {
        kNotImplemented
    }

    unsafe fn seek(&self, offset: i64, mode: i32, position: *mut i64) -> tresult {
        let origin = match mode as IStreamSeekMode {
            from if from == kIBSeekEnd => self.bytes.len(),
            from if from == kIBSeekCur => self.position.get(),
            _ => 0,
        };
        self.position.set(origin.saturating_add_signed(offset as isize).min(self.bytes.len()));
        // SAFETY: the reader's pointer may be null, and is otherwise valid.
        unsafe { self.tell(position) };
        kResultOk
    }

    unsafe fn tell(&self, position: *mut i64) -> tresult {
        // SAFETY: the reader's pointer is null or valid.
        unsafe { answer(position, self.position.get() as i64) }
    }
}
