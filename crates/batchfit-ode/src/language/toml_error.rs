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
    let hint = if line.contains('\\') && problem.contains("escape") {
        "\nWrite paths with forward slashes, or between single quotes."
    } else {
        ""
    };
    format!("{file}, line {line_number}: {problem}\n    {shown}{hint}")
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
