//! Safe wrappers around the C codecs. This is the only module with `unsafe` code.
#![allow(unsafe_code)]

#[cfg(feature = "tuned")]
pub(crate) mod avif_decoder;
#[cfg(feature = "tuned")]
pub(crate) mod avif_encoder;
pub(crate) mod libwebp;
#[cfg(feature = "tuned")]
pub(crate) mod turbojpeg;
pub(crate) mod webp_decoder;

use std::ffi::{CStr, c_char};
use std::ptr::NonNull;

/// An object that a C library made, and the function that frees it.
struct Owned<T> {
    pointer: NonNull<T>,
    free: unsafe extern "C" fn(*mut T),
}

impl<T> Owned<T> {
    /// `None` if the library ran out of memory.
    ///
    /// # Safety
    /// `pointer` is null, or nothing else owns it and `free` is the way to free it.
    unsafe fn new(pointer: *mut T, free: unsafe extern "C" fn(*mut T)) -> Option<Self> {
        NonNull::new(pointer).map(|pointer| Self { pointer, free })
    }

    fn as_ptr(&self) -> *mut T {
        self.pointer.as_ptr()
    }
}

impl<T> Drop for Owned<T> {
    fn drop(&mut self) {
        // SAFETY: `new` was promised that this frees the object and that nothing else will.
        unsafe { (self.free)(self.as_ptr()) }
    }
}

/// # Safety
/// `data` is null, or points to `length` bytes that do not change during `'a`.
unsafe fn slice<'a>(data: *const u8, length: usize) -> &'a [u8] {
    // SAFETY: promised by the caller.
    if data.is_null() { &[] } else { unsafe { std::slice::from_raw_parts(data, length) } }
}

/// # Safety
/// `text` is null or points to a string that ends in NUL.
unsafe fn message(text: *const c_char) -> String {
    if text.is_null() {
        return String::new();
    }
    // SAFETY: promised by the caller.
    unsafe { CStr::from_ptr(text) }.to_string_lossy().into()
}
