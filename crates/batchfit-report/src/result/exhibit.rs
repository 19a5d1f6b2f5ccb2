//! Tables and figures as plain data, free of any file format.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::Estimate;

/// A table.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
pub struct Table {
    /// A short name in lower case with hyphens; it names files and sheets.
    pub id: String,
    /// Its caption.
    pub title: String,
    /// Its columns.
    pub columns: Vec<Heading>,
    /// Its rows, each with one cell for each column.
    pub rows: Vec<Vec<Cell>>,
    /// A remark to print below it.
    pub note: Option<String>,
}

/// The head of a column.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
pub struct Heading {
    /// What the column holds.
    pub label: String,
    /// The unit of its numbers.
    pub unit: Option<String>,
}

impl Heading {
    /// A heading with a unit, if there is one.
    pub fn new(label: impl Into<String>, unit: Option<String>) -> Self {
        Self { label: label.into(), unit }
    }
}

/// One cell of a table.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(untagged)]
pub enum Cell {
    /// Nothing.
    #[default]
    Empty,
    /// A number, shown to four significant digits, or whole if it is whole.
    Number(f64),
    /// A number, rounded to what its uncertainty supports.
    Rounded {
        /// The number.
        value: f64,
        /// Its standard error.
        uncertainty: f64,
    },
    /// Text, never interpreted as markup or a formula.
    Text(String),
    /// A value with its interval, or the limit that stands for it if it is not determined.
    Estimate(Box<Estimate>),
}

impl From<&Estimate> for Cell {
    fn from(estimate: &Estimate) -> Self {
        Self::Estimate(Box::new(estimate.clone()))
    }
}

impl From<f64> for Cell {
    fn from(value: f64) -> Self {
        if value.is_finite() { Self::Number(value) } else { Self::Empty }
    }
}

impl From<Option<f64>> for Cell {
    fn from(value: Option<f64>) -> Self {
        value.map_or(Self::Empty, Self::from)
    }
}

impl From<&str> for Cell {
    fn from(text: &str) -> Self {
        Self::Text(text.to_owned())
    }
}

impl From<String> for Cell {
    fn from(text: String) -> Self {
        Self::Text(text)
    }
}

/// A figure of one or more panels.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
pub struct Figure {
    /// A short name in lower case with hyphens; it names files.
    pub id: String,
    /// Its title.
    pub title: String,
    /// How to read it.
    pub caption: String,
    /// Its panels.
    pub panels: Vec<Panel>,
}

impl Figure {
    /// A figure of these panels.
    pub fn new(id: &str, title: &str, caption: &str, panels: Vec<Panel>) -> Self {
        Self { id: id.to_owned(), title: title.to_owned(), caption: caption.to_owned(), panels }
    }
}

/// One pair of axes.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
pub struct Panel {
    /// Its title, such as a run's name.
    pub title: String,
    /// The horizontal axis.
    pub x: Axis,
    /// The vertical axis.
    pub y: Axis,
    /// What is drawn, from back to front.
    pub series: Vec<Series>,
}

/// An axis.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
pub struct Axis {
    /// What it shows.
    pub label: String,
    /// Its unit.
    pub unit: Option<String>,
    /// Whether it is logarithmic.
    pub log: bool,
    /// Names for the positions 1, 2, 3, … of a horizontal axis; empty for an axis of numbers.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub categories: Vec<String>,
}

impl Axis {
    /// A linear axis with a unit, if there is one.
    pub fn new(label: impl Into<String>, unit: Option<String>) -> Self {
        Self { label: label.into(), unit, ..Self::default() }
    }
}

/// How a series is drawn.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Mark {
    /// Points.
    #[default]
    Points,
    /// Grey points, for readings that were not used.
    Unused,
    /// Points that stand out, for suspect readings.
    Flagged,
    /// Open triangles that point down, for upper limits.
    Below,
    /// Open triangles that point up, for lower limits.
    Above,
    /// A solid line.
    Line,
    /// A dashed line.
    Dashed,
}

/// Points or a line. All its numbers are finite.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
pub struct Series {
    /// Its name in the legend; empty for none.
    pub label: String,
    /// How it is drawn.
    pub mark: Mark,
    /// Series of one group share a colour.
    pub group: usize,
    /// Horizontal positions.
    pub x: Vec<f64>,
    /// Vertical positions.
    pub y: Vec<f64>,
    /// Lower edge of a line's band, or of the points' error bars; may be empty.
    pub lower: Vec<f64>,
    /// The matching upper edge.
    pub upper: Vec<f64>,
}

impl Series {
    /// Like [`Self::new`], in the colour of a group.
    pub fn grouped(
        label: &str,
        mark: Mark,
        group: usize,
        points: impl IntoIterator<Item = (f64, f64)>,
    ) -> Self {
        Self { group, ..Self::new(label, mark, points) }
    }

    /// A series of the first group through the finite pairs among `points`.
    pub fn new(label: &str, mark: Mark, points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        let (x, y) = points.into_iter().filter(|(x, y)| x.is_finite() && y.is_finite()).unzip();
        Self { label: label.to_owned(), mark, x, y, ..Self::default() }
    }
}
