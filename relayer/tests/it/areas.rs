//! Drops on areas: their key, their files and their map cells.

use std::num::NonZeroU32;

use geoclaim_client::api::RelayerClient;
use geoclaim_client::prover::{Area, AreaKey, Keys, Triangle};
use geoclaim_client::{AreaFolder, Cell, DropId, Offers, Registry, SinglePartyKeys, Terms, Wallet};
use geoclaim_relayer::{Database, Error, Service};
use geoclaim_testbed::faults::{Postgres, eventually, until};
use geoclaim_testbed::{Testbed, anvil, area, area_terms, at, compiler, keys, terms};

use crate::one_shot;
use crate::scene::Scene;

async fn scene_with_folder() -> (Scene, AreaFolder) {
    let mut scene = Scene::new().await;
    let folder = AreaFolder::inside(scene.folder.path());
    scene.service.areas = Some(folder.clone());
    (scene, folder)
}

async fn drops_at(client: &RelayerClient, lat: f64, lon: f64) -> Vec<DropId> {
    let found = client.drops_in(&[Cell::containing(at(lat, lon))], None).await.unwrap();
    found.drops.iter().map(|drop| drop.id).collect()
}

fn keys_for_circles() -> Keys {
    let mut circles = Keys::default();
    keys().iter().for_each(|key| circles.insert(key.clone()));
    circles
}

#[tokio::test]
async fn a_claimant_gets_the_area_and_its_key_from_the_relayer_and_lands_a_claim() {
    let (scene, folder) = scene_with_folder().await;
    folder.save(&area()).unwrap();
    let (relayer, drop) = (scene.start().await, scene.place(&area_terms()).await);
    let info = relayer.client.info().await.unwrap();
    let id = relayer.client.area_key().await.unwrap().verifying_key().id();
    assert_eq!((info.offers, info.area_key, info.keys.len()), (Offers::second_registry(true), Some(id.into()), 2));
    assert_eq!(id, keys().area().unwrap().verifying_key().id());
    let root = relayer.client.get_drop(drop).await.unwrap().terms.area.unwrap();
    let file = reqwest::get(format!("{}/v1/areas/{root}", relayer.service.url())).await.unwrap();
    assert!(file.headers()["cache-control"].to_str().unwrap().contains("immutable"));
    assert_eq!(file.content_length(), Some(area().to_bytes().len() as u64));
    assert_eq!(relayer.client.area(root).await.unwrap(), area());

    let claim = scene.claim(&Wallet::random(), &[scene.drop, drop]).await;
    let mut swapped = claim.clone();
    swapped.proofs[1].proof = claim.proofs[0].proof.clone();
    assert_eq!(relayer.refusal(&swapped).await, (422, "invalid_proof".into()));
    relayer.land(&claim).await;
    scene.assert_landed_once(2).await;
}

#[tokio::test]
async fn an_area_is_in_the_cells_that_it_touches_once_its_file_is_there_and_whole() {
    let (scene, folder) = scene_with_folder().await;
    let wedge = Area::new(vec![Triangle::new([at(10.1, 10.1), at(10.1, 12.1), at(12.1, 10.1)]).unwrap()]).unwrap();
    let (relayer, terms) = (scene.start().await, Terms::for_area(wedge.root()));
    let (drop, closed) = (scene.place(&terms).await, scene.place(&terms).await);
    scene.registry.close_drop(&scene.operator, closed).await.unwrap();
    scene.registry.create_drop(&scene.wallet, &terms).await.unwrap();
    relayer.client.get_drop(DropId(closed.0 + 1)).await.unwrap();
    let asking = relayer.client.clone().with_areas_and_repeats();

    std::fs::create_dir(folder.dir()).unwrap();
    for wrong in [None, Some(area().to_bytes()), Some(wedge.to_bytes()[..50].to_vec())] {
        wrong.into_iter().for_each(|bytes| std::fs::write(folder.path(wedge.root()), bytes).unwrap());
        let (status, problem) = relayer.get(&format!("/v1/areas/{}", wedge.root())).await;
        assert_eq!((status, problem["code"].as_str()), (404, Some("unknown_area")));
        assert_eq!(drops_at(&asking, 10.6, 10.6).await, []);
    }
    folder.save(&wedge).unwrap();
    until("the relayer has found the file", async || drops_at(&asking, 10.6, 10.6).await == [drop]).await;
    assert_eq!(drops_at(&relayer.client, 10.6, 10.6).await, []);
    for (lat, lon) in [(11.9, 11.9), (0.0, 0.0)] {
        assert_eq!(drops_at(&asking, lat, lon).await, []);
    }
    let cell = Cell::containing(at(10.6, 10.6));
    let later = relayer.get(&format!("/v1/cells/{cell}?include=all&closed=true&after={drop}")).await.1;
    assert_eq!((later["drops"].as_array().unwrap().len(), &later["drops"][0]["drop"]), (1, &closed.0.into()));
}

