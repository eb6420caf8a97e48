//! A bound that may be absent. Unlimited is never written as 0: it is `null` in JSON and SQL.

use serde::{Deserialize, Serialize};
use sqlx::error::BoxDynError;
use sqlx::postgres::{PgTypeInfo, PgValueRef};
use sqlx::{Decode, Postgres, Type};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(untagged)]
pub enum Limit<T> {
    Of(T),
    Unlimited,
}

impl<T> Limit<T> {
    pub fn finite(self) -> Option<T> {
        match self {
            Self::Of(value) => Some(value),
            Self::Unlimited => None,
        }
    }

    pub fn map<U>(self, change: impl FnOnce(T) -> U) -> Limit<U> {
        self.finite().map(change).into()
    }

    pub fn is_unlimited(&self) -> bool {
        matches!(self, Self::Unlimited)
    }
}

impl<T> From<Option<T>> for Limit<T> {
    fn from(value: Option<T>) -> Self {
        value.map_or(Self::Unlimited, Self::Of)
    }
}

impl<T: Type<Postgres>> Type<Postgres> for Limit<T> {
    fn type_info() -> PgTypeInfo {
        T::type_info()
    }

    fn compatible(info: &PgTypeInfo) -> bool {
        T::compatible(info)
    }
}

impl<'r, T: Decode<'r, Postgres>> Decode<'r, Postgres> for Limit<T> {
    fn decode(value: PgValueRef<'r>) -> Result<Self, BoxDynError> {
        Option::<T>::decode(value).map(Self::from)
    }
}
