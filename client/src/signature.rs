//! Signatures as wallets give them, and as the registry takes them.

use alloy_primitives::{Address, B256, Bytes, Signature, b256};
use alloy_sol_types::SolValue;

use crate::{Claim, recover_signer};

const ERC_6492_SUFFIX: B256 = b256!("0x6492649264926492649264926492649264926492649264926492649264926492");

/// Whether a signature has ERC-6492's wrapping, which says how to deploy its wallet.
pub fn is_erc6492(signature: &[u8]) -> bool {
    signature.ends_with(ERC_6492_SUFFIX.as_slice())
}

/// `signer`'s signature on `hash`, in the registry's form. ERC-6492's wrapping is removed, and a plain key's signature
/// becomes 65 bytes with a `v` of 27 or 28. Any other signature's bytes are left as they are, since only its contract
/// wallet knows their format.
pub fn normalize_signature(signer: Address, hash: &B256, signature: &Bytes) -> Bytes {
    let wrapped = signature.strip_suffix(ERC_6492_SUFFIX.as_slice());
    let inner = wrapped.and_then(|wrapped| <(Address, Bytes, Bytes)>::abi_decode_params(wrapped).ok());
    let signature = inner.map_or_else(|| signature.clone(), |(_factory, _calldata, inner)| inner);
    let canonical = canonical_ecdsa(&signature);
    if canonical != signature && recover_signer(hash, &canonical) == Some(signer) { canonical } else { signature }
}

/// Converts EIP-2098's 64-byte form, or a `v` of 0 or 1, to 65 bytes with a `v` of 27 or 28.
pub(crate) fn canonical_ecdsa(signature: &Bytes) -> Bytes {
    match signature[..] {
        _ if signature.len() == 64 => Signature::from_erc2098(signature).as_bytes().into(),
        [ref r_and_s @ .., v @ (0 | 1)] if signature.len() == 65 => [r_and_s, &[v + 27]].concat().into(),
        _ => signature.clone(),
    }
}

impl Claim {
    /// The same claim with each signature in the registry's form: see [`normalize_signature`].
    #[must_use]
    pub fn normalized(mut self) -> Self {
        self.signature = normalize_signature(self.claimant, &self.signing_hash(), &self.signature);
        let tickets = self.ticket.iter_mut().flat_map(|it| [&mut it.issuer_signature, &mut it.holder_signature]);
        let attestation = self.attestation.iter_mut().map(|it| &mut it.signature);
        for signature in tickets.chain(attestation).chain(self.call.iter_mut().map(|it| &mut it.signature)) {
            *signature = canonical_ecdsa(signature);
        }
        self
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Wallet;

    #[test]
    fn a_contract_wallets_bytes_are_not_rewritten() {
        let (owner, hash) = (Wallet::random(), B256::repeat_byte(7));
        let mut bytes = owner.sign_hash(&hash).to_vec();
        bytes[64] -= 27;
        let low_v = Bytes::from(bytes);
        assert_eq!(normalize_signature(owner.address(), &hash, &low_v), owner.sign_hash(&hash));
        assert_eq!(normalize_signature(Address::repeat_byte(1), &hash, &low_v), low_v);
        let cut = Bytes::from([&[0xff; 40], ERC_6492_SUFFIX.as_slice()].concat());
        assert_eq!(normalize_signature(owner.address(), &hash, &cut), cut);
    }
}
