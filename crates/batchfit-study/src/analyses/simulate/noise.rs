//! Seeded noise for simulated readings.

use batchfit_estimate::{NoiseKind, Random};
use batchfit_report::result::{Analysis, Noise};

use super::SimulateOptions;
use crate::error::{Result, refuse};
use crate::study::LoadedStudy;

pub struct Generator {
    seed: u64,
    random: Random,
    /// For each signal, its noise and its detection limit.
    signals: Vec<(Option<Noise>, Option<f64>)>,
}

impl Generator {
    pub fn new(
        options: &SimulateOptions,
        loaded: &LoadedStudy,
        signals: &[&str],
        earlier: Option<&Analysis>,
    ) -> Result<Self> {
        if options.correlation.is_some_and(|correlation| !(0.0..1.0).contains(&correlation)) {
            refuse!("--correlation must be at least 0 and below 1");
        }
        let mut chosen = vec![(None, None); signals.len()];
        let blank = |signal: &str| Noise {
            signal: signal.to_owned(),
            model: "known".to_owned(),
            unit: loaded.units.label(signal),
            ..Noise::default()
        };
        if options.noise.iter().any(String::is_empty) {
            for (slot, &signal) in chosen.iter_mut().zip(signals) {
                let is_own = |one: &&Noise| one.signal == signal && one.unit == blank(signal).unit;
                let fitted = earlier.and_then(|result| result.noise.iter().find(is_own));
                slot.0 = match loaded.noise(signal)?.kind {
                    NoiseKind::Known(sd) => Some(Noise { floor: Some(sd), ..blank(signal) }),
                    _ => fitted.map(|noise| Noise { robust: false, ..noise.clone() }),
                };
            }
            if chosen.iter().all(|slot| slot.0.is_none()) {
                refuse!(
                    "--noise: the study states no sd under [noise]. Say how much, as in --noise S=0.5+4%."
                );
            }
        }
        for text in options.noise.iter().filter(|text| !text.is_empty()) {
            let (index, parts) = split("--noise", text, signals)?;
            let noise = chosen[index].0.insert(blank(signals[index]));
            for part in parts.split('+').map(str::trim) {
                match part.strip_suffix('%') {
                    Some(share) => {
                        noise.fraction = Some(amount("--noise", loaded, "", share)? / 100.0)
                    }
                    None => noise.floor = Some(amount("--noise", loaded, signals[index], part)?),
                }
            }
        }
        for text in &options.limits {
            let (index, limit) = split("--limit", text, signals)?;
            chosen[index].1 = Some(amount("--limit", loaded, signals[index], limit)?);
        }
        for noise in chosen.iter_mut().filter_map(|slot| slot.0.as_mut()) {
            noise.correlation = options.correlation.or(noise.correlation);
        }
        let seed = options.seed.unwrap_or(1);
        Ok(Self { seed, random: Random::new(seed), signals: chosen })
    }

    pub fn disturbs(&self, signal: usize) -> bool {
        self.signals[signal] != (None, None)
    }

    /// The readings, and the positions of those below the limit.
    pub fn disturb(&mut self, signal: usize, exact: &[f64]) -> (Vec<f64>, Vec<usize>) {
        let ((noise, limit), mut values) = (&self.signals[signal], exact.to_vec());
        if let Some(Noise { floor, fraction, correlation, .. }) = *noise {
            let errors = self.random.normals(values.len(), correlation.unwrap_or(0.0));
            for (value, error) in values.iter_mut().zip(errors) {
                *value += error * floor.unwrap_or(0.0).hypot(fraction.unwrap_or(0.0) * *value);
            }
        }
        let limit = limit.unwrap_or(f64::NEG_INFINITY);
        let below: Vec<usize> = (0..values.len()).filter(|&index| values[index] < limit).collect();
        below.iter().for_each(|&index| values[index] = limit);
        (values, below)
    }

    /// The noise that was added, and its seed if there was any.
    pub fn record(self) -> (Vec<Noise>, Option<u64>) {
        let noise = Vec::from_iter(self.signals.into_iter().filter_map(|signal| signal.0));
        let seed = (!noise.is_empty()).then_some(self.seed);
        (noise, seed)
    }
}

fn split<'a>(flag: &str, text: &'a str, signals: &[&str]) -> Result<(usize, &'a str)> {
    if let Some((name, rest)) = text.split_once('=')
        && let Some(index) = signals.iter().position(|signal| *signal == name.trim())
    {
        return Ok((index, rest));
    }
    refuse!("{flag} {text}: write SIGNAL=VALUE, with one of the signals {}", signals.join(", "))
}

fn amount(flag: &str, loaded: &LoadedStudy, signal: &str, text: &str) -> Result<f64> {
    match loaded.units.variable(signal).parse(text) {
        Ok(value) if (0.0..1e100).contains(&value) => Ok(value),
        Ok(_) => refuse!("{flag}: {text} must be finite and not negative"),
        Err(problem) => refuse!("{flag}: {problem}"),
    }
}
