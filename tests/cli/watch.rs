//! `run --watch`, under the ways in which editors save.

use std::fs;
use std::io::{BufRead, BufReader, Write};
use std::path::Path;
use std::process::{Child, Stdio};
use std::sync::mpsc::{Receiver, channel};
use std::time::Duration;

use crate::{folder_with, gradus};

const PROGRAM: &str = ".input edge(from, to).  hop: 0.5 :: near(X) :- edge(a, X).";

struct Watching {
    child: Child,
    /// Standard output and standard error.
    lines: Receiver<String>,
}

impl Watching {
    fn start(folder: &Path, arguments: &str) -> Watching {
        let ((reader, writer), (sender, lines)) = (std::io::pipe().unwrap(), channel());
        let mut command = gradus(folder, &format!("run {arguments} --watch --format json"));
        let child = command
            .stdin(Stdio::null())
            .stdout(writer.try_clone().unwrap())
            .stderr(writer)
            .spawn()
            .unwrap();
        std::thread::spawn(move || {
            BufReader::new(reader)
                .lines()
                .map_while(Result::ok)
                .try_for_each(|line| sender.send(line))
        });
        Watching { child, lines }
    }

    /// The next result, which must hold `expected`. Messages for people are passed over.
    #[track_caller]
    fn prints(&self, expected: &str) {
        let line = self.until("{\"");
        assert!(line.contains(expected), "{line}");
    }

    #[track_caller]
    fn until(&self, wanted: &str) -> String {
        loop {
            let line = self.lines.recv_timeout(Duration::from_secs(60)).unwrap();
            if line.contains(wanted) {
                return line;
            }
            assert!(!line.starts_with('{'), "{line}");
        }
    }
}

impl Drop for Watching {
    fn drop(&mut self) {
        self.child.kill().unwrap();
        self.child.wait().unwrap();
    }
}

#[test]
fn each_save_prints_its_changes_and_a_bad_one_keeps_the_model() {
    let folder = folder_with(&[
        ("p.qdl", PROGRAM),
        ("edge.csv", "from,to,degree\na,b,0.8\n"),
        ("w.csv", "clause,weight\n"),
    ]);
    let file = |name| folder.path().join(name);
    let run = Watching::start(folder.path(), "p.qdl --weights w.csv");
    run.prints(r#""tuple":["b"],"degree":0.4"#);
    run.until("watching");

    fs::write(file("edge.csv"), "from,to,degree\na,b,0.8\na,c,0.2\n").unwrap();
    run.prints(r#""changes":[{"relation":"near","tuple":["c"],"old":0,"new":0.1}]"#);

    fs::write(file("w.tmp"), "clause,weight\nhop,1\n").unwrap();
    fs::rename(file("w.tmp"), file("w.csv")).unwrap();
    run.prints(r#""tuple":["b"],"old":0.4,"new":0.8"#);

    fs::write(file("p.qdl"), "near(X) :- edge(").unwrap();
    run.prints(r#""ok":false,"error":"p.qdl:1:17"#);
    fs::write(file("p.qdl"), format!("{PROGRAM}  far(X) :- near(X), X != c.")).unwrap();
    run.prints(r#""changes":[{"relation":"far","tuple":["b"],"old":0,"new":0.8}]"#);

    fs::write(file("edge.csv"), "").unwrap();
    run.prints("may be half written");

    if cfg!(target_os = "linux") {
        let mut slow = fs::File::create(file("edge.csv")).unwrap();
        slow.write_all(b"from,to,degree\na,b,0.8\n").unwrap();
        run.until("is still being written");
        slow.write_all(b"a,c,0.3\n").unwrap();
        drop(slow);
        run.prints(r#""changes":[{"relation":"near","tuple":["c"],"old":0.2,"new":0.3}]"#);
    }
}

#[test]
fn a_folder_that_is_replaced_is_still_followed() {
    let folder = folder_with(&[("p.qdl", PROGRAM), ("facts/edge.csv", "from,to\na,b\n")]);
    let (run, file) =
        (Watching::start(folder.path(), "p.qdl --facts facts"), |name| folder.path().join(name));
    let fill = |name, node| {
        fs::create_dir_all(file(name)).unwrap();
        fs::write(file(name).join("edge.csv"), format!("from,to\na,{node}\n")).unwrap();
    };
    run.prints(r#""tuple":["b"]"#);
    run.until("watching");

    fs::remove_dir_all(file("facts")).unwrap();
    run.prints(r#""ok":false"#);
    for node in ["c", "d"] {
        fill("facts", node);
        run.prints(&format!(r#""tuple":["{node}"],"old":0,"new":0.5"#));
    }

    fill("next", "e");
    fs::rename(file("facts"), file("old")).unwrap();
    fs::rename(file("next"), file("facts")).unwrap();
    run.prints(r#""tuple":["e"],"old":0,"new":0.5"#);
}

#[cfg(target_os = "linux")]
#[test]
fn a_change_by_name_holds_up_no_later_edit() {
    let rows = "from,to\na,b\na,c\n";
    let folder =
        folder_with(&[("p.qdl", PROGRAM), ("edge.csv", rows), ("w.csv", "clause,weight\n")]);
    let (edges, weights) = (folder.path().join("edge.csv"), folder.path().join("w.csv"));
    let run = Watching::start(folder.path(), "p.qdl --weights w.csv");
    run.prints(r#""tuple":["b"]"#);
    run.prints(r#""tuple":["c"]"#);
    run.until("watching");
    let _reader = fs::File::open(&edges).unwrap();

    let touch = std::process::Command::new("touch").args(["-c", "-m"]).arg(&edges).status();
    assert!(touch.unwrap().success());
    run.prints(r#""changes":[]"#);
    fs::write(&weights, "clause,weight\nhop,1\n").unwrap();
    run.prints(r#""tuple":["b"],"old":0.5,"new":1"#);

    nix::unistd::truncate(&edges, 12).unwrap();
    run.prints(r#""changes":[{"relation":"near","tuple":["c"],"old":1,"new":0}]"#);

    nix::unistd::truncate(&edges, 0).unwrap();
    run.prints("may be half written");
    fs::write(folder.path().join("p.qdl"), format!("{PROGRAM} edge(a, z).")).unwrap();
    run.prints(r#""tuple":["z"],"old":0,"new":1"#);
}
