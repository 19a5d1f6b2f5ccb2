//! TOML errors in a technician's words.

/// Describes an error from reading `text` as TOML: the file, the line, and for an unknown key the
/// nearest known one.
pub fn describe_toml_error(file: &str, text: &str, error: &toml::de::Error) -> String {
    let problem = reword(error.message().trim());
    let Some(before) = error.span().and_then(|span| text.get(..span.start)) else {
        return format!("{file}: {problem}");
    };
    let line_number = before.matches('\n').count() + 1;
    let line = text.lines().nth(line_number - 1).unwrap_or_default();
    let shown: String = line.trim_end().chars().take(160).collect();
    let hint = if problem.starts_with("duplicate key") {
        Some(twice(before, line))
    } else {
        hint(line, &problem).map(str::to_owned)
    };
    let hint = hint.map_or_else(String::new, |hint| format!("\n{hint}"));
    format!("{file}, line {line_number}: {problem}\n    {shown}{hint}")
}

/// Where the key or the section of a line stood `before`.
fn twice(before: &str, line: &str) -> String {
    let key = |line: &str| line.split(['=', '#']).next().unwrap_or_default().trim().to_owned();
    let earlier = Vec::from_iter(before.rsplit_once('\n').map_or("", |parts| parts.0).lines());
    let first = earlier.iter().rposition(|other| key(other) == key(line));
    let place = first.map_or("further up".to_owned(), |index| format!("on line {}", index + 1));
    match line.trim_start().starts_with('[') {
        true => format!("This section also begins {place}. Move these lines there."),
        false => format!("This is also set {place}. Keep one of the two."),
    }
}

/// The usual slips of someone who has not written TOML before.
fn hint(line: &str, problem: &str) -> Option<&'static str> {
    let value = line.split('#').next()?.split_once('=')?.1.trim();
    let has_decimal_comma = value
        .as_bytes()
        .windows(3)
        .any(|part| part[0].is_ascii_digit() && part[1] == b',' && part[2].is_ascii_digit());
    if problem.starts_with("unknown") || problem.starts_with("invalid type") {
        None
    } else if line.contains('\\') && problem.contains("escape") {
        Some("Write paths with forward slashes, or between single quotes.")
    } else if value.contains("...") {
        Some("Replace the dots with a value.")
    } else if has_decimal_comma && !value.contains('[') {
        Some("Write decimals with a point.")
    } else {
        (!value.contains(['"', '\'']) && value.contains(char::is_alphabetic))
            .then_some("Put text, and a number with its unit, in quotes: \"0.057 1/d\".")
    }
}

/// serde lists the known keys between backticks, after the unknown one.
fn reword(message: &str) -> String {
    let kind = if message.starts_with("unknown field") {
        "key"
    } else if message.starts_with("unknown variant") {
        "choice"
    } else {
        return message.replace("missing field", "missing key");
    };
    let mut names = message.split('`').skip(1).step_by(2);
    let unknown = names.next().unwrap_or_default();
    let known: Vec<&str> = names.collect();
    match batchfit_units::nearest(unknown, known.iter().copied()) {
        Some(nearest) => format!("unknown {kind} \"{unknown}\". Did you mean \"{nearest}\"?"),
        None => format!("unknown {kind} \"{unknown}\". The known ones are {}.", known.join(", ")),
    }
}
