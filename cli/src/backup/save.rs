//! `backup`.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use eyre::{Result, WrapErr, ensure};
use geoclaim_client::node::local_time;
use geoclaim_rally::{FILE_NAME, RallyFile};
use geoclaim_relayer::backup::{copy_database, sqlite_file};
use serde_json::json;
use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipWriter};

use super::layout::{
    AREAS, Args, CONTENT, CONTENT_SECRET, DATABASE, KEYS, MANIFEST, Manifest, RALLY, SETTINGS, VERSION, below,
    folder_of,
};
use crate::files::{Access, Draft};
use crate::output::{self, Output, counted, printable};
use crate::settings::Settings;

/// Each file to save, by its name in the backup.
type Entries = BTreeMap<String, PathBuf>;

pub(super) async fn run(args: Args, out: Output) -> Result<()> {
    let settings = Settings::load(&args.config)?;
    let layout = args.layout(&settings)?;
    let name = args.file.display();
    // An earlier backup may be the only one from before some damage.
    ensure!(!args.file.exists(), "{name} exists; give each backup its own name, such as one with the time in it");
    let mut draft = Draft::new(&args.file, Access::Private)?;
    let made_at = local_time();

    let (mut entries, mut warnings) = (Entries::from([(SETTINGS.into(), args.config.clone())]), Vec::new());
    let scratch = tempfile::tempdir_in(folder_of(&args.file))?;
    match sqlite_file(&layout.database)? {
        Some(database) if database.exists() => {
            copy_database(&database, &scratch.path().join(DATABASE)).await?;
            entries.insert(DATABASE.into(), scratch.path().join(DATABASE));
        }
        Some(database) => warnings.push(format!("there is no database at {}, so none is saved", database.display())),
        None => warnings.push("the database is on PostgreSQL, and is not saved; save it with pg_dump".into()),
    }
    add_folder(&mut entries, KEYS, &layout.keys)?;
    if layout.content.exists() {
        add_folder(&mut entries, CONTENT, &layout.content)?;
    }
    if layout.areas.exists() {
        add_folder(&mut entries, AREAS, &layout.areas)?;
    }
    if layout.content_secret.exists() {
        entries.insert(CONTENT_SECRET.into(), layout.content_secret);
    }
    add_rally(&mut entries, &args.config.with_file_name(FILE_NAME), &mut warnings)?;

    let version = if entries.keys().any(|name| Path::new(name).starts_with(AREAS)) { VERSION } else { 1 };
    let manifest = Manifest { version, domain: settings.domain(), made_at };
    let saved = write(draft.file.as_file_mut(), &manifest, &entries)?;
    draft.finish(&[])?;
    warnings.iter().for_each(|warning| output::note(format_args!("warning: {}", printable(warning))));
    out.result(
        &json!({ "file": args.file, "files": saved, "database": entries.contains_key(DATABASE), "warnings": warnings }),
        format_args!(
            "Saved {} in {name}. It holds secrets: keep it private, on another machine.",
            counted(saved, "file")
        ),
    )
}

/// Adds the files in `folder`, but not hidden ones, such as an upload that is in progress.
fn add_folder(entries: &mut Entries, role: &str, folder: &Path) -> Result<()> {
    let unreadable = || format!("cannot read the folder {}", folder.display());
    for file in folder.read_dir().wrap_err_with(unreadable)? {
        let file = file.wrap_err_with(unreadable)?;
        let name = file.file_name().to_string_lossy().into_owned();
        if !name.starts_with('.') && file.path().is_file() {
            entries.insert(format!("{role}/{name}"), file.path());
        }
    }
    Ok(())
}

/// Adds the rally's own files, and those that its file names. A file with a mistake in it does not stop the backup.
fn add_rally(entries: &mut Entries, path: &Path, warnings: &mut Vec<String>) -> Result<()> {
    let mut files = geoclaim_rally::own_files(path);
    match path.exists().then(|| RallyFile::load_placed(path)) {
        Some(Ok((rally, _))) => files.extend(rally.named_files()),
        Some(Err(error)) => warnings.push(format!("the files that the rally names are not saved, because {error}")),
        None => {}
    }
    for file in files {
        match below(folder_of(path), &file) {
            Some(relative) => {
                let parts: Vec<_> = relative.iter().map(|part| part.to_string_lossy()).collect();
                entries.insert(format!("{RALLY}/{}", parts.join("/")), file);
            }
            None => warnings.push(format!("{} lies outside the rally's folder, and is not saved", file.display())),
        }
    }
    Ok(())
}

/// Returns how many files it wrote.
fn write(to: &mut File, manifest: &Manifest, entries: &Entries) -> Result<usize> {
    let options = SimpleFileOptions::default()
        .compression_method(CompressionMethod::Stored)
        .unix_permissions(0o600)
        .large_file(true);
    let (mut zip, mut saved) = (ZipWriter::new(to), 0);
    zip.start_file(MANIFEST, options)?;
    zip.write_all(&serde_json::to_vec(manifest)?)?;
    for (name, path) in entries {
        let mut file = match File::open(path) {
            // A running relayer deletes content that has been replaced.
            Err(error) if error.kind() == io::ErrorKind::NotFound && Path::new(name).starts_with(CONTENT) => continue,
            file => file.wrap_err_with(|| format!("cannot read {}", path.display()))?,
        };
        zip.start_file(name, options)?;
        io::copy(&mut file, &mut zip).wrap_err_with(|| format!("cannot save {}", path.display()))?;
        saved += 1;
    }
    zip.finish()?;
    Ok(saved)
}
