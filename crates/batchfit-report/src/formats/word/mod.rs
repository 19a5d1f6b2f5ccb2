//! The report as a Word document: the verdict, tables and figures with numbered captions, and the methods.
//!
//! The XML is written here because docx-rs 0.4 numbers paragraphs and pictures from counters of the whole process,
//! so that one result would not always give the same bytes.

mod table;

use std::io::{Cursor, Write};

use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipWriter};

use crate::files::Encoded;
use crate::grid::Grid;
use crate::naming::Naming;
use crate::outline;
use crate::plot::{PER_MILLIMETRE, Plate, Sheet};
use crate::result::Analysis;
use crate::rich::{self, Style};
use crate::tables::{self, Tables};
use crate::text::{escape_markup, spans};

const DECLARATION: &str = "<?xml version=\"1.0\" encoding=\"UTF-8\" standalone=\"yes\"?>\n";
const OFFICE: &str = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";
const DRAWING: &str = "http://schemas.openxmlformats.org/drawingml/2006";
/// A4 with margins of 20 mm, in twentieths of a point.
const PAGE: &str = r#"<w:sectPr><w:pgSz w:w="11906" w:h="16838"/><w:pgMar w:top="1134" w:right="1134" w:bottom="1134" w:left="1134" w:header="567" w:footer="567" w:gutter="0"/></w:sectPr>"#;
/// Word's units of length in a millimetre.
const EMU: f32 = 36_000.0;
/// A longer table is data, and is whole in the workbook.
const MOST_ROWS: usize = 120;

pub fn render(analysis: &Analysis, tables: &Tables, figures: &[Plate], naming: &Naming) -> Encoded {
    let mut body = paragraph("Title", &outline::title(analysis));
    body.extend(analysis.date.iter().map(|date| paragraph("Normal", date)));
    let is_doubted = analysis.reliable == Some(false);
    body +=
        &paragraph(if is_doubted { "Doubt" } else { "Verdict" }, &naming.prose(&analysis.verdict));
    if let Some(methods) = outline::methods(analysis, naming) {
        body += &(paragraph("Heading1", "Methods") + &paragraph("Normal", &methods));
    }

    // Tables 2 and 3 come where their names put them.
    let Tables {
        constants,
        literature,
        per_run,
        differences,
        variation,
        goodness,
        by_run,
        further,
        excluded,
        ..
    } = tables;
    let standard = [constants, literature, per_run, differences, variation, goodness, by_run]
        .into_iter()
        .flatten();
    let grids: Vec<&Grid> = standard.chain(further).chain(excluded).collect();
    body.extend((!grids.is_empty()).then(|| paragraph("Heading1", "Tables")));
    for (number, grid) in (1..).zip(grids) {
        let grid = grid.clone().shortened(MOST_ROWS);
        let given = tables::given_values(analysis).filter(|_| grid.id == "constants");
        let note = Vec::from_iter(grid.footnote().into_iter().chain(given)).join(" ");
        body += &caption("TableCaption", "Table", number, grid.unnumbered_title());
        body += &(table::table(&grid) + &paragraph("TableNote", &naming.prose(&note)));
    }
    let sheets = Vec::from_iter(
        figures.iter().flat_map(|plate| plate.sheets.iter().map(move |sheet| (plate, sheet))),
    );
    body.extend((!sheets.is_empty()).then(|| paragraph("Heading1", "Figures")));
    for (number, (plate, sheet)) in (1..).zip(&sheets) {
        body += &picture(number, sheet);
        body +=
            &caption("Caption", "Figure", number, &format!("{}. {}", plate.title, plate.caption));
    }
    body.extend((!analysis.warnings.is_empty()).then(|| paragraph("Heading1", "Warnings")));
    body.extend(
        analysis
            .warnings
            .iter()
            .map(|one| paragraph("Normal", &format!("{} ({})", one.message, one.code))),
    );
    package(&body, &Vec::from_iter(sheets.iter().map(|one| one.1.png())))
}

