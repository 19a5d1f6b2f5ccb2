//! Setting up one stream of readings: its operands, calibration and limits.

use batchfit_units::{Quantity, Unit};

use super::blanks::BlankRows;
use super::convert::Conversion;
use super::locate::Located;
use super::operand::Operand;
use super::scaling::{Scatter, Share};
use super::{Reader, unit};
use crate::calibration::Calibration;
use crate::error::{IngestError, Result};
use crate::peaks::Injections;
use crate::spec::{SignalSpec, Source};
use crate::table::{Header, Table, key};
use crate::wording::{choices, quoted};

pub(super) struct Channel<'a> {
    pub located: &'a Located,
    pub method: Method,
    pub blank: Option<Operand>,
    pub blank_rows: Option<BlankRows>,
    pub dilution: Option<Operand>,
    /// The index of its calibration, and of its compound in that.
    pub calibration: Option<(usize, usize)>,
    pub linear_to: Option<f64>,
    /// The detection limit that the study states, before dilution and conversion.
    pub stated_limit: Option<f64>,
    /// The lowest cell above zero, if that is to stand for the limit.
    pub lowest: Option<f64>,
    /// The column of an HPLC table that is without a number where no peak was found.
    pub retention: Option<usize>,
    /// The detection and quantification limits from the standards.
    pub limits: [Option<f64>; 2],
    /// The most that a calibrated concentration can be, before conversion.
    pub densest: Option<f64>,
    pub conversion: Conversion,
    pub factor: f64,
    pub share: Option<Share>,
    pub scatter: Scatter,
}

pub(super) enum Method {
    Direct,
    Weighing(Box<Weighing>),
    Peak(Injections),
}

/// (dry − less) / volume, in mg and L.
pub(super) struct Weighing {
    pub dry: Operand,
    /// The tare for TSS, and the ash for VSS.
    pub less: Operand,
    /// For VSS, the tare that checks the ash.
    pub tare: Option<Operand>,
    pub volume: Operand,
}

impl Channel<'_> {
    pub fn is_blank(&self, row: usize) -> bool {
        self.blank_rows.as_ref().is_some_and(|blanks| blanks.rows.contains(&row))
    }

    pub fn scatter_columns(&self) -> impl Iterator<Item = usize> {
        self.scatter.column.into_iter().chain(self.scatter.counts)
    }

    /// Every column of the table that goes into its readings.
    pub fn columns(&self) -> Vec<usize> {
        let mut operands: Vec<&Operand> =
            self.blank.iter().chain(&self.dilution).chain(self.conversion.temperature()).collect();
        if let Method::Weighing(weighing) = &self.method {
            let Weighing { dry, less, tare, volume } = &**weighing;
            operands.extend([dry, less, volume].into_iter().chain(tare));
        }
        operands.extend(self.share.as_ref().map(|share| &share.dose));
        let further = operands.iter().flat_map(|operand| operand.columns());
        self.located.columns.iter().chain(further).copied().collect()
    }
}

