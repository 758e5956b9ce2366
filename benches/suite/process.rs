//! Runs and measures other processes.

use std::io::{BufRead, BufReader, Read, Write};
use std::path::{Path, PathBuf};
use std::process::{Child, ChildStdout, Command, Stdio};
use std::time::Instant;

use serde_json::Value;
use wait4::Wait4;

use crate::{Result, median};

/// A peer this slow is run once, since noise hardly matters to its ratio.
const SLOW: f64 = 10.0;

/// What a process found: a count and a sum.
#[derive(Clone, Copy, Debug)]
pub struct Found(pub u64, pub f64);

#[derive(Clone, Copy)]
pub struct Measured {
    pub seconds: f64,
    pub megabytes: f64,
    pub found: Found,
}

impl Found {
    /// Fails unless the two are equal, but for the rounding of their sums.
    pub fn confirm(self, other: Found, what: &str) -> Result<()> {
        let agrees = self.0 == other.0 && (self.1 - other.1).abs() <= 1e-9 * self.1.abs();
        if agrees { Ok(()) } else { Err(format!("{what}: {other:?} differs from {self:?}").into()) }
    }

    /// Reads a peer's two numbers, or Gradus's summary or parses.
    pub fn read(output: &str) -> Result<Found> {
        let mut found = Found(0, 0.0);
        for line in output.lines() {
            let (count, sum) = match line.split_once(' ').filter(|_| !line.starts_with('{')) {
                Some((count, sum)) => (count.parse()?, sum.parse()?),
                None => {
                    let object: Value = serde_json::from_str(line)?;
                    let parse =
                        object["parses"][0]["degree"].as_f64().map(|degree| (1, -degree.log2()));
                    parse
                        .or(object["tuples"].as_u64().zip(object["sum"].as_f64()))
                        .unwrap_or((0, 0.0))
                }
            };
            found = Found(found.0 + count, found.1 + sum);
        }
        Ok(found)
    }
}

pub fn gradus(action: &str, program: &Path) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_gradus"));
    command.arg(action).arg(program).args(["--format", "json", "--exact"]);
    command
}

/// Builds the peers, and returns their executable.
pub fn build_peers(scratch: &Path) -> Result<PathBuf> {
    let manifest = Path::new(env!("CARGO_MANIFEST_DIR")).join("benches/peers/Cargo.toml");
    let mut cargo = Command::new(env!("CARGO"));
    cargo.args(["build", "--release", "--locked", "--quiet", "--example", "peers"]);
    cargo.arg("--manifest-path").arg(manifest);
    if !cargo.arg("--target-dir").arg(scratch.join("peers")).status()?.success() {
        return Err("the peers did not build".into());
    }
    Ok(scratch.join("peers/release/examples/peers"))
}

/// A peer that runs inside an interpreter ends its output with its own time.
fn measure_once(command: &mut Command) -> Result<Measured> {
    let (started, mut output) = (Instant::now(), String::new());
    let mut child = command.stdout(Stdio::piped()).spawn()?;
    child.stdout.take().ok_or("no output")?.read_to_string(&mut output)?;
    let usage = child.wait4()?;
    let mut seconds = started.elapsed().as_secs_f64();
    if let Some((results, own)) = output.split_once("seconds ") {
        (seconds, output) = (own.trim().parse()?, results.to_owned());
    }
    if !usage.status.success() {
        return Err(format!("{command:?} failed").into());
    }
    Ok(Measured {
        seconds,
        megabytes: usage.rusage.maxrss as f64 / 1e6,
        found: Found::read(&output)?,
    })
}

/// Runs the commands in turn, so that a slow spell of the machine falls on all, and takes medians.
pub fn measure(commands: &mut [Command], runs: usize) -> Result<Vec<Measured>> {
    let mut all: Vec<Vec<Measured>> = vec![Vec::new(); commands.len()];
    for _ in 0..runs {
        for (command, measured) in commands.iter_mut().zip(&mut all) {
            if measured.first().is_none_or(|first| first.seconds < SLOW) {
                measured.push(measure_once(command)?);
                measured[0].found.confirm(measured[measured.len() - 1].found, "a repeated run")?;
            }
        }
    }
    let of = |measured: &[Measured], part: fn(&Measured) -> f64| {
        median(&measured.iter().map(part).collect::<Vec<f64>>())
    };
    Ok(all
        .iter()
        .map(|each| Measured {
            seconds: of(each, |one| one.seconds),
            megabytes: of(each, |one| one.megabytes),
            found: each[0].found,
        })
        .collect())
}

/// A live model behind a pipe.
pub struct Shell {
    child: Child,
    replies: BufReader<ChildStdout>,
}

impl Shell {
    /// Returns once the model is loaded.
    pub fn start(mut command: Command) -> Result<Shell> {
        let mut child = command
            .args(["--max-changes", "0"])
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()?;
        let mut shell =
            Shell { replies: BufReader::new(child.stdout.take().ok_or("no output")?), child };
        shell.ask("stats")?;
        Ok(shell)
    }

    /// The seconds from writing a command to reading its reply, and the reply.
    pub fn ask(&mut self, command: &str) -> Result<(f64, Value)> {
        let (line, mut reply) = (format!("{command}\n"), String::new());
        let started = Instant::now();
        self.child.stdin.as_mut().ok_or("no input")?.write_all(line.as_bytes())?;
        self.replies.read_line(&mut reply)?;
        let seconds = started.elapsed().as_secs_f64();
        let reply: Value = serde_json::from_str(&reply)?;
        if reply["ok"] == true {
            Ok((seconds, reply))
        } else {
            Err(format!("`{command}` gave {reply}").into())
        }
    }

    /// The resident memory now, where the system tells it.
    pub fn megabytes(&self) -> Option<f64> {
        let status = std::fs::read_to_string(format!("/proc/{}/status", self.child.id())).ok()?;
        let kilobytes = status
            .lines()
            .find_map(|line| line.strip_prefix("VmRSS:"))?
            .trim_end_matches("kB")
            .trim();
        Some(kilobytes.parse::<f64>().ok()? * 1024.0 / 1e6)
    }
}

impl Drop for Shell {
    fn drop(&mut self) {
        drop(self.child.stdin.take());
        drop(self.child.wait());
    }
}
