//! Where a relayer posts its events.

use eyre::{Result, bail};
use geoclaim_relayer::Webhook;

use crate::output::Usage;

const MAX_WEBHOOKS: usize = 16;

// The URLs and the secrets are taken as plain text and parsed later, since clap's errors would quote them.
#[derive(derive_more::Debug, clap::Args)]
#[debug("WebhookArgs")]
#[command(next_help_heading = "Webhooks")]
pub(crate) struct WebhookArgs {
    /// A URL to post confirmed claims and a rally's finishes to; give up to 16
    #[arg(long, value_name = "URL", env = "GEOCLAIM_WEBHOOK", hide_env_values = true, value_delimiter = ' ')]
    #[arg(num_args = 1..)]
    webhook: Vec<String>,
    /// The whsec_ secret that signs them: one for all URLs, or one for each in order
    #[arg(long, value_name = "SECRET", env = "GEOCLAIM_WEBHOOK_SECRET", hide_env_values = true, value_delimiter = ' ')]
    #[arg(num_args = 1..)]
    webhook_secret: Vec<String>,
    /// Also post repeat visits, and claims on areas
    #[arg(long)]
    webhook_areas_and_repeats: bool,
}

impl WebhookArgs {
    pub(crate) fn load(&self) -> Result<Vec<Webhook>> {
        let [urls, secrets] = [&self.webhook, &self.webhook_secret]
            .map(|values| values.iter().filter(|value| !value.is_empty()).collect::<Vec<_>>());
        if urls.len() > MAX_WEBHOOKS {
            bail!(Usage(format!("a relayer posts to at most {MAX_WEBHOOKS} webhooks; name fewer")));
        }
        if !urls.is_empty() && ![1, urls.len()].contains(&secrets.len()) {
            bail!(Usage(
                "webhooks take one secret for all, or one for each; make one with `echo whsec_$(openssl rand -base64 32)`, \
                 and give it in GEOCLAIM_WEBHOOK_SECRET"
                    .into()
            ));
        }
        let webhook =
            |(url, secret): (&&String, &&String)| Webhook::new(url, secret).map_err(|it| Usage(it.to_string()));
        let webhooks: Vec<_> = urls.iter().zip(secrets.iter().cycle()).map(webhook).collect::<Result<_, _>>()?;
        let widen = |it: Webhook| if self.webhook_areas_and_repeats { it.with_areas_and_repeats() } else { it };
        Ok(webhooks.into_iter().map(widen).collect())
    }
}
