//! `ipfs export` and `ipfs restore`.

use std::path::{Path, PathBuf};

use eyre::{Result, bail};
use geoclaim_archive::{Cid, Export, Exported, Restore, Restored, Source};
use geoclaim_rally::ContentFolder;
use geoclaim_relayer::Vault;
use serde_json::json;

use crate::args::{ChainArgs, ContentArgs};
use crate::files::{Access, Draft};
use crate::output::{self, Output, Usage, counted, grouped, printable};
use crate::{progress, rally};

/// The most problems that are printed.
const LISTED: usize = 20;

#[derive(Debug, clap::Subcommand)]
#[command(defer = true)]
pub(crate) enum Command {
    /// Write all sealed content, still encrypted, the areas and a rally's pictures to a CAR file, and print its CID
    Export(ExportArgs),
    /// Restore those from a CAR file or a trustless gateway, checking each block and each digest on chain
    Restore(RestoreArgs),
}

#[derive(Debug, clap::Args)]
pub(crate) struct ExportArgs {
    /// The CAR file to write, which must be new
    #[arg(long, value_name = "FILE")]
    out: PathBuf,
    #[command(flatten)]
    chain: ChainArgs,
    #[command(flatten)]
    content: ContentArgs,
}

#[derive(Debug, clap::Args)]
pub(crate) struct RestoreArgs {
    /// The CAR file
    #[arg(required_unless_present = "gateway", conflicts_with = "gateway")]
    file: Option<PathBuf>,
    /// A trustless gateway to fetch it from instead
    #[arg(long, value_name = "URL", requires = "cid")]
    gateway: Option<String>,
    /// The CID that `ipfs export` printed [default: the file's own]
    #[arg(long, value_parser = cid)]
    cid: Option<Cid>,
    #[command(flatten)]
    chain: ChainArgs,
    #[command(flatten)]
    content: ContentArgs,
}

fn cid(text: &str) -> Result<Cid, &'static str> {
    let text = text.trim().trim_start_matches("ipfs://").trim_end_matches('/');
    text.parse().map_err(|_| "give the CID that `ipfs export` printed, which starts with bafy")
}

pub(crate) async fn run(command: Command, out: Output) -> Result<()> {
    match command {
        Command::Export(args) => export(args, out).await,
        Command::Restore(args) => restore(args, out).await,
    }
}

fn settings_folder(chain: &ChainArgs) -> &Path {
    chain.config.parent().unwrap_or(Path::new(""))
}

async fn export(ExportArgs { out: path, chain, content }: ExportArgs, out: Output) -> Result<()> {
    if path == Path::new("-") {
        bail!(Usage("a CAR file's header is written last, so it goes to a file; give --out FILE".into()));
    }
    if path.exists() {
        bail!("{} exists, and may be the only copy of some content; name a new file", path.display());
    }
    let (settings, registry) = chain.connect().await?;
    let rally = rally::folder::wholly_up(&chain.config, &settings)?;
    let ContentFolder { folder, secret, quota } = content.beside(&chain.config);
    // The secret is read first, because opening the vault would create one if it were missing.
    let open = || Vault::read_secret(&secret).and_then(|_| Vault::open(folder.clone(), &secret, quota));
    let vault = folder.exists().then(open).transpose()?;
    let draft = Draft::new(&path, Access::Shared)?;
    let export =
        Export { registry: &registry, vault: vault.as_ref(), rally: rally.as_ref(), folder: settings_folder(&chain) };
    let Exported { cid, bytes, drops, missing, damaged, areas, lost_areas, pictures, logo } =
        export.write(draft.file.as_file(), &|done, all| progress::count("Exporting files", done, all)).await?;
    draft.finish(&[])?;
    for drop in &missing {
        output::note(format_args!("warning: left out drop {drop}, whose content is not in {}", folder.display()));
    }
    let logo = logo.map(|logo| format!("ipfs://{logo}"));
    output::note(format_args!(
        "Wrote {} to {} ({} bytes). Once it is published, it cannot be withdrawn.",
        files(drops.len(), areas.len(), pictures),
        path.display(),
        grouped(bytes),
    ));
    if let Some(logo) = &logo {
        output::note(format_args!("Once it is pinned, the badge can take badge_image = \"{logo}\" in rally.toml."));
    }
    out.result(
        &json!({
            "cid": cid.to_string(), "file": path.to_string_lossy(), "bytes": bytes, "drops": drops, "missing": missing,
            "damaged": damaged, "pictures": pictures, "logo": logo, "areas": areas, "lost_areas": lost_areas,
        }),
        cid,
    )?;
    for drop in &damaged {
        output::note(format_args!("left out drop {drop}, whose sealed file is damaged or unreadable"));
    }
    for drop in &lost_areas {
        output::note(format_args!("left out the area of drop {drop}, whose file is missing or damaged"));
    }
    if !damaged.is_empty() {
        bail!("the export lacks {}; restore an earlier one, or seal again", counted(damaged.len(), "damaged file"));
    }
    if !lost_areas.is_empty() {
        let fix = "restore the folder `areas`, or for a rally run `geoclaim rally up`";
        bail!("the export lacks {}; {fix}", counted(lost_areas.len(), "area"));
    }
    Ok(())
}

/// How many files of each kind there are, in words.
fn files(sealed: usize, areas: usize, pictures: usize) -> String {
    let areas = if areas > 0 { format!(", {}", counted(areas, "area")) } else { String::new() };
    format!("{}{areas} and {}", counted(sealed, "sealed file"), counted(pictures, "picture"))
}

async fn restore(RestoreArgs { file, gateway, cid, chain, content }: RestoreArgs, out: Output) -> Result<()> {
    let (_, registry) = chain.connect().await?;
    let mut source = match gateway.zip(cid) {
        Some((url, cid)) => Source::gateway(&url, cid)?,
        None => Source::file(&file.unwrap_or_default(), cid)?,
    };
    let ContentFolder { folder, secret, quota } = &content.beside(&chain.config);
    let restore =
        Restore { registry: &registry, content: folder, secret, quota: *quota, folder: settings_folder(&chain) };
    let Restored { drops, pictures, areas, unchanged, problems, .. } =
        restore.read(&mut source, &|done, all| progress::count("Restoring files", done, all)).await?;
    let problems: Vec<_> = problems.iter().map(ToString::to_string).collect();
    out.result(
        &json!({
            "cid": source.root().to_string(), "drops": drops, "pictures": pictures, "unchanged": unchanged,
            "problems": problems, "areas": areas,
        }),
        format_args!(
            "Restored {}; {} needed no change.",
            files(drops.len(), areas.len(), pictures.len()),
            counted(unchanged, "file"),
        ),
    )?;
    problems.iter().take(LISTED).for_each(|problem| output::note(printable(problem)));
    if !problems.is_empty() {
        bail!("the restore met {}; every other file is in place", counted(problems.len(), "problem"));
    }
    Ok(())
}
