//! The files of a report, made in parallel.

use rayon::prelude::*;

use crate::Error;
use crate::figures::Figures;
use crate::formats::{csv, html, latex, markdown, word, workbook};
use crate::naming::Naming;
use crate::outline;
use crate::plot::FigureStyle;
use crate::result::Analysis;
use crate::tables::{self, Tables};

/// What an encoder gives.
pub type Encoded = Result<Vec<u8>, Box<dyn std::error::Error + Send + Sync>>;

struct Job<'a> {
    file: String,
    make: Box<dyn FnOnce() -> Encoded + Send + 'a>,
}

fn job<'a>(file: impl Into<String>, make: impl FnOnce() -> Encoded + Send + 'a) -> Job<'a> {
    Job { file: file.into(), make: Box::new(make) }
}

pub fn render(
    analysis: &Analysis,
    style: FigureStyle,
    is_wanted: &dyn Fn(&str) -> bool,
) -> Result<Vec<(String, Vec<u8>)>, Error> {
    let (naming, plain) = (&Naming::new(analysis), &Tables::new(analysis));
    let (tables, figures) = (&plain.with_symbols(naming), &Figures::new(analysis, naming, style));
    let sections = &outline::sections(analysis, tables, figures, naming);

    let mut jobs = vec![
        job("report.xlsx", || Ok(workbook::render(analysis, tables, &figures.numbers, naming)?)),
        job("report.html", || Ok(html::render(analysis, sections, naming).into())),
        job("report.md", || Ok(markdown::render(analysis, sections).into())),
        job("report.tex", || Ok(latex::document(analysis, tables, naming).into())),
    ];
    for grid in plain.all() {
        jobs.push(job(format!("tables/{}.csv", grid.id), || csv::table(grid)));
    }
    for grid in tables.main() {
        jobs.push(job(format!("tables/{}.tex", grid.id), || Ok(latex::table(grid).into())));
    }
    for grid in [&tables.literature, &tables.per_run].into_iter().flatten() {
        jobs.push(job(format!("tables/{}.md", grid.id), || Ok(markdown::table(grid).into())));
    }
    for all in [tables::observations(analysis), tables::readings(analysis)].into_iter().flatten() {
        jobs.push(job(format!("tables/{}.csv", all.head.id), || csv::listing(all)));
    }
    for sheet in figures.main.iter().chain(&figures.checks).flat_map(|plate| &plate.sheets) {
        jobs.push(job(format!("figures/{}.svg", sheet.name), || Ok(sheet.svg().into())));
        jobs.push(job(format!("figures/{}.png", sheet.name), || Ok(sheet.png().to_owned())));
    }
    for sheet in figures.paper.iter().flat_map(|plate| &plate.sheets) {
        jobs.push(job(format!("paper/{}.svg", sheet.name), || Ok(sheet.svg_for_print().into())));
        jobs.push(job(format!("paper/{}.pdf", sheet.name), || Ok(sheet.pdf()?)));
        jobs.push(job(format!("paper/{}.png", sheet.name), || Ok(sheet.png().to_owned())));
    }
    jobs.push(job(style.word_file(), || word::render(analysis, tables, &figures.paper, naming)));
    jobs.retain(|job| is_wanted(&job.file));
    let run = |Job { file, make }| match make() {
        Ok(bytes) => Ok((file, bytes)),
        Err(source) => Err(Error::Encoding { file, source }),
    };
    jobs.into_par_iter().with_max_len(1).map(run).collect()
}
