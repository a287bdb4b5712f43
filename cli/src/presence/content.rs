//! `seal` and `unlock`.

use std::io::{self, Read};
use std::path::{Path, PathBuf};

use eyre::{Result, bail, eyre};
use geoclaim_client::api::RelayerClient;
use geoclaim_client::content::{self, Content, ContentId};
use geoclaim_client::{DropId, Registry};
use serde_json::json;

use super::{node, seal_for_safe};
use crate::args::{ChainArgs, ContentArgs, WalletArgs};
use crate::files::{self, Access, Draft};
use crate::output::{self, Output, Usage, grouped, printable};
use crate::safe::SafeArgs;
use crate::sending::Sending;
use crate::settings::Settings;

#[derive(Debug, clap::Args)]
pub(crate) struct SealArgs {
    /// The file, of at most 100 MiB; - reads standard input
    file: PathBuf,
    /// Your drop; sealing replaces its content, raises its policy version and voids earlier proofs
    #[arg(long, value_name = "N")]
    drop: DropId,
    /// The relayer that keeps it; its operator can read it
    #[arg(long, value_name = "URL")]
    relayer: String,
    /// The name that claimants see [default: the file's]
    #[arg(long)]
    name: Option<String>,
    #[command(flatten)]
    chain: ChainArgs,
    #[command(flatten)]
    wallet: WalletArgs,
    #[command(flatten)]
    safe: SafeArgs,
    // These count only with `--safe`.
    #[command(flatten)]
    content: ContentArgs,
}

#[derive(Debug, clap::Args)]
pub(crate) struct UnlockArgs {
    /// The drop that you claimed
    drop: DropId,
    /// The relayer that keeps its content
    #[arg(long, value_name = "URL")]
    relayer: String,
    /// Where to write the content; the file appears only once it matches the drop's digest
    #[arg(long, value_name = "FILE")]
    out: PathBuf,
    #[command(flatten)]
    chain: ChainArgs,
    #[command(flatten)]
    wallet: WalletArgs,
}

pub(super) async fn seal(args: SealArgs, out: Output) -> Result<()> {
    let relayer = RelayerClient::new(&args.relayer)?;
    let mut file = source(&args.file)?;
    let drop = args.drop;
    let own_name = args.file.file_name().filter(|name| *name != "-").map(|name| name.to_string_lossy().into_owned());
    let name = args.name.or(own_name).unwrap_or_else(|| format!("drop-{drop}"));
    if let Some(safe) = args.safe.connect(&args.chain).await? {
        warn_of_earlier_claims(&safe.registry, drop).await?;
        let store = args.content.beside(&args.chain.config);
        return seal_for_safe::run(&safe, &relayer, store, drop, &name, &args.file, out).await;
    }
    let wallet = args.wallet.load()?;
    let stamp = args.file.metadata().ok().filter(|file| file.is_file() && args.file != Path::new("-"));
    let command =
        stamp.map(|file| format!("seal {drop} {name} {} {} {:?}", args.relayer, file.len(), file.modified().ok()));
    let Sending { registry, run, .. } = Sending::start(&args.chain, &wallet, command).await?;
    warn_of_earlier_claims(&registry, drop).await?;
    let (size, digest, receipt) = if let Some(receipt) = registry.earlier_receipt().await? {
        let digest = ContentId::of(registry.domain(), &registry.get_drop(drop).await?)?.digest;
        (io::copy(&mut file, &mut io::sink())?, digest, receipt)
    } else {
        output::note("Encrypting and uploading…");
        let (Content { size, digest, .. }, receipt) = relayer.seal(&registry, &wallet, drop, &name, file).await?;
        (size, digest, receipt)
    };
    run.finish();
    let (tx, block, gas) = (receipt.tx, receipt.block, receipt.gas);
    out.result(
        &json!({ "drop": drop, "name": name, "size": size, "digest": digest, "tx": tx, "block": block, "gas": gas }),
        format_args!(
            "Sealed \"{}\" ({} bytes) in drop {drop}.\nTransaction {tx} recorded its digest {digest}, for {} gas.",
            printable(&name),
            grouped(size),
            grouped(gas)
        ),
    )
}

async fn warn_of_earlier_claims(registry: &Registry, drop: DropId) -> Result<()> {
    if let claims @ 1.. = registry.get_drop(drop).await?.claims {
        output::note(format_args!(
            "warning: the drop's earlier claims ({claims}) unlock this too, whatever its terms were when they were made"
        ));
    }
    Ok(())
}

/// A file that is too large is refused here, before any of it is read.
fn source(path: &Path) -> Result<Box<dyn Read + Send>> {
    let source =
        files::open(path).map_err(|cause| eyre!("cannot open {} ({cause}); check the path", path.display()))?;
    match path.metadata().ok().filter(|_| path != "-") {
        Some(file) if file.is_dir() => bail!("{} is a folder; pack it into one file, and seal that", path.display()),
        Some(file) if file.len() > content::MAX_BYTES => Err(content::Error::TooLarge.into()),
        _ => Ok(source),
    }
}

pub(super) async fn unlock(args: UnlockArgs, out: Output) -> Result<()> {
    if args.out == Path::new("-") {
        bail!(Usage("content cannot be checked until its end, so it goes to a file; give --out FILE".into()));
    }
    let relayer = RelayerClient::new(&args.relayer)?;
    let wallet = args.wallet.load()?;
    let (id, digest_from) = expected_content(&args, &relayer).await?;
    let stop = crate::signals::stop_signal()?;
    let draft = Draft::new(&args.out, Access::Private)?;
    // The signal is handled so that the temporary file is removed on return.
    let (Content { name, size, digest, .. }, _) = tokio::select! {
        unlocked = relayer.unlock(&wallet, id, draft.file.reopen()?) => unlocked?,
        () = stop => bail!("interrupted; nothing was written"),
    };
    draft.finish(&[])?;
    let file = args.out.to_string_lossy();
    out.result(
        &json!({
            "drop": id.drop, "name": name, "size": size, "digest": digest, "digest_from": digest_from, "file": file,
        }),
        format_args!("Wrote \"{}\" ({} bytes) to {file}; its digest matches.", printable(&name), grouped(size)),
    )
}

/// The ID of the drop's content, and where its digest came from. A node is preferred, since a relayer could give the
/// digest of other content.
async fn expected_content(args: &UnlockArgs, relayer: &RelayerClient) -> Result<(ContentId, &'static str)> {
    let domain = relayer.content_info().await?.domain;
    let settings = args.chain.config.exists().then(|| Settings::load(&args.chain.config)).transpose()?;
    if let Some(settings) = &settings {
        settings.domain().require("relayer", domain)?;
    }
    match node::registry(&args.chain, settings.as_ref(), domain).await? {
        Ok(registry) => Ok((ContentId::of(domain, &registry.get_drop(args.drop).await?)?, "node")),
        // The user named a node, so the check must not be skipped silently.
        Err(why) if args.chain.names_a_node(None) => {
            bail!("{why}; correct --rpc-url, or leave it out to trust the relayer")
        }
        Err(why) => {
            output::note(format_args!("Taking the relayer's word for the drop's digest, because {why}."));
            Ok((ContentId::of(domain, &relayer.get_drop(args.drop).await?)?, "relayer"))
        }
    }
}
