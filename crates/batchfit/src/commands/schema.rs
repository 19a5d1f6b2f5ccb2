//! `batchfit schema`: the file formats as JSON Schema.

use batchfit_ode::ModelFile;
use batchfit_report::result::Analysis;
use schemars::schema_for;

use crate::failure::Failure;
use crate::output::Output;
use crate::results;
use crate::study::StudyFile;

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

pub fn run(args: &Args, output: &Output) -> Result<(), Failure> {
    let (name, mut schema) = match args.kind {
        Kind::Study => ("study", schema_for!(StudyFile)),
        Kind::Model => ("model", schema_for!(ModelFile)),
        Kind::Result => ("result", schema_for!(Analysis)),
    };
    schema.insert("title".to_owned(), format!("batchfit {name}").into());
    schema.insert("required".to_owned(), vec!["format"].into());
    let text = format!("{:#}\n", schema.as_value());
    if let Some(folder) = output.out() {
        results::create_file(&folder.join(format!("{name}.schema.json")), text.as_bytes())?;
    }
    output.print(&text)
}
