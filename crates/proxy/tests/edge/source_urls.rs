//! A source's URL belongs to its origin, and no spelling of it leaves that origin's base.

use std::sync::Arc;

use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};

use crate::support::{Asset, Edge, GREEN, Origin, RED, solid};

/// An origin that has a picture at every address: green for `id=2`, and else red. Each dialect that
/// names its source has a route with the keys `more`, below `base`.
async fn start(base: &str, more: &str) -> (Arc<Origin>, Edge) {
    let origin = Origin::start().await;
    origin.rule(|seen| {
        Some(Asset::new(solid(if seen.target.contains("id=2") { GREEN } else { RED })))
    });
    let route = |dialect| {
        format!(
            "[[routes]]\nid = '{dialect}'\npath = '/*f'\norigin = 'o'\ndialect = '{dialect}'\n{more}\n"
        )
    };
    let routes = ["next", "netlify", "cloudflare", "imgix"].map(route).concat();
    let config = format!("sign_keys = 'k'\norigins.o.url = '{}{base}'\n{routes}", origin.url);
    (origin, Edge::start(&config).await)
}

fn encoded(text: &str) -> String {
    utf8_percent_encode(text, NON_ALPHANUMERIC).to_string()
}

fn next(source: &str) -> String {
    format!("/_next/image?url={}&w=8&q=75", encoded(source))
}

fn in_every_dialect(url: &str) -> [String; 4] {
    [
        next(url),
        format!("/.netlify/images?w=9&url={}", encoded(url)),
        format!("/cdn-cgi/image/width=10/{url}"),
        format!("/{}?w=11", encoded(url)),
    ]
}

