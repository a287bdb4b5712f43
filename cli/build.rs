//! Embeds the claim page, if `scripts/build-web` has built it.

use std::{
    env, fs,
    hash::{DefaultHasher, Hash, Hasher},
    io,
    path::{Path, PathBuf},
};

fn main() -> io::Result<()> {
    let folder = |variable| env::var_os(variable).map(PathBuf::from).ok_or(io::ErrorKind::NotFound);
    let web = folder("CARGO_MANIFEST_DIR")?.with_file_name("web");
    let dist = web.join("dist");
    // Cargo counts a missing path as changed on every run, so the nearest one that exists is watched.
    let (watched, assets) = match (web.join("wasm.toml").is_file(), dist.is_dir()) {
        (true, true) => (dist.clone(), assets(&dist)?),
        (true, false) => (web, String::new()),
        (false, _) => ("build.rs".into(), String::new()),
    };
    println!("cargo::rerun-if-changed={}", watched.display());
    fs::write(folder("OUT_DIR")?.join("assets.rs"), format!("&[{assets}]"))
}

/// An `Asset` expression for each file that has a compressed twin.
fn assets(dist: &Path) -> io::Result<String> {
    let mut assets = Vec::new();
    for entry in fs::read_dir(dist)? {
        let gzip = entry?.path();
        let plain = gzip.with_extension("");
        let Some(name) = plain.file_name().filter(|_| gzip.extension().is_some_and(|it| it == "gz")) else { continue };
        let mut hasher = DefaultHasher::new();
        fs::read(&plain)?.hash(&mut hasher);
        let hash = format!("{:016x}", hasher.finish());
        let bodies = format!("plain: include_bytes!({plain:?}), gzip: include_bytes!({gzip:?})");
        assets.push(format!("Asset {{ name: {name:?}, hash: {hash:?}, {bodies} }},\n"));
    }
    assets.sort();
    Ok(assets.concat())
}
