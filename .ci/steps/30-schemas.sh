#!/usr/bin/env bash
# Checks every shipped mapping and configuration against its schema. `cargo test` keeps the schemas current.
source "$(dirname "$0")/../lib.sh"

need_python
check-jsonschema --check-metaschema schemas/*.schema.json

find mappings -maxdepth 1 -name '*.yaml' ! -name vocabulary.yaml -print0 |
    xargs -0 check-jsonschema --schemafile schemas/mapping.schema.json

find deploy -name 'config*.yaml' -print0 |
    xargs -0 check-jsonschema --schemafile schemas/configuration.schema.json

# A schema that accepted anything would pass the above too.
refuses() {
    local said
    said=$(check-jsonschema --schemafile "schemas/$1.schema.json" --default-filetype yaml --verbose - <<<"$2") && return 1
    grep -q "'typo' was unexpected" <<<"$said"
}
refuses mapping '{format: 1, points: {a: {input: 0, typo: 1}}}'
refuses configuration '{ups: [{typo: 1}]}'
refuses configuration '{servers: [{name: a, typo: 1}]}'
refuses configuration '{notify: [{type: ntfy, typo: 1}]}'
for section in mqtt homeassistant nut http snmp; do
    refuses configuration "{$section: {typo: 1}}"
done

# An editor must not flag a released file either.
check-jsonschema --schemafile schemas/configuration.schema.json tests/data/released/config*.yaml
check-jsonschema --schemafile schemas/mapping.schema.json tests/data/released/{full,extends,names/*}.yaml
