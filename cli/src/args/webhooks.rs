//! Where a relayer posts its events.

use std::path::PathBuf;

use eyre::{Result, bail};
use geoclaim_relayer::Webhook;

use crate::files;
use crate::output::Usage;

const MAX_WEBHOOKS: usize = 16;
const MAX_FILE_BYTES: usize = 64 * 1024;

// The URLs and the secrets are taken as plain text and parsed later, since clap's errors would quote them.
#[derive(derive_more::Debug, clap::Args)]
#[debug("WebhookArgs")]
#[command(next_help_heading = "Webhooks")]
pub(crate) struct WebhookArgs {
    /// A URL to post confirmed claims and a rally's finishes to; give up to 16
    #[arg(long, value_name = "URL", env = "GEOCLAIM_WEBHOOK", hide_env_values = true, value_delimiter = ' ')]
    #[arg(num_args = 1..)]
    webhook: Vec<String>,
    /// The whsec_ secret that signs them: one for all URLs, or one for each in order. While rotating, give NEW,OLD
    #[arg(long, value_name = "SECRET", env = "GEOCLAIM_WEBHOOK_SECRET", hide_env_values = true, value_delimiter = ' ')]
    #[arg(num_args = 1..)]
    webhook_secret: Vec<String>,
    /// A file with those secrets, a line for each; it overrides --webhook-secret
    #[arg(long, value_name = "FILE")]
    webhook_secret_file: Option<PathBuf>,
    /// Also post repeat visits, and claims on areas
    #[arg(long)]
    webhook_areas_and_repeats: bool,
}

impl WebhookArgs {
    pub(crate) fn load(&self) -> Result<Vec<Webhook>> {
        let urls: Vec<_> = self.webhook.iter().filter(|url| !url.is_empty()).collect();
        let secrets = self.secrets()?;
        if urls.len() > MAX_WEBHOOKS {
            bail!(Usage(format!("a relayer posts to at most {MAX_WEBHOOKS} webhooks; name fewer")));
        }
        if !urls.is_empty() && ![1, urls.len()].contains(&secrets.len()) {
            bail!(Usage(
                "webhooks take one secret for all, or one for each; make one with `echo whsec_$(openssl rand -base64 32)`, \
                 and give it in GEOCLAIM_WEBHOOK_SECRET or --webhook-secret-file, as NEW,OLD while rotating"
                    .into()
            ));
        }
        let webhooks = urls.iter().zip(secrets.iter().cycle()).map(|(url, secrets)| webhook(url, secrets));
        let webhooks: Vec<_> = webhooks.collect::<Result<_, _>>()?;
        let widen = |it: Webhook| if self.webhook_areas_and_repeats { it.with_areas_and_repeats() } else { it };
        Ok(webhooks.into_iter().map(widen).collect())
    }

    /// One entry for all webhooks, or one for each. The file may have blank lines, and comments that start with `#`.
    fn secrets(&self) -> Result<Vec<String>> {
        let text = match &self.webhook_secret_file {
            Some(path) => files::read_secret(path, MAX_FILE_BYTES, "--webhook-secret-file or webhook_secret_file")?,
            None => self.webhook_secret.join("\n"),
        };
        let lines = text.split(['\r', '\n']).map(str::trim);
        Ok(lines.filter(|line| !line.is_empty() && !line.starts_with('#')).map(Into::into).collect())
    }
}

/// `secrets` is one secret, or two with a comma between them.
fn webhook(url: &str, secrets: &str) -> Result<Webhook, Usage> {
    let mut secrets = secrets.split(',');
    let webhook = Webhook::new(url, secrets.next().unwrap_or_default());
    webhook.and_then(|first| secrets.try_fold(first, Webhook::with_second_secret)).map_err(|it| Usage(it.to_string()))
}
