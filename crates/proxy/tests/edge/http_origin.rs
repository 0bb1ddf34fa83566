use std::io::Write;
use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::SeqCst;

use tokio::io::AsyncWriteExt;

use crate::support::{
    AWKWARD_NAMES, Asset, Edge, Origin, RED, check_awkward_names, noise, ramp, raw_origin, solid,
};

fn gzip(bytes: &[u8]) -> Asset {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    Asset::new(encoder.finish().unwrap()).with("content-encoding", "gzip")
}

async fn edge_with(origin: &Origin, settings: &str) -> Edge {
    let route = "[[routes]]\nid = 'all'\npath = '/*file'\norigin = 'dam'";
    Edge::start(&format!("[origins.dam]\nurl = '{}/public'\n{settings}\n{route}", origin.url)).await
}

#[tokio::test]
async fn awkward_names_are_served_and_purged() {
    let origin = Origin::start().await;
    for (index, (name, _)) in AWKWARD_NAMES.into_iter().enumerate() {
        origin.put(&format!("/public/{name}"), Asset::new(solid([index as u8; 3])));
    }
    check_awkward_names(&edge_with(&origin, "").await).await;
    assert!(origin.targets().contains(&"/public/a%2Bb.png".into()));
}

#[tokio::test]
async fn a_picture_is_known_by_its_bytes_and_brings_its_point() {
    let origin = Origin::start().await;
    origin.put(
        "/a",
        Asset::new(ramp()).with("content-type", "text/plain").with("x-focal-point", "0.24x0.5"),
    );
    origin.put("/b.png", Asset::new("<html>login</html>").with("content-type", "image/png"));
    let edge = Edge::start(&origin.config("")).await;
    assert_eq!(edge.get("/a?w=240&h=250&fit=cover&focal=asset").await.left_edge(), 60);
    edge.get("/b.png").await.error(415);
}

#[tokio::test]
async fn unasked_gzip_is_inflated_within_the_size_limit() {
    let origin = Origin::start().await;
    origin.put("/a.png", gzip(&solid(RED)));
    origin.put("/bomb.png", gzip(&[solid(RED), vec![0; 8 << 20]].concat()));
    let edge = Edge::start(&origin.config("limits.max_source_size = '1MiB'")).await;
    assert_eq!(edge.get("/a.png").await.colour(), RED);
    assert!(edge.get("/bomb.png").await.error(422).contains("max_source_size"));
}

#[tokio::test]
async fn an_endless_download_is_refused_and_not_repeated() {
    let url = raw_origin(|number, mut stream| async move {
        assert_eq!(number, 0);
        stream.write_all(b"HTTP/1.1 200 OK\r\n\r\n").await.unwrap();
        while stream.write_all(&[0; 65_536]).await.is_ok() {}
    });
    let edge =
        Edge::start(&format!("origin = '{}'\nlimits.max_source_size = '2MiB'", url.await)).await;
    for _ in 0..2 {
        assert!(edge.get("/a.png").await.error(422).contains("2097152"));
    }
}

#[tokio::test]
async fn a_body_cut_short_is_not_stored() {
    let mut jpeg = std::io::Cursor::new(Vec::new());
    image::load_from_memory(&noise(64))
        .unwrap()
        .write_to(&mut jpeg, image::ImageFormat::Jpeg)
        .unwrap();
    for body in [noise(64), jpeg.into_inner()] {
        let (framed, half) = (format!("content-length: {}\r\n", body.len()), body.len() / 2);
        for (framing, sent, status) in
            [(framed, half, 502), (String::new(), half, 422), (String::new(), 0, 415)]
        {
            let head = format!("HTTP/1.1 200 OK\r\nconnection: close\r\n{framing}\r\n");
            let answers = [&body[..sent], &body].map(|body| [head.as_bytes(), body].concat());
            let url = raw_origin(move |number, mut stream| {
                let answer = answers[number].clone();
                async move { stream.write_all(&answer).await }
            });
            let edge = Edge::start(&format!("origin = '{}'", url.await)).await;
            edge.get("/a?w=8").await.error(status);
            assert_eq!(edge.get("/a?w=8").await.pixels().width(), 8);
            assert_eq!(edge.get("/a?w=8").await.cache(), "hit");
        }
    }
}

