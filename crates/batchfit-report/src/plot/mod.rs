//! Figures laid out as shapes, which are then written as SVG or PNG.
//!
//! A chart library's PNG path (kuva 0.6) took 48 ms to load its font and 25 ms for each figure,
//! as long as a whole fit. Here glyphs are read only when drawn, and shapes are filled by zeno.

mod drawing;
mod font;
mod legend;
mod panel;
mod png;
mod scale;
mod svg;
mod thin;

use rayon::prelude::*;

use crate::result::Figure;
pub use drawing::Drawing;
use drawing::Point;
pub use panel::GROUPS;
pub use thin::MOST_MARKERS;

/// A figure with more panels than this is spread over several files.
const SHEET_PANELS: usize = 20;

/// A figure that has been drawn.
pub struct Plate {
    pub name: String,
    pub title: String,
    pub caption: String,
    /// How many panels stand side by side.
    pub columns: usize,
    /// The legend that all panels share.
    pub legend: Option<Drawing>,
    pub sheets: Vec<Sheet>,
}

/// The panels that go into one picture file.
pub struct Sheet {
    pub name: String,
    title: String,
    columns: usize,
    legend: Option<Drawing>,
    panels: Vec<Drawing>,
}

/// The number of columns for so many panels, and the size of a panel.
fn arrangement(panels: usize) -> (usize, Point) {
    match panels {
        1 => (1, (620.0, 360.0)),
        2 | 4 => (2, (480.0, 300.0)),
        ..=12 => (3, (320.0, 240.0)),
        _ => (4, (240.0, 200.0)),
    }
}

impl Plate {
    pub fn new(name: String, figure: &Figure) -> Self {
        let (columns, size) = arrangement(figure.panels.len());
        let shared_keys = legend::shared_keys(&figure.panels);
        let legend =
            shared_keys.as_ref().and_then(|keys| legend::draw(keys, size.0 * columns as f32));
        let draw = |panel| panel::draw(panel, size, shared_keys.is_none());
        let panels: Vec<_> = figure.panels.par_iter().map(draw).collect();
        let sheet = |(index, own): (usize, &[Drawing])| Sheet {
            name: if own.len() == panels.len() {
                name.clone()
            } else {
                format!("{name}_{}", index + 1)
            },
            title: figure.title.clone(),
            columns,
            legend: legend.clone(),
            panels: own.to_vec(),
        };
        let sheets = panels.chunks(SHEET_PANELS).enumerate().map(sheet).collect();
        let (title, caption) = (figure.title.clone(), figure.caption.clone());
        Self { name, title, caption, columns, legend, sheets }
    }

    pub fn panels(&self) -> impl Iterator<Item = &Drawing> {
        self.sheets.iter().flat_map(|sheet| &sheet.panels)
    }
}

impl Sheet {
    /// The legend and the panels as one drawing.
    fn compose(&self) -> Drawing {
        const MARGIN: f32 = 8.0;
        let mut shapes = Vec::new();
        let mut place =
            |part: &Drawing, at| shapes.extend(part.shapes.iter().map(|s| s.clone().moved(at)));
        let (mut width, mut top) = (0f32, MARGIN);
        for row in self.legend.as_slice().chunks(1).chain(self.panels.chunks(self.columns)) {
            let mut left = MARGIN;
            for part in row {
                place(part, (left, top));
                left += part.size.0;
            }
            width = width.max(left + MARGIN);
            top += row[0].size.1;
        }
        Drawing { size: (width, top + MARGIN), description: self.title.clone(), shapes }
    }

    pub fn svg(&self) -> String {
        self.compose().svg()
    }

    pub fn png(&self) -> Result<Vec<u8>, ::png::EncodingError> {
        self.compose().png()
    }
}
