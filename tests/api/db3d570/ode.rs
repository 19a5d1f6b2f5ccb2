//! The public items of `batchfit-ode`. Frozen: never edit this file.

use std::fmt::{Debug, Display};

use batchfit_ode::{
    Accuracy, Builtin, Change, CheckSpec, CurveSpec, Event, Formula, Function, Model, ModelError,
    ModelFile, Operator, Parameter, ParameterSpec, Plan, Run, Scale, Solution, SolveError,
    SphereSpec, System, Value, VariableSpec, Workspace, builtin_additions, builtin_models,
    describe_toml_error,
};
use indexmap::IndexMap;

use crate::{Auto, Plain, Storable};

fn types<'a>() {
    open_struct! { Accuracy: [Plain + Copy] tolerance: f64, max_steps: usize }
    open_struct! { Builtin: [Plain + Eq] name: String, title: String }
    open_enum! { Change: [Plain + Copy]
        Add { state: usize, amount: f64 }, Set { parameter: usize, value: f64 },
    }
    open_struct! { CheckSpec: [Plain + Storable + Default] positive: String, message: String }
    open_struct! { CurveSpec: [Plain + Storable + Default]
        value: String, against: String, unit: Option<String>, about: Option<String>,
    }
    closed_struct! { Event: [Plain + Copy] time: f64, change: Change }
    open_enum! { Formula: [Plain]
        Number(f64), Name(String), Negative(Box<Formula>),
        Binary(Operator, Box<Formula>, Box<Formula>), Call(Function, Vec<Formula>),
    }
    open_enum! { Function: [Plain + Copy + Eq]
        Exp, Ln, Log10, Sqrt, Sin, Cos, Tanh, Atan, Abs, Min, Max, Mean, Surface, At,
    }
    implements!(Model: Auto + Clone + Debug);
    open_enum! { ModelError: [Plain + Display + std::error::Error]
        Toml(String), Format { file: String, found: i64, fix: &'static str },
        Syntax { place: String, problem: String, formula: String, column: usize },
        Definition { place: String, problem: String },
        Unknown { kind: &'static str, name: String, hint: String },
    }
    open_struct! { ModelFile: [Plain + Storable + Default]
        format: i64, name: String, inputs: Vec<String>, columns: IndexMap<String, VariableSpec>,
        parameters: IndexMap<String, ParameterSpec>, terms: IndexMap<String, VariableSpec>,
        states: IndexMap<String, VariableSpec>, sphere: Option<SphereSpec>,
        outputs: IndexMap<String, VariableSpec>, derived: IndexMap<String, VariableSpec>,
        curves: IndexMap<String, CurveSpec>, checks: IndexMap<String, CheckSpec>,
    }
    open_enum! { Operator: [Plain + Copy + Eq] Add, Subtract, Multiply, Divide, Power }
    open_struct! { Parameter: [Plain] name: String, spec: ParameterSpec, state: Option<String> }
    open_struct! { ParameterSpec: [Plain + Storable + Default]
        unit: Option<String>, min: Option<Value>, max: Option<Value>, start: Option<Value>,
        scale: Option<Scale>, typical: Option<[Value; 2]>, given: bool, default: Option<Value>,
        per_run: bool, diluted: bool, about: Option<String>, if_low: Option<String>,
        if_high: Option<String>,
    }
    open_struct! { Plan: [Auto + Clone + Debug]
        outputs: Vec<String>, varied: Vec<usize>, computed: Vec<usize>, signed: Vec<usize>,
        inputs: Vec<String>, points: usize,
    }
    open_struct! { Run<'a>: [Auto + Clone + Copy + Debug]
        parameters: &'a [f64], seeds: &'a [f64], times: &'a [f64], inputs: &'a [Vec<f64>],
        events: &'a [Event],
    }
    open_enum! { Scale: [Plain + Storable + Copy + Eq] Log, Linear }
    implements!(Solution: Auto + Clone + Debug + Default);
    open_enum! { SolveError: [Plain + Copy + Display + std::error::Error]
        NotFinite { time: f64 }, StepTooSmall { time: f64, step: f64 },
        TooManySteps { time: f64, limit: usize },
    }
    open_struct! { SphereSpec: [Plain + Storable + Default]
        name: String, bulk: String, radius: String, diffusivity: String, film: String, rate: String,
    }
    implements!(System: Auto + Debug);
    closed_enum! { Value: [Plain + Storable + Display] Number(f64), Text(String) }
    open_struct! { VariableSpec: [Plain + Storable + Default]
        rate: Option<String>, value: Option<String>, unit: Option<String>, compound: Option<String>,
        aliases: Vec<String>, about: Option<String>,
    }
    implements!(Workspace: Auto + Debug + Default);
}

fn functions<'a>() {
    signatures! {
        Accuracy::new: fn(f64) -> Accuracy;
        Formula::names: fn(&Formula) -> Vec<&str>;
        Model::compile: fn(&Model, &Plan) -> Result<System, ModelError>;
        Model::builtin: fn(&str) -> Result<Model, ModelError>;
        Model::with_fill: fn(&Model) -> Result<Model, ModelError>;
        Model::parse: fn(&str, &str) -> Result<Model, ModelError>;
        Model::text: fn(&Model) -> &str;
        Model::file: fn(&Model) -> &ModelFile;
        Model::parameters: fn(&Model) -> &[Parameter];
        Model::parameter_index: fn(&Model, &str) -> Option<usize>;
        Model::is_timed: fn(&Model) -> bool;
        Model::formula: fn(&Model, &str) -> Result<Formula, ModelError>;
        Model::equations: fn(&Model) -> Vec<String>;
        ParameterSpec::default_formula: fn(&ParameterSpec) -> Option<&str>;
        Run::new: fn(&'a [f64], &'a [f64], &'a [f64]) -> Run<'a>;
        Solution::values: fn(&Solution, usize) -> &[f64];
        Solution::sensitivities: fn(&Solution, usize, usize) -> &[f64];
        System::uses: fn(&System, usize) -> bool;
        System::solve:
            fn(&System, &[Run<'_>], Accuracy, &mut Workspace,
            &mut dyn FnMut(usize, Result<&Solution, SolveError>));
        System::solve_one: fn(&System, &Run<'_>, Accuracy) -> Result<Solution, SolveError>;
        builtin_additions: fn() -> Vec<Builtin>;
        builtin_models: fn() -> Vec<Builtin>;
        describe_toml_error: fn(&str, &str, &toml::de::Error) -> String;
    }
}

fn model_signals(this: &Model) -> impl Iterator<Item = (&String, &VariableSpec)> {
    Model::signals(this)
}

fn plan_new(outputs: impl IntoIterator<Item = impl Into<String>>) -> Plan {
    Plan::new(outputs)
}

const _: usize = System::LANES;

#[test]
fn a_decay_is_solved_with_its_sensitivity() {
    let text = "format = 1\nparameters.k.unit = '1/time'\nstates.S.rate = '-k * S'";
    let mut plan = Plan::new(["S"]);
    plan.varied = vec![0];
    let system = Model::parse("decay.toml", text).unwrap().compile(&plan).unwrap();
    let run = Run::new(&[0.5, 100.0], &[1.0], &[0.0, 2.0]);
    let solution = system.solve_one(&run, Accuracy::new(1e-9)).unwrap();
    let exact = 100.0 * (-1.0_f64).exp();
    assert!((solution.values(0)[1] - exact).abs() < 1e-5);
    assert!((solution.sensitivities(0, 0)[1] + 2.0 * exact).abs() < 1e-4);
}
