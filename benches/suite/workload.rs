//! The workloads: a program, and a folder of data for it.

use std::path::{Path, PathBuf};
use std::process::Command;

use crate::process::gradus;
use crate::{Result, generate};

const REACH: &str = "
.input edge(from, to).  .input source(node).  .output reach.
start: reach(S, S) :- source(S).
hop: 0.9 :: reach(S, Z) :- reach(S, Y), edge(Y, Z).";

const CLOSURE: &str = "
.input binds(a, b).  .output linked.  .combine product.  .threshold 0.2.
start: linked(X, Y) :- binds(X, Y).
hop: 0.9 :: linked(X, Z) :- linked(X, Y), linked(Y, Z).";

const POINTS_TO: &str = "
.input alloc(var, object).  .input assign(to, from).
.input load(to, base, field).  .input store(base, from, field).  .output points.
start: points(V, O) :- alloc(V, O).
hop: 0.95 :: points(V, O) :- assign(V, W), points(W, O).
heap: 0.8 :: points(V, O) :- points(W, O), load(V, P, F), store(Q, W, F), points(P, B), points(Q, B).";

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    Min,
    Product,
    Closure,
    PointsTo,
    Parse,
    Load,
}

pub struct Workload {
    pub name: String,
    pub kind: Kind,
    pub folder: PathBuf,
    pub program: PathBuf,
}

impl Kind {
    /// The name that the peers know it by.
    pub fn name(self) -> &'static str {
        ["min", "product", "closure", "pointsto", "parse", "load"][self as usize]
    }
}

fn with_extension(folder: &Path, extension: &str) -> Result<PathBuf> {
    let mut files = folder.read_dir()?.flatten().map(|entry| entry.path());
    let found = files.find(|file| file.extension().is_some_and(|other| other == extension));
    Ok(found.ok_or_else(|| format!("{} has no .{extension} file", folder.display()))?)
}

impl Workload {
    pub fn new(name: &str, kind: Kind, folder: PathBuf, scratch: &Path) -> Result<Workload> {
        let text = match kind {
            Kind::Parse => {
                return Ok(Workload {
                    name: name.to_owned(),
                    kind,
                    program: with_extension(&folder, "gr")?,
                    folder,
                });
            }
            Kind::Min => REACH.to_owned(),
            Kind::Product => format!(".combine product.{REACH}"),
            Kind::Closure => CLOSURE.to_owned(),
            Kind::PointsTo => POINTS_TO.to_owned(),
            Kind::Load => ".input edge(from, to).  .output edge.".to_owned(),
        };
        let file = format!("{}.qdl", kind.name());
        generate::file(scratch, &file, |out, _| writeln!(out, "{text}"))?;
        Ok(Workload { name: name.to_owned(), kind, folder, program: scratch.join(file) })
    }

    pub fn sentences(&self) -> Result<PathBuf> {
        with_extension(&self.folder, "sen")
    }

    pub fn gradus(&self, action: &str) -> Command {
        let mut command = gradus(action, &self.program);
        command.arg("--facts").arg(&self.folder);
        command
    }

    /// The command that computes the whole model, or parses every sentence.
    pub fn fresh(&self) -> Result<Command> {
        let mut command = self.gradus(if self.kind == Kind::Parse { "parse" } else { "run" });
        match self.kind {
            Kind::Parse => command.arg("--sentences").arg(self.sentences()?),
            _ => command.arg("--summary"),
        };
        Ok(command)
    }
}

/// The workloads on public data, if its folder is given, and else on generated data.
pub fn all(scratch: &Path, public: Option<&Path>) -> Result<Vec<Workload>> {
    let (grid, closure) =
        if public.is_some() { ("roads", "proteins") } else { ("grid", "closure") };
    if public.is_none() {
        generate::trust(&scratch.join("trust"), 1, 200)?;
        generate::grid(&scratch.join(grid), 1, 45)?;
        generate::binds(&scratch.join(closure))?;
        generate::points_to(&scratch.join("pointsto"))?;
        generate::grammar(&scratch.join("grammar"))?;
        generate::bulk(&scratch.join("bulk"))?;
    }
    let all = [
        ("trust, min", Kind::Min, "trust"),
        ("trust, product", Kind::Product, "trust"),
        (grid, Kind::Product, grid),
        (closure, Kind::Closure, closure),
        ("points-to", Kind::PointsTo, "pointsto"),
        ("grammar", Kind::Parse, "grammar"),
        ("bulk load", Kind::Load, "bulk"),
    ];
    let wanted = all.into_iter().filter(|&(_, kind, _)| public.is_none() || kind != Kind::Load);
    wanted
        .map(|(name, kind, folder)| {
            Workload::new(name, kind, public.unwrap_or(scratch).join(folder), scratch)
        })
        .collect()
}
