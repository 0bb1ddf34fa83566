use futures::future::join_all;

use crate::support::{Asset, BLUE, Edge, Origin, RED, eventually, noise, ramp, solid};

const A: &str = "/a.png?w=8";

async fn cached(cache_control: &str) -> (std::sync::Arc<Origin>, Edge) {
    let origin = Origin::start().await;
    origin.put("/a.png", Asset::new(solid(RED)).with("cache-control", cache_control));
    let edge = Edge::start(&origin.config("")).await;
    assert_eq!(edge.get(A).await.cache(), "fwd=miss");
    (origin, edge)
}

#[tokio::test]
async fn a_304_refreshes_the_held_copy_and_nothing_is_encoded_again() {
    let (origin, edge) = cached("no-cache").await;
    origin.put(
        "/a.png",
        Asset::new(solid(RED)).with("cache-control", "max-age=600").with("xkey", "late"),
    );
    assert_eq!(edge.get(A).await.cache(), "fwd=stale");
    let hit = edge.get(A).await;
    assert_eq!((hit.cache(), hit.header("cdn-cache-control")), ("hit", "max-age=600"));
    assert!(origin.seen()[1].headers.contains_key("if-none-match"));
    assert_eq!((origin.seen().len(), edge.metric("renders_total").await), (2, 1));
    assert_eq!(edge.purge(r#"{"surrogateKeys": ["late"]}"#).await, 1);
}

#[tokio::test]
async fn a_stale_copy_is_served_while_the_origin_is_asked() {
    let (origin, edge) = cached("max-age=0").await;
    origin.put("/a.png", Asset::new(solid(BLUE)));
    let gate = origin.gate.write().await;
    let stale = edge.get(A).await;
    assert_eq!((stale.cache(), stale.colour()), ("fwd=stale", RED));
    drop(gate);
    eventually("the new pixels", async || edge.get(A).await.colour() == BLUE).await;
    assert_eq!(origin.seen().len(), 2);
}

#[tokio::test]
async fn a_stale_copy_covers_an_outage_but_not_a_refusal_or_a_removal() {
    for (cache_control, origin_status, expected) in [
        ("max-age=0, stale-while-revalidate=0", 503, 200),
        ("max-age=0, must-revalidate", 503, 502),
        ("max-age=0, stale-while-revalidate=0", 403, 502),
        ("max-age=0, stale-while-revalidate=0", 404, 404),
        ("max-age=0, stale-while-revalidate=0", 410, 404),
    ] {
        let (origin, edge) = cached(cache_control).await;
        origin.put("/a.png", Asset::status(origin_status));
        assert_eq!(edge.get(A).await.status, expected, "{cache_control}, {origin_status}");
        origin.put("/a.png", Asset::status(500));
        assert_eq!(
            edge.get(A).await.status,
            expected,
            "then failing: {cache_control}, {origin_status}"
        );
    }
}

#[tokio::test]
async fn no_store_and_private_are_obeyed_and_passed_on() {
    for (cache_control, onward) in
        [("no-store", "no-store"), ("private, max-age=60", "private, max-age=60")]
    {
        let (origin, edge) = cached(cache_control).await;
        let again = edge.get(A).await;
        assert_eq!((again.cache(), origin.seen().len()), ("fwd=miss", 2));
        assert_eq!(
            (again.header("cache-control"), again.header("cdn-cache-control")),
            (onward, "no-store")
        );
    }
}

#[tokio::test]
async fn a_404_is_remembered_until_a_purge() {
    let origin = Origin::start().await;
    let edge = Edge::start(&origin.config("")).await;
    edge.get(A).await.error(404);
    origin.put("/a.png", Asset::new(solid(RED)));
    edge.get("/a.png?w=9").await.error(404);
    assert_eq!(edge.purge(r#"{"paths": ["/a.png"]}"#).await, 0);
    assert_eq!(edge.get(A).await.colour(), RED);
}

#[tokio::test(flavor = "multi_thread")]
async fn two_hundred_requests_for_five_sizes_make_one_fetch_and_five_renders_though_the_first_hangs_up()
 {
    let origin = Origin::start().await;
    origin.put("/a.png", Asset::new(ramp()));
    let edge = Edge::start(&origin.config("")).await;
    let gate = origin.gate.write().await;
    let first = edge.begin_raw("/a.png?w=100").await;
    eventually("the fetch", async || origin.seen().len() == 1).await;
    drop(first);
    eventually("the hang-up", async || edge.metric("connections").await == 0).await;
    let edge = &edge;
    let clients = join_all((0..200).map(|client| async move {
        let width = 100 + client % 5;
        let response = edge.get(&format!("/a.png?w={width}")).await;
        assert_eq!(response.pixels().width(), width);
        response.cache().ends_with("collapsed")
    }));
    let release = async {
        eventually("every client", async || edge.metric("connections").await == 200).await;
        drop(gate);
    };
    let (collapsed, ()) = tokio::join!(clients, release);
    assert_eq!((origin.seen().len(), edge.metric("renders_total").await), (1, 5));
    assert!(collapsed.contains(&true));
}

#[tokio::test]
async fn after_a_reload_a_route_serves_nothing_from_its_old_origin() {
    let (_, edge) = cached("max-age=600").await;
    assert!(edge.reload("origin = 5").is_err());
    assert_eq!(edge.get(A).await.cache(), "hit");
    let successor = Origin::start().await;
    successor.put("/a.png", Asset::new(solid(BLUE)));
    edge.reload(&successor.config("")).unwrap();
    assert_eq!(edge.get(A).await.colour(), BLUE);
    edge.reload(&successor.config("ttl = '1h'")).unwrap();
    assert_eq!(edge.get(A).await.cache(), "hit");
}

#[tokio::test]
async fn a_hot_url_still_follows_accept_conditions_purges_reloads_and_its_lifetime() {
    let (origin, edge) = cached("max-age=600").await;
    let heat = async || {
        for _ in 0..20 {
            edge.get(A).await;
        }
        edge.get(A).await
    };
    let hot = heat().await;
    assert_eq!(
        (hot.cache(), hot.header("vary"), hot.header("x-content-type-options")),
        ("hit", "Accept", "nosniff")
    );
    assert_eq!(edge.metric(r#"requests_total{status="200",cache="hit"}"#).await, 21);
    assert_eq!(edge.get_with(A, &[("accept", "image/webp")]).await.cache(), "fwd=miss");
    assert_eq!(edge.get_with(A, &[("if-none-match", hot.header("etag"))]).await.status, 304);

    edge.reload(&origin.config("cors_origin = ''")).unwrap();
    assert_eq!(edge.get(A).await.header("access-control-allow-origin"), "");

    heat().await;
    origin.put("/a.png", Asset::new(solid(BLUE)).with("cache-control", "no-cache"));
    edge.purge(r#"{"paths": ["/a.png"]}"#).await;
    assert_eq!(edge.get(A).await.colour(), BLUE);

    heat().await;
    origin.put("/a.png", Asset::new(solid(RED)));
    assert_eq!(edge.get(A).await.colour(), RED);
}

#[tokio::test]
async fn an_evicted_original_that_has_grown_past_the_limit_is_refused() {
    let origin = Origin::start().await;
    origin.put("/a.png", Asset::new(noise(150)));
    let edge =
        Edge::start(&origin.config("cache_size = '100KiB'\nlimits.max_source_size = '100KiB'"))
            .await;
    assert_eq!(edge.get(A).await.status, 200);
    origin.put("/a.png", Asset::new(noise(200)));
    edge.get("/a.png?w=9").await.error(422);
    assert_eq!(origin.seen().len(), 2);
}
