//! `signals.NAME` in a `[[data]]` entry.

use schemars::JsonSchema;
use serde::Deserialize;

use super::{Label, OneOrMany, Peak, RunColumns, Source};

/// How a signal follows from a table: calibration(reading − blank) × dilution.
#[derive(Debug, Clone, Default, PartialEq, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields, expecting = "a table such as { column = \"Phenol\" }")]
#[non_exhaustive]
pub struct SignalSpec {
    /// The column of readings, or a list of replicate columns.
    pub column: OneOrMany<Label>,
    /// Runs that stand side by side, in place of `column`: `["A1", "A2"]`, or `{ F1 = "A1" }` to name them.
    pub runs: Option<RunColumns>,
    /// Do not read this signal, although a header has its name.
    pub skip: bool,
    /// The unit of the readings or weights, where the header gives none.
    pub unit: Option<String>,
    /// What to subtract from each reading.
    pub blank: Option<Source>,
    /// The labels of the rows, flasks or wells that are blanks. Their mean at each time is subtracted.
    pub blank_rows: OneOrMany<Label>,
    /// The dilution factor. Cells may hold `10`, `1:10`, `1/10` or `10x`; an empty one is 1.
    pub dilution: Option<Source>,
    /// What to multiply each cell by, such as 100 under `Phenol (x100)`.
    pub factor: Option<f64>,
    /// For readings that are the share that remains, in % or as a fraction: the dose, or its column.
    pub remaining_of: Option<Source>,
    /// The same for the share or the concentration that was removed.
    pub removed_of: Option<Source>,
    /// The name of an entry in `[calibrations]`.
    pub calibration: Option<String>,
    /// The substance; for a calibration of several compounds, its column among the standards.
    pub compound: Option<String>,
    /// The substance's molar mass in g/mol, if it is not built in.
    pub molar_mass: Option<f64>,
    /// The substance's COD in g/mol, if it is not built in.
    pub cod: Option<f64>,
    /// The detection limit that `n.d.` stands for, as a concentration before dilution; or `lowest`, for the
    /// lowest reading in the column.
    pub limit: Option<Label>,
    /// The weight of the empty filter or tube.
    pub tare: Option<Source>,
    /// The weight after drying. Without `ash`, the signal is TSS.
    pub dry: Option<Source>,
    /// The weight after ignition. With it, the signal is VSS.
    pub ash: Option<Source>,
    /// The volume that was filtered.
    pub volume: Option<Source>,
    /// The peak to take from each injection's peak table.
    pub peak: Option<Peak>,
    /// Words from the title of the peak table to use, where an injection has several.
    pub detector: Option<String>,
    /// The folder of peak tables, or a pattern such as `hplc/*.txt`.
    pub folder: Option<String>,
    /// The column that gives each row's injection, by file name or sample name.
    pub injection: Option<Label>,
    /// For an uptake rate, the column of dissolved oxygen to compute it from, with kLa and C_E.
    pub oxygen: Option<Label>,
    /// The water's temperature in °C, for oxygen given as saturation or partial pressure.
    pub temperature: Option<Source>,
    /// The air pressure in hPa; 1013.25 if not given.
    pub pressure: Option<f64>,
    /// The salinity in g/kg; 0 if not given.
    pub salinity: Option<f64>,
}

impl SignalSpec {
    pub(crate) fn is_weighing(&self) -> bool {
        self.tare.is_some() || self.dry.is_some() || self.ash.is_some() || self.volume.is_some()
    }

    /// What is wrong with this combination of keys, if anything.
    pub(crate) fn contradiction(&self) -> Option<&'static str> {
        let (weighed, peak) = (self.is_weighing(), self.peak.is_some());
        let origins =
            [!self.column.is_empty(), self.runs.is_some(), weighed, peak, self.oxygen.is_some()];
        let complete = self.dry.is_some()
            && self.volume.is_some()
            && (self.tare.is_some() || self.ash.is_some());
        let positive = |value: &f64| value.is_finite() && *value > 0.0;
        let rules = [
            (
                origins.iter().filter(|given| **given).count() > 1,
                "give only one of `column`, `runs`, `peak`, `oxygen` and the weights",
            ),
            (
                weighed && !complete,
                "weighings need `dry` and `volume`, with `tare` for TSS or `ash` for VSS",
            ),
            (!self.factor.iter().all(positive), "`factor` must be above zero"),
            (
                [
                    self.remaining_of.is_some(),
                    self.removed_of.is_some(),
                    self.calibration.is_some() || weighed,
                ]
                .iter()
                .filter(|given| **given)
                .count()
                    > 1,
                "a share of the dose takes one of `remaining_of` and `removed_of`, and no `calibration`",
            ),
            (
                self.blank.is_some() && !self.blank_rows.is_empty(),
                "give either `blank` or `blank_rows`",
            ),
            (weighed && self.calibration.is_some(), "weighings take no `calibration`"),
            (
                !peak
                    && (self.folder.is_some()
                        || self.injection.is_some()
                        || self.detector.is_some()),
                "`folder`, `injection` and `detector` need `peak`",
            ),
            (
                !self.molar_mass.iter().chain(&self.cod).all(positive),
                "`molar_mass` and `cod` must be above zero",
            ),
            (
                self.pressure.is_some_and(|p| !(400.0..=3000.0).contains(&p)),
                "`pressure` is in hPa, such as 995",
            ),
            (
                self.salinity.is_some_and(|s| !(0.0..=50.0).contains(&s)),
                "`salinity` is in g/kg, from 0 to 50",
            ),
        ];
        rules.into_iter().find(|(broken, _)| *broken).map(|(_, rule)| rule)
    }
}

impl SignalSpec {
    /// The `limit` that stands for the lowest reading.
    pub(crate) const LOWEST: &str = "lowest";
}
