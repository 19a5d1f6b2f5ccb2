//! A model file as text, one definition to a line.

use toml::Value;

use super::file::ModelFile;

impl ModelFile {
    /// Text that reads back as the same model.
    pub(crate) fn to_toml(&self) -> String {
        let Ok(Value::Table(file)) = Value::try_from(self) else { return String::new() };
        let mut text = String::new();
        for (key, value) in file.iter().filter(|(_, value)| is_stated(value)) {
            match value {
                Value::Table(section) => {
                    text += &format!("\n[{key}]\n");
                    for (name, entry) in section {
                        text += &format!("{} = {}\n", quoted(name), inline(entry));
                    }
                }
                plain => text += &format!("{key} = {plain}\n"),
            }
        }
        text
    }
}

fn quoted(name: &str) -> String {
    if name.is_ascii() { name.to_owned() } else { Value::from(name).to_string() }
}

fn inline(entry: &Value) -> String {
    let Value::Table(keys) = entry else { return entry.to_string() };
    let stated = keys.iter().filter(|(_, value)| is_stated(value));
    let pairs: Vec<String> = stated.map(|(key, value)| format!("{key} = {value}")).collect();
    if pairs.is_empty() { "{}".to_owned() } else { format!("{{ {} }}", pairs.join(", ")) }
}

fn is_stated(value: &Value) -> bool {
    match value {
        Value::Boolean(flag) => *flag,
        Value::Array(items) => !items.is_empty(),
        Value::Table(entries) => !entries.is_empty(),
        _ => true,
    }
}
