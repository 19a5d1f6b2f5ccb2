//! A scratch folder in which to run the binary, and checks that what a test looks at is there.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};

use serde_json::Value;

/// A path in the repository.
pub fn repository(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../..").join(path)
}

/// The items, which must be this many: a claim about each of none always holds.
#[track_caller]
pub fn exactly<T>(count: usize, items: impl IntoIterator<Item = T>) -> Vec<T> {
    let items = Vec::from_iter(items);
    assert_eq!(items.len(), count, "the number of items");
    items
}

/// A field that must be there, if only as `null`. Indexing gives `null` for a missing one too.
#[track_caller]
pub fn field<'a>(object: &'a Value, key: &str) -> &'a Value {
    let Some(value) = object.get(key) else { panic!("no `{key}` in {object}") };
    value
}

/// An empty working folder, removed when the test ends.
pub struct Scratch(tempfile::TempDir);

impl Scratch {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    /// The full path of a file in the folder.
    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    /// Writes a file, making its folders.
    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) -> &Self {
        let path = self.path(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, contents).unwrap();
        self
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap_or_else(|error| panic!("{name}: {error}"))
    }

    /// Copies a file or folder of the repository to the same place here.
    pub fn copy(&self, path: &str) -> &Self {
        copy_tree(&repository(path), &self.path(path));
        self
    }

    /// The binary, ready to run here.
    pub fn command(&self, args: &[&str]) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_batchfit"));
        command.args(args).current_dir(self.0.path());
        command
    }

    /// Runs the binary, however that ends.
    pub fn run(&self, args: &[&str]) -> Output {
        self.command(args).output().unwrap()
    }

    /// Runs a command that must succeed, and returns what it printed.
    #[track_caller]
    pub fn text(&self, args: &[&str]) -> String {
        String::from_utf8(self.expect(0, args).stdout).unwrap()
    }

    /// Runs a command that must succeed with `--json`, and returns the document.
    #[track_caller]
    pub fn json(&self, args: &[&str]) -> Value {
        serde_json::from_str(&self.text(&[args, &["--json"]].concat())).unwrap()
    }

    /// Runs a command that must be refused as bad input, with a message that has all `words`.
    #[track_caller]
    pub fn refuses(&self, args: &[&str], words: &[&str]) -> String {
        let output = self.expect(2, args);
        assert!(output.stdout.is_empty(), "a refusal printed a result");
        let message = String::from_utf8(output.stderr).unwrap();
        for word in words {
            assert!(message.contains(word), "no `{word}` in: {message}");
        }
        message
    }

    /// Runs a command that must end with this exit code.
    #[track_caller]
    pub fn expect(&self, code: i32, args: &[&str]) -> Output {
        let output = self.run(args);
        let message = String::from_utf8_lossy(&output.stderr);
        assert_eq!(output.status.code(), Some(code), "batchfit {args:?}: {message}");
        output
    }
}

fn copy_tree(from: &Path, to: &Path) {
    if from.is_dir() {
        for entry in fs::read_dir(from).unwrap() {
            let name = entry.unwrap().file_name();
            copy_tree(&from.join(&name), &to.join(&name));
        }
    } else {
        fs::create_dir_all(to.parent().unwrap()).unwrap();
        fs::copy(from, to).unwrap_or_else(|error| panic!("{}: {error}", from.display()));
    }
}
