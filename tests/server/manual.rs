//! The `gradus serve` and `curl` lines of the README and the manual.

use std::io::{BufRead, BufReader};
use std::process::{Command, Stdio};

use crate::running::{Server, say};

const PAGES: &str = concat!(include_str!("../../README.md"), include_str!("../../docs/server.md"));
const ROOT: &str = env!("CARGO_MANIFEST_DIR");

fn serve(arguments: &str) -> Server {
    let mut command = Command::new(env!("CARGO_BIN_EXE_gradus"));
    command.current_dir(ROOT).env_remove("GRADUS_TOKEN").arg("serve");
    Server::start(command.args(arguments.split(' ')).args(["--port", "0"]))
}

fn lines_after(start: &str) -> Vec<&'static str> {
    let lines: Vec<_> = PAGES.lines().filter_map(|line| line.strip_prefix(start)).collect();
    assert!(!lines.is_empty(), "{start}");
    lines
}

#[test]
fn every_server_shown_starts() {
    for arguments in lines_after("gradus serve ") {
        serve(arguments).get("/api/model").ok();
    }
}

#[test]
fn every_request_shown_succeeds() {
    if Command::new("curl").arg("--version").output().is_err() {
        assert!(std::env::var_os("GRADUS_REQUIRE_BROWSER").is_none(), "there is no curl");
        return say("the manual's requests are left out: there is no curl");
    }
    let server = serve("programs/trust.qdl");
    for line in lines_after("curl ") {
        assert!(line.contains("localhost:7480"), "{line}");
        let arguments = line.replace("localhost:7480", &server.address);
        let script = format!("exec curl --silent --noproxy '*' --max-time 120 {arguments}");
        let mut shell = Command::new("sh");
        shell.args(["-c", &script]).current_dir(ROOT).stdout(Stdio::piped());
        let (mut curl, mut first) = (shell.spawn().unwrap(), String::new());
        BufReader::new(curl.stdout.take().unwrap()).read_line(&mut first).unwrap();
        // The stream of events never ends.
        _ = curl.kill();
        curl.wait().unwrap();
        assert!(first.contains(r#""ok":true"#) || first == "event: ready\n", "{line}: {first}");
    }
}
