//! Keeps two programs from writing into one folder.

use std::fmt;
use std::fs::{self, File, TryLockError};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};

/// The system's lock on the folder itself. It leaves no file, and ends with the process however
/// that ends. Where a folder cannot be locked, it only makes the folder.
pub(crate) struct FolderLock {
    handle: Option<File>,
    /// The folder, if it was made here. It goes again if it is left empty.
    made: Option<PathBuf>,
}

/// The error for a folder that another holds.
#[derive(Debug)]
pub(crate) struct InUse(PathBuf);

impl FolderLock {
    /// Makes the folder if need be, and takes it for this program alone.
    pub fn exclusive(folder: &Path) -> Result<Self> {
        Self::take(folder, File::try_lock)
    }

    /// The same for programs that write different files, and so may share it with each other.
    pub fn shared(folder: &Path) -> Result<Self> {
        Self::take(folder, File::try_lock_shared)
    }

    fn take(folder: &Path, try_lock: fn(&File) -> Result<(), TryLockError>) -> Result<Self> {
        // With the dot, an empty path is the working directory.
        let itself = folder.join(".");
        let made = (!itself.exists()).then(|| folder.into());
        fs::create_dir_all(folder)
            .with_context(|| format!("cannot make the output folder {}", folder.display()))?;
        let handle = File::open(itself).ok();
        match handle.as_ref().map(try_lock) {
            Some(Err(TryLockError::WouldBlock)) => Err(InUse(folder.into()).into()),
            _ => Ok(Self { handle, made }),
        }
    }
}

impl Drop for FolderLock {
    fn drop(&mut self) {
        if let Some(folder) = &self.made {
            let _ = fs::remove_dir(folder);
        }
        // Closing would not do while a child that is being started holds a copy of the handle.
        let _ = self.handle.as_ref().map(File::unlock);
    }
}

impl fmt::Display for InUse {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            out,
            "{} is in use: another run is writing into it; wait for that to end, or name another \
             folder",
            self.0.display()
        )
    }
}

impl std::error::Error for InUse {}
