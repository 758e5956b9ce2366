//! The shell, on a pseudo-terminal.

use std::fs::File;
use std::io::{BufReader, Read, Write};
use std::path::Path;
use std::process::Child;
use std::sync::mpsc::{Receiver, channel};
use std::time::Duration;

use nix::pty::{Winsize, openpty};
use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;

use crate::{folder_with, gradus};

const PROGRAM: &str = "0.8 :: knows(ann, bo).  hop: 0.5 :: near(X) :- knows(ann, X).
    .input start(n) from none.  n(X) :- start(X).  n(X + 1) :- n(X).";
const PROMPT: &str = "gradus> ";

struct Terminal {
    child: Child,
    keys: File,
    screen: Receiver<u8>,
}

impl Terminal {
    fn open(folder: &Path) -> Terminal {
        let size = Winsize { ws_row: 24, ws_col: 100, ws_xpixel: 0, ws_ypixel: 0 };
        let (pty, (sender, screen)) = (openpty(&size, None).unwrap(), channel());
        let child = gradus(folder, "shell p.qdl --max-rounds 1000000000")
            .env("TERM", "xterm")
            .env("XDG_STATE_HOME", folder)
            .env_remove("NO_COLOR")
            .stdin(pty.slave.try_clone().unwrap())
            .stdout(pty.slave.try_clone().unwrap())
            .stderr(pty.slave)
            .spawn()
            .unwrap();
        let keys = File::from(pty.master);
        let bytes = BufReader::new(keys.try_clone().unwrap()).bytes();
        std::thread::spawn(move || bytes.map_while(Result::ok).try_for_each(|b| sender.send(b)));
        Terminal { child, keys, screen }
    }

    /// Types at the next prompt, and waits for an answer.
    #[track_caller]
    fn enter(&mut self, keys: &str, answer: &str) {
        self.shows(PROMPT);
        self.keys.write_all(keys.as_bytes()).unwrap();
        self.shows(answer);
    }

    #[track_caller]
    fn shows(&self, wanted: &str) {
        let mut seen = Vec::new();
        while !seen.ends_with(wanted.as_bytes()) {
            // A runaway command shows its progress for ever.
            let next = self.screen.recv_timeout(Duration::from_secs(60)).ok();
            match next.filter(|_| seen.len() < 20_000) {
                Some(byte) => seen.push(byte),
                None => panic!("no {wanted:?} in {:?}", String::from_utf8_lossy(&seen)),
            }
        }
    }
}

impl Drop for Terminal {
    fn drop(&mut self) {
        self.child.kill().unwrap();
        self.child.wait().unwrap();
    }
}

#[test]
fn an_interrupt_cancels_the_running_command_and_keeps_the_model() {
    let folder = folder_with(&[("p.qdl", PROGRAM)]);
    let mut shell = Terminal::open(folder.path());
    for _ in 0..2 {
        shell.enter("+ start(0).\r", " rounds");
        kill(Pid::from_raw(shell.child.id() as i32), Signal::SIGINT).unwrap();
        shell.shows("cancelled");
        shell.enter("?- n(X).\r", "no answers");
    }
    shell.enter("+ knows(ann, cy).\r", "1 new");
}

#[test]
fn commands_are_completed_continued_coloured_and_remembered() {
    let folder = folder_with(&[("p.qdl", PROGRAM)]);
    let mut shell = Terminal::open(folder.path());
    shell.enter("weight h\t 0.25\r", "\x1b[31m0.2\x1b[0m");
    shell.enter("+ 0.9 :: kno\t(ann,\rbo).\r", "\x1b[32m0.225\x1b[0m");
    shell.shows(PROMPT);
    drop(shell);
    Terminal::open(folder.path()).enter("\x1b[A\r", "\x1b[32m0.45\x1b[0m");
}

#[test]
fn every_pasted_command_runs() {
    let folder = folder_with(&[("p.qdl", PROGRAM)]);
    // Not every terminal marks a paste.
    for (before, after) in
        [("", "\r"), ("\x1b[200~", "\x1b[201~\r"), ("\x1b[200~", "\r\x1b[201~\r")]
    {
        let mut shell = Terminal::open(folder.path());
        let commands =
            "% a comment\r+ 0.6 :: knows(ann,\r  cy).\r\rweight hop 0.25\rweight hop 0.125";
        shell.enter(&format!("{before}{commands}{after}"), "1 new");
        shell.shows("0.15");
        shell.shows("0.075");
    }
}

#[test]
fn a_pasted_transaction_is_not_half_applied() {
    let folder = folder_with(&[("p.qdl", PROGRAM)]);
    let paste = "\x1b[200~begin\rweight hop 0.25\rweight hip 1\rcommit\x1b[201~\r";
    Terminal::open(folder.path()).enter(paste, "none was applied");
}
