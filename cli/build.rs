//! Embeds the claim page, if `scripts/build-web` has built it.

use std::{
    env, fs,
    hash::{DefaultHasher, Hash, Hasher},
    io,
    path::{Path, PathBuf},
};

fn main() -> io::Result<()> {
    // Paths are relative to the package, so that a target folder outlives a move of the checkout.
    let web = PathBuf::from("../web");
    let dist = web.join("dist");
    // Cargo counts a missing path as changed on every run, so the nearest one that exists is watched.
    let (watched, assets) = match (web.join("wasm.toml").is_file(), dist.is_dir()) {
        (true, true) => (dist.clone(), assets(&dist)?),
        (true, false) => (web, String::new()),
        (false, _) => ("build.rs".into(), String::new()),
    };
    println!("cargo::rerun-if-changed={}", watched.display());
    let out = env::var_os("OUT_DIR").ok_or(io::ErrorKind::NotFound)?;
    fs::write(Path::new(&out).join("assets.rs"), format!("&[{assets}]"))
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
        let include = |path: &Path| format!(r#"include_bytes!(concat!(env!("CARGO_MANIFEST_DIR"), "/", {path:?}))"#);
        let bodies = format!("plain: {}, gzip: {}", include(&plain), include(&gzip));
        assets.push(format!("Asset {{ name: {name:?}, hash: {hash:?}, {bodies} }},\n"));
    }
    assets.sort();
    Ok(assets.concat())
}
