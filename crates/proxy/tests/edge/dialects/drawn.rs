//! What the services' parameters draw, and where their marks may come from.

use image::{ImageFormat, Rgb, RgbImage};

use super::every_dialect;
use crate::support::{Asset, BLUE, Edge, GREEN, RED, solid};

/// 300×100, with colours inside an uneven white border.
fn framed() -> Vec<u8> {
    let is_inside = |x, y| (30..250).contains(&x) && (10..80).contains(&y);
    let paint = |x, y| Rgb(if is_inside(x, y) { [x as u8, y as u8, 0] } else { [255; 3] });
    let mut png = std::io::Cursor::new(Vec::new());
    RgbImage::from_fn(300, 100, paint).write_to(&mut png, ImageFormat::Png).unwrap();
    png.into_inner()
}

#[tokio::test]
async fn one_look_in_every_dialect_is_one_variant() {
    let (origin, edge) = every_dialect().await;
    origin.put("/public/a b.png", Asset::new(framed()));
    let plain = edge.get("/a%20b.png?w=90").await;
    for (query, targets) in [
        (
            "w=90&saturation=0",
            &[
                "/ix/a%20b.png?w=90&sat=-100",
                "/cdn-cgi/image/w=90,saturation=0/a%20b.png",
                "/image/upload/w_90/e_grayscale/a%20b.png",
                "/images/p/d/a%20b.png?w=90&sat=-100",
                "/unsafe/90x0/filters:grayscale()/a%20b.png",
                "/insecure/w:90/sa:0/plain/a%20b.png",
            ][..],
        ),
        (
            "w=90&radius=9",
            &[
                "/ix/a%20b.png?w=90&mask=corners&corner-radius=9",
                "/image/upload/w_90,r_9/a%20b.png",
                "/ctf/a%20b.png?w=90&r=9",
                "/unsafe/90x0/filters:round_corner(9,0,0,0,true)/a%20b.png",
            ],
        ),
        (
            "w=90&h=90&fit=pad&bg=blur",
            &[
                "/ix/a%20b.png?w=90&h=90&fit=fill&fill=blur",
                "/image/upload/c_pad,w_90,h_90,b_blurred/a%20b.png",
                "/unsafe/fit-in/90x90/filters:fill(blur)/a%20b.png",
            ],
        ),
        (
            "w=90&h=90&fit=cover&focal=face",
            &[
                "/ix/a%20b.png?w=90&h=90&fit=crop&crop=faces",
                "/cdn-cgi/image/w=90,h=90,fit=cover,g=face/a%20b.png",
                "/image/upload/c_fill,g_face,w_90,h_90/a%20b.png",
                "/ctf/a%20b.png?w=90&h=90&fit=fill&f=faces",
                "/insecure/rs:fill:90:90/g:obj:face/plain/a%20b.png",
            ],
        ),
        (
            "w=90&trim=51",
            &[
                "/ix/a%20b.png?w=90&trim=color&trim-tol=51",
                "/cdn-cgi/image/w=90,trim=border,trim.border.tolerance=51/a%20b.png",
                "/image/upload/e_trim:20/w_90/a%20b.png",
                "/unsafe/trim:top-left:88/90x0/a%20b.png",
                "/insecure/t:51/w:90/plain/a%20b.png",
            ],
        ),
    ] {
        let own = edge.get(&format!("/a%20b.png?{query}")).await;
        assert_ne!(own.body, plain.body, "{query}");
        for target in targets {
            let response = edge.get(target).await;
            assert_eq!((response.cache(), &response.body), ("hit", &own.body), "{target}");
            assert_eq!(response.header("focalis-unsupported"), "", "{target}");
        }
    }
}

#[tokio::test]
async fn each_services_download_is_an_attachment() {
    let (_origin, edge) = every_dialect().await;
    for (target, name) in [
        ("/ix/noise.png?w=9&dl=hat.png", "hat.png"),
        ("/images/p/d/noise.png?w=9&dl=", "noise.png"),
        ("/image/upload/w_9/fl_attachment:hat/noise.jpg", "hat.jpg"),
        ("/unsafe/9x9/filters:attachment(hat)/noise.png", "hat.png"),
        ("/insecure/w:9/att:1/fn:hat/plain/noise.png@webp", "hat.webp"),
    ] {
        let response = edge.get(target).await;
        let disposition = response.header("content-disposition");
        assert!(
            disposition.starts_with("attachment") && disposition.contains(name),
            "{target}: {disposition}"
        );
    }
}

#[tokio::test]
async fn a_mark_is_a_source_under_the_same_rules_as_any_other() {
    let edge = Edge::start(
        "sign_keys = ['k']
        origins.own.url = 'pictures'
        watermarks.imgproxy = { origin = 'own', source = '/private/logo.png', scale = 1 }
        routes = [
            { id = 'private', path = '/private/*f', origin = 'own', signed = true },
            { id = 'imgix', path = '/public/*f', origin = 'own', dialect = 'imgix' },
            { id = 'cloudinary', path = '/*f', origin = 'own', dialect = 'cloudinary' },
            { id = 'imgproxy', path = '/*f', origin = 'own', dialect = 'imgproxy' },
        ]",
    )
    .await;
    edge.write("public/a.png", solid(RED));
    edge.write("public/logo.png", solid(GREEN));
    edge.write("private/logo.png", solid(BLUE));
    let middle = async |target| edge.get(target).await.pixels().get_pixel(32, 24).0;
    assert_eq!(middle("/public/a.png?mark=/public/logo.png").await, GREEN);
    assert_eq!(middle("/image/upload/l_public:logo/v1/public/a.png").await, GREEN);
    for target in [
        "/public/a.png?mark=/private/logo.png",
        "/public/a.png?mark=/public/../private/logo.png",
        &format!("/public/a.png?mark={}/public/logo.png", edge.url),
        "/image/upload/l_v1:private:logo/v1/public/a.png",
        "/insecure/wm:1/wmu:L3ByaXZhdGUvbG9nby5wbmc/plain/public/a.png",
    ] {
        edge.get(target).await.error(403);
    }
    let configured = "/insecure/wm:1/plain/public/a.png";
    assert_eq!(middle(configured).await, BLUE);
    assert_eq!(edge.get(configured).await.header("focalis-unsupported"), "wm");
}
