//! The C ABI. Each item is described in `include/lockloom.h`.
//!
//! Within one version, [`Host`] may gain fields at its end, and nothing else changes.

#![allow(missing_docs)]

use std::borrow::Cow;
use std::ffi::{CStr, CString, c_char, c_int, c_void};

use lockloom_flow::Bytes;

pub const VERSION: u32 = 1;
pub const ENTRY: &str = "lockloom_plugin_entry";
pub const OK: c_int = 0;
pub const FAILED: c_int = 1;

#[repr(C)]
pub struct Plugin {
    pub abi_version: u32,
    pub block_count: u32,
    pub blocks: *const BlockType,
}

#[repr(C)]
pub struct BlockType {
    pub name: *const c_char,
    pub schema: *const c_char,
    pub inputs: *const Port,
    pub outputs: *const Port,
    pub input_count: u32,
    pub output_count: u32,
    pub data: *const c_void,
    pub resolve: Option<unsafe extern "C" fn(*const c_void, *const Host) -> c_int>,
    pub create: Option<unsafe extern "C" fn(*const c_void, *const Host, *mut *mut c_void) -> c_int>,
    pub work: Option<unsafe extern "C" fn(*mut c_void, *const Host, *const Batch) -> c_int>,
    pub finish: Option<unsafe extern "C" fn(*mut c_void, *const Host) -> c_int>,
    pub destroy: Option<unsafe extern "C" fn(*mut c_void)>,
}

// SAFETY: the ABI makes a block type and all that it points to constant, and lets any thread call
// `resolve` and `create`.
unsafe impl Sync for BlockType {}

#[repr(C)]
pub struct Port {
    pub name: *const c_char,
    pub layout: *const c_char,
    pub message_size: u32,
    pub optional: u32,
}

#[repr(C)]
#[derive(Clone, Copy)]
pub struct Batch {
    pub messages: *const c_void,
    pub count: usize,
    pub message_size: usize,
    pub payload: *const c_void,
    pub payload_size: usize,
}

#[repr(C)]
pub struct Host {
    pub size: u32,
    pub threads: u32,
    pub settings: *const c_char,
    pub output_dir: *const c_char,
    pub call: *mut c_void,
    pub send: unsafe extern "C" fn(*const Host, u32, *const Batch),
    pub reply: unsafe extern "C" fn(*const Host, *const c_char),
    pub number: unsafe extern "C" fn(*const Host, *const c_char, f64) -> f64,
}

impl Batch {
    pub(super) fn new((messages, payload): Bytes<'_>, message_size: usize) -> Self {
        Self {
            messages: messages.as_ptr().cast(),
            count: messages.len() / message_size,
            message_size,
            payload: payload.as_ptr().cast(),
            payload_size: payload.len(),
        }
    }

    /// # Safety
    /// The batch must describe memory that stays valid and unchanged for `'a`.
    pub(super) unsafe fn bytes<'a>(&self) -> Bytes<'a> {
        let length = self.count.saturating_mul(self.message_size);
        // SAFETY: the caller's promise.
        unsafe {
            (list(self.messages.cast(), length), list(self.payload.cast(), self.payload_size))
        }
    }
}

/// # Safety
/// `first` must be null, or point to `count` items that stay valid and unchanged for `'a`.
pub(super) unsafe fn list<'a, T>(first: *const T, count: usize) -> &'a [T] {
    // SAFETY: the caller's promise.
    if first.is_null() { &[] } else { unsafe { std::slice::from_raw_parts(first, count) } }
}

/// # Safety
/// `text` must be null, or point to a C string that stays valid and unchanged for `'a`.
pub(super) unsafe fn text<'a>(text: *const c_char) -> Option<Cow<'a, str>> {
    // SAFETY: the caller's promise.
    (!text.is_null()).then(|| unsafe { CStr::from_ptr(text) }.to_string_lossy())
}

pub(super) fn c_string(text: &str) -> CString {
    CString::new(text.replace('\0', " ")).unwrap_or_default()
}
