//! A catalogue that is larger than memory.

use crate::support::{Asset, Edge, GREEN, Origin, RED, eventually, noise, solid};

#[tokio::test]
async fn originals_do_not_push_variants_out() {
    let origin = Origin::start().await;
    for side in 300..330 {
        origin.put(&format!("/{side}.png"), Asset::new(noise(side)));
    }
    let edge = Edge::start(&origin.config("cache_size = '1MiB'\nttl = '1h'")).await;
    for expected in ["fwd=miss", "hit"] {
        for side in 300..330 {
            assert_eq!(edge.get(&format!("/{side}.png?w=20")).await.cache(), expected);
        }
    }
    assert_eq!(origin.seen().len(), 30);
    assert!(edge.tier("evictions_total", "memory", "original").await > 20);
    assert_eq!(edge.tier("evictions_total", "memory", "variant").await, 0);
    assert_eq!(edge.tier("hits_total", "memory", "variant").await, 30);
}

#[tokio::test]
async fn a_source_that_comes_back_the_same_is_not_rendered_again() {
    let origin = Origin::start().await;
    origin.put("/a.png", Asset::new(solid(RED)));
    let edge = Edge::start(&origin.config("")).await;
    let first = edge.get("/a.png?w=8").await;
    edge.purge("{}").await;
    let again = edge.get("/a.png?w=8").await;
    assert_eq!((again.cache(), &again.body), ("fwd=miss", &first.body));
    assert!(!origin.seen()[1].headers.contains_key("if-none-match"), "a purge trusts no validator");
    assert_eq!(edge.metric("renders_total").await, 1);

    origin.put("/a.png", Asset::new(solid(GREEN)));
    edge.purge("{}").await;
    assert_eq!(edge.get("/a.png?w=8").await.colour(), GREEN);
    let variants = async || edge.tier("entries", "memory", "variant").await == 1;
    eventually("the red variant is freed", variants).await;
}

#[tokio::test]
async fn a_second_size_needs_no_decode() {
    let edge = Edge::on_directory().await;
    edge.write("a.png", noise(200));
    edge.get("/a.png?w=100").await;
    assert_eq!(edge.tier("hits_total", "memory", "pixels").await, 0);
    assert_eq!(edge.get("/a.png?w=50").await.pixels().width(), 50);
    assert_eq!(edge.tier("hits_total", "memory", "pixels").await, 1);
}

#[tokio::test]
async fn a_logo_that_is_sent_as_it_is_outlasts_the_originals_around_it() {
    let origin = Origin::start().await;
    origin.put(
        "/logo.svg",
        Asset::new("<svg xmlns='http://www.w3.org/2000/svg' width='9' height='9'/>"),
    );
    let edge = Edge::start(&origin.config("cache_size = '1MiB'\nttl = '1h'")).await;
    edge.get("/logo.svg").await;
    for side in 300..310 {
        origin.put(&format!("/{side}.png"), Asset::new(noise(side)));
        edge.get(&format!("/{side}.png?w=20")).await;
    }
    assert_eq!(edge.get("/logo.svg").await.cache(), "hit");
}

#[tokio::test]
async fn bytes_that_were_refused_are_served_once_the_limit_is_raised() {
    let origin = Origin::start().await;
    origin.put("/a.png", Asset::new(solid(RED)));
    let edge = Edge::start(&origin.config("limits.max_pixels = 100")).await;
    edge.get("/a.png?w=8").await.error(422);
    edge.reload(&origin.config("")).unwrap();
    assert_eq!(edge.get("/a.png?w=8").await.colour(), RED);
}
