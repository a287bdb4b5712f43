//! OpenAPI schemas for the types in a relayer's JSON that cannot derive their own.

use utoipa::ToSchema;
use utoipa::openapi::{ArrayBuilder, RefOr, Schema};

pub use crate::drop::DropJson;

/// An Ethereum address.
#[derive(ToSchema)]
#[schema(pattern = "^0x[0-9a-fA-F]{40}$")]
pub struct Address(pub String);

/// 32 bytes, in hexadecimal.
#[derive(ToSchema)]
#[schema(pattern = "^0x[0-9a-fA-F]{64}$")]
pub struct Hash(pub String);

/// Bytes, in hexadecimal.
#[derive(ToSchema)]
#[schema(pattern = "^0x([0-9a-fA-F]{2})*$")]
pub struct Bytes(pub String);

/// A file's bytes, as they are.
#[derive(ToSchema)]
#[schema(value_type = String, format = Binary, content_media_type = "application/octet-stream")]
pub struct Binary(pub Vec<u8>);

/// An element of BN254's base field, in decimal.
#[derive(ToSchema)]
#[schema(pattern = "^[0-9]+$")]
pub struct FieldElement(pub String);

/// An element of its quadratic extension: the real part, then the imaginary.
pub struct FieldPair;

impl ToSchema for FieldPair {}

impl utoipa::PartialSchema for FieldPair {
    fn schema() -> RefOr<Schema> {
        ArrayBuilder::new().items(FieldElement::schema()).min_items(Some(2)).max_items(Some(2)).into()
    }
}

/// A Groth16 proof, as in snarkjs's `proof.json`. A point is x, y and z, where z is 1.
#[derive(ToSchema)]
pub struct Proof {
    #[schema(min_items = 3, max_items = 3)]
    pub pi_a: Vec<FieldElement>,
    #[schema(min_items = 3, max_items = 3)]
    pub pi_b: Vec<FieldPair>,
    #[schema(min_items = 3, max_items = 3)]
    pub pi_c: Vec<FieldElement>,
    #[schema(required = false, example = "groth16")]
    pub protocol: String,
    #[schema(required = false, example = "bn128")]
    pub curve: String,
}

/// A circuit's name.
#[derive(ToSchema)]
#[schema(rename_all = "lowercase")]
pub enum Circuit {
    Proximity,
    Attested,
    Area,
}

/// The id of each circuit's key.
#[derive(ToSchema)]
pub struct KeyIds {
    #[schema(required = false)]
    pub proximity: Hash,
    #[schema(required = false)]
    pub attested: Hash,
}
