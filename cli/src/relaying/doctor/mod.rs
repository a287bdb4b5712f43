//! `doctor`.

mod areas;
mod checks;
mod login;

use std::path::PathBuf;
use std::time::Duration;

use eyre::{Result, ensure, eyre};
use geoclaim_client::{Address, Chain, Domain, Registry, Signer, parse_rpc_url, redact_url};
use geoclaim_relayer::{Config, Database};
use serde::Serialize;
use serde_json::json;

use self::checks::{Outcome, Status};
use super::serve_table;
use crate::args::relayer::{SendingArgs, StoreArgs};
use crate::args::{WalletArgs, values};
use crate::output::{self, Output, counted, table};
use crate::{rally, settings};

const CHECK_TIMEOUT: Duration = Duration::from_secs(60);

#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    /// The keys folder [default: the settings' keys]
    #[arg(long, value_name = "DIR")]
    keys: Option<PathBuf>,
    /// A creator whose drops the relayer is to pay for, as for `serve` [default: the relayer's own address]
    #[arg(long, value_name = "ADDRESS", value_parser = values::address, value_delimiter = ',')]
    sponsor: Vec<Address>,
    #[command(flatten)]
    store: StoreArgs,
    #[command(flatten)]
    sending: SendingArgs,
    #[command(flatten)]
    wallet: WalletArgs,
}

#[derive(Serialize)]
struct Finding {
    check: &'static str,
    status: Status,
    detail: String,
}

#[derive(Default)]
struct Findings(Vec<Finding>);

impl Findings {
    fn add(&mut self, check: &'static str, outcome: Outcome) {
        let (status, detail) = outcome.unwrap_or_else(|error| (Status::Failed, output::sentence(&error)));
        self.0.push(Finding { check, status, detail });
    }

    async fn check(&mut self, check: &'static str, outcome: impl Future<Output = Outcome>) {
        self.check_if_any(check, async { outcome.await.map(Some) }).await;
    }

    /// The same for a check that may have nothing to say.
    async fn check_if_any(
        &mut self,
        check: &'static str,
        outcome: impl Future<Output = Result<Option<(Status, String)>>>,
    ) {
        let late = |_| eyre!("no answer came within {} s; check the server, or name another", CHECK_TIMEOUT.as_secs());
        if let Some(outcome) = tokio::time::timeout(CHECK_TIMEOUT, outcome).await.map_err(late).flatten().transpose() {
            self.add(check, outcome);
        }
    }
}

pub(super) async fn run(args: Args, out: Output) -> Result<()> {
    let mut findings = Findings::default();
    let deployed = (!settings::is_undeployed(&args.store.chain.config)).then(|| args.store.load());
    let deployed = deployed.transpose().unwrap_or_else(|error| {
        findings.add("settings", Err(error));
        None
    });
    if let Some(unknown) = settings::unknown_keys(&args.store.chain.config).filter(|_| deployed.is_some()) {
        findings.add("settings", checks::warning(unknown));
    }
    if let Err(mistake) = serve_table::check(&args.store.chain.config) {
        findings.add("settings", Err(mistake));
    }
    let settings = deployed.as_ref().map(|(settings, _)| settings);
    let domain = settings.map(|settings| settings.domain());
    let mut chain = None;
    for url in args.store.chain.urls(settings) {
        let connect = async {
            let (node, url) = Chain::connect_any(&[parse_rpc_url(&url)?]).await?;
            if let Some(domain) = domain {
                Registry::connect(node.clone(), domain).await?;
            }
            let (status, detail) = checks::node(&node, domain).await?;
            chain.get_or_insert(node);
            Ok((status, format!("{} {detail}", redact_url(&url))))
        };
        findings.check("node", connect).await;
    }

    if let Some((chain, domain)) = chain.as_ref().zip(domain) {
        findings.check("registry", checks::registry(chain, domain)).await;
    }
    if let Some((chain, forwarder)) = chain.as_ref().zip(settings.and_then(|settings| settings.forwarder)) {
        findings.check("forwarder", checks::forwarder(chain, forwarder)).await;
    }
    let keys = args.keys.as_ref().or(settings.map(|settings| &settings.keys));
    findings.check("keys", checks::keys(keys, chain.as_ref(), domain)).await;
    match &deployed {
        Some((_, config)) => findings.check("database", checks::database(config)).await,
        None => findings.add("database", checks::warning("not checked; run this again after `geoclaim deploy`".into())),
    }
    let rally = settings.map(|settings| rally::folder::wholly_up(&args.store.chain.config, settings)).transpose();
    let rally = rally.unwrap_or_else(|error| {
        findings.add("rally", Err(error));
        None
    });
    if deployed.is_some() {
        findings.check_if_any("login", login::check(&args.store.chain.config, matches!(rally, Some(Some(_))))).await;
    }
    if let Some(chain) = &chain {
        let undeployed = Domain { chain_id: chain.id(), registry: Address::ZERO };
        let mut config = deployed
            .map_or_else(|| Config::new(undeployed, 0, Vec::new(), Database::Sqlite(PathBuf::new())), |it| it.1);
        args.sending.apply(&mut config);
        findings.check("fees", checks::fees(chain, &config)).await;
        let wallet = args.wallet.load_if_given();
        let own = wallet.as_ref().and_then(|wallet| wallet.as_ref().ok()).map(Signer::address);
        let mut sponsors = if args.sponsor.is_empty() { Vec::from_iter(own) } else { args.sponsor };
        // A rally's creator is always sponsored.
        if let Some(domain) = domain.filter(|_| !sponsors.is_empty() && matches!(rally, Some(None))) {
            findings.check_if_any("sponsor", checks::sponsors(chain, domain, &sponsors)).await;
        }
        if let Some(domain) = domain {
            sponsors.extend(rally.iter().flatten().map(|rally| rally.creator));
            findings.check_if_any("areas", areas::check(chain, domain, &sponsors, &args.store.chain.areas())).await;
        }
        if let Some(Ok(signer)) = &wallet {
            findings.check_if_any("signer", checks::signer(chain, signer)).await;
        }
        findings.check("wallet", async { checks::wallet(chain, wallet.transpose()?).await }).await;
        findings.check("clock", checks::clock(chain)).await;
    }

    let failed = findings.0.iter().filter(|finding| finding.status == Status::Failed).count();
    let row = |finding: &Finding| [finding.check.into(), finding.status.to_string(), finding.detail.clone()];
    let text = table(["CHECK", "STATUS", "DETAIL"], findings.0.iter().map(row));
    out.result(&json!({ "ready": failed == 0, "checks": findings.0 }), text)?;
    ensure!(failed == 0, "{} failed; each one's line says what to change", counted(failed, "check"));
    Ok(())
}
