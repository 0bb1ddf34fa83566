//! Tags, forwarding, `settle` and warnings. `e2e/cdn.test.js` puts a whole cache in front.

use std::collections::BTreeSet;
use std::sync::Arc;

use serde_json::{Value, json};

use crate::support::{Asset, Edge, GREEN, KEY, Origin, RED, Response, eventually, solid};

const YEAR: &str = "max-age=31536000";

struct Stage {
    origin: Arc<Origin>,
    api: Arc<Origin>,
    edge: Edge,
}

fn config(origin: &Origin, api: &Origin, token: &str, more: &str) -> String {
    format!(
        "[cdn.fastly]\nservice_id = 's1'\ntoken = '{token}'\napi_url = '{}'
        [origins.dam]\nurl = '{}'\n{more}
        [[routes]]\nid = 'shop'\npath = '/shop/:sku/:name'\nsource = '/{{sku}}.png'\norigin = 'dam'\nkeys = ['Sku:{{sku}}']
        [[routes]]\nid = 'plain'\npath = '/files/*file'\nsource = '/{{file}}'\norigin = 'dam'
        expose_keys = true\nfallback = '/2.png'",
        api.url, origin.url
    )
}

fn lasting(colour: [u8; 3]) -> Asset {
    Asset::new(solid(colour)).with("cache-control", YEAR)
}

async fn stage(more: &str) -> Stage {
    let (origin, api) = (Origin::start().await, Origin::start().await);
    api.put("/service/s1/purge", Asset::new("{}"));
    origin.put("/1.png", lasting(RED).with("surrogate-key", "one"));
    origin.put("/2.png", lasting(RED));
    let edge = Edge::start(&config(&origin, &api, "t0ken", more)).await;
    Stage { origin, api, edge }
}

fn tags(response: &Response) -> BTreeSet<String> {
    response.header("surrogate-key").split(' ').map(Into::into).collect()
}

impl Stage {
    fn forwarded(&self) -> BTreeSet<String> {
        let calls = self
            .api
            .seen()
            .into_iter()
            .map(|call| serde_json::from_slice::<Value>(&call.body).unwrap());
        calls
            .flat_map(|call| {
                serde_json::from_value::<Vec<String>>(call["surrogate_keys"].clone()).unwrap()
            })
            .collect()
    }

    async fn expect_forwarded(&self, picture: &Response) {
        eventually("a tag is forwarded", async || !self.forwarded().is_disjoint(&tags(picture)))
            .await;
    }
}

#[tokio::test]
async fn a_narrow_purge_reaches_its_picture_and_not_the_next() {
    for body in [
        json!({ "surrogateKeys": ["one"] }),
        json!({ "surrogateKeys": ["Sku:1"] }),
        json!({ "paths": ["/shop/1/a.png"] }),
        json!({ "prefixes": ["/shop/1/"] }),
        json!({ "variables": [{ "name": "sku", "value": "1" }], "soft": true }),
    ] {
        let stage = stage("").await;
        let (one, two) =
            (stage.edge.get("/shop/1/a.png").await, stage.edge.get("/shop/2/a.png").await);
        let reply = stage.edge.post("/api/v1/invalidation", KEY, body.to_string()).await;
        assert_eq!(reply.json(), json!({ "sources": 1, "forwarding": ["fastly"] }), "{body}");
        stage.expect_forwarded(&one).await;
        assert!(stage.forwarded().is_disjoint(&tags(&two)), "{body}");
        assert_eq!(stage.api.seen()[0].headers["fastly-key"], "t0ken");
    }
}

