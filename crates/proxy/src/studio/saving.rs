//! Saving a point, and purging its picture on every node.

use focalis_origin::{Error, FocalPoint};

use super::Studio;
use crate::delivery::Delivery;
use crate::delivery::route::{Route, Target, implied_keys};
use crate::delivery::site::Site;
use crate::purge::{Order, Purger};
use crate::url::asked::Asked;
use crate::wire::failure::Failure;
use crate::wire::reply::Reply;

/// Only a script knows which file a source of its route is.
fn writes_beside_files(route: &Route) -> bool {
    route.upstream.origin.abilities().stores_focal && !route.hooks.looks_up_sources()
}

pub(super) fn is_writable(site: &Site, route: &Route) -> bool {
    writes_beside_files(route) || site.points.is_some()
}

/// Beside the file where that can be done, and else in the focal store.
pub(super) async fn save(
    studio: &Studio<'_>,
    target: &Target<'_>,
    focal: Option<FocalPoint>,
) -> Result<(), Failure> {
    let &Studio { site, pipeline, .. } = studio;
    let (asked, headers, store) = (&Asked::default(), &Default::default(), &pipeline.store);
    let delivery = Delivery {
        pipeline,
        site,
        store,
        target,
        asked,
        headers,
        expires_in: None,
        purges_before: 0,
    };
    let entry = delivery.point_entry().await?;
    let beside = if writes_beside_files(target.route) {
        save_beside(target, focal).await?
    } else {
        Err(Error::ReadOnly)
    };
    match (beside, entry) {
        (Err(Error::ReadOnly), Some(entry)) => entry.write(focal).await,
        // A point in the store would win over the new one.
        (Ok(()), Some(entry)) => entry.write(None).await,
        (beside, _) => Ok(beside?),
    }
}

/// The point goes beside the file that the edge would serve, which may be another locale's.
async fn save_beside(
    target: &Target<'_>,
    focal: Option<FocalPoint>,
) -> Result<Result<(), Error>, Failure> {
    for place in target.places() {
        let place = place?;
        if !place.is_fallback() {
            match target.route.upstream.origin.store_focal(&place.source, focal).await {
                Ok(false) => {}
                saved => return Ok(saved.map(drop)),
            }
        }
    }
    Err(Failure::no_such_image())
}

/// By the file's own keys as well as its path, since other routes may lead to it.
pub(super) async fn purge_asset(purger: &Purger, target: &Target<'_>) -> Result<Reply, Failure> {
    let places = target.places().flatten().filter(|place| !place.is_fallback());
    let keys = places
        .flat_map(|place| implied_keys(&target.route.upstream.location, &place.source))
        .collect();
    let by_path = Order {
        route: Some(target.route.config.id.clone()),
        paths: vec![target.path.clone()],
        ..Order::default()
    };
    purger.carry_out(vec![by_path, Order { keys, ..Order::default() }], "studio").await
}
