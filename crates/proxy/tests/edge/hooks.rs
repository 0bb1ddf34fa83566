use http::Method;

use crate::support::{Edge, RED, solid};

const SANITY_VECTOR: (&str, &str) =
    ("sanity-webhook-signature", "t=1700000000000,v1=FpMYOq3qWd2VA3aRGQyk4cO2qrRjz3yvNUxW2GGJ31k");
const SANITY_BODY: &str = r#"{"_id":"image-abc-10x20-jpg"}"#;

async fn edge_with(hooks: &str, file: &str, keys: &str) -> Edge {
    let edge = Edge::start(&format!("origin = 'pictures'\n{hooks}")).await;
    edge.write(file, solid(RED));
    edge.write(&format!("{file}.json"), format!(r#"{{"surrogateKeys": [{keys}]}}"#));
    assert_eq!(edge.get(&format!("/{file}")).await.status, 200);
    edge
}

#[tokio::test]
async fn sanity_purges_the_assets_file_unless_the_body_was_altered_or_is_too_old() {
    let edge =
        edge_with("hooks.sanity.secret = 'test-secret'", "images/p/d/abc-10x20.jpg", "").await;
    let send = async |body: &str| {
        edge.send(Method::POST, "/_focalis/hooks/sanity", &[SANITY_VECTOR], body).await
    };
    send(&format!("{SANITY_BODY} ")).await.error(401);
    assert_eq!(send(SANITY_BODY).await.sources(), 1);
    edge.reload("origin = 'pictures'\nhooks.sanity = { secret = 'test-secret', max_age = '1h' }")
        .unwrap();
    assert!(send(SANITY_BODY).await.error(401).contains("max_age"));
}

#[tokio::test]
async fn content_hub_purges_by_id_or_identifier() {
    let edge =
        edge_with("hooks.content-hub.secret = 'hub'", "a.png", r#""Asset:42", "Asset:hero""#).await;
    let hook = "/_focalis/hooks/content-hub";
    assert_eq!(edge.send(Method::HEAD, hook, &[], "").await.status, 200);
    edge.post(hook, "server-key", r#"{"saveEntityMessage": {"TargetId": 42}}"#).await.error(401);
    assert_eq!(edge.post(hook, "hub", r#"{"context": {}}"#).await.sources(), 0);
    for body in [
        r#"{"saveEntityMessage": {"TargetId": 42}}"#,
        r#"{"deleteEntityMessage": {"TargetId": 7, "TargetIdentifier": "hero"}}"#,
    ] {
        assert_eq!(edge.post(hook, "hub", body).await.sources(), 1, "{body}");
        edge.get("/a.png").await;
    }
    assert_eq!(
        edge.send(Method::GET, hook, &[("x-purge-key", "hub"), ("target_id", "42")], "")
            .await
            .sources(),
        1
    );
}

#[tokio::test]
async fn a_hook_without_a_secret_does_not_exist() {
    let edge = Edge::on_directory().await;
    for name in ["contentful", "sanity", "cloudinary", "content-hub", "s3", "other"] {
        edge.post(&format!("/_focalis/hooks/{name}"), "", "{}").await.error(404);
    }
}
