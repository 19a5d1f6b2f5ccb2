//! What a study says of a signal's noise.

use batchfit_estimate::{Correlation, Noise, NoiseKind};

use super::LoadedStudy;
use super::file::NoiseModel;
use crate::error::Result;

impl LoadedStudy {
    /// Stating the size or form of a signal's noise states that it is independent.
    pub fn noise(&self, signal: &str) -> Result<Noise> {
        let table =
            self.study.file.noise.get(signal).map(|setting| setting.table()).unwrap_or_default();
        let refuse = |problem: &str| self.study.error(&["noise", signal], problem);
        let mut noise = Noise::default();
        noise.kind = match (&table.sd, table.model) {
            (Some(_), Some(_)) => {
                return Err(refuse(
                    "give either sd, for known noise, or model, for noise to estimate",
                ));
            }
            (Some(sd), None) => {
                let sd = self.study.quantity(&["noise", signal], sd)?;
                let is_share = sd.unit.as_ref().is_some_and(|unit| unit.is_dimensionless());
                let hint =
                    if is_share { ". For a percentage, write \"proportional\"." } else { "" };
                match self.units.variable(signal).convert(&sd) {
                    Ok(sd) if (1e-100..1e100).contains(&sd) => NoiseKind::Known(sd),
                    Ok(_) => return Err(refuse("sd must be a positive number")),
                    Err(problem) => return Err(refuse(&format!("{problem}{hint}"))),
                }
            }
            (None, Some(NoiseModel::Constant)) => NoiseKind::Constant,
            (None, Some(NoiseModel::Proportional)) => NoiseKind::Proportional,
            (None, Some(NoiseModel::Combined)) => NoiseKind::Combined,
            (None, Some(NoiseModel::Lognormal)) => {
                if let Some(one) = self.readings(signal).find(|one| one.value <= 0.0) {
                    let (file, row) = (self.file_name(one.origin), one.origin.row);
                    return Err(refuse(&format!(
                        "{signal} is {} in {file}, row {row}, which has no logarithm. Write it as below a limit, such as <0.5, or use \"combined\".",
                        one.value
                    )));
                }
                NoiseKind::LogNormal
            }
            (None, None) => NoiseKind::Automatic,
        };
        noise.correlation = match table.correlated {
            Some(true) if !self.model.is_timed() => {
                return Err(refuse("only readings in time can be correlated"));
            }
            Some(true) if noise.kind == NoiseKind::LogNormal => {
                return Err(refuse("log-normal noise cannot be correlated; use \"proportional\""));
            }
            Some(true) => Correlation::Serial,
            None if noise.kind == NoiseKind::Automatic => Correlation::Automatic,
            _ => Correlation::Independent,
        };
        noise.robust = table.robust;
        Ok(noise)
    }
}
