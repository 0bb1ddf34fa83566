use std::sync::Arc;

use http::Method;

use crate::support::{Asset, Edge, KEY, Origin, RED, solid};

const PURGE: &str = "/api/v1/invalidation";
const PICTURES: [&str; 4] = ["/shop/de/1.png", "/shop/en/1.png", "/shop/en/2.png", "/blog/1.png"];

struct Site {
    origin: Arc<Origin>,
    edge: Edge,
}

impl Site {
    async fn start() -> Self {
        let origin = Origin::start().await;
        let fields = ["x-uniform-surrogate-keys", "surrogate-key", "cache-tag", "xkey"];
        for (index, (path, field)) in PICTURES.into_iter().zip(fields).enumerate() {
            origin.put(path, Asset::new(solid(RED)).with(field, format!("all, n{index} spare")));
        }
        let config = format!(
            "project_id = 'p1'
            origins.dam.url = '{}'
            routes = [
                {{ id = 'shop', path = '/shop/:language/:file', origin = 'dam', purge_key = 'shop-key' }},
                {{ id = 'blog', path = '/blog/:file', origin = 'dam' }},
            ]",
            origin.url
        );
        let site = Self { edge: Edge::start(&config).await, origin };
        site.misses().await;
        site
    }

    /// Which pictures are no longer hits. Asking caches them again.
    async fn misses(&self) -> Vec<usize> {
        let mut misses = Vec::new();
        for (index, path) in PICTURES.into_iter().enumerate() {
            if self.edge.get(&format!("{path}?w=8")).await.cache() != "hit" {
                misses.push(index);
            }
        }
        misses
    }
}

