//! What the edge keeps, in memory and on disk.
//!
//! Originals and variants are named by their content, so whatever the disk gives back whole is
//! right. Only a record says which content a source has now, and [`records`] is where the purge
//! promise crosses a restart.

mod disk;
mod entries;
mod pixels;
mod recent;
mod records;
mod tags;

use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;
use focalis_cache::View;
use focalis_core::Limits;
use http::HeaderValue;
use serde::{Deserialize, Serialize};

use self::disk::{Disk, Entry, Key};
use self::entries::variant_digest;
pub(crate) use self::entries::{
    Cache, Facts, Images, Original, Payload, Popularity, Record, Rendition, Restriction, Variant,
    etag,
};
pub(crate) use self::pixels::PixelShelf;
pub(crate) use self::recent::RecentPurges;
pub(crate) use self::records::Bookmark;
use self::records::Records;
pub(crate) use self::tags::Tag;
use crate::config::{Config, ConfigError};
use crate::observe::metrics::{Cached, Metrics};

pub(crate) struct Store {
    pub(crate) memory: Arc<Cache>,
    pub(crate) recent: RecentPurges,
    disk: Option<(Arc<Disk>, Arc<Records>)>,
    metrics: Arc<Metrics>,
}

/// What stands before a variant's bytes on disk.
#[derive(Serialize, Deserialize)]
struct VariantHead {
    content_type: String,
    is_refined: bool,
}

fn original_key(record: &Record) -> Key {
    Key::new(Cached::Original, record.version().digest)
}

fn variant_key(record: &Record, rendition: &Rendition) -> Key {
    Key::new(Cached::Variant, variant_digest(record, rendition).into())
}

impl Store {
    /// Also returns how far the fleet's purges had been applied when the directory was closed.
    pub(crate) fn open(
        config: &Config,
        metrics: Arc<Metrics>,
    ) -> Result<(Self, Option<Bookmark>), ConfigError> {
        let settings = &config.settings;
        let Some(directory) = &settings.cache_dir else {
            return Ok((Self::in_memory(settings.cache_size, metrics), None));
        };
        let (disk, handover) = Disk::open(directory, settings.cache_dir_size, metrics.clone())?;
        let (records, history, bookmark) =
            Records::resume(disk.clone(), handover.as_deref(), settings.redis.is_some());
        let memory = Cache::with_archive(settings.cache_size, records.clone(), history);
        Ok((
            Self { memory, recent: RecentPurges::default(), disk: Some((disk, records)), metrics },
            bookmark,
        ))
    }

    pub(crate) fn in_memory(size: u64, metrics: Arc<Metrics>) -> Self {
        Self { memory: Cache::new(size), recent: RecentPurges::default(), disk: None, metrics }
    }

    /// Finishes the writes, and leaves what the next run needs to trust the records. No purge may be
    /// acknowledged from here on. It blocks.
    pub(crate) fn close(&self, bookmark: Option<Bookmark>, patience: Duration) {
        if let Some((disk, records)) = &self.disk {
            disk.close(Some(records.handover(self.memory.history(), bookmark)), patience);
        }
    }

    fn disk(&self) -> Option<&Arc<Disk>> {
        self.disk.as_ref().map(|(disk, _)| disk)
    }

    /// Brings a source's record back from disk, if memory knows nothing of the source.
    pub(crate) async fn restore_record(&self, view: &View<Images>, limits: &Limits) -> bool {
        match &self.disk {
            Some((_, records)) if view.is_restorable() => {
                Box::pin(records.restore(&self.memory, view, limits)).await.is_some()
            }
            _ => false,
        }
    }

    /// The disk is for what may be stored and was not refused.
    fn disk_for(&self, record: &Record) -> Option<&Arc<Disk>> {
        let version = record.version();
        self.disk().filter(|_| version.policy.storable && version.meta.picture.is_ok())
    }

    pub(crate) fn pixel_shelf(&self, record: &Record) -> Option<PixelShelf> {
        Some(PixelShelf {
            disk: self.disk_for(record)?.clone(),
            key: Key::new(Cached::Pixels, record.version().digest),
            runtime: tokio::runtime::Handle::current(),
        })
    }

    pub(crate) fn may_have_original(&self, record: &Record) -> bool {
        self.memory.original(record).is_some()
            || self.disk_for(record).is_some_and(|disk| disk.may_have(&original_key(record)))
    }

