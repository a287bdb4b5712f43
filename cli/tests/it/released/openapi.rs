//! The OpenAPI document, compared by meaning: neither prose, nor order, nor where a `$ref` is used makes a difference.

use std::fs;

use geoclaim_testbed::root;
use serde_json::{Map, Value, json};

use super::Release;

/// The keywords of a schema that must keep their values. A schema may gain one.
const FIXED: &str = "type pattern format default minimum maximum exclusiveMinimum exclusiveMaximum multipleOf \
                     minLength maxLength minItems maxItems uniqueItems";

/// Release cbd5c2f refused a proof without these, though its document described no field of a proof.
const CORRECTIONS: [&str; 3] = [
    "post /v1/claims body application/json.proofs[].proof.pi_a: newly required",
    "post /v1/claims body application/json.proofs[].proof.pi_b: newly required",
    "post /v1/claims body application/json.proofs[].proof.pi_c: newly required",
];

#[derive(Clone, Copy, PartialEq)]
enum Side {
    Request,
    Response,
}

struct Comparison<'a> {
    released: &'a Value,
    present: &'a Value,
    breaks: Vec<String>,
}

/// What `present` no longer promises.
fn breaks(released: &Value, present: &Value) -> Vec<String> {
    let mut comparison = Comparison { released, present, breaks: Vec::new() };
    for (path, item) in fields(&released["paths"]) {
        for (method, _) in fields(item).filter(|(_, operation)| operation.get("responses").is_some()) {
            comparison.operation(path, method);
        }
    }
    comparison.breaks
}

impl Comparison<'_> {
    fn require(&mut self, holds: bool, at: &str, otherwise: &str) -> bool {
        self.breaks.extend((!holds).then(|| format!("{at}: {otherwise}")));
        holds
    }

    fn operation(&mut self, path: &str, method: &str) {
        let at = format!("{method} {path}");
        let [old, new] = [self.released, self.present].map(|document| &document["paths"][path][method]);
        if !self.require(!new.is_null(), &at, "removed") {
            return;
        }
        self.require(old["operationId"] == new["operationId"], &at, "its operationId changed");
        let [old_inputs, new_inputs] = [self.released, self.present].map(|document| inputs(document, path, method));
        for (name, input) in fields(&old_inputs) {
            self.message(&format!("{at} {name}"), input, &new_inputs[name], Side::Request);
        }
        for (name, _) in fields(&new_inputs).filter(|(_, input)| input["required"] == true) {
            self.require(old_inputs[name]["required"] == true, &format!("{at} {name}"), "newly required");
        }
        for (status, response) in fields(&old["responses"]) {
            self.message(&format!("{at} {status}"), response, &new["responses"][status], Side::Response);
        }
    }

    /// A parameter, a request's body or a response.
    fn message(&mut self, at: &str, old: &Value, new: &Value, side: Side) {
        let (old, new) = (resolve(self.released, old), resolve(self.present, new));
        if !self.require(!new.is_null(), at, "removed") {
            return;
        }
        self.schema(at, &old["schema"], &new["schema"], side);
        for (media_type, content) in fields(&old["content"]) {
            self.message(&format!("{at} {media_type}"), content, &new["content"][media_type], side);
        }
    }

    fn schema(&mut self, at: &str, old: &Value, new: &Value, side: Side) {
        if old.is_null() || !self.require(!new.is_null(), at, "removed") {
            return;
        }
        let (old, new) = (normalise(self.released, old), normalise(self.present, new));
        for keyword in FIXED.split_whitespace().filter(|keyword| !old[keyword].is_null()) {
            let (was, is) = (&old[keyword], &new[keyword]);
            let same = was == is || was.is_number() && was.as_f64() == is.as_f64();
            self.require(same, at, &format!("{keyword} was {was}, and is {is}"));
        }
        for value in items(&old["enum"]) {
            self.require(items(&new["enum"]).contains(value), at, &format!("the enum lost {value}"));
        }
        let (these, among, otherwise) = match side {
            Side::Request => (&new, &old, "newly required"),
            Side::Response => (&old, &new, "no longer required"),
        };
        for name in items(&these["required"]) {
            let field = format!("{at}.{}", name.as_str().unwrap());
            self.require(items(&among["required"]).contains(name), &field, otherwise);
        }
        for (name, property) in fields(&old["properties"]) {
            self.schema(&format!("{at}.{name}"), property, &new["properties"][name], side);
        }
        self.schema(&format!("{at}[]"), &old["items"], &new["items"], side);
    }
}

/// An operation's parameters and its request's body, by name.
fn inputs(document: &Value, path: &str, method: &str) -> Value {
    let item = &document["paths"][path];
    let mut inputs = Map::new();
    for parameter in items(&item["parameters"]).iter().chain(items(&item[method]["parameters"])) {
        let parameter = resolve(document, parameter);
        let [place, name] = ["in", "name"].map(|key| parameter[key].as_str().unwrap());
        inputs.insert(format!("{place} {name}"), parameter.clone());
    }
    inputs.extend(item[method].get("requestBody").map(|body| ("body".into(), resolve(document, body).clone())));
    inputs.into()
}

fn resolve<'a>(document: &'a Value, value: &'a Value) -> &'a Value {
    value["$ref"].as_str().map_or(value, |target| resolve(document, document.pointer(&target[1..]).unwrap()))
}

