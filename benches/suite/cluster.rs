//! Two processes on loopback, against one alone.

use std::net::TcpListener;
use std::path::Path;

use crate::process::{gradus, measure};
use crate::{Result, generate, row, table};

const PROGRAMS: [(&str, &str); 2] = [
    ("load", ".output edge."),
    ("paths from one node", ".output near.  near(0).  0.9 :: near(Z) :- near(Y), edge(Y, Z)."),
];

pub fn cluster(scratch: &Path) -> Result<()> {
    let folder = scratch.join("cluster");
    generate::trust(&folder, 300, 1)?;
    table(
        "Each of two processes as a share of one alone, on ten million edges",
        &["program", "one alone", "time", "peak memory"],
    );
    for (name, clauses) in PROGRAMS {
        generate::file(&folder, "p.qdl", |out, _| {
            writeln!(out, ".input edge(from, to). {clauses}")
        })?;
        generate::file(&folder, "hosts", |out, _| {
            let free = [TcpListener::bind("127.0.0.1:0")?, TcpListener::bind("127.0.0.1:0")?];
            free.iter().try_for_each(|listener| writeln!(out, "{}", listener.local_addr()?))
        })?;
        let run = |process: Option<&str>| {
            let mut command = gradus("run", &folder.join("p.qdl"));
            command.args(["--summary", "--quiet"]);
            if let Some(process) = process {
                command.arg("--hosts").arg(folder.join("hosts")).args(["--process", process]);
            }
            measure(&mut [command], 1).map(|measured| measured[0]).map_err(|it| it.to_string())
        };
        let alone = run(None)?;
        let (first, second) = std::thread::scope(|scope| {
            let second = scope.spawn(|| run(Some("1")));
            (run(Some("0")), second.join())
        });
        let both = [first?, second.map_err(|_| "the second process was not measured")??];
        alone.found.confirm(both[0].found, "two processes")?;
        let [first, second] = both.map(|each| each.megabytes / alone.megabytes);
        row(&[
            name.to_owned(),
            format!("{:.1} s, {:.0} MB", alone.seconds, alone.megabytes),
            format!("{:.2}", both[0].seconds / alone.seconds),
            format!("{first:.2} and {second:.2}"),
        ]);
    }
    Ok(())
}
