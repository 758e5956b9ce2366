//! Programs in a scratch folder, and servers and shells run on them.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, ExitStatus, Output, Stdio};
use std::time::Duration;

use serde_json::{Value, json};
use tempfile::TempDir;
use ureq::http::{HeaderMap, Request};

/// Only a test that is about to fail waits this long.
pub const PATIENCE: Duration = Duration::from_secs(120);

pub const TRUST: &str = "
.input knows(from, to) from none.
0.9 :: knows(ann, bo).  0.8 :: knows(bo, cy).  0.5 :: knows(cy, di).
direct: trust(P) :- knows(ann, P).
hop: 0.9 :: trust(Q) :- trust(P), knows(P, Q).
";

pub const GRAMMAR: &str = include_str!("../../programs/attachment.qdl");
pub const SENTENCE: &str = "she saw the man with the telescope";

/// The size of a test: `usual`, unless the environment variable gives another.
pub fn size(variable: &str, usual: u64) -> u64 {
    std::env::var(variable).map_or(usual, |text| text.parse().expect(variable))
}

/// Writes past the test harness, which would hide the output of a test that passes.
pub fn say(text: &str) {
    std::io::stderr().write_all(format!("\n{text}\n").as_bytes()).unwrap();
}

/// A scratch folder that holds `p.qdl`, and in which commands run.
pub struct Folder(TempDir);

impl Folder {
    pub fn with(program: &str) -> Folder {
        let folder = Folder(TempDir::new().unwrap());
        folder.write("p.qdl", program);
        folder
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        std::fs::write(self.path(name), content).unwrap();
    }

    pub fn read(&self, name: &str) -> Vec<u8> {
        std::fs::read(self.path(name)).unwrap()
    }

    pub fn command(&self, program: impl AsRef<Path>) -> Command {
        let mut command = Command::new(program.as_ref());
        command.current_dir(self.0.path()).env_remove("GRADUS_TOKEN");
        command
    }

    pub fn gradus(&self, action: &str, flags: &[&str]) -> Command {
        let mut command = self.command(env!("CARGO_BIN_EXE_gradus"));
        command.args([action, "p.qdl"]).args(flags);
        command
    }

    pub fn serve(&self, flags: &[&str]) -> Server {
        Server::start(self.gradus("serve", flags).args(["--port", "0"]))
    }

    /// Runs a shell on the state file `s.db`.
    pub fn shell(&self, commands: &str) -> Transcript {
        self.write("commands", commands);
        let mut shell = self.gradus("shell", &["--state", "s.db", "--format", "json", "--exact"]);
        shell.stdin(std::fs::File::open(self.path("commands")).unwrap());
        Transcript::of(shell.output().unwrap())
    }
}

pub struct Transcript {
    pub code: Option<i32>,
    pub replies: Vec<Value>,
    pub errors: String,
}

impl Transcript {
    pub fn of(output: Output) -> Transcript {
        let lines = String::from_utf8(output.stdout).unwrap();
        Transcript {
            code: output.status.code(),
            replies: lines.lines().map(|line| serde_json::from_str(line).unwrap()).collect(),
            errors: String::from_utf8(output.stderr).unwrap(),
        }
    }

    /// The replies of a run that neither failed nor warned.
    #[track_caller]
    pub fn clean(self) -> Vec<Value> {
        assert_eq!((self.code, self.errors.as_str()), (Some(0), ""), "{:?}", self.replies);
        self.replies
    }
}

pub struct Response {
    pub status: u16,
    pub headers: HeaderMap,
    pub text: String,
}

impl Response {
    pub fn json(&self) -> Value {
        serde_json::from_str(&self.text).expect(&self.text)
    }

    #[track_caller]
    pub fn ok(&self) -> Value {
        assert_eq!((self.status, &self.json()["ok"]), (200, &json!(true)), "{}", self.text);
        self.json()
    }

    #[track_caller]
    pub fn assert_refused(&self, status: u16, cause: &str) {
        assert_eq!((self.status, &self.json()["ok"]), (status, &json!(false)), "{}", self.text);
        assert!(self.json()["error"].as_str().unwrap().contains(cause), "{}", self.text);
    }
}

