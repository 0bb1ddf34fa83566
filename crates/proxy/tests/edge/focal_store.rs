//! Points for origins that cannot be written. `e2e/focal-store.test.js` has the browser, S3 and a fleet.

use std::os::unix::fs::PermissionsExt;
use std::sync::Arc;

use http::Method;
use serde_json::json;

use crate::support::{Asset, Edge, Origin, Response, ramp};

const CROP: &str = "?w=150&h=250&fit=cover&focal=asset";
const SETTINGS: &str =
    "studio = true\neditor_key = 'e'\nfocal_store = 'points'\ncache_dir = 'cache'";
const FAILED_READS: &str = "focal_store_reads_total{outcome=\"failed\"}";

async fn save(edge: &Edge, path: &str, x: Option<f64>) -> Response {
    let body = json!({ "path": path, "focal": x.map(|x| json!({ "x": x, "y": 0.5 })) });
    edge.send(Method::PUT, "/_focalis/studio/api/focal", &[("x-editor-key", "e")], body.to_string())
        .await
}

async fn left_edge(edge: &Edge, path: &str) -> u32 {
    edge.get(&format!("{path}{CROP}")).await.left_edge()
}

async fn reads(edge: &Edge) -> u64 {
    let of = async |outcome| {
        edge.metric(&format!("focal_store_reads_total{{outcome=\"{outcome}\"}}")).await
    };
    of("found").await + of("missing").await + of("failed").await
}

async fn start() -> (Arc<Origin>, Edge) {
    let origin = Origin::start().await;
    origin.put(
        "/in/a b.png",
        Asset::new(ramp()).with("cache-control", "max-age=9999").with("x-focal-point", "0x0.5"),
    );
    let edge = Edge::start(&origin.config(SETTINGS)).await;
    (origin, edge)
}

#[tokio::test]
async fn a_saved_point_wins_over_the_origins_and_outlasts_purges_and_restarts() {
    let ((_origin, edge), path) = (start().await, "/in/a%20b.png");
    assert_eq!(left_edge(&edge, path).await, 0);
    assert_eq!(save(&edge, "/in/a b.png", Some(1.0)).await.sources(), 1);
    assert_eq!(left_edge(&edge, path).await, 600);
    let sidecar = std::fs::read(edge.home.path().join("points/default/in/a b.png.json")).unwrap();
    assert_eq!(focalis_origin::sidecar_focal(&sidecar).unwrap().x, 1.0);
    let before = reads(&edge).await;
    edge.get(&format!("{path}{CROP}&q=50")).await;
    assert_eq!((left_edge(&edge, path).await, reads(&edge).await), (600, before));
    edge.purge("{}").await;
    assert_eq!(left_edge(&edge, path).await, 600);
    let edge = edge.restart().await;
    assert_eq!(left_edge(&edge, path).await, 600);
    save(&edge, "/in/a b.png", None).await.sources();
    assert_eq!(left_edge(&edge, path).await, 0);
    save(&edge, "/in/none.png", Some(0.5)).await.error(404);
}

#[tokio::test]
async fn without_the_store_the_last_point_is_used_and_a_save_says_that_it_failed() {
    let ((_origin, edge), path) = (start().await, "/in/a%20b.png");
    save(&edge, "/in/a b.png", Some(1.0)).await.sources();
    std::fs::rename(edge.home.path().join("points"), edge.home.path().join("away")).unwrap();
    edge.purge("{}").await;
    let response = edge.get(&format!("{path}{CROP}")).await;
    assert_eq!((response.left_edge(), edge.metric(FAILED_READS).await), (600, 1));
    response.expect_lifetime("cdn-cache-control", "max-age=10");
    assert!(save(&edge, "/in/a b.png", Some(0.5)).await.error(502).contains("not saved"));
    assert_eq!(left_edge(&edge, path).await, 600);
}

#[tokio::test]
async fn a_directory_gets_its_own_sidecars_while_it_can_be_written_and_its_hits_ask_no_store() {
    let edge = Edge::start(&format!("origin = 'pictures'\n{SETTINGS}")).await;
    edge.write("a.png", ramp());
    let set_mode =
        |mode| std::fs::set_permissions(edge.file(""), PermissionsExt::from_mode(mode)).unwrap();
    set_mode(0o555);
    save(&edge, "/a.png", Some(1.0)).await.sources();
    assert_eq!((left_edge(&edge, "/a.png").await, edge.file("a.png.json").exists()), (600, false));

    let (before, confirmed) = (reads(&edge).await, async || {
        edge.metric("origin_fetches_total{outcome=\"unchanged\"}").await
    });
    let looks = confirmed().await;
    crate::support::eventually("the file is looked at again", async || {
        let response = edge.get(&format!("/a.png{CROP}")).await;
        assert_eq!((response.left_edge(), response.cache()), (600, "hit"));
        confirmed().await > looks
    })
    .await;
    assert_eq!(reads(&edge).await, before);

    set_mode(0o755);
    save(&edge, "/a.png", Some(0.0)).await.sources();
    assert_eq!((left_edge(&edge, "/a.png").await, edge.file("a.png.json").exists()), (0, true));
}
