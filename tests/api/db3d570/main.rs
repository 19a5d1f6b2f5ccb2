//! A program written against the five libraries as released at db3d570. It uses each public item.
//!
//! This folder is frozen and is never edited. If it stops compiling or passing, a change has broken
//! someone's program: mend the library. Items added later belong in a later release's own folder.
//!
//! Most of it only has to compile. `closed` types may gain no field or variant, since callers can
//! name them all; `open` and `growing` ones may.

// Nor may a new lint or a deprecation force an edit.
#![allow(warnings, unused, deprecated, clippy::all)]

use std::fmt::Debug;
use std::marker::PhantomData;
use std::panic::{RefUnwindSafe, UnwindSafe};

use schemars::JsonSchema;
use serde::Serialize;
use serde::de::DeserializeOwned;

/// Names for sets of traits.
macro_rules! sets {
    ($($name:ident = [$($bounds:tt)+];)+) => {$(
        trait $name: $($bounds)+ {}
        impl<T: $($bounds)+> $name for T {}
    )+};
}

sets! {
    Auto = [Send + Sync + Unpin + UnwindSafe + RefUnwindSafe];
    Plain = [Auto + Clone + Debug + PartialEq];
    Readable = [DeserializeOwned + JsonSchema];
    Storable = [Readable + Serialize];
}

/// Stands for a value in code that never runs.
fn any<T>() -> T {
    unreachable!()
}

/// Unlike a typed `let`, this allows no coercion.
fn type_of<T>(_: &T) -> PhantomData<T> {
    PhantomData
}

/// Two names for one type.
macro_rules! same {
    ($one:ty, $other:ty) => {
        let _: std::marker::PhantomData<$one> = std::marker::PhantomData::<$other>;
    };
}

/// Functions, each with its signature.
macro_rules! signatures {
    ($($function:path: $signature:ty;)+) => {
        $(let _: $signature = $function;)+
    };
}

/// A type and its traits.
macro_rules! implements {
    ($type:ty: $($bounds:tt)+) => {{
        fn check<T: ?Sized + $($bounds)+>() {}
        check::<$type>();
    }};
}

/// A struct, its traits, and fields that can be read, moved out and set.
macro_rules! open_struct {
    ($name:ident $(<$of:tt>)?: [$($bounds:tt)+] $($field:tt: $type:ty),+ $(,)?) => {
        implements!($name $(<$of>)?: $($bounds)+);
        let _ = |mut value: $name $(<$of>)?| {$(
            let field = value.$field;
            let _: std::marker::PhantomData<$type> = crate::type_of(&field);
            value.$field = field;
        )+};
    };
}

/// The same, for a struct that is built from exactly these fields.
macro_rules! closed_struct {
    ($name:ident $(<$of:tt>)?: [$($bounds:tt)+] $($field:tt: $type:ty),+ $(,)?) => {
        open_struct! { $name $(<$of>)?: [$($bounds)+] $($field: $type),+ }
        let _ = $name { $($field: crate::any::<$type>()),+ };
    };
}

/// The same, for a struct that is built with `..Default::default()`.
macro_rules! growing_struct {
    ($name:ident: [$($bounds:tt)+] $($field:tt: $type:ty),+ $(,)?) => {
        open_struct! { $name: [$($bounds)+] $($field: $type),+ }
        let _ = $name { $($field: crate::any::<$type>(),)+ ..Default::default() };
    };
}

/// An enum, its traits, and variants that are built from exactly these fields.
macro_rules! open_enum {
    ($name:ident $(<$of:tt>)?: [$($bounds:tt)+] $(
        $variant:ident $(($($item:ty),+))? $({ $($field:ident: $type:ty),+ })?
    ),+ $(,)?) => {
        implements!($name $(<$of>)?: $($bounds)+);
        $(
            let _: $name = $name::$variant
                $(($(crate::any::<$item>()),+))? $({ $($field: crate::any::<$type>()),+ })?;
        )+
    };
}

/// The same, for an enum that is matched without a wildcard.
macro_rules! closed_enum {
    ($name:ident: [$($bounds:tt)+] $(
        $variant:ident $(($($item:ty),+))? $({ $($field:ident: $type:ty),+ })?
    ),+ $(,)?) => {
        open_enum! { $name: [$($bounds)+]
            $($variant $(($($item),+))? $({ $($field: $type),+ })?),+
        }
        match crate::any::<$name>() {
            $($name::$variant { .. } => {})+
        }
    };
}

mod estimate;
mod ingest;
mod ode;
mod report;
mod units;
