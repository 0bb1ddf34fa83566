//! The sizes and windows of the services whose arithmetic depends on the source's size.

use super::{WHOLE, assert_shown, every_dialect};
use crate::support::{Asset, animation};

#[tokio::test]
async fn cloudinary_folds_its_chain() {
    let cases = [
        ("w_300,h_300", ((300, 300), WHOLE), ""),
        ("c_fit,w_1500,h_1500", ((1500, 500), WHOLE), ""),
        ("c_limit,w_1500", ((750, 250), WHOLE), ""),
        ("c_lfill,w_450,h_450", ((450, 250), [(150, 0), (600, 0)]), ""),
        ("c_fill,ar_1:1,g_east", ((250, 250), [(500, 0), (750, 0)]), ""),
        ("c_fill,w_125,h_125,g_xy_center,x_275,y_9", ((125, 125), [(150, 0), (400, 0)]), ""),
        ("c_crop,w_150,h_50", ((150, 50), [(300, 100), (450, 100)]), ""),
        ("c_crop,w_0.4,h_0.2,x_0.2,y_0.4", ((300, 50), [(150, 100), (450, 100)]), ""),
        ("c_crop,w_300,h_300,x_600,y_200", ((150, 50), [(600, 200), (750, 200)]), ""),
        ("w_375/c_crop,w_150,h_50,g_south_west", ((150, 50), [(0, 150), (300, 150)]), ""),
        ("a_90/c_crop,h_150,g_south/w_125", ((125, 75), [(600, 250), (600, 0)]), ""),
        ("c_fill,w_100,h_100,g_west/a_hflip/dpr_2.0", ((200, 200), [(250, 0), (0, 0)]), ""),
        ("w_300/e_sepia/a_10", ((300, 100), WHOLE), "e_sepia, a"),
    ];
    assert_shown("/demo/image/upload/{}/v17/a%20b.png", &cases).await;
}

#[tokio::test]
async fn contentful_crops_without_scaling_and_enlarges_only_for_a_fit() {
    let cases = [
        ("w=1500", ((750, 250), WHOLE), ""),
        ("w=300&h=300", ((300, 100), WHOLE), ""),
        ("w=300&h=300&fit=scale", ((300, 300), WHOLE), ""),
        ("w=500&h=500&fit=fill&f=top_right", ((500, 500), [(500, 0), (750, 0)]), ""),
        ("w=150&h=50&fit=crop&f=bottom", ((150, 50), [(300, 200), (450, 200)]), ""),
    ];
    assert_shown("/ctf/a%20b.png?{}", &cases).await;
}

#[tokio::test]
async fn sanity_cuts_then_turns_then_fits() {
    let cases = [
        ("w=1500", ((1500, 500), WHOLE), ""),
        ("w=1500&fit=max", ((750, 250), WHOLE), ""),
        ("w=100&dpr=5", ((300, 100), WHOLE), ""),
        ("rect=150,0,300,250&or=90&w=125", ((125, 150), [(150, 250), (150, 0)]), ""),
        ("w=250&h=250&fit=crop&crop=focalpoint&fp-x=0.3", ((250, 250), [(100, 0), (350, 0)]), ""),
    ];
    assert_shown("/images/p/d/a%20b.png?{}", &cases).await;
}

#[tokio::test]
async fn thumbor_and_imagor_crop_fit_and_flip() {
    let cases = [
        ("0x100", ((300, 100), WHOLE), ""),
        ("-250x250/right", ((250, 250), [(750, 0), (500, 0)]), ""),
        ("150x50:450x900/fit-in/600x600", ((300, 200), [(150, 50), (450, 50)]), ""),
        ("0.2x0.2:0.6x1.0", ((300, 200), [(150, 50), (450, 50)]), ""),
        ("full-fit-in/100x100", ((300, 100), WHOLE), ""),
        ("stretch/100x100", ((100, 100), WHOLE), ""),
        ("250x250/filters:focal(200x0:300x9)", ((250, 250), [(125, 0), (375, 0)]), ""),
        ("300x0/filters:rotate(90):noise(4)", ((100, 300), [(750, 0), (750, 250)]), "noise"),
    ];
    assert_shown("/unsafe/{}/a%20b.png", &cases).await;
    let unsigned =
        [("fit-in/300x300/filters:format(png)/filters:quality(9)", ((300, 100), WHOLE), "")];
    assert_shown("/{}/a%20b.png", &unsigned).await;
}

#[tokio::test]
async fn imgproxy_enlarges_only_when_told() {
    let cases = [
        ("rs:fit:1500:1500", ((750, 250), WHOLE), ""),
        ("rs:fit:1500:1500:1", ((1500, 500), WHOLE), ""),
        ("rs:fill:450:450", ((450, 250), [(150, 0), (600, 0)]), ""),
        ("rs:fill-down:450:450", ((250, 250), [(250, 0), (500, 0)]), ""),
        ("rs:fill:200:200/dpr:2", ((250, 250), [(250, 0), (500, 0)]), ""),
        ("rs:force:300:0", ((300, 250), WHOLE), ""),
        ("rs:auto:200:100/g:we", ((200, 100), [(0, 0), (500, 0)]), ""),
        ("rs:auto:150:300", ((150, 50), WHOLE), ""),
        ("rs:fill:125:125/g:ea:25:0", ((125, 125), [(450, 0), (700, 0)]), ""),
        ("c:300:0.4:sowe:30:50/z:0.5", ((150, 50), [(30, 100), (330, 100)]), ""),
        ("rot:90/c:0:150:so", ((250, 150), [(600, 250), (600, 0)]), ""),
        ("h:50/mw:300", ((300, 50), [(0, 62), (750, 62)]), ""),
        ("w:300/pd:9", ((300, 100), WHOLE), "pd"),
    ];
    assert_shown("/insecure/{}/plain/a%20b.png", &cases).await;
}

#[tokio::test]
async fn a_later_frame_of_an_animation_is_named_as_unsupported() {
    let (origin, edge) = every_dialect().await;
    origin.put("/public/moving.gif", Asset::new(animation(3)));
    for (url, named) in [
        ("/demo/image/upload/pg_2,w_8", "pg"),
        ("/insecure/pg:1/w:8/plain/local://", "page"),
        ("/unsafe/8x0/filters:page(2)", "page"),
    ] {
        for (file, named) in [("moving.gif", named), ("noise.png", "")] {
            let response = edge.get(&format!("{url}/{file}")).await;
            assert_eq!(
                (response.pixels().width(), response.header("focalis-unsupported")),
                (8, named)
            );
        }
    }
}
