//! `batchfit models`: the built-in models.

use std::path::Path;

use batchfit_ode::{Builtin, builtin_additions, builtin_models};
use batchfit_study::{faults_of_model, is_toml, read_model};
use serde_json::json;

use crate::failure::Result;
use crate::output::{Output, remark};

/// List the built-in models, or print one as a model file to copy and change
#[derive(Debug, clap::Args)]
#[command(after_help = "\
Examples:
  batchfit models
  batchfit models haldane+lag > my-model.toml")]
pub struct Args {
    /// A built-in model; or a model file, to check it
    name: Option<String>,
}

pub fn run(args: &Args, output: &Output) -> Result {
    let Some(name) = &args.name else { return list(output) };
    let model = read_model(name)?;
    let faults = faults_of_model(&model);
    faults.iter().for_each(|fault| remark(&format!("warning: {fault}")));
    if is_toml(Path::new(name)) && faults.is_empty() {
        remark(&format!(
            "{name} is a sound model file. `batchfit check` also tries its dimensions against the units of the data."
        ));
    }
    if output.json {
        output.print_json(&json!({ "name": name, "title": model.file().name, "equations": model.equations(), "text": model.text() }))
    } else {
        output.print(model.text())
    }
}

fn list(output: &Output) -> Result {
    let (models, additions) = (builtin_models(), builtin_additions());
    if output.json {
        let entry = |one: &Builtin| json!({ "name": one.name, "title": one.title });
        let [models, additions] =
            [models, additions].map(|all| Vec::from_iter(all.iter().map(entry)));
        return output.print_json(&json!({ "models": models, "additions": additions }));
    }
    let width = models.iter().map(|model| model.name.len()).max().unwrap_or(0);
    let lines = |all: &[Builtin], sign: &str| {
        all.iter()
            .map(|one| format!("  {:width$}  {}\n", format!("{sign}{}", one.name), one.title))
            .collect::<String>()
    };
    output.print(&format!(
        "Models\n{}\nAdditions, as in haldane+lag\n{}\n`batchfit models NAME` prints the equations.",
        lines(&models, ""), lines(&additions, "+")
    ))
}
