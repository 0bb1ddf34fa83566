//! Records on disk, and when they may be trusted.
//!
//! A record is judged by the purges since it was fetched, so it counts only while the history of
//! purges is unbroken. One such stretch is an *era*. An orderly stop hands the history over to the
//! next run, and each run takes the handover away before it serves. So after a crash there is none,
//! a new era begins, and every older record is a miss.

use std::sync::Arc;

use bytes::Bytes;
use focalis_cache::{Archive, Policy, Provenance, PurgeHistory, Version, View};
use focalis_core::{Limits, Source};
use focalis_origin::Metadata;
use serde::{Deserialize, Serialize};

use super::disk::{Disk, Entry, Key};
use super::entries::{Additions, Cache, Facts, Images};
use crate::observe::metrics::Cached;
use crate::wire::secret::generate_key;

/// A place in the fleet's stream, up to which every purge has been applied.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Bookmark {
    pub(crate) cursor: String,
    /// The run of the Redis server that the cursor belongs to.
    pub(crate) server_run: Option<String>,
}

#[derive(Serialize, Deserialize)]
struct Handover {
    era: String,
    run: u64,
    history: PurgeHistory,
    bookmark: Option<Bookmark>,
}

/// The head of a record's entry. Its body is the source's summary.
#[derive(Serialize, Deserialize)]
struct Stored {
    era: String,
    run: u64,
    digest: [u8; 32],
    keys: Vec<String>,
    policy: Policy,
    metadata: Metadata,
    #[serde(default)]
    additions: Additions,
    provenance: Provenance,
}

pub(super) struct Records {
    disk: Arc<Disk>,
    era: String,
    /// Counts the runs of this era.
    run: u64,
    in_fleet: bool,
}

fn key(source: &str) -> Key {
    Key::new(Cached::Record, blake3::hash(source.as_bytes()).into())
}

impl Records {
    pub(super) fn resume(
        disk: Arc<Disk>,
        handover: Option<&[u8]>,
        in_fleet: bool,
    ) -> (Arc<Self>, PurgeHistory, Option<Bookmark>) {
        let handover = handover.and_then(|bytes| serde_json::from_slice::<Handover>(bytes).ok());
        // A node that has left its fleet cannot learn what was purged meanwhile.
        let handover = handover.filter(|handover| in_fleet || handover.bookmark.is_none());
        match handover {
            Some(_) => tracing::info!("the cache directory was closed in good order"),
            None => tracing::info!(
                "the cache directory is new, or may have missed purges; each source is fetched once, and variants are kept"
            ),
        }
        let Handover { era, run, history, bookmark } = handover.unwrap_or_else(|| Handover {
            era: generate_key(),
            run: 0,
            history: PurgeHistory::default(),
            bookmark: None,
        });
        (Arc::new(Self { disk, era, run: run + 1, in_fleet }), history, bookmark)
    }

    pub(super) fn handover(&self, history: PurgeHistory, bookmark: Option<Bookmark>) -> Vec<u8> {
        let handover = Handover { era: self.era.clone(), run: self.run, history, bookmark };
        serde_json::to_vec(&handover).unwrap_or_default()
    }

    pub(super) async fn restore(
        &self,
        memory: &Cache,
        view: &View<Images>,
        limits: &Limits,
    ) -> Option<()> {
        let Entry { head, body } = self.disk.read(key(view.source())).await?;
        let Stored { era, run, digest, keys, policy, metadata, additions, provenance } =
            serde_json::from_slice(&head).ok()?;
        let source = Source::from_summary(&body, limits).filter(|_| era == self.era)?;
        // A purge that was sent while this node was down never arrived, unless a fleet's stream
        // kept it. Asking the origin makes up for that.
        let unconfirmed = run != self.run && !self.in_fleet && metadata.has_validator();
        let mut meta = Facts::new(Ok(Arc::new(source)), metadata);
        meta.add(additions);
        let version = Version { meta, digest, keys, policy };
        memory.restore(view, version, provenance, unconfirmed).then_some(())
    }

    pub(super) fn touch(&self, source: &str) {
        self.disk.touch(&key(source));
    }
}

impl Archive<Images> for Records {
    fn keep(&self, source: &str, version: &Version<Images>, provenance: Provenance) {
        let stored = Stored {
            era: self.era.clone(),
            run: self.run,
            digest: version.digest,
            keys: version.keys.clone(),
            policy: version.policy,
            metadata: version.meta.metadata.clone(),
            additions: version.meta.additions,
            provenance,
        };
        match (&version.meta.picture, serde_json::to_vec(&stored)) {
            (Ok(picture), Ok(head)) if !version.meta.is_unsettled => {
                let (head, body) = (Bytes::from(head), picture.summary().into());
                self.disk.write(key(source), Entry { head, body });
            }
            _ => self.forget(source),
        }
    }

    fn forget(&self, source: &str) {
        self.disk.remove(key(source));
    }
}
