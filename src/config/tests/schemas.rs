//! Keeps `schemas/` equal to what the types generate.

use std::path::Path;

use schemars::JsonSchema;
use schemars::generate::SchemaSettings;

use crate::config::spec::ConfigSpec;
use crate::mapping::spec::MappingSpec;

fn compare<T: JsonSchema>(name: &str) {
    // Draft 7 is the one that all editors know.
    let schema = SchemaSettings::draft07().into_generator().into_root_schema_for::<T>();
    let generated = format!("{:#}\n", schema.as_value());
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("schemas").join(name);
    if std::env::var_os("UPDATE_SCHEMAS").is_some() {
        std::fs::write(&path, &generated).unwrap();
    }
    let is_current = std::fs::read_to_string(&path).unwrap() == generated;
    assert!(is_current, "schemas/{name} is out of date; run: UPDATE_SCHEMAS=1 cargo test --lib schemas");
}

#[test]
fn the_configurations_schema_is_current() {
    compare::<ConfigSpec>("configuration.schema.json");
}

#[test]
fn the_mappings_schema_is_current() {
    compare::<MappingSpec>("mapping.schema.json");
}
