//! `restore`. It checks the whole backup before it changes anything, and deletes nothing.

use std::fs::{self, File};
use std::io::{self, BufReader, Read};
use std::path::{Path, PathBuf};

use eyre::{Result, WrapErr, bail, ensure, eyre};
use geoclaim_client::node::local_time;
use geoclaim_client::{Domain, utc};
use geoclaim_relayer::Database;
use geoclaim_relayer::backup::{announce_restore, is_database_in_use, sqlite_file};
use serde_json::{Value, json};
use zip::{CompressionMethod, ZipArchive};

use super::layout::{
    AREAS, Args, CONTENT, CONTENT_SECRET, DATABASE, KEYS, Layout, MANIFEST, Manifest, RALLY, SETTINGS, VERSION, below,
    folder_of, is_plain,
};
use crate::files::{Access, Draft};
use crate::output::{self, Output, counted, printable};
use crate::settings::Settings;

/// The most bytes of a manifest, of the settings, and of the content's secret.
const MAX_TEXT_BYTES: u64 = 1 << 20;

type Archive = ZipArchive<BufReader<File>>;

pub(super) async fn run(args: Args, out: Output) -> Result<()> {
    let unusable = || format!("cannot restore from {}", args.file.display());
    let (mut archive, manifest) = open(&args.file).wrap_err_with(unusable)?;
    let settings = match args.config.exists() {
        true => Settings::load(&args.config)?,
        false => Settings::parse(&read_text(&mut archive, SETTINGS).wrap_err_with(unusable)?, &args.config)?,
    };
    let (ours, theirs) = (settings.domain(), manifest.domain);
    ensure!(ours == theirs, "the backup is of {theirs}, but the settings name {ours}; restore it in another folder");
    let layout = args.layout(&settings)?;
    let files = destinations(&archive, &args.config, &layout).wrap_err_with(unusable)?;
    refuse_another_secret(&mut archive, &layout.content_secret)?;

    // A file that is still there is as new as the backup's, or newer: a lock with more stops, or a rotated secret.
    let (kept, missing): (Vec<_>, Vec<_>) = files.into_iter().partition(|(_, path)| path.exists());
    let sqlite = sqlite_file(&layout.database)?;
    let database = sqlite.as_deref().filter(|_| archive.index_for_name(DATABASE).is_some());
    if !args.config.exists() {
        // The backup's own settings may name any place, such as the live database of which this is to be a trial copy.
        let writes = |role| missing.iter().any(|(name, _)| Path::new(name).starts_with(role));
        let places = [
            ("--keys", args.keys.is_some(), writes(KEYS).then_some(&*layout.keys)),
            ("--database", args.database.is_some(), database),
            ("--content-dir", args.content.content_dir.is_some(), writes(CONTENT).then_some(&*layout.content)),
            (
                "--content-secret",
                args.content.content_secret.is_some(),
                writes(CONTENT_SECRET).then_some(&*layout.content_secret),
            ),
        ];
        for (flag, is_given, path) in places {
            if let Some(path) = path.filter(|path| !is_given && below(folder_of(&args.config), path).is_none()) {
                bail!(
                    "the backup's settings name {}, outside this folder; say where to write with {flag}",
                    path.display()
                );
            }
        }
    }

    let (mut text, mut replaced) = (String::new(), None);
    if let Some(database) = database {
        replaced = replace_database(&mut archive, database, ours).await?;
        text += &format!("The database is as it was at {}.\n", utc(manifest.made_at));
        text.extend(replaced.iter().map(|path| format!("The one that it replaces is now {}.\n", path.display())));
    } else if sqlite.is_some() {
        output::note("warning: the backup holds no database, so none was put back");
    }
    for (name, path) in &missing {
        extract(&mut archive, name, path)?.finish(&[])?;
    }
    if sqlite.is_none() {
        let advice =
            "the files are back, but the database is not marked as restored; run pg_restore, and then this again";
        announce_restore(&layout.database, ours).await.wrap_err(advice)?;
        text += "PostgreSQL's database is marked as restored. Its data comes from pg_restore, which must run first.\n";
    }
    out.result(
        &json!({
            "made_at": manifest.made_at, "database": database, "replaced_database": replaced,
            "restored": missing.len(), "kept": kept.len(),
        }),
        format_args!(
            "{text}Put back {}, and kept {} that were still there.\nNext, start `geoclaim serve`.",
            counted(missing.len(), "missing file"),
            kept.len()
        ),
    )
}

