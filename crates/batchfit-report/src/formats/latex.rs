//! Tables as LaTeX that pdflatex compiles, whatever the names in them.

use crate::grid::{Column, Entry, Grid};
use crate::naming::Naming;
use crate::number::Number;
use crate::outline;
use crate::result::Analysis;
use crate::rich::{self, GREEK, Style};
use crate::tables::Tables;
use crate::text;

/// A table with more rows than this runs over pages.
const PAGE_ROWS: usize = 40;
/// A table with more rows than this is data, not something to typeset.
const MOST_ROWS: usize = 1000;
const SIGNS: &str = "∞infty ≤leq ≥geq ≈approx ≠neq √surd ∂partial ∇nabla ∫int →rightarrow";

/// A whole document with the methods paragraph and the main tables.
pub fn document(analysis: &Analysis, tables: &Tables, naming: &Naming) -> String {
    let inputs: String =
        tables.main().map(|grid| format!("\\input{{tables/{}}}\n", grid.id)).collect();
    let methods = outline::methods(analysis, naming)
        .map(|methods| format!("\\subsection*{{Methods}}\n{}\n\n", escape(&methods)));
    format!(
        "\\documentclass[a4paper]{{article}}\n\
         \\usepackage[T1]{{fontenc}}\n\
         \\usepackage[margin=2cm]{{geometry}}\n\
         \\usepackage{{graphicx,longtable}}\n\
         \\begin{{document}}\n\
         \\section*{{{}}}\n{}\n\n{}{inputs}\\end{{document}}\n",
        escape(&outline::title(analysis)),
        escape(&naming.prose(&analysis.verdict)),
        methods.unwrap_or_default(),
    )
}

/// A table to `\input`. One that is too wide is scaled to the line.
pub fn table(grid: &Grid) -> String {
    let grid = grid.clone().shortened(MOST_ROWS);
    let align = |index| if grid.is_numeric(index) { 'r' } else { 'l' };
    let alignment: String = (0..grid.columns.len()).map(align).collect();
    let line = |cells: Vec<String>| cells.join(" & ") + " \\\\\n";
    let head = format!("\\hline\n{}\\hline\n", line(grid.columns.iter().map(heading).collect()));
    let mut body = String::new();
    for (position, row) in grid.rows.iter().enumerate() {
        body += if position == grid.summary_start() { "\\hline\n" } else { "" };
        body += &line(row.iter().map(|entry| cell(entry, grid.is_wide())).collect());
    }
    let title = grid.unnumbered_title();
    let caption =
        escape(&grid.footnote().map_or(title.to_owned(), |note| format!("{title}. {note}")));
    let caption = format!("\\caption{{{caption}}}\\label{{tab:{}}}", grid.id);
    if grid.rows.len() > PAGE_ROWS {
        format!(
            "% Needs the longtable package.\n{{\\small\n\\begin{{longtable}}{{{alignment}}}\n\
             {caption} \\\\\n{head}\\endfirsthead\n{head}\\endhead\n{body}\\hline\n\
             \\end{{longtable}}}}\n"
        )
    } else {
        format!(
            "% Needs the graphicx package.\n\\begin{{table}}[htbp]\n\\centering\n{caption}\n\
             \\smallskip\\renewcommand{{\\arraystretch}}{{1.2}}\n\
             \\resizebox{{\\ifdim\\width>\\linewidth\\linewidth\\else\\width\\fi}}{{!}}{{%\n\
             \\begin{{tabular}}{{{alignment}}}\n{head}{body}\\hline\n\\end{{tabular}}}}\n\
             \\end{{table}}\n"
        )
    }
}

fn heading(column: &Column) -> String {
    escape(&column.heading())
}

fn cell(entry: &Entry, is_stacked: bool) -> String {
    let number = |number: &Number| match number.to_string().split_once('e') {
        Some((digits, power)) => format!("${digits}\\times10^{{{power}}}$"),
        None => format!("${number}$"),
    };
    match entry {
        Entry::Number(value) => number(value),
        Entry::Mean(mean, sd) => format!("{} $\\pm$ {}", number(mean), number(sd)),
        Entry::Interval(lower, upper) => format!("{} to {}", number(lower), number(upper)),
        Entry::Estimate(value, lower, upper) => {
            let (value, limits) =
                (number(value), format!("({} to {})", number(lower), number(upper)));
            if is_stacked {
                format!(
                    "\\begin{{tabular}}[t]{{@{{}}r@{{}}}}{value}\\\\\\footnotesize{limits}\\end{{tabular}}"
                )
            } else {
                format!("{value} {limits}")
            }
        }
        other => escape(&other.to_string()),
    }
}

fn escape(text: &str) -> String {
    let run = |(text, style): (&str, Style)| {
        let set = String::from_iter(text::one_line(text).chars().map(character));
        match style {
            Style::Subscript => format!("\\textsubscript{{{set}}}"),
            Style::Italic if text.is_ascii() => format!("\\textit{{{set}}}"),
            _ => set,
        }
    };
    String::from_iter(rich::runs(text).map(run)).replace(" \\%", "~\\%")
}

fn character(c: char) -> String {
    let position = |digits: &str| digits.chars().position(|digit| digit == c);
    if let Some(name) = GREEK.split(' ').chain(SIGNS.split(' ')).find_map(|p| p.strip_prefix(c)) {
        return format!("$\\{name}$");
    } else if let Some(digit) = position("⁰¹²³⁴⁵⁶⁷⁸⁹") {
        return format!("$^{digit}$");
    } else if let Some(digit) = position("₀₁₂₃₄₅₆₇₈₉") {
        return format!("$_{digit}$");
    }
    match c {
        '&' | '%' | '$' | '#' | '_' | '{' | '}' => format!("\\{c}"),
        // After the end of a row, LaTeX would read these as options.
        '[' | ']' | '*' => format!("{{{c}}}"),
        '<' | '>' | '|' => format!("${c}$"),
        '\\' => "\\textbackslash{}".to_owned(),
        '~' => "\\textasciitilde{}".to_owned(),
        '^' => "\\textasciicircum{}".to_owned(),
        '`' => "\\textquotesingle{}".to_owned(),
        '−' => "$-$".to_owned(),
        '⁻' => "$^-$".to_owned(),
        // The Latin letters that the T1 encoding lacks.
        'Ħ' | 'ħ' | 'ĸ' | 'Ŀ' | 'ŀ' | 'ŉ' | 'Ŧ' | 'ŧ' => {
            format!("(U+{:04X})", u32::from(c))
        }
        ' '..='ž' | '–' | '—' | '‘' | '’' | '“' | '”' | '…' | '‰' => c.to_string(),
        _ => format!("(U+{:04X})", u32::from(c)),
    }
}
