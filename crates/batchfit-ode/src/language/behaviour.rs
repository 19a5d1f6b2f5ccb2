//! Whether the equations do what a model file says of them, tried at arbitrary values. A classical
//! estimate under the name of a constant that means something else would be a confident wrong number.

use super::builtin::rate_law_file;
use super::edit::substitute;
use super::model::Model;
use super::roles::{LineSpec, Role};

/// The value that switches a further process off, such as maintenance, without a division by zero.
const OFF: f64 = 1e-6;
/// Two values agree within this share, which is well above what is left of a process that is off.
const TOLERANCE: f64 = 1e-4;

fn agree(a: f64, b: f64) -> bool {
    (a - b).abs() <= TOLERANCE * a.abs().max(b.abs()) && b.is_finite()
}

impl Model {
    /// A value without a pattern: from 1 to 2 for a constant, and from 0.3 to 0.6 for what varies, so
    /// that a concentration stays below any constant that limits it. Only the latter depend on `trial`. A
    /// process that an addition brought is off.
    fn arbitrary(&self, name: &str, trial: usize) -> f64 {
        let place = 1 + self.declared_names().position(|own| own == name).unwrap_or(0);
        let of_constant =
            |index: usize| (self.parameters[index].spec.process.as_ref().map_or(1.0, |_| OFF), 0);
        let (size, trial) = self.parameter_index(name).map_or((0.3, trial), of_constant);
        size * (1.0 + (((place * (1 + trial)) as f64).sqrt() * std::f64::consts::PI).fract())
    }

    /// Whether a constant or term of a growth model has its part in dX/dt = (rate − decay)·X and
    /// dS/dt = −rate·X/yield, once all further processes are off. True for any other role.
    pub(super) fn acts_as(&self, role: Role, name: &str) -> bool {
        let file = &self.file;
        let state = |role| file.states.get_key_value(file.role(role)?);
        let is_tried =
            matches!(role, Role::Rate | Role::Yield | Role::Decay) && file.sphere.is_none();
        let (true, Some((substrate, of_s)), Some((biomass, of_x))) =
            (is_tried, state(Role::Substrate), state(Role::Biomass))
        else {
            return true;
        };
        // A factor for a condition, such as the temperature, is 1 where the constants hold.
        let conditions = file.parameters.iter().filter(|one| one.1.condition.is_some());
        let factors = conditions
            .filter_map(|one| file.factor_for(one.0))
            .filter(|factor| !file.reads(name, factor));
        let [ds, dx] = &[of_s, of_x].map(|spec| {
            factors.clone().fold(spec.rate.clone().unwrap_or_default(), |text, factor| {
                substitute(&text, factor, "1")
            })
        });
        let rate = file.role(Role::Rate).filter(|_| role != Role::Decay).unwrap_or_default();
        let is_off = |p: &str| {
            self.parameter_index(p).is_some() && !file.reads(name, p) && !file.reads(rate, p)
        };
        let at = |is_fed: bool| {
            self.values_at([name, biomass, ds, dx], |one| match one {
                _ if one == substrate && !is_fed => 0.0,
                _ if is_off(one) => OFF * self.arbitrary(one, 0),
                _ => self.arbitrary(one, 0),
            })
        };
        let ([value, x, ds, dx], [starved, _, ds_starved, dx_starved]) = (at(true), at(false));
        match role {
            Role::Decay => agree(-dx_starved / x, value),
            Role::Yield => agree((dx - dx_starved) / (ds_starved - ds), value),
            _ => agree((dx - dx_starved) / x, value - starved),
        }
    }

    /// Whether the rate is a built-in law, with each constant in its role. True for any other law.
    pub(super) fn follows(&self, law: &str) -> bool {
        let Some(law) = rate_law_file(law) else { return true };
        let Some(rate) = self.file.role(Role::Rate) else { return false };
        let at = |formula: &str| self.values_at([formula], |name| self.arbitrary(name, 0))[0];
        let mut formula =
            law.terms.values().flat_map(|term| term.value.clone()).collect::<String>();
        let variables = [Role::Substrate, Role::Biomass]
            .map(|role| (role, role.usual_name().unwrap_or_default()));
        let roles = Vec::from_iter(law.roles().chain(variables));
        for name in law.parameters.keys().map(String::as_str).chain(variables.map(|one| one.1)) {
            let own = match roles.iter().find(|role| role.1 == name) {
                Some(&(role, _)) => self.file.role(role).unwrap_or_default(),
                None if self.parameter_index(name).is_some() => name,
                // A constant without a role cannot be found under another name.
                None => return true,
            };
            formula = substitute(&formula, name, &format!("({})", at(own)));
        }
        agree(at(rate), at(&formula))
    }

    /// Whether the model's own predictions lie on the line, and give its constants back.
    pub(super) fn lies_on(&self, line: &LineSpec) -> bool {
        let [[x0, y0], [x1, y1], [x2, y2]] = [0, 1, 2]
            .map(|trial| self.values_at([&line.x, &line.y], |name| self.arbitrary(name, trial)));
        let slope = (y1 - y0) / (x1 - x0);
        let combine = |[a, b, c]: [f64; 3]| a * (y0 - slope * x0) + b * slope + c;
        let comes_back = |name: &String| {
            let [above, below] = line.ratio(name).unwrap_or_default().map(combine);
            agree(above / below, self.arbitrary(name, 0))
        };
        agree((y2 - y0) / (x2 - x0), slope) && line.constants.keys().all(comes_back)
    }
}
