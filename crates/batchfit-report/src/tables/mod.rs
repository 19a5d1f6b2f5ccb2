//! The tables that a result calls for.

mod constants;
mod details;
mod goodness;
mod listings;
mod literature;
mod per_run;
mod table_3;
mod variation;

pub use constants::{MEANING, STANDARD_ERROR, given_values};
pub use listings::{Listing, observations, readings};

use crate::grid::Grid;
use crate::naming::Naming;
use crate::result::Analysis;
use crate::text::Names;

/// Every table but the long listings of data. Those without rows are `None`.
#[derive(Clone)]
pub struct Tables {
    pub constants: Option<Grid>,
    pub differences: Option<Grid>,
    pub variation: Option<Grid>,
    /// Constants and derived values that differ between runs.
    pub by_run: Option<Grid>,
    /// Table 2.
    pub literature: Option<Grid>,
    /// Table 3.
    pub per_run: Option<Grid>,
    /// Whether Table 3 holds the command's own estimates, and so belongs with the constants.
    pub per_run_is_result: bool,
    /// Its runs one by one, if it has a row for each dose.
    pub each_run: Option<Grid>,
    /// The command's own tables.
    pub further: Vec<Grid>,
    /// Initial values, and values given for each run.
    pub initial: Option<Grid>,
    pub goodness: Option<Grid>,
    pub correlation: Option<Grid>,
    pub noise: Option<Grid>,
    pub excluded: Option<Grid>,
    pub provenance: Option<Grid>,
    /// Every estimate, one to a row, at full precision.
    pub estimates: Option<Grid>,
}

impl Tables {
    pub fn new(analysis: &Analysis) -> Self {
        let filled = |grid: Grid| Some(grid).filter(|grid| !grid.rows.is_empty());
        let mut tables = Self {
            constants: filled(constants::shared(analysis)),
            differences: filled(variation::differences(analysis)),
            variation: filled(variation::spreads(analysis)),
            by_run: filled(per_run::constants(analysis)),
            literature: literature::table(analysis),
            per_run: table_3::by_dose(analysis)
                .or_else(|| table_3::by_run(analysis))
                .and_then(filled),
            each_run: table_3::by_dose(analysis).and(table_3::beside(analysis)),
            per_run_is_result: analysis.per_run.iter().flat_map(|table| table.values.first()).any(
                |value| analysis.parameters.contains(value) || analysis.derived.contains(value),
            ),
            further: Vec::new(),
            initial: filled(per_run::initial_values(analysis)),
            goodness: filled(goodness::table(analysis)),
            correlation: analysis.correlation.as_ref().and_then(details::correlation),
            noise: filled(details::noise(&analysis.noise)),
            excluded: filled(details::excluded(&analysis.excluded)),
            provenance: filled(details::provenance(&analysis.provenance)),
            estimates: filled(constants::all(analysis)),
        };
        let mut names = Names::default();
        let listings = [observations(analysis), readings(analysis)];
        for grid in tables.all().chain(listings.iter().flatten().map(|listing| &listing.head)) {
            names.claim(&grid.id);
        }
        names.claim("summary");
        let further = analysis.tables.iter().map(Grid::from).filter(|g| !g.columns.is_empty());
        tables.further = further.map(|grid| Grid { id: names.claim(&grid.id), ..grid }).collect();
        if analysis.reliable == Some(false) {
            let cause = analysis.warnings.first();
            tables.results_mut().for_each(|grid| grid.doubt(cause));
            tables.estimates.iter_mut().for_each(|grid| grid.doubt(cause));
        }
        tables
    }

    fn results_mut(&mut self) -> impl Iterator<Item = &mut Grid> {
        let Self {
            constants,
            differences,
            variation,
            by_run,
            literature,
            per_run,
            each_run,
            goodness,
            further,
            ..
        } = self;
        [constants, differences, variation, by_run, literature, per_run, each_run, goodness]
            .into_iter()
            .flatten()
            .chain(further)
    }

    /// For a reader. The list of all estimates is for programs, and keeps its names.
    pub fn with_symbols(&self, naming: &Naming) -> Self {
        let mut tables = self.clone();
        tables.results_mut().for_each(|grid| naming.grid(grid));
        [&mut tables.initial, &mut tables.correlation]
            .into_iter()
            .flatten()
            .for_each(|grid| naming.grid(grid));
        tables
    }

    /// The tables that one would put in a paper.
    pub fn main(&self) -> impl Iterator<Item = &Grid> {
        let standard = [
            &self.constants,
            &self.differences,
            &self.variation,
            &self.by_run,
            &self.literature,
            &self.per_run,
        ];
        standard.into_iter().flatten().chain(&self.further)
    }

    pub fn all(&self) -> impl Iterator<Item = &Grid> {
        let details = [
            &self.each_run,
            &self.initial,
            &self.estimates,
            &self.goodness,
            &self.correlation,
            &self.noise,
        ];
        self.main().chain(details.into_iter().chain([&self.excluded, &self.provenance]).flatten())
    }
}
