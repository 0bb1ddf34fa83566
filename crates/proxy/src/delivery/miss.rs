//! The cheapest way to a variant that is not in memory.

use std::sync::Arc;
use std::time::Instant;

use focalis_cache::{Claim, Download, Pending};
use focalis_core::Source;

use super::visit::Address;
use crate::store::{Images, Payload, Record, Rendition, Variant, etag};
use crate::wire::failure::Failure;
use crate::work::{Estimate, Overlaid, Place, Seat, Task};

/// An original that is sent as it is, such as an SVG logo, is kept like a variant up to this size.
/// As an original, it would be the first to go however often it was asked for.
const LARGEST_PASSTHROUGH_VARIANT: usize = 1 << 20;

pub(super) enum Step {
    Done(Payload),
    FromDisk(Payload),
    Wait {
        render: Pending<Images>,
        joined: bool,
        seat: Option<Arc<Seat>>,
    },
    /// Neither tier has the original. The place in line is kept for when it has come.
    Refetch(Option<Place>),
}

pub(super) struct Miss<'a> {
    pub(super) address: &'a Address<'a>,
    pub(super) record: &'a Arc<Record>,
    pub(super) source: &'a Arc<Source>,
    pub(super) rendition: Rendition,
    pub(super) overlaid: Option<&'a Overlaid>,
    pub(super) is_frugal: bool,
}

impl Miss<'_> {
    /// `download` is the original, if this request has just fetched it.
    pub(super) async fn obtain(
        self,
        mut download: Option<Download<Images>>,
        place: Option<Place>,
    ) -> Result<Step, Failure> {
        let Self {
            address: &Address { delivery, deadline, .. },
            record,
            source,
            rendition,
            overlaid,
            is_frugal,
        } = self;
        let (store, admission, digest) =
            (delivery.store, &delivery.pipeline.admission, record.version().digest);
        if let Some(content_type) = rendition.passthrough() {
            return self.pass_through(content_type, download).await;
        }
        if let Some(render) = store.memory.join(record, &rendition) {
            return Ok(Step::Wait { render, joined: true, seat: None });
        } else if let Some(variant) = store.memory.variant(record, &rendition) {
            return Ok(Step::Done(variant.image.clone()?));
        }
        if let Some(image) = store.variant_from_disk(record, &rendition).await {
            return Ok(Step::FromDisk(image));
        }
        let estimate = Task::estimate(&rendition, source, is_frugal);
        if let Some(seat) = admission.seat_of(estimate, &digest) {
            return self.render(seat, estimate);
        }
        let place = admission
            .place(
                estimate,
                source.byte_len() + overlaid.map_or(0, |it| it.stamp_bytes),
                place,
                &mut download,
                deadline,
            )
            .await?;
        // Another request may have done the work meanwhile.
        if let Some(seat) = admission.seat_of(estimate, &digest) {
            return self.render(seat, estimate);
        } else if let Some(variant) = store.memory.variant(record, &rendition) {
            return Ok(Step::Done(variant.image.clone()?));
        }
        match self.leased_original(download).await? {
            Some((download, _)) => self.render(admission.sit(digest, place, download), estimate),
            None => Ok(Step::Refetch(Some(place))),
        }
    }

    /// The original under a lease of download memory, and whether it came from disk.
    async fn leased_original(
        &self,
        download: Option<Download<Images>>,
    ) -> Result<Option<(Download<Images>, bool)>, Failure> {
        let (store, gate) = (self.address.delivery.store, &self.address.route.upstream.gate);
        match download {
            Some(leased @ Download { lease: Some(_), .. }) => return Ok(Some((leased, false))),
            None if !store.may_have_original(self.record) => return Ok(None),
            _ => {}
        }
        let lease = gate.lease(self.source.byte_len(), self.address.deadline).await?;
        let at_hand =
            download.map(|it| it.original).or_else(|| store.original_from_memory(self.record));
        let found = match at_hand {
            Some(original) => Some((original, false)),
            None => store.original_from_disk(self.record).await.map(|original| (original, true)),
        };
        Ok(found.map(|(original, from_disk)| {
            (Download { original, lease: Some(Arc::new(lease)) }, from_disk)
        }))
    }

    async fn pass_through(
        &self,
        content_type: &'static str,
        download: Option<Download<Images>>,
    ) -> Result<Step, Failure> {
        let store = self.address.delivery.store;
        // It goes straight on to the budget for sending, so a hit waits for no lease.
        let at_hand =
            download.map(|it| it.original).or_else(|| store.original_from_memory(self.record));
        let (original, from_disk) = match at_hand {
            Some(original) => (original, false),
            None => match self.leased_original(None).await? {
                Some((download, from_disk)) => (download.original, from_disk),
                None => return Ok(Step::Refetch(None)),
            },
        };
        let image = Payload::new(original.0, content_type, etag(self.record, &self.rendition));
        if image.bytes.len() <= LARGEST_PASSTHROUGH_VARIANT {
            store.memory.restore_variant(
                self.record,
                &self.rendition,
                Arc::new(Variant::ready(image.clone())),
            );
        }
        Ok(if from_disk { Step::FromDisk(image) } else { Step::Done(image) })
    }

    fn render(&self, seat: Arc<Seat>, estimate: Estimate) -> Result<Step, Failure> {
        let (store, pipeline) = (self.address.delivery.store, self.address.delivery.pipeline);
        Ok(match store.memory.claim(self.record, &self.rendition) {
            Claim::Ready(variant) => Step::Done(variant.image.clone()?),
            Claim::Joined(render) => Step::Wait { render, joined: true, seat: Some(seat) },
            Claim::Led(fill, render) => {
                let task = Task {
                    fill: Some(fill).into(),
                    store: store.clone(),
                    shelf: store.pixel_shelf(self.record),
                    record: self.record.clone(),
                    source: self.source.clone(),
                    rendition: self.rendition,
                    overlaid: self.overlaid.cloned(),
                    is_frugal: self.is_frugal,
                    seat: seat.clone(),
                    metrics: pipeline.metrics.clone(),
                    queued_at: Instant::now(),
                };
                pipeline.admission.render(task, estimate, self.address.deadline);
                Step::Wait { render, joined: false, seat: Some(seat) }
            }
        })
    }
}
