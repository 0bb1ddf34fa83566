//! The parameters that retouch a picture or say how it is written, as a route lets them be used.

use image::{Rgb, RgbImage};

use crate::support::{Asset, Edge, Origin, RED, solid};

fn framed() -> Vec<u8> {
    let picture = RgbImage::from_fn(90, 60, |x, y| {
        Rgb(if (10..40).contains(&x) && (5..25).contains(&y) { RED } else { [255; 3] })
    });
    let mut bytes = std::io::Cursor::new(Vec::new());
    picture.write_to(&mut bytes, image::ImageFormat::Png).unwrap();
    bytes.into_inner()
}

#[tokio::test]
async fn a_bad_value_is_refused_by_its_parameters_name() {
    let edge = Edge::start("[origins.o]\nurl = 'pictures'\n[[routes]]\nid = 'r'\npath = '/*p'\norigin = 'o'\nallow_text = true").await;
    edge.write("a.png", solid(RED));
    let (long_text, long_name) = ("é".repeat(301), "n".repeat(201));
    let numbers = ["-1", "NaN", "inf", "1e99", "x"];
    let bad: &[(&str, &[&str])] = &[
        ("trim", &["256", "-1", "x"]),
        ("brightness", &numbers),
        ("contrast", &["4.1"]),
        ("saturation", &numbers),
        ("radius", &numbers),
        ("facepad", &["0.9", "11", "NaN"]),
        ("page", &["0", "2", "1e99", "x"]),
        ("text", &[&long_text]),
        ("text-size", &numbers),
        ("text-color", &["loud"]),
        ("text-background", &["loud"]),
        ("text-position", &["up"]),
        ("text-font", &["No Such Font", &long_name]),
        ("watermark", &["x"]),
        ("metadata", &["all"]),
        ("gamut", &["cmyk"]),
        ("progressive", &["maybe"]),
        ("lossless", &["2"]),
        ("download", &[&long_name]),
        ("quality", &["best"]),
        ("focal", &["faces"]),
        ("background", &["blurry"]),
    ];
    for (name, values) in bad {
        for value in *values {
            let message = edge.get(&format!("/a.png?text=Hi&{name}={value}")).await.error(400);
            assert!(message.starts_with(&format!("{name} must")), "{name}={value}: {message}");
        }
    }
    let extreme = "trim=255&brightness=4&contrast=0&saturation=4&radius=65535&text=WW&text-size=1000&focal=face&facepad=10&bg=blur";
    for (size, expected) in [
        ("w=1&h=1&fit=cover", (1, 1)),
        ("w=4096&h=1&fit=pad", (4096, 1)),
        ("w=2&h=900&fit=pad", (2, 900)),
    ] {
        assert_eq!(
            edge.get(&format!("/a.png?{extreme}&{size}")).await.pixels().dimensions(),
            expected
        );
    }
}

#[tokio::test]
async fn a_border_is_found_once_and_shares_its_variant_with_the_same_rect() {
    let origin = Origin::start().await;
    origin.put("/a.png", Asset::new(framed()));
    origin.put("/once.png", Asset::new(framed()).with("cache-control", "no-store"));
    let edge = Edge::start(&origin.config("")).await;
    let first = edge.get("/a.png?trim=auto").await;
    assert_eq!(first.pixels(), RgbImage::from_pixel(30, 20, Rgb(RED)));
    assert_eq!(edge.get("/a.png?trim=auto&w=15").await.pixels().dimensions(), (15, 10));
    assert_eq!(edge.get("/a.png?rect=10,5,30,20").await.cache(), "hit");
    assert_eq!(
        edge.get_with("/a.png?trim=auto", &[("if-none-match", first.header("etag"))]).await.status,
        304
    );
    assert_eq!(edge.get_with("/a.png?trim=3", &[("if-none-match", "*")]).await.status, 304);
    assert_eq!(edge.metric("renders_total").await, 4);
    assert_eq!(edge.get("/a.png?trim=auto&format=json").await.json()["crop"]["x"], 10);
    assert_eq!(edge.get("/once.png?trim=auto").await.pixels().dimensions(), (30, 20));
    assert_eq!(origin.targets(), ["/a.png", "/once.png"]);
}

#[tokio::test]
async fn text_is_drawn_only_where_the_operator_vouches_for_it() {
    let route = |id: &str, more: &str| {
        format!(
            "[[routes]]\nid = '{id}'\npath = '/{id}/*p'\nsource = '/{{p}}'\norigin = 'o'\n{more}\n"
        )
    };
    let routes = [
        route("open", ""),
        route("allowed", "allow_text = true"),
        route("signed", "signed = true"),
    ]
    .concat();
    let edge = Edge::start(&format!(
        "sign_keys = ['k']\n[presets]\ncard = 'text=Hi'\n[origins.o]\nurl = 'pictures'\n{routes}"
    ))
    .await;
    edge.write("a.png", solid(RED));
    let signed = focalis_proxy::Config::load(&edge.flags)
        .unwrap()
        .sign("/signed/a.png?text=Hi", None)
        .unwrap();
    let (clean, lettered) =
        (edge.get("/open/a.png").await.pixels(), edge.get("/allowed/a.png?text=Hi").await.pixels());
    assert_ne!(clean, lettered);
    assert_eq!(edge.get("/open/a.png?text=Hi&text-size=no").await.pixels(), clean);
    for target in
        [&signed, "/open/a.png?preset=card", "/open/a.png?preset=card&text=Rude&text-color=red"]
    {
        assert_eq!(edge.get(target).await.pixels(), lettered, "{target}");
    }
}

