//! A forwarder and a contract behind it, for tests of the calls that claims carry.

use std::process::Command;
use std::sync::LazyLock;

use alloy::eips::BlockNumberOrTag::Latest;
use alloy::sol_types::{SolCall, SolValue};
use geoclaim_client::contracts::forwarder_creation_code;
use geoclaim_client::{Address, Bytes, DropId, ForwardedCall};

use crate::{Testbed, root};

#[allow(missing_docs, reason = "application/Tally.sol describes it")]
mod abi {
    alloy::sol! {
        interface Tally {
            error Closed(uint256 code);
            function counts(address claimant) external view returns (uint256);
            function count(uint64 drop) external;
            function refuse() external;
            function burn() external;
        }
    }
}
pub use abi::Tally;

static CODE: LazyLock<Bytes> = LazyLock::new(|| {
    let output = Command::new("node").arg(root().join("testing/testbed/application/compile.mjs")).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap().parse().unwrap()
});

/// A deployed `Tally`, and the forwarder that it trusts.
#[derive(Clone, Copy, Debug)]
pub struct Application {
    /// The forwarder.
    pub forwarder: Address,
    /// The `Tally`.
    pub contract: Address,
}

impl Application {
    /// An unsigned call of the contract, made at `now`.
    pub fn call(&self, function: &impl SolCall, nonce: u64, now: u64) -> ForwardedCall {
        ForwardedCall::new(self.forwarder, self.contract, function.abi_encode().into(), nonce, now)
    }

    /// An unsigned call that succeeds only once its signer has claimed `drop`.
    pub fn count(&self, drop: DropId, nonce: u64, now: u64) -> ForwardedCall {
        self.call(&Tally::countCall { drop: drop.0 }, nonce, now)
    }
}

impl Testbed {
    /// Deploys a forwarder and a `Tally`.
    pub async fn application(&self) -> Application {
        let chain = self.anvil.chain();
        let forwarder = chain.deploy_code(&self.operator, forwarder_creation_code()).await.unwrap().0;
        let code = [&CODE[..], &(forwarder, self.registry.domain().registry).abi_encode()].concat();
        Application { forwarder, contract: chain.deploy_code(&self.operator, code.into()).await.unwrap().0 }
    }

    /// How many of `claimant`'s calls the contract has counted.
    pub async fn counted(&self, application: Application, claimant: Address) -> u64 {
        let (node, call) = (self.anvil.chain().node(), Tally::countsCall { claimant });
        node.read(application.contract, &call, Latest).await.unwrap().to()
    }
}
