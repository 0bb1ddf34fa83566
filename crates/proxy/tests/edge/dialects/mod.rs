mod drawn;
mod hints;
mod services;
mod sources;

use std::sync::Arc;

use crate::support::{Asset, Edge, Origin, noise, ramp};

async fn every_dialect() -> (Arc<Origin>, Edge) {
    let origin = Origin::start().await;
    origin.put("/public/a b.png", Asset::new(ramp()));
    origin.put("/public/noise.png", Asset::new(noise(200)));
    let config = format!(
        "origins.dam.url = '{}/public/'
        routes = [
            {{ id = 'cloudflare', path = '/*file', origin = 'dam', dialect = 'cloudflare' }},
            {{ id = 'netlify', path = '/.netlify/images', origin = 'dam', dialect = 'netlify' }},
            {{ id = 'next', path = '/*file', origin = 'dam', dialect = 'next' }},
            {{ id = 'cloudinary', path = '/image/upload/*file', origin = 'dam', dialect = 'cloudinary' }},
            {{ id = 'thumbor', path = '/*file', origin = 'dam', dialect = 'thumbor' }},
            {{ id = 'imgproxy', path = '/*file', origin = 'dam', dialect = 'imgproxy' }},
            {{ id = 'contentful', path = '/ctf/*file', source = '/{{file}}', origin = 'dam', dialect = 'contentful' }},
            {{ id = 'sanity', path = '/images/p/d/*file', source = '/{{file}}', origin = 'dam', dialect = 'sanity' }},
            {{ id = 'imgix', path = '/ix/*file', source = '/{{file}}', origin = 'dam', dialect = 'imgix' }},
            {{ id = 'own', path = '/*file', origin = 'dam' }},
        ]",
        origin.url
    );
    let edge = Edge::start(&config).await;
    (origin, edge)
}

fn encoded(text: &str) -> String {
    percent_encoding::utf8_percent_encode(text, percent_encoding::NON_ALPHANUMERIC).to_string()
}