/// An HTTP client with connections of its own.
pub struct Client {
    agent: ureq::Agent,
    /// `127.0.0.1:PORT`.
    pub address: String,
}

impl Client {
    pub fn new(address: &str) -> Client {
        let config = ureq::Agent::config_builder().http_status_as_error(false).proxy(None);
        let agent = config.timeout_global(Some(PATIENCE)).build().into();
        Client { agent, address: address.to_owned() }
    }

    /// `line` is a method and a path.
    pub fn try_send(
        &self,
        line: &str,
        headers: &[(&str, &str)],
        body: &str,
    ) -> Result<Response, ureq::Error> {
        let (method, path) = line.split_once(' ').unwrap();
        let request =
            Request::builder().method(method).uri(format!("http://{}{path}", self.address));
        let request = headers.iter().fold(request, |it, &(name, value)| it.header(name, value));
        let (parts, mut body) = match method {
            "POST" => self.agent.run(request.body(body)?),
            _ => self.agent.run(request.body(())?),
        }?
        .into_parts();
        let text = body.with_config().limit(u64::MAX).read_to_string()?;
        Ok(Response { status: parts.status.as_u16(), headers: parts.headers, text })
    }

    pub fn send(&self, line: &str, headers: &[(&str, &str)], body: &str) -> Response {
        self.try_send(line, headers, body).expect(line)
    }

    pub fn get(&self, path: &str) -> Response {
        self.send(&format!("GET {path}"), &[], "")
    }

    pub fn post(&self, path: &str, body: &str) -> Response {
        self.send(&format!("POST {path}"), &[], body)
    }

    pub fn command(&self, command: &str) -> Response {
        self.post("/api/command", &json!({ "command": command }).to_string())
    }

    pub fn transact(&self, commands: &[impl serde::Serialize]) -> Response {
        self.post("/api/command", &json!({ "commands": commands }).to_string())
    }

    /// The degree of a goal without variables.
    pub fn degree(&self, goal: &str) -> f64 {
        self.command(&format!("?- {goal}")).ok()["answers"][0]["degree"].as_f64().unwrap_or(0.0)
    }

    /// Sends a request by hand. In HTTP/1.0 the reply is not chunked, and ends with the connection.
    pub fn open(&self, line: &str, body: &str) -> BufReader<TcpStream> {
        let mut stream = TcpStream::connect(&self.address).unwrap();
        stream.set_read_timeout(Some(PATIENCE)).unwrap();
        let (host, length) = (&self.address, body.len());
        write!(stream, "{line} HTTP/1.0\r\nHost: {host}\r\nContent-Length: {length}\r\n\r\n{body}")
            .unwrap();
        BufReader::new(stream)
    }
}

/// A server, which is killed when this is dropped.
pub struct Server {
    child: Child,
    client: Client,
}

impl Server {
    pub fn start(command: &mut Command) -> Server {
        let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        let mut url = String::new();
        BufReader::new(child.stdout.as_mut().unwrap()).read_line(&mut url).unwrap();
        let address = url.trim().strip_prefix("http://").unwrap_or_default().trim_end_matches('/');
        let server = Server { child, client: Client::new(address) };
        assert!(!address.is_empty(), "the server did not start: {}", server.wait().1);
        server
    }

    /// Sends a signal, and returns how the server ended and what it wrote to standard error.
    pub fn stop(self, signal: &str) -> (ExitStatus, String) {
        let kill = format!("kill -s {signal} {}", self.child.id());
        assert!(Command::new("sh").args(["-c", &kill]).status().unwrap().success());
        self.wait()
    }

    fn wait(mut self) -> (ExitStatus, String) {
        let mut errors = String::new();
        self.child.stderr.take().unwrap().read_to_string(&mut errors).unwrap();
        (self.child.wait().unwrap(), errors)
    }
}

impl std::ops::Deref for Server {
    type Target = Client;

    fn deref(&self) -> &Client {
        &self.client
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        // Either fails only if the server has already ended.
        _ = self.child.kill();
        _ = self.child.wait();
    }
}
