//! Seeded noise for simulated readings.

use batchfit_estimate::NoiseKind;
use batchfit_report::result::{Analysis, Noise};
use batchfit_units::Quantity;
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use rand_distr::{Distribution, StandardNormal};

use crate::failure::Failure;
use crate::study::Loaded;

#[derive(Debug, Clone, clap::Args)]
pub struct NoiseArgs {
    /// Add noise: a standard deviation, a percentage or both, as in S=0.5+4%. Alone, the flag takes
    /// the noise from the study or from --from
    #[arg(long, value_name = "SIGNAL=SD", num_args = 0..=1, default_missing_value = "")]
    noise: Vec<String>,
    /// The correlation between the noise of successive readings
    #[arg(long, value_name = "R", requires = "noise")]
    correlation: Option<f64>,
    /// Report readings under this detection limit as below it, as in S=0.5
    #[arg(long, value_name = "SIGNAL=LIMIT")]
    limit: Vec<String>,
    /// The seed of the noise
    #[arg(long, value_name = "N", default_value_t = 1)]
    seed: u64,
}

pub struct Generator {
    seed: u64,
    random: ChaCha8Rng,
    /// For each signal, its noise and its detection limit.
    signals: Vec<(Option<Noise>, Option<f64>)>,
}

impl NoiseArgs {
    pub(super) fn generator(
        &self,
        loaded: &Loaded,
        signals: &[&str],
        earlier: Option<&Analysis>,
    ) -> Result<Generator, Failure> {
        if self.correlation.is_some_and(|correlation| !(0.0..1.0).contains(&correlation)) {
            return Err(Failure::Input("--correlation must be at least 0 and below 1".to_owned()));
        }
        let mut chosen = vec![(None, None); signals.len()];
        let blank = |signal: &str| Noise {
            signal: signal.to_owned(),
            model: "known".to_owned(),
            unit: loaded.units.role(signal).label(),
            ..Noise::default()
        };
        if self.noise.iter().any(String::is_empty) {
            for (slot, &signal) in chosen.iter_mut().zip(signals) {
                let fitted = earlier.and_then(|result| {
                    result
                        .noise
                        .iter()
                        .find(|noise| noise.signal == signal && noise.unit == blank(signal).unit)
                });
                slot.0 = match loaded.noise(signal)?.kind {
                    NoiseKind::Known(sd) => Some(Noise { floor: Some(sd), ..blank(signal) }),
                    _ => fitted.map(|noise| Noise { robust: false, ..noise.clone() }),
                };
            }
            if chosen.iter().all(|slot| slot.0.is_none()) {
                return Err(Failure::Input("--noise: the study states no sd under [noise]. Say how much, as in --noise S=0.5+4%.".to_owned()));
            }
        }
        for text in self.noise.iter().filter(|text| !text.is_empty()) {
            let (index, parts) = split("--noise", text, signals)?;
            let mut noise = blank(signals[index]);
            for part in parts.split('+').map(str::trim) {
                match part.strip_suffix('%') {
                    Some(percent) => {
                        noise.fraction = Some(amount("--noise", loaded, "", percent)? / 100.0)
                    }
                    None => noise.floor = Some(amount("--noise", loaded, signals[index], part)?),
                }
            }
            chosen[index].0 = Some(noise);
        }
        for text in &self.limit {
            let (index, limit) = split("--limit", text, signals)?;
            chosen[index].1 = Some(amount("--limit", loaded, signals[index], limit)?);
        }
        for noise in chosen.iter_mut().filter_map(|slot| slot.0.as_mut()) {
            noise.correlation = self.correlation.or(noise.correlation);
        }
        Ok(Generator {
            seed: self.seed,
            random: ChaCha8Rng::seed_from_u64(self.seed),
            signals: chosen,
        })
    }
}

fn split<'a>(flag: &str, text: &'a str, signals: &[&str]) -> Result<(usize, &'a str), Failure> {
    let found = text.split_once('=').and_then(|(name, rest)| {
        Some((signals.iter().position(|signal| *signal == name.trim())?, rest))
    });
    found.ok_or_else(|| {
        Failure::Input(format!(
            "{flag} {text}: write SIGNAL=VALUE, with one of the signals {}",
            signals.join(", ")
        ))
    })
}

fn amount(flag: &str, loaded: &Loaded, signal: &str, text: &str) -> Result<f64, Failure> {
    let value = Quantity::parse(text)
        .map_err(|error| error.to_string())
        .and_then(|quantity| loaded.units.role(signal).convert(&quantity));
    let checked = value.and_then(|value| {
        if (0.0..1e100).contains(&value) {
            Ok(value)
        } else {
            Err(format!("{text} must be finite and not negative"))
        }
    });
    checked.map_err(|problem| Failure::Input(format!("{flag}: {problem}")))
}

impl Generator {
    pub(super) fn disturbs(&self, signal: usize) -> bool {
        self.signals[signal] != (None, None)
    }

    /// The readings, and the positions of those below the limit.
    pub(super) fn disturb(&mut self, signal: usize, exact: &[f64]) -> (Vec<f64>, Vec<usize>) {
        let (noise, limit) = &self.signals[signal];
        let mut values = exact.to_vec();
        if let Some(noise) = noise {
            let mut error = 0.0;
            for (index, value) in values.iter_mut().enumerate() {
                let phi = noise.correlation.filter(|_| index > 0).unwrap_or(0.0);
                let draw: f64 = StandardNormal.sample(&mut self.random);
                error = phi * error + (1.0 - phi * phi).sqrt() * draw;
                *value += error
                    * noise.floor.unwrap_or(0.0).hypot(noise.fraction.unwrap_or(0.0) * *value);
            }
        }
        let limit = limit.unwrap_or(f64::NEG_INFINITY);
        let below: Vec<usize> = (0..values.len()).filter(|&index| values[index] < limit).collect();
        below.iter().for_each(|&index| values[index] = limit);
        (values, below)
    }

    pub(super) fn record(self, analysis: &mut Analysis) {
        analysis.noise = self.signals.into_iter().filter_map(|signal| signal.0).collect();
        analysis.provenance.seed = (!analysis.noise.is_empty()).then_some(self.seed);
    }
}
