//! Enums whose variants are stored and sent as strings.

/// Declares an enum that is the same snake-case word in SQL, JSON, forms and message keys.
macro_rules! string_enum {
    (
        $(#[$doc:meta])*
        $vis:vis enum $name:ident { $($(#[$about:meta])* $variant:ident),* $(,)? }
    ) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        #[derive(serde::Serialize, serde::Deserialize, sqlx::Type, utoipa::ToSchema)]
        #[derive(strum::Display, strum::EnumString, strum::IntoStaticStr)]
        #[serde(rename_all = "snake_case")]
        #[strum(serialize_all = "snake_case")]
        #[sqlx(type_name = "text", rename_all = "snake_case")]
        $(#[$doc])*
        $vis enum $name { $($(#[$about])* $variant),* }

        impl $name {
            #[allow(dead_code, reason = "not every private enum is listed somewhere")]
            pub const ALL: &[Self] = &[$(Self::$variant),*];

            pub fn as_str(self) -> &'static str {
                self.into()
            }
        }
    };
}
pub(crate) use string_enum;
