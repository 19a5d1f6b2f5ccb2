//! A drawing as a PDF page of its own size, with its text as text and the glyphs that it uses embedded.

use indexmap::IndexSet;
use pdf_writer::types::{CidFontType, FontFlags, LineJoinStyle, SystemInfo, UnicodeCmap};
use pdf_writer::{Content, Finish, Name, Pdf, Rect, Ref, Str};
use subsetter::GlyphRemapper;

use super::drawing::{Colour, Drawing, INK, Marker, OUTLINE_WIDTH, Point, Shape};
use super::font;

/// Points in a CSS pixel.
const POINTS: f32 = 0.75;
/// The handles of a Bézier curve that is a quarter of a circle, in radii.
const HANDLE: f32 = 0.5523;
const FONT: Name = Name(b"F");
/// The six capitals mark a subset.
const FONT_NAME: Name = Name(b"BATCHF+DejaVuSans");
const GLYPH_NUMBERS: SystemInfo =
    SystemInfo { registry: Str(b"Adobe"), ordering: Str(b"Identity"), supplement: 0 };

struct Page {
    content: Content,
    glyphs: GlyphRemapper,
    characters: IndexSet<char>,
    /// The bits of each that is used.
    opacities: IndexSet<u32>,
}

impl Drawing {
    pub fn pdf(&self) -> Result<Vec<u8>, subsetter::Error> {
        let (content, glyphs) = (Content::new(), GlyphRemapper::new());
        let mut page =
            Page { content, glyphs, characters: IndexSet::new(), opacities: IndexSet::new() };
        let (width, height) = (POINTS * self.size.0, POINTS * self.size.1);
        page.content
            .transform([POINTS, 0.0, 0.0, -POINTS, 0.0, height])
            .set_line_join(LineJoinStyle::RoundJoin);
        self.shapes.iter().for_each(|shape| page.draw(shape));

        let (mut pdf, [catalog, pages, only, content, font]) =
            (Pdf::new(), [1, 2, 3, 4, 5].map(Ref::new));
        pdf.catalog(catalog).pages(pages);
        pdf.pages(pages).kids([only]).count(1);
        let mut entry = pdf.page(only);
        entry.parent(pages).media_box(Rect::new(0.0, 0.0, width, height)).contents(content);
        let mut resources = entry.resources();
        resources.fonts().pair(FONT, font);
        let mut states = resources.ext_g_states();
        for (index, &bits) in page.opacities.iter().enumerate() {
            states
                .insert(Name(format!("O{index}").as_bytes()))
                .dict()
                .pair(Name(b"ca"), f32::from_bits(bits));
        }
        states.finish();
        resources.finish();
        entry.finish();
        page.embed_font(&mut pdf, font)?;
        pdf.stream(content, &page.content.finish());
        Ok(pdf.finish())
    }
}

impl Page {
    fn draw(&mut self, shape: &Shape) {
        self.content.save_state();
        match shape {
            Shape::Lines { lines, colour, width, dashes } => {
                self.ink(*colour)
                    .set_line_width(*width)
                    .set_dash_pattern(dashes.iter().copied(), 0.0);
                for line in lines.iter().filter(|line| line.len() > 1) {
                    self.trace(line.iter().copied()).stroke();
                }
            }
            Shape::Area { outline, colour, opacity } if outline.len() > 2 => {
                let (index, _) = self.opacities.insert_full(opacity.to_bits());
                self.ink(*colour).set_parameters(Name(format!("O{index}").as_bytes()));
                self.trace(outline.iter().copied()).fill_nonzero();
            }
            Shape::Area { .. } => {}
            Shape::Markers { centres, marker } => {
                self.ink(marker.colour).set_line_width(OUTLINE_WIDTH);
                centres.iter().for_each(|&centre| self.marker(*marker, centre));
            }
            Shape::Text { at, text, size, anchor, is_vertical } => {
                let turn = if *is_vertical { [0.0, -1.0, 1.0, 0.0] } else { [1.0, 0.0, 0.0, 1.0] };
                self.ink(INK).transform([turn[0], turn[1], turn[2], turn[3], at.0, at.1]);
                self.text(text, *size, -anchor * font::width(text, *size));
            }
        }
        self.content.restore_state();
    }

    fn ink(&mut self, colour: Colour) -> &mut Content {
        let [red, green, blue] = colour.map(|part| f32::from(part) / 255.0);
        self.content.set_fill_rgb(red, green, blue).set_stroke_rgb(red, green, blue)
    }