#[tokio::test]
async fn one_meaning_in_every_dialect_is_one_fetch_and_one_variant() {
    let (origin, edge) = every_dialect().await;
    let absolute = format!("{}/public/a%20b.png", origin.url);
    assert_eq!(edge.get("/a%20b.png?width=300").await.pixels().dimensions(), (300, 100));
    for target in [
        "/ix/a%20b.png?w=300".into(),
        "/ix/a%20b.png?w=0.4&ixlib=js-3".into(),
        format!("/{}?w=300", encoded(&absolute)),
        "/cdn-cgi/image/width=300,quality=75/a%20b.png".into(),
        format!("/cdn-cgi/image/w=300,q=75/{absolute}"),
        "/.netlify/images?url=%2Fa+b.png&w=300".into(),
        "/_next/image?url=%2Fa%2520b.png&w=300&q=75".into(),
        "/demo/image/upload/w_600/c_scale,w_0.5/v17/a%20b.png?_a=BAM".into(),
        format!("/image/fetch/c_limit,w_300/{absolute}"),
        "/unsafe/300x0/a%20b.png".into(),
        format!("/unsafe/fit-in/300x300/{}", encoded(&absolute)),
        "/unsafe/rs:fit:300/plain/local:///a%20b.png".into(),
        format!("/_/w:150/dpr:2/plain/{}@png", encoded(&absolute)),
        "/ctf/a%20b.png?w=300".into(),
        "/images/p/d/a%20b.png?w=300".into(),
        format!("/_vercel/image?url={}&w=300&q=75", encoded(&absolute)),
    ] {
        assert_eq!(edge.get(&target).await.cache(), "hit", "{target}");
    }
    assert_eq!((origin.seen().len(), edge.metric("renders_total").await), (1, 1));
    assert_eq!(edge.purge(r#"{"paths": ["/a b.png"]}"#).await, 1);
    assert_eq!(edge.get("/ix/a%20b.png?w=300").await.cache(), "fwd=miss");
    let by_url = serde_json::json!({"paths": [format!("https://example.com/_next/image?w=9&url={}", encoded(&absolute))]});
    assert_eq!(edge.purge(&by_url.to_string()).await, 1);
}

#[tokio::test]
async fn each_dialect_keeps_its_focal_rule_and_its_order_of_formats() {
    let (_, edge) = every_dialect().await;
    assert_eq!(
        edge.get("/ix/a%20b.png?w=240&h=250&fit=crop&crop=focalpoint&fp-x=0.2").await.left_edge(),
        30
    );
    assert_eq!(
        edge.get("/cdn-cgi/image/w=240,h=250,fit=cover,g=0.2x0.5/a%20b.png").await.left_edge(),
        102
    );
    assert_eq!(
        edge.get("/.netlify/images?url=/a%20b.png&w=240&h=250&fit=cover&position=right")
            .await
            .left_edge(),
        510
    );
    for (target, content_type) in [
        ("/ix/noise.png?w=100", "image/png"),
        ("/ix/noise.png?w=100&auto=format", "image/avif"),
        ("/cdn-cgi/image/w=100/noise.png", "image/png"),
        ("/cdn-cgi/image/w=100,f=auto/noise.png", "image/avif"),
        ("/.netlify/images?url=/noise.png&w=100", "image/webp"),
        ("/_next/image?url=/noise.png&w=100", "image/webp"),
    ] {
        assert_eq!(
            edge.get_with(target, &[("accept", "image/avif,image/webp")])
                .await
                .header("content-type"),
            content_type,
            "{target}"
        );
    }
}

#[tokio::test]
async fn a_source_outside_the_configured_origins_is_403_and_never_fetched() {
    let ((origin, edge), other) = (every_dialect().await, Origin::start().await);
    let (ours, theirs) = (&origin.url, &other.url);
    for source in [
        format!("{theirs}/public/noise.png"),
        format!("{}/public/noise.png", theirs.trim_start_matches("http:")),
        format!("{ours}@{}/public/noise.png", theirs.trim_start_matches("http://")),
        format!("{ours}/public-private/noise.png"),
        format!("{ours}/public/../noise.png"),
        format!("{ours}/public/%2e%2e/noise.png"),
        format!("{ours}/public/..%2fnoise.png"),
        "/../noise.png".into(),
        "file:///noise.png".into(),
        "data:image/png;base64,AAAA".into(),
    ] {
        for target in [
            format!("/_next/image?w=10&url={}", encoded(&source)),
            format!("/.netlify/images?url={}", encoded(&source)),
        ] {
            edge.get(&target).await.error(403);
        }
    }
    edge.get(&format!("/cdn-cgi/image/w=10/{theirs}/public/noise.png")).await.error(403);
    edge.get(&format!("/{}", encoded(&format!("{theirs}/public/noise.png")))).await.error(403);
    assert!(origin.seen().is_empty() && other.seen().is_empty());
    edge.get("/_next/image?w=10").await.error(400);
}

#[tokio::test]
async fn what_is_not_supported_is_named_and_wide_requests_are_clamped() {
    let (_, edge) = every_dialect().await;
    let response = edge.get("/ix/a%20b.png?w=8192&sepia=80&t=a&txt-%0d%0ax=1&utm_source=x").await;
    assert_eq!(
        (response.pixels().width(), response.header("focalis-unsupported")),
        (4096, "sepia, t, txt-x")
    );
}

/// A URL's size, and the points of `ramp` that it shows at its top left and its top right.
type Shown = ((u32, u32), [(u32, u32); 2]);

const WHOLE: [(u32, u32); 2] = [(0, 0), (750, 0)];

/// `urls` stands for each case's URL, with `{}` for its parameters.
async fn assert_shown(urls: &str, cases: &[(&str, Shown, &str)]) {
    let (_origin, edge) = every_dialect().await;
    for (parameters, (size, corners), named) in cases {
        let response = edge.get(&urls.replace("{}", parameters)).await;
        let pixels = response.pixels();
        assert_eq!(pixels.dimensions(), *size, "{parameters}");
        for (column, (x, y)) in [0, size.0 - 1].into_iter().zip(corners) {
            let [red, green, _] = pixels.get_pixel(column, 0).0.map(u32::from);
            let is_near = (red * 3).abs_diff(*x) <= 6 && green.abs_diff(*y) <= 4;
            assert!(is_near, "{parameters} shows {},{green} for {x},{y}", red * 3);
        }
        assert_eq!(response.header("focalis-unsupported"), *named, "{parameters}");
    }
}

const IMGIX: &str = "/ix/a%20b.png?{}";
const CLOUDFLARE: &str = "/cdn-cgi/image/{}/a%20b.png";

#[tokio::test]
async fn cloudflare_trims_flips_and_turns_before_it_fits() {
    let cases = [
        ("width=300,height=100,fit=cover,rotate=90", ((300, 100), [(333, 250), (333, 0)]), ""),
        ("width=100,rotate=270", ((100, 300), [(750, 0), (750, 250)]), ""),
        ("w=250,h=100,fit=cover,rotate=90,g=top", ((250, 100), [(0, 250), (0, 0)]), ""),
        ("w=250,h=100,fit=cover,rotate=270,g=bottom", ((250, 100), [(100, 0), (100, 250)]), ""),
        ("w=250,h=250,fit=cover,rotate=180,g=left", ((250, 250), [(750, 250), (500, 250)]), ""),
        ("flip=h,rotate=90", ((250, 750), [(750, 250), (750, 0)]), ""),
        ("flip=v,rotate=90", ((250, 750), [(0, 0), (0, 250)]), ""),
        ("flip=v", ((750, 250), [(0, 250), (750, 250)]), ""),
        ("trim=50;0;0;150", ((600, 200), [(150, 50), (750, 50)]), ""),
        ("trim.left=90,trim.width=300,rotate=90", ((250, 300), [(90, 250), (90, 0)]), ""),
        (
            "trim=(left=30,top=10,width=150,height=50),dpr=2",
            ((300, 100), [(60, 20), (360, 20)]),
            "",
        ),
        ("trim=(top=10p,right=20p,bottom=10p,left=0.2)", ((450, 200), [(150, 25), (600, 25)]), ""),
        ("trim=10;60;20;30", ((660, 220), [(30, 10), (690, 10)]), ""),
    ];
    assert_shown(CLOUDFLARE, &cases).await;
}

#[tokio::test]
async fn cloudflare_urls_from_real_pages_are_served() {
    let cases = [
        ("width=300,height=99999", ((300, 100), WHOLE), ""),
        ("width=99999,height=50,fit=contain,dpr=2", ((300, 100), WHOLE), ""),
        ("width=300,height=9999", ((300, 100), WHOLE), ""),
        ("height=99999", ((750, 250), WHOLE), ""),
        ("w=300,draw=((url=/logos/mark.png))", ((300, 100), WHOLE), "draw"),
        ("width=300,height=99999,fit=cover", ((300, 100), WHOLE), "height"),
        ("width=300,height=auto,quality=auto,fit=cover", ((300, 100), WHOLE), "height, quality"),
        ("width=300,onerror=redirect", ((300, 100), WHOLE), "onerror=redirect"),
        (
            "w=250,gravity=(x=0.3,y=0.5),fit=(mode=cover),q=(v=80),h=250",
            ((250, 250), [(150, 0), (400, 0)]),
            "",
        ),
        ("w=250,h=250,fit=crop,g=%28x%3D1%2Cy%3D0%29", ((250, 250), [(500, 0), (750, 0)]), ""),
    ];
    assert_shown(CLOUDFLARE, &cases).await;
}

#[tokio::test]
async fn imgix_urls_from_real_pages_are_served() {
    let cases = [
        ("w=300&h=undefined&fit=crop", ((300, 100), WHOLE), "h"),
        ("w=300&h=auto", ((300, 100), WHOLE), "h"),
        ("w=300&h=0&fm=auto", ((300, 100), WHOLE), "h, fm"),
        ("w=300&h=300&fit=cover", ((300, 100), WHOLE), "fit"),
        ("q=45?w=250", ((750, 250), WHOLE), ""),
        ("w=300&h=99999", ((300, 100), WHOLE), ""),
        ("w=0.2&h=9999&fit=max&dpr=2", ((300, 100), WHOLE), ""),
        ("w=300&cs=srgb&sat=0&rot=0&mark-w=20", ((300, 100), WHOLE), ""),
        ("w=300&inv=1&ch=Width&dl=a.png", ((300, 100), WHOLE), "inv"),
        ("rect=300,-2,150,full", ((150, 250), [(300, 0), (450, 0)]), ""),
    ];
    assert_shown(IMGIX, &cases).await;
}

#[tokio::test]
async fn imgix_orients_turns_and_limits() {
    let cases = [
        ("orient=2", ((750, 250), [(750, 0), (0, 0)]), ""),
        ("orient=3", ((750, 250), [(750, 250), (0, 250)]), ""),
        ("orient=4", ((750, 250), [(0, 250), (750, 250)]), ""),
        ("orient=5", ((250, 750), [(0, 0), (0, 250)]), ""),
        ("orient=6", ((250, 750), [(0, 250), (0, 0)]), ""),
        ("orient=7", ((250, 750), [(750, 250), (750, 0)]), ""),
        ("or=270&w=100", ((100, 300), [(750, 0), (750, 250)]), ""),
        ("or=90&w=250&h=100&fit=crop&crop=bottom", ((250, 100), [(650, 250), (650, 0)]), ""),
        ("rot=180&flip=h", ((750, 250), [(0, 250), (750, 250)]), ""),
        ("rot=90&rot-type=pivot", ((250, 750), [(750, 0), (750, 250)]), ""),
        ("rot=270", ((250, 750), [(0, 250), (0, 0)]), "rot"),
        ("rot=10", ((750, 250), WHOLE), "rot"),
        ("w=600&max-w=300&fit=crop", ((300, 100), WHOLE), ""),
        ("w=150&min-width=300&fit=crop", ((300, 100), WHOLE), ""),
        ("w=750&ar=1:1&max-height=50&fit=crop", ((750, 50), [(0, 100), (750, 100)]), ""),
        ("w=300&max-height=50&fit=crop", ((300, 50), [(0, 62), (750, 62)]), ""),
        ("w=300&max-h=500&min-h=20&fit=crop", ((300, 100), WHOLE), ""),
        ("h=250&max-w=450&fit=crop&crop=right", ((450, 250), [(300, 0), (750, 0)]), ""),
        ("max-w=300&fit=crop", ((300, 100), WHOLE), ""),
        ("w=300&page=2", ((300, 100), WHOLE), ""),
        ("w=300&max-w=50", ((300, 100), WHOLE), ""),
    ];
    assert_shown(IMGIX, &cases).await;
}

#[tokio::test]
async fn netlify_takes_a_huge_side_as_no_limit() {
    let cases = [("w=300&h=99999", ((300, 100), WHOLE), "")];
    assert_shown("/.netlify/images?url=/a%20b.png&{}", &cases).await;
}

#[tokio::test]
async fn an_svg_is_drawn_only_where_the_service_draws_it() {
    let (origin, edge) = every_dialect().await;
    let svg = r#"<svg xmlns="http://www.w3.org/2000/svg" width="40" height="20"/>"#;
    origin.put("/public/logo.svg", Asset::new(svg));
    for target in [
        "/cdn-cgi/image/format=webp/logo.svg",
        "/cdn-cgi/image/w=10,h=10,fit=cover,f=avif,trim.left=900/logo.svg",
        "/_next/image?url=/logo.svg&w=16&q=75",
        "/ix/logo.svg?w=10&fm=png&rasterize-bypass=true",
    ] {
        let response = edge.get(target).await;
        assert_eq!(response.header("content-type"), "image/svg+xml", "{target}");
        assert_eq!(response.body, svg, "{target}");
    }
    assert_eq!(edge.get("/insecure/w:200/plain/logo.svg@png").await.pixels().width(), 200);
    for target in [
        "/logo.svg?format=webp",
        "/ix/logo.svg?fm=webp",
        "/.netlify/images?url=/logo.svg&fm=webp",
        "/cdn-cgi/image/format=webp/noise.png",
    ] {
        assert_eq!(edge.get(target).await.header("content-type"), "image/webp", "{target}");
    }
}
