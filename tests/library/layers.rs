//! The modules point one way, and the library knows nothing of the terminal.

use std::fs;
use std::path::{Path, PathBuf};

use regex::Regex;

fn source_folder() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("src")
}

/// Each file under a folder, by its path from `src`, with its text.
fn sources(folder: &Path) -> Vec<(PathBuf, String)> {
    let read = |path: PathBuf| match path.is_dir() {
        true => sources(&path),
        false => {
            let name = path.strip_prefix(source_folder()).unwrap().to_owned();
            vec![(name, fs::read_to_string(path).unwrap())]
        }
    };
    fs::read_dir(folder).unwrap().flat_map(|entry| read(entry.unwrap().path())).collect()
}

fn captures(pattern: &str, text: &str) -> Vec<String> {
    Regex::new(pattern).unwrap().captures_iter(text).map(|found| found[1].to_owned()).collect()
}

/// The modules in each paragraph of `lib.rs`, from the lowest layer up.
fn layers() -> Vec<Vec<String>> {
    let text = fs::read_to_string(source_folder().join("lib.rs")).unwrap().replace('\r', "");
    let groups = text.split("\n\n").map(|group| captures(r"(?m)^(?:pub )?mod (\w+);", group));
    groups.filter(|group| !group.is_empty()).collect()
}

/// What a file takes from the crate's root that is not in a layer below its own. That includes a
/// re-export or a `{…}` list, which would hide where an item comes from.
fn back_imports(layers: &[Vec<String>], file: &Path, text: &str) -> Vec<String> {
    let module = Path::new(file.iter().next().unwrap()).file_stem().unwrap().to_str().unwrap();
    let level = layers.iter().position(|layer| layer.iter().any(|name| name == module)).unwrap();
    let code =
        Vec::from_iter(text.lines().filter(|line| !line.trim().starts_with("//"))).join("\n");
    let (code, tests) = code.split_once("#[cfg(test)]\nmod tests {").unwrap_or((&code, ""));
    let depth = file.iter().count() - usize::from(file.ends_with("mod.rs"));
    let from_root = |code, depth| {
        captures(&format!(r"\b(?:crate::|(?:super::){{{depth},}})(\w+|\{{|\*)"), code)
    };
    let mut used = [from_root(code, depth), from_root(tests, depth + 1)].concat();
    used.retain(|name| name != module && !layers[..level].concat().contains(name));
    used
}

#[test]
fn no_module_imports_from_its_own_layer_or_a_higher_one() {
    let (layers, mut files) = (layers(), sources(&source_folder()));
    files.retain(|(file, _)| file != Path::new("lib.rs"));
    assert!(layers.len() > 5 && files.len() > 50);
    for (file, text) in files {
        assert_eq!(back_imports(&layers, &file, &text), [""; 0], "in {}", file.display());
    }
}

#[test]
fn an_import_that_points_back_is_found_however_it_is_written() {
    let found = |file, text| back_imports(&layers(), Path::new(file), text);
    assert_eq!(found("study/load.rs", "use crate::fit::FitOptions;"), ["fit"]);
    assert_eq!(found("study/load.rs", "let x = super::super::problem::f();"), ["problem"]);
    assert_eq!(found("study/mod.rs", "use super::present::Outcome;"), ["present"]);
    assert_eq!(found("study/mod.rs", "use crate::FitOptions;"), ["FitOptions"]);
    assert_eq!(found("study/mod.rs", "use crate::{fit, error};"), ["{"]);
    assert_eq!(found("history.rs", "use crate::store;"), ["store"]);
    assert_eq!(found("fit/curves.rs", "use super::Fit;\nuse crate::study::Study;"), [""; 0]);
}

/// A method that a higher module adds to a lower one's type could be called from below with no import.
#[test]
fn a_type_gets_its_methods_in_its_own_module() {
    let files = sources(&source_folder());
    let module = |file: &Path| file.iter().next().unwrap().to_owned();
    let mut checked = 0;
    for (file, text) in &files {
        for name in captures(r"(?m)^impl(?:<[^>]*>)? (\w+)(?:<[^>]*>)? \{", text) {
            let definition = Regex::new(&format!(r"\b(struct|enum) {name}\b")).unwrap();
            let mut own = files.iter().filter(|(other, _)| module(other) == module(file));
            assert!(own.any(|(_, text)| definition.is_match(text)), "{name} in {}", file.display());
            checked += 1;
        }
    }
    assert!(checked > 20);
}

#[test]
fn the_library_neither_prints_nor_exits() {
    let files = sources(&source_folder());
    assert!(!files.is_empty());
    for (file, text) in files {
        let pattern = r"\b(e?print(?:ln)?!|dbg!|std(?:out|err|in)\(|process::|clap::|env::args)";
        assert_eq!(captures(pattern, &text), [""; 0], "in {}", file.display());
    }
}
