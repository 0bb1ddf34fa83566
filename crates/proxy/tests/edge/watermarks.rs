//! Watermarks as sources, and the ways around a forced one.

use std::sync::Arc;

use focalis_proxy::{Config, Explainer};

use crate::support::{Asset, BLUE, Edge, GREEN, Origin, RED, Response, eventually, solid};

const YEAR: &str = "max-age=31536000";
const DRAWING: &str = r##"<svg xmlns="http://www.w3.org/2000/svg" width="64" height="48"><rect width="64" height="48" fill="#c81e1e"/></svg>"##;

fn logo(colour: [u8; 3]) -> Asset {
    Asset::new(solid(colour)).with("cache-control", "max-age=600").with("surrogate-key", "brand")
}

async fn start(settings: &str, routes: &str) -> (Arc<Origin>, Edge) {
    let origin = Origin::start().await;
    origin.put("/brand/logo.png", logo(GREEN));
    origin.put(
        "/photos/a.png",
        Asset::new(solid(RED))
            .with("cache-control", YEAR)
            .with("last-modified", "Mon, 01 Jan 2024 00:00:00 GMT"),
    );
    origin.put("/photos//a.png", Asset::new(solid(RED)));
    origin.put("/photos/a.svg", Asset::new(DRAWING));
    origin.put("/open/b.png", Asset::new(solid(BLUE)));
    let config = format!(
        "{settings}\n[origins.dam]\nurl = '{}'\n[presets]\nbare = 'format=png'\nraw = 'format=original'
        [watermarks.logo]\norigin = 'dam'\nsource = '/brand/logo.png'\nscale = 0.25\nmargin = 0
        [[routes]]\nid = 'photos'\npath = '/photos/*file'\norigin = 'dam'\nwatermark = 'logo'\n{routes}",
        origin.url
    );
    (origin, Edge::start(&config).await)
}

/// The colour where the mark belongs.
#[track_caller]
fn corner(response: &Response) -> [u8; 3] {
    let pixels = response.pixels();
    pixels.get_pixel(pixels.width() - 3, pixels.height() - 3).0
}

