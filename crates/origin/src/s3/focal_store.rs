//! A bucket that holds only sidecars.

use async_trait::async_trait;
use bytes::Bytes;
use object_store::path::Path;
use object_store::{Attribute, ObjectStore, PutOptions};

use super::{S3Origin, store_error};
use crate::error::Error;
use crate::metadata::FocalPoint;
use crate::origin::FocalStore;
use crate::path::SourcePath;
use crate::sidecar::{self, MAX_SIDECAR_BYTES};

impl S3Origin {
    async fn sidecar(&self, key: &Path) -> Result<Option<Bytes>, Error> {
        let deadline = self.intake.deadline();
        let Some(object) = deadline.run(self.get(key, false)).await?? else { return Ok(None) };
        if object.meta.size > MAX_SIDECAR_BYTES {
            return Err(Error::BrokenSidecar("it is larger than 1 MiB".into()));
        }
        deadline.run(object.bytes()).await?.map(Some).map_err(store_error)
    }
}

#[async_trait]
impl FocalStore for S3Origin {
    async fn read_focal(&self, name: &SourcePath) -> Result<Option<FocalPoint>, Error> {
        let Some(key) = self.key_of(&format!("{name}.json")) else { return Ok(None) };
        sidecar::checked_focal(&self.sidecar(&key).await?.unwrap_or_default())
            .map_err(Error::BrokenSidecar)
    }

    async fn write_focal(&self, name: &SourcePath, focal: Option<FocalPoint>) -> Result<(), Error> {
        let unfit = || Error::Failed { reason: "the path cannot be a key", detail: String::new() };
        let key = self.key_of(&format!("{name}.json")).ok_or_else(unfit)?;
        let existing = self.sidecar(&key).await?;
        if existing.is_none() && focal.is_none() {
            return Ok(());
        }
        let text = sidecar::with_focal(&existing.unwrap_or_default(), focal)
            .map_err(Error::BrokenSidecar)?;
        let attributes = [(Attribute::ContentType, "application/json")].into_iter().collect();
        let put = self.store.put_opts(
            &key,
            text.into(),
            PutOptions { attributes, ..PutOptions::default() },
        );
        self.intake.deadline().run(put).await?.map(drop).map_err(store_error)
    }
}
