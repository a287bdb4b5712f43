//! The fuzz targets, in one binary. `scripts/fuzz` builds it with coverage, and names a target in `GEOCLAIM_FUZZ`.
#![cfg_attr(fuzzing, no_main)]

// The binary's reader of keystores, with the modules that it imports.
#[path = "../../../cli/src/files.rs"]
#[allow(dead_code, reason = "only reading is fuzzed")]
mod files;
#[path = "../../../cli/src/keystore.rs"]
mod keystore;
mod output {
    pub(crate) use geoclaim_client::text::printable;
}
mod readers;

/// Panics if the target finds a fault, and says whether it accepted the input.
fn run(target: &str, input: &[u8]) -> bool {
    match target {
        "keys" => readers::key(input) | open_keystore(input),
        "zkey" => readers::zkey(input),
        "tickets" => readers::ticket(input),
        "claims" => readers::claim(input),
        "places" => readers::places(input),
        "areas" => readers::area(input),
        "tracks" => readers::track(input),
        "rally" => readers::rally(input),
        #[cfg(fuzzing)]
        "msm" | "batches" | "subgroup" => geoclaim_prover::differential::fuzz(target, input),
        _ => panic!("there is no target {target:?}"),
    }
}

fn open_keystore(input: &[u8]) -> bool {
    let Ok(file) = serde_json::from_slice::<serde_json::Value>(input) else { return false };
    // Within the reader's limit, deriving a key still takes seconds.
    let is_slow =
        |name| ["crypto", "Crypto"].iter().any(|section| file[section]["kdfparams"][name].as_u64() > Some(64));
    !["n", "r", "p", "c"].into_iter().any(is_slow)
        && keystore::open(&readers::write("keystore", input), || Ok("fuzz".into())).is_ok()
}

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    run(&std::env::var("GEOCLAIM_FUZZ").unwrap_or_default(), input);
});

#[cfg(not(fuzzing))]
fn main() {
    eprintln!("This build has no coverage; run `scripts/fuzz`.");
}

#[cfg(test)]
mod tests {
    use std::fs;

    /// A seed that its reader refuses would leave the fuzzer at the first check.
    #[test]
    fn every_seed_is_accepted() {
        let list = |folder: &std::path::Path| fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
        let seeds: Vec<_> = list("seeds".as_ref()).flat_map(|target| list(&target)).collect();
        assert!(!seeds.is_empty());
        for seed in seeds {
            let target = seed.parent().unwrap().file_name().unwrap().to_str().unwrap();
            assert!(super::run(target, &fs::read(&seed).unwrap()), "{}", seed.display());
        }
    }
}