    /// The caller must hold download memory for it.
    pub(crate) async fn original_from_disk(&self, record: &Record) -> Option<Original> {
        let original = Original(self.disk_for(record)?.read(original_key(record)).await?.body);
        self.memory.restore_original(record, &original);
        Some(original)
    }

    /// From either tier. It blocks, and leaves memory as it is.
    pub(crate) fn original_for_refinement(&self, record: &Record) -> Option<Bytes> {
        let in_memory = self.memory.original(record).map(|download| download.original.0);
        in_memory.or_else(|| Some(self.disk_for(record)?.read_here(&original_key(record))?.body))
    }

    pub(crate) fn original_from_memory(&self, record: &Record) -> Option<Original> {
        let original = self.memory.original(record)?.original;
        self.metrics.memory[Cached::Original].hits.inc();
        // Its place on disk should reflect this use too.
        self.disk_for(record).inspect(|disk| _ = disk.touch(&original_key(record)));
        Some(original)
    }

    pub(crate) fn save_original(&self, digest: [u8; 32], body: &Bytes) {
        let key = Key::new(Cached::Original, digest);
        if let Some(disk) = self.disk().filter(|disk| !disk.touch(&key)) {
            disk.write(key, Entry { head: Bytes::new(), body: body.clone() });
        }
    }

    pub(crate) fn variant_from_memory(
        &self,
        view: &View<Images>,
        record: &Record,
        rendition: &Rendition,
    ) -> Option<Arc<Variant>> {
        let variant = self.memory.variant(record, rendition)?;
        if variant.has_lapsed() {
            self.memory.forget_variant(record, rendition);
            return None;
        }
        self.metrics.memory[Cached::Variant].hits.inc();
        // What is hit in memory is never read from disk, and would be the first to go there.
        if let Some((disk, records)) = self.disk.as_ref().filter(|_| variant.is_reminder_due()) {
            records.touch(view.source());
            if rendition.passthrough().is_some() {
                disk.touch(&original_key(record));
            } else if !disk.touch(&variant_key(record, rendition)) {
                self.save_variant(record, rendition, &variant);
            }
        }
        Some(variant)
    }

    pub(crate) async fn variant_from_disk(
        &self,
        record: &Record,
        rendition: &Rendition,
    ) -> Option<Payload> {
        let Entry { head, body } =
            self.disk_for(record)?.read(variant_key(record, rendition)).await?;
        let head: VariantHead = serde_json::from_slice(&head).ok()?;
        let image = Payload {
            length: body.len().into(),
            bytes: body,
            content_type: HeaderValue::try_from(head.content_type).ok()?,
            etag: etag(record, rendition),
        };
        let variant = if head.is_refined { Variant::refined } else { Variant::ready };
        self.memory.restore_variant(record, rendition, Arc::new(variant(image.clone())));
        Some(image)
    }

    /// Failures stay in memory only.
    pub(crate) fn save_variant(&self, record: &Record, rendition: &Rendition, variant: &Variant) {
        let disk = self.disk_for(record).filter(|_| !variant.is_confined);
        let (Some(disk), Ok(image)) = (disk, &variant.image) else { return };
        let content_type = image.content_type.to_str().unwrap_or_default().into();
        let head = VariantHead { content_type, is_refined: variant.is_refined };
        if let Ok(head) = serde_json::to_vec(&head) {
            disk.write(
                variant_key(record, rendition),
                Entry { head: head.into(), body: image.bytes.clone() },
            );
        }
    }

    /// Sets the gauges that are read only when somebody asks.
    pub(crate) fn measure(&self) {
        let (metrics, usage) = (&self.metrics, self.memory.usage());
        metrics.cache_bytes.set(usage.bytes as i64);
        metrics.cache_entries.set(usage.entries as i64);
        for (kind, share) in [
            (Cached::Pixels, usage.scratch),
            (Cached::Original, usage.originals),
            (Cached::Variant, usage.variants),
            (Cached::Record, usage.records),
        ] {
            let tier = &metrics.memory[kind];
            tier.bytes.set(share.bytes as i64);
            tier.entries.set(share.entries as i64);
            tier.evictions.inner().fetch_max(share.evictions, std::sync::atomic::Ordering::Relaxed);
        }
        self.disk().inspect(|disk| disk.measure());
    }
}

/// A server that is dropped without a stop unlocks its directory, and counts as crashed.
impl Drop for Store {
    fn drop(&mut self) {
        self.disk().inspect(|disk| disk.close(None, Duration::from_secs(1)));
    }
}
