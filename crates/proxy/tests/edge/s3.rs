//! Against a real S3-protocol server that checks every signature.

use http::Method;
use hyper_util::rt::TokioIo;
use object_store::aws::{AmazonS3, AmazonS3Builder};
use object_store::{Attribute, Attributes, ObjectStore, PutOptions};
use serde_json::json;

use crate::support::{AWKWARD_NAMES, BLUE, Edge, RED, check_awkward_names, ramp, solid};

struct Bucket {
    endpoint: String,
    store: AmazonS3,
    _data: tempfile::TempDir,
}

impl Bucket {
    async fn start() -> Self {
        let data = tempfile::tempdir().unwrap();
        std::fs::create_dir(data.path().join("assets")).unwrap();
        let mut builder =
            s3s::service::S3ServiceBuilder::new(s3s_fs::FileSystem::new(data.path()).unwrap());
        builder.set_auth(s3s::auth::SimpleAuth::from_single("id", "secret"));
        let service = builder.build();
        let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
        let endpoint = format!("http://{}", listener.local_addr().unwrap());
        tokio::spawn(async move {
            while let Ok((stream, _)) = listener.accept().await {
                tokio::spawn(
                    hyper::server::conn::http1::Builder::new()
                        .serve_connection(TokioIo::new(stream), service.clone()),
                );
            }
        });
        focalis_origin::install_tls_provider();
        let store = AmazonS3Builder::new()
            .with_endpoint(&endpoint)
            .with_allow_http(true)
            .with_bucket_name("assets");
        Self {
            store: store.with_access_key_id("id").with_secret_access_key("secret").build().unwrap(),
            endpoint,
            _data: data,
        }
    }

    async fn put(&self, key: &str, bytes: Vec<u8>, metadata: &[(&'static str, &'static str)]) {
        let attributes: Attributes = metadata
            .iter()
            .map(|&(name, value)| (Attribute::Metadata(name.into()), value))
            .collect();
        let key = object_store::path::Path::parse(key).unwrap();
        self.store
            .put_opts(&key, bytes.into(), PutOptions { attributes, ..PutOptions::default() })
            .await
            .unwrap();
    }

    async fn edge(&self, secret: &str) -> Edge {
        Edge::start(&format!(
            "studio = true
            editor_key = 'editor'
            hooks.s3.secret = 'token'
            routes = [{{ id = 'all', path = '/*file', origin = 'bucket' }}]
            [origins.bucket]
            url = 's3://assets/web/'
            endpoint = '{}'
            access_key_id = 'id'
            secret_access_key = '{secret}'",
            self.endpoint
        ))
        .await
    }
}

#[tokio::test]
async fn awkward_keys_are_served_and_purged_with_signed_requests() {
    let bucket = Bucket::start().await;
    for (index, (name, _)) in AWKWARD_NAMES.into_iter().enumerate() {
        bucket.put(&format!("web/{name}"), solid([index as u8; 3]), &[]).await;
    }
    bucket.put("private.png", solid(RED), &[]).await;
    let edge = bucket.edge("secret").await;
    check_awkward_names(&edge).await;
    edge.get("/private.png").await.error(404);
    assert_eq!(edge.raw_status("/../private.png").await, 400);
    assert!(!bucket.edge("wrong").await.get("/a+b.png").await.error(502).contains("127.0.0.1"));
}

