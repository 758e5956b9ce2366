//! `.include`: the statements of another file stand in the directive's place, the first time only.

use std::path::{Path, PathBuf};

use crate::diagnostic::source::Source;
use crate::diagnostic::{Diagnostic, Error, limits};

use super::parser::Parser;
use super::tree::{InputFile, Statement};

type Read<'a> = &'a dyn Fn(&Path, &mut Vec<Diagnostic>) -> Result<String, Error>;

/// Adds the included files to `source`, and returns all the statements and those files' paths.
pub(crate) fn with_includes(
    source: &mut Source,
    statements: Vec<Statement>,
    program: Option<&Path>,
    read: Read<'_>,
    diagnostics: &mut Vec<Diagnostic>,
) -> (Vec<Statement>, Vec<PathBuf>) {
    if !statements.iter().any(|statement| matches!(statement, Statement::Include(_))) {
        return (statements, Vec::new());
    }
    let folder = program.and_then(Path::parent).unwrap_or(Path::new(""));
    let mut seen: Vec<PathBuf> =
        program.and_then(|it| it.canonicalize().ok()).into_iter().collect();
    let (mut all, mut paths) = (Vec::new(), Vec::new());
    // The files that are being read, each with its folder as seen from the program's.
    let mut open = vec![(statements.into_iter(), PathBuf::new())];
    while let Some((rest, within)) = open.last_mut() {
        match rest.next() {
            None => drop(open.pop()),
            Some(Statement::Include(name)) => {
                let relative = within.join(&name.text);
                let path = folder.join(&relative);
                let identity = path.canonicalize().unwrap_or_else(|_| path.clone());
                if seen.contains(&identity) {
                    continue;
                }
                seen.push(identity);
                match read(&path, diagnostics) {
                    Ok(text) if source.text.len() + text.len() > limits::SOURCE_BYTES => {
                        let limit = limits::SOURCE_BYTES >> 20;
                        let message = format!("with this file the program has over {limit} MiB");
                        diagnostics.push(source.error(name.span, message));
                    }
                    Ok(text) => {
                        let start = source.append(&path.display().to_string(), &text);
                        let statements = Parser::starting_at(source, start).statements(diagnostics);
                        let within = relative.parent().unwrap_or(Path::new("")).to_owned();
                        open.push((statements.into_iter(), within));
                    }
                    Err(error) => diagnostics.extend(error.diagnostics().iter().map(|found| {
                        found.clone().at(found.place().cloned().unwrap_or(source.place(name.span)))
                    })),
                }
                paths.push(path);
            }
            Some(mut statement) => {
                if let Statement::Input(input) = &mut statement
                    && let InputFile::Named(file) = &mut input.file
                {
                    *file = within.join(&*file).display().to_string();
                }
                all.push(statement);
            }
        }
    }
    (all, paths)
}