    fn trace(&mut self, points: impl Iterator<Item = Point>) -> &mut Content {
        for (index, (x, y)) in points.enumerate() {
            let [x, y] = [x, y].map(|length| (100.0 * length).round() / 100.0);
            if index == 0 {
                self.content.move_to(x, y)
            } else {
                self.content.line_to(x, y)
            };
        }
        &mut self.content
    }

    fn marker(&mut self, marker: Marker, (x, y): Point) {
        if marker.corners.is_empty() {
            let (mut dx, mut dy) = (marker.radius, 0.0);
            self.content.move_to(x + dx, y);
            for _ in 0..4 {
                let (handle_x, handle_y) = (HANDLE * dx, HANDLE * dy);
                self.content.cubic_to(
                    x + dx - handle_y,
                    y + dy + handle_x,
                    x - dy + handle_x,
                    y + dx + handle_y,
                    x - dy,
                    y + dx,
                );
                (dx, dy) = (-dy, dx);
            }
        } else {
            self.trace(marker.outline((x, y)));
        }
        if marker.is_open {
            self.content.close_and_stroke()
        } else {
            self.content.fill_nonzero()
        };
    }

    fn text(&mut self, text: &str, size: f32, start: f32) {
        let all = Vec::from_iter(font::placed(text, size));
        self.content.begin_text();
        for run in all.chunk_by(|a, b| (a.size, a.is_italic) == (b.size, b.is_italic)) {
            let (first, lean) = (&run[0], if run[0].is_italic { font::SLANT } else { 0.0 });
            self.characters.extend(run.iter().map(|one| one.character));
            let glyphs = run.iter().map(|one| self.glyphs.remap(font::glyph(one.character).0));
            let glyphs = Vec::from_iter(glyphs.flat_map(u16::to_be_bytes));
            self.content.set_font(FONT, first.size).set_text_matrix([
                1.0,
                0.0,
                lean,
                -1.0,
                start + first.along,
                first.down,
            ]);
            self.content.show(Str(&glyphs));
        }
        self.content.end_text();
    }

    fn embed_font(&self, pdf: &mut Pdf, font: Ref) -> Result<(), subsetter::Error> {
        let [numbered, descriptor, file, meanings] =
            [1, 2, 3, 4].map(|next| Ref::new(font.get() + next));
        let thousandths = |units: i16| f32::from(units) * font::unit(1000.0);
        pdf.type0_font(font)
            .base_font(FONT_NAME)
            .encoding_predefined(Name(b"Identity-H"))
            .descendant_font(numbered)
            .to_unicode(meanings);
        let width = |glyph| font::FACE.glyph_hor_advance(ttf_parser::GlyphId(glyph)).unwrap_or(0);
        pdf.cid_font(numbered)
            .subtype(CidFontType::Type2)
            .base_font(FONT_NAME)
            .system_info(GLYPH_NUMBERS)
            .font_descriptor(descriptor)
            .cid_to_gid_map_predefined(Name(b"Identity"))
            .widths()
            .consecutive(
                0,
                self.glyphs
                    .remapped_gids()
                    .map(|glyph| f32::from(width(glyph)) * font::unit(1000.0)),
            );
        let (face, all) = (&*font::FACE, font::FACE.global_bounding_box());
        let [left, bottom, right, top] =
            [all.x_min, all.y_min, all.x_max, all.y_max].map(thousandths);
        pdf.font_descriptor(descriptor)
            .name(FONT_NAME)
            .flags(FontFlags::SYMBOLIC)
            .bbox(Rect::new(left, bottom, right, top))
            .italic_angle(0.0)
            .ascent(thousandths(face.ascender()))
            .descent(thousandths(face.descender()))
            .cap_height(thousandths(face.capital_height().unwrap_or(face.ascender())))
            .stem_v(90.0)
            .font_file2(file);
        let subset = subsetter::subset(dejavu::sans::regular(), 0, &self.glyphs)?;
        pdf.stream(file, &subset).pair(Name(b"Length1"), subset.len() as i32);
        let mut map = UnicodeCmap::new(Name(b"Custom"), GLYPH_NUMBERS);
        for &character in &self.characters {
            let glyph = self.glyphs.get(font::glyph(character).0).filter(|&glyph| glyph > 0);
            glyph.into_iter().for_each(|glyph| map.pair(glyph, character));
        }
        pdf.cmap(meanings, &map.finish());
        Ok(())
    }
}
