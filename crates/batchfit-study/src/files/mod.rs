//! Paths, and the small files that a study names.

pub mod backslashes;
pub mod stored;

use std::io::{self, Read};
use std::path::{Component, Path, PathBuf};

use sha2::{Digest, Sha256};

use crate::error::{Error, Result};

/// The greatest size of a study, model or literature file.
const MAX_TEXT_MEGABYTES: usize = 4;
const MAX_TEXT_BYTES: usize = MAX_TEXT_MEGABYTES * 1_000_000;

/// A file's name, and its bytes.
pub type NamedFile = (String, Vec<u8>);

/// Whether a path is taken for a study or model file, and not for a table or a built-in model.
pub fn is_toml(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("toml"))
}

pub fn read_text(path: &Path) -> Result<String> {
    let mut bytes = Vec::new();
    let read = |file: std::fs::File| file.take(MAX_TEXT_BYTES as u64 + 1).read_to_end(&mut bytes);
    match std::fs::File::open(path).and_then(read) {
        Ok(_) => decode(path, &bytes),
        Err(error) if error.kind() != io::ErrorKind::NotFound => Err(Error::in_file(path, error)),
        Err(_) => Err(Error::in_file(path, "there is no such file. Check the path.")),
    }
}

/// The text of a file, which Windows editors may have saved with a byte-order mark or as UTF-16.
pub fn decode(path: &Path, bytes: &[u8]) -> Result<String> {
    let (text, _, damaged) = encoding_rs::UTF_8.decode(bytes);
    if bytes.len() > MAX_TEXT_BYTES {
        Err(Error::in_file(
            path,
            format!("the limit for this kind of file is {MAX_TEXT_MEGABYTES} MB"),
        ))
    } else if damaged || text.contains('\0') {
        Err(Error::in_file(path, "this is not UTF-8 text. Save it from the editor as UTF-8."))
    } else {
        Ok(text.into_owned())
    }
}

/// The SHA-256 hash of some bytes, in hexadecimal.
pub fn sha256(bytes: &[u8]) -> String {
    format!("{:x}", Sha256::digest(bytes))
}

/// The same for a file, which may be too large to hold.
pub fn sha256_of(path: &Path) -> Option<String> {
    let mut hash = Sha256::new();
    io::copy(&mut std::fs::File::open(path).ok()?, &mut hash).ok()?;
    Some(format!("{:x}", hash.finalize()))
}

pub fn folder_of(file: &Path) -> &Path {
    file.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// The one full name of a path, part of which need not exist yet.
pub fn resolved(path: &Path) -> PathBuf {
    let mut whole = PathBuf::new();
    for part in std::path::absolute(Path::new(".").join(path)).unwrap_or_default().components() {
        if part == Component::ParentDir {
            whole.pop();
        } else {
            whole.push(part);
            whole = whole.canonicalize().map_or(whole, as_typed);
        }
    }
    whole
}

/// Without the `\\?\` that Windows puts before a resolved path. The standard library adds it again where it is needed.
fn as_typed(path: PathBuf) -> PathBuf {
    let Some(rest) = path.to_str().and_then(|text| text.strip_prefix(r"\\?\")) else { return path };
    match rest.strip_prefix(r"UNC\") {
        Some(share) => format!(r"\\{share}").into(),
        None if rest.get(1..2) == Some(":") => rest.into(),
        None => path,
    }
}

/// The way from a folder, which need not exist yet, to a file, with forward slashes.
pub fn relative(file: &Path, folder: &Path) -> String {
    let (file, folder) = (resolved(file), resolved(folder));
    let shared = file.components().zip(folder.components()).take_while(|(a, b)| a == b).count();
    let up = folder.components().skip(shared).map(|_| Component::ParentDir);
    let way = if shared == 0 { file } else { up.chain(file.components().skip(shared)).collect() };
    slashed(&way)
}

pub fn slashed(path: &Path) -> String {
    path.to_string_lossy().replace(std::path::MAIN_SEPARATOR, "/")
}

/// A name as one harmless part of a path, on any system.
pub fn safe_name(name: &str) -> String {
    let harmless = |c: char| if c.is_control() || r#"/\:*?"<>|"#.contains(c) { '_' } else { c };
    let name: String = name.chars().map(harmless).collect();
    let name = name.trim_matches(['.', ' ']);
    // Windows takes these for devices, with any extension.
    let (stem, extension) = name.split_at(name.find('.').unwrap_or(name.len()));
    let word = stem.trim_end().to_ascii_uppercase();
    let is_port = word
        .strip_suffix(|c: char| c.is_numeric())
        .is_some_and(|port| ["COM", "LPT"].contains(&port));
    match &*word {
        "" => "study".to_owned(),
        _ if is_port || ["CON", "PRN", "AUX", "NUL", "CONIN$", "CONOUT$"].contains(&&*word) => {
            format!("{stem}_{extension}")
        }
        _ => name.to_owned(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_never_steers_a_path() {
        for name in ["../x", "..", ".", "", "/etc/x", r"C:\x", "a/../../b", "x\0y", " . "] {
            let safe = safe_name(name);
            let parts: Vec<_> = Path::new(&safe).components().collect();
            assert!(matches!(parts[..], [Component::Normal(_)]), "{name} gave {safe}");
        }
        assert_eq!(safe_name("Phénol 30 °C"), "Phénol 30 °C");
    }

    #[test]
    fn no_name_is_one_of_windows_devices() {
        let names = ["CON", "nul.csv", "Com1", "LPT9.tar.gz", "control", "COM10", "CON-classic"];
        assert_eq!(
            names.map(safe_name),
            ["CON_", "nul_.csv", "Com1_", "LPT9_.tar.gz", "control", "COM10", "CON-classic"]
        );
    }

    #[test]
    fn a_resolved_path_looks_as_it_would_be_typed() {
        for (resolved, typed) in
            [(r"\\?\C:\lab", r"C:\lab"), (r"\\?\UNC\server\lab", r"\\server\lab"), ("/lab", "/lab")]
        {
            assert_eq!(as_typed(resolved.into()), Path::new(typed));
        }
    }
}
