use std::os::unix::fs::symlink;

use crate::support::{
    AWKWARD_NAMES, BLUE, Edge, GREEN, RED, check_awkward_names, eventually, ramp, solid,
};

#[tokio::test]
async fn awkward_names_are_served_and_purged() {
    let edge = Edge::on_directory().await;
    AWKWARD_NAMES
        .iter()
        .enumerate()
        .for_each(|(index, (name, _))| edge.write(name, solid([index as u8; 3])));
    check_awkward_names(&edge).await;
}

#[tokio::test]
async fn no_spelling_or_link_leaves_the_root() {
    let edge = Edge::on_directory().await;
    let sibling = edge.home.path().join("pictures-private");
    std::fs::create_dir(&sibling).unwrap();
    std::fs::write(sibling.join("secret.png"), solid(RED)).unwrap();
    edge.write("sub/open.png", solid(GREEN));
    symlink(&sibling, edge.file("door")).unwrap();
    symlink(sibling.join("secret.png"), edge.file("link.png")).unwrap();
    symlink("loop.png", edge.file("loop.png")).unwrap();
    symlink("sub/open.png", edge.file("inside.png")).unwrap();
    for up in ["..", "%2e%2e", "%2E.", "%252e%252e", "sub/../..", "sub%2f..%2f..", "..%5c", "..;"] {
        assert_eq!(
            edge.raw_status(&format!("/{up}/pictures-private/secret.png")).await,
            400,
            "{up}"
        );
    }
    let absolute = format!("/{}/secret.png", sibling.display());
    for target in [
        "/door/secret.png",
        "/link.png",
        "/loop.png",
        "/sub",
        "/sub/",
        "/sub/open.png/x",
        &absolute,
        &"/x".repeat(1500),
    ] {
        assert_eq!(edge.raw_status(target).await, 404, "{target}");
    }
    assert_eq!(edge.get("/inside.png").await.colour(), GREEN);
}

#[tokio::test]
async fn added_replaced_and_deleted_files_show_without_a_purge() {
    let edge = Edge::on_directory().await;
    edge.get("/a.png?w=8").await.error(404);
    edge.write("a.png", solid(RED));
    assert_eq!(edge.get("/a.png?w=8").await.colour(), RED);
    edge.write("a.png", solid(BLUE));
    eventually("the new pixels", async || edge.get("/a.png?w=8").await.colour() == BLUE).await;
    std::fs::remove_file(edge.file("a.png")).unwrap();
    eventually("the 404", async || edge.get("/a.png?w=8").await.status == 404).await;
}

#[tokio::test]
async fn looking_at_an_unchanged_file_is_a_hit() {
    let edge = Edge::start("origin = 'pictures'\nttl = 0").await;
    edge.write("a.png", solid(RED));
    edge.get("/a.png?w=8").await;
    assert_eq!(edge.get("/a.png?w=8").await.cache(), "hit");
    edge.purge(r#"{"soft": true}"#).await;
    assert_eq!(edge.get("/a.png?w=8").await.cache(), "fwd=stale");
    assert_eq!(edge.metric("renders_total").await, 1);
}

#[tokio::test]
async fn a_sidecar_gives_keys_and_a_point_that_every_crop_follows() {
    let edge = Edge::start("origin = 'pictures'\nttl = 0").await;
    let crop = async || edge.get("/a.png?w=240&h=250&fit=cover&focal=asset").await;
    edge.write("a.png", ramp());
    edge.write("a.png.json", r#"{"focal": {"x": 0.24, "y": 0.5}, "surrogateKeys": ["product-1"]}"#);
    assert_eq!(crop().await.left_edge(), 60);
    assert_eq!(edge.purge(r#"{"surrogateKeys": ["product-1"]}"#).await, 1);
    assert_eq!(edge.get("/a.png?format=json").await.json()["focal"]["x"], 0.24);
    edge.write(
        "a.png.json",
        "\u{feff}{\"focal\": {\"x\": 1200, \"y\": 0, \"width\": 1500, \"height\": 500}}\r\n",
    );
    assert_eq!(crop().await.left_edge(), 480);
    assert_eq!(edge.get("/a.png?format=json").await.json()["focal"]["x"], 0.8);
    edge.write("a.png.json", "{broken");
    assert_eq!(crop().await.body, edge.get("/a.png?w=240&h=250&fit=cover&focal=auto").await.body);
    edge.get("/a.png.json?format=original").await.error(415);
}
