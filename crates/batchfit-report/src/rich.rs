//! Text with symbols in it.
//!
//! A change of style is one of three characters that Unicode keeps for a program's own use. So such text is an
//! ordinary string until a format writes it, and nothing that a user types can be more than a style.

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Style {
    Plain,
    Italic,
    Subscript,
}

const MARKS: [(char, Style); 3] =
    [('\u{fdd0}', Style::Plain), ('\u{fdd1}', Style::Italic), ('\u{fdd2}', Style::Subscript)];
/// Each letter before its name.
pub const GREEK: &str = "αalpha βbeta γgamma δdelta εepsilon ζzeta ηeta θtheta ιiota κkappa λlambda \
    μmu µmu νnu ξxi πpi ρrho σsigma τtau υupsilon φphi χchi ψpsi ωomega ΓGamma ΔDelta ΘTheta \
    ΛLambda ΞXi ΠPi ΣSigma ΦPhi ΨPsi ΩOmega";

fn style_of(character: char) -> Option<Style> {
    MARKS.iter().find(|mark| mark.0 == character).map(|mark| mark.1)
}

fn styled(text: &str, style: Style) -> String {
    match style {
        _ if text.is_empty() => String::new(),
        Style::Plain => text.to_owned(),
        _ => format!("{}{text}{}", MARKS[style as usize].0, MARKS[0].0),
    }
}

/// The pieces of a text that have one style.
pub fn runs(text: &str) -> impl Iterator<Item = (&str, Style)> + Clone {
    let styles = [Style::Plain].into_iter().chain(text.chars().filter_map(style_of));
    text.split(|character| style_of(character).is_some())
        .zip(styles)
        .filter(|run| !run.0.is_empty())
}

pub fn plain(text: &str) -> String {
    runs(text).map(|run| run.0).collect()
}

/// With the tags of HTML around text that is `escape`d.
pub fn tagged(text: &str, escape: impl Fn(&str) -> String) -> String {
    let tag = |(text, style)| match style {
        Style::Plain => escape(text),
        Style::Italic => format!("<i>{}</i>", escape(text)),
        Style::Subscript => format!("<sub>{}</sub>", escape(text)),
    };
    runs(text).map(tag).collect()
}

/// A symbol as a model file writes it: `K_S`, or `k_{L}a` where the subscript is not all the rest. A letter on its
/// own is a variable, and so in italics.
pub fn symbol(written: &str) -> String {
    let (base, rest) = written.split_once('_').unwrap_or((written, ""));
    let braced = rest.strip_prefix('{').and_then(|rest| rest.split_once('}'));
    let (subscript, rest) = braced.unwrap_or((rest, ""));
    let is_letter = base.chars().count() == 1 && base.chars().all(char::is_alphabetic);
    styled(base, if is_letter { Style::Italic } else { Style::Plain })
        + &styled(subscript, Style::Subscript)
        + &if rest.is_empty() { String::new() } else { symbol(rest) }
}

/// The symbol that a name spells, as `mu_max`, `k1` and `BOD_u` do. Words such as `half_life` spell none.
pub fn spelt(name: &str) -> Option<String> {
    let (first, rest) = name.split_once('_').unwrap_or((name, ""));
    let (base, digits) = first.split_at(first.trim_end_matches(|c: char| c.is_ascii_digit()).len());
    let greek = GREEK.split(' ').find_map(|pair| {
        pair.strip_suffix(base).filter(|one| one.chars().count() == 1 && !one.is_ascii())
    });
    let is_short =
        base.chars().count() == 1 || base.len() <= 3 && base.contains(char::is_uppercase);
    let parts =
        Vec::from_iter([digits].into_iter().chain(rest.split('_')).filter(|part| !part.is_empty()));
    (greek.is_some() || is_short)
        .then(|| symbol(&format!("{}_{}", greek.unwrap_or(base), parts.join(","))))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::text::escape_markup;

    #[test]
    fn names_and_symbols_are_set_as_a_journal_sets_them() {
        let html = |text: String| tagged(&text, escape_markup);
        for (name, set) in [
            ("mu_max", "<i>μ</i><sub>max</sub>"),
            ("S1_0", "<i>S</i><sub>1,0</sub>"),
            ("pH_opt", "pH<sub>opt</sub>"),
            ("beta", "<i>β</i>"),
            ("eta", "<i>η</i>"),
            ("Y", "<i>Y</i>"),
        ] {
            assert_eq!(spelt(name).map(html).as_deref(), Some(set));
        }
        assert_eq!([spelt("half_life"), spelt("lag"), spelt("")], [None, None, None]);
        assert_eq!(html(symbol("k_{L}a")), "<i>k</i><sub>L</sub><i>a</i>");
        assert_eq!(html(symbol("<b>_{</sub>")), "&lt;b&gt;<sub>{&lt;/sub&gt;</sub>");
    }
}
