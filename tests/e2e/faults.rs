//! Kills, full disks, locked folders and crowded ones never cost a result or a file of the user's.

use std::fs;
use std::process::Stdio;

use sha2::{Digest, Sha256};

use crate::routine::{decay_study, stored};
use crate::support::Scratch;

/// A study `a` that was fitted, and whose readings have changed since.
fn outdated() -> (Scratch, String) {
    let scratch = Scratch::new();
    decay_study(&scratch, "a", 0.2, "");
    scratch.text(&["refit"]);
    let first = scratch.read("fits/a/result.json");
    decay_study(&scratch, "a", 0.4, "");
    (scratch, first)
}

/// Every file that is in place has one of the hashes that the folder lists for it.
fn assert_whole(scratch: &Scratch) {
    let ledger = scratch.read("fits/a/.batchfit/files.sha256");
    let names = Vec::from_iter(ledger.lines().map(|line| line.split_once("  ").unwrap().1));
    assert!(names.contains(&"result.json") && names.contains(&"report.html"), "{ledger}");
    for name in names {
        let hash = Sha256::digest(fs::read(scratch.path("fits/a").join(name)).unwrap());
        assert!(ledger.contains(&format!("{hash:x}  {name}")), "{name} is damaged");
    }
}

#[cfg(unix)]
#[test]
fn ctrl_c_during_a_write_leaves_one_whole_result() {
    let (scratch, _) = outdated();
    let mut child = scratch.command(&["refit"]).stdout(Stdio::null()).spawn().unwrap();
    let is_writing = || {
        std::fs::read_dir(scratch.path("fits"))
            .unwrap()
            .any(|one| one.unwrap().path().join(".batchfit/staging").exists())
    };
    while !is_writing() && child.try_wait().unwrap().is_none() {}
    if child.try_wait().unwrap().is_none() {
        std::process::Command::new("sh")
            .args(["-c", &format!("kill -INT {}", child.id())])
            .status()
            .unwrap();
    }
    assert!(matches!(child.wait().unwrap().code(), Some(0 | 130)) && !is_writing());
    assert_whole(&scratch);
}

#[test]
fn a_kill_while_writing_leaves_whole_files_and_the_next_refit_finishes() {
    for files_written in [0, 1, 5, 12] {
        let (scratch, first) = outdated();
        let mut child = scratch.command(&["refit"]).stdout(Stdio::null()).spawn().unwrap();
        let staged = scratch.path(&format!("fits/a/.batchfit/staging/{files_written}"));
        while !staged.exists() && child.try_wait().unwrap().is_none() {
            std::thread::yield_now();
        }
        child.kill().unwrap();
        child.wait().unwrap();

        assert_whole(&scratch);
        let kept = fs::read_to_string(scratch.path("fits/a/earlier/0001/result.json"));
        assert!(scratch.read("fits/a/result.json") == first || kept.unwrap() == first);
        scratch.text(&["refit"]);
        assert_eq!(stored(&scratch, "fits/a"), scratch.json(&["fit", "a.toml"]));
        assert_eq!(scratch.read("fits/a/earlier/0001/result.json"), first);
        assert!(!scratch.path("fits/a/earlier/0002").exists());
        assert!(!scratch.path("fits/a/.batchfit/staging").exists());
    }
}

#[test]
fn refits_at_once_take_turns() {
    let (scratch, first) = outdated();
    let start = || scratch.command(&["refit", "--force"]).stdout(Stdio::null()).spawn().unwrap();
    for mut child in [start(), start(), start()] {
        assert!(child.wait().unwrap().success());
    }
    assert_whole(&scratch);
    assert_eq!(scratch.read("fits/a/earlier/0001/result.json"), first);
    assert_eq!(fs::read_dir(scratch.path("fits/a/earlier")).unwrap().count(), 1);
}

