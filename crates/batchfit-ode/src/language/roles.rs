//! What the names of a model stand for, and the analyses and exhibits that it asks for.

use std::sync::LazyLock;

use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::file::ModelFile;

/// A part that a name can play. batchfit goes by these, and never by the names themselves.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Role {
    /// What is dosed and used up.
    Substrate,
    /// What uses it.
    Biomass,
    /// The term that is the specific rate of growth or uptake.
    Rate,
    /// The constant that scales that rate.
    TopRate,
    /// The half-saturation constant.
    HalfSaturation,
    /// The inhibition constant.
    Inhibition,
    /// The constants by which the compounds of a mixture affect each other.
    Interaction,
    /// The concentration at which the rate peaks.
    Peak,
    /// The rate there.
    PeakRate,
    /// The biomass made per substrate used.
    Yield,
    /// The specific rate at which biomass decays.
    Decay,
    /// A lag or start-up time.
    Lag,
    /// The further lag for each unit of the dose.
    LagPerDose,
    /// The time constant with which a lag ends.
    Ramp,
    /// The rate at which the substrate is lost without any cells.
    Loss,
    /// The inert solids for each unit of degraders at the start.
    Inert,
    /// The concentration at which removal stops.
    Residual,
    /// Dissolved oxygen, as it is read.
    Oxygen,
    /// The oxygen uptake rate.
    OxygenUptake,
    /// The oxygen transfer coefficient.
    OxygenTransfer,
    /// Dissolved oxygen at equilibrium.
    OxygenSaturation,
    /// The curve of oxygen used per substrate, against the dose.
    Oxidation,
    /// A state that is what a lagging probe shows, and no concentration.
    Probe,
    /// The substrate in a continuous reactor's feed.
    Feed,
    /// The substrate in its effluent.
    Effluent,
    /// Its hydraulic retention time.
    Retention,
    /// Its volumetric loading.
    Loading,
    /// Its volumetric removal rate.
    Removal,
}

/// One name, or one for each compound of a mixture.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(untagged, expecting = "expected a name in quotes, or a list of them")]
pub(crate) enum Names {
    One(String),
    Several(Vec<String>),
}

/// A table or figure that only some models call for.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Exhibit {
    /// The constants of each test, where the top rate is fitted per run. It needs `top_rate` and a constant `biomass`.
    Tests,
    /// Each run's own oxidation coefficient, on the model's curve. It needs `substrate` and `oxidation`.
    Oxidation,
    /// Removal against loading at the end of each feed stage. It needs `effluent`, `loading` and `removal`.
    FeedStages,
    /// The efficiency and rate of removal at each steady state. It needs `feed`, `retention` and `effluent`.
    Removal,
}

/// The textbook method for a model.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase", tag = "method", deny_unknown_fields)]
#[non_exhaustive]
pub enum Classical {
    /// Each run's growth rate, yield and decay from regressions; then the rate law through the rates.
    Growth {},
    /// A straight line through transformed readings.
    Line(Box<LineSpec>),
}

/// A model without time as a straight line.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct LineSpec {
    /// The model's equation in that form, for the report.
    pub equation: String,
    /// The formula of the horizontal axis, in terms of the inputs and the first output.
    pub x: String,
    /// The formula of the vertical axis.
    pub y: String,
    /// The units of `x` and `y`.
    pub units: [String; 2],
    /// Each constant as `slope`, `intercept`, or a ratio of these and 1, such as `1 / intercept`; each may have a minus.
    pub constants: IndexMap<String, String>,
    /// Whose method this is, by author and year.
    pub source: Option<String>,
    /// What to tell the user when all rows have the same `x`.
    pub if_one_x: Option<String>,
    /// What it means if the line misses the origin, for a model whose line must not.
    pub if_off_origin: Option<String>,
}

impl LineSpec {
    /// A constant's numerator and denominator, as multiples of (intercept, slope, 1).
    pub fn ratio(&self, constant: &str) -> Option<[[f64; 3]; 2]> {
        let text = self.constants.get(constant)?;
        let (above, below) = text.split_once('/').unwrap_or((text, "1"));
        let multiples = |part: &str| {
            let (sign, word) =
                part.trim().strip_prefix('-').map_or((1.0, part), |rest| (-1.0, rest));
            let place = ["intercept", "slope", "1"].iter().position(|&one| one == word.trim())?;
            Some(std::array::from_fn(|index| if index == place { sign } else { 0.0 }))
        };
        Some([multiples(above)?, multiples(below)?])
    }
}

