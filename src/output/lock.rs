//! Keeps two programs from writing into one folder.

use std::fmt;
use std::fs::{self, File, TryLockError};
use std::io;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use sha2::{Digest, Sha256};

/// What is locked for a folder. Windows locks only files.
const OPEN: Open = if cfg!(windows) { open_proxy } else { open_itself };

type Open = fn(&Path) -> io::Result<File>;
type TryLock = fn(&File) -> Result<(), TryLockError>;

/// The system's lock on a folder. It leaves no file there, and ends with the process however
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
        Self::take(folder, OPEN, File::try_lock)
    }

    /// The same for programs that write different files, and so may share it with each other.
    pub fn shared(folder: &Path) -> Result<Self> {
        Self::take(folder, OPEN, File::try_lock_shared)
    }

    fn take(folder: &Path, open: Open, try_lock: TryLock) -> Result<Self> {
        // With the dot, an empty path is the working directory.
        let itself = folder.join(".");
        let made = (!itself.exists()).then(|| folder.into());
        fs::create_dir_all(folder)
            .with_context(|| format!("cannot make the output folder {}", folder.display()))?;
        let handle = open(&itself).ok();
        match handle.as_ref().map(try_lock) {
            Some(Err(TryLockError::WouldBlock)) => Err(InUse(folder.into()).into()),
            _ => Ok(Self { handle, made }),
        }
    }
}

fn open_itself(folder: &Path) -> io::Result<File> {
    File::open(folder)
}

/// An empty file in the temporary folder, named after the folder's real path. It is never removed,
/// since two programs could then each hold a file of that name.
fn open_proxy(folder: &Path) -> io::Result<File> {
    let hash = Sha256::digest(folder.canonicalize()?.as_os_str().as_encoded_bytes());
    let name: String = hash[..16].iter().map(|byte| format!("{byte:02x}")).collect();
    let proxies = std::env::temp_dir().join("lockloom-locks");
    fs::create_dir_all(&proxies)?;
    File::options().write(true).create(true).truncate(false).open(proxies.join(name))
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_folder_is_held_by_one_or_shared_by_many_under_any_of_its_names() {
        let (exclusive, shared): (TryLock, TryLock) = (File::try_lock, File::try_lock_shared);
        for open in [OPEN, open_proxy] {
            let root = tempfile::tempdir().unwrap();
            let take = |name, kind| FolderLock::take(&root.path().join(name), open, kind);
            let is_refused = |name, kind| take(name, kind).is_err_and(|error| error.is::<InUse>());

            let held = [take("a", exclusive).unwrap(), take("b", exclusive).unwrap()];
            assert!(is_refused("a", shared) && is_refused("b/../a", exclusive));
            assert_eq!(root.path().join("a").read_dir().unwrap().count(), 0);
            drop(held);

            let held = [take("a", shared).unwrap(), take("a", shared).unwrap()];
            assert!(is_refused("a", exclusive));
            drop(held);
            assert!(take("a", exclusive).is_ok());
        }
    }
}
