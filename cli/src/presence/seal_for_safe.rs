//! `seal --safe`.
//!
//! A relayer takes an upload only with the creator's signature of the last ten minutes, which a Safe's owners can
//! seldom give. So the content goes straight into the relayer's folder, on the relayer's machine.

use std::path::Path;

use eyre::{Result, bail};
use geoclaim_client::DropId;
use geoclaim_client::api::RelayerClient;
use geoclaim_client::content::{self, Error};
use geoclaim_rally::ContentFolder;
use geoclaim_relayer::Vault;

use crate::files;
use crate::output::{self, Output, printable};
use crate::safe::{Effect, Proposal, Safe};

/// Seals `file` into `store`, which must be `relayer`'s, and writes the transaction that records its digest.
pub(super) async fn run(
    safe: &Safe,
    relayer: &RelayerClient,
    store: ContentFolder,
    drop: DropId,
    name: &str,
    file: &Path,
    out: Output,
) -> Result<()> {
    let (before, domain) = (safe.own_drop(drop).await?, safe.registry.domain());
    if before.closed {
        bail!("drop {drop} is closed; choose another");
    }
    let bytes = files::read(file, content::MAX_BYTES as usize)?;
    if bytes.is_empty() {
        bail!(Error::Empty);
    } else if name.len() > content::MAX_NAME_BYTES {
        bail!(Error::NameTooLong(name.len()));
    }
    // This request also makes the relayer create its folder and its secret, if they are new.
    let info = relayer.content_info().await?;
    domain.require("relayer", info.domain)?;
    let is_relayers = store.folder.is_dir()
        && store.secret.exists()
        && Vault::read_secret(&store.secret)?.recipient() == info.recipient;
    if !is_relayers {
        bail!(
            "a Safe's content goes straight into the relayer's folder, and {} and {} are not that relayer's; run this \
             on its machine, with its --content-dir and --content-secret",
            store.folder.display(),
            store.secret.display()
        );
    }
    let digest = Vault::open(store.folder, &store.secret, store.quota)?.seal(domain, drop, name, &bytes)?;
    output::note(format_args!(
        "Sealed \"{}\" for drop {drop}. The relayer may delete it unless the Safe records its digest within a day.",
        printable(name)
    ));
    let mut terms = before.terms;
    terms.content_digest = Some(digest);
    let call = safe.registry.update_drop_call(drop, &terms)?;
    let description = format!("record the content {digest} in drop {drop}");
    safe.propose(&[Proposal { call, description }], Effect::ReplacesTerms, out).await
}
