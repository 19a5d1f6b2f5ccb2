//! What a command line means where no shell has prepared it: a double click, a dropped file, and wildcards.

use std::ffi::OsString;
use std::io::IsTerminal;
use std::path::{Path, PathBuf};

/// A double click gives the program a console and no arguments, and a file that is dropped on it is its only one.
/// Both mean `open`.
pub fn implied(
    mut arguments: Vec<OsString>,
    is_command: impl Fn(&OsString) -> bool,
) -> Vec<OsString> {
    let is_watched = std::io::stdin().is_terminal() && std::io::stdout().is_terminal();
    match &arguments[..] {
        [_] if is_watched => arguments
            .extend([OsString::from("open")].into_iter().chain(own_folder().map(Into::into))),
        [_, only, ..]
            if !is_command(only)
                && arguments[2..].iter().all(|other| Path::new(other).is_absolute())
                && (Path::new(only).is_file() || is_watched && Path::new(only).is_absolute()) =>
        {
            // Of several files that are dropped at once, the page lists the others.
            arguments.truncate(2);
            arguments.insert(1, "open".into());
        }
        _ => {}
    }
    arguments
}

/// A double click starts the program in its own folder or the user's home, and neither is a place for studies.
fn own_folder() -> Option<PathBuf> {
    let (here, home, program) =
        (std::env::current_dir().ok()?, std::env::home_dir()?, std::env::current_exe().ok()?);
    let documents = Some(home.join("Documents")).filter(|folder| folder.is_dir());
    let folder = documents.as_ref().unwrap_or(&home).join("batchfit");
    ((here == home || Some(&*here) == program.parent()) && std::fs::create_dir_all(&folder).is_ok())
        .then_some(folder)
}

/// Windows leaves `*` and `?` to the program. A pattern that fits no file stays, to be named in a message.
pub fn expanded(arguments: Vec<OsString>) -> Vec<OsString> {
    // It takes a pattern for one table of standards.
    if arguments.iter().any(|word| word == "calibrate") {
        return arguments;
    }
    let matches = |word: &OsString| {
        let text = word.to_str().filter(|text| {
            text.contains(['*', '?']) && !text.starts_with('-') && !Path::new(text).exists()
        })?;
        let pattern = glob::Pattern::escape(text).replace("[*]", "*").replace("[?]", "?");
        let options = glob::MatchOptions {
            case_sensitive: false,
            require_literal_leading_dot: true,
            ..Default::default()
        };
        let is_excels = |path: &PathBuf| {
            path.file_name().is_some_and(|name| name.to_string_lossy().starts_with("~$"))
        };
        let found =
            glob::glob_with(&pattern, options).ok()?.flatten().filter(|path| !is_excels(path));
        Some(Vec::from_iter(found.map(OsString::from))).filter(|found| !found.is_empty())
    };
    arguments.into_iter().flat_map(|word| matches(&word).unwrap_or_else(|| vec![word])).collect()
}

/// A console that was opened for this program alone closes with it, before its message can be read.
pub fn wait_for_reader() {
    if std::io::stdin().is_terminal() && std::io::stderr().is_terminal() {
        crate::output::remark("Press Enter to close.");
        let _ = std::io::stdin().read_line(&mut String::new());
    }
}
