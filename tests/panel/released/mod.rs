//! The public Rust items of each release, held by the compiler.
//!
//! A release's file uses each item once, through the macros below. If an item loses its path, a
//! parameter, a field, a variant or a trait, the tests no longer compile. Nothing in it is run.

/// The function takes these arguments and gives this type. Type parameters come first, in brackets.
macro_rules! function {
    ([$($generics:tt)*] $function:expr, ($($name:ident: $input:ty),*) -> $output:ty) => {
        const _: () = {
            fn call<$($generics)*>($($name: $input),*) {
                let _output: $output = $function($($name),*);
            }
        };
    };
    ($($rest:tt)*) => { function!([] $($rest)*); };
}

macro_rules! async_function {
    ([$($generics:tt)*] $function:expr, ($($name:ident: $input:ty),*) -> $output:ty) => {
        const _: () = {
            async fn call<$($generics)*>($($name: $input),*) {
                let _output: $output = $function($($name),*).await;
            }
        };
    };
    ($($rest:tt)*) => { async_function!([] $($rest)*); };
}

/// For a function that gives an `impl Trait`.
macro_rules! opaque_function {
    ([$($generics:tt)*] $function:expr, ($($name:ident: $input:ty),*) -> $($bounds:tt)*) => {
        const _: () = {
            fn call<$($generics)*>($($name: $input),*) -> impl $($bounds)* {
                $function($($name),*)
            }
        };
    };
    ($($rest:tt)*) => { opaque_function!([] $($rest)*); };
}

/// A constant or a static has this type.
macro_rules! value {
    ($value:expr => $type:ty) => {
        const _: fn() = || {
            let _value: $type = $value;
        };
    };
}

macro_rules! same_type {
    ($one:ty, $other:ty) => {
        const _: fn($one) -> $other = |value| value;
    };
}

/// The struct has these fields and no others, so a program can build it.
macro_rules! whole_struct {
    ($type:ty, $($name:ident)::+ { $($field:tt: $field_type:ty),* }) => {
        const _: fn($type) = |_value| {
            let _rebuilt = $($name)::+ { $($field: _value.$field),* };
        };
        fields!($type, { $($field: $field_type),* });
    };
}

/// A program can read these fields.
macro_rules! fields {
    ($type:ty, { $($field:tt: $field_type:ty),* }) => {
        const _: fn(&$type) = |_value| {
            $(let _: &$field_type = &_value.$field;)*
        };
    };
}

/// The enum has these variants and no others, so a program can match on all of them.
macro_rules! variants {
    ($type:ty, [$($variant:ident $({ $($field:tt: $field_type:ty),* })?),*]) => {
        const _: fn(&$type) = |value| {
            type Enum = $type;

            match value {
                $(Enum::$variant { $($($field: _),*)? } => {})*
            }
            $($($(if let Enum::$variant { $field: field, .. } = value {
                let _: &$field_type = field;
            })*)?)*
        };
    };
}

macro_rules! implements {
    ($type:ty: $($bounds:tt)*) => {
        const _: fn() = || {
            fn require<T: ?Sized + $($bounds)*>() {}
            require::<$type>();
        };
    };
}

// Nothing here is called, and the shapes of the signatures are not this file's to choose.
#[allow(dead_code, irrefutable_let_patterns, clippy::all)]
#[rustfmt::skip]
mod v0_1_0;
