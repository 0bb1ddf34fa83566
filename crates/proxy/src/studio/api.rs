//! What the studio's page calls.

use std::sync::Arc;

use focalis_origin::{FocalPoint, Listing, SourcePath};
use http::header::{CACHE_CONTROL, CDN_CACHE_CONTROL};
use http::request::Parts;
use http::{Method, StatusCode};
use hyper::body::Incoming;
use serde::Deserialize;
use serde_json::{Map, Value, json};

use super::Studio;
use super::saving::{is_writable, purge_asset, save};
use crate::delivery::route::Target;
use crate::delivery::site::Site;
use crate::delivery::{Delivery, Pipeline, consult_script};
use crate::store::Store;
use crate::url::asked::Asked;
use crate::url::dialect::{Dialect, Rules, parse_uniform};
use crate::url::parameters::PARAMETERS;
use crate::url::{query, signing};
use crate::wire::body;
use crate::wire::failure::Failure;
use crate::wire::reply::{self, NO_STORE, Reply};

const USUAL_PAGE: usize = 60;
const LARGEST_PAGE: usize = 200;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Change {
    route: Option<String>,
    path: String,
    focal: Option<Point>,
}

#[derive(Deserialize)]
struct Point {
    x: f64,
    y: f64,
}

pub(super) async fn respond(
    studio: &Studio<'_>,
    call: &str,
    request: &Parts,
    body: Incoming,
) -> Result<Reply, Failure> {
    let &Studio { site, pipeline, purger, .. } = studio;
    let (method, allowed) = match call {
        "site" | "assets" | "preview" | "url" => (Method::GET, "GET"),
        "focal" => (Method::PUT, "PUT"),
        "purge" => (Method::POST, "POST"),
        _ => return Err(Failure::not_found("the studio has no such call")),
    };
    if request.method != method {
        return Err(Failure::wrong_method(allowed));
    }
    let parameter = |name| query::last(request.uri.query().unwrap_or_default(), name);
    let (route, path, query) = (
        parameter("route"),
        parameter("path").unwrap_or_default(),
        parameter("query").unwrap_or_default(),
    );
    match call {
        "site" => Ok(describe(site)),
        "assets" => {
            let limit = parameter("limit")
                .and_then(|limit| limit.parse().ok())
                .unwrap_or(USUAL_PAGE)
                .min(LARGEST_PAGE);
            let (search, cursor) =
                (parameter("search").unwrap_or_default(), parameter("cursor").map(Into::into));
            assets(site, route.as_deref(), &search, cursor, limit).await
        }
        "preview" => {
            preview(
                pipeline,
                site,
                target(site, route.as_deref(), &path, &query)?,
                &query,
                request,
                parameter("fresh").is_some(),
            )
            .await
        }
        "url" => public_url(site, &target(site, route.as_deref(), &path, &query)?, &query),
        _ => {
            let change = body::json(&body::read(body, site.config.limits.body()).await?)?;
            let Change { route, path, focal } =
                change.ok_or_else(|| Failure::bad_body("the body needs a path"))?;
            let target = target(site, route.as_deref(), &path, "")?;
            let (target, _) = consult_script(pipeline, site, target, Asked::default(), "").await?;
            if call == "focal" {
                let outside = || Failure::bad_body("focal needs x and y from 0 to 1");
                let focal = focal.map(|Point { x, y }| FocalPoint::new(x, y).ok_or_else(outside));
                save(studio, &target, focal.transpose()?).await?;
            }
            purge_asset(purger, &target).await
        }
    }
}

fn target<'a>(
    site: &'a Site,
    route: Option<&str>,
    path: &str,
    query: &str,
) -> Result<Target<'a>, Failure> {
    SourcePath::check(path)?;
    let target = match route {
        Some(id) => site.route(id)?.target(path, query),
        None => site.routes.iter().find_map(|route| route.target(path, query)),
    };
    target.ok_or_else(|| Failure::not_found("the route does not cover this path"))
}

fn describe(site: &Site) -> Reply {
    let routes = site.routes.iter().map(|route| {
        let (config, abilities) = (&route.config, route.upstream.origin.abilities());
        json!({
            "id": config.id,
            "path": config.path,
            "dialect": config.dialect,
            "listable": abilities.lists,
            "writable": is_writable(site, route),
            "allowsText": site.config.url_rules(config).allow_text,
            "signed": config.signed,
            "presetsOnly": config.presets_only,
        })
    });
    let presets: Map<_, _> =
        site.config.presets.iter().map(|(name, query)| (name.into(), query.into())).collect();
    let top_size = site.config.limits.max_output_side;
    reply::json(
        &json!({ "routes": routes.collect::<Value>(), "presets": presets, "maxSide": top_size, "parameters": PARAMETERS }),
    )
}

async fn assets(
    site: &Site,
    route: Option<&str>,
    search: &str,
    cursor: Option<String>,
    limit: usize,
) -> Result<Reply, Failure> {
    let route = route.map_or(Ok(&site.routes[0]), |id| site.route(id))?;
    let page = route
        .upstream
        .origin
        .list(Listing::new(route.config.source_directory(), search, cursor, limit))
        .await?;
    let assets = page.pictures.into_iter().filter_map(|picture| {
        let path = route.public_path(&SourcePath::new(picture.path).ok()?)?;
        Some(json!({ "path": path, "bytes": picture.bytes }))
    });
    Ok(reply::json(&json!({ "assets": assets.collect::<Value>(), "next": page.next })))
}

async fn preview(
    pipeline: &Pipeline,
    site: &Site,
    target: Target<'_>,
    query: &str,
    request: &Parts,
    fresh: bool,
) -> Result<Reply, Failure> {
    let rules = Rules { presets_only: false, ..site.config.url_rules(&target.route.config) };
    let asked = Asked { uses_preset: true, ..parse_uniform(query, &rules)? };
    let (target, asked) = &consult_script(pipeline, site, target, asked, query).await?;
    // A cache of its own, too small to keep anything, neither reads nor disturbs the real one.
    let store = &match fresh {
        true => Arc::new(Store::in_memory(0, pipeline.metrics.clone())),
        false => pipeline.store.clone(),
    };
    let (mut reply, _) = Delivery {
        pipeline,
        site,
        store,
        target,
        asked,
        headers: &request.headers,
        expires_in: None,
        purges_before: store.recent.count(),
    }
    .answer()
    .await?;
    reply.headers_mut().insert(CACHE_CONTROL, NO_STORE);
    reply.headers_mut().insert(CDN_CACHE_CONTROL, NO_STORE);
    Ok(reply)
}

fn public_url(site: &Site, target: &Target<'_>, query: &str) -> Result<Reply, Failure> {
    let route = &target.route.config;
    if route.dialect != Dialect::Uniform {
        return Err(Failure::new(
            StatusCode::CONFLICT,
            "other_dialect",
            "this route takes another service's URLs",
        ));
    }
    let separator = if query.is_empty() { "" } else { "?" };
    let mut url = format!("{}{separator}{query}", SourcePath::new(&target.path)?.encoded());
    if let Some(key) = site.config.settings.sign_keys.first().filter(|_| route.signed) {
        url = signing::sign(&url, key, None)?;
    }
    Ok(reply::json(&json!({ "url": url })))
}
