//! Comparing a relayer's answers with its OpenAPI document.

use geoclaim_client::Claim;
use geoclaim_client::content::MAX_SEALED_BYTES;
use serde_json::Value;

/// Checks the document of the relayer at `url`, which has landed `claim` on drop 1 and keeps sealed content.
/// Unless that claim carries a call, the relayer may take none.
pub async fn assert_describes(url: &str, claim: &Claim) {
    let get = async |path: &str| -> (u16, Value) {
        let response = reqwest::get(format!("{url}{path}")).await.unwrap();
        (response.status().as_u16(), response.json().await.unwrap())
    };
    let (document, id) = (get("/openapi.json").await.1, claim.id());
    let schemas = &document["components"]["schemas"];
    conforms(&serde_json::to_value(claim).unwrap(), &schemas["Claim"], &document);
    conforms(&get("/v1/drops/9").await.1, &schemas["Problem"], &document);
    let mut checked = 0;
    for (path, item) in document["paths"].as_object().unwrap() {
        if let Some(schema) = item.pointer("/get/responses/200/content/application~1json/schema") {
            let path = path.replace("{id}", &id.to_string()).replace("{drop}", "1").replace("{cells}", "502-1278");
            let (status, body) = get(&path.replace("{claimant}", &claim.claimant.to_string())).await;
            if claim.call.is_none() && body["code"] == "no_calls" {
                conforms(&body, &item["get"]["responses"]["404"]["content"]["application/json"]["schema"], &document);
                continue;
            }
            assert_eq!(status, 200, "{path}");
            conforms(&body, schema, &document);
            checked += 1;
        }
    }
    assert!(checked >= 7);

    // Found by Schemathesis: a malformed path got a status that the document lacked.
    for (path, item) in document["paths"].as_object().unwrap() {
        let Some((start, rest)) = path.split_once('{') else { continue };
        let url = format!("{url}{start}%C2%84{}", rest.split_once('}').unwrap().1);
        for (method, operation) in item.as_object().unwrap() {
            let request = reqwest::Client::new().request(method.to_uppercase().parse().unwrap(), &url);
            let status = request.send().await.unwrap().status();
            assert!(operation["responses"].get(status.as_str()).is_some(), "{path} gave {status}");
        }
    }

    assert_eq!(document["paths"]["/v1/content/seal"]["post"]["requestBody"]["required"], true);
    let text = document.to_string();
    for reference in text.split(r##""$ref":"#"##).skip(1).map(|rest| rest.split('"').next().unwrap()) {
        assert!(document.pointer(reference).is_some(), "{reference} is not defined");
    }
    for internal in ["[`", "::", "](", "\"tags\""] {
        assert!(!text.contains(internal), "the document has {internal}");
    }
    assert_eq!(merged(&schemas["SealRequest"], &document)["properties"]["size"]["maximum"], MAX_SEALED_BYTES);
}

/// An `allOf` of objects, as one object.
fn merged(schema: &Value, document: &Value) -> Value {
    if let Some(reference) = schema["$ref"].as_str() {
        return merged(document.pointer(&reference[1..]).unwrap(), document);
    }
    let Some(parts) = schema["allOf"].as_array() else { return schema.clone() };
    let parts: Vec<_> = parts.iter().map(|part| merged(part, document)).collect();
    let required: Vec<_> = parts.iter().flat_map(|part| part["required"].as_array().unwrap()).collect();
    let properties: serde_json::Map<_, _> =
        parts.iter().flat_map(|part| part["properties"].as_object().unwrap().clone()).collect();
    serde_json::json!({ "type": "object", "required": required, "properties": properties })
}

/// Checks types and names: every field of `value` is described, and every required one is there.
fn conforms(value: &Value, schema: &Value, document: &Value) {
    if let Some(reference) = schema["$ref"].as_str() {
        return conforms(value, document.pointer(&reference[1..]).unwrap(), document);
    }
    if let Some(choices) = schema["oneOf"].as_array() {
        let choice = choices.iter().find(|choice| (choice["type"] == "null") == value.is_null());
        return conforms(value, choice.unwrap_or_else(|| panic!("{value} in {schema}")), document);
    }
    if schema["allOf"].is_array() {
        return conforms(value, &merged(schema, document), document);
    }
    assert!(schema["enum"].as_array().is_none_or(|choices| choices.contains(value)), "{value} in {schema}");
    let kinds: &[&str] = match value {
        Value::Null => &["null"],
        Value::Bool(_) => &["boolean"],
        Value::Number(number) if number.is_f64() => &["number"],
        Value::Number(_) => &["integer", "number"],
        Value::String(_) => &["string"],
        Value::Array(_) => &["array"],
        Value::Object(_) => &["object"],
    };
    let declared = schema["type"].to_string();
    assert!(schema["enum"].is_array() || kinds.iter().any(|kind| declared.contains(kind)), "{value} in {schema}");
    value.as_array().into_iter().flatten().for_each(|item| conforms(item, &schema["items"], document));
    for (name, field) in value.as_object().filter(|_| schema["properties"].is_object()).into_iter().flatten() {
        conforms(field, schema["properties"].get(name).unwrap_or_else(|| panic!("{name} is not described")), document);
    }
    for name in schema["required"].as_array().into_iter().flatten() {
        assert!(value.get(name.as_str().unwrap()).is_some(), "{name} is missing from {value}");
    }
}
