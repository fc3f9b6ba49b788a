//! Drives headless Chromium over a pipe, in its DevTools protocol. `CHROMIUM` names another binary.

use serde_json::{Value, json};
use std::io::{BufRead, BufReader, Write};
use std::os::unix::fs::MetadataExt;
use std::path::Path;
use std::process::{Child, ChildStdout, Command, Stdio};

const FLAGS: &str = "--headless --remote-debugging-pipe --disable-gpu --no-first-run --disable-sync \
                     --disable-background-networking --disable-component-update --window-size=1400,800";
/// For the tests' scripts. A click's effects may come in a later task.
const HELPERS: &str = "
    const all = (selector) => [...document.querySelectorAll(selector)];
    const texts = (selector) => all(selector).map((it) => it.textContent);
    const settle = () => new Promise((done) => requestAnimationFrame(() => setTimeout(done)));
    const click = (it) => (it.dispatchEvent(new MouseEvent('click', { bubbles: true })), settle());
    const line = (number) => all('.line').find((it) => it.firstChild.textContent == number);
    const search = (text) => {
      Object.assign(all('#search')[0], { value: text }).form.requestSubmit();
      return settle();
    };
    const travel = (steps) => new Promise((done) => {
      addEventListener('popstate', () => done(settle()), { once: true });
      history.go(steps);
    });";

pub struct Browser {
    process: Child,
    replies: BufReader<ChildStdout>,
    session: Option<Value>,
    sent: usize,
    /// Exceptions, complaints, and requests for anything but the page.
    incidents: Vec<Value>,
    _profile: tempfile::TempDir,
}

impl Browser {
    pub fn open(page: &Path) -> Self {
        let profile = tempfile::tempdir().unwrap();
        let is_root = profile.path().metadata().unwrap().uid() == 0;
        // Chromium reads commands from descriptor 3, and replies on 4.
        let mut process = Command::new("sh")
            .args([
                "-c",
                "exec timeout 300 \"${CHROMIUM:-chromium}\" \"$@\" 3<&0 4>&1 >/dev/null 2>&1",
                "sh",
            ])
            .args(FLAGS.split_whitespace().chain(is_root.then_some("--no-sandbox")))
            .arg(format!("--user-data-dir={}", profile.path().display()))
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()
            .unwrap();
        let replies = BufReader::new(process.stdout.take().unwrap());
        let mut browser = Self {
            process,
            replies,
            session: None,
            sent: 0,
            incidents: Vec::new(),
            _profile: profile,
        };
        let target = browser.send("Target.createTarget", json!({ "url": "about:blank" }));
        let tab = json!({ "targetId": target["targetId"], "flatten": true });
        browser.session = Some(browser.send("Target.attachToTarget", tab)["sessionId"].take());
        for domain in ["Page", "Runtime", "Log", "Network"] {
            browser.send(&format!("{domain}.enable"), json!({}));
        }
        browser.visit(page);
        browser
    }

    pub fn visit(&mut self, page: &Path) {
        self.post("Page.navigate", json!({ "url": format!("file://{}", page.display()) }));
        self.wait_for_page();
    }

    pub fn reload(&mut self) {
        self.post("Page.reload", json!({}));
        self.wait_for_page();
    }

    pub fn resize(&mut self, width: u32) {
        let screen =
            json!({ "width": width, "height": 800, "deviceScaleFactor": 1, "mobile": false });
        self.send("Emulation.setDeviceMetricsOverride", screen);
    }

    /// As a user would. `code` is Windows's for the key.
    pub fn press(&mut self, key: &str, code: u32) {
        let text = if key == "Enter" { "\r" } else { "" };
        for kind in ["keyDown", "keyUp"] {
            let event =
                json!({ "type": kind, "key": key, "windowsVirtualKeyCode": code, "text": text });
            self.send("Input.dispatchKeyEvent", event);
        }
    }

    fn wait_for_page(&mut self) {
        // The blank page that a tab starts with may still be loading.
        self.wait_for(|message| {
            let url = message["params"]["frame"]["url"].as_str().unwrap_or("");
            message["method"] == "Page.frameNavigated" && url.starts_with("file:")
        });
        self.wait_for(|message| message["method"] == "Page.loadEventFired");
    }

    /// Runs the body of an async function in the page.
    #[track_caller]
    pub fn run(&mut self, body: &str) -> Value {
        let expression = format!("(async () => {{ {HELPERS} {body} }})()");
        let request =
            json!({ "expression": expression, "awaitPromise": true, "returnByValue": true });
        let mut reply = self.send("Runtime.evaluate", request);
        assert!(
            reply["exceptionDetails"].is_null() && self.incidents.is_empty(),
            "{reply} {:?}",
            self.incidents
        );
        reply["result"]["value"].take()
    }

    fn send(&mut self, method: &str, params: Value) -> Value {
        let id = self.post(method, params);
        self.wait_for(|message| message["id"] == id)["result"].take()
    }

    fn post(&mut self, method: &str, params: Value) -> usize {
        self.sent += 1;
        let mut request = json!({ "id": self.sent, "method": method, "params": params });
        if let Some(session) = &self.session {
            request["sessionId"] = session.clone();
        }
        let commands = self.process.stdin.as_mut().unwrap();
        commands.write_all(format!("{request}\0").as_bytes()).expect("these tests need Chromium");
        self.sent
    }

    fn wait_for(&mut self, is_wanted: impl Fn(&Value) -> bool) -> Value {
        loop {
            let mut bytes = Vec::new();
            self.replies.read_until(0, &mut bytes).unwrap();
            bytes.pop().expect("Chromium is missing, or has ended");
            let message: Value = serde_json::from_slice(&bytes).unwrap();
            match message["method"].as_str() {
                _ if is_wanted(&message) => return message,
                Some("Network.requestWillBeSent") if message["params"]["type"] == "Document" => {}
                Some(
                    "Runtime.exceptionThrown" | "Log.entryAdded" | "Network.requestWillBeSent",
                ) => {
                    self.incidents.push(message);
                }
                _ => {}
            }
        }
    }
}

impl Drop for Browser {
    fn drop(&mut self) {
        // It ends when its pipe closes.
        drop(self.process.stdin.take());
        let _ = self.process.wait();
    }
}
