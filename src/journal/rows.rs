//! Short ways to run a statement, and columns to values.

use rusqlite::{Connection, OptionalExtension, Params, Result, Row, types::Type};
use serde::de::{DeserializeOwned, IntoDeserializer, value};

/// A variant that is stored by its name in JSON.
pub fn named<T: DeserializeOwned>(row: &Row<'_>, column: usize) -> Result<T> {
    let name = row.get_ref(column)?.as_str()?;
    T::deserialize(name.into_deserializer()).map_err(|error: value::Error| {
        rusqlite::Error::FromSqlConversionFailure(column, Type::Text, error.into())
    })
}

/// Each statement is prepared once, and kept.
pub trait Statements {
    fn run(&self, sql: &str, values: impl Params) -> Result<()>;

    /// Gives the new row's id.
    fn insert(&self, sql: &str, values: impl Params) -> Result<i64>;

    /// The first column of the first row, if there is one.
    fn find(&self, sql: &str, values: impl Params) -> Result<Option<i64>>;
}

impl Statements for Connection {
    fn run(&self, sql: &str, values: impl Params) -> Result<()> {
        self.prepare_cached(sql)?.execute(values).map(drop)
    }

    fn insert(&self, sql: &str, values: impl Params) -> Result<i64> {
        self.prepare_cached(sql)?.insert(values)
    }

    fn find(&self, sql: &str, values: impl Params) -> Result<Option<i64>> {
        self.prepare_cached(sql)?.query_row(values, |row| row.get(0)).optional()
    }
}
