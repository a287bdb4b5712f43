//! Running a statement with typed parameters and columns.

use alloy::hex::encode_prefixed;
use alloy::primitives::{Address, B256, Bytes, U256};
use geoclaim_client::DropId;
use geoclaim_prover::Scalar;
use sqlx::any::{AnyArguments, AnyRow};
use sqlx::error::BoxDynError;
use sqlx::{Any, Arguments, Decode, Encode, Row as _, SqlSafeStr, Type, query_with};

use super::Reader;
use crate::error::{Error, Result};

/// A value that is stored as a `BIGINT` or as `TEXT`.
pub trait Column: Sized + Sync {
    /// `i64` or `String`, or an `Option` of one.
    type Raw: Type<Any> + for<'a> Encode<'a, Any> + for<'a> Decode<'a, Any> + 'static;
    /// The value as it is stored.
    fn to_raw(&self) -> Self::Raw;
    /// `None` if what is stored is damaged.
    fn from_raw(raw: Self::Raw) -> Option<Self>;
}

macro_rules! columns {
    ($($($type:ty),+ as $raw:ty = $to:expr, $from:expr;)+) => {$($(
        impl Column for $type {
            type Raw = $raw;
            fn to_raw(&self) -> $raw { ($to as fn(&Self) -> $raw)(self) }
            fn from_raw(raw: $raw) -> Option<Self> { ($from as fn($raw) -> Option<Self>)(raw) }
        }
    )+)+};
}

columns! {
    i64 as i64 = |number| *number, Some;
    // SQL's integers are signed, so a larger number is stored as `i64::MAX`. As an id that matches no row, and as a
    // time it is never reached.
    u64, usize as i64 = |number| (*number).try_into().unwrap_or(i64::MAX), |raw| raw.max(0).try_into().ok();
    u32 as i64 = |number| (*number).into(), |raw| raw.max(0).try_into().ok();
    bool as i64 = |flag| (*flag).into(), |raw| Some(raw == 1);
    DropId as i64 = |drop| drop.0.to_raw(), |raw| u64::from_raw(raw).map(DropId);
    String as String = String::clone, Some;
    U256, Scalar as String = ToString::to_string, |raw| raw.parse().ok();
    Address, B256, Bytes as String = |bytes| encode_prefixed(bytes), |raw| raw.parse().ok();
}

impl<T: Column> Column for Option<T> {
    type Raw = Option<T::Raw>;

    fn to_raw(&self) -> Self::Raw {
        self.as_ref().map(T::to_raw)
    }

    fn from_raw(raw: Self::Raw) -> Option<Self> {
        raw.map_or(Some(None), |raw| T::from_raw(raw).map(Some))
    }
}

/// A statement's parameter: any [`Column`].
pub trait Param: Sync {
    fn add_to(&self, arguments: &mut AnyArguments) -> Result<(), BoxDynError>;
}

impl<T: Column> Param for T {
    fn add_to(&self, arguments: &mut AnyArguments) -> Result<(), BoxDynError> {
        arguments.add(self.to_raw())
    }
}

/// One column, or a tuple of them.
pub trait Row: Sized {
    fn read(row: &AnyRow) -> Result<Self>;
}

impl<T: Column> Row for T {
    fn read(row: &AnyRow) -> Result<Self> {
        column(row, &mut 0)
    }
}

/// Reads the column at `index`, and moves on to the next.
fn column<T: Column>(row: &AnyRow, index: &mut usize) -> Result<T> {
    *index += 1;
    T::from_raw(row.try_get(*index - 1)?).ok_or(Error::DamagedDatabase { what: "value" })
}

macro_rules! tuples {
    ($last:ident) => {};
    ($first:ident $($rest:ident)+) => {
        impl<$first: Column, $($rest: Column),+> Row for ($first, $($rest),+) {
            fn read(row: &AnyRow) -> Result<Self> {
                let index = &mut 0;
                Ok((column(row, index)?, $(column::<$rest>(row, index)?),+))
            }
        }
        tuples!($($rest)+);
    };
}

tuples!(A B C D E F G H I J K L);

type Params<'a> = &'a [&'a dyn Param];

impl Reader {
    /// Returns the number of rows that it changed.
    pub async fn execute(&mut self, sql: impl SqlSafeStr, params: Params<'_>) -> Result<u64> {
        Ok(query_with(sql, arguments(params)?).execute(self.sql()).await?.rows_affected())
    }

    /// Every row.
    pub async fn all<T: Row>(&mut self, sql: impl SqlSafeStr, params: Params<'_>) -> Result<Vec<T>> {
        query_with(sql, arguments(params)?).fetch_all(self.sql()).await?.iter().map(T::read).collect()
    }

    /// The first row, if there is one.
    pub async fn optional<T: Row>(&mut self, sql: &'static str, params: Params<'_>) -> Result<Option<T>> {
        query_with(sql, arguments(params)?).fetch_optional(self.sql()).await?.as_ref().map(T::read).transpose()
    }

    /// The first row. Fails if there is none.
    pub async fn one<T: Row>(&mut self, sql: &'static str, params: Params<'_>) -> Result<T> {
        Ok(self.optional(sql, params).await?.ok_or(sqlx::Error::RowNotFound)?)
    }

    /// Whether there is a row.
    pub async fn exists(&mut self, sql: &'static str, params: Params<'_>) -> Result<bool> {
        Ok(query_with(sql, arguments(params)?).fetch_optional(self.sql()).await?.is_some())
    }
}

fn arguments(params: Params<'_>) -> sqlx::Result<AnyArguments> {
    let mut arguments = AnyArguments::default();
    params.iter().try_for_each(|param| param.add_to(&mut arguments)).map_err(sqlx::Error::Encode)?;
    Ok(arguments)
}

/// The drops' numbers for an SQL `IN (…)`. The list starts with 0, which no drop has, so that it is never empty.
pub(super) fn list(drops: &[DropId]) -> String {
    drops.iter().fold("0".into(), |list, drop| list + "," + &drop.0.to_raw().to_string())
}

/// A condition to add to a `WHERE`: that `column` is one of `ids`. It is empty if there is no such list.
pub(super) fn among(column: &str, ids: Option<&[B256]>) -> String {
    let list = |ids: &[B256]| ids.iter().fold("''".to_owned(), |list, id| list + &format!(",'{id}'"));
    ids.map(|ids| format!("AND {column} IN ({})", list(ids))).unwrap_or_default()
}

/// Addresses for an SQL `IN (…)`.
pub fn address_list(addresses: impl IntoIterator<Item = alloy::primitives::Address>) -> String {
    addresses.into_iter().fold("''".into(), |list, address| list + &format!(",'{address:#x}'"))
}