#[tokio::test]
async fn a_name_that_shares_the_purged_source_is_purged_in_front_too() {
    let stage = stage("").await;
    stage.edge.get("/shop/1/a.png").await;
    let other = stage.edge.get("/files/1.png").await;
    stage.edge.purge(r#"{"surrogateKeys":["Sku:1"]}"#).await;
    stage.expect_forwarded(&other).await;
}

#[tokio::test]
async fn pictures_whose_keys_cannot_be_listed_go_with_any_key() {
    let stage = stage("").await;
    let keys: Vec<_> = (0..1500).map(|number| format!("product-number-{number}")).collect();
    stage.origin.put("/many.png", lasting(RED).with("surrogate-key", keys.join(" ")));
    let (crowded, stand_in) =
        (stage.edge.get("/files/many.png").await, stage.edge.get("/files/new.png").await);
    assert!((10_000..16_384).contains(&crowded.header("surrogate-key").len()));
    stage.edge.purge(r#"{"surrogateKeys":["product-number-999"]}"#).await;
    stage.expect_forwarded(&crowded).await;
    stage.expect_forwarded(&stand_in).await;
}

#[tokio::test]
async fn hot_and_conditional_answers_carry_the_tags_beside_the_exposed_keys() {
    let stage = stage("").await;
    let first = stage.edge.get("/files/1.png").await;
    assert!(tags(&first).is_superset(&["focalis".into(), "one".into()].into()));
    assert_eq!(first.header("cache-tag"), "one");
    assert_eq!(first.header("surrogate-control"), first.header("cdn-cache-control"));
    for _ in 0..12 {
        assert_eq!(tags(&stage.edge.get("/files/1.png").await), tags(&first));
    }
    let same =
        stage.edge.get_with("/files/1.png", &[("if-none-match", first.header("etag"))]).await;
    assert_eq!((same.status, tags(&same)), (304, tags(&first)));
}

#[tokio::test]
async fn an_answer_that_a_purge_overtook_is_not_to_be_stored() {
    let Stage { origin, edge, .. } = &stage("").await;
    let gate = origin.gate.write().await;
    let purging = async {
        eventually("both are asked for", async || origin.seen().len() == 2).await;
        edge.purge(r#"{"surrogateKeys":["one"]}"#).await;
        drop(gate);
    };
    let (one, two, ()) =
        tokio::join!(edge.get("/shop/1/a.png"), edge.get("/shop/2/a.png"), purging);
    for name in ["cache-control", "cdn-cache-control", "surrogate-control"] {
        assert_eq!(one.header(name), "no-store");
    }
    two.expect_lifetime("cdn-cache-control", YEAR);
}

#[tokio::test]
async fn what_is_pending_survives_a_new_token_and_is_sent_at_a_stop() {
    let stage = stage("").await;
    stage.api.rule(|call| (call.headers["fastly-key"] != "new").then(|| Asset::status(401)));
    let picture = stage.edge.get("/shop/1/a.png").await;
    stage.edge.purge(r#"{"paths":["/shop/1/a.png"]}"#).await;
    let failures = async || stage.edge.metric("cdn_purges_failed_total{cdn=\"fastly\"}").await;
    eventually("the call fails", async || failures().await > 0).await;
    assert!(stage.edge.metric("cdn_purges_pending{cdn=\"fastly\"}").await > 0);
    stage.edge.reload(&config(&stage.origin, &stage.api, "new", "")).unwrap();
    stage.edge.restart().await;
    let last = stage.api.seen().pop().unwrap();
    assert_eq!(last.headers["fastly-key"], "new");
    assert!(
        tags(&picture)
            .iter()
            .any(|tag| String::from_utf8_lossy(&last.body).contains(&format!("{tag:?}")))
    );
}

#[tokio::test]
async fn a_lagging_origin_is_not_believed_until_it_has_settled() {
    let origin = Origin::start().await;
    origin.put("/1.png", lasting(RED).with("surrogate-key", "one"));
    origin.put("/2.png", lasting(RED));
    let edge = Edge::start(&format!(
        "cache_dir = 'cache'\n[origins.dam]\nurl = '{}'\nsettle = '10m'
        [[routes]]\nid = 'all'\npath = '/*file'\norigin = 'dam'\nmin_ttl = '1h'\ncdn_ttl = '1d'\nbrowser_ttl = '1d'",
        origin.url
    ))
    .await;
    // The source need not have been cached for the purge to count.
    edge.purge(r#"{"surrogateKeys":["one"]}"#).await;
    let old = edge.get("/1.png").await;
    old.expect_lifetime("cache-control", "public, max-age=2");
    old.expect_lifetime("cdn-cache-control", "max-age=2");
    edge.get("/2.png").await.expect_lifetime("cdn-cache-control", "max-age=86400");

    origin.put("/1.png", lasting(GREEN).with("surrogate-key", "one"));
    let pass = async |seconds| {
        tokio::time::pause();
        tokio::time::advance(std::time::Duration::from_secs(seconds)).await;
        tokio::time::resume();
    };
    pass(2).await;
    let new = edge.get("/1.png").await;
    assert_eq!(new.colour(), GREEN);
    new.expect_lifetime("cdn-cache-control", "max-age=2");
    pass(600).await;
    // The jump has closed the client's connection.
    edge.raw_status("/1.png").await;
    edge.get("/1.png").await.expect_lifetime("cdn-cache-control", "max-age=86400");
}

#[tokio::test]
async fn a_purge_that_is_unlikely_to_be_meant_is_warned_of() {
    let Stage { edge, .. } = &stage("").await;
    let warnings = async |target: &str, body: Value| {
        let reply = edge.post(target, KEY, body.to_string()).await;
        assert_eq!(reply.status, 200);
        reply.json()["warnings"].clone()
    };
    let single = "/api/v1/invalidation";
    for (target, body, word) in [
        (single, json!({ "paths": ["/nowhere/a.png"] }), "matches no route"),
        (single, json!({ "prefixes": ["/nowhere/"] }), "matches no route"),
        (
            "/api/v1/invalidation?dataTypeId=shop",
            json!({ "paths": ["/files/1.png"] }),
            "matches no route",
        ),
        (single, json!({ "variables": [{ "name": "skew", "value": "1" }] }), "skew"),
        (single, json!({ "paths": ["/files/*"] }), "wildcard"),
        (single, json!({ "surrogateKeys": ["Sku:*"] }), "wildcard"),
        (
            "/api/v1/batch-invalidation",
            json!([{ "dataTypeId": "shop", "purgeKey": KEY, "conditions": null }]),
            "whole",
        ),
    ] {
        let said = warnings(target, body.clone()).await;
        assert!(
            said.as_array().is_some_and(|all| all.len() == 1)
                && said[0].as_str().unwrap().contains(word),
            "{body}: {said}"
        );
    }
    let meant = json!({ "paths": ["https://img.example.com/files/a%20b.png?w=1"], "prefixes": ["/sh", "/shop/1"], "surrogateKeys": ["k"] });
    assert_eq!(warnings(single, meant).await, Value::Null);
}
