use http::Method;

use crate::support::{Edge, RED, eventually, noise, ramp, solid};

const CHROME: &str = "image/avif,image/webp,image/apng,image/svg+xml,image/*,*/*;q=0.8";

#[tokio::test]
async fn a_cover_crop_is_centred_on_the_focal_point_then_cached_then_purged() {
    let edge = Edge::on_directory().await;
    edge.write("ramp.png", ramp());
    let target = "/ramp.png?width=240&height=250&fit=cover&focal=0.24x0.5";
    let miss = edge.get(target).await;
    assert_eq!(
        (miss.cache(), miss.pixels().dimensions(), miss.left_edge()),
        ("fwd=miss", (240, 250), 60)
    );
    assert!(miss.header("server-timing").contains("encode;dur="));
    let hit = edge.get(target).await;
    assert_eq!((hit.cache(), &hit.body, hit.header("server-timing")), ("hit", &miss.body, ""));
    for (name, value) in [
        ("content-type", "image/png"),
        ("content-length", &miss.body.len().to_string()),
        ("x-content-type-options", "nosniff"),
        ("access-control-allow-origin", "*"),
        ("cache-control", "public, max-age=3600"),
        ("cdn-cache-control", "max-age=30"),
        ("surrogate-key", ""),
    ] {
        assert_eq!((miss.header(name), hit.header(name)), (value, value), "{name}");
    }
    assert_eq!(edge.purge(r#"{"paths": ["/ramp.png"]}"#).await, 1);
    assert_eq!(edge.get(target).await.cache(), "fwd=miss");
}

#[tokio::test]
async fn equivalent_urls_share_one_variant() {
    let edge = Edge::on_directory().await;
    edge.write("ramp.png", ramp());
    assert_eq!(
        edge.get("/ramp.png?width=10&amp;height=10&amp;fit=cover").await.pixels().dimensions(),
        (10, 10)
    );
    for query in [
        "W=10&H=10&FIT=COVER&utm_source=mail",
        "w=5&h=5&dpr=2&fit=cover",
        "w=10&ar=1:1&focal=0.5x0.5",
    ] {
        assert_eq!(edge.get(&format!("/r%61mp.png?{query}")).await.cache(), "hit", "{query}");
    }
}

#[tokio::test]
async fn the_format_follows_what_accept_lists_by_name() {
    let edge = Edge::on_directory().await;
    edge.write("noise.png", noise(200));
    for (accept, content_type) in [
        (CHROME, "image/avif"),
        ("image/webp,IMAGE/AVIF;v=b3;q=0.1", "image/avif"),
        ("image/avif;q=0,image/webp", "image/webp"),
        ("image/avif; q=0.000, image/webp;q=0", "image/png"),
        ("image/*,*/*;q=0.8", "image/png"),
        ("image/avif-sequence", "image/png"),
    ] {
        let response = edge.get_with("/noise.png?w=100", &[("accept", accept)]).await;
        assert_eq!(
            (response.header("content-type"), response.header("vary")),
            (content_type, "Accept"),
            "{accept}"
        );
    }
    let explicit = edge.get_with("/noise.png?w=100&fm=jpg", &[("accept", CHROME)]).await;
    assert_eq!((explicit.header("content-type"), explicit.header("vary")), ("image/jpeg", ""));
}

#[tokio::test]
async fn every_node_has_the_same_etag_and_answers_304_without_rendering() {
    let (first, second) = (Edge::on_directory().await, Edge::on_directory().await);
    first.write("a.png", ramp());
    second.write("b.png", ramp());
    let etag = first.get("/a.png?w=50").await.header("etag").to_owned();
    assert!(etag.starts_with("W/\""));
    for (edge, target) in [(&first, "/a.png?w=50"), (&second, "/b.png?w=50")] {
        let response = edge
            .get_with(target, &[("if-none-match", &format!("\"other\", {}", &etag[2..]))])
            .await;
        assert_eq!(
            (response.status, response.header("etag"), response.header("vary")),
            (304, etag.as_str(), "Accept")
        );
        assert_eq!(response.header("cache-control"), "public, max-age=3600");
    }
    assert_eq!(second.metric("renders_total").await, 0);
    assert_eq!(second.get_with("/b.png?w=51", &[("if-none-match", &etag)]).await.status, 200);
}

#[tokio::test]
async fn head_has_the_headers_of_get_and_no_body() {
    let edge = Edge::on_directory().await;
    edge.write("a.png", ramp());
    let (head, get) =
        (edge.send(Method::HEAD, "/a.png?w=50", &[], "").await, edge.get("/a.png?w=50").await);
    assert_eq!((head.header("content-length"), head.body.len()), (get.header("content-length"), 0));
    for target in ["/", "/_focalis/health", "/_focalis/ready"] {
        assert_eq!(edge.send(Method::HEAD, target, &[], "").await.status, 200, "{target}");
    }
}

#[tokio::test]
async fn svg_and_originals_pass_untouched_and_svg_is_sandboxed() {
    let edge = Edge::on_directory().await;
    let svg = r#"<svg xmlns="http://www.w3.org/2000/svg" width="4" height="2"><script>alert(1)</script></svg>"#;
    edge.write("a.svg", svg);
    edge.write("a.png", ramp());
    for query in ["w=100", "format=original"] {
        let response = edge.get_with(&format!("/a.svg?{query}"), &[("accept", CHROME)]).await;
        assert_eq!(
            (response.header("content-type"), &response.body[..]),
            ("image/svg+xml", svg.as_bytes())
        );
        assert!(response.header("content-security-policy").ends_with("sandbox"));
    }
    assert_eq!(edge.get("/a.svg?w=100&format=png").await.pixels().dimensions(), (100, 50));
    assert_eq!(edge.get("/a.png?w=10&format=original").await.body, ramp());
}

#[tokio::test]
async fn json_gives_the_facts_and_the_window() {
    let edge = Edge::on_directory().await;
    edge.write("a.png", ramp());
    let facts = edge.get("/a.png?format=json&w=24&h=25&fit=cover&focal=0.24x0.5").await.json();
    let expected = serde_json::json!({
        "width": 750, "height": 250, "format": "png", "bytes": ramp().len(), "alpha": false, "frames": 1, "focal": null,
        "crop": {"x": 60, "y": 0, "width": 240, "height": 250},
    });
    expected
        .as_object()
        .unwrap()
        .iter()
        .for_each(|(name, value)| assert_eq!(facts.get(name), Some(value), "{name}"));
    for placeholder in ["blurhash", "thumbhash"] {
        assert_eq!(
            edge.get(&format!("/a.png?format={placeholder}")).await.body,
            facts[placeholder].as_str().unwrap()
        );
    }
}

#[tokio::test]
async fn each_fault_has_its_status_and_a_message_without_local_paths() {
    let edge =
        Edge::start("origin = 'pictures'\nlimits = { max_side = 700, max_source_size = '100KiB' }")
            .await;
    edge.write("ok.png", solid(RED));
    edge.write("page.png", "<html><script>alert(1)</script></html>");
    edge.write("short.png", &noise(100)[..9000]);
    edge.write("wide.png", ramp());
    edge.write("heavy.png", noise(300));
    for (target, status, mentions) in [
        ("/ok.png?width=0", 400, "width"),
        ("/ok.png?rect=500,0,10,10", 400, "rect"),
        ("/%ff.png", 400, "UTF-8"),
        ("/nothing.png", 404, "no such image"),
        ("/", 404, ""),
        ("/_focalis/studio", 404, ""),
        (&format!("/ok.png?x={}", "a".repeat(4096)), 414, "4096"),
        ("/page.png", 415, ""),
        ("/page.png?format=original", 415, ""),
        ("/short.png?w=10", 422, ""),
        ("/wide.png?w=10", 422, "max_side"),
        ("/heavy.png?w=10", 422, "max_source_size"),
    ] {
        let message = edge.get(target).await.error(status);
        assert!(
            message.contains(mentions) && !message.contains("pictures/"),
            "{target}: {message}"
        );
    }
    let post = edge.send(Method::POST, "/ok.png", &[], "").await;
    post.error(405);
    assert_eq!(post.header("allow"), "GET, HEAD, OPTIONS");
    assert_eq!(edge.get("/ok.png?w=10").await.colour(), RED);
}

#[tokio::test]
async fn a_popular_variant_is_refined_and_keeps_its_etag() {
    let (refining, plain) =
        (Edge::on_directory().await, Edge::start("origin = 'pictures'\nrefine = false").await);
    let target = "/a.png?w=150&format=jpeg";
    for edge in [&plain, &refining] {
        edge.write("a.png", noise(400));
        for _ in 0..10 {
            edge.get(target).await;
        }
    }
    eventually("refinement", async || {
        refining.metric(r#"refinements_total{outcome="smaller"}"#).await == 1
    })
    .await;
    let (fast, refined) = (plain.get(target).await, refining.get(target).await);
    assert!(refined.body.len() < fast.body.len());
    assert_eq!(
        (refined.cache(), refined.header("etag"), refined.pixels().width()),
        ("hit", fast.header("etag"), 150)
    );
    refining.purge("").await;
    assert_eq!(refining.get(target).await.body, refined.body, "the source is the same");
    for edge in [&plain, &refining] {
        edge.write("a.png", noise(401));
        edge.purge("").await;
    }
    assert_eq!(refining.get(target).await.body, plain.get(target).await.body);
}