/// `properties` are further ones of each run of text. Word wants bold before italics, and a size after them.
fn runs(text: &str, properties: &str) -> String {
    let run = |(text, style)| {
        let (before, after) = match style {
            Style::Plain => ("", ""),
            Style::Italic => ("<w:i/>", ""),
            Style::Subscript => ("", r#"<w:vertAlign w:val="subscript"/>"#),
        };
        let text = escape_markup(text).replace(" %", "\u{a0}%");
        format!(
            r#"<w:r><w:rPr>{before}{properties}{after}</w:rPr><w:t xml:space="preserve">{text}</w:t></w:r>"#
        )
    };
    rich::runs(text).map(run).collect()
}

fn styled(style: &str, content: &str) -> String {
    format!(r#"<w:p><w:pPr><w:pStyle w:val="{style}"/></w:pPr>{content}</w:p>"#)
}

fn paragraph(style: &str, text: &str) -> String {
    styled(style, &String::from_iter(spans(text).into_iter().map(|span| runs(span.0, ""))))
}

/// Its number is a field, so that Word counts on when it is pasted into a manuscript.
fn caption(style: &str, kind: &str, number: usize, text: &str) -> String {
    let bold = |text: &str| runs(text, "<w:b/>");
    let field = format!(
        r#"<w:fldSimple w:instr=" SEQ {kind} \* ARABIC ">{}</w:fldSimple>"#,
        bold(&number.to_string())
    );
    styled(style, &[bold(&format!("{kind} ")), field, bold(". "), runs(text, "")].concat())
}

fn picture(number: usize, sheet: &Sheet) -> String {
    let drawing = sheet.compose();
    let [width, height] =
        [drawing.size.0, drawing.size.1].map(|length| (length / PER_MILLIMETRE * EMU).round());
    let (name, about) = (&sheet.name, escape_markup(&rich::plain(&drawing.description)));
    let size = format!(r#"cx="{width}" cy="{height}""#);
    let picture = format!(
        r#"<pic:pic xmlns:pic="{DRAWING}/picture"><pic:nvPicPr><pic:cNvPr id="{number}" name="{name}.png"/><pic:cNvPicPr/></pic:nvPicPr><pic:blipFill><a:blip r:embed="figure{number}"/><a:stretch><a:fillRect/></a:stretch></pic:blipFill><pic:spPr><a:xfrm><a:off x="0" y="0"/><a:ext {size}/></a:xfrm><a:prstGeom prst="rect"><a:avLst/></a:prstGeom></pic:spPr></pic:pic>"#
    );
    styled(
        "Figure",
        &format!(
            r#"<w:r><w:drawing><wp:inline><wp:extent {size}/><wp:docPr id="{number}" name="{name}" descr="{about}"/><a:graphic xmlns:a="{DRAWING}/main"><a:graphicData uri="{DRAWING}/picture">{picture}</a:graphicData></a:graphic></wp:inline></w:drawing></w:r>"#
        ),
    )
}

fn package(body: &str, pictures: &[&[u8]]) -> Encoded {
    let link = |id: &str, kind: &str, target: &str| {
        format!(r#"<Relationship Id="{id}" Type="{OFFICE}/{kind}" Target="{target}"/>"#)
    };
    let links = |all: String| {
        format!(
            r#"<Relationships xmlns="http://schemas.openxmlformats.org/package/2006/relationships">{all}</Relationships>"#
        )
    };
    let to_parts = ["styles", "settings"].map(|part| link(part, part, &format!("{part}.xml")));
    let to_pictures = (1..=pictures.len()).map(|number| {
        link(&format!("figure{number}"), "image", &format!("media/figure{number}.png"))
    });
    let document = format!(
        r#"<w:document xmlns:w="http://schemas.openxmlformats.org/wordprocessingml/2006/main" xmlns:r="{OFFICE}" xmlns:wp="{DRAWING}/wordprocessingDrawing"><w:body>{body}{PAGE}</w:body></w:document>"#
    );
    let parts = [
        ("[Content_Types].xml", include_str!("types.xml")),
        ("_rels/.rels", &links(link("document", "officeDocument", "word/document.xml"))),
        ("word/_rels/document.xml.rels", &links(to_parts.into_iter().chain(to_pictures).collect())),
        ("word/document.xml", &document),
        ("word/styles.xml", include_str!("styles.xml")),
        ("word/settings.xml", include_str!("settings.xml")),
    ];
    // The default date is fixed.
    let (mut archive, options) =
        (ZipWriter::new(Cursor::new(Vec::new())), SimpleFileOptions::DEFAULT);
    for (name, text) in parts {
        archive.start_file(
            name,
            options.compression_method(CompressionMethod::Deflated).compression_level(Some(1)),
        )?;
        archive.write_all([DECLARATION, text].concat().as_bytes())?;
    }
    for (number, bytes) in (1..).zip(pictures) {
        archive.start_file(
            format!("word/media/figure{number}.png"),
            options.compression_method(CompressionMethod::Stored),
        )?;
        archive.write_all(bytes)?;
    }
    Ok(archive.finish()?.into_inner())
}
