//! Sealing and unlocking through a relayer's HTTP API.

use std::io::{self, Read, Seek, Write};
use std::time::Duration;

use futures::TryStreamExt;
use reqwest::{Body, Method, RequestBuilder, header};
use tokio_util::io::{ReaderStream, StreamReader, SyncIoBridge};

use super::error::{Error, Result};
use super::{Content, ContentId, ContentInfo, SealRequest, Secret, UnlockRequest};
use crate::api::{RelayerClient, RelayerError};
use crate::refusal::refusal;
use crate::{Domain, DropId, DropInfo, Receipt, Registry, Signer};

/// A little longer than a relayer allows for an upload, so that the relayer's own time-out comes first.
const UPLOAD_TIMEOUT: Duration = Duration::from_secs(32 * 60);

impl RelayerClient {
    /// The key to which uploads are encrypted, and the chain's clock.
    pub async fn content_info(&self) -> Result<ContentInfo> {
        Ok(self.json(self.request(Method::GET, "v1/content")).await?)
    }

    /// Encrypts and uploads `file`, and then records its digest in the drop, which raises the policy version.
    ///
    /// Until that transaction lands, claimants get the drop's earlier content. After any failure, call it again.
    pub async fn seal(
        &self,
        registry: &Registry,
        creator: &Signer,
        drop: DropId,
        name: &str,
        file: impl Read + Send + 'static,
    ) -> Result<(Content, Receipt)> {
        let domain = registry.domain();
        let before = registry.get_drop(drop).await?;
        require_open_and_own(&before, creator)?;
        let recipient = self.content_info_for(domain).await?.recipient;
        let name = name.to_owned();
        // The signature covers the digest and the length, so the upload waits in a file. Only ciphertext goes there.
        let (content, sealed, size) = blocking(move || {
            let mut sealed = tempfile::tempfile().map_err(Error::Write)?;
            let content = super::seal(domain, drop, &name, file, &recipient, &mut sealed)?;
            let size = sealed.stream_position().map_err(Error::Write)?;
            sealed.rewind().map_err(Error::Write)?;
            Ok((content, sealed, size))
        })
        .await?;
        let id = ContentId { domain, drop, digest: content.digest };
        let now = self.content_info().await?.now;
        let mut request = SealRequest::new(id, before.policy_version, size, now);
        request.signature = creator.sign_typed_data(&request.signing_hash(), &request.typed_data()).await?;
        self.upload(&request, sealed).await?;

        // The update replaces all the terms, and they may have changed during the upload, so read them again.
        let mut terms = registry.get_drop_settled(creator, drop).await?.terms;
        terms.content_digest = Some(content.digest);
        Ok((content, registry.update_drop(creator, drop, &terms).await?))
    }

    /// Stores a sealed file, and leaves the drop as it is: for a creator, such as a multisig, who signs elsewhere.
    pub async fn upload(&self, request: &SealRequest, sealed: std::fs::File) -> Result<()> {
        let permission = serde_json::to_string(request).expect("a request has only string keys");
        let post = |path| self.request(Method::POST, path).header(SealRequest::HEADER, &permission);
        // A refusal that comes while the body is still being sent is often lost, so ask first.
        self.send(post("v1/content/seal/check")).await?;

        let body = Body::wrap_stream(ReaderStream::with_capacity(tokio::fs::File::from_std(sealed), 64 << 10));
        let upload = post("v1/content/seal").header(header::CONTENT_LENGTH, request.size).body(body).build();
        // The shared client's read timeout would end a long upload, even one that makes progress.
        let client = reqwest::Client::builder().timeout(UPLOAD_TIMEOUT).build();
        let upload = upload.and_then(|upload| Ok(RequestBuilder::from_parts(client?, upload)));
        match self.send(upload.map_err(|cause| self.unreachable(cause))?).await {
            Ok(_) => Ok(()),
            Err(RelayerError::Unreachable { cause, .. } | RelayerError::NotARelayer { cause, .. }) => {
                Err(Error::UploadBrokeOff(cause))
            }
            Err(refused) => Err(refused.into()),
        }
    }

    /// Fetches the content `id` for a claimant whose claim is confirmed, and gives `file` back once it holds all of it.
    ///
    /// After an error, throw away whatever was written: it has not been checked against the digest.
    pub async fn unlock<W: Write + Send + 'static>(
        &self,
        claimant: &Signer,
        id: ContentId,
        mut file: W,
    ) -> Result<(Content, W)> {
        let now = self.content_info_for(id.domain).await?.now;
        let secret = Secret::random();
        let mut request = UnlockRequest::new(id, claimant.address(), secret.recipient(), now);
        request.signature = claimant.sign_typed_data(&request.signing_hash(), &request.typed_data()).await?;
        let response = self.send(self.request(Method::POST, "v1/content/unlock").json(&request)).await?;
        let reply = SyncIoBridge::new(StreamReader::new(Box::pin(response.bytes_stream().map_err(io::Error::other))));
        blocking(move || match super::open(id, &secret, reply, &mut file) {
            Err(Error::Read(_)) => Err(Error::DownloadBrokeOff),
            opened => Ok((opened?, file)),
        })
        .await
    }

    async fn content_info_for(&self, domain: Domain) -> Result<ContentInfo> {
        let info = self.content_info().await?;
        domain.require("relayer", info.domain)?;
        Ok(info)
    }
}

/// The registry's checks of an update, made before the upload.
fn require_open_and_own(drop: &DropInfo, creator: &Signer) -> crate::Result<()> {
    if drop.creator != creator.address() {
        return Err(refusal!(NotCreator { drop: drop.id.0, creator: drop.creator }).into());
    }
    if drop.closed { Err(refusal!(DropIsClosed { drop: drop.id.0 }).into()) } else { Ok(()) }
}

async fn blocking<T: Send + 'static>(work: impl FnOnce() -> Result<T> + Send + 'static) -> Result<T> {
    tokio::task::spawn_blocking(work).await.map_err(|cause| Error::Write(io::Error::other(cause)))?
}