#[tokio::test]
async fn metadata_gives_keys_and_a_point_and_an_edit_shows_on_revalidation() {
    let bucket = Bucket::start().await;
    bucket
        .put("web/a.png", ramp(), &[("surrogate-keys", "one, two"), ("focal-point", "0.24x0.5")])
        .await;
    let edge = bucket.edge("secret").await;
    let left_edge = async || edge.get("/a.png?w=240&h=250&fit=cover&focal=asset").await.left_edge();
    assert_eq!(left_edge().await, 60);
    bucket.put("web/a.png", ramp(), &[("focal-point", "0.8x0.5")]).await;
    assert_eq!(edge.purge(r#"{"surrogateKeys": ["two"], "soft": true}"#).await, 1);
    crate::support::eventually("the new point", async || left_edge().await == 480).await;
}

#[tokio::test]
async fn an_event_purges_its_object_and_no_other() {
    let bucket = Bucket::start().await;
    bucket.put("web/a b+c.png", solid(RED), &[]).await;
    let edge = bucket.edge("secret").await;
    let notify = async |token: &str, event: serde_json::Value| {
        edge.get("/a%20b+c.png").await;
        edge.send(
            Method::POST,
            "/_focalis/hooks/s3",
            &[("authorization", &format!("Bearer {token}"))],
            event.to_string(),
        )
        .await
    };
    let object = |bucket, key| json!({"bucket": {"name": bucket}, "object": {"key": key}});
    let minio = |name, bucket| json!({"Records": [{"eventName": name, "s3": object(bucket, "web%2Fa+b%2Bc.png")}]});
    notify("wrong", minio("s3:ObjectCreated:Put", "assets")).await.error(401);
    assert_eq!(notify("token", minio("s3:ObjectCreated:Put", "other")).await.sources(), 0);
    assert_eq!(notify("token", minio("s3:ObjectAccessed:Get", "assets")).await.sources(), 0);
    assert_eq!(notify("token", json!({"Event": "s3:TestEvent"})).await.sources(), 0);
    assert_eq!(
        notify("token", json!({"detail": object("assets", "web/a b+c.png")})).await.sources(),
        1
    );
    edge.get("/a%20b+c.png").await;
    bucket.put("web/a b+c.png", solid(BLUE), &[]).await;
    assert_eq!(notify("token", minio("s3:ObjectCreated:Put", "assets")).await.sources(), 1);
    assert_eq!(edge.get("/a%20b+c.png").await.colour(), BLUE);
}

#[tokio::test]
async fn the_studio_lists_a_bucket_and_cannot_write_to_it() {
    let bucket = Bucket::start().await;
    for key in ["web/a.png", "web/b/c d.png", "web/e.png", "web/notes.txt", "website/f.png"] {
        bucket.put(key, solid(RED), &[]).await;
    }
    let edge = bucket.edge("secret").await;
    assert_eq!(crate::studio::list_all(&edge, "limit=2").await, ["/a.png", "/b/c d.png", "/e.png"]);
    assert_eq!(
        crate::studio::save(&edge, "/a.png", json!({"x": 0, "y": 0})).await.json()["code"],
        "read_only"
    );
}

#[tokio::test]
async fn an_object_that_is_stored_compressed_is_served() {
    use std::io::Write;
    let mut gzip = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    let mut brotli = brotli::CompressorWriter::new(Vec::new(), 4096, 5, 20);
    gzip.write_all(&solid(RED)).and(brotli.write_all(&solid(RED))).unwrap();
    let (bucket, gzip) = (Bucket::start().await, gzip.finish().unwrap());
    let edge = bucket.edge("secret").await;
    let cut = gzip[..gzip.len() - 30].to_vec();
    for (name, encoding, bytes, status) in [
        ("gzip", "gzip", gzip, 200),
        ("brotli", "br", brotli.into_inner(), 200),
        ("mislabelled", "gzip", solid(RED), 200),
        ("cut", "gzip", cut, 502),
    ] {
        let attributes = Attributes::from_iter([(Attribute::ContentEncoding, encoding)]);
        let (key, options) =
            (format!("web/{name}").into(), PutOptions { attributes, ..PutOptions::default() });
        bucket.store.put_opts(&key, bytes.into(), options).await.unwrap();
        let response = edge.get(&format!("/{name}?w=8")).await;
        assert_eq!(response.status, status, "{name}");
        assert!(
            status != 200
                || response.colour() == RED && response.header("last-modified").ends_with("GMT")
        );
    }
}
