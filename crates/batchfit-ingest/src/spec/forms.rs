//! Values that a study may write in more than one form.
//!
//! They share one visitor, since `#[serde(untagged)]` would hide why a value was refused.

use std::borrow::Cow;
use std::fmt;
use std::marker::PhantomData;
use std::ops::Deref;

use indexmap::IndexMap;
use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::de::value::{MapAccessDeserializer, SeqAccessDeserializer};
use serde::de::{Error, IgnoredAny, IntoDeserializer, MapAccess, SeqAccess, Visitor};
use serde::{Deserialize, Deserializer};

enum Form<Item, Table> {
    Text(String),
    Whole(i64),
    Number(f64),
    List(Vec<Item>),
    Table(Table),
}

struct FormVisitor<Item, Table>(PhantomData<(Item, Table)>);

impl<'de, Item: Deserialize<'de>, Table: Deserialize<'de>> Visitor<'de>
    for FormVisitor<Item, Table>
{
    type Value = Form<Item, Table>;

    fn expecting(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str("text in quotes, or a number")
    }

    fn visit_str<E: Error>(self, text: &str) -> Result<Self::Value, E> {
        Ok(Form::Text(text.to_owned()))
    }

    fn visit_i64<E: Error>(self, number: i64) -> Result<Self::Value, E> {
        Ok(Form::Whole(number))
    }

    fn visit_u64<E: Error>(self, number: u64) -> Result<Self::Value, E> {
        i64::try_from(number).map(Form::Whole).map_err(E::custom)
    }

    fn visit_f64<E: Error>(self, number: f64) -> Result<Self::Value, E> {
        if number.is_finite() {
            Ok(Form::Number(number))
        } else {
            Err(E::custom("expected a finite number"))
        }
    }

    fn visit_seq<A: SeqAccess<'de>>(self, items: A) -> Result<Self::Value, A::Error> {
        Vec::deserialize(SeqAccessDeserializer::new(items)).map(Form::List)
    }

    fn visit_map<A: MapAccess<'de>>(self, entries: A) -> Result<Self::Value, A::Error> {
        Table::deserialize(MapAccessDeserializer::new(entries)).map(Form::Table)
    }
}

impl<'de, Item: Deserialize<'de>, Table: Deserialize<'de>> Deserialize<'de> for Form<Item, Table> {
    fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
        input.deserialize_any(FormVisitor(PhantomData))
    }
}

/// Text, which may be written without quotes if it is a number.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Label(pub String);

impl Deref for Label {
    type Target = str;

    fn deref(&self) -> &str {
        &self.0
    }
}

impl From<&str> for Label {
    fn from(text: &str) -> Self {
        Self(text.to_owned())
    }
}

impl<'de> Deserialize<'de> for Label {
    fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
        match Form::<IgnoredAny, IgnoredAny>::deserialize(input)? {
            Form::Text(text) => Ok(Self(text)),
            Form::Whole(number) => Ok(Self(number.to_string())),
            Form::Number(number) => Ok(Self(number.to_string())),
            _ => Err(D::Error::custom("expected text in quotes, or a number")),
        }
    }
}

impl JsonSchema for Label {
    fn schema_name() -> Cow<'static, str> {
        "Label".into()
    }

    fn json_schema(_: &mut SchemaGenerator) -> Schema {
        json_schema!({ "type": ["string", "number"] })
    }
}

/// One value, or a list of them. It is empty when not given.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct OneOrMany<T>(pub Vec<T>);

impl<T> Deref for OneOrMany<T> {
    type Target = [T];

    fn deref(&self) -> &[T] {
        &self.0
    }
}

impl<S: AsRef<str>> FromIterator<S> for OneOrMany<Label> {
    fn from_iter<I: IntoIterator<Item = S>>(texts: I) -> Self {
        Self(texts.into_iter().map(|text| text.as_ref().into()).collect())
    }
}

impl<'de, T: Deserialize<'de>> Deserialize<'de> for OneOrMany<T> {
    fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
        let one = match Form::<T, IgnoredAny>::deserialize(input)? {
            Form::List(items) => return Ok(Self(items)),
            Form::Text(text) => T::deserialize(text.into_deserializer()),
            Form::Whole(number) => T::deserialize(number.into_deserializer()),
            Form::Number(number) => T::deserialize(number.into_deserializer()),
            Form::Table(_) => Err(D::Error::custom("expected one value, or a list in [ ]")),
        };
        one.map(|one| Self(vec![one]))
    }
}

impl<T: JsonSchema> JsonSchema for OneOrMany<T> {
    fn schema_name() -> Cow<'static, str> {
        format!("OneOrMany_{}", T::schema_name()).into()
    }

    fn json_schema(generator: &mut SchemaGenerator) -> Schema {
        json_schema!({ "anyOf": [generator.subschema_for::<T>(), generator.subschema_for::<Vec<T>>()] })
    }
}

/// Where a blank, dilution, weight, volume or temperature comes from.
#[derive(Debug, Clone, PartialEq, JsonSchema)]
#[schemars(untagged)]
#[non_exhaustive]
pub enum Source {
    /// One number for every row.
    Number(f64),
    /// A column, or one quantity for every row, such as `"10 mL"`.
    Text(String),
    /// The mean of several columns.
    Mean(Vec<Label>),
    /// A column of another file.
    Lookup(Lookup),
}

/// A column of another file, whose rows are matched to this one's by a label.
#[derive(Debug, Clone, PartialEq, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Lookup {
    /// The other file.
    pub file: String,
    /// The column to take from it.
    pub column: Label,
    /// The column that labels the rows in both files; the first, if not given.
    pub key: Option<Label>,
}

impl<'de> Deserialize<'de> for Source {
    fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
        Ok(match Form::deserialize(input)? {
            Form::Text(text) => Self::Text(text),
            Form::Whole(number) => Self::Number(number as f64),
            Form::Number(number) => Self::Number(number),
            Form::List(columns) => Self::Mean(columns),
            Form::Table(lookup) => Self::Lookup(lookup),
        })
    }
}

/// Which peak of a chromatogram is meant.
#[derive(Debug, Clone, PartialEq, JsonSchema)]
#[schemars(untagged)]
#[non_exhaustive]
pub enum Peak {
    /// Its name in the peak table.
    Name(String),
    /// The earliest and latest retention time.
    Window([f64; 2]),
}

impl<'de> Deserialize<'de> for Peak {
    fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
        match Form::<f64, IgnoredAny>::deserialize(input)? {
            Form::Text(name) => Ok(Self::Name(name)),
            Form::List(ends) if ends.len() == 2 && ends[0] < ends[1] => {
                Ok(Self::Window([ends[0], ends[1]]))
            }
            _ => Err(D::Error::custom(
                "expected a peak's name, or a retention window such as [4.1, 4.5]",
            )),
        }
    }
}

/// Runs that stand side by side.
#[derive(Debug, Clone, PartialEq, JsonSchema)]
#[schemars(untagged)]
#[non_exhaustive]
pub enum RunColumns {
    /// Columns that are each a run, named by its header.
    Headers(Vec<Label>),
    /// The column, or replicate columns, of each run.
    Named(IndexMap<String, OneOrMany<Label>>),
}

impl<'de> Deserialize<'de> for RunColumns {
    fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
        match Form::deserialize(input)? {
            Form::List(columns) => Ok(Self::Headers(columns)),
            Form::Table(runs) => Ok(Self::Named(runs)),
            _ => Err(D::Error::custom(
                "expected a list of columns, or a table such as { F1 = \"A1\" }",
            )),
        }
    }
}
