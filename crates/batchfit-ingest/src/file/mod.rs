//! From the bytes of a file to grids of text. The kind of file is told by content, never by name.

mod aligned;
mod decode;
mod delimited;
mod expansion;
mod grid;
mod notes;
mod ods;
mod separator;
mod workbook;

use std::collections::HashMap;
use std::io::{ErrorKind, Read};
use std::path::{Path, PathBuf};

pub(crate) use grid::{Cell, Grid};
pub(crate) use notes::Note;
pub(crate) use workbook::UNSAVED;

use crate::error::{IngestError, Result};
use crate::layout::Tidy;
use crate::limits::{FILE_MEGABYTES, MEGABYTE};
use crate::spec::DataSpec;
use crate::wording::choices;

#[derive(Default)]
pub(crate) struct Sheet {
    /// `None` for a text file.
    pub name: Option<String>,
    pub grid: Grid,
    /// The last column of each range that is merged across columns, by its row and first column.
    pub spans: HashMap<(usize, usize), usize>,
    pub is_hidden: bool,
    /// Set if the grid is one table that was rewritten with a row for each sample.
    pub tidy: Option<Tidy>,
}

pub(crate) struct Document {
    /// The path as the study writes it, with forward slashes.
    pub name: String,
    pub path: PathBuf,
    /// The kind of file in words.
    pub format: String,
    /// The separator of a text file; a space for aligned columns.
    pub separator: Option<u8>,
    pub sheets: Vec<Sheet>,
    /// The sheets that are hidden, or that the study does not name.
    pub others: Vec<Sheet>,
    pub notes: Vec<Note>,
}

impl Document {
    pub fn open(folder: &Path, spec: &DataSpec) -> Result<Self> {
        let name = spec.file.replace('\\', "/");
        let path = folder.join(&name);
        let bytes = spec
            .contents
            .as_ref()
            .map_or_else(|| read_bytes(&path, &name), |held| Ok(held.to_vec()))?;
        FILE_MEGABYTES.check(bytes.len().div_ceil(MEGABYTE), &name)?;
        if let Some((format, [sheets, others])) = workbook::read(&bytes, &name, &spec.sheet)? {
            return Ok(Self {
                name,
                path,
                format: format.to_owned(),
                separator: None,
                notes: notes::of(&sheets),
                sheets,
                others,
            });
        }
        let (text, encoding) = decode::text(bytes, spec.encoding.as_deref(), &name)?;
        let separator = match spec.separator {
            Some(given @ ('\t' | ' ' | ',' | ';' | '|' | ':')) => given as u8,
            Some(_) => {
                return Err(IngestError::setting(
                    "separator",
                    r#"use ",", ";", "\t", "|", ":" or " ""#,
                ));
            }
            None => separator::detect(&text),
        };
        let grid = match separator {
            b' ' => aligned::split(&text, &name)?,
            _ => delimited::split(&text, separator, &name)?,
        };
        let format = format!("{encoding} text with {}", separator::plural(separator));
        let (sheets, others) = (vec![Sheet { grid, ..Sheet::default() }], Vec::new());
        Ok(Self {
            name,
            path,
            format,
            separator: Some(separator),
            sheets,
            others,
            notes: Vec::new(),
        })
    }

    /// The same file, as other sheets.
    pub fn with_sheets(&self, sheets: Vec<Sheet>) -> Self {
        let (name, path, format) = (self.name.clone(), self.path.clone(), self.format.clone());
        Self {
            name,
            path,
            format,
            separator: self.separator,
            sheets,
            others: Vec::new(),
            notes: self.notes.clone(),
        }
    }

    /// The file's name without folder or extension.
    pub fn stem(&self) -> String {
        self.path.file_stem().unwrap_or_default().to_string_lossy().into_owned()
    }
}

fn read_bytes(path: &Path, name: &str) -> Result<Vec<u8>> {
    let failure = |error: std::io::Error| IngestError::Io {
        file: name.to_owned(),
        reason: match error.kind() {
            ErrorKind::NotFound => not_found(path),
            _ => error.to_string(),
        },
    };
    let metadata = std::fs::metadata(path).map_err(failure)?;
    if metadata.is_dir() {
        let fix = "this is a folder. Name a file in it, or give `names` to read it as peak tables";
        return Err(IngestError::no_table(name, fix));
    }
    let size = usize::try_from(metadata.len()).unwrap_or(usize::MAX);
    FILE_MEGABYTES.check(size.div_ceil(MEGABYTE), name)?;
    // A pipe has no size to check beforehand.
    let mut bytes = Vec::with_capacity(size + 1);
    let file = std::fs::File::open(path).map_err(failure)?;
    file.take((FILE_MEGABYTES.0 * MEGABYTE + 1) as u64).read_to_end(&mut bytes).map_err(failure)?;
    Ok(bytes)
}

fn not_found(path: &Path) -> String {
    let folder = path.parent().filter(|p| !p.as_os_str().is_empty()).unwrap_or(Path::new("."));
    let Ok(entries) = std::fs::read_dir(folder) else {
        return format!("there is no folder {}", folder.display());
    };
    let names = entries.flatten().take(1000).map(|e| e.file_name().to_string_lossy().into_owned());
    let mut names: Vec<_> = names.collect();
    names.sort();
    let wanted = path.file_name().unwrap_or_default().to_string_lossy();
    let hint = choices(&wanted, "files in its folder", names.iter().map(String::as_str));
    format!("there is no such file. {hint}")
}
