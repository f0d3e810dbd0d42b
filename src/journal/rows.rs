//! Short ways to run a statement, and columns to values.

use rusqlite::{Connection, OptionalExtension, Params, Result, Row, types::Type};
use serde::de::{DeserializeOwned, IntoDeserializer, value};

use crate::{model::cell::CellKey, warning::Place};

/// The columns that [`cell_key`] reads, which a query must start with.
pub const CELL_COLUMNS: &str =
    "cells.rat, cells.earfcn, cells.pci, cells.plmn, cells.tac, cells.cell_id";
/// The index of the first column after them.
pub const AFTER_CELL: usize = 6;

pub fn cell_key(row: &Row<'_>) -> Result<CellKey> {
    let plmn = row.get::<_, Option<String>>(3)?.and_then(|plmn| plmn.parse().ok());
    let cell_id = row.get::<_, Option<i64>>(5)?.map(i64::cast_unsigned);
    let identity = Place::from_parts(plmn, row.get(4)?, cell_id);
    Ok(CellKey::recorded(named(row, 0)?, row.get(1)?, row.get(2)?, identity))
}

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
