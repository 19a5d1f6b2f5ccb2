//! Windows paths in a study file. In TOML's double quotes, `data\run.csv` would hold a carriage return.

use std::borrow::Cow;
use std::sync::LazyLock;

use regex::{Captures, Regex};

/// The keys of a study whose values are paths, at any depth.
pub const PATH_KEYS: [&str; 7] =
    ["file", "folder", "standards", "model", "from", "literature", "studies"];

/// Comments and other texts are matched too, so that nothing within them is taken for a key.
static TOKENS: LazyLock<Regex> = LazyLock::new(|| {
    let path = format!(
        r#"\b(?:{})\s*=\s*("[^"\n]+"|\[(?:\s|,|"[^"\n]*"|'[^'\n]*'|#.*)*\])"#,
        PATH_KEYS.join("|")
    );
    Regex::new(&format!(
        r#"{path}|#.*|"""(?s:.*?)"""|'''(?s:.*?)'''|"(?:[^"\\\n]|\\.)*"|'[^'\n]*'"#
    ))
    .expect("the pattern is constant")
});

/// Whether each backslash is one that somebody who knows TOML would write in a path.
fn is_escaped(path: &str) -> bool {
    let mut pieces = path.split(r"\\").flat_map(|piece| piece.split('\\').skip(1));
    let has_digits = |piece: &str, count: usize| {
        piece
            .get(1..=count)
            .is_some_and(|digits| digits.bytes().all(|digit| digit.is_ascii_hexdigit()))
    };
    pieces.all(|piece| {
        piece.starts_with('u') && has_digits(piece, 4)
            || piece.starts_with('U') && has_digits(piece, 8)
    })
}

/// The text with slashes in each path that was typed as Windows shows it. Every place in it stays the same.
pub fn as_slashes(text: &str) -> Cow<'_, str> {
    if !text.contains('\\') {
        return text.into();
    }
    TOKENS.replace_all(text, |found: &Captures| match found.get(1) {
        Some(value) => {
            let mend = |(index, piece): (usize, &str)| {
                if index % 2 == 1 && !is_escaped(piece) {
                    piece.replace('\\', "/")
                } else {
                    piece.to_owned()
                }
            };
            let pieces = Vec::from_iter(value.as_str().split('"').enumerate().map(mend));
            found[0][..found[0].len() - value.len()].to_owned() + &pieces.join("\"")
        }
        None => found[0].to_owned(),
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_paths_with_single_backslashes_change() {
        for typed in [
            r#"file = "data\run.csv" # new"#,
            r#"data = [{ file="C:\Users\kim\new.xlsx" }]"#,
            r#"b.from = "\\server\lab\fits\""#,
            "studies = [\n\"..\\a\",\n\"fits\\b\"]",
        ] {
            assert_eq!(as_slashes(typed), typed.replace('\\', "/"));
        }
        for kept in [
            r#"file = "data\\run.csv""#,
            r#"file = 'data\run.csv'"#,
            r#"file = "ph\u00e9nol.csv""#,
            r#"separator = "\t""#,
            r#"profile = "a\tb""#,
            r#"reason = 'file = "a\b"'"#,
            r#"# file = "a\b""#,
        ] {
            assert_eq!(as_slashes(kept), kept);
        }
    }
}
