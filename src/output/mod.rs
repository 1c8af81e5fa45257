//! The folders and the files that results go into.

mod folder;
mod lock;
mod whole;

pub(crate) use folder::{Folder, REPORT, SUMMARY, holds_results, is_among, reserved_names};
pub(crate) use lock::{FolderLock, InUse};
pub(crate) use whole::{write_whole, write_whole_with};
