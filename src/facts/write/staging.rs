//! Replaces several files of one folder so that each is whole at every moment.
//!
//! All are written under temporary names and synced before the first is renamed, so a full disk
//! or a kill while writing leaves every earlier file as it was.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use tempfile::TempPath;

use super::portable::{FileNames, FileSystem};
use crate::diagnostic::{Category, Diagnostic, Error};

/// Files that are written but not yet in place. Dropping it removes them.
pub(crate) struct Staging {
    folder: PathBuf,
    files: Vec<(TempPath, PathBuf)>,
    /// The canonical paths of the files that must stay.
    spared: Vec<PathBuf>,
    names: FileNames,
    /// About the first name that other systems would not take.
    warning: Option<Diagnostic>,
}

impl Staging {
    /// Creates the folder if it does not exist.
    pub(crate) fn new(folder: &Path) -> Result<Self, Error> {
        let folder = if folder.as_os_str().is_empty() { Path::new(".") } else { folder };
        fs::create_dir_all(folder).map_err(|cause| failure("create the folder", folder, &cause))?;
        Ok(Staging {
            folder: folder.to_owned(),
            files: Vec::new(),
            spared: Vec::new(),
            names: FileNames::default(),
            warning: None,
        })
    }

    /// Refuses to write over these files, under any of their names.
    pub(crate) fn sparing<'a>(self, files: impl Iterator<Item = &'a PathBuf>) -> Self {
        Staging { spared: files.flat_map(fs::canonicalize).collect(), ..self }
    }

    pub(crate) fn write(
        &mut self,
        file_name: &str,
        fill: impl FnOnce(&mut (dyn Write + Send)) -> io::Result<()>,
    ) -> Result<(), Error> {
        let target = self.folder.join(file_name);
        if Path::new(file_name).file_name() != Some(file_name.as_ref()) {
            return Err(Error::invalid(format!("`{file_name}` is not the name of a file")));
        }
        if target.canonicalize().is_ok_and(|target| self.spared.contains(&target)) {
            let message = format!("`{}` is an input, so it is not replaced", target.display());
            return Err(Diagnostic::error(message).with_hint("write to another folder").into());
        }
        if let Some(problem) = self.names.add(file_name) {
            let first = self.files.first().map(|(staged, _)| &**staged);
            self.warning.get_or_insert(problem.judge(FileSystem::around(first))?);
        }
        let staged =
            self.stage(&target, fill).map_err(|cause| failure("write", &target, &cause))?;
        self.files.push((staged, target));
        Ok(())
    }

    fn stage(
        &self,
        target: &Path,
        fill: impl FnOnce(&mut (dyn Write + Send)) -> io::Result<()>,
    ) -> io::Result<TempPath> {
        // What would make the rename fail is found now, while no file has been replaced.
        let earlier = match fs::metadata(target) {
            Ok(earlier) if earlier.is_dir() => return Err(io::ErrorKind::IsADirectory.into()),
            Err(cause) if cause.kind() != io::ErrorKind::NotFound => return Err(cause),
            earlier => earlier.ok(),
        };
        // `File::create_new` gives the usual permissions; a temporary file's own are private.
        let (file, path) = tempfile::Builder::new()
            .prefix(".gradus-")
            .suffix(".tmp")
            .make_in(&self.folder, |path| File::create_new(path))?
            .into_parts();
        if let Some(earlier) = earlier {
            file.set_permissions(earlier.permissions())?;
        }
        let mut out = BufWriter::new(&file);
        fill(&mut out)?;
        out.flush()?;
        file.sync_all()?;
        Ok(path)
    }

    /// Puts every file in place. Returns a warning if some could not be copied to another system.
    pub(crate) fn commit(self) -> Result<Option<Diagnostic>, Error> {
        for (staged, target) in self.files {
            staged.persist(&target).map_err(|cause| failure("replace", &target, &cause.error))?;
        }
        // Not every system can sync a folder, and the files are whole either way.
        let _ = File::open(&self.folder).and_then(|folder| folder.sync_all());
        Ok(self.warning)
    }
}

/// The kind is not `Failed`, which would say that the model is lost.
fn failure(action: &str, path: &Path, cause: &io::Error) -> Error {
    let message = format!("cannot {action} `{}`: {cause}", path.display());
    Diagnostic::error(message).in_category(Category::File).into()
}
