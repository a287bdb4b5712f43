//! `relay`: claims in, outcomes out.

use std::time::Duration;

use geoclaim_client::prover::Keys;
use geoclaim_client::{Claim, U256, Wallet};
use geoclaim_relayer::{Error, Outcome, relay};
use geoclaim_testbed::faults::{Fault, until};
use geoclaim_testbed::{keys, terms};

use crate::scene::Scene;

pub(crate) async fn run(scene: &Scene, keys: &Keys, claims: &[Claim]) -> Result<Vec<String>, Error> {
    let relayed = relay(&scene.config, &scene.wallet, keys, claims, Duration::from_secs(120)).await?;
    let name = |outcome| match outcome {
        Outcome::Confirmed { gas: Some(21_001..), .. } => "confirmed".into(),
        Outcome::AlreadyOnChain { .. } => "already".into(),
        Outcome::Refused { code, .. } => code,
        other => format!("{other:?}"),
    };
    Ok(relayed.into_iter().map(|relayed| name(relayed.outcome)).collect())
}

#[tokio::test]
async fn good_claims_share_one_transaction_and_the_others_cost_nothing() {
    for keys in [keys().clone(), Keys::default()] {
        let scene = Scene::new().await;
        let unsponsored = scene.registry.create_drop(&scene.wallet, &terms()).await.unwrap().0;
        let (twice, mut claims) = (Wallet::random(), scene.fresh_claims(3).await);
        claims[1].proofs[0].proof = claims[0].proofs[0].proof.clone();
        claims.push(claims[0].clone());
        claims.push(scene.claim(&twice, &[scene.drop, unsponsored]).await);
        claims.push(scene.claim_with(&twice, &[scene.drop, unsponsored], |request| request.valid_for(999)).await);
        let expect = |good| [good, "invalid_proof", good, good, good, good, good, good];
        assert_eq!(run(&scene, &keys, &claims).await.unwrap(), expect("confirmed"));
        assert_eq!(scene.paid().await, 2);

        scene.anvil.advance_time(86_400).await.unwrap();
        scene.anvil.set_balance(scene.wallet.address(), U256::ZERO).await.unwrap();
        claims.remove(1);
        assert_eq!(run(&scene, &keys, &claims).await.unwrap(), ["already"; 7]);
        scene.assert_landed_once(4).await;
    }
}

#[tokio::test]
async fn a_run_that_makes_no_progress_ends_and_the_next_resumes_its_transaction() {
    let scene = Scene::new().await;
    let claims = scene.fresh_claims(2).await;
    scene.automine(false).await;
    let stuck = relay(&scene.config, &scene.wallet, keys(), &claims, Duration::from_secs(2)).await;
    assert!(matches!(stuck, Err(Error::TimedOut { waiting: 2, .. })), "{stuck:?}");
    let lookups = || scene.proxy.calls("eth_getTransactionByHash").len();
    let before = lookups();
    let mine = async {
        until("the second run has looked the first one's transaction up", async || lookups() > before).await;
        scene.until_pooled(1).await;
        scene.mine(1).await;
    };
    tokio::join!(run(&scene, keys(), &claims), mine).0.unwrap();
    assert_eq!(scene.paid().await, 1);
    scene.assert_landed_once(2).await;
}

#[tokio::test]
async fn a_wrong_setting_fails_at_once_with_its_own_error() {
    let mut scene = Scene::new().await;
    let claims = scene.fresh_claims(1).await;
    let error = async |scene: &Scene, keys| run(scene, keys, &claims).await.unwrap_err();
    let other_keys = Keys::generate().unwrap();
    assert!(matches!(error(&scene, &other_keys).await, Error::WrongKeys { .. }));
    scene.proxy.set(|_, _| Fault::Http(404));
    assert!(matches!(error(&scene, keys()).await, Error::NoNode { .. }));
    scene.proxy.break_method("eth_chainId", Fault::Result("0x1".into()));
    assert!(matches!(error(&scene, keys()).await, Error::WrongChain { actual: 1, .. }));
    scene.proxy.break_method("eth_getCode", Fault::Result("0x".into()));
    assert!(matches!(error(&scene, keys()).await, Error::NoRegistry { .. }));
    assert_eq!(std::fs::read_dir(scene.folder.path()).unwrap().count(), 0, "no database is made for nothing");

    scene.proxy.heal();
    scene.config.max_fee = 1;
    assert!(matches!(error(&scene, keys()).await, Error::FeeCeiling { .. }));
    (scene.config.max_fee, scene.wallet) = (u128::MAX, Wallet::random());
    assert!(matches!(error(&scene, keys()).await, Error::NoFunds { .. }));
}
