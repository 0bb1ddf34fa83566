//! Which file a service's URL names, and what keeps it from naming another.

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use focalis_proxy::Config;

use super::{encoded, every_dialect};
use crate::support::{Asset, BLUE, Edge, GREEN, Origin, RED, solid};

/// Routes over every path of the directory, after `before`.
async fn on_directory(before: &str, settings: &str) -> Edge {
    let routes = ["cloudinary", "thumbor", "imgproxy"].map(|dialect| {
        format!("{{ id = '{dialect}', dialect = '{dialect}', path = '/*f', origin = 'own', {settings} }},")
    });
    let routes = routes.concat();
    Edge::start(&format!(
        "sign_keys = ['ab:cd']\norigins.own.url = 'pictures'\nroutes = [{before}{routes}]"
    ))
    .await
}

#[tokio::test]
async fn cloudinary_finds_a_file_under_another_extension_and_purges_it_by_its_public_id() {
    let origin = Origin::start().await;
    origin.put("/shoes/red.png", Asset::new(solid(RED)));
    let route = "routes = [{ id = 'c', path = '/*f', origin = 'o', dialect = 'cloudinary' }]";
    let edge = Edge::start(&format!("origins.o.url = '{}'\n{route}", origin.url)).await;
    let (bare, as_webp) = ("/image/upload/v1/shoes/red", "/image/upload/v1/shoes/red.webp");
    assert_eq!(edge.get(as_webp).await.header("content-type"), "image/webp");
    assert_eq!(origin.targets(), ["/shoes/red.webp", "/shoes/red.jpg", "/shoes/red.png"]);
    assert_eq!(edge.get(bare).await.colour(), RED);
    for (purge, colour) in [
        (r#"{"surrogateKeys": ["shoes/red"]}"#, GREEN),
        (r#"{"paths": ["/shoes/red.png"]}"#, BLUE),
        (r#"{"paths": ["/demo/image/upload/w_9/shoes/red.gif"]}"#, RED),
        (r#"{"prefixes": ["https://img.example.com/demo/image/upload/"]}"#, GREEN),
    ] {
        origin.put("/shoes/red.png", Asset::new(solid(colour)));
        edge.purge(purge).await;
        assert_eq!(edge.get(bare).await.colour(), colour, "{purge}");
    }
    edge.get("/image/upload/v1/shoes/blue.jpg").await.error(404);
    edge.get(&format!("/image/fetch/{}/shoes/red.jpg", origin.url)).await.error(404);
}

#[tokio::test]
async fn a_source_named_by_url_must_lie_under_an_origin() {
    let ((origin, edge), other) = (every_dialect().await, Origin::start().await);
    let urls = |source: &str| {
        [
            format!("/image/fetch/w_9/{}", encoded(source)),
            format!("/unsafe/9x9/{}", encoded(source)),
            format!("/unsafe/9x9/{}", encoded(source.trim_start_matches("http://"))),
            format!("/insecure/w:9/plain/{}", encoded(source)),
            format!("/insecure/w:9/{}.png", URL_SAFE_NO_PAD.encode(source)),
        ]
    };
    for path in ["/private/noise.png", "/public/../noise.png", "/public/%2e%2e/noise.png"] {
        for target in urls(&format!("{}{path}", origin.url)) {
            edge.get(&target).await.error(403);
        }
    }
    for source in ["s3://bucket/noise.png", "local:///../noise.png", "file:///noise.png"] {
        edge.get(&format!("/insecure/plain/{}", encoded(source))).await.error(403);
    }
    assert!(origin.seen().is_empty());
    for target in urls(&format!("{}/public/noise.png", other.url)) {
        assert!(matches!(edge.get(&target).await.status, 403 | 404), "{target}");
    }
    assert!(other.seen().is_empty());
    for target in urls(&format!("{}/public/noise.png?v=2", origin.url)) {
        assert_eq!(edge.get(&target).await.pixels().width(), 9, "{target}");
    }
    assert_eq!(origin.targets().last().unwrap(), "/public/noise.png?v=2");
    edge.get("/insecure/w:9/enc/AAAA").await.error(400);
}

#[tokio::test]
async fn a_pictures_own_path_is_not_taken_for_a_services_url() {
    let (origin, edge) = every_dialect().await;
    let hash = "0123456789abcdef0123456789abcdef";
    for path in
        ["/300x200/a.png", "/images/2024/a.png", "/docs/plain/a.png", &format!("/{hash}/a.png")]
    {
        origin.put(&format!("/public{path}"), Asset::new(solid(RED)));
        assert_eq!(edge.get(&format!("{path}?width=8")).await.pixels().width(), 8, "{path}");
    }
}

#[tokio::test]
async fn a_signed_route_takes_only_the_services_own_signature() {
    let edge = on_directory("", "signed = true").await;
    edge.write("a.png", solid(RED));
    let config = Config::load(&edge.flags).unwrap();
    for target in [
        "/image/upload/w_9/a.png",
        "/unsafe/9x9/a.png",
        "/fit-in/9x9/a.png",
        "/-/9x9/a.png",
        "/insecure/w:9/plain/a.png",
        "/_/plain/a.png",
    ] {
        edge.get(target).await.error(403);
        edge.get(&config.sign(target, None).unwrap()).await.error(403);
    }
    edge.get("/a.png").await.error(403);
    assert_eq!(edge.get(&config.sign("/a.png", None).unwrap()).await.colour(), RED);
}

#[tokio::test]
async fn no_service_opens_what_an_earlier_route_keeps_signed() {
    let guards = "{ id = 'folder', path = '/private/*f', origin = 'own', signed = true },
        { id = 'file', path = '/secret.png', origin = 'own', signed = true },";
    let edge = on_directory(guards, "signed = false").await;
    for file in ["private/a.png", "secret.png", "a.png"] {
        edge.write(file, solid(RED));
    }
    for target in [
        "/image/upload/private/a.png",
        "/image/upload/private%2Fa",
        "/image/upload/v1/v1/private/a.png",
        "/unsafe/private%2Fa.png",
        "/unsafe//private//a.png",
        "/insecure/plain/local:///private/a.png",
        "/insecure/plain/private%252Fa.png",
    ] {
        edge.get(target).await.error(403);
    }
    edge.get("/image/upload/secret.jpg").await.error(404);
    assert_eq!(edge.get("/image/upload/a").await.colour(), RED);
}

#[tokio::test]
async fn an_expired_url_is_refused_and_a_routes_formats_turn_negotiation_on() {
    let edge = on_directory("", "formats = ['webp']").await;
    edge.write("a.png", crate::support::noise(64));
    edge.get("/insecure/exp:1700000000/plain/a.png").await.error(403);
    edge.get("/unsafe/filters:expire(1700000000000)/a.png").await.error(403);
    for (target, content_type) in [
        ("/insecure/w:32/exp:99999999999/plain/a.png", "image/webp"),
        ("/insecure/w:32/plain/a.png@png", "image/png"),
        ("/unsafe/32x0/a.png", "image/webp"),
        ("/image/upload/w_32/a", "image/png"),
    ] {
        let response = edge.get_with(target, &[("accept", "image/avif,image/webp")]).await;
        assert_eq!(response.header("content-type"), content_type, "{target}");
    }
}
