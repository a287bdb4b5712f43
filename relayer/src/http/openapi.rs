//! The OpenAPI document. Its text comes from the doc comments of the handlers and of the types that they serve.

use axum::Json;
use geoclaim_client::content::SealRequest;
use geoclaim_client::schema::{Address, Hash};
use utoipa::OpenApi;
use utoipa::openapi::security::{HttpAuthScheme, HttpBuilder, SecurityScheme};

use super::state::Shared;
use super::{areas, calls, claims, content, drops, feed, monitoring, operations, seal, unlock};

#[derive(OpenApi)]
#[openapi(
    info(
        title = "geoclaim relayer",
        description = "Takes zero-knowledge location claims and pays for them. No request has a field for a position. \
                       Times are Unix seconds on the chain's clock. Any route may answer 429 or 503 with a Problem.",
    ),
    paths(
        claims::submit, claims::list, claims::status, claims::events, calls::next, feed::page, feed::follow,
        drops::in_cells, drops::one, areas::file,
        operations::key, operations::info, monitoring::health, monitoring::metrics,
        content::info, seal::check, seal::store, unlock::reply,
    ),
    // utoipa finds the schemas of bodies by itself, but not those of parameters.
    components(schemas(Address, Hash, SealRequest)),
)]
struct Document;

pub(super) async fn document(state: Shared) -> Json<utoipa::openapi::OpenApi> {
    let mut document = Document::openapi();
    let login = HttpBuilder::new().scheme(HttpAuthScheme::Bearer).bearer_format("JWT");
    let login = login.description(Some("A token from the application's own login. Only some relayers ask for one."));
    document.components.get_or_insert_default().add_security_scheme("login", SecurityScheme::Http(login.build()));
    state.application.extend_openapi(&mut document);
    for operation in document.paths.paths.values_mut().flat_map(|item| item.get.iter_mut().chain(&mut item.post)) {
        // utoipa tags an operation with its handler's module.
        operation.tags = None;
    }
    Json(document)
}
