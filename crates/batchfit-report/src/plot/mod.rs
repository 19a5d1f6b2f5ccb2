//! Figures laid out as shapes, which are then written as SVG, PDF or PNG.
//!
//! A chart library's PNG path (kuva 0.6) took 48 ms to load its font and 25 ms for each figure,
//! as long as a whole fit. Here glyphs are read only when drawn, and shapes are filled by zeno.

mod drawing;
mod font;
mod legend;
mod panel;
mod pdf;
mod png;
mod scale;
mod style;
mod svg;
mod thin;

use std::sync::OnceLock;

use rayon::prelude::*;

use crate::result::Figure;
pub use drawing::Drawing;
use drawing::Point;
pub use panel::GROUPS;
use style::Look;
pub use style::{FigureStyle, PER_MILLIMETRE, Width};
pub use thin::MOST_MARKERS;

/// A figure with more panels than this is spread over several files.
const SHEET_PANELS: usize = 20;
const LEGEND_INDENT: f32 = 44.0;
/// Pixels for each CSS pixel, and the dots to the inch that the file states. A checking figure as wide as a page then
/// has 300; a figure for a paper has 600 at its own size.
const RESOLUTIONS: [(f32, f32); 2] = [(2.0, 300.0), (600.0 / 96.0, 600.0)];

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
    look: Look,
    legend: Option<Drawing>,
    panels: Vec<Drawing>,
    /// A file of its own and the Word report both hold it.
    png: OnceLock<Vec<u8>>,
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
        Self::arranged(name, figure, arrangement(figure.panels.len()), Look::Screen)
    }

    pub fn for_paper(name: &str, figure: &Figure, style: FigureStyle) -> Self {
        let name = format!("{name}{}", style.suffix());
        Self::arranged(name, figure, style.arrangement(figure.panels.len()), style.look())
    }

    fn arranged(
        name: String,
        figure: &Figure,
        (columns, size): (usize, Point),
        look: Look,
    ) -> Self {
        let shared_keys = legend::shared_keys(&figure.panels);
        let legend = shared_keys.as_ref().and_then(|keys| {
            // On paper it begins above the plotting area.
            let indent = if look == Look::Screen { 0.0 } else { LEGEND_INDENT };
            let Drawing { size, description, shapes } =
                legend::draw(keys, size.0 * columns as f32 - indent, look)?;
            let shapes = shapes.into_iter().map(|shape| shape.moved((indent, 0.0))).collect();
            Some(Drawing { size: (size.0 + indent, size.1), description, shapes })
        });
        let draw = |panel| panel::draw(panel, size, shared_keys.is_none(), look);
        let panels: Vec<_> = figure.panels.par_iter().map(draw).collect();
        let sheet = |(index, own): (usize, &[Drawing])| Sheet {
            name: if own.len() == panels.len() {
                name.clone()
            } else {
                format!("{name}_{}", index + 1)
            },
            title: figure.title.clone(),
            columns,
            look,
            png: OnceLock::new(),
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
    pub fn compose(&self) -> Drawing {
        let margin = if self.look == Look::Screen { 8.0 } else { 0.0 };
        let mut shapes = Vec::new();
        let mut place =
            |part: &Drawing, at| shapes.extend(part.shapes.iter().map(|s| s.clone().moved(at)));
        let (mut width, mut top) = (0f32, margin);
        for row in self.legend.as_slice().chunks(1).chain(self.panels.chunks(self.columns)) {
            let mut left = margin;
            for part in row {
                place(part, (left, top));
                left += part.size.0;
            }
            width = width.max(left + margin);
            top += row[0].size.1;
        }
        Drawing { size: (width, top + margin), description: self.title.clone(), shapes }
    }

    pub fn svg(&self) -> String {
        self.compose().svg()
    }

    pub fn svg_for_print(&self) -> String {
        self.compose().sized_svg(true)
    }

    pub fn pdf(&self) -> Result<Vec<u8>, subsetter::Error> {
        self.compose().pdf()
    }

    pub fn png(&self) -> &[u8] {
        let (scale, dots) = RESOLUTIONS[usize::from(self.look != Look::Screen)];
        self.png.get_or_init(|| {
            self.compose()
                .png(scale, dots)
                .expect("a drawing has a size, and memory takes any write")
        })
    }
}