#[tokio::test]
async fn pictures_follow_their_mark_also_when_they_are_hot() {
    let (origin, edge) = start("cache_dir = 'cache'", "expose_keys = true").await;
    let first = edge.get("/photos/a.png").await;
    assert_eq!((first.colour(), corner(&first), first.header("last-modified")), (RED, GREEN, ""));
    assert_eq!(first.header("surrogate-key"), "brand");
    first.expect_lifetime("cdn-cache-control", "max-age=600");
    for (colour, purge) in
        [(BLUE, r#"{"surrogateKeys":["brand"]}"#), (GREEN, r#"{"paths":["/brand/logo.png"]}"#)]
    {
        let before = edge.get("/photos/a.png").await;
        for _ in 0..12 {
            assert_eq!(edge.get("/photos/a.png").await.cache(), "hit");
        }
        origin.put("/brand/logo.png", logo(colour));
        assert_eq!(edge.purge(purge).await, 1);
        assert_eq!(corner(&edge.get("/photos/a.png").await), colour);
        assert_eq!(
            corner(
                &edge.get_with("/photos/a.png", &[("if-none-match", before.header("etag"))]).await
            ),
            colour
        );
    }
    assert_eq!(origin.targets().iter().filter(|target| *target == "/photos/a.png").count(), 1);
    assert_eq!(corner(&edge.restart().await.get("/photos/a.png").await), GREEN);
}

#[tokio::test]
async fn a_refined_picture_still_has_its_mark() {
    let (_origin, edge) = start("", "").await;
    let target = "/photos/a.png?format=jpeg&w=200&fit=contain";
    let refined = async || {
        edge.metric("refinements_total{outcome=\"smaller\"}").await
            + edge.metric("refinements_total{outcome=\"not_smaller\"}").await
    };
    eventually("it is refined", async || {
        edge.get(target).await.status == 200 && refined().await == 1
    })
    .await;
    assert!(corner(&edge.get(target).await)[1] > 180);
}

#[tokio::test]
async fn a_mark_that_cannot_be_had_gives_no_picture() {
    let (origin, edge) = start("", "fallback = '/open/b.png'").await;
    for broken in [
        Asset::status(404),
        Asset::status(403),
        Asset::status(500),
        Asset::new("<html>"),
        Asset::new(solid(GREEN)[..60].to_vec()),
    ] {
        origin.put("/brand/logo.png", broken);
        edge.purge("{}").await;
        let response = edge.get("/photos/a.png").await;
        assert!(
            response.error(502).contains("watermark")
                && response.json()["code"] == "watermark_failed"
        );
    }
}

#[tokio::test]
async fn it_works_with_no_cache_and_with_sources_that_may_not_be_stored() {
    let (origin, edge) = start("cache_size = 0", "").await;
    origin.put("/brand/logo.png", Asset::new(solid(GREEN)).with("cache-control", "no-store"));
    origin.put(
        "/photos/big.png",
        Asset::new(crate::support::padded(RED, 400_000)).with("cache-control", "private"),
    );
    let response = edge.get("/photos/big.png?trim=auto&w=40").await;
    assert_eq!(
        (response.colour(), corner(&response), response.header("cache-control")),
        (RED, GREEN, "no-store")
    );
}

#[tokio::test]
async fn no_url_gets_around_a_forced_mark() {
    let others = ["cloudflare", "imgix", "next", "netlify", "thumbor", "cloudinary"]
        .map(|dialect| format!("[[routes]]\nid = '{dialect}'\npath = '/*file'\norigin = 'dam'\ndialect = '{dialect}'\n"));
    let (origin, edge) = start("", &others.concat()).await;
    let absolute = format!("{}/photos/a.png", origin.url).replace(':', "%3A").replace('/', "%2F");
    for target in [
        "/photos/a.png?quality=100",
        "/photos/a.png?watermark=&preset=bare",
        "/photos/a.png?watermark=LOGO",
        "/photos/a.svg",
        "/photos/a.png?brightness=0&blur=50",
        "/cdn-cgi/image/format=png/photos/a.png",
        "/cdn-cgi/image/width=64/photos/a.svg",
        "/_next/image?url=/photos/a.svg&w=64&q=75",
        "/.netlify/images?url=/photos//a.png",
        "/unsafe/photos/a.png",
        "/image/upload/photos/a.gif",
        &format!("/{absolute}"),
    ] {
        let response = edge.get(target).await;
        assert!(response.status == 200 && corner(&response) == GREEN, "{target}: {response:?}");
    }
    assert_eq!(corner(&edge.get("/open/b.png").await), BLUE);
    // As an overlay it could lie where the watermark does not, such as on the padding.
    for target in [
        "/open/b.png?mark=/photos/a.png&mark-w=64&mark-pad=0",
        "/image/upload/c_pad,w_640,h_48/l_photos:a,g_west/photos/a.png",
        "/unsafe/fit-in/640x48/filters:fill(white):watermark(/photos//a.png,0,0,0)/open/b.png",
    ] {
        assert!(edge.get(target).await.error(403).contains("watermark"), "{target}");
    }
    assert_eq!(Config::load(&edge.flags).unwrap().warnings(), [""; 0]);
    let explainer = Explainer::new(Config::load(&edge.flags).unwrap()).unwrap();
    let remarks = explainer.explain("/unsafe/photos/a.png").unwrap().remarks;
    assert!(remarks.iter().any(|remark| remark.contains("watermark logo")), "{remarks:?}");
    assert_eq!(explainer.explain("/photos/a.png?fm=original").unwrap_err().status, 403);
    for target in ["/photos/a.png?format=original", "/photos/a.png?preset=raw"] {
        assert!(edge.get(target).await.error(403).contains("watermark"));
    }
    assert!(edge.get("/photos/a.png?watermark=none").await.error(400).starts_with("watermark"));
    let padded = edge.get("/photos/a.png?w=640&h=48&fit=pad&bg=black").await.pixels();
    assert_eq!(padded.get_pixel(340, 40).0, GREEN);
}

#[tokio::test]
async fn check_warns_of_another_route_to_the_same_files() {
    let route = |id: &str, more: &str| {
        format!("[[routes]]\nid = '{id}'\npath = '/{id}/*file'\norigin = 'dam'\n{more}\n")
    };
    let routes = [
        route("alias", "source = '/photos/{file}'"),
        route("whole", "source = '/{file}'"),
        route("open", ""),
        route("buyers", "source = '/photos/{file}'\nsigned = true"),
    ];
    let (_origin, edge) = start("sign_keys = ['k']", &routes.concat()).await;
    let warnings = Config::load(&edge.flags).unwrap().warnings();
    assert!(
        warnings.len() == 2
            && warnings[0].contains("\"alias\"")
            && warnings[1].contains("\"whole\""),
        "{warnings:?}"
    );
    assert_eq!(corner(&edge.get("/open/b.png?watermark=logo").await), GREEN);
    for (table, word) in [
        ("position = 'middle'", "position"),
        ("scale = 20", "scale"),
        ("opacity = 0", "opacity"),
        ("margin = nan", "margin"),
    ] {
        let config = format!(
            "origin = 'pictures'\n[watermarks.w]\norigin = 'default'\nsource = '/w.png'\n{table}"
        );
        assert!(edge.reload(&config).unwrap_err().to_string().contains(&format!("line 5: {word}")));
    }
    assert!(
        edge.reload("origin = 'pictures'\n[presets]\na = 'watermark=w'")
            .unwrap_err()
            .to_string()
            .contains("line 3: watermark")
    );
}
