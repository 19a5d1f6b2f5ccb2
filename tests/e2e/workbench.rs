//! The workbench's server and its guards, asked over plain sockets. The page itself is tested in `tests/page`.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::process::{Child, Stdio};

use serde_json::{Value, json};

use crate::support::{Scratch, repository};

/// The program, serving the folder `lab` of a scratch folder.
struct Server {
    child: Child,
    host: String,
    token: String,
    scratch: Scratch,
}

struct Reply {
    status: u16,
    head: String,
    body: String,
}

impl Drop for Server {
    fn drop(&mut self) {
        self.child.kill().unwrap();
        self.child.wait().unwrap();
    }
}

const STUDY: &str =
    "# Mine\nformat = 1\nmodel = \"haldane\" # as last year\n\n[[data]]\nfile = \"samples.csv\"\n";

fn samples() -> String {
    std::fs::read_to_string(repository("data/phenol/samples.csv")).unwrap()
}

impl Server {
    fn start() -> Self {
        let scratch = Scratch::new();
        scratch
            .write("lab/samples.csv", samples())
            .write("lab/a.toml", STUDY)
            .write("secret.csv", "time (h),S (mg/L)\n0,31415\n1,2\n");
        let mut command = scratch.command(&["open", "lab", "--no-browser"]);
        let (mut child, mut line) =
            (command.stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap(), String::new());
        BufReader::new(child.stdout.take().unwrap()).read_line(&mut line).unwrap();
        let parts = Vec::from_iter(line.split('/').map(str::to_owned));
        Self { child, host: parts[2].clone(), token: parts[3].clone(), scratch }
    }

    fn raw(&self, head: &str, body: &[u8]) -> Reply {
        let (mut stream, mut bytes) = (TcpStream::connect(&self.host).unwrap(), Vec::new());
        stream
            .write_all(&[head.as_bytes(), b"\r\nConnection: close\r\n\r\n", body].concat())
            .unwrap();
        stream.shutdown(std::net::Shutdown::Write).unwrap();
        stream.read_to_end(&mut bytes).unwrap();
        let text = String::from_utf8_lossy(&bytes);
        let (head, body) = text.split_once("\r\n\r\n").unwrap();
        Reply { status: head[9..12].parse().unwrap(), head: head.to_owned(), body: body.to_owned() }
    }

    fn ask(&self, method: &str, route: &str, body: impl AsRef<[u8]>) -> Reply {
        let (Self { token, host, .. }, length) = (self, body.as_ref().len());
        self.raw(
            &format!(
                "{method} /{token}/{route} HTTP/1.1\r\nHost: {host}\r\nContent-Length: {length}"
            ),
            body.as_ref(),
        )
    }

    #[track_caller]
    fn json(&self, method: &str, route: &str, body: impl AsRef<[u8]>) -> Value {
        let reply = self.ask(method, route, body);
        assert_eq!(reply.status, 200, "{}", reply.body);
        serde_json::from_str(&reply.body).unwrap()
    }

    fn revision(&self) -> String {
        self.json("GET", "study?study=a.toml", "")["revision"].as_str().unwrap().to_owned()
    }

    fn change(&self, revision: &str, change: Value) -> Reply {
        self.ask("POST", &format!("change?study=a.toml&revision={revision}"), change.to_string())
    }