#[tokio::test]
async fn each_body_purges_exactly_what_it_selects() {
    let site = Site::start().await;
    let cases: [(&str, &str, &[usize]); 16] = [
        ("", "", &[0, 1, 2, 3]),
        ("?projectId=p1", " {}\r\n", &[0, 1, 2, 3]),
        ("?dataTypeId=blog", "", &[3]),
        ("", r#"{"surrogateKeys": ["all"]}"#, &[0, 1, 2, 3]),
        ("?dataTypeId=shop", r#"{"surrogateKeys": ["n0", "n2", "n3"]}"#, &[0, 2]),
        ("", r#"{"surrogateKeys": ["N0", "n", ""]}"#, &[]),
        ("", r#"{"variables": [{"name": "file", "value": "1.png"}]}"#, &[0, 1, 3]),
        (
            "",
            r#"{"variables": [{"name": "file", "value": "1.png"}, {"name": "language", "value": "en"}]}"#,
            &[1],
        ),
        (
            "",
            r#"{"paths": ["/shop/en/2.png", "https://img.example.com/blog/1.png?w=8#x"]}"#,
            &[2, 3],
        ),
        ("", r#"{"paths": ["/shop/en/"]}"#, &[]),
        ("", r#"{"paths": ["https://example.com/_next/image?url=%2Fblog%2F1.png&w=64"]}"#, &[3]),
        ("", r#"{"prefixes": ["/shop/en/"]}"#, &[1, 2]),
        (
            "",
            r#"{"prefixes": ["/blog/"], "paths": ["/blog/1.png"], "surrogateKeys": ["n1"]}"#,
            &[1, 3],
        ),
        ("", r#"{"surrogateKeys": []}"#, &[]),
        ("", r#"{"variables": [], "paths": []}"#, &[]),
        ("", r#"{"surrogateKeys": null}"#, &[]),
    ];
    for (query, body, expected) in cases {
        let sources = site.edge.post(&format!("{PURGE}{query}"), KEY, body).await.sources();
        assert_eq!(
            (sources as usize, &site.misses().await[..]),
            (expected.len(), expected),
            "{query} {body}"
        );
    }
}

#[tokio::test]
async fn a_refused_request_purges_nothing() {
    let site = Site::start().await;
    let oversize = format!(r#"{{"paths": ["/{}"]}}"#, "a".repeat(1 << 20));
    for (query, key, body, status) in [
        ("", "wrong", "", 401),
        ("", "", "", 401),
        ("", "shop-key", "", 401),
        ("?dataTypeId=blog", "shop-key", "", 401),
        ("?dataTypeId=unknown", "shop-key", "", 401),
        ("?dataTypeId=unknown", KEY, "", 400),
        ("?dataTypeId=", KEY, "", 400),
        ("?projectId=p2", KEY, "", 400),
        ("?route=blog", KEY, "", 400),
        ("", KEY, r#"{"surrogateKey": ["all"]}"#, 400),
        ("", KEY, r#"{"surrogateKeys": "all"}"#, 400),
        ("", KEY, r#"{"surrogateKeys": ["all"]"#, 400),
        ("", KEY, r#"{"prefixes": [""]}"#, 400),
        ("", KEY, "[]", 400),
        ("", KEY, "null", 400),
        ("", KEY, &oversize, 413),
    ] {
        site.edge.post(&format!("{PURGE}{query}"), key, body).await.error(status);
    }
    site.edge.get_with(PURGE, &[("x-purge-key", KEY)]).await.error(405);
    assert!(site.misses().await.is_empty());
    let keyless =
        Edge::start_with("origin = 'pictures'", |flags| flags.purge_key = Some(String::new()))
            .await;
    assert!(keyless.post(PURGE, "", "").await.error(401).contains("no purge key"));
}

#[tokio::test]
async fn a_route_key_works_for_its_route_and_as_a_bearer_token() {
    let site = Site::start().await;
    let bearer = [("authorization", "bearer shop-key")];
    assert_eq!(
        site.edge
            .send(Method::POST, &format!("{PURGE}?dataTypeId=shop"), &bearer, "")
            .await
            .sources(),
        3
    );
    assert_eq!(site.misses().await, [0, 1, 2]);
}

#[tokio::test]
async fn a_batch_is_all_or_nothing() {
    let site = Site::start().await;
    let batch = async |blog_key: &str| {
        let body = serde_json::json!([
            {"dataTypeId": "shop", "purgeKey": "shop-key", "conditions": {"surrogateKeys": ["n1"]}},
            {"dataTypeId": "blog", "purgeKey": blog_key},
        ]);
        site.edge.send(Method::POST, "/api/v1/batch-invalidation", &[], body.to_string()).await
    };
    batch("shop-key").await.error(401);
    assert!(site.misses().await.is_empty());
    assert_eq!((batch(KEY).await.sources(), site.misses().await), (2, vec![1, 3]));
}

#[tokio::test]
async fn a_soft_purge_keeps_the_copy_and_revalidates() {
    let site = Site::start().await;
    assert_eq!(site.edge.purge(r#"{"surrogateKeys": ["n3"], "soft": true}"#).await, 1);
    let _gate = site.origin.gate.write().await;
    let stale = site.edge.get("/blog/1.png?w=8").await;
    assert_eq!(
        (stale.cache(), stale.colour(), stale.header("cdn-cache-control")),
        ("fwd=stale", RED, "max-age=5")
    );
}

#[tokio::test]
async fn a_body_reads_the_same_however_it_was_saved() {
    let site = Site::start().await;
    let text = "{\r\n  \"surrogateKeys\": [\"n2\", \"é\"]\r\n}\r\n";
    let utf16 = |text: &str, unit: fn(u16) -> [u8; 2]| {
        text.encode_utf16().flat_map(unit).collect::<Vec<_>>()
    };
    let marked = format!("\u{feff}{text}");
    for body in [
        marked.clone().into(),
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        utf16(text, u16::to_le_bytes),
    ] {
        assert_eq!(
            (site.edge.post(PURGE, KEY, body).await.sources(), site.misses().await),
            (1, vec![2])
        );
    }
    let latin1: Vec<u8> = text.chars().map(|character| character as u8).collect();
    assert!(site.edge.post(PURGE, KEY, latin1).await.error(400).contains("line 2 is not UTF-8"));
}
