//! `audit`.

use eyre::{Result, bail, ensure};
use geoclaim_client::contracts::tools;
use geoclaim_client::{Audit, BadgeRoles, Finding, Offers};
use geoclaim_prover::{AnyCircuit, Circuit, Keys};
use serde::Serialize;

use crate::args::{Deployed, DeploymentArgs};
use crate::output::{self, Output, table};
use crate::proving::read_verifying_key;

#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    #[command(flatten)]
    deployment: DeploymentArgs,
}

#[derive(Serialize)]
struct Outcome<'a> {
    #[serde(flatten)]
    audit: &'a Audit,
    /// 1 for a first registry, and 2 for a second.
    registry_version: u8,
    /// What was not compared, and of which `matches` says nothing.
    unchecked: &'a [&'a str],
    /// Who controls the badge, if there is one with a badge's code.
    #[serde(skip_serializing_if = "Option::is_none")]
    badge: Option<BadgeRoles>,
}

/// Which registry it is, and what it takes.
pub(crate) fn describe(offers: Offers) -> &'static str {
    match (offers.is_first_registry(), offers.areas) {
        (true, _) => "a first registry, which has no area drops, passes or repeat visits",
        (_, true) => "a second registry, with area drops, passes and repeat visits",
        (_, false) => "a second registry, with passes and repeat visits, and no verifier for area drops",
    }
}

pub(crate) async fn run(args: Args, out: Output) -> Result<()> {
    let Deployed { registry, block, keys: folder, forwarder, badge, recorded_badge } =
        args.deployment.connect().await?;
    let mut keys = Vec::new();
    for circuit in Circuit::ALL {
        let [_, name] = Keys::file_names(circuit);
        if folder.join(name).exists() {
            keys.push((circuit, read_verifying_key(&folder.join(name))?));
        }
    }
    if keys.is_empty() {
        let [_, name] = Keys::file_names(Circuit::Proximity);
        bail!("{} holds no {name}; name a keys folder with --keys", folder.display());
    }

    let compiler = tools::solc(&|notice| output::note(notice))?;
    let [_, area_name] = Keys::AREA_FILE_NAMES;
    let offers = registry.offers();
    let has_area_key = folder.join(area_name).exists();
    let mut audit = if offers.areas && has_area_key {
        let mut keys: Vec<_> = keys.into_iter().map(|(circuit, key)| (circuit.into(), key)).collect();
        keys.push((AnyCircuit::Area, read_verifying_key(&folder.join(area_name))?));
        registry.audit_all(&keys, &compiler, block).await?
    } else {
        registry.audit(&keys, &compiler, block).await?
    };
    let lacks_area_key = offers.areas && !has_area_key;
    let mut unchecked = Vec::from_iter(lacks_area_key.then_some("area verifier"));
    let mut summary = format!("It was checked as {}.", describe(offers));
    if let Some(forwarder) = forwarder {
        audit.add(registry.chain().audit_forwarder(forwarder).await?);
    }
    let mut roles = None;
    if let Some(badge) = badge {
        let organiser = recorded_badge.map(|recorded| recorded.organiser);
        let minter = recorded_badge.and_then(|recorded| recorded.minter);
        let finding;
        (finding, roles) = registry.audit_badge(badge, organiser, minter).await?;
        audit.add(finding);
        if let Some(found) = roles {
            let compared =
                [("badge's organiser", found.organiser, organiser), ("badge's minter", found.minter, minter)];
            for (role, address, expected) in compared {
                let remark = if expected.is_some() { "" } else { "; no file here says who it should be" };
                summary += &format!("\nThe {role} is {address}{remark}.");
                unchecked.extend(expected.is_none().then_some(role));
            }
        }
    }
    let row = |finding: &Finding| {
        let address = finding.address.map_or("none".into(), |address| address.to_string());
        [finding.contract.clone(), address, finding.problem.clone().unwrap_or_else(|| "matches".into())]
    };
    let contracts = table(["CONTRACT", "ADDRESS", "RESULT"], audit.contracts.iter().map(row));
    let registry_version = if offers.is_first_registry() { 1 } else { 2 };
    let outcome = Outcome { audit: &audit, registry_version, unchecked: &unchecked, badge: roles };
    out.result(&outcome, format_args!("{contracts}\n{summary}"))?;
    if lacks_area_key {
        output::note(format_args!(
            "warning: the area verifier was not checked, since {} holds no {area_name}. So this audit says nothing of \
             a claim on a drop that is or once was an area.",
            folder.display()
        ));
    }
    ensure!(audit.matches, "the deployment does not match this source and these keys; do not rely on its claims");
    Ok(())
}
