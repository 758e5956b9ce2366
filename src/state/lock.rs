//! Keeps other processes out of the state file.
//!
//! On Unix, SQLite's own locks are POSIX record locks, and a process loses those when it closes any
//! descriptor of the file, as after reading it by whatever name. So there SQLite takes none, and the
//! lock belongs to one open file instead. It conflicts with the locks of any other user of SQLite.

use std::fs::{File, TryLockError};
use std::path::Path;

/// The SQLite VFS to use under a [`Lock`], if not the usual one.
pub(super) const VFS: Option<&str> = if cfg!(unix) { Some("unix-none") } else { None };

/// Held until it is dropped.
pub(super) struct Lock {
    _file: File,
}

impl Lock {
    /// Creates the file if there is none.
    pub(super) fn take(path: &Path) -> Result<Lock, TryLockError> {
        let file = File::options().read(true).write(true).create(true).truncate(false).open(path);
        let file = file.map_err(TryLockError::Error)?;
        if VFS.is_some() {
            lock(&file)?;
        }
        Ok(Lock { _file: file })
    }
}

/// An open file description lock, since on Linux `flock` does not conflict with record locks.
#[cfg(target_os = "linux")]
fn lock(file: &File) -> Result<(), TryLockError> {
    use nix::errno::Errno;
    use nix::fcntl::{FcntlArg, fcntl};
    use nix::libc::{F_WRLCK, SEEK_SET, flock};

    let whole =
        flock { l_type: F_WRLCK as _, l_whence: SEEK_SET as _, l_start: 0, l_len: 0, l_pid: 0 };
    match fcntl(file, FcntlArg::F_OFD_SETLK(&whole)) {
        Ok(_) => Ok(()),
        Err(Errno::EAGAIN | Errno::EACCES) => Err(TryLockError::WouldBlock),
        // A kernel that lacks such locks.
        Err(Errno::EINVAL) => file.try_lock(),
        Err(errno) => Err(TryLockError::Error(errno.into())),
    }
}

#[cfg(not(target_os = "linux"))]
fn lock(file: &File) -> Result<(), TryLockError> {
    file.try_lock()
}
