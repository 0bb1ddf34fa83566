use http::Method;
use serde_json::{Value, json};

use crate::support::{Asset, BLUE, Edge, KEY, Origin, RED, Response, ramp, solid};

const SETTINGS: &str = "studio = true\neditor_key = 'editor'\n";
const EDITOR: [(&str, &str); 1] = [("x-editor-key", "editor")];

async fn call(edge: &Edge, call: &str) -> Response {
    edge.get_with(&format!("/_focalis/studio/api/{call}"), &EDITOR).await
}

pub(crate) async fn save(edge: &Edge, path: &str, focal: Value) -> Response {
    edge.send(
        Method::PUT,
        "/_focalis/studio/api/focal",
        &EDITOR,
        json!({"path": path, "focal": focal}).to_string(),
    )
    .await
}

pub(crate) async fn list_all(edge: &Edge, query: &str) -> Vec<String> {
    let (mut paths, mut cursor) = (Vec::new(), Some(String::new()));
    while let Some(after) = cursor {
        let page = call(edge, &format!("assets?{query}&cursor={after}")).await.json();
        paths.extend(
            page["assets"]
                .as_array()
                .unwrap()
                .iter()
                .map(|asset| asset["path"].as_str().unwrap().to_owned()),
        );
        cursor = page["next"].as_str().map(Into::into);
    }
    paths
}

#[tokio::test]
async fn the_page_is_public_and_every_call_needs_the_editor_key() {
    let edge = Edge::start(&format!("{SETTINGS}origin = 'pictures'")).await;
    assert_eq!(edge.get("/").await.header("location"), "/_focalis/studio");
    assert!(
        edge.get("/_focalis/studio")
            .await
            .header("content-security-policy")
            .starts_with("default-src 'none'")
    );
    for (method, name) in [
        ("GET", "site"),
        ("GET", "assets"),
        ("GET", "preview"),
        ("GET", "url"),
        ("PUT", "focal"),
        ("POST", "purge"),
    ] {
        for key in ["", KEY] {
            edge.send(
                method.parse().unwrap(),
                &format!("/_focalis/studio/api/{name}"),
                &[("x-editor-key", key)],
                "",
            )
            .await
            .error(401);
        }
    }
}

#[tokio::test]
async fn listing_pages_through_a_routes_pictures_by_their_public_paths() {
    let route = "origins.own.url = 'pictures'\nroutes = [{ id = 'r', path = '/p/:sku/*file', source = '/catalog/{sku}/img/{file}', origin = 'own' }]";
    let edge = Edge::start(&format!("{SETTINGS}{route}")).await;
    for name in [
        "1/img/a.png",
        "1/img/a/b.png",
        "1/img/a-b.PNG",
        "1/img/a.png.json",
        "1/raw/c.png",
        "2/img/.d.png",
        "2/img/e.png",
    ] {
        edge.write(&format!("catalog/{name}"), solid(RED));
    }
    edge.write("elsewhere.png", solid(RED));
    assert_eq!(
        list_all(&edge, "limit=1").await,
        ["/p/1/a-b.PNG", "/p/1/a.png", "/p/1/a/b.png", "/p/2/e.png"]
    );
    assert_eq!(list_all(&edge, "search=B.png+1/").await, ["/p/1/a-b.PNG", "/p/1/a/b.png"]);
}

#[tokio::test]
async fn saving_writes_the_sidecar_and_every_crop_follows_at_once() {
    let edge = Edge::start(&format!("{SETTINGS}origin = 'pictures'")).await;
    let crop = async || edge.get("/a.png?w=240&h=250&fit=cover&focal=asset").await;
    let sidecar = || std::fs::read(edge.file("a.png.json")).unwrap();
    edge.write("a.png", ramp());
    edge.write("a.png.json", r#"{"credit": "studio", "focal": {"x": 0.24, "y": 0.5}}"#);
    assert_eq!(crop().await.left_edge(), 60);
    assert_eq!(save(&edge, "/a.png", json!({"x": 0.8, "y": 0.5})).await.sources(), 1);
    assert_eq!(crop().await.left_edge(), 480);
    save(&edge, "/a.png", Value::Null).await.sources();
    assert_eq!(serde_json::from_slice::<Value>(&sidecar()).unwrap(), json!({"credit": "studio"}));

    save(&edge, "/a.png", json!({"x": 2, "y": 0})).await.error(400);
    save(&edge, "/../a.png", json!({"x": 0, "y": 0})).await.error(400);
    save(&edge, "/missing.png", json!({"x": 0, "y": 0})).await.error(404);
    edge.write("a.png.json", "{\"credit\": ");
    save(&edge, "/a.png", json!({"x": 0, "y": 0})).await.error(409);
    assert_eq!(sidecar(), b"{\"credit\": ");
}

#[tokio::test]
async fn a_fresh_preview_passes_the_cache_and_leaves_it_alone() {
    let origin = Origin::start().await;
    origin.put("/a.png", Asset::new(solid(RED)));
    let edge = Edge::start(&origin.config(&format!("{SETTINGS}sign_keys = ['k']"))).await;
    let preview =
        async |extra| call(&edge, &format!("preview?path=/a.png&query=w%3D8{extra}")).await;
    assert_eq!(preview("").await.header("cache-control"), "no-store");
    origin.put("/a.png", Asset::new(solid(BLUE)));
    assert_eq!((preview("&fresh=1").await.colour(), preview("").await.colour()), (BLUE, RED));
    let url = call(&edge, "url?path=/a.png&query=w%3D8").await.json();
    assert_eq!(edge.get(url["url"].as_str().unwrap()).await.cache(), "hit");
}

#[tokio::test]
async fn a_preview_needs_its_key_however_often_it_was_asked_for() {
    let edge = Edge::start("origin = 'pictures'\nstudio = true\neditor_key = 'k'").await;
    edge.write("a.png", ramp());
    let preview = "/_focalis/studio/api/preview?path=/a.png&query=w%3D8";
    for _ in 0..40 {
        assert_eq!(edge.get_with(preview, &[("x-editor-key", "k")]).await.status, 200);
        edge.get(preview).await.error(401);
    }
}
