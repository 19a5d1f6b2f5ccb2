//! From bytes to text with Unix line ends.

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::error::{IngestError, Result};

const SAMPLE_BYTES: usize = 1 << 16;

/// The text, and the name of its encoding.
pub(super) fn text(
    bytes: Vec<u8>,
    given: Option<&str>,
    file: &str,
) -> Result<(String, &'static str)> {
    let encoding = match given {
        Some(label) => Encoding::for_label_no_replacement(label.as_bytes()).ok_or_else(|| {
            let problem = format!("`{label}` is unknown; try \"utf-8\" or \"windows-1252\"");
            IngestError::setting("encoding", problem)
        })?,
        None => detect(&bytes),
    };
    let (mut text, encoding) = if encoding == UTF_8 && Encoding::for_bom(&bytes).is_none() {
        let lossy =
            |e: std::string::FromUtf8Error| String::from_utf8_lossy(e.as_bytes()).into_owned();
        (String::from_utf8(bytes).unwrap_or_else(lossy), UTF_8)
    } else {
        let (text, used, _) = encoding.decode(&bytes);
        (text.into_owned(), used)
    };
    // Loggers pad their files with NUL, and DOS ended them with Ctrl-Z.
    text.truncate(text.trim_end_matches(['\0', '\u{1a}']).len());
    let start = text.trim_start();
    if start.is_empty() {
        return Err(IngestError::no_table(file, "the file is empty. Save or export it again"));
    }
    let controls =
        start.bytes().take(SAMPLE_BYTES).filter(|b| matches!(b, 0..=8 | 14..=26)).count();
    let markup = ["%PDF", "<?xml", "<html", "<HTML", "<!DOCTYPE", "<table", "{\\rtf"];
    if controls > 2 || markup.iter().any(|tag| start.starts_with(tag)) {
        let reason = "this is neither a text table nor a workbook. Export it as CSV, text or xlsx";
        return Err(IngestError::no_table(file, reason));
    }
    if text.contains('\r') {
        let mut bytes = text.into_bytes();
        let mut after_return = false;
        bytes.retain_mut(|byte| {
            let second_half =
                std::mem::replace(&mut after_return, *byte == b'\r') && *byte == b'\n';
            if after_return {
                *byte = b'\n';
            }
            !second_half
        });
        text = String::from_utf8(bytes).expect("only ASCII bytes were changed");
    }
    if !text.ends_with('\n') {
        text.push('\n');
    }
    Ok((text, encoding.name()))
}

fn detect(bytes: &[u8]) -> &'static Encoding {
    if let Some((encoding, _)) = Encoding::for_bom(bytes) {
        return encoding;
    }
    let head = &bytes[..bytes.len().min(1024)];
    let mostly_zero =
        |offset| 4 * head.iter().skip(offset).step_by(2).filter(|b| **b == 0).count() > head.len();
    match (mostly_zero(0), mostly_zero(1)) {
        (true, false) => return UTF_16BE,
        (false, true) => return UTF_16LE,
        _ if std::str::from_utf8(bytes).is_ok() => return UTF_8,
        _ => {}
    }
    let sample = &bytes[..bytes.len().min(SAMPLE_BYTES)];
    let count = |test: &dyn Fn(char) -> bool| {
        String::from_utf8_lossy(sample).chars().filter(|c| test(*c)).count()
    };
    let damaged = count(&|c| c == char::REPLACEMENT_CHARACTER);
    // Other encodings hardly ever form a valid UTF-8 character by chance; a stray byte stays visible.
    if count(&|c| !c.is_ascii()) >= 2 * damaged && damaged > 0 {
        return UTF_8;
    }
    // Lone bytes such as µ and ° are too little for statistics, which take "µg" for one Chinese
    // character. Other scripts show as runs of high bytes.
    if !sample.windows(4).any(|run| run.iter().all(|byte| !byte.is_ascii())) {
        return WINDOWS_1252;
    }
    let mut detector = chardetng::EncodingDetector::new();
    detector.feed(sample, sample.len() == bytes.len());
    detector.guess(None, false)
}
