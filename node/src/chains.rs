//! What chains and nodes allow, and the defaults for the chains that geoclaim knows.
//!
//! `docs/reference/chains.md` has the same table, and a test checks that the two agree.

use std::time::Duration;

use alloy_primitives::{Address, address};

/// EIP-7825's cap on one transaction's gas.
pub const MAX_TRANSACTION_GAS: u64 = 1 << 24;
/// By default geth refuses a transaction that could cost more than one coin.
pub const MAX_TRANSACTION_COST: u128 = 1_000_000_000_000_000_000;

/// geth's pool takes no transaction over 128 KiB.
const GETH_BYTES: usize = 128_000;
const OP_ORACLE: Option<Address> = Some(address!("0x420000000000000000000000000000000000000F"));
const SCROLL_ORACLE: Option<Address> = Some(address!("0x5300000000000000000000000000000000000002"));

/// One chain's defaults.
#[derive(Clone, Copy, Debug)]
pub struct Profile {
    /// Its id, or 0 for a chain that is not in the table.
    pub id: u64,
    /// Its name.
    pub name: &'static str,
    /// How many blocks deep a transaction must lie to count as confirmed, its own block included.
    pub confirmations: u64,
    /// How long a transaction may wait before it is sent again.
    pub resend_after: Duration,
    /// The most wei that a relayer offers for one gas.
    pub max_fee: u128,
    /// The most bytes of calldata to put in one transaction.
    pub max_bytes: usize,
    /// The most multiplications on BN254 in one block, if the chain limits them.
    pub max_multiplications: Option<usize>,
    /// The contract that quotes the L1 data fee and the operator's fee, if those come on top of the gas.
    pub l1_fee_oracle: Option<Address>,
    /// Whether only `eth_estimateGas` knows a call's whole gas, as on Arbitrum, where it includes the L1 data fee.
    pub needs_estimates: bool,
}

const fn row(id: u64, name: &'static str, confirmations: u64, resend_seconds: u64, max_gwei: u128) -> Profile {
    let (resend_after, max_fee) = (Duration::from_secs(resend_seconds), max_gwei * 1_000_000_000);
    let (max_bytes, max_multiplications, l1_fee_oracle, needs_estimates) = (GETH_BYTES, None, None, false);
    Profile {
        id,
        name,
        confirmations,
        resend_after,
        max_fee,
        max_bytes,
        max_multiplications,
        l1_fee_oracle,
        needs_estimates,
    }
}

impl Profile {
    /// Block times and limits are from the source above each row. Depths and ceilings are our own choice.
    pub const KNOWN: [Self; 9] = [
        // 12 s slots, in the consensus layer's configuration. Size: `txMaxSize` in geth's `legacypool.go`.
        row(1, "Ethereum", 3, 36, 100),
        // 12 s slots, in the configuration in eth-clients/sepolia.
        row(11_155_111, "Sepolia", 3, 36, 500),
        // 2 s blocks: Base's "Throughput and limits". The oracle: `GasPriceOracle.sol` in the OP Stack.
        Self { l1_fee_oracle: OP_ORACLE, ..row(8453, "Base", 3, 10, 10) },
        // 2 s blocks: `op.toml` in the superchain registry.
        Self { l1_fee_oracle: OP_ORACLE, ..row(10, "OP Mainnet", 3, 10, 10) },
        // 250 ms blocks and 95,000 bytes: `MaxBlockSpeed` and `MaxTxDataSize` in nitro's `sequencer.go`.
        Self { max_bytes: 92_000, needs_estimates: true, ..row(42_161, "Arbitrum One", 8, 10, 10) },
        // Final in 2 to 5 s: Polygon's "Finality". A priority fee of 25 gwei or more: bor's `protocol_params.go`.
        row(137, "Polygon", 4, 15, 5000),
        // 5 s blocks: Gnosis's "Networks".
        row(100, "Gnosis", 3, 20, 100),
        // 60,000 bytes: the sequencer's `--plugin-linea-max-tx-calldata-size`. 80 calls of `ecMul`:
        // `trace-limits.mainnet.toml`.
        Self { max_bytes: 57_000, max_multiplications: Some(80), ..row(59_144, "Linea", 3, 10, 50) },
        // Reorgs of up to 17 blocks: Scroll's "Upgrades". About 116,700 bytes: 95% of `maxTxPayloadBytesPerBlock`.
        Self { max_bytes: 113_000, l1_fee_oracle: SCROLL_ORACLE, ..row(534_352, "Scroll", 18, 15, 10) },
    ];

    /// The defaults for a chain. An unknown chain may be a rollup, so it gets both the L1 fee oracle and gas estimates.
    pub fn of(id: u64) -> Self {
        let other = row(0, "another chain", 3, 15, 500);
        match Self::KNOWN.into_iter().find(|known| known.id == id) {
            Some(known) => known,
            None if is_development_chain(id) => {
                Self { name: "a development chain", confirmations: 1, l1_fee_oracle: OP_ORACLE, ..other }
            }
            None => Self { l1_fee_oracle: OP_ORACLE, needs_estimates: true, ..other },
        }
    }
}

/// Whether the id is that of Anvil and Hardhat, or of geth's `--dev`.
pub fn is_development_chain(id: u64) -> bool {
    matches!(id, 31_337 | 1_337)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_docs_have_each_chains_defaults() {
        let page = std::fs::read_to_string(concat!(env!("CARGO_MANIFEST_DIR"), "/../docs/reference/chains.md"))
            .unwrap()
            .replace(',', "");
        for Profile { id, name, confirmations, resend_after, max_fee, max_bytes, .. } in Profile::KNOWN {
            let (seconds, gwei) = (resend_after.as_secs(), max_fee / 1_000_000_000);
            let row = format!("| {name} | {id} | {confirmations} | {seconds} s | {gwei} | {max_bytes} |");
            assert!(page.contains(&row), "{row}");
        }
    }
}
