//! What a header or a title says was measured, and which condition a column's header names.

use std::borrow::Cow;

use batchfit_units::{Compound, Unit};

use crate::experiment::Factor;
use crate::table::Header;
use crate::table::vocabulary::{RUN, Words};

/// What a column holds, as far as its words and its unit tell.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Measure {
    /// The concentration of a substrate.
    Substrate,
    /// The share of the dose that remains, or the share or amount that was removed.
    Share,
    /// A concentration of something else, or of a substrate that is not known by its name.
    Concentration,
    /// The concentration of cells.
    Biomass,
    /// An optical density of cells.
    OpticalDensity,
    /// An absorbance in an assay, with its wavelength in nm if that is stated.
    Absorbance(Option<u16>),
    /// The area of a peak.
    PeakArea,
    /// A specific rate.
    Rate,
    /// Dissolved oxygen.
    Oxygen,
    /// A dilution factor.
    Dilution,
    /// The reading of a blank.
    Blank,
    /// The weight of an empty filter or tube.
    Tare,
    /// Its weight with the dried cells.
    Dry,
    /// Its weight after ignition.
    Ash,
    /// The volume of a sample.
    Volume,
    /// The pH or the temperature.
    Surroundings,
}

/// Cells are read at this wavelength in nm or above, and the assays of phenols below it.
const TURBIDITY_FROM: u16 = 540;

pub(super) const BLANK: &str = "blank blanks blk blindwert leerwert blanc blanco branco";

pub(crate) fn words_of(text: &str) -> Vec<String> {
    let text = if text.contains('.') {
        text.replace("O.D", "OD").replace("D.O", "DO").replace("D.F", "DF").into()
    } else {
        Cow::from(text)
    };
    let words = text.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty());
    words.take(40).map(crate::table::key).collect()
}

/// Whether a text has one of some words.
pub(crate) fn speaks_of(text: &str, wanted: &'static str) -> bool {
    words_of(text).iter().any(|word| Words(wanted).has_key(word))
}

pub(crate) fn is_concentration(unit: &Unit) -> bool {
    // The species in `g TSS/L` does not convert, so a unit is told by how it is written.
    let text = unit.to_string();
    text.ends_with('M')
        || ["/L", "/mL", "/m³"]
            .iter()
            .any(|end| text.ends_with(end) && text.matches('/').count() == 1)
}

fn converts(unit: &Option<Unit>, to: &str) -> bool {
    unit.as_ref().zip(Unit::known(to)).is_some_and(|(unit, to)| unit.factor_to(&to, None).is_ok())
}

/// Whether a header is the logarithm or the reciprocal of another column.
pub(crate) fn is_transform(text: &str) -> bool {
    ["ln(", "ln ", "Ln(", "Ln ", "LN(", "log(", "log10", "1/"]
        .iter()
        .any(|start| text.trim_start_matches('-').starts_with(start))
        && Unit::known(text).is_none()
}

/// The compound that a header such as `Residual phenol` names. Any other word may make it another compound.
pub(crate) fn compound_in(name: &str) -> Option<Compound> {
    const BESIDE: Words = Words(
        "residual remaining left removal removed degradation degraded conc concentration of initial mean hplc",
    );
    Compound::known(&String::from_iter(
        words_of(name).into_iter().filter(|word| !BESIDE.has_key(word)),
    ))
}

pub(crate) fn is_blank(label: &str) -> bool {
    speaks_of(label, BLANK) && label.len() < 40
}

/// A plate reader writes `T° 600` for the temperature while it read at 600 nm.
fn is_temperature(header: &Header) -> bool {
    const NAMES: Words = Words("temp temperature temperatur incubationtemperature incubationtemp");
    NAMES.include(&header.name)
        || header.text.starts_with("T°")
        || converts(&header.parsed_unit(), "°C")
}

