use std::time::Duration;

use focalis_proxy::Config;

use crate::support::{Edge, RED, solid};

#[tokio::test]
async fn only_an_unaltered_unexpired_url_under_a_listed_key_is_served_cached_or_not() {
    let edge = Edge::start("origin = 'pictures'\nsign_keys = ['old']").await;
    edge.write("a b.png", solid(RED));
    edge.write("other.png", solid(RED));
    let config = Config::load(&edge.flags).unwrap();
    let sign = |url: &str, seconds: Option<u64>| {
        config.sign(url, seconds.map(Duration::from_secs)).unwrap()
    };
    let (valid, expiring) =
        (sign("/a%20b.png?w=8&h=8", None), sign("/a%20b.png?w=8&h=8", Some(60)));
    edge.reload("origin = 'pictures'\nsign_keys = ['new', 'old']").unwrap();
    for cache in ["fwd=miss", "hit"] {
        for target in [
            "/a%20b.png?w=8&h=8".into(),
            valid.replace("w=8", "w=9"),
            valid.replace("a%20b", "other"),
            format!("{valid}&format=original"),
            expiring.replace("expires=", "expires=1"),
            sign("/a%20b.png?w=8&h=8&expires=1700000000", None),
        ] {
            edge.get(&target).await.error(403);
        }
        assert_eq!(edge.get(&valid.replace("w=8&h=8", "h=8&amp;w=%38")).await.cache(), cache);
    }
    let lifetime: u64 = edge
        .get(&expiring)
        .await
        .header("cache-control")
        .strip_prefix("public, max-age=")
        .unwrap()
        .parse()
        .unwrap();
    assert!((1..=60).contains(&lifetime));
    edge.reload("origin = 'pictures'\nsign_keys = ['new']").unwrap();
    edge.get(&valid).await.error(403);
}

#[tokio::test]
async fn a_later_route_of_another_dialect_does_not_open_a_signed_path() {
    let edge = Edge::start(
        "sign_keys = ['k']
        origins.own.url = 'pictures'
        routes = [
            { id = 'private', path = '/private/*f', origin = 'own', signed = true },
            { id = 'next', path = '/*f', origin = 'own', dialect = 'next' },
        ]",
    )
    .await;
    edge.write("private/a.png", solid(RED));
    edge.write("a.png", solid(RED));
    edge.get("/_next/image?w=8&url=/private/a.png").await.error(403);
    assert_eq!(edge.get("/_next/image?w=8&url=/a.png").await.colour(), RED);
}
