//! What a logger's comment says was done.

use batchfit_ingest::oxygen::PhaseKind;
use batchfit_units::{Compound, Quantity};

use super::{Addition, unit};

const AIR: &str =
    "air aeration aerator aerate aerating sparger sparging bubbling luft belüftung belueftung aire";
const OFF: &str = "off stop stopped no aus";
const ON: &str = "on start started restart restarted resumed ein an";
const DOSE: &str = "pulse dose dosed dosing spike spiked injection injected puls zugabe pulso";
/// A concentration beside one of these is no dose of substrate.
const NO_SUBSTRATE: &str = "do o2 oxygen mlss mlvss vss tss biomass sludge atu allylthiourea x";

/// The phase that begins, and the dose if one is given.
pub fn meaning(text: &str) -> Option<(PhaseKind, Option<Addition>)> {
    let lower = text.to_lowercase();
    let words = Vec::from_iter(lower.split(|c: char| !c.is_alphanumeric()));
    let has = |list: &str| list.split(' ').any(|word| words.contains(&word));
    let dose = amount(text)
        .filter(|_| !has(NO_SUBSTRATE))
        .map(|amount| Addition { amount, compound: compound(text) });
    match () {
        () if dose.is_some() => Some((PhaseKind::Pulse, dose)),
        () if words.contains(&"probe") => None,
        () if has(AIR) && has(OFF) => Some((PhaseKind::AirOff, None)),
        () if has(AIR) && has(ON) || lower.replace('-', "").contains("reaeration") => {
            Some((PhaseKind::Reaeration, None))
        }
        () => (has(DOSE) && !has(NO_SUBSTRATE)).then_some((PhaseKind::Pulse, None)),
    }
}

fn compound(text: &str) -> Option<Compound> {
    let words = Vec::from_iter(text.split_whitespace());
    let pairs = words.windows(2).map(|pair| pair.join(" "));
    pairs.chain(words.iter().map(|&word| word.to_owned())).find_map(|name| Compound::known(&name))
}

/// The one concentration in a text. Beside a volume it may be that of a stock solution, and so is none.
fn amount(text: &str) -> Option<Quantity> {
    let spaced = text.replace(['(', ')', '=', ':', ';', '+'], " ").replace(", ", " ");
    let words =
        Vec::from_iter(spaced.split_whitespace().map(|word| word.trim_end_matches(['.', ','])));
    let quantity = |first: usize| {
        let written =
            |length: usize| Some(words.get(first..first + length)?.join(" ").replace(',', "."));
        (1..=4)
            .rev()
            .filter_map(written)
            .find_map(|text| Quantity::parse(&text).ok().filter(|found| found.unit.is_some()))
    };
    let all = Vec::from_iter(
        (0..words.len())
            .filter(|&i| words[i].starts_with(|c: char| c.is_ascii_digit()))
            .filter_map(quantity),
    );
    let is_like = |found: &Quantity, like: &str| {
        found.unit.as_ref().is_some_and(|own| own.factor_to(&unit(like), None).is_ok())
    };
    let concentrations = Vec::from_iter(
        all.iter()
            .filter(|found| ["mg/L", "mM", "mg COD/L"].iter().any(|like| is_like(found, like))),
    );
    match concentrations[..] {
        [only] if only.value > 0.0 && !all.iter().any(|found| is_like(found, "mL")) => {
            Some(only.clone())
        }
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn comments_give_phases_and_doses() {
        let read = |text: &str| {
            let (kind, dose) = meaning(text)?;
            Some((kind, dose.map(|dose| (dose.amount.value, dose.compound.is_some()))))
        };
        assert_eq!(read("Air OFF"), Some((PhaseKind::AirOff, None)));
        assert_eq!(read("Belüftung ein"), Some((PhaseKind::Reaeration, None)));
        assert_eq!(read("phenol 50 mg/L"), Some((PhaseKind::Pulse, Some((50.0, true)))));
        assert_eq!(read("Pulse 2: 0,5mM 2,4-DCP"), Some((PhaseKind::Pulse, Some((0.5, true)))));
        assert_eq!(read("added 30 mg COD/L."), Some((PhaseKind::Pulse, Some((30.0, false)))));
        assert_eq!(read("dose: 2 mL of 25 g/L stock"), Some((PhaseKind::Pulse, None)));
        for other in ["MLSS 2.1 g/L", "probe in air, off the stand", "lunch", "ATU 10 mg/L"] {
            assert_eq!(read(other), None, "{other}");
        }
    }
}
