//! Asking an HTTP origin for something other than a picture.

use futures::TryStreamExt;
use http::header::{CONNECTION, CONTENT_LENGTH, HOST, TRANSFER_ENCODING, UPGRADE};
use percent_encoding::percent_decode_str;

use super::cookies::Cookies;
use super::{HttpOrigin, transport_error};
use crate::error::Error;
use crate::origin::{Call, Reply};
use crate::path::{BadPath, SourcePath};

impl HttpOrigin {
    pub(super) async fn make_call(&self, call: Call) -> Result<Reply, Error> {
        let Call { method, target, mut headers, body, longest_reply } = call;
        let (path, query) = target.split_once('?').unwrap_or((&target, ""));
        let escapes = SourcePath::check(&percent_decode_str(path).decode_utf8_lossy())
            == Err(BadPath::Escapes);
        if escapes || !path.starts_with('/') || path.starts_with("//") {
            let reason = "the path must start with one / and stay below the origin's base";
            return Err(Error::Failed { reason, detail: String::new() });
        }
        let url = self.url_below(path, query)?;
        for name in [HOST, CONNECTION, CONTENT_LENGTH, TRANSFER_ENCODING, UPGRADE] {
            headers.remove(name);
        }
        let (intake, cookies) = (self.intake.at_most(longest_reply), Cookies::default());
        let deadline = intake.deadline();
        let response =
            deadline.run(self.authorized((&method, &body), &url, headers, &cookies)).await??;
        let (status, headers, length) =
            (response.status(), response.headers().clone(), response.content_length());
        let chunks = Box::pin(response.bytes_stream().map_err(transport_error));
        Ok(Reply { status, headers, body: intake.download(chunks, length, deadline, None).await? })
    }
}
