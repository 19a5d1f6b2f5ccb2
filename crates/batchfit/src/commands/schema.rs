//! `batchfit schema`: the file formats as JSON Schema.

use batchfit_ode::ModelFile;
use batchfit_report::result::Analysis;
use batchfit_study::{Study, store};
use schemars::schema_for;

use crate::failure::Result;
use crate::output::Output;

/// Print the JSON Schema of a study, model or result file, for editors and scripts
#[derive(Debug, clap::Args)]
#[command(after_help = "\
Examples:
  batchfit schema result
  batchfit schema study --out .    Write study.schema.json")]
pub struct Args {
    /// The kind of file
    kind: Kind,
}

#[derive(Debug, Clone, Copy, clap::ValueEnum)]
enum Kind {
    Study,
    Model,
    Result,
}

pub fn run(args: &Args, output: &Output) -> Result {
    let (name, mut schema) = match args.kind {
        Kind::Study => ("study", Study::schema()),
        Kind::Model => ("model", schema_for!(ModelFile).into()),
        Kind::Result => ("result", schema_for!(Analysis).into()),
    };
    schema["title"] = format!("batchfit {name}").into();
    schema["required"] = vec!["format"].into();
    let text = format!("{schema:#}\n");
    if let Some(folder) = output.out.as_deref() {
        store::create_file(&folder.join(format!("{name}.schema.json")), text.as_bytes())?;
    }
    output.print(&text)
}
