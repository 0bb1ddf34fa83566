//! The purge API.

use http::Method;
use http::request::Parts;
use hyper::body::Incoming;
use serde::Deserialize;

use super::Purger;
use super::conditions::{Conditions, Object};
use super::warnings::Warnings;
use crate::delivery::site::Site;
use crate::url::query;
use crate::wire::failure::Failure;
use crate::wire::reply::Reply;
use crate::wire::{body, secret};

pub(crate) const KEY_HEADER: &str = "x-purge-key";

#[derive(Deserialize)]
#[serde(deny_unknown_fields, rename_all = "camelCase")]
struct BatchItem {
    data_type_id: String,
    purge_key: String,
    conditions: Option<Object<Conditions>>,
}

pub(crate) async fn single(
    purger: &Purger,
    site: &Site,
    request: &Parts,
    body: Incoming,
) -> Result<Reply, Failure> {
    require_post(request)?;
    // An empty id is kept, and refused below: as an absent one it would widen the purge.
    let pairs = query::raw_pairs(request.uri.query().unwrap_or_default());
    let route = pairs
        .filter(|(name, _)| name.eq_ignore_ascii_case("dataTypeId"))
        .last()
        .map(|(_, id)| id.into_owned());
    authorize(
        site,
        route.as_deref(),
        secret::offered(&request.headers, KEY_HEADER).unwrap_or_default(),
    )?;
    check_project(site, request)?;
    let conditions: Option<Object<Conditions>> =
        body::json(&body::read(body, site.config.limits.body()).await?)?;
    let (conditions, mut warnings) =
        (conditions.map(|object| object.0).unwrap_or_default(), Warnings::default());
    warnings.examine(&conditions, site, route.as_deref());
    let order = conditions.into_order(site, route)?;
    // `?route=a` with no body is a purge of one route gone wrong, not a wish to purge them all.
    let is_known = |name: &str| matches!(name, "datatypeid" | "projectid");
    if order.everything
        && !query::pairs(request.uri.query().unwrap_or_default()).all(|(name, _)| is_known(&name))
    {
        return Err(Failure::bad_parameter(
            "the query takes only dataTypeId and projectId; selectors go in the body",
        ));
    }
    purger.carry_out_and_warn(vec![order], "api", warnings.into_list()).await
}

pub(crate) async fn batch(
    purger: &Purger,
    site: &Site,
    request: &Parts,
    body: Incoming,
) -> Result<Reply, Failure> {
    require_post(request)?;
    let items: Option<Vec<Object<BatchItem>>> =
        body::json(&body::read(body, site.config.limits.body()).await?)?;
    let items = items.ok_or_else(|| Failure::bad_body("the body must be a JSON array"))?;
    let (mut orders, mut warnings) = (Vec::new(), Warnings::default());
    for Object(item) in items {
        authorize(site, Some(&item.data_type_id), item.purge_key.as_bytes())?;
        if item.conditions.is_none() {
            warnings.null_conditions(&item.data_type_id);
        }
        let conditions = item.conditions.map(|object| object.0).unwrap_or_default();
        warnings.examine(&conditions, site, Some(&item.data_type_id));
        orders.push(conditions.into_order(site, Some(item.data_type_id))?);
    }
    check_project(site, request)?;
    purger.carry_out_and_warn(orders, "api", warnings.into_list()).await
}

fn require_post(request: &Parts) -> Result<(), Failure> {
    (request.method == Method::POST).then_some(()).ok_or_else(|| Failure::wrong_method("POST"))
}

/// Only a caller with a valid key learns whether a route exists.
fn authorize(site: &Site, route_id: Option<&str>, offered: &[u8]) -> Result<(), Failure> {
    let route = route_id.map(|id| site.route(id)).transpose();
    let route_key =
        route.as_ref().ok().copied().flatten().and_then(|route| route.config.purge_key.as_ref());
    if site
        .config
        .settings
        .purge_key
        .iter()
        .chain(route_key)
        .fold(false, |valid, key| valid | key.matches(offered))
    {
        return route
            .map(drop)
            .map_err(|failure| Failure::bad_parameter(format!("dataTypeId: {failure}")));
    }
    let any_key = site.config.settings.purge_key.is_some()
        || site.routes.iter().any(|route| route.config.purge_key.is_some());
    Err(Failure::unauthorized(match any_key {
        true => "the purge key is missing or wrong; a route's own key needs its dataTypeId",
        false => "purging is off, since no purge key is configured",
    }))
}

fn check_project(site: &Site, request: &Parts) -> Result<(), Failure> {
    match (
        &site.config.settings.project_id,
        query::last(request.uri.query().unwrap_or_default(), "projectId"),
    ) {
        (Some(ours), Some(named)) if *ours != named => {
            Err(Failure::bad_parameter("projectId is not this edge's project"))
        }
        _ => Ok(()),
    }
}
