//! Why one drop of an accepted claim did not land.

use alloy::sol_types::SolInterface;
use geoclaim_client::{Address, DropId, Refusal, utc};
use geoclaim_contracts::IDropRegistry::{AlreadyClaimed, IDropRegistryErrors as Abi};

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Failure {
    pub(crate) code: FailureCode,
    pub(crate) reason: String,
}

impl Failure {
    pub(super) fn expired() -> Self {
        let reason = "the claim's time ran out before it could be mined; claim again if the drop is open";
        Self { code: FailureCode::Expired, reason: reason.into() }
    }

    /// For a visit that does not come after the claimant's last one. They can visit again at the Unix second `next`.
    pub(crate) fn too_soon(drop: DropId, claimant: Address, next: u64) -> Self {
        let refusal = Abi::AlreadyClaimed(AlreadyClaimed { drop: drop.0, claimant }).into();
        let reason = format!(
            "{claimant} has visited drop {drop} too recently for this claim to count; it can be claimed next from {}",
            utc(next)
        );
        Self { code: FailureCode::Registry(refusal), reason }
    }

    pub(crate) fn gave_up() -> Self {
        Self { code: FailureCode::GaveUp, reason: "the claim failed each time that it was tried; claim again".into() }
    }
}

impl From<&Refusal> for Failure {
    fn from(refusal: &Refusal) -> Self {
        Self { code: FailureCode::Registry(refusal.clone()), reason: refusal.to_string() }
    }
}

/// `Display` gives the text that is stored and served.
#[derive(Clone, Debug, PartialEq, Eq, derive_more::Display)]
#[display(rename_all = "snake_case")]
pub(crate) enum FailureCode {
    #[display("{}", _0.code())]
    Registry(Refusal),
    Expired,
    GaveUp,
    SkipBudget,
}

impl FailureCode {
    /// Reads a stored code. A registry error's fields are not stored, so they come back as zeros.
    pub(super) fn parse(text: &str) -> Option<Self> {
        let registry = Abi::selectors().filter_map(|selector| Refusal::decode(&[&selector[..], &[0; 128]].concat()));
        let mut all = [Self::Expired, Self::GaveUp, Self::SkipBudget].into_iter().chain(registry.map(Self::Registry));
        all.find(|code| code.to_string() == text)
    }

    /// Whether the claim's status is `expired`, and not `refused`.
    pub(super) fn is_expired_status(&self) -> bool {
        match self {
            Self::Registry(refusal) => refusal.is_expiry(),
            own => *own == Self::Expired,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_registry_error_is_read_back_from_its_code() {
        for selector in Abi::selectors() {
            let refusal = Refusal::decode(&[&selector[..], &[0; 1024]].concat()).unwrap();
            assert_eq!(FailureCode::parse(&refusal.code()), Some(FailureCode::Registry(refusal)));
        }
    }

    #[test]
    fn five_stored_codes_mean_expired() {
        let expired = |text| FailureCode::parse(text).is_some_and(|code| code.is_expired_status());
        let codes = ["expired", "signature_expired", "epoch_expired", "attestation_stale", "ticket_expired"];
        assert!(codes.into_iter().all(expired));
        assert!(!["gave_up", "skip_budget", "chain_reset", "past_closing_time", "sold_out"].into_iter().any(expired));
    }
}
