use std::sync::Arc;

use crate::support::{Asset, Edge, Origin, noise, ramp};

async fn every_dialect() -> (Arc<Origin>, Edge) {
    let origin = Origin::start().await;
    origin.put("/public/a b.png", Asset::new(ramp()));
    origin.put("/public/noise.png", Asset::new(noise(200)));
    let config = format!(
        "origins.dam.url = '{}/public/'
        routes = [
            {{ id = 'cloudflare', path = '/*file', origin = 'dam', dialect = 'cloudflare' }},
            {{ id = 'netlify', path = '/.netlify/images', origin = 'dam', dialect = 'netlify' }},
            {{ id = 'next', path = '/*file', origin = 'dam', dialect = 'next' }},
            {{ id = 'imgix', path = '/ix/*file', source = '/{{file}}', origin = 'dam', dialect = 'imgix' }},
            {{ id = 'own', path = '/*file', origin = 'dam' }},
        ]",
        origin.url
    );
    let edge = Edge::start(&config).await;
    (origin, edge)
}

fn encoded(text: &str) -> String {
    percent_encoding::utf8_percent_encode(text, percent_encoding::NON_ALPHANUMERIC).to_string()
}

#[tokio::test]
async fn one_meaning_in_every_dialect_is_one_fetch_and_one_variant() {
    let (origin, edge) = every_dialect().await;
    let absolute = format!("{}/public/a%20b.png", origin.url);
    assert_eq!(edge.get("/a%20b.png?width=300").await.pixels().dimensions(), (300, 100));
    for target in [
        "/ix/a%20b.png?w=300".into(),
        "/ix/a%20b.png?w=0.4&ixlib=js-3".into(),
        format!("/{}?w=300", encoded(&absolute)),
        "/cdn-cgi/image/width=300,quality=75/a%20b.png".into(),
        format!("/cdn-cgi/image/w=300,q=75/{absolute}"),
        "/.netlify/images?url=%2Fa+b.png&w=300".into(),
        "/_next/image?url=%2Fa%2520b.png&w=300&q=75".into(),
        format!("/_vercel/image?url={}&w=300&q=75", encoded(&absolute)),
    ] {
        assert_eq!(edge.get(&target).await.cache(), "hit", "{target}");
    }
    assert_eq!((origin.seen().len(), edge.metric("renders_total").await), (1, 1));
    assert_eq!(edge.purge(r#"{"paths": ["/a b.png"]}"#).await, 1);
    assert_eq!(edge.get("/ix/a%20b.png?w=300").await.cache(), "fwd=miss");
    let by_url = serde_json::json!({"paths": [format!("https://example.com/_next/image?w=9&url={}", encoded(&absolute))]});
    assert_eq!(edge.purge(&by_url.to_string()).await, 1);
}

#[tokio::test]
async fn each_dialect_keeps_its_focal_rule_and_its_order_of_formats() {
    let (_, edge) = every_dialect().await;
    assert_eq!(
        edge.get("/ix/a%20b.png?w=240&h=250&fit=crop&crop=focalpoint&fp-x=0.2").await.left_edge(),
        30
    );
    assert_eq!(
        edge.get("/cdn-cgi/image/w=240,h=250,fit=cover,g=0.2x0.5/a%20b.png").await.left_edge(),
        102
    );
    assert_eq!(
        edge.get("/.netlify/images?url=/a%20b.png&w=240&h=250&fit=cover&position=right")
            .await
            .left_edge(),
        510
    );
    for (target, content_type) in [
        ("/ix/noise.png?w=100", "image/png"),
        ("/ix/noise.png?w=100&auto=format", "image/avif"),
        ("/cdn-cgi/image/w=100/noise.png", "image/png"),
        ("/cdn-cgi/image/w=100,f=auto/noise.png", "image/avif"),
        ("/.netlify/images?url=/noise.png&w=100", "image/webp"),
        ("/_next/image?url=/noise.png&w=100", "image/webp"),
    ] {
        assert_eq!(
            edge.get_with(target, &[("accept", "image/avif,image/webp")])
                .await
                .header("content-type"),
            content_type,
            "{target}"
        );
    }
}

#[tokio::test]
async fn a_source_outside_the_configured_origins_is_403_and_never_fetched() {
    let ((origin, edge), other) = (every_dialect().await, Origin::start().await);
    let (ours, theirs) = (&origin.url, &other.url);
    for source in [
        format!("{theirs}/public/noise.png"),
        format!("{}/public/noise.png", theirs.trim_start_matches("http:")),
        format!("{ours}@{}/public/noise.png", theirs.trim_start_matches("http://")),
        format!("{ours}/public-private/noise.png"),
        format!("{ours}/public/../noise.png"),
        format!("{ours}/public/%2e%2e/noise.png"),
        format!("{ours}/public/..%2fnoise.png"),
        "/../noise.png".into(),
        "file:///noise.png".into(),
        "data:image/png;base64,AAAA".into(),
    ] {
        for target in [
            format!("/_next/image?w=10&url={}", encoded(&source)),
            format!("/.netlify/images?url={}", encoded(&source)),
        ] {
            edge.get(&target).await.error(403);
        }
    }
    edge.get(&format!("/cdn-cgi/image/w=10/{theirs}/public/noise.png")).await.error(403);
    edge.get(&format!("/{}", encoded(&format!("{theirs}/public/noise.png")))).await.error(403);
    assert!(origin.seen().is_empty() && other.seen().is_empty());
    edge.get("/_next/image?w=10").await.error(400);
}

#[tokio::test]
async fn what_is_not_supported_is_named_and_wide_requests_are_clamped() {
    let (_, edge) = every_dialect().await;
    let response = edge.get("/ix/a%20b.png?w=8192&sepia=80&txt-%0d%0ax=1&utm_source=x").await;
    assert_eq!(
        (response.pixels().width(), response.header("focalis-unsupported")),
        (4096, "sepia, txt-x")
    );
}
