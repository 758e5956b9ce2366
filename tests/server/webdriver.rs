//! Drives a headless Chromium through `chromedriver`. Both are looked for on the `PATH`.

use std::io::{BufRead, BufReader};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use serde_json::{Value, json};
use tempfile::TempDir;

use crate::running::{Client, say};

pub const ENTER: &str = "\u{e007}";
pub const END: &str = "\u{e010}";
pub const HOME: &str = "\u{e011}";
pub const ARROW_LEFT: &str = "\u{e012}";
pub const ARROW_RIGHT: &str = "\u{e014}";
pub const ARROW_DOWN: &str = "\u{e015}";
pub const SHIFT: &str = "\u{e008}";
pub const CONTROL: &str = "\u{e009}";
const TAB: &str = "\u{e004}";
/// Control and A, after which typing replaces the text.
pub const SELECT_ALL: &str = "\u{e009}a\u{e000}";

const ELEMENT: &str = "element-6066-11e4-a52e-4f735466cecf";
const WAIT: Duration = Duration::from_secs(45);

pub struct Browser {
    driver: Child,
    client: Client,
    session: String,
    /// Holds the profile and the downloads.
    scratch: TempDir,
}

fn on_path(names: &[&str]) -> Option<PathBuf> {
    let path = std::env::var_os("PATH")?;
    let mut files = std::env::split_paths(&path)
        .flat_map(|folder| names.iter().map(move |name| folder.join(name)));
    files.find(|file| file.is_file())
}

/// Tries `look` until it finds something.
#[track_caller]
pub fn eventually<T>(mut look: impl FnMut() -> Result<T, String>) -> T {
    let started = Instant::now();
    loop {
        match look() {
            Ok(found) => return found,
            Err(complaint) => assert!(started.elapsed() < WAIT, "{complaint}"),
        }
        std::thread::sleep(Duration::from_millis(25));
    }
}

impl Browser {
    /// `None` if there is no browser, which is a failure if `GRADUS_REQUIRE_BROWSER` is set.
    pub fn start() -> Option<Browser> {
        let browser = on_path(&["chromium", "chromium-browser", "google-chrome"]);
        let Some((driver, browser)) = on_path(&["chromedriver"]).zip(browser) else {
            let missing = "it needs chromium and chromedriver on the PATH";
            assert!(std::env::var_os("GRADUS_REQUIRE_BROWSER").is_none(), "{missing}");
            say(&format!("note: the browser test was left out; {missing}"));
            return None;
        };
        let mut command = Command::new(driver);
        let mut driver =
            command.arg("--port=0").stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
        let port = BufReader::new(driver.stdout.as_mut().unwrap()).lines().find_map(|line| {
            Some(line.ok()?.split_once("successfully on port ")?.1.trim_end_matches('.').to_owned())
        });
        let client = Client::new(&format!("127.0.0.1:{}", port.expect("chromedriver's port")));
        let scratch = TempDir::new().unwrap();
        let mut started = Browser { driver, client, session: String::new(), scratch };
        started.open_session(&browser);
        Some(started)
    }

    fn open_session(&mut self, browser: &Path) {
        let profile = format!("--user-data-dir={}", self.scratch.path().join("profile").display());
        let mut flags = vec![
            "--headless",
            "--disable-gpu",
            "--disable-quic",
            "--disable-dev-shm-usage",
            "--disable-background-networking",
            "--disable-component-update",
            "--disable-sync",
            "--no-first-run",
            "--no-proxy-server",
            "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
            "--window-size=1440,1000",
            &profile,
        ];
        // Chromium does not start as root with its sandbox.
        flags
            .extend((self.scratch.path().metadata().unwrap().uid() == 0).then_some("--no-sandbox"));
        let preferences = json!({ "download.default_directory": self.scratch.path() });
        let options = json!({ "binary": browser, "args": flags, "prefs": preferences });
        let wanted =
            json!({ "goog:chromeOptions": options, "goog:loggingPrefs": { "browser": "SEVERE" } });
        let session =
            self.call("session", json!({ "capabilities": { "alwaysMatch": wanted } })).unwrap();
        self.session = format!("/session/{}", session["sessionId"].as_str().unwrap());
    }

    fn call(&self, path: &str, body: Value) -> Result<Value, String> {
        let response = self.client.post(&format!("{}/{path}", self.session), &body.to_string());
        let value = response.json()["value"].take();
        if response.status == 200 {
            Ok(value)
        } else {
            Err(format!("{body}: {}", value["message"]))
        }
    }