/// Opens a backup, and reads all of it, which checks each file's checksum.
fn open(path: &Path) -> Result<(Archive, Manifest)> {
    ensure!(path.is_file(), "it is not a file; check the path");
    let not_a_backup = || eyre!("it is cut short, or is not a backup; use a file that `geoclaim backup` wrote");
    let mut archive = ZipArchive::new(BufReader::new(File::open(path)?)).map_err(|_| not_a_backup())?;
    let manifest = read_text(&mut archive, MANIFEST).ok().and_then(|text| serde_json::from_str::<Value>(&text).ok());
    let manifest = manifest.ok_or_else(not_a_backup)?;
    if let Some(version) = manifest["version"].as_u64().filter(|version| !(1..=VERSION).contains(version)) {
        bail!("it is of format {version}, not 1 to {VERSION}; upgrade geoclaim to read it");
    }
    for index in 0..archive.len() {
        let damaged = |cause: &dyn ToString| eyre!("it is damaged ({}); use another backup", cause.to_string());
        let mut entry = archive.by_index(index).map_err(|cause| damaged(&cause))?;
        // So what is written is never larger than the backup.
        ensure!(entry.compression() == CompressionMethod::Stored, "it was zipped again; use the original file");
        io::copy(&mut entry, &mut io::sink()).map_err(|cause| damaged(&cause))?;
    }
    Ok((archive, serde_json::from_value(manifest).map_err(|_| not_a_backup())?))
}

fn read_text(archive: &mut Archive, name: &str) -> Result<String> {
    Ok(io::read_to_string(archive.by_name(name)?.take(MAX_TEXT_BYTES))?)
}

/// Where each of the backup's files goes, other than the database.
fn destinations(archive: &Archive, config: &Path, layout: &Layout) -> Result<Vec<(String, PathBuf)>> {
    let destination =
        |name: &str| match name.split_once('/').filter(|(_, file)| !file.is_empty() && is_plain(Path::new(file))) {
            Some((KEYS, file)) => Ok(layout.keys.join(file)),
            Some((CONTENT, file)) => Ok(layout.content.join(file)),
            Some((AREAS, file)) => Ok(layout.areas.join(file)),
            Some((RALLY, file)) => Ok(folder_of(config).join(file)),
            _ if name == SETTINGS => Ok(config.into()),
            _ if name == CONTENT_SECRET => Ok(layout.content_secret.clone()),
            _ => Err(eyre!("it holds {:?}, which no backup does; use the original file", printable(name))),
        };
    let names = archive.file_names().collect::<Result<Vec<_>, _>>()?;
    let files = names.iter().filter(|name| ![MANIFEST, DATABASE].contains(&&***name));
    files.map(|name| Ok((name.to_string(), destination(name)?))).collect()
}

/// A relayer that was started before the restore has made a new secret, which would not open the backup's content.
fn refuse_another_secret(archive: &mut Archive, path: &Path) -> Result<()> {
    if let (Ok(saved), Ok(present)) = (read_text(archive, CONTENT_SECRET), fs::read_to_string(path)) {
        let path = path.display();
        ensure!(saved == present, "{path} would not open the backup's content; move it and its content folder away");
    }
    Ok(())
}

/// Returns the new name of the database that was there.
async fn replace_database(archive: &mut Archive, path: &Path, domain: Domain) -> Result<Option<PathBuf>> {
    ensure!(!is_database_in_use(path).await, "{} is in use; stop the relayer first", path.display());
    let draft = extract(archive, DATABASE, path)?;
    let restored = Database::Sqlite(draft.file.path().into());
    restored.check(domain).await.wrap_err("the backup's database is not usable")?;
    announce_restore(&restored, domain).await?;

    let names = (local_time()..).map(|time| with_suffix(path, &format!(".replaced-{time}")));
    let aside = names.into_iter().find(|name| !name.exists()).unwrap_or_default();
    // The write-ahead log goes with the old file. SQLite would apply it to the new one, and so corrupt that.
    for suffix in ["-wal", "-shm", ""] {
        let old = with_suffix(path, suffix);
        if old.exists() {
            fs::rename(&old, with_suffix(&aside, suffix)).wrap_err_with(|| format!("cannot move {}", old.display()))?;
        }
    }
    draft.finish(&[])?;
    Ok(aside.exists().then_some(aside))
}

fn with_suffix(path: &Path, suffix: &str) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    name.push(suffix);
    name.into()
}

/// Writes one of the backup's files to a draft for `path`.
fn extract(archive: &mut Archive, name: &str, path: &Path) -> Result<Draft> {
    let unwritable = || format!("cannot write {}", path.display());
    fs::create_dir_all(folder_of(path)).wrap_err_with(unwritable)?;
    let mut draft = Draft::new(path, Access::Private)?;
    io::copy(&mut archive.by_name(name)?, &mut draft.file).wrap_err_with(unwritable)?;
    Ok(draft)
}
