//! A key that another program holds, such as Web3Signer in front of a KMS. Nothing that it answers is trusted.

use std::time::Duration;

use alloy::consensus::{SignableTransaction, Transaction as _, TxEip1559, TxEnvelope};
use alloy::eips::Decodable2718;
use alloy_primitives::{Address, B256, Bytes, Signature, U64, U128};
use serde_json::{Value, json};
use url::Url;

use crate::endpoint::Endpoint;
use crate::error::NodeError;
use crate::signer_error::{SignerError, SignerFault};
use crate::urls::{redact_url, scrub};

const MAX_REPLY_BYTES: usize = 16 << 20;
const NO_SUCH_METHOD: i64 = -32_601;

/// One address's key at a JSON-RPC signer.
pub struct RemoteSigner {
    endpoint: Endpoint,
    pub(crate) address: Address,
    timeout: Duration,
}

impl RemoteSigner {
    /// Makes no request. Each later request may take up to `timeout`.
    pub fn new(url: &Url, address: Address, timeout: Duration) -> Result<Self, SignerError> {
        let failed = |error| SignerError { url: redact_url(url), address, fault: unreachable(error) };
        // The endpoint's own limit is longer, so that `call` can tell a slow signer from one that is down.
        let endpoint = Endpoint::new(url, timeout.saturating_add(Duration::from_secs(1))).map_err(failed)?;
        Ok(Self { endpoint, address, timeout })
    }

    /// The signer's scheme, host and port.
    pub fn origin(&self) -> String {
        redact_url(&self.endpoint.url)
    }

    /// The key's signature on exactly `tx`.
    pub(crate) async fn sign_transaction(&self, tx: &TxEip1559) -> Result<Signature, SignerError> {
        let mut request = json!({
            "type": "0x2",
            "chainId": U64::from(tx.chain_id),
            "from": self.address,
            "nonce": U64::from(tx.nonce),
            "gas": U64::from(tx.gas_limit),
            "maxFeePerGas": U128::from(tx.max_fee_per_gas),
            "maxPriorityFeePerGas": U128::from(tx.max_priority_fee_per_gas),
            "value": tx.value,
            // Web3Signer ignores `input`.
            "data": tx.input,
        });
        if let Some(to) = tx.to.to() {
            request["to"] = json!(to);
        }
        let answer = self.call("eth_signTransaction", json!([request])).await.map_err(|fault| self.error(fault))?;
        // geth wraps the signed transaction in an object.
        let raw = hex(answer.get("raw").unwrap_or(&answer));
        signature_on(tx, self.address, &raw).map_err(|what| self.error(SignerFault::Wrong(what)))
    }

    /// The key's signature on `typed_data`, whose EIP-712 hash is `hash`: 65 bytes, a low `s`, and a `v` of 27 or 28.
    pub async fn sign_typed_data(&self, hash: &B256, typed_data: &Value) -> Result<Bytes, SignerError> {
        // Older releases of Web3Signer take the data only as a string.
        let params = json!([self.address, typed_data.to_string()]);
        // Web3Signer has only the first method, and Anvil only the second.
        let answer = match self.call("eth_signTypedData", params.clone()).await {
            Err(SignerFault::Lacks(_)) => self.call("eth_signTypedData_v4", params).await,
            answer => answer,
        };
        let signature = Signature::from_raw(&hex(&answer.map_err(|fault| self.error(fault))?));
        let wrong = |what: &str| self.error(SignerFault::Wrong(what.into()));
        let signature = signature.map_err(|_| wrong("something other than a signature"))?.normalized_s();
        if signature.recover_address_from_prehash(hash).ok() != Some(self.address) {
            return Err(wrong("a signature by another key or on another message"));
        }
        Ok(signature.as_bytes().into())
    }

    async fn call(&self, method: &'static str, params: Value) -> Result<Value, SignerFault> {
        let request = json!({ "jsonrpc": "2.0", "id": 1, "method": method, "params": params }).to_string();
        let reply = tokio::time::timeout(self.timeout, self.endpoint.post(method, request, MAX_REPLY_BYTES)).await;
        let reply = reply.map_err(|_| SignerFault::Slow(self.timeout))?.map_err(unreachable)?;
        let mut body: Value = serde_json::from_slice(&reply.body).unwrap_or_default();
        if let Some(error) = body.get("error").filter(|error| !error.is_null()) {
            let message = error["message"].as_str().or(error.as_str()).unwrap_or("no reason given");
            let is_unknown = error["code"] == NO_SUCH_METHOD
                || ["not implemented", "not supported"].iter().any(|it| message.to_lowercase().ends_with(it));
            let refused = SignerFault::Refused(scrub(message, &self.endpoint.url));
            return Err(if is_unknown { SignerFault::Lacks(method) } else { refused });
        }
        match body.get_mut("result") {
            Some(result) if reply.status.is_success() => Ok(result.take()),
            _ if reply.status.is_success() => Err(SignerFault::Unreachable("what answers is not JSON-RPC".into())),
            _ if matches!(reply.status.as_u16(), 401 | 403) => {
                Err(SignerFault::Refused(format!("HTTP {}", reply.status)))
            }
            _ => Err(SignerFault::Unreachable(format!("HTTP {}", reply.status))),
        }
    }

