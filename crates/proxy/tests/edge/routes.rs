use std::sync::Arc;

use crate::support::{Asset, BLUE, Edge, GREEN, Origin, RED, ramp, solid};

async fn catalogue(extra: &str) -> (Arc<Origin>, Edge) {
    let origin = Origin::start().await;
    let config = format!(
        r#"[origins.dam]
        url = "{}/public/"
        [presets]
        card = "width=40&height=30&fit=cover&focal=asset"
        [[routes]]
        id = "products"
        path = "/:locale/products/:sku/*file"
        origin = "dam"
        source = "/{{locale}}/catalog/{{region}}/{{sku}}/{{file}}"
        query = {{ region = "eu" }}
        locales = {{ de-AT = ["de", "en"], de = ["en"], en = [] }}
        keys = ["product-{{sku}}"]
        {extra}"#,
        origin.url
    );
    let edge = Edge::start(&config).await;
    (origin, edge)
}

#[tokio::test]
async fn only_allowed_query_keys_reach_the_origin_and_the_cache_key() {
    let (origin, edge) = catalogue("").await;
    origin.rule(|seen| {
        Some(Asset::new(solid(if seen.target.ends_with("=eu") { RED } else { BLUE })))
    });
    assert_eq!(edge.get("/en/products/1/x/a.png?w=8&other=1").await.colour(), RED);
    assert_eq!(edge.get("/en/products/1/x/a.png?w=8&region=eu&other=2").await.cache(), "hit");
    assert_eq!(edge.get("/en/products/1/x/a.png?w=8&region=a%26b%3F").await.colour(), BLUE);
    assert_eq!(
        origin.targets(),
        [
            "/public/en/catalog/eu/1/x/a.png?region=eu",
            "/public/en/catalog/a%26b%3F/1/x/a.png?region=a%26b%3F"
        ]
    );
    assert_eq!(edge.purge(r#"{"variables": [{"name": "region", "value": "eu"}]}"#).await, 1);
}

#[tokio::test]
async fn a_variable_cannot_leave_its_place_in_the_origin() {
    let (origin, edge) = catalogue("").await;
    for (target, status) in [
        ("/en/products/1/a.png?region=..", 400),
        ("/en/products/1/a.png?region=x/y", 400),
        ("/en/products/1/a.png?region=%252e%252e", 400),
        ("/en/products/1/a.png?region=x%5Cy", 400),
        ("/en/products/1/a.png?region=x%0d%0a", 400),
        ("/en/products/../a.png", 400),
        ("/en/products/1/..%2f..%2fa.png", 400),
        ("/fr/products/1/a.png", 404),
        ("/en/products/1", 404),
    ] {
        assert_eq!(edge.raw_status(target).await, status, "{target}");
    }
    assert!(origin.seen().is_empty());
}

#[tokio::test]
async fn a_missing_picture_falls_back_by_locale_then_to_the_fallback_image() {
    let (origin, edge) = catalogue("fallback = '/placeholder.png'\nbrowser_ttl = '1d'").await;
    origin.put("/public/en/catalog/eu/1/a.png", Asset::new(solid(RED)));
    origin.put("/public/placeholder.png", Asset::new(solid(GREEN)));
    let english = edge.get("/de-AT/products/1/a.png?w=8").await;
    assert_eq!((english.colour(), english.header("cache-control")), (RED, "public, max-age=86400"));
    assert_eq!(edge.get("/de/products/1/a.png?w=8").await.cache(), "hit");
    assert_eq!(origin.seen().len(), 3);

    origin.put("/public/en/catalog/eu/1/a.png", Asset::new(solid(BLUE)));
    assert_eq!(edge.purge(r#"{"paths": ["/en/products/1/a.png"]}"#).await, 1);
    assert_eq!(edge.get("/de-AT/products/1/a.png?w=8").await.colour(), BLUE);

    let placeholder = edge.get("/en/products/2/a.png?w=8").await;
    assert_eq!((placeholder.colour(), placeholder.pixels().width()), (GREEN, 8));
    assert_eq!(
        (placeholder.header("cache-control"), placeholder.header("cdn-cache-control")),
        ("public, max-age=5", "max-age=5")
    );
    origin.put("/public/en/catalog/eu/2/a.png", Asset::new(solid(RED)));
    edge.purge(r#"{"surrogateKeys": ["product-2"]}"#).await;
    assert_eq!(edge.get("/en/products/2/a.png?w=8").await.colour(), RED);
}

#[tokio::test]
async fn exposed_keys_stay_one_key_each() {
    let (origin, edge) = catalogue("expose_keys = true").await;
    origin.rule(|_| Some(Asset::new(solid(RED)).with("cache-tag", "a,b")));
    let response = edge.get("/en/products/x%20y,z/a.png").await;
    assert_eq!(response.header("surrogate-key"), "a b product-x%20y%2Cz");
    assert_eq!(response.header("cache-tag"), "a,b,product-x%20y%2Cz");
    assert_eq!(edge.purge(r#"{"surrogateKeys": ["product-x%20y%2Cz"]}"#).await, 1);
}

#[tokio::test]
async fn a_route_can_take_only_presets_or_forbid_originals() {
    let (origin, edge) = catalogue("presets_only = true").await;
    origin.rule(|_| Some(Asset::new(ramp())));
    assert_eq!(
        edge.get("/en/products/1/a.png?preset=card&utm_source=x").await.pixels().dimensions(),
        (40, 30)
    );
    for query in ["", "w=10", "preset=card&W=4000", "preset=card&format=original", "preset=other"] {
        edge.get(&format!("/en/products/1/a.png?{query}")).await.error(400);
    }
    let (origin, edge) = catalogue("allow_original = false").await;
    edge.get("/en/products/1/a.png?format=original").await.error(403);
    assert!(origin.seen().is_empty());
}

#[tokio::test]
async fn the_first_matching_route_wins() {
    let later = "[[routes]]\nid = 'rest'\npath = '/*all'\norigin = 'dam'";
    let (origin, edge) = catalogue(later).await;
    edge.get("/en/products/1/a.png").await;
    edge.get("/fr/products/1/a.png").await;
    edge.get("/api/v1/a.png").await.error(404);
    assert_eq!(
        origin.targets(),
        ["/public/en/catalog/eu/1/a.png?region=eu", "/public/fr/products/1/a.png"]
    );
}

#[tokio::test]
async fn a_cached_stand_in_outlasts_an_outage() {
    let (origin, edge) = catalogue("ttl = '1h'").await;
    origin.put("/public/en/catalog/eu/1/a.png", Asset::new(solid(RED)));
    edge.get("/de/products/1/a.png?w=8").await;
    origin.rule(|_| Some(Asset::status(503)));
    // Any purge by key ends the memory of the 404, as five seconds would.
    edge.purge(r#"{"surrogateKeys": ["unrelated"]}"#).await;
    assert_eq!(edge.get("/de/products/1/a.png?w=8").await.colour(), RED);
    assert_eq!(origin.seen().len(), 3);
}
