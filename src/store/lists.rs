//! Numbered lists of JSON objects, which their owner replaces as a whole. Only the rows that differ are written.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use rusqlite::{Connection, params};

/// JSON objects by their number.
pub type List = BTreeMap<i64, Arc<str>>;

pub fn write(connection: &Connection, owner: &str, list: &List) -> rusqlite::Result<()> {
    let mut select = connection.prepare("SELECT number, json FROM lists WHERE owner = ?")?;
    let stored: List = select.query_map([owner], |row| row.try_into())?.collect::<Result<_, _>>()?;
    for number in stored.keys().filter(|number| !list.contains_key(number)) {
        connection.execute("DELETE FROM lists WHERE owner = ? AND number = ?", params![owner, number])?;
    }
    for (number, json) in list.iter().filter(|(number, json)| stored.get(number) != Some(json)) {
        connection.execute("INSERT OR REPLACE INTO lists VALUES (?, ?, ?)", params![owner, number, &**json])?;
    }
    Ok(())
}

/// The lists whose owner starts with `prefix`, by owner.
pub fn read(connection: &Connection, prefix: &str) -> rusqlite::Result<HashMap<String, List>> {
    let mut select = connection.prepare("SELECT owner, number, json FROM lists WHERE instr(owner, ?) = 1")?;
    let mut lists: HashMap<String, List> = HashMap::new();
    for row in select.query_map([prefix], |row| row.try_into())? {
        let (owner, number, json) = row?;
        lists.entry(owner).or_default().insert(number, json);
    }
    Ok(lists)
}