    fn fit(&self) -> Value {
        let mut job = self.json("POST", "job?study=a.toml", r#"{"kind":"fit"}"#);
        while job["state"] == "running" {
            std::thread::sleep(std::time::Duration::from_millis(20));
            job = self.json("GET", "job?study=a.toml", "");
        }
        job
    }
}

#[test]
fn every_request_needs_the_token_and_the_servers_own_name() {
    let (server, other) = (Server::start(), Server::start());
    let Server { host, token, .. } = &server;
    assert!(host.starts_with("127.0.0.1:") && token.len() == 32 && *token != other.token);
    for route in ["", "main.js", "folder", "study?study=a.toml"] {
        let status = |token: &str, headers: &str| {
            server.raw(&format!("GET /{token}/{route} HTTP/1.1\r\n{headers}"), b"").status
        };
        let own = format!("Host: {host}");
        assert_eq!(status(token, &own), 200);
        assert_eq!(status(token, &format!("{own}\r\nOrigin: http://{host}")), 200);
        for wrong in ["", &token[..31], &other.token, &format!("{token}0")] {
            assert_eq!(status(wrong, &own), 403, "{wrong}");
        }
        for name in
            ["lab.example", &host.replace("127.0.0.1", "127.0.0.1.lab.example"), &other.host]
        {
            assert_eq!(status(token, &format!("Host: {name}")), 403, "{name}");
            assert_eq!(status(token, &format!("{own}\r\nOrigin: http://{name}")), 403, "{name}");
        }
        assert_eq!(status(token, &format!("{own}\r\nOrigin: null")), 403);
    }
    let head = server.ask("GET", "", "").head;
    assert!(
        head.contains("default-src 'none'; script-src 'self';") && !head.contains("unsafe"),
        "{head}"
    );
}

#[test]
fn no_path_leads_out_of_the_folder() {
    let server = Server::start();
    server.scratch.write("outer.toml", STUDY.replace("samples", "secret"));
    for route in [
        "study?study=../outer.toml",
        "result?study=..%2Fouter.toml",
        "../secret.csv",
        "download?study=a.toml&name=../../../secret.csv",
    ] {
        let reply = server.ask("GET", route, "");
        assert!(reply.status >= 400 && !reply.body.contains("31415"), "{route}: {}", reply.body);
    }
    assert_eq!(server.ask("POST", "study?name=../secret.csv", "").status, 400);
    let saved = server.json("POST", "file?name=../new.csv", samples());
    assert!(
        !server.scratch.path("new.csv").exists()
            && server.scratch.path("lab").join(saved.as_str().unwrap()).exists()
    );

    let absolute = server.scratch.path("secret.csv").display().to_string();
    let entries = [
        "data = [{ file = '../secret.csv' }]".to_owned(),
        "data = [{ file = '..\\secret.csv' }]".to_owned(),
        format!("data = [{{ file = '{absolute}' }}]"),
        "data = [{ file = '../*.csv' }]".to_owned(),
        "data = [{ file = 'samples.csv' }]\ncalibrations.a.standards = '../secret.csv'".to_owned(),
        "data = [{ file = 'samples.csv' }]\nmodel = '../outer.toml+lag'".to_owned(),
        "data = [{ file = 'samples.csv' }]\nparameters.b.from = '../fits/earlier'".to_owned(),
    ];
    for entry in entries {
        let text = format!(
            "format = 1\n{}{entry}\n",
            if entry.contains("model") { "" } else { "model = 'monod'\n" }
        );
        let edited = server.change(&server.revision(), json!({ "kind": "text", "text": text }));
        for reply in [server.ask("POST", "file?name=b.toml", &text), edited] {
            assert!(
                reply.status == 400 && reply.body.contains("outside the folder"),
                "{entry}: {}",
                reply.body
            );
        }
    }
    assert_eq!(server.scratch.read("lab/a.toml"), STUDY);
}

#[cfg(unix)]
#[test]
fn no_link_leads_out_of_the_folder() {
    let server = Server::start();
    let link = |target: &str, name: &str| {
        std::os::unix::fs::symlink(server.scratch.path(target), server.scratch.path(name)).unwrap()
    };
    link("secret.csv", "lab/linked.csv");
    link("not-yet.csv", "lab/dangling.csv");
    server
        .scratch
        .write("lab/b.toml", STUDY.replace("samples", "linked"))
        .write("elsewhere/note.txt", "mine");
    let view = server.ask("GET", "study?study=b.toml", "").body;
    assert!(view.contains("outside the folder") && !view.contains("31415"), "{view}");
    assert_eq!(server.json("POST", "file?name=dangling.csv", samples()), "dangling (2).csv");
    assert!(!server.scratch.path("not-yet.csv").exists());

    link("elsewhere", "lab/fits");
    assert!(server.fit()["message"].as_str().unwrap().contains("outside the folder"));
    assert_eq!(std::fs::read_dir(server.scratch.path("elsewhere")).unwrap().count(), 1);
}

#[test]
fn a_dropped_file_never_replaces_one_of_its_name() {
    let server = Server::start();
    assert_eq!(server.json("POST", "file?name=samples.csv", samples()), "samples.csv");
    assert_eq!(server.json("POST", "file?name=samples.csv", samples() + "\n"), "samples (2).csv");
    assert_eq!(
        server.json("POST", "file?name=a.toml", STUDY.replace("haldane", "monod")),
        "a (2).toml"
    );
    assert_eq!(server.json("POST", "file?name=a.csv", samples()), "a.csv");
    assert_eq!(server.json("POST", "study?name=a.csv", ""), "a (3).toml");
    assert_eq!(
        (server.scratch.read("lab/samples.csv"), server.scratch.read("lab/a.toml")),
        (samples(), STUDY.to_owned())
    );
}

#[test]
fn a_bad_file_or_request_gets_a_message_and_the_server_lives_on() {
    let server = Server::start();
    let book = std::fs::read(repository("data/workbook/flasks.xlsx")).unwrap();
    let files: [(&str, &[u8]); 5] = [
        ("cut.xlsx", &book[..book.len() / 2]),
        ("empty.csv", b""),
        ("photo.png", b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR"),
        ("letter.txt", b"Dear all,\nthe flasks are in the shaker.\n"),
        ("broken.toml", b"format = [1"),
    ];
    for (name, bytes) in files {
        let reply = server.ask("POST", &format!("file?name={name}"), bytes);
        assert!(reply.status == 400 && reply.body.contains(name), "{name}: {}", reply.body);
        assert!(!server.scratch.path("lab").join(name).exists());
    }
    let Server { host, token, .. } = &server;
    let upload = |length: u64| {
        server.raw(&format!("POST /{token}/file?name=big.csv HTTP/1.1\r\nHost: {host}\r\nContent-Length: {length}"), samples().as_bytes())
    };
    assert!(upload(1 << 40).status >= 400);
    // A file that ends early would otherwise be fitted without its last rows.
    assert!(upload(1 << 20).status >= 400 && !server.scratch.path("lab/big.csv").exists());
    for change in [
        json!({ "kind": "burn" }),
        json!({ "kind": "model", "name": "no such" }),
        json!({ "kind": "fix", "values": { "Ks": "a lot" } }),
    ] {
        assert_eq!(server.change(&server.revision(), change).status, 400);
    }
    assert_eq!(server.scratch.read("lab/a.toml"), STUDY);
    assert_eq!(server.fit()["state"], "done");
}

#[test]
fn a_change_keeps_comments_and_never_undoes_another() {
    let server = Server::start();
    let shown_in_both_tabs = server.revision();
    assert_eq!(
        server.change(&shown_in_both_tabs, json!({ "kind": "model", "name": "monod" })).status,
        200
    );
    let late = server.change(&shown_in_both_tabs, json!({ "kind": "fix", "values": { "b": "0" } }));
    assert!(late.status == 400 && late.body.contains("another tab"), "{}", late.body);
    assert_eq!(server.scratch.read("lab/a.toml"), STUDY.replace("haldane", "monod"));
}

#[test]
fn a_result_is_out_of_date_once_its_table_is_saved_again() {
    let server = Server::start();
    let is_current = || server.json("GET", "result?study=a.toml", "")["current"] == true;
    assert!(server.fit()["state"] == "done" && is_current());
    let fewer = samples().trim_end().rsplit_once('\n').unwrap().0.to_owned();
    server.scratch.write("lab/samples.csv", fewer);
    assert!(!is_current());
    assert!(server.fit()["state"] == "done" && is_current());
}