#[tokio::test]
async fn sources_that_differ_in_their_query_are_two_pictures_in_every_dialect() {
    let (origin, edge) = start("/", "").await;
    for (query, colour) in [("id=1", RED), ("id=2", GREEN)] {
        for target in in_every_dialect(&format!("{}/img?{query}", origin.url)) {
            assert_eq!(edge.get(&target).await.colour(), colour, "{target}");
        }
        assert_eq!(edge.get(&next(&format!("/img?{query}"))).await.colour(), colour);
    }
    assert_eq!(origin.targets(), ["/img?id=1", "/img?id=2"], "no image parameter makes a source");
    assert_eq!(edge.purge(r#"{"paths": ["/img"]}"#).await, 2);
}

#[tokio::test]
async fn a_source_is_requested_as_it_was_written() {
    let (origin, edge) = start("/v0/", "").await;
    let written = [
        "/v0/b/o/users%2F7%2Fa.png?alt=media&token=a-b",
        "/v0/b/o/users/7/a.png?alt=media&token=a-b",
        "/v0/a+b.png",
        "/v0/a%2Bb.png",
        "/v0/a%2bb.png",
        "/v0/a//b.png",
        "/v0//a.png",
        "/v0/photo/7/",
        "/v0/photo/7",
        "/v0/a(1);w=2,h=3.png",
        "/v0/a.png?b=%2f%2F+&&a&w=5&width=&a=%FF",
        "/v0/a.png?X-Amz-Credential=k%2F2026%2Fs3&sig=x&expires=1",
    ];
    for path in written {
        for target in in_every_dialect(&format!("{}{path}", origin.url)) {
            assert_eq!(edge.get(&target).await.colour(), RED, "{target}");
        }
        // Alone, a path that starts with two slashes names a host.
        if let Some(relative) = path.strip_prefix("/v0").filter(|it| !it.starts_with("//")) {
            assert_eq!(edge.get(&next(relative)).await.colour(), RED, "{relative}");
        }
    }
    assert_eq!(origin.targets(), written);
    assert_eq!(edge.purge(r#"{"paths": ["/photo/7", "/b/o/users/7/a.png"]}"#).await, 4);
}

#[tokio::test]
async fn no_spelling_leaves_the_base() {
    let (origin, edge) = start("/public/?tenant=a", "").await;
    let ways_out = [
        "/../x.png",
        "/%2e%2e/x.png",
        "/.%2E/x.png",
        "/a/..%2f..%2fx.png",
        "/a%2F..%2F..%2Fx.png",
        "/%252e%252e/x.png",
        "/..;/x.png",
        "/..%5cx.png",
        "/a//..%2F..%2F/x.png",
        "/%c0%ae%c0%ae/x.png",
        "/.%09./x.png",
        "/%00.png",
        "-private/x.png",
        "%2F..%2Fx.png",
        "/",
    ];
    for way in ways_out {
        for target in in_every_dialect(&format!("{}/public{way}", origin.url)) {
            assert_eq!(edge.raw_status(&target).await, 403, "{target}");
        }
        if way.starts_with('/') {
            assert_eq!(edge.raw_status(&next(way)).await, 403, "{way}");
        }
    }
    edge.get(&next("/_next/image?url=/a.png&w=8")).await.error(403);
    assert!(origin.seen().is_empty());
    edge.get(&next("/a.png?id=1&tenant=b&%54enant=c#part")).await;
    edge.get(&next("/a b.png?x=é \r\nhost: evil")).await;
    let sent =
        ["/public/a.png?tenant=a&id=1", "/public/a%20b.png?tenant=a&x=%C3%A9%20%0D%0Ahost:%20evil"];
    assert_eq!(origin.targets(), sent);
}

#[tokio::test]
async fn no_spelling_opens_what_an_earlier_route_keeps_signed() {
    let origin = Origin::start().await;
    origin.rule(|_| Some(Asset::new(solid(RED))));
    let routes = "routes = [
        { id = 's', path = '/my files/*f', origin = 'o', signed = true },
        { id = 'n', path = '/*f', origin = 'o', dialect = 'next' },
    ]";
    let edge =
        Edge::start(&format!("sign_keys = 'k'\norigins.o.url = '{}'\n{routes}", origin.url)).await;
    for path in [
        "/my%20files/a",
        "//my%20files/a",
        "/my%20files%2Fa",
        "/my+files/a",
        "/my%20files;x/a",
        "/;/my%20files/a",
        "/.;/my%20files//a/",
    ] {
        edge.get(&next(&format!("{}{path}", origin.url))).await.error(403);
    }
    assert!(origin.seen().is_empty());
}

#[tokio::test]
async fn a_route_chooses_which_parameters_reach_the_origin() {
    for (keys, sent) in [
        ("source_query = ['id', 'v']", "/a?v=%2f&id=2"),
        ("source_query = []", "/a"),
        ("query = { region = 'eu', id = '' }", "/a?v=%2f&utm=x&id=2&region=eu"),
    ] {
        let (origin, edge) = start("/", keys).await;
        edge.get(&next("/a?v=%2f&utm=x&id=2")).await;
        assert_eq!(origin.targets(), [sent]);
    }
}

#[tokio::test]
async fn a_signature_covers_the_sources_query_and_does_not_reach_the_origin() {
    let (origin, edge) = start("/", "signed = true").await;
    let config = focalis_proxy::Config::load(&edge.flags).unwrap();
    let signed = config
        .sign("/cdn-cgi/image/width=8/a?id=2", Some(std::time::Duration::from_secs(99)))
        .unwrap();
    assert_eq!(edge.get(&signed).await.colour(), GREEN);
    edge.get(&signed.replace("id=2", "id=1")).await.error(403);
    assert_eq!(origin.targets(), ["/a?id=2"]);
}

#[tokio::test]
async fn a_site_with_a_base_path_is_served_as_next_serves_it() {
    let (origin, edge) = start("/", "base_path = '/shop/'").await;
    let get = async |source| edge.get(&format!("/shop{}", next(source))).await;
    assert_eq!(get("/api/v1/photo/7").await.header("cache-control"), "public, max-age=3600");
    let imported = get("/shop/_next/static/media/a.0c1d.png").await;
    assert_eq!(imported.header("cache-control"), "public, max-age=315360000, immutable");
    assert_eq!(edge.get("/shop/b.png?w=8").await.pixels().width(), 8);
    assert_eq!(
        origin.targets(),
        ["/api/v1/photo/7", "/shop/_next/static/media/a.0c1d.png", "/b.png"]
    );
    let by_url =
        serde_json::json!({ "paths": [format!("https://site/shop{}", next("/api/v1/photo/7"))] });
    assert_eq!(edge.purge(&by_url.to_string()).await, 1);
    get("/_focalis/health").await.error(403);
}

#[tokio::test]
async fn sources_with_a_query_stay_apart_on_disk() {
    let origin = Origin::start().await;
    origin
        .rule(|seen| Some(Asset::new(solid(if seen.target.ends_with('2') { GREEN } else { RED }))));
    let route = "routes = [{ id = 'n', path = '/*f', origin = 'default', dialect = 'next' }]";
    let mut edge = Edge::start(&origin.config(&format!("cache_dir = 'cache'\n{route}"))).await;
    for status in ["fwd=miss", "hit; detail=disk"] {
        for (source, colour) in [("/img?id=1", RED), ("/img?id=2", GREEN)] {
            let response = edge.get(&next(source)).await;
            assert_eq!((response.colour(), response.cache()), (colour, status));
        }
        edge = edge.restart().await;
    }
}