#[tokio::test]
async fn a_claim_is_listed_by_what_its_drop_was_then_and_a_reorg_moves_the_drop_back() {
    let (scene, folder) = scene_with_folder().await;
    folder.save(&area()).unwrap();
    let mut claimants = Vec::new();
    for terms in [terms(), area_terms(), terms()] {
        scene.registry.update_drop(&scene.operator, scene.drop, &terms).await.unwrap();
        let claim = scene.fresh_claim().await;
        scene.registry.claim(&scene.operator, &claim).await.unwrap();
        claimants.push(claim.claimant);
    }
    let relayer = scene.start().await;
    let asking = relayer.client.clone().with_areas_and_repeats();
    let listed = async |client: &RelayerClient, drop| -> Vec<_> {
        client.claims(drop, None, None).await.unwrap().claims.iter().map(|claim| claim.claimant).collect()
    };
    assert_eq!(listed(&relayer.client, None).await, [claimants[0], claimants[2]]);
    assert_eq!(listed(&relayer.client, Some(scene.drop)).await, claimants);
    assert_eq!(listed(&asking, None).await, claimants);
    assert_eq!(drops_at(&relayer.client, 35.66, 139.7).await, [scene.drop]);

    scene.reorg(2).await;
    eventually("the drop is an area again", async || asking.get_drop(scene.drop).await.unwrap().terms.area).await;
    assert_eq!(drops_at(&relayer.client, 35.66, 139.7).await, []);
    assert_eq!(drops_at(&asking, 35.66, 139.7).await, [scene.drop]);
}

#[tokio::test]
async fn without_the_area_key_the_service_refuses_such_claims_and_with_another_it_does_not_start() {
    let (scene, mut keys) = (Scene::new().await, keys_for_circles());
    let claim = scene.claim(&Wallet::random(), &[scene.place(&area_terms()).await]).await;
    let relayer = scene.start_with(&scene.wallet, &keys).await;
    assert_eq!(relayer.refusal(&claim).await, (422, "no_area_key".into()));
    assert_eq!(relayer.get("/v1/keys/area").await.1["code"], "no_key");
    assert_eq!(relayer.client.info().await.unwrap().area_key, None);
    relayer.service.stop().await;

    // A one-shot run has the node check the proof.
    let mut forged = scene.claim(&Wallet::random(), &[claim.proofs[0].drop]).await;
    forged.proofs[0].proof = claim.proofs[0].proof.clone();
    assert_eq!(one_shot::run(&scene, &keys, &[forged, claim]).await.unwrap(), ["invalid_proof", "confirmed"]);

    keys.insert_area(AreaKey::generate().unwrap());
    let started = Service::start(&scene.config, &scene.service, &scene.wallet, &keys, axum::Router::new()).await;
    assert!(matches!(started, Err(Error::WrongAreaKey)));
}

#[tokio::test]
async fn keys_with_an_area_key_work_on_a_second_registry_without_an_area_verifier() {
    let (anvil, circles) = (anvil(&[]).await, keys_for_circles());
    let operator = anvil.funded_wallet().await.unwrap();
    let deployment = anvil.chain().deploy(&operator, &circles, compiler(), SinglePartyKeys::Accept).await.unwrap();
    let registry = Registry::connect(anvil.chain().clone(), deployment.domain).await.unwrap();
    let scene = Scene::on(Testbed { anvil, operator, registry, deployment }).await;
    assert!(keys().area().is_ok());
    assert_eq!(one_shot::run(&scene, keys(), &[scene.fresh_claim().await]).await.unwrap(), ["confirmed"]);

    let relayer = scene.start().await;
    let info = relayer.client.info().await.unwrap();
    assert_eq!((info.offers, info.area_key), (Offers::second_registry(false), None));
    assert_eq!(relayer.get("/v1/keys/area").await.1["code"], "no_key");
    relayer.land(&scene.fresh_claim().await).await;
    scene.assert_landed_once(2).await;
}

#[tokio::test]
async fn a_request_for_cells_is_charged_for_the_area_drops_that_it_examines() {
    let (mut scene, postgres) = (Scene::new().await, Postgres::start());
    scene.config.database = Database::Postgres(postgres.url());
    scene.service.rate_limit = NonZeroU32::MIN;
    scene.place(&area_terms()).await;
    let relayer = scene.start().await;
    postgres.sql("INSERT INTO drop_areas SELECT n, creator, root, 1 FROM drop_areas, generate_series(100, 10100) n");
    let mut statuses = Vec::new();
    for query in ["", "", "&include=all", "&include=all", "&include=all", "&include=all"] {
        statuses.push(relayer.get(&format!("/v1/cells/1-1?closed=true{query}")).await.0);
    }
    assert!(statuses.starts_with(&[200; 3]) && statuses.contains(&429), "{statuses:?}");
}