impl Measure {
    /// What a header or a title speaks of.
    pub(crate) fn of(text: &str) -> Option<Self> {
        let (header, words) = (Header::new(text, 0), words_of(text));
        let (unit, has) =
            (header.parsed_unit(), |all| words.iter().any(|word| Words(all).has_key(word)));
        let stem = |word: &String| {
            word.trim_end_matches("nm").trim_end_matches(char::is_numeric).to_owned()
        };
        let wavelength = words.iter().find_map(|word| {
            let digits = word.trim_end_matches("nm").trim_start_matches(char::is_alphabetic);
            digits.parse().ok().filter(|nm| (190..=900).contains(nm))
        });
        let has_stem = |all| words.iter().any(|word| Words(all).has_key(&stem(word)));
        let is_absorbance = has_stem(
            "od abs absorbance absorbancia absorption extinction extinktion optical turbidity",
        ) || has_stem("do")
            && wavelength.is_some_and(|nm| nm >= TURBIDITY_FROM)
            || words.iter().any(|word| {
                word.len() >= 4 && ["a", "e"].contains(&&*stem(word)) && wavelength.is_some()
            });
        let (is_amount, is_weight) =
            (unit.as_ref().is_some_and(is_concentration), converts(&unit, "g"));
        let is_done = has("corrected subtracted minus after included applied");
        let is_cells = has(
            "biomass biomasse biomasa biomassa cell cells vss tss mlss mlvss cdw dcw cdm dcm ssv btm",
        );
        let is_compound = |word: &String| {
            word.ends_with("phenol")
                || word.ends_with("fenol")
                || Compound::known(word).is_some_and(|one| one.name != "O2")
        };
        let is_substrate = words.iter().any(is_compound)
            || Compound::known(&header.name).is_some_and(|one| one.name != "O2")
            || has("substrate substrat sustrato");
        let is_share = text.contains('%')
            || has("percent percentage fraction")
            || ["cc0", "cco", "ctc0", "ss0"]
                .iter()
                .any(|ratio| text.contains('/') && crate::table::key(text).ends_with(ratio));
        Some(match () {
            () if is_transform(text) => return None,
            () if !is_done
                && speaks_of(
                    &header.name,
                    "dilution dil df multiplier verdunnung verdunnungsfaktor dilucion diluicao",
                ) =>
            {
                Self::Dilution
            }
            () if !is_done && !is_amount && has(BLANK) => Self::Blank,
            () if is_weight
                && !has("empty tare")
                && has("500 525 550 575 600")
                && text.contains('°') =>
            {
                Self::Ash
            }
            () if is_weight && has("ash ashed ashing ignited ignition muffle furnace") => Self::Ash,
            () if is_weight
                && !has("empty tare")
                && (is_cells || has("dry dried drying oven 105 gross after final")) =>
            {
                Self::Dry
            }
            () if is_weight && has("tare filter empty tube pan before") => Self::Tare,
            () if converts(&unit, "L") => Self::Volume,
            () if converts(&unit, "1/h") && (has("rate rates mu µ") || header.name == "µ") => {
                Self::Rate
            }
            () if !is_amount && is_absorbance => match wavelength {
                Some(nm) if nm >= TURBIDITY_FROM => Self::OpticalDensity,
                None if is_cells || !is_substrate && has_stem("od optical turbidity") => {
                    Self::OpticalDensity
                }
                _ => Self::Absorbance(wavelength),
            },
            () if !is_amount && has("area flache") => Self::PeakArea,
            () if has("do o2 oxygen sauerstoff") && !has("demand") => Self::Oxygen,
            () if is_share
                && (is_substrate
                    || !text.contains('%')
                    || has(
                        "removal removed remaining residual degradation degraded left abbau remocion biodegradation decolourisation \
                        decolorisation decolourization decolorization decoloration mineralisation mineralization dechlorination \
                        utilisation utilization reduction conversion elimination consumption depletion",
                    )) =>
            {
                Self::Share
            }
            () if is_amount && has("removed degraded consumed utilized utilised") => Self::Share,
            () if is_cells || header.name == "X" || is_amount && has("dry growth") => Self::Biomass,
            () if is_substrate
                || header.name == "S"
                || is_amount && Words("c ct").include(&header.name)
                || has("residual remaining") =>
            {
                Self::Substrate
            }
            () if is_amount
                || has("conc concentration")
                || Words("cod toc doc").include(&header.name) =>
            {
                Self::Concentration
            }
            () if is_temperature(&header) || Words("ph").include(&header.name) => {
                Self::Surroundings
            }
            () => return None,
        })
    }

