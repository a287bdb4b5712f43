//! An operator whose relayer keeps content.

use std::fs;
use std::path::PathBuf;

use geoclaim_client::content::{self, ContentId, SealRequest};
use geoclaim_client::{DropId, Wallet};
use geoclaim_testbed::{Testbed, terms};

use crate::relaying::server::{Server, operator_of};
use crate::user::{Ran, User};

pub(super) const CLUE: &str = "The key is under the third flowerpot.";

pub(super) struct Venue {
    pub(super) server: Server,
    pub(super) user: User,
    pub(super) bed: Testbed,
}

impl Venue {
    /// Drop 1 holds [`CLUE`], and drop 2 nothing. `flags` go to `serve`.
    pub(super) async fn new(flags: &str) -> Self {
        let bed = Testbed::start().await;
        bed.registry.create_drops(&bed.operator, &[terms(), terms()]).await.unwrap();
        let user = operator_of(&bed);
        let venue = Self { server: Server::start(&user, &bed.operator, flags).await, user, bed };
        venue.seal(1, CLUE).ok();
        venue
    }

    /// Kills the relayer, does `meanwhile`, and starts another.
    pub(super) async fn restart(self, flags: &str, meanwhile: impl FnOnce(&User)) -> Self {
        let Self { server, user, bed } = self;
        drop(server);
        meanwhile(&user);
        Self { server: Server::start(&user, &bed.operator, flags).await, user, bed }
    }

    pub(super) fn seal(&self, drop: u64, contents: impl AsRef<[u8]>) -> Ran {
        self.user.write("clue.txt", contents);
        let line = format!("seal clue.txt --drop {drop} --relayer {} --json", self.server.url);
        let ran = self.user.run_as(&self.bed.operator, &line);
        fs::remove_file(self.user.path("clue.txt")).unwrap();
        if ran.code == Some(0) {
            self.server.catch_up();
        }
        ran
    }

    /// Someone who has just claimed `drop`, at the operator's expense.
    pub(super) async fn claimant(&self, drop: u64) -> Wallet {
        let claimant = Wallet::random();
        let claim = self.bed.claim(&claimant, &[DropId(drop)]).await;
        self.bed.registry.claim(&self.bed.operator, &claim).await.unwrap();
        claimant
    }

    /// Runs `unlock` in an empty folder. Gives the file if there is one, and checks that nothing else is left.
    pub(super) fn unlock(&self, claimant: &Wallet, drop: u64, flags: &str) -> (Ran, Option<Vec<u8>>) {
        let (user, url) = (User::new(), &self.server.url);
        let ran = user.run_as(claimant, &format!("unlock {drop} --relayer {url} --out got {flags}"));
        assert_eq!(fs::read_dir(user.folder()).unwrap().count(), usize::from(ran.code == Some(0)), "{ran:#?}");
        (ran, fs::read(user.path("got")).ok())
    }

    #[track_caller]
    pub(super) fn expect(&self, claimant: &Wallet, drop: u64, contents: impl AsRef<[u8]>) {
        let (ran, file) = self.unlock(claimant, drop, "");
        ran.ok();
        assert!(file.unwrap() == contents.as_ref());
    }

    pub(super) async fn id(&self, drop: u64) -> ContentId {
        ContentId::of(self.bed.registry.domain(), &self.bed.registry.get_drop(DropId(drop)).await.unwrap()).unwrap()
    }

    /// A file sealed to the relayer, and the unsigned request to store it.
    pub(super) async fn prepare(&self, drop: u64, text: &str) -> (SealRequest, Vec<u8>) {
        let (info, drop, mut sealed) = (self.server.client.content_info().await.unwrap(), DropId(drop), Vec::new());
        let digest =
            content::seal(info.domain, drop, "x", text.as_bytes(), &info.recipient, &mut sealed).unwrap().digest;
        let policy_version = self.bed.registry.get_drop(drop).await.unwrap().policy_version;
        let id = ContentId { domain: info.domain, drop, digest };
        (SealRequest::new(id, policy_version, sealed.len() as u64, info.now), sealed)
    }

    /// The status of an upload, and its code if it was refused.
    pub(super) async fn upload(&self, request: &SealRequest, sealed: &[u8]) -> String {
        let post = reqwest::Client::new().post(format!("{}/v1/content/seal", self.server.url));
        let post = post.header(SealRequest::HEADER, serde_json::to_string(request).unwrap());
        outcome(post.body(sealed.to_vec()).send().await.unwrap()).await
    }

    /// The content folder's files whose names hold `part`.
    pub(super) fn stored(&self, part: &str) -> Vec<PathBuf> {
        let files = fs::read_dir(self.user.path("content")).unwrap().map(Result::unwrap);
        files.filter(|file| file.file_name().to_str().unwrap().contains(part)).map(|file| file.path()).collect()
    }

    pub(super) async fn file_of(&self, drop: u64) -> PathBuf {
        self.stored(&format!("{:x}", self.id(drop).await.digest)).remove(0)
    }
}

/// Such as `201`, or `403 not_sponsored`.
pub(super) async fn outcome(response: reqwest::Response) -> String {
    let (status, body) = (response.status().as_u16(), response.json::<serde_json::Value>().await.unwrap_or_default());
    body["code"].as_str().map_or(status.to_string(), |code| format!("{status} {code}"))
}