/// A limit on the size of files makes a write fail part of the way, as a full disk does.
#[cfg(unix)]
#[test]
fn a_write_that_fails_part_way_changes_nothing() {
    let (scratch, first) = outdated();
    let hashes = scratch.read("fits/a/.batchfit/files.sha256");
    let output = std::process::Command::new("sh")
        .args(["-c", "trap '' XFSZ; ulimit -f 32; exec \"$0\" fit a.toml"])
        .arg(env!("CARGO_BIN_EXE_batchfit"))
        .current_dir(scratch.path(""))
        .output()
        .unwrap();
    assert_eq!(output.status.code(), Some(1));
    assert!(String::from_utf8(output.stderr).unwrap().contains("cannot write fits/a/"));
    assert_eq!(scratch.read("fits/a/result.json"), first);
    assert_eq!(scratch.read("fits/a/.batchfit/files.sha256"), hashes);
    assert_whole(&scratch);
}

#[cfg(unix)]
#[test]
fn a_read_only_folder_is_reported_and_left_alone() {
    use std::os::unix::fs::{MetadataExt, PermissionsExt};
    use std::os::unix::process::CommandExt;
    const NOBODY: u32 = 65_534;

    let (scratch, first) = outdated();
    let allow = |name, mode| {
        fs::set_permissions(scratch.path(name), fs::Permissions::from_mode(mode)).unwrap()
    };
    // Another user may not reach the binary where it is. A copy written by this process could still
    // be open in another test's child, and then would not run.
    let mut copy = std::process::Command::new("cp");
    assert!(
        copy.arg(env!("CARGO_BIN_EXE_batchfit"))
            .arg(scratch.path("batchfit"))
            .status()
            .unwrap()
            .success()
    );
    allow("", 0o755);
    allow("fits/a", 0o555);
    let mut command = std::process::Command::new(scratch.path("batchfit"));
    command.arg("refit").current_dir(scratch.path(""));
    // Root may write anywhere.
    if fs::metadata(scratch.path("")).unwrap().uid() == 0 {
        command.uid(NOBODY).gid(NOBODY);
    }
    let output = command.output().unwrap();
    allow("fits/a", 0o755);
    assert_eq!(output.status.code(), Some(1));
    assert!(String::from_utf8(output.stdout).unwrap().contains("cannot write fits/a"));
    assert_eq!(scratch.read("fits/a/result.json"), first);
    assert_whole(&scratch);
}

#[test]
fn the_users_own_files_are_never_replaced() {
    let scratch = Scratch::new();
    decay_study(&scratch, "a", 0.2, "");
    scratch.write("report.md", "my notes").write("figures/mine.png", "my picture");
    scratch.refuses(&["fit", "a.toml", "--out", "."], &["report.md", "--out"]);
    assert_eq!(scratch.read("report.md"), "my notes");
    assert!(!scratch.path("result.json").exists());

    fs::remove_file(scratch.path("report.md")).unwrap();
    scratch.text(&["fit", "a.toml", "--out", "."]);
    scratch.write("report.md", "my edits").text(&[
        "fit",
        "a.toml",
        "--out",
        ".",
        "--intervals",
        "wald",
    ]);
    assert_eq!(scratch.read("earlier/0001/report.md"), "my edits");
    assert_eq!(scratch.read("figures/mine.png"), "my picture");
    assert!(!scratch.path("figures/profiles.png").exists(), "a figure of the old result stayed");
}

#[test]
fn a_folder_copied_without_its_hidden_files_is_still_recognised() {
    let (scratch, first) = outdated();
    fs::remove_dir_all(scratch.path("fits/a/.batchfit")).unwrap();
    scratch.text(&["refit"]);
    assert_eq!(scratch.read("fits/a/earlier/0001/result.json"), first);
    assert_whole(&scratch);
}

#[test]
fn a_name_steers_no_path() {
    let scratch = Scratch::new();
    decay_study(&scratch, "a", 0.2, "name = \"../x\"");
    scratch.text(&["fit", "a.toml"]);
    assert_eq!(stored(&scratch, "fits/_x")["study"], "../x");
    assert!(!scratch.path("x").exists());
}

#[test]
fn a_closed_pipe_is_no_error_and_a_pipe_gets_no_colour_or_bar() {
    let (scratch, _) = outdated();
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let closed = scratch.command(&["fit", "a.toml"]).stdout(writer).output().unwrap();
    assert!(closed.status.success() && closed.stderr.is_empty());
    assert!(!scratch.text(&["report", "fits/a"]).contains('\u{1b}'));
}
