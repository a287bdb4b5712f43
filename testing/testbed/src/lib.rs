//! Real chains and keys for geoclaim's tests. Everything here panics on failure, as a test should.
#![allow(clippy::unwrap_used)]

pub mod application;
pub mod faults;
pub mod login;
pub mod openapi;

use std::collections::BTreeMap;
use std::env;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::LazyLock;

use geoclaim_client::contracts::{Compiler, registry_creation_code, tools};
use geoclaim_client::prover::{Area, Circle, EarthModel, Keys, Position, Triangle};
use geoclaim_client::{Anvil, Claim, ClaimRequest, Deployment, DropId, Registry, SinglePartyKeys, Terms, Wallet};

/// The repository's root.
pub fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).ancestors().nth(2).unwrap()
}

/// The folder of reference files. A test that calls this is `#[ignore]`d, and its name starts with `reference_`.
pub fn reference_dir() -> PathBuf {
    env::var_os("GEOCLAIM_REFERENCE_DIR").expect("GEOCLAIM_REFERENCE_DIR must name the reference folder").into()
}

/// A folder with keys for all three circuits. It outlives the test run, so that their verifiers are compiled only once.
pub fn keys_dir() -> &'static Path {
    static DIR: LazyLock<PathBuf> = LazyLock::new(|| {
        let parent = root().join("target");
        let dir = parent.join("test-keys");
        std::fs::create_dir_all(&parent).unwrap();
        let lock = std::fs::File::create(parent.join("test-keys.lock")).unwrap();
        lock.lock().unwrap();
        // Keys for an older circuit fail to load.
        if !Keys::load(&dir).is_ok_and(|keys| keys.area().is_ok()) {
            let _ = std::fs::remove_dir_all(&dir);
            Keys::generate().unwrap().save(&dir).unwrap();
        }
        dir
    });
    &DIR
}

/// The keys in [`keys_dir`].
pub fn keys() -> &'static Keys {
    static KEYS: LazyLock<Keys> = LazyLock::new(|| Keys::load(keys_dir()).unwrap());
    &KEYS
}

/// The Solidity compiler.
pub fn compiler() -> &'static Compiler {
    static COMPILER: LazyLock<Compiler> = LazyLock::new(|| tools::solc(&|notice| eprintln!("{notice}")).unwrap());
    &COMPILER
}

/// A fresh Anvil, with any further arguments.
pub async fn anvil(arguments: &[&str]) -> Anvil {
    Anvil::start(&tools::anvil(&|notice| eprintln!("{notice}")).unwrap(), arguments).await.unwrap()
}

/// What `wallets.mjs` makes with `wallet`'s key, by name: `signatures` on typed data, or `keystores` with a password.
pub fn made_by_wallets(task: &str, wallet: &Wallet, argument: &str) -> BTreeMap<String, String> {
    let mut node = Command::new("node");
    let output = node
        .arg(root().join("testing/testbed/wallets.mjs"))
        .args([task, &wallet.secret().to_string(), argument])
        .output()
        .unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    serde_json::from_slice(&output.stdout).unwrap()
}

/// A position from degrees.
pub fn at(lat: f64, lon: f64) -> Position {
    Position::from_degrees(lat, lon).unwrap()
}

/// The terms of an open drop of 50 m around `centre`.
pub fn terms_at(centre: Position) -> Terms {
    Terms::new(Circle::new(centre, 50.0, EarthModel::Wgs84).unwrap())
}

/// The terms of an open drop of 50 m in Shibuya.
pub fn terms() -> Terms {
    terms_at(at(35.6595, 139.7005))
}

/// An area of two triangles: a square of about 200 m around the centre of [`terms`].
pub fn area() -> Area {
    let [south_west, south_east] = [139.6995, 139.7015].map(|lon| at(35.6585, lon));
    let [north_west, north_east] = [139.6995, 139.7015].map(|lon| at(35.6605, lon));
    let halves = [[south_west, south_east, north_east], [south_west, north_east, north_west]];
    Area::new(halves.map(|corners| Triangle::new(corners).unwrap()).to_vec()).unwrap()
}

/// The terms of an open drop on [`area`].
pub fn area_terms() -> Terms {
    Terms::for_area(area().root())
}

/// An automining Anvil with a registry on it, deployed from [`keys`].
#[derive(Debug)]
pub struct Testbed {
    /// The chain.
    pub anvil: Anvil,
    /// A funded key, which deployed the registry.
    pub operator: Wallet,
    /// The registry.
    pub registry: Registry,
    /// Its addresses and first block.
    pub deployment: Deployment,
}

impl Testbed {
    /// Starts a chain and deploys.
    pub async fn start() -> Self {
        Self::start_with(&[]).await
    }

    /// Starts a chain with further arguments for Anvil, and deploys.
    pub async fn start_with(arguments: &[&str]) -> Self {
        let anvil = anvil(arguments).await;
        let operator = anvil.funded_wallet().await.unwrap();
        let deployment = anvil.chain().deploy(&operator, keys(), compiler(), SinglePartyKeys::Accept).await.unwrap();
        let registry = Registry::connect(anvil.chain().clone(), deployment.domain).await.unwrap();
        Self { anvil, operator, registry, deployment }
    }

    /// Starts a chain whose registry is a first one.
    pub async fn start_first_registry() -> Self {
        let mut bed = Self::start().await;
        let (chain, deployment) = (bed.anvil.chain(), &mut bed.deployment);
        let code =
            registry_creation_code(deployment.proximity_verifier.unwrap(), deployment.attested_verifier.unwrap());
        let (registry, receipt) = chain.deploy_code(&bed.operator, code).await.unwrap();
        (deployment.domain.registry, deployment.block, deployment.area_verifier) = (registry, receipt.block, None);
        bed.registry = Registry::connect(chain.clone(), deployment.domain).await.unwrap();
        bed
    }

    /// Places a drop of the operator's.
    pub async fn place(&self, terms: &Terms) -> DropId {
        self.registry.create_drop(&self.operator, terms).await.unwrap().0
    }

    /// The chain's clock.
    pub async fn now(&self) -> u64 {
        self.anvil.chain().now().await.unwrap()
    }

    /// A signed claim on `drops`, from the first one's centre, or if that is on [`area`] from the centre of that.
    pub async fn claim(&self, claimant: &Wallet, drops: &[DropId]) -> Claim {
        self.claim_with(claimant, drops, |request| request).await
    }

    /// The same, after `adjust` has added a ticket, a pass or an attestation.
    pub async fn claim_with(
        &self,
        claimant: &Wallet,
        drops: &[DropId],
        adjust: impl FnOnce(ClaimRequest) -> ClaimRequest,
    ) -> Claim {
        let mut infos = Vec::new();
        for drop in drops {
            infos.push(self.registry.get_drop(*drop).await.unwrap());
        }
        let first = if infos[0].terms.area.is_some() { &terms() } else { &infos[0].terms };
        let mut request = ClaimRequest::new(self.registry.domain(), claimant.address(), first.circle.centre());
        for drop in &infos {
            if drop.terms.area.is_some() {
                request = request.area(area());
            }
            if drop.terms.repeat.is_some()
                && let Some(visit) = self.registry.last_visit(drop.id, claimant.address()).await.unwrap()
            {
                request = request.last_visit(drop.id, visit);
            }
        }
        adjust(request).prove(keys(), &infos, self.now().await).unwrap().signed(claimant)
    }
}