impl Role {
    /// Its key under `[roles]`.
    pub fn key(self) -> String {
        toml::Value::try_from(self)
            .ok()
            .and_then(|key| key.as_str().map(str::to_owned))
            .unwrap_or_default()
    }

    /// The name that the literature gives it, which a model file without `[roles]` is taken to use.
    pub fn usual_name(self) -> Option<&'static str> {
        USUAL.names(self).first().map(String::as_str)
    }
}

impl Exhibit {
    pub(super) fn needs(self) -> &'static [Role] {
        match self {
            Self::Tests => &[Role::TopRate, Role::Biomass],
            Self::Oxidation => &[Role::Substrate, Role::Oxidation],
            Self::FeedStages => &[Role::Effluent, Role::Loading, Role::Removal],
            Self::Removal => &[Role::Feed, Role::Retention, Role::Effluent],
        }
    }
}

pub(super) static USUAL: LazyLock<ModelFile> = LazyLock::new(|| {
    toml::from_str(include_str!("usual-names.toml")).expect("the usual names are a model file")
});

impl ModelFile {
    /// The names that play a role.
    pub fn names(&self, role: Role) -> &[String] {
        match self.roles.get(&role) {
            None => &[],
            Some(Names::One(name)) => std::slice::from_ref(name),
            Some(Names::Several(names)) => names,
        }
    }

    /// The name that plays a role, if there is just one.
    pub fn role(&self, role: Role) -> Option<&str> {
        if let [only] = self.names(role) { Some(only) } else { None }
    }

    /// Every role that a name plays, with that name.
    pub fn roles(&self) -> impl Iterator<Item = (Role, &str)> {
        self.roles.keys().flat_map(|&role| self.names(role).iter().map(move |name| (role, &**name)))
    }

    pub(super) fn assign(&mut self, role: Role, mut names: Vec<String>) {
        match names.len() {
            0 => self.roles.shift_remove(&role),
            1 => self.roles.insert(role, Names::One(names.remove(0))),
            _ => self.roles.insert(role, Names::Several(names)),
        };
    }

    /// Whether a name is of the kind that can play a role.
    pub(super) fn can_play(&self, role: Role, name: &str) -> bool {
        use Role::*;
        let is_signal = self.states.contains_key(name) || self.outputs.contains_key(name);
        let (is_input, is_parameter) =
            (self.inputs.iter().any(|input| input == name), self.parameters.contains_key(name));
        match role {
            Substrate | Oxygen | OxygenUptake | Effluent => is_signal || is_input,
            Biomass => is_signal || is_input || is_parameter,
            Loading | Removal | Probe => is_signal,
            Feed | Retention => is_input,
            Rate => self.terms.contains_key(name),
            Oxidation => self.curves.contains_key(name),
            _ => is_parameter || self.derived.contains_key(name),
        }
    }

    /// Gives a file without `[roles]` those that its names suggest, and the method that they allow.
    pub(super) fn assume_usual_roles(&mut self) {
        for &role in USUAL.roles.keys() {
            let names = USUAL.names(role).iter().filter(|name| self.can_play(role, name));
            self.assign(role, names.cloned().collect());
        }
        for (role, alias) in [(Role::Substrate, "substrate"), (Role::Biomass, "biomass")] {
            let variables = self.columns.iter().chain(&self.states).chain(&self.outputs);
            let aliased = variables.filter(|(_, spec)| spec.aliases.iter().any(|own| own == alias));
            if self.names(role).is_empty() {
                self.assign(role, aliased.map(|(name, _)| name.clone()).collect());
            }
        }
        let is_state = |role| self.role(role).is_some_and(|name| self.states.contains_key(name));
        let grows = is_state(Role::Substrate) && self.states.len() == 2 && self.sphere.is_none();
        if grows && self.role(Role::Yield).and(self.role(Role::Biomass)).is_some() {
            self.classical.get_or_insert(Classical::Growth {});
        }
        // DO is a probe's reading only where another state has taken over the oxygen balance.
        if !self.states.contains_key("DO_liquid") {
            self.assign(Role::Probe, Vec::new());
        }
    }
}