    fn error(&self, fault: SignerFault) -> SignerError {
        SignerError { url: self.origin(), address: self.address, fault }
    }
}

fn unreachable(error: NodeError) -> SignerFault {
    SignerFault::Unreachable(match error {
        NodeError::Unreachable { cause, .. } | NodeError::Refused { message: cause, .. } => cause,
        _ => "the request failed".into(),
    })
}

/// The bytes of a hexadecimal string, or none.
fn hex(value: &Value) -> Bytes {
    value.as_str().and_then(|text| text.parse().ok()).unwrap_or_default()
}

/// The signature in `raw`, if `raw` is exactly `asked` and `sender` signed it. The error says what `raw` is instead.
fn signature_on(asked: &TxEip1559, sender: Address, raw: &[u8]) -> Result<Signature, String> {
    let envelope = TxEnvelope::decode_2718_exact(raw).map_err(|_| "something other than a signed transaction")?;
    if let Some(chain) = envelope.chain_id().filter(|chain| *chain != asked.chain_id) {
        return Err(format!("a transaction for chain {chain} and not for chain {}", asked.chain_id));
    }
    let TxEnvelope::Eip1559(signed) = envelope else {
        return Err("a transaction of another type than EIP-1559".into());
    };
    let (tx, signature) = (signed.tx(), signed.signature().normalized_s());
    if tx != asked {
        let fields = [
            ("recipient", tx.to == asked.to),
            ("value", tx.value == asked.value),
            ("calldata", tx.input == asked.input),
            ("nonce", tx.nonce == asked.nonce),
            ("gas limit", tx.gas_limit == asked.gas_limit),
            ("access list", tx.access_list == asked.access_list),
        ];
        let field = fields.iter().find(|(_, same)| !same).map_or("fee", |(name, _)| name);
        return Err(format!("a transaction whose {field} differs from the request's"));
    }
    match signature.recover_address_from_prehash(&asked.signature_hash()) {
        Ok(signer) if signer == sender => Ok(signature),
        _ => Err(format!("a transaction that {sender} did not sign")),
    }
}

#[cfg(test)]
mod tests {
    use alloy::consensus::TxLegacy;
    use alloy::eips::Encodable2718;
    use alloy::eips::eip2930::AccessListItem;
    use alloy::signers::SignerSync;
    use alloy::signers::local::PrivateKeySigner;
    use alloy_primitives::{TxKind, U256};

    use super::*;

    #[test]
    fn only_the_transaction_that_was_asked_for_is_taken() {
        let key = |byte| PrivateKeySigner::from_bytes(&B256::repeat_byte(byte)).unwrap();
        let asked = TxEip1559 { chain_id: 10, to: Address::repeat_byte(9).into(), ..TxEip1559::default() };
        let check = |raw: &[u8]| signature_on(&asked, key(1).address(), raw);
        let signed = |key: PrivateKeySigner, change: fn(&mut TxEip1559)| {
            let mut tx = asked.clone();
            change(&mut tx);
            let signature = key.sign_hash_sync(&tx.signature_hash()).unwrap();
            TxEnvelope::from(tx.into_signed(signature)).encoded_2718()
        };
        let refused = |raw: &[u8], word| assert!(check(raw).unwrap_err().contains(word), "{word}");

        let good = signed(key(1), |_| {});
        let signature = check(&good).unwrap();
        refused(&signed(key(1), |tx| tx.chain_id = 1), "for chain 1 and not for chain 10");
        refused(&signed(key(1), |tx| tx.to = TxKind::Create), "recipient");
        refused(&signed(key(1), |tx| tx.value = U256::ONE), "value");
        refused(&signed(key(1), |tx| tx.input = [0].into()), "calldata");
        refused(&signed(key(1), |tx| tx.nonce = 1), "nonce");
        refused(&signed(key(1), |tx| tx.gas_limit = 1), "gas limit");
        refused(&signed(key(1), |tx| tx.max_fee_per_gas = 1), "fee");
        refused(&signed(key(1), |tx| tx.max_priority_fee_per_gas = 1), "fee");
        refused(&signed(key(1), |tx| tx.access_list.0.push(AccessListItem::default())), "access list");
        refused(&signed(key(2), |_| {}), "did not sign");
        refused(&[&good[..], &[0]].concat(), "something other");
        refused(&[], "something other");
        let legacy = TxLegacy { chain_id: Some(10), ..TxLegacy::default() }.into_signed(signature);
        refused(&TxEnvelope::from(legacy).encoded_2718(), "another type");
    }
}
