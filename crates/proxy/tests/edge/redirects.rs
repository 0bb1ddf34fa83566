//! Validators, lifetimes and cookies belong to the URL that issued them.

use std::sync::Arc;

use crate::support::{Asset, Edge, GREEN, Origin, RED, solid};

const DATE: &str = "Sun, 06 Nov 1994 08:49:37 GMT";

fn redirect(status: u16, to: &str, rules: &str) -> Asset {
    Asset::status(status).with("location", to).with("cache-control", rules)
}

async fn start(settings: &str) -> (Arc<Origin>, Edge) {
    let origin = Origin::start().await;
    for (path, colour) in [("/a.png", RED), ("/b.png", GREEN)] {
        let asset = Asset::new(solid(colour)).with("cache-control", "max-age=9000");
        origin.put(path, asset.with("last-modified", DATE));
    }
    let edge = Edge::start(&origin.config(settings)).await;
    (origin, edge)
}

#[tokio::test]
async fn validators_go_only_to_the_url_that_issued_them() {
    let (origin, edge) = start("").await;
    // Like a server whose files all have one validator.
    origin.rule(|seen| {
        let is_conditional = ["if-none-match", "if-modified-since"]
            .iter()
            .any(|name| seen.headers.contains_key(*name));
        is_conditional.then(|| Asset::status(304))
    });
    let mut asked = Vec::new();
    for (target, colour) in
        [("/a.png", RED), ("/a.png", RED), ("/b.png", GREEN), ("/b.png?v=2", GREEN)]
    {
        origin.put("/avatar", redirect(302, target, "no-cache"));
        let response = edge.get("/avatar?w=8").await;
        assert_eq!((response.colour(), response.header("last-modified")), (colour, ""));
        asked.push(origin.seen().last().unwrap().headers.contains_key("if-none-match"));
    }
    assert_eq!(asked, [false, true, false, false]);
    origin.put("/avatar", Asset::new(solid(RED)));
    assert_eq!(edge.get("/avatar?w=8").await.colour(), RED);
}

#[tokio::test]
async fn the_shortest_lifetime_along_the_way_counts() {
    let (origin, edge) = start("ttl = '77s'").await;
    let cases = [
        (302, "max-age=600", "max-age=600"),
        (307, "max-age=99999", "max-age=9000"),
        (302, "", "max-age=77"),
        (301, "", "max-age=9000"),
        (308, "max-age=20", "max-age=20"),
        (302, "no-cache", "max-age=0"),
        (302, "no-store", "no-store"),
        (302, "private, max-age=300", "no-store"),
    ];
    for (number, (status, rules, expected)) in cases.into_iter().enumerate() {
        origin.put(&format!("/first{number}"), redirect(301, &format!("/second{number}"), ""));
        origin.put(&format!("/second{number}"), redirect(status, "/a.png", rules));
        let response = edge.get(&format!("/first{number}?w=8")).await;
        response.expect_lifetime("cdn-cache-control", expected);
    }
}

#[tokio::test]
async fn a_redirect_that_may_not_be_kept_is_followed_each_time_and_costs_no_render() {
    let (origin, edge) =
        start("routes = [{ id = 'r', path = '/*f', origin = 'default', min_ttl = '1h' }]").await;
    for (target, colour) in [("/a.png", RED), ("/a.png", RED), ("/b.png", GREEN)] {
        origin.put("/random", redirect(302, target, "no-store"));
        let response = edge.get("/random?w=8").await;
        assert_eq!((response.colour(), response.header("cache-control")), (colour, "no-store"));
    }
    assert_eq!(edge.metric("renders_total").await, 2);
}

#[tokio::test]
async fn a_redirects_keys_purge_what_it_led_to() {
    let (origin, edge) = start("").await;
    origin.put("/avatar", redirect(302, "/a.png", "max-age=600").with("surrogate-key", "user-7"));
    edge.get("/avatar?w=8").await;
    assert_eq!(edge.purge(r#"{"surrogateKeys": ["user-7"]}"#).await, 1);
}

#[tokio::test]
async fn a_cookie_lasts_for_its_fetch_and_goes_to_its_host_only() {
    let (origin, other) = (Origin::start().await, Origin::start().await);
    origin.put(
        "/in",
        redirect(302, "/door", "")
            .with("set-cookie", "pass=1; Path=/; HttpOnly")
            .with("set-cookie", "b=old"),
    );
    origin
        .put("/door", redirect(302, &format!("{}/away", other.url), "").with("set-cookie", "b=2"));
    other.put(
        "/away",
        redirect(302, &format!("{}/a.png", origin.url), "").with("set-cookie", "theirs=3"),
    );
    origin.put("/a.png", Asset::new(solid(RED)));
    let host = other.url.trim_start_matches("http://");
    let table = format!(
        "{{ url = '{}', redirect_hosts = ['{host}'], headers.cookie = 'own=0' }}",
        origin.url
    );
    let edge = Edge::start(&format!(
        "origins.o = {table}\nroutes = [{{ id = 'r', path = '/*f', origin = 'o' }}]"
    ))
    .await;
    assert_eq!(edge.get("/in?w=8").await.colour(), RED);
    edge.get("/a.png?w=8").await;
    let cookies = |origin: &Origin| -> Vec<String> {
        origin
            .seen()
            .iter()
            .map(|seen| seen.headers.get("cookie").map_or("", |it| it.to_str().unwrap()).into())
            .collect()
    };
    assert_eq!(cookies(&origin), ["own=0", "pass=1; b=old; own=0", "pass=1; b=2; own=0", "own=0"]);
    assert_eq!(cookies(&other), [""]);
}