    /// Whether both may speak of the same readings.
    pub(crate) fn is_like(self, other: Option<Self>) -> bool {
        match (self, other) {
            (Self::Absorbance(a), Some(Self::Absorbance(b))) => {
                a.zip(b).is_none_or(|(a, b)| a == b)
            }
            _ => Some(self) == other,
        }
    }

    /// Whether a calibration must turn it into a concentration.
    pub fn is_raw(self) -> bool {
        matches!(self, Self::OpticalDensity | Self::Absorbance(_) | Self::PeakArea)
    }

    /// Whether it is what an experiment follows, and not something that goes with that.
    pub(crate) fn is_reading(self) -> bool {
        self.is_raw()
            || matches!(
                self,
                Self::Substrate
                    | Self::Share
                    | Self::Concentration
                    | Self::Biomass
                    | Self::Dry
                    | Self::Oxygen
                    | Self::Rate
            )
    }
}

/// What is added to a medium beside the substrate. Its concentration is a treatment, and no dose.
const ADDITIVES: &str = "glucose dextrose sucrose acetate succinate citrate pyruvate glycerol ethanol yeast ye peptone \
    tryptone nacl salt salinity kcl nh4cl ammonium nitrate sulfate sulphate phosphate tween triton cu cd zn ni pb \
    cr fe copper cadmium zinc nickel chromium";

pub(crate) fn is_additive(text: &str) -> bool {
    speaks_of(text, ADDITIVES) && !text.to_lowercase().contains("phenol")
}

/// Whether a cell under a header says that a flask got no cells, as `none` under `Inoculum` does.
pub(crate) fn lacks_cells(header: &str, text: &str) -> bool {
    speaks_of(header, "inoculum inoculated inoc cells culture strain organism isolate")
        && (Words("none no without nein ohne").include(text)
            || text == "-" && speaks_of(header, "inoculum inoculated"))
}

pub(crate) fn speaks_of_dose(text: &str) -> bool {
    speaks_of(text, DOSE) && !speaks_of(text, "stock inoculum preculture standard")
}

const DOSE: &str =
    "initial init dose dosis dosage initiale inicial nominal starting start spiked target s0 c0";
const REPLICATE: Words = Words(
    "rep reps repl replica replicate replicates replicateno repno triplicate duplicate parallel \
    biologicalreplicate biorep replikat",
);
const STRAIN: Words =
    Words("strain isolate organism culture genotype bacterium consortium stamm souche cepa");
const TREATMENT: Words = Words(
    "treatment condition conditions medium group series variant inoculum type sampletype behandlung",
);

/// The condition that a column gives, by its header.
pub(crate) fn factor_of(header: &Header) -> Option<Factor> {
    use Measure::{Biomass, Dry, OpticalDensity, Rate, Share, Tare, Volume};
    if is_transform(&header.text) {
        return None;
    } else if speaks_of(&header.text, DOSE) && !header.name.contains('/') && !header.is_time() {
        return match Measure::of(&header.text) {
            _ if speaks_of(&header.text, "ph") => Some(Factor::Ph),
            Some(Share | Dry | Tare | Volume | Rate) => None,
            Some(Biomass | OpticalDensity) => Some(Factor::Treatment),
            _ => Some(Factor::Dose),
        };
    }
    let is_plain = header.parsed_unit().is_none_or(|unit| unit.is_one());
    let kinds = [
        (is_plain && header.is_one_of(RUN), Factor::Flask),
        (REPLICATE.include(&header.name), Factor::Replicate),
        (STRAIN.include(&header.name), Factor::Strain),
        (is_temperature(header), Factor::Temperature),
        (Words("ph").include(&header.name), Factor::Ph),
        (TREATMENT.include(&header.name), Factor::Treatment),
    ];
    kinds.into_iter().find(|kind| kind.0).map(|kind| kind.1)
}
