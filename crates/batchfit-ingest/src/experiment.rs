//! What sets the runs of an experiment apart.

use batchfit_units::Quantity;

/// A kind of condition. A run's name gives its conditions in this order.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Factor {
    /// The organism or culture.
    Strain,
    /// Any other way in which flasks differ, such as the medium.
    Treatment,
    /// The temperature.
    Temperature,
    /// The pH.
    Ph,
    /// The concentration of substrate that the flask was meant to start with.
    Dose,
    /// That it is a control.
    Control,
    /// The flask's own name.
    Flask,
    /// Which of several alike it is.
    Replicate,
}

impl Factor {
    /// What it is called where no column's header names it.
    pub fn name(self) -> &'static str {
        ["Strain", "Treatment", "Temperature", "pH", "Dose", "Control", "Flask", "Replicate"]
            [self as usize]
    }
}

/// One condition of a run.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Setting {
    /// Its kind.
    pub factor: Factor,
    /// The header of its column without the unit, or else the name of its kind.
    pub name: String,
    /// Its value in words, such as `wild type` or `30 °C`.
    pub text: String,
    /// Its value, if that is a number.
    pub value: Option<Quantity>,
}

/// What a run was.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct Flask {
    /// Its conditions, from columns, headers, titles and the names of sheets.
    pub conditions: Vec<Setting>,
    /// The dose that the sheet states, which is not the measured initial value.
    pub dose: Option<Quantity>,
    /// The biomass that a title or a note says it started with.
    pub biomass: Option<Quantity>,
    /// Whether the sheet calls it a control, as `abiotic` and `uninoculated` do.
    pub is_control: bool,
    /// If its times are dates or clock times, the moment that they count from, in seconds from an arbitrary origin.
    pub began: Option<f64>,
}

/// The scatter of the replicates that a reading is the mean of.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Spread {
    /// Their standard deviation in the unit of the reading; `None` if the sheet gives a standard error
    /// and no count.
    pub sd: Option<f64>,
    /// The standard error of their mean; `None` if the sheet gives a standard deviation and no count.
    pub std_error: Option<f64>,
    /// How many they are.
    pub count: Option<u32>,
}