#[tokio::test]
async fn origin_faults_are_502_or_504_and_show_no_address() {
    let origin = Origin::start().await;
    origin.put("/a.png", Asset::status(500));
    let edge = Edge::start(&origin.config("")).await;
    let failed = edge.get("/a.png").await.error(502);
    let _gate = origin.gate.write().await;
    edge.reload(&origin.config("limits.origin_timeout = '50ms'")).unwrap();
    let hanging = edge.get("/b.png").await.error(504);
    let rude = raw_origin(|_, stream| async { drop(stream) }).await;
    let closed = Edge::start(&format!("origin = '{rude}'")).await.get("/a.png").await.error(502);
    assert!([failed, hanging, closed].iter().all(|message| !message.contains("127.0.0.1")));
}

#[tokio::test]
async fn redirects_stay_on_the_origin_or_a_listed_host_and_credentials_stay_home() {
    let (origin, listed, unlisted) =
        (Origin::start().await, Origin::start().await, Origin::start().await);
    let to = |location: String| Asset::status(302).with("location", location);
    origin.put("/public/moved.png", to("/elsewhere.png".into()));
    origin.put("/elsewhere.png", to(format!("{}/a.png", listed.url)));
    origin.put("/public/astray.png", to(format!("{}/a.png", unlisted.url)));
    origin.put("/public/round.png", to("round.png".into()));
    listed.put("/a.png", Asset::new(solid(RED)));
    let settings = format!(
        "headers = {{ x-api-key = 'k' }}\nredirect_hosts = ['{}']",
        listed.url.trim_start_matches("http://")
    );
    let edge = edge_with(&origin, &settings).await;
    let from_client = [
        ("cookie", "a=b"),
        ("authorization", "Bearer c"),
        ("x-forwarded-for", "d"),
        ("range", "bytes=0-1"),
    ];
    assert_eq!(edge.get_with("/moved.png?v=1", &from_client).await.colour(), RED);
    assert_eq!(origin.targets(), ["/public/moved.png", "/elsewhere.png"]);
    for seen in origin.seen() {
        assert!(
            seen.headers["x-api-key"] == "k"
                && from_client.iter().all(|(name, _)| !seen.headers.contains_key(*name))
        );
    }
    assert!(!listed.seen()[0].headers.contains_key("x-api-key"));
    edge.get("/astray.png").await.error(502);
    assert!(unlisted.seen().is_empty());
    edge.get("/round.png").await.error(502);
    assert_eq!(origin.targets().iter().filter(|target| target.contains("round")).count(), 6);
}

/// Returns the edge, the number of tokens issued, and the least token that is still accepted.
async fn oauth2_edge(expires_in: u32) -> (Edge, Arc<AtomicUsize>, Arc<AtomicUsize>) {
    let origin = Origin::start().await;
    let (issued, least_valid) = (Arc::new(AtomicUsize::new(0)), Arc::new(AtomicUsize::new(1)));
    let (counter, floor) = (issued.clone(), least_valid.clone());
    origin.rule(move |seen| {
        if seen.target == "/token" {
            assert_eq!(
                seen.body,
                "grant_type=client_credentials&scope=read&client_id=edge&client_secret=s%26s"
            );
            return Some(Asset::new(format!(
                r#"{{"access_token": "{}", "expires_in": {expires_in}}}"#,
                counter.fetch_add(1, SeqCst) + 1
            )));
        }
        let token: usize =
            seen.headers["authorization"].to_str().ok()?.strip_prefix("Bearer ")?.parse().ok()?;
        Some(if token >= floor.load(SeqCst) { Asset::new(solid(RED)) } else { Asset::status(401) })
    });
    let settings = format!(
        "oauth2 = {{ token_url = '{}/token', client_id = 'edge', client_secret = 's&s', scope = 'read' }}",
        origin.url
    );
    (edge_with(&origin, &settings).await, issued, least_valid)
}

#[tokio::test]
async fn an_oauth2_token_is_shared_and_renewed_once_after_a_401() {
    let (edge, issued, least_valid) = oauth2_edge(3600).await;
    let (first, second) = tokio::join!(edge.get("/a.png"), edge.get("/b.png"));
    assert_eq!((first.status, second.status, issued.load(SeqCst)), (200, 200, 1));
    least_valid.store(2, SeqCst);
    assert_eq!((edge.get("/c.png").await.status, issued.load(SeqCst)), (200, 2));
    least_valid.store(100, SeqCst);
    assert_eq!((edge.get("/d.png").await.status, issued.load(SeqCst)), (502, 3));
}

#[tokio::test]
async fn an_oauth2_token_is_renewed_before_it_expires() {
    let (edge, issued, _) = oauth2_edge(3600).await;
    edge.get("/a.png").await;
    tokio::time::pause();
    tokio::time::advance(std::time::Duration::from_secs(3570)).await;
    tokio::time::resume();
    assert_eq!((edge.get("/b.png").await.status, issued.load(SeqCst)), (200, 2));
}