impl Reader<'_> {
    pub(super) fn channel<'p>(
        &mut self,
        table: &Table,
        located: &'p Located,
        signal: &SignalSpec,
    ) -> Result<Channel<'p>> {
        let column = located.columns[0];
        let setting = |problem: String| {
            IngestError::setting(format!("signals.{}", self.wanted[located.slot].name), problem)
        };
        let mut all = self.out.calibrations.iter();
        let index = all.position(|known| signal.calibration.as_ref() == Some(&known.name));
        let compound = index.map(|index| {
            compound_in(&self.out.calibrations[index], signal, &self.wanted[located.slot].name)
        });
        let calibration = index.zip(compound.transpose().map_err(setting)?);
        let is_lowest = signal.limit.as_deref() == Some(SignalSpec::LOWEST);
        let values = table.block.data.clone().filter_map(|row| table.value(row, column).ok()?);
        let lowest =
            is_lowest.then(|| values.filter(|&value| value > 0.0).reduce(f64::min)).flatten();
        let limit = signal.limit.as_deref().filter(|_| !is_lowest).map(Quantity::parse).transpose();
        let limit = limit.map_err(|error| setting(error.to_string()))?;
        let method = match (&signal.peak, &signal.dry) {
            (Some(peak), _) => {
                let folder = signal.folder.as_deref().ok_or_else(|| {
                    setting("`peak` needs the `folder` of peak tables".to_owned())
                })?;
                let (base, detector) = (self.request.folder, signal.detector.as_deref());
                Method::Peak(Injections::read(base, folder, peak, detector, &mut self.out)?)
            }
            (_, Some(_)) => self.weighing(table, column, signal)?,
            _ => Method::Direct,
        };
        let factor = self.factor(table, column, &self.wanted[located.slot].name, signal)?;
        let share = self.share(table, column, signal)?;
        let conversion = self.conversion(table, located, signal, calibration, share.as_ref())?;
        let stated_limit = limit.map(|limit| conversion.in_source_unit(&limit)).transpose()?;
        let used = index.map(|index| &self.out.calibrations[index]);
        let limits = used.and_then(|used| used.limits(0.05));
        let linear_to = used.and_then(|used| used.linear_limit(&table.columns[column].text));
        let identity = used.filter(|used| used.is_identity()).map(|used| used.name.clone());
        let offset = |used: &&Calibration| {
            used.curves
                .iter()
                .flat_map(|curve| &curve.coefficients)
                .any(|c| c.name == "intercept" && c.value > c.margin)
        };
        if let Some(name) = used
            .filter(offset)
            .filter(|_| signal.blank.is_some() || !signal.blank_rows.is_empty())
            .map(|used| used.name.clone())
        {
            self.out.warn("blank-twice", format!(
                "Calibration `{name}` has an intercept above zero, and the samples also have a `blank`. If the intercept is \
                 the standards' own blank, it is subtracted twice: give the calibration a `blank` too."
            ));
        }
        if let Some(name) = identity {
            let signal = &self.wanted[located.slot].name;
            self.out.warn("uncalibrated", format!(
                "{signal} has no calibration, so it and any yield are in the units of the readings. For mg/L, add a sheet of dry weights \
                 against such readings; or give `{name}` its `slope` and `unit` in the study that `batchfit init` writes."
            ));
        }
        let mut blank = self.operand("blank", &signal.blank, table, column)?;
        if let Some(blank) = &mut blank
            && let Some((own, reading)) =
                blank.unit.as_ref().zip(table.columns[column].parsed_unit())
        {
            blank.scale = own.factor_to(&reading, None).map_err(|cause| {
                table.bad_unit(column, cause, "Give the blank in the unit of the readings")
            })?;
        }
        Ok(Channel {
            dilution: self.operand("dilution", &signal.dilution, table, column)?,
            limits: [
                limits.map(|limits| limits.detection),
                limits.and_then(|limits| limits.quantification),
            ],
            densest: calibration.and_then(|_| conversion.densest()),
            located,
            method,
            blank,
            blank_rows: None,
            calibration,
            linear_to,
            stated_limit,
            lowest,
            retention: table.retention_time(),
            conversion,
            factor,
            share,
            scatter: Scatter::beside(table, column),
        })
    }

    pub(super) fn operand(
        &mut self,
        key: &'static str,
        source: &Option<Source>,
        table: &Table,
        column: usize,
    ) -> Result<Option<Operand>> {
        source
            .as_ref()
            .map(|source| {
                Operand::new(key, source, table, column, self.request.folder, &mut self.out)
            })
            .transpose()
    }

    fn weighing(&mut self, table: &Table, column: usize, signal: &SignalSpec) -> Result<Method> {
        let stated = signal.unit.as_deref().map(Unit::parse).transpose();
        let stated = stated.map_err(|cause| table.bad_unit(column, cause, "Correct `unit`"))?;
        let weight = stated.or(table.columns[column].parsed_unit());
        let mut measure = |key: &'static str,
                           source: &Option<Source>,
                           usual: &Option<Unit>,
                           target: &str|
         -> Result<Option<Operand>> {
            let Some(mut operand) = self.operand(key, source, table, column)? else {
                return Ok(None);
            };
            let fix = match key {
                "volume" => "write it as \"10 mL\", or put the unit in the column's header",
                _ => "put the unit in the column's header, or give unit = \"g\"",
            };
            let own = operand.unit.as_ref().or(usual.as_ref()).ok_or_else(|| {
                IngestError::setting(
                    key,
                    format!("it has no unit in {}: {fix}", table.document.name),
                )
            })?;
            operand.scale = own
                .factor_to(&unit(target), None)
                .map_err(|cause| IngestError::setting(key, cause.to_string()))?;
            Ok(Some(operand))
        };
        let (dry, volume) = (
            measure("dry", &signal.dry, &weight, "mg")?,
            measure("volume", &signal.volume, &None, "L")?,
        );
        let (ash, mut tare) = (
            measure("ash", &signal.ash, &weight, "mg")?,
            measure("tare", &signal.tare, &weight, "mg")?,
        );
        match (dry, ash.or_else(|| tare.take()), volume) {
            (Some(dry), Some(less), Some(volume)) => {
                Ok(Method::Weighing(Box::new(Weighing { dry, less, tare, volume })))
            }
            _ => Err(IngestError::setting("dry", "weighings need `volume`, and `tare` or `ash`")),
        }
    }
}

/// Which of a calibration's compounds a signal is.
fn compound_in(
    calibration: &Calibration,
    signal: &SignalSpec,
    name: &str,
) -> Result<usize, String> {
    if calibration.compounds.len() == 1 {
        return Ok(0);
    }
    let wanted = Header::new(signal.compound.as_deref().unwrap_or(name), 0).name;
    let names = || calibration.compounds.iter().map(|compound| compound.name.as_str());
    names().position(|name| key(name) == key(&wanted)).ok_or_else(|| {
        let hint = choices(&wanted, "compounds", names());
        format!(
            "calibration `{}` has no compound {}; name one with `compound`. {hint}",
            calibration.name,
            quoted(&wanted)
        )
    })
}
