//! Lifetimes, conditions, preflights and codings, as browsers and a CDN in front meet them.

use std::io::{Read, Write};
use std::sync::Arc;
use std::time::Duration;

use http::Method;

use crate::support::{Asset, Edge, GREEN, Origin, RED, Response, solid};

const DATE: &str = "Sun, 06 Nov 1994 08:49:37 GMT";

/// One route with the keys `more`, and `/a.png` with these headers.
async fn start(more: &str, headers: &[(&'static str, &str)]) -> (Arc<Origin>, Edge) {
    let origin = Origin::start().await;
    let asset = headers
        .iter()
        .fold(Asset::new(solid(RED)), |asset, (name, value)| asset.with(name, *value));
    origin.put("/a.png", asset);
    let route = format!(
        "cache_dir = 'cache'\npresets.small = 'w=8'\n[[routes]]\nid = 'r'\npath = '/*f'\norigin = 'default'\n{more}"
    );
    let edge = Edge::start(&origin.config(&route)).await;
    (origin, edge)
}

async fn pass(seconds: u64) {
    tokio::time::pause();
    tokio::time::advance(Duration::from_secs(seconds)).await;
    tokio::time::resume();
}

#[tokio::test]
async fn a_malformed_cdn_cache_control_is_ignored() {
    for field in [
        "Max Age: 60",
        "Max-Age=60",
        "max-age=60;;",
        "max-age=60,",
        "max-age=\"60\"",
        "max-age=6.5",
        "",
    ] {
        let (_, edge) =
            start("", &[("cdn-cache-control", field), ("cache-control", "no-store")]).await;
        edge.get("/a.png?w=8").await;
        let again = edge.get("/a.png?w=8").await;
        assert_eq!(
            (again.cache(), again.header("cache-control")),
            ("fwd=miss", "no-store"),
            "{field}"
        );
    }
    let valid = ("cdn-cache-control", "max-age=60;x=1, no-store=?0, other=(a b)");
    let (_, edge) = start("", &[valid, ("cache-control", "no-store")]).await;
    edge.get("/a.png?w=8").await.expect_lifetime("cdn-cache-control", "max-age=60");
}

#[tokio::test]
async fn browsers_and_the_cdn_get_what_the_origin_and_the_route_say() {
    let origin_ttl = "browser_ttl = 'origin'";
    for (keys, rules, browser, cdn) in [
        ("", "no-cache", "public, no-cache", "max-age=0"),
        ("", "public, No-Cache, max-age=90", "public, no-cache", "max-age=0"),
        ("", "no-cache=\"set-cookie\", max-age=90", "public, max-age=3600", "max-age=90"),
        ("browser_ttl = '1h'", "no-cache", "public, max-age=3600", "max-age=0"),
        (origin_ttl, "max-age=900, immutable", "public, max-age=900, immutable", "max-age=900"),
        (origin_ttl, "max-age=10, s-maxage=900", "public, max-age=10", "max-age=900"),
        (origin_ttl, "no-cache", "public, no-cache", "max-age=0"),
        (origin_ttl, "", "public, max-age=30", "max-age=30"),
        (
            "browser_ttl = 'origin'\nmax_ttl = '1m'",
            "max-age=900",
            "public, max-age=60",
            "max-age=60",
        ),
        ("min_ttl = '5m'", "no-cache", "public, max-age=3600", "max-age=300"),
        ("min_ttl = '5m'", "", "public, max-age=3600", "max-age=300"),
        ("min_ttl = '5m'", "max-age=900", "public, max-age=3600", "max-age=900"),
        ("min_ttl = '5m'", "no-store", "no-store", "no-store"),
        ("min_ttl = '5m'", "private, max-age=0", "private, max-age=0", "no-store"),
    ] {
        let (_, edge) = start(keys, &[("cache-control", rules)]).await;
        let response = edge.get("/a.png?w=8").await;
        response.expect_lifetime("cache-control", browser);
        response.expect_lifetime("cdn-cache-control", cdn);
    }
}

#[tokio::test]
async fn a_cdn_gets_only_what_is_left_of_the_lifetime_also_from_the_shortcut() {
    let (_, edge) = start("", &[("cache-control", "max-age=300"), ("age", "100")]).await;
    for (seconds, left) in [(0, "max-age=200"), (150, "max-age=50"), (40, "max-age=10")] {
        pass(seconds).await;
        for _ in 0..20 {
            edge.get("/a.png?w=8").await.expect_lifetime("cdn-cache-control", left);
        }
    }
    pass(20).await;
    let stale = edge.get("/a.png?w=8").await;
    assert_eq!((stale.cache(), stale.header("cdn-cache-control")), ("fwd=stale", "max-age=0"));
}

#[tokio::test]
async fn with_min_ttl_an_origin_that_wants_every_request_checked_is_asked_once_in_that_time() {
    let rules = [("cache-control", "public, max-age=0, must-revalidate")];
    let (origin, edge) = start("min_ttl = '10m'", &rules).await;
    for round in 1..=3 {
        for width in 8..20 {
            edge.get(&format!("/a.png?w={width}")).await;
        }
        assert_eq!(origin.seen().len(), round);
        pass(600).await;
    }
    origin.put("/a.png", Asset::new(solid(GREEN)).with(rules[0].0, rules[0].1));
    assert_eq!(edge.get("/a.png?w=8").await.colour(), GREEN, "nothing stale follows min_ttl");
    origin.put("/a.png", Asset::new(solid(RED)));
    edge.purge("{}").await;
    assert_eq!(edge.get("/a.png?w=8").await.colour(), RED);
}

#[tokio::test]
async fn one_routes_bounds_do_not_reach_another() {
    let other = "max_ttl = '1m'\n[[routes]]\nid = 'n'\npath = '/*f'\norigin = 'default'\ndialect = 'netlify'";
    let (_, edge) = start(other, &[("cache-control", "max-age=9000")]).await;
    edge.get("/.netlify/images?url=/a.png&w=8")
        .await
        .expect_lifetime("cdn-cache-control", "max-age=9000");
    edge.get("/a.png?w=8").await.expect_lifetime("cdn-cache-control", "max-age=60");
}

#[tokio::test]
async fn if_modified_since_gets_304_where_only_the_source_shapes_the_picture() {
    let (_, edge) = start("fallback = '/a.png'", &[("last-modified", DATE)]).await;
    let since =
        async |target, date| edge.get_with(target, &[("if-modified-since", date)]).await.status;
    assert_eq!((since("/a.png?w=8", DATE).await, edge.metric("renders_total").await), (304, 0));
    for _ in 0..20 {
        assert_eq!(edge.get("/a.png?w=8").await.header("last-modified"), DATE);
    }
    for (date, status) in [
        (DATE, 304),
        ("Mon, 07 Nov 1994 08:49:37 GMT", 304),
        ("Sun, 06 Nov 1994 08:49:36 GMT", 200),
        ("soon", 200),
    ] {
        assert_eq!(since("/a.png?w=8", date).await, status, "{date}");
    }
    let other_tag = [("if-modified-since", DATE), ("if-none-match", "\"other\"")];
    assert_eq!(edge.get_with("/a.png?w=8", &other_tag).await.status, 200);
    for target in [
        "/a.png?w=8&h=8&fit=cover&focal=asset",
        "/a.png?preset=small",
        "/a.png?format=json",
        "/missing.png",
    ] {
        assert_eq!(
            (since(target, DATE).await, edge.get(target).await.header("last-modified")),
            (200, ""),
            "{target}"
        );
    }
}

#[tokio::test]
async fn a_file_has_its_time_of_modification() {
    let edge = Edge::on_directory().await;
    edge.write("a.png", solid(RED));
    let file = std::fs::File::open(edge.file("a.png")).unwrap();
    file.set_modified(httpdate::parse_http_date(DATE).unwrap()).unwrap();
    assert_eq!(edge.get("/a.png?w=8").await.header("last-modified"), DATE);
}

#[tokio::test]
async fn a_preflight_is_answered_without_a_signature_or_a_fetch() {
    let origin = Origin::start().await;
    let edge = Edge::start(&origin.config("sign_keys = 'k'\ncors_origin = 'https://site'")).await;
    let asking = [
        ("origin", "https://site"),
        ("access-control-request-method", "GET"),
        ("access-control-request-headers", "range, x-a"),
    ];
    let reply = edge.send(Method::OPTIONS, "/a.png?w=8", &asking, "").await;
    let allowed = ["origin", "methods", "headers"]
        .map(|what| reply.header(&format!("access-control-allow-{what}")));
    assert_eq!(
        (reply.status, allowed),
        (204, ["https://site", "GET, HEAD, OPTIONS", "range, x-a"])
    );
    assert!(origin.seen().is_empty());
    edge.send(Method::OPTIONS, "/api/v1/invalidation", &asking, "").await.error(405);
}

fn decoded(response: &Response) -> Vec<u8> {
    let (body, mut text) = (&response.body[..], Vec::new());
    match response.header("content-encoding") {
        "br" => brotli::Decompressor::new(body, 4096).read_to_end(&mut text),
        "gzip" => flate2::read::GzDecoder::new(body).read_to_end(&mut text),
        _ => { body }.read_to_end(&mut text),
    }
    .unwrap();
    text
}

#[tokio::test]
async fn svg_and_json_are_compressed_once_for_each_coding() {
    let (origin, mut edge) = start("", &[]).await;
    let svg = format!(
        "<svg xmlns='http://www.w3.org/2000/svg' width='9' height='9'>{}</svg>",
        "<g/>".repeat(500)
    );
    origin.put("/a.svg", Asset::new(svg.clone()));
    let json = edge.get("/a.png?format=json").await.body;
    let codings = [
        ("gzip, deflate, br, zstd", "br"),
        ("GZIP;q=0.5, br;q=0", "gzip"),
        ("*", "br"),
        ("identity", ""),
        ("*;q=0, deflate", ""),
    ];
    for renders in [5, 0] {
        for (target, text, vary) in [
            ("/a.svg", svg.as_bytes(), "Accept, Accept-Encoding"),
            ("/a.png?format=json", &json, "Accept-Encoding"),
        ] {
            let mut tags = Vec::new();
            for (accepted, coding) in codings.into_iter().cycle().take(60) {
                let response = edge.get_with(target, &[("accept-encoding", accepted)]).await;
                assert_eq!(
                    (response.header("content-encoding"), response.header("vary")),
                    (coding, vary)
                );
                assert_eq!(
                    (decoded(&response), response.body.len() < text.len()),
                    (text.into(), !coding.is_empty())
                );
                tags.push(response.header("etag").to_owned());
            }
            assert!(tags[0] == tags[2] && tags[0] != tags[1] && tags[1] != tags[3]);
        }
        assert_eq!(edge.metric("renders_total").await, renders);
        edge = edge.restart().await;
    }
    let picture = edge.get_with("/a.svg?format=png", &[("accept-encoding", "br")]).await;
    assert_eq!((picture.header("content-encoding"), picture.header("vary")), ("", ""));
}

#[tokio::test]
async fn an_origin_may_answer_in_brotli_within_the_size_limit() {
    let packed = |bytes: &[u8]| {
        let mut writer = brotli::CompressorWriter::new(Vec::new(), 4096, 1, 20);
        writer.write_all(bytes).unwrap();
        Asset::new(writer.into_inner()).with("content-encoding", "br")
    };
    let origin = Origin::start().await;
    origin.put("/a.png", packed(&solid(RED)));
    origin.put("/bomb.png", packed(&vec![0; 3 << 20]));
    let edge = Edge::start(&origin.config("limits.max_source_size = '1MiB'")).await;
    assert_eq!(edge.get("/a.png?w=8").await.colour(), RED);
    assert!(edge.get("/bomb.png").await.error(422).contains("max_source_size"));
}
