//! Flags and values that several commands share.

mod chain;
mod content;
mod deployment;
pub(crate) mod periods;
pub(crate) mod relayer;
mod sourced;
mod terms;
pub(crate) mod values;
mod wallet;
mod webhooks;

pub(crate) use chain::ChainArgs;
pub(crate) use content::ContentArgs;
pub(crate) use deployment::{Deployed, DeploymentArgs};
pub(crate) use sourced::{Sourced, WithSource};
pub(crate) use terms::{TermsArgs, UpdateArgs};
pub(crate) use wallet::WalletArgs;
pub(crate) use webhooks::WebhookArgs;

#[derive(Debug, clap::Args)]
pub(crate) struct JsonArg {
    /// Print the result as JSON
    #[arg(long, global = true)]
    pub(crate) json: bool,
}