#[tokio::test]
async fn a_routes_own_query_key_wins_over_a_newer_parameter() {
    let origin = Origin::start().await;
    origin.put("/a.png", Asset::new(solid(RED)));
    let route =
        "[[routes]]\nid = 'r'\npath = '/*p'\norigin = 'o'\nquery = { page = '', download = '' }";
    let edge = Edge::start(&format!("[origins.o]\nurl = '{}'\n{route}", origin.url)).await;
    let response = edge.get("/a.png?page=home&download=1").await;
    assert_eq!((response.colour(), response.header("content-disposition")), (RED, ""));
    assert_eq!(origin.targets(), ["/a.png?download=1&page=home"]);
}

#[tokio::test]
async fn a_download_is_named_for_the_format_that_is_sent_and_is_the_same_variant() {
    let edge = Edge::on_directory().await;
    edge.write("a.png", solid(RED));
    assert_eq!(edge.get("/a.png?format=webp&w=9").await.header("content-disposition"), "");
    let saved = edge.get("/a.png?format=webp&w=9&download=Red+shoe.png").await;
    assert_eq!(
        (saved.header("content-disposition"), saved.cache()),
        ("attachment; filename=\"Red shoe.webp\"", "hit")
    );
}

#[tokio::test]
async fn a_pdf_is_drawn_only_on_a_route_that_says_so_and_never_sent() {
    let document = "%PDF-1.4\n1 0 obj<</Type/Catalog/Pages 2 0 R>>endobj\n2 0 obj<</Type/Pages/Kids[3 0 R]/Count 1>>endobj\n\
        3 0 obj<</Type/Page/Parent 2 0 R/MediaBox[0 0 200 100]/Contents 4 0 R>>endobj\n\
        4 0 obj<</Length 25>>stream\n1 0 0 rg 0 50 100 50 re f\nendstream endobj\ntrailer<</Root 1 0 R>>\n%%EOF\n";
    let route = "[origins.o]\nurl = 'pictures'\n[[routes]]\nid = 'docs'\npath = '/docs/*p'\nsource = '/{p}'\norigin = 'o'\npdf = true";
    let edge = Edge::start(&format!("origin = 'pictures'\ncache_dir = 'cache'\n{route}")).await;
    edge.write("a.pdf", document);
    for _ in 0..2 {
        assert!(edge.get("/a.pdf?w=100&format=png").await.error(415).contains("pdf = true"));
        let page = edge.get("/docs/a.pdf?w=100&format=png").await;
        assert_eq!((page.pixels().dimensions(), page.colour()), ((100, 50), [255, 0, 0]));
    }
    assert!(
        edge.get("/docs/a.pdf?format=original").await.header("content-type").starts_with("image/")
    );
    assert_eq!(edge.get("/docs/a.pdf?format=json").await.json()["pages"], 1);
    edge.reload("origin = 'pictures'\npdf = true").unwrap();
    assert_eq!(edge.get("/a.pdf?w=100").await.status, 200);
    edge.reload("origin = 'pictures'").unwrap();
    edge.restart().await.get("/a.pdf?w=100").await.error(415);
}

#[tokio::test]
async fn a_routes_metadata_and_gamut_are_defaults_that_a_url_overrides() {
    let route = |id: &str, more: &str| {
        format!(
            "[[routes]]\nid = '{id}'\npath = '/{id}/*p'\nsource = '/{{p}}'\norigin = 'o'\n{more}\n"
        )
    };
    let routes =
        [route("plain", ""), route("rich", "metadata = 'copyright'\ngamut = 'p3'")].concat();
    let edge = Edge::start(&format!("[origins.o]\nurl = 'pictures'\n{routes}")).await;
    edge.write("a.png", solid(RED));
    let etag = async |target: &str| {
        edge.get(&format!("{target}&w=9&format=jpeg")).await.header("etag").to_owned()
    };
    assert_eq!(etag("/rich/a.png?").await, etag("/plain/a.png?metadata=copyright&gamut=p3").await);
    assert_eq!(etag("/rich/a.png?metadata=none&gamut=srgb").await, etag("/plain/a.png?").await);
    assert_ne!(etag("/rich/a.png?").await, etag("/plain/a.png?").await);
}