/// One spelling of a schema: no `$ref`, `allOf`, `const` or `nullable`, and a sorted list of types. A `oneOf` or an
/// `anyOf` is merged too, which is right for its two uses here: a schema or null, and an enum with one schema a value.
fn normalise(document: &Value, schema: &Value) -> Value {
    let mut merged = json!({});
    for (keyword, value) in fields(schema) {
        match keyword.as_str() {
            "$ref" => merge(&mut merged, &normalise(document, resolve(document, schema))),
            "allOf" | "oneOf" | "anyOf" => {
                items(value).iter().for_each(|part| merge(&mut merged, &normalise(document, part)));
            }
            "const" => merge(&mut merged, &json!({ "enum": [value] })),
            "nullable" if value == true => merge(&mut merged, &json!({ "type": ["null"] })),
            "type" if value.is_string() => merge(&mut merged, &json!({ "type": [value] })),
            _ => merge(&mut merged, &json!({ keyword: value })),
        }
    }
    if let Some(Value::Array(types)) = merged.get_mut("type") {
        types.sort_by_key(Value::to_string);
        types.dedup();
    }
    merged
}

fn merge(into: &mut Value, other: &Value) {
    match (into, other) {
        (Value::Array(list), Value::Array(more)) => list.extend_from_slice(more),
        (into @ Value::Object(_), Value::Object(more)) => {
            more.iter().for_each(|(key, value)| merge(&mut into[key], value));
        }
        (into, _) => *into = other.clone(),
    }
}

fn fields(value: &Value) -> impl Iterator<Item = (&String, &Value)> {
    value.as_object().into_iter().flatten()
}

fn items(value: &Value) -> &[Value] {
    value.as_array().map_or(&[], Vec::as_slice)
}

#[tokio::test]
async fn the_openapi_document_keeps_its_promises() {
    for release in Release::all() {
        let restored = release.restore().await;
        let server = restored.serve("").await;
        let present: Value = reqwest::get(format!("{}/openapi.json", server.url)).await.unwrap().json().await.unwrap();
        let released = serde_json::from_str(&release.snapshot("openapi.json", &format!("{present:#}\n"))).unwrap();
        let mut breaks = breaks(&released, &present);
        breaks.retain(|found| !CORRECTIONS.contains(&found.as_str()));
        assert!(breaks.is_empty(), "{breaks:#?}");
    }
}

/// The breaks in release cbd5c2f's document once the value at `pointer` is replaced. In it, `#` stands for the schemas
/// and `@` for the path `/v1/claims`.
fn breaks_after(pointer: &str, value: Value) -> Vec<String> {
    let path = root().join("cli/tests/it/released/cbd5c2f/openapi.json");
    let released: Value = serde_json::from_slice(&fs::read(path).unwrap()).unwrap();
    let mut present = released.clone();
    let pointer = pointer.replace('#', "/components/schemas/").replace('@', "/paths/~1v1~1claims/");
    let (parent, key) = pointer.rsplit_once('/').unwrap();
    match present.pointer_mut(parent).unwrap() {
        Value::Array(list) => list[key.parse::<usize>().unwrap()] = value,
        object => object[key] = value,
    }
    breaks(&released, &present)
}

#[test]
fn an_addition_or_another_spelling_is_no_break() {
    let hash = json!({ "$ref": "#/components/schemas/Hash" });
    let ready = json!({ "type": "object", "required": ["ready"], "properties": { "ready": { "type": "boolean" } } });
    let rest = json!({ "block": { "type": "integer" }, "code": { "type": "string" }, "reason": { "type": "string" } });
    for (pointer, value) in [
        ("@post/summary", json!("Reworded.")),
        ("@post/responses/418", json!({ "description": "New." })),
        ("@get/parameters/3/schema/maximum", json!(1000.0)),
        ("#Claim/properties/new", json!({ "type": "string" })),
        ("#Claim/properties/expiry", json!({ "type": "integer", "format": "int64", "minimum": 0 })),
        ("#Claim/properties/version", json!({ "const": 1 })),
        ("#Claim/properties/registry", json!({ "type": "string", "pattern": "^0x[0-9a-fA-F]{40}$" })),
        ("#ClaimStatus/properties/tx", json!({ "oneOf": [{ "type": "null" }, hash] })),
        ("#ClaimStatus/properties/block", json!({ "type": "integer", "nullable": true })),
        ("#Drop/properties/epoch_rule", json!({ "oneOf": [{ "const": "issued" }, { "enum": ["timed"] }] })),
        ("#Health", json!({ "allOf": [{ "required": ["block"], "properties": rest }, ready] })),
    ] {
        assert_eq!(breaks_after(pointer, value), [""; 0], "{pointer}");
    }
}

#[test]
fn a_removal_or_a_change_is_a_break() {
    for (pointer, value, words) in [
        ("/paths/~1health/get", Value::Null, "get /health: removed"),
        ("@post/operationId", json!("submit"), "operationId changed"),
        ("@post/responses/409", Value::Null, "409: removed"),
        ("@post/responses/202/content", json!({ "text/plain": {} }), "application/json: removed"),
        ("@get/parameters/0/name", json!("id"), "query drop: removed"),
        ("@get/parameters/0/required", json!(true), "query drop: newly required"),
        ("@get/parameters/3/schema/maximum", json!(999), "maximum was 1000"),
        ("#Claim/properties/ticket", Value::Null, ".ticket: removed"),
        ("#Claim/properties/proofs/items/properties/drop/type", json!("string"), ".proofs[].drop: type"),
        ("#Claim/required/0", json!("ticket"), ".ticket: newly required"),
        ("#ClaimStatus/required/0", json!("tx"), ".id: no longer required"),
        ("#ClaimStatus/properties/tx/type", json!("string"), ".tx: type"),
        ("#Address/pattern", Value::Null, "pattern was"),
        ("#Stage/enum/1", json!("pending"), "lost \"sent\""),
    ] {
        let breaks = breaks_after(pointer, value);
        assert!(breaks.iter().any(|found| found.contains(words)), "{pointer}: {breaks:?}");
    }
}
