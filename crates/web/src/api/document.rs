//! The OpenAPI document.

use schemars::generate::SchemaSettings;
use serde_json::{Value, json};

use super::Operation;
use crate::problem::Problem;

const REFUSALS: [(&str, &str); 7] = [
    ("400", "The request cannot be understood"),
    ("401", "The token is missing or wrong"),
    (
        "403",
        "A foreign host name, a request from another site, or a token without that right",
    ),
    ("404", "No such actor, alarm or person"),
    (
        "409",
        "No coordinator is heard, a block does not answer, the disk fails, or the order cannot be carried out",
    ),
    ("413", "The body is larger than 16 KiB"),
    ("429", "Too many requests"),
];

const DATES: [(&str, &str); 2] = [
    ("from", "The first local date"),
    ("to", "The last local date"),
];

pub(super) fn document(operations: &[Operation]) -> Value {
    let settings = SchemaSettings::draft2020_12()
        .with(|it| it.definitions_path = "/components/schemas".into());
    let mut generator = settings.into_generator();
    let mut paths = json!({});
    let as_json = |schema| json!({ "application/json": { "schema": schema } });
    for operation in operations {
        let reads = operation.method.is_safe();
        let of_people = operation.path.starts_with("/people");
        let content = operation
            .answer
            .map_or(json!({ "text/csv": {} }), |describe| {
                as_json(describe(&mut generator))
            });
        let (status, description) = if reads || of_people {
            ("200", "As it is now, or was last heard")
        } else {
            ("202", "The order, on its way to the coordinator")
        };
        let mut entry = json!({
            "summary": operation.summary,
            "security": [{ "token": [] }],
            "responses": { status: { "description": description, "content": content } },
        });
        for (status, description) in REFUSALS {
            entry["responses"][status] = json!({ "description": description, "content": as_json(generator.subschema_for::<Problem>()) });
        }
        let mut parameters = Vec::new();
        if operation.path.contains("{name}") {
            parameters.push(json!({ "name": "name", "in": "path", "required": true, "schema": generator.subschema_for::<warmgrid_site::Name>() }));
        }
        for (name, description) in DATES.into_iter().filter(|_| operation.is_dated) {
            parameters.push(json!({ "name": name, "in": "query", "description": description, "schema": { "type": "string", "format": "date" } }));
        }
        entry["parameters"] = parameters.into();
        if let Some(describe) = operation.body {
            let schema = describe(&mut generator);
            // A body may be left out if it needs no key.
            let name = schema
                .get("$ref")
                .and_then(Value::as_str)
                .and_then(|it| it.rsplit('/').next());
            let own = name.and_then(|name| generator.definitions().get(name));
            let required = own.is_none_or(|it| it.get("required").or(it.get("oneOf")).is_some());
            entry["requestBody"] = json!({ "required": required, "content": as_json(schema) });
        }
        paths[format!("/api/v1{}", operation.path)][operation.method.as_str().to_lowercase()] =
            entry;
    }
    json!({
        "openapi": "3.1.0",
        "info": {
            "title": "Warmgrid",
            "version": "1",
            "description": "Instants are seconds since 1970 in UTC, and a step is an instant divided by 900. Answers may gain keys.",
        },
        "paths": paths,
        "components": {
            "schemas": generator.take_definitions(true),
            "securitySchemes": { "token": { "type": "http", "scheme": "bearer" } },
        },
    })
}
