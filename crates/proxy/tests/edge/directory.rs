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

#[tokio::test]
async fn a_name_is_found_whether_it_is_composed_or_not() {
    let edge = Edge::on_directory().await;
    // A folder from Linux, a file from macOS, and its sidecar from Linux again.
    edge.write("caf\u{e9}/u\u{308}ber.png", solid(RED));
    edge.write("caf\u{e9}/\u{fc}ber.png.json", r#"{"focal": {"x": 0.25, "y": 0.5}}"#);
    for path in
        ["/caf%C3%A9/%C3%BCber.png", "/cafe%CC%81/u%CC%88ber.png", "/cafe%CC%81/%C3%BCber.png"]
    {
        assert_eq!(
            edge.get(&format!("{path}?format=json")).await.json()["focal"]["x"],
            0.25,
            "{path}"
        );
    }
    edge.get("/cafe/uber.png").await.error(404);
}

#[tokio::test]
async fn a_sidecar_is_read_as_editors_save_it() {
    let edge = Edge::on_directory().await;
    let sidecars: [&[u8]; 4] = [
        b"{\"focal\": {\"x\": 0.25, \"y\": 0.5}, \"surrogateKeys\": [\"caf\xe9\"], \"by\": \"\x93Zo\xeb\x94\"}",
        "{\"focal\": {\"x\": 0.25, \"y\": 0.5,}, \"surrogateKeys\": [\"café\",],\r\n}".as_bytes(),
        "// set by hand\r{\"focal\": /* nose */ {\"x\": 0.25, \"y\": 0.5}, \"surrogateKeys\": [\"café\"]} // end".as_bytes(),
        "{\"url\": \"http://a/*,]\", \"focal\": {\"x\": 0.25, \"y\": 0.5}, \"surrogateKeys\": [\"café\"], // x\n}".as_bytes(),
    ];
    for (number, sidecar) in sidecars.into_iter().enumerate() {
        edge.write(&format!("{number}.png"), solid(RED));
        edge.write(&format!("{number}.png.json"), sidecar);
        assert_eq!(
            edge.get(&format!("/{number}.png?format=json")).await.json()["focal"]["x"],
            0.25,
            "{number}"
        );
    }
    assert_eq!(edge.purge(r#"{"surrogateKeys": ["café"]}"#).await, 4);
}
