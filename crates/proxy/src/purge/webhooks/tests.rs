use super::*;
use crate::wire::secret::Secret;

fn post(target: &str, headers: &[(&str, &str)]) -> Parts {
    let request = headers
        .iter()
        .fold(http::Request::post(target), |request, (name, value)| request.header(*name, *value));
    request.body(()).unwrap().into_parts().0
}

#[test]
fn passes_the_contentful_vectors() {
    let secret = Secret::new("a".repeat(64));
    let body = br#"{"sys":{"id":"abc","type":"Asset"}}"#;
    for (target, signature) in [
        ("/hooks/contentful", "766c14d9a047835172486faa60e250f298dcbfc444faa0620e62b0d3cd45b9c4"),
        (
            "/hooks/contentful?a=1&b=2",
            "0fbeef199b900e4e148ecafcbedf5a4e631a5612b8d0822ff81f87a057df81ca",
        ),
    ] {
        let headers = [
            ("x-contentful-signature", signature),
            ("x-contentful-timestamp", "1700000000000"),
            ("x-contentful-topic", "ContentManagement.Asset.publish"),
            (
                "x-contentful-signed-headers",
                "x-contentful-signed-headers,x-contentful-timestamp,x-contentful-topic",
            ),
        ];
        assert!(contentful::verify(&secret, &post(target, &headers), body).is_some(), "{target}");
        assert!(contentful::verify(&secret, &post(target, &headers), &body[1..]).is_none());
    }
}

#[test]
fn passes_the_sanity_vector() {
    let request = post(
        "/",
        &[(
            "sanity-webhook-signature",
            "t=1700000000000,v1=FpMYOq3qWd2VA3aRGQyk4cO2qrRjz3yvNUxW2GGJ31k",
        )],
    );
    let secret = Secret::new("test-secret");
    assert!(sanity::verify(&secret, &request, br#"{"_id":"image-abc-10x20-jpg"}"#).is_some());
    assert!(sanity::verify(&secret, &request, br#"{"_id":"image-abd-10x20-jpg"}"#).is_none());
}

#[test]
fn passes_the_cloudinary_vector() {
    let request = post(
        "/",
        &[
            ("x-cld-timestamp", "1700000000"),
            ("x-cld-signature", "5902a0c5246a226358e8d4db26868956edc019d7"),
        ],
    );
    let secret = Secret::new("test-secret");
    assert!(cloudinary::verify(&secret, &request, br#"{"public_id":"a"}"#).is_some());
    assert!(cloudinary::verify(&secret, &request, br#"{"public_id":"b"}"#).is_none());
}

#[test]
fn finds_ids_in_every_shape_of_event() {
    use serde_json::json;
    assert_eq!(contentful::keys(&json!({"sys": {"type": "DeletedEntry", "id": "e"}})), ["Entry:e"]);
    let file = json!({"de": {"url": "//images.ctfassets.net/space/file/token/a.jpg"}});
    let published = json!({"sys": {"type": "Asset", "id": "hero"}, "fields": {"file": file}});
    assert_eq!(contentful::keys(&published), ["Asset:file", "Asset:hero"]);
    assert!(contentful::keys(&json!({"sys": {"type": "ContentType", "id": "c"}})).is_empty());
    assert_eq!(cloudinary::keys(&json!({"from_public_id": "a", "to_public_id": "b"})), ["a", "b"]);
    assert_eq!(cloudinary::keys(&json!({"resources": [{"public_id": "a"}]})), ["a"]);
    assert_eq!(cloudinary::keys(&json!({"resources": {"a": {"type": "upload"}}})), ["a"]);
}
