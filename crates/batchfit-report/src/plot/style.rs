//! How wide a figure is, and in which inks.

use super::drawing::Point;

/// CSS pixels in a millimetre.
pub const PER_MILLIMETRE: f32 = 96.0 / 25.4;
/// The usual widths of one column of a journal and of two, in millimetres.
const COLUMNS: [f32; 2] = [85.0, 170.0];
/// So many panels can stand above each other in one column.
const STACKED: usize = 3;

/// How the figures for a paper are drawn.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct FigureStyle {
    /// By default, one column for one panel and two for more.
    pub width: Option<Width>,
    /// Whether series differ only in their markers and dashes.
    pub black_and_white: bool,
}

/// The width of a figure on a journal's page.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Width {
    /// 85 mm.
    Single,
    /// 170 mm.
    Double,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Look {
    /// For checking, with a grid.
    Screen,
    Paper,
    BlackAndWhite,
}

impl FigureStyle {
    /// The name of the Word report in this style, such as `report-double-bw.docx`.
    pub fn word_file(self) -> String {
        format!("report{}.docx", self.suffix())
    }

    /// What follows the name of a file in this style.
    pub(crate) fn suffix(self) -> String {
        let width = match self.width {
            None => "",
            Some(Width::Single) => "-single",
            Some(Width::Double) => "-double",
        };
        format!("{width}{}", if self.black_and_white { "-bw" } else { "" })
    }

    pub(super) fn look(self) -> Look {
        if self.black_and_white { Look::BlackAndWhite } else { Look::Paper }
    }

    /// The number of columns for so many panels, and the size of a panel. Type is never scaled, so more panels than
    /// one column can hold take two.
    pub(super) fn arrangement(self, panels: usize) -> (usize, Point) {
        let is_single =
            self.width.map_or(panels == 1, |width| width == Width::Single && panels <= STACKED);
        let (columns, height) = match panels {
            1 if is_single => (1, 64.0),
            _ if is_single => (1, 58.0),
            1 => (1, 90.0),
            2 | 4 => (2, 66.0),
            _ => (3, 52.0),
        };
        let width = COLUMNS[usize::from(!is_single)] / columns as f32;
        (columns, (width * PER_MILLIMETRE, height * PER_MILLIMETRE))
    }
}