    pub fn visit(&self, server: &Client) {
        self.call("url", json!({ "url": format!("http://{}/", server.address) })).unwrap();
    }

    pub fn evaluate(&self, script: &str) -> Value {
        self.call("execute/sync", json!({ "script": script, "args": [] })).unwrap()
    }

    fn find(&self, selector: &str) -> Result<Value, String> {
        self.call("element", json!({ "using": "css selector", "value": selector }))
    }

    #[track_caller]
    fn act(&self, selector: &str, action: &str, body: Value) {
        eventually(|| {
            let element = self.find(selector)?;
            self.call(
                &format!("element/{}/{action}", element[ELEMENT].as_str().unwrap()),
                body.clone(),
            )
        });
    }

    #[track_caller]
    pub fn click(&self, selector: &str) {
        self.act(selector, "click", json!({}));
    }

    #[track_caller]
    pub fn type_in(&self, selector: &str, keys: &[&str]) {
        self.act(selector, "value", json!({ "text": keys.concat() }));
    }

    /// Holds these keys down together, wherever the focus is.
    pub fn chord(&self, keys: &[&str]) {
        let downs = keys.iter().map(|key| json!({ "type": "keyDown", "value": key }));
        let ups = keys.iter().rev().map(|key| json!({ "type": "keyUp", "value": key }));
        let keyboard =
            json!({ "type": "key", "id": "keys", "actions": downs.chain(ups).collect::<Value>() });
        self.call("actions", json!({ "actions": [keyboard] })).unwrap();
    }

    /// Presses one key after another, wherever the focus is.
    pub fn press(&self, keys: &[&str]) {
        keys.iter().for_each(|key| self.chord(&[key]));
    }

    /// Presses Tab until an element has the focus.
    #[track_caller]
    pub fn tab_to(&self, selector: &str) {
        let script = format!("return document.activeElement.matches({})", json!(selector));
        eventually(|| {
            self.press(&[TAB]);
            (self.evaluate(&script) == true)
                .then_some(())
                .ok_or(format!("Tab does not reach `{selector}`"))
        });
    }

    /// Presses the mouse on the middle of an element, and lets go at the last of these offsets.
    pub fn drag(&self, selector: &str, offsets: impl Iterator<Item = i32>) {
        let origin = eventually(|| self.find(selector));
        let to = |x: i32| json!({ "type": "pointerMove", "origin": origin, "x": x, "y": 0, "duration": 0 });
        let mut steps = vec![to(0), json!({ "type": "pointerDown", "button": 0 })];
        steps.extend(offsets.map(to).chain([json!({ "type": "pointerUp", "button": 0 })]));
        let mouse = json!({ "type": "pointer", "id": "mouse", "actions": steps });
        self.call("actions", json!({ "actions": [mouse] })).unwrap();
    }

    /// Waits until an element is visible and shows this text, whatever the spaces between its words.
    #[track_caller]
    pub fn sees(&self, selector: &str, text: &str) {
        let script = format!(
            "const node = document.querySelector({});
             return node?.checkVisibility() ? (node.innerText ?? node.textContent).replace(/\\s+/g, ' ') : ''",
            json!(selector)
        );
        eventually(|| {
            match self.call("execute/sync", json!({ "script": script, "args": [] }))? {
                Value::String(shown) if shown.contains(text) => Ok(()),
                shown => Err(format!("`{selector}` shows {shown}, without `{text}`")),
            }
        });
    }

    #[track_caller]
    pub fn downloaded(&self, name: &str) -> String {
        eventually(|| match std::fs::read_to_string(self.scratch.path().join(name)) {
            Ok(text) if !text.is_empty() => Ok(text),
            other => Err(format!("{name}: {other:?}")),
        })
    }

    /// The exceptions and the breaches of the security policy so far.
    pub fn faults(&self) -> Vec<Value> {
        let log = self.call("se/log", json!({ "type": "browser" })).unwrap();
        log.as_array()
            .unwrap()
            .iter()
            .filter(|entry| entry["source"] != "network")
            .cloned()
            .collect()
    }
}

impl Drop for Browser {
    fn drop(&mut self) {
        // A failure here must not hide that of the test.
        _ = self.client.try_send(&format!("DELETE {}", self.session), &[], "");
        _ = self.driver.kill();
        _ = self.driver.wait();
    }
}
