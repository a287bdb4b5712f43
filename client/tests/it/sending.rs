//! Sending with a key that something else uses too.

use std::time::Duration;

use alloy::{
    network::{EthereumWallet, TransactionBuilder},
    providers::{Provider, ProviderBuilder},
    rpc::types::TransactionRequest,
};
use geoclaim_testbed::{Testbed, terms};
use serde_json::json;

async fn until_the_pool_holds(bed: &Testbed, nonce: u64) {
    let provider = bed.anvil.chain().provider();
    let waiting = async {
        while provider.get_transaction_count(bed.operator.address()).pending().await.unwrap() <= nonce {
            tokio::time::sleep(Duration::from_millis(20)).await;
        }
    };
    tokio::time::timeout(Duration::from_secs(120), waiting).await.unwrap();
}

#[tokio::test]
async fn a_transaction_whose_nonce_was_taken_is_sent_again_once() {
    let bed = Testbed::start().await;
    let operator = bed.operator.address();
    let nonce = bed.anvil.chain().provider().get_transaction_count(operator).await.unwrap();
    bed.anvil.request("evm_setAutomine", json!([false])).await.unwrap();

    let rival = async {
        until_the_pool_holds(&bed, nonce).await;
        let wallet = EthereumWallet::from(bed.operator.signer());
        let provider = ProviderBuilder::new().wallet(wallet).connect_http(bed.anvil.url().parse().unwrap());
        let transfer = TransactionRequest::default().with_to(operator).with_nonce(nonce).with_gas_limit(21_000);
        let transfer = transfer.with_max_fee_per_gas(10u128.pow(12)).with_max_priority_fee_per_gas(10u128.pow(11));
        let _ = provider.send_transaction(transfer).await.unwrap();
        bed.anvil.request("evm_mine", json!([])).await.unwrap();
        until_the_pool_holds(&bed, nonce + 1).await;
        bed.anvil.request("evm_mine", json!([])).await.unwrap();
    };
    let terms = terms();
    let (drop, ()) = tokio::join!(bed.place(&terms), rival);
    assert_eq!((drop.0, bed.registry.drop_count().await.unwrap()), (1, 1));
}
