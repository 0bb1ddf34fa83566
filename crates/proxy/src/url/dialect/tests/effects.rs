//! What each service's words mean beside geometry, and what is named or refused.

use Dialect::{Cloudflare, Cloudinary, Contentful, Imgix, Imgproxy, Sanity, Thumbor};
use focalis_core::{Anchor, CloseUp, Corners, Distance};

use super::*;
use crate::url::asked::Layer;

fn of(dialect: Dialect, options: &str) -> Asked {
    read(dialect, &with(dialect, options), true).expect(options)
}

/// All that a request asks for but its geometry, and the defaults that services differ in.
fn looks(asked: &Asked) -> impl PartialEq + std::fmt::Debug + use<> {
    let Transform { trim, corners, background, blurred_padding, page, close_up, .. } =
        asked.transform;
    let Transform { brightness, contrast, saturation, blur, sharpen, .. } = asked.transform;
    let Transform { progressive, lossless, palette, auto_quality, .. } = asked.transform;
    (
        (trim, corners, background, blurred_padding, page, close_up),
        [brightness, contrast, saturation, blur, sharpen].map(|it| (it * 100.0).round()),
        [progressive, lossless, palette, auto_quality],
        (asked.download.clone(), asked.keep_copyright, asked.wide_gamut),
    )
}

#[test]
fn each_services_numbers_become_ours() {
    for (dialect, options, query) in [
        (
            Imgix,
            "bri=20&con=-50&sat=-100&sharp=25",
            "brightness=1.2&contrast=0.5&saturation=0&sharpen=1",
        ),
        (Imgix, "w=9&h=9&fit=fill&fill=blur&trim=auto&page=3", "bg=blur&trim=auto&page=3"),
        (Imgix, "w=9&dpr=2&mask=corners&corner-radius=4&mask-bg=red", "radius=8&bg=red"),
        (Imgix, "w=50&h=90&fit=crop&mask=corners", "radius=10"),
        (
            Imgix,
            "mask=ellipse&fm=pjpg&dl=a.jpg&cs=origin",
            "radius=max&progressive=1&download=a.jpg&gamut=p3",
        ),
        (Imgix, "fm=png8&lossless=1&trim=color&trim-tol=9", "format=png8&lossless=1&trim=9"),
        (Imgix, "fit=facearea&facepad=2.5", "facepad=2.5"),
        (Cloudflare, "brightness=0,contrast=2,saturation=0", "contrast=2&saturation=0"),
        (
            Cloudflare,
            "trim=border,metadata=copyright,f=webp,q=100",
            "trim=auto&metadata=copyright&lossless=1",
        ),
        (
            Cloudinary,
            "e_trim:20/e_grayscale/e_brightness:-30/e_blur:50",
            "trim=51&saturation=0&brightness=0.7&blur=2",
        ),
        (
            Cloudinary,
            "r_max,b_rgb:00ff0080/q_auto/pg_2",
            "radius=max&bg=00ff0080&quality=auto&page=2",
        ),
        (
            Cloudinary,
            "fl_progressive.attachment:my%2520hat/fl_png8",
            "progressive=1&download=my+hat&format=png8",
        ),
        (
            Contentful,
            "r=12&bg=rgb:9090ff&fm=jpg&fl=progressive",
            "radius=12&bg=9090ff&progressive=1",
        ),
        (Sanity, "sat=-100&bg=80ff0000&dl=a&blur=16", "saturation=0&bg=ff000080&download=a&blur=2"),
        (Sanity, "sat=50&bri=50&mask=ellipse", ""),
        (
            Thumbor,
            "filters:contrast(20):saturation(0.5):round_corner(9,1,2,3)",
            "contrast=1.44&saturation=0.5&radius=9&bg=010203",
        ),
        (
            Thumbor,
            "trim:top-left:52/filters:brightness(-50):blur(9,2)",
            "trim=30&brightness=0.5&contrast=2&blur=2",
        ),
        (
            Imgproxy,
            "co:1.5/sa:0/bl:2/sh:1/t:9/pg:1",
            "contrast=1.5&saturation=0&blur=2&sharpen=1&trim=9&page=2",
        ),
        (
            Imgproxy,
            "bg:1:2:3/bga:0.2/kcr:1/fn:aGF0:1/att:t/jpgo:1",
            "bg=01020333&metadata=copyright&download=hat&progressive=1",
        ),
    ] {
        let asked = of(dialect, options);
        assert_eq!(looks(&asked), looks(&of(Dialect::Uniform, query)), "{dialect:?} {options}");
        assert_eq!(asked.unsupported, [""; 0], "{dialect:?} {options}");
    }
    assert_eq!(of(Cloudinary, "r_1:2:3").transform.corners, Corners::Rounded([1, 2, 3, 2]));
    assert_eq!(of(Cloudflare, "g=face,zoom=0.5").transform.close_up, Some(CloseUp::Share(0.5)));
}

#[test]
fn faces_count_only_where_the_service_looks_for_them() {
    for (dialect, options, focal) in [
        (Imgix, "fit=crop&crop=faces", bounds::FACES),
        (Imgix, "fit=crop&crop=faces,top", Focal::Faces(Point { x: 0.5, y: 0.0 })),
        (Imgix, "fit=crop&crop=faces,edges", Focal::Auto),
        (Imgix, "fit=crop&crop=entropy", Focal::Saliency),
        (Cloudflare, "g=auto", Focal::Saliency),
        (Cloudflare, "g=face", bounds::FACES),
        (Cloudinary, "c_fill,w_9,h_9,g_auto:subject", Focal::Auto),
        (Cloudinary, "c_fill,w_9,h_9,g_faces", bounds::FACES),
        (Contentful, "w=9&h=9&fit=fill&f=face", bounds::FACES),
        (Sanity, "fit=crop&crop=entropy", Focal::Saliency),
    ] {
        assert_eq!(of(dialect, options).transform.focal, focal, "{dialect:?} {options}");
    }
}

#[test]
fn a_cloudinary_extension_names_the_format_unless_a_step_does() {
    let (jpeg, png) = (Format::Exact(Encoding::Jpeg), Format::Exact(Encoding::Png));
    for (path, format) in [
        ("upload/a", Format::Source),
        ("upload/a.JPG", jpeg),
        ("upload/f_png/a.jpg", png),
        ("upload/t_badge/a.jpg", png),
        ("upload/t_card/a.jpg", jpeg),
        ("upload/f_auto/a.jpg", Format::Auto { fallback: Some(Encoding::Jpeg) }),
        ("fetch/https://a.test/a.jpg", Format::Source),
    ] {
        let asked = read(Cloudinary, &format!("/image/{path}"), false).unwrap();
        assert_eq!(asked.transform.format, format, "{path}");
    }
}

#[test]
fn one_mark_is_placed_alike_in_every_dialect() {
    for (dialect, options) in [
        (Imgix, "mark=/brand/logo&mark-w=0.25&mark-x=10&mark-pad=20&mark-alpha=50"),
        (Cloudinary, "l_brand:logo,c_fit,fl_relative,w_0.25,o_50,g_south_west,x_10,y_20"),
        (
            Cloudinary,
            "l_brand:logo/c_fit,fl_relative,w_0.25/o_50/fl_layer_apply,g_south_west,x_10,y_20",
        ),
        (Thumbor, "filters:watermark(brand/logo,10,-20,50,25,none)"),
        (Imgproxy, "wm:0.5:sowe:10:20:0.25/wmu:L2JyYW5kL2xvZ28"),
    ] {
        let asked = of(dialect, options);
        let [Layer::Picture { source, mark }] = &asked.layers[..] else { panic!("{asked:?}") };
        let place = (Anchor::Start(Distance::Pixels(10.0)), Anchor::End(Distance::Pixels(20.0)));
        assert_eq!((mark.across, mark.down), place, "{options}");
        let size = (mark.width, mark.fit, mark.opacity);
        assert_eq!(size, (Some(Distance::OfWidth(0.25)), Fit::Contain, 0.5), "{options}");
        assert_eq!((&**source, asked.transform.width), ("/brand/logo", None), "{options}");
        assert_eq!(asked.unsupported, [""; 0], "{options}");
    }
}

#[test]
fn cloudflare_draws_each_overlay_of_its_list() {
    let first = "(url=https%3A%2F%2Fa.test%2Fb%2Cc.png,bottom=5,repeat=x,width=0.5)";
    let asked = of(Cloudflare, &format!("draw=({first},(text=Hi%2C%20%3A%29,left=2)),w=9"));
    let [Layer::Picture { source, mark }, Layer::Text(text)] = &asked.layers[..] else {
        panic!("{asked:?}")
    };
    assert_eq!((&**source, mark.width), ("https://a.test/b,c.png", Some(Distance::OfWidth(0.5))));
    let place = (Anchor::Repeated(Distance::Pixels(0.0)), Anchor::End(Distance::Pixels(5.0)));
    assert_eq!((mark.across, mark.down), place);
    assert_eq!((&*text.content, text.across), ("Hi, :)", Anchor::Start(Distance::Pixels(2.0))));
    assert_eq!((asked.transform.width, asked.unsupported.len()), (Some(Length::Pixels(9)), 0));
    assert_eq!(of(Cloudflare, "draw=((url=https://a.test/b,composite=xor))").unsupported, ["draw"]);
}

#[test]
fn text_is_drawn_only_where_it_is_allowed_or_from_a_preset() {
    for (dialect, options, named) in [
        (Imgix, "txt=a%2Fb+c&txt-size=16", "txt txt-size"),
        (Cloudinary, "l_text:Open%20Sans_16_bold:a%252Fb%20c", "l_text"),
        (Cloudflare, "draw=((text=a%2Fb%20c,size=16))", "draw"),
        (Thumbor, "filters:label(a%2Fb%20c,0,0,16,black)", "label"),
        (Imgproxy, "wm:1/wmt:YS9iIGM", "wmt"),
    ] {
        let allowed = of(dialect, options);
        let [Layer::Text(text)] = &allowed.layers[..] else { panic!("{allowed:?}") };
        let drawn = (&*text.content, text.size, text.colour);
        assert_eq!(drawn, ("a/b c", Some(Distance::Pixels(16.0)), [0, 0, 0, 255]), "{options}");
        let refused = read(dialect, &with(dialect, options), false).unwrap();
        assert_eq!((refused.layers.len(), refused.unsupported.join(" ")), (0, named.into()));
    }
    for (dialect, options) in [(Cloudinary, "t_badge"), (Imgproxy, "pr:badge")] {
        let asked = read(dialect, &with(dialect, options), false).unwrap();
        assert!(asked.uses_preset && asked.layers.len() == 1, "{options}");
    }
}

#[test]
fn a_routes_own_query_key_wins_over_a_new_parameter() {
    let (presets, route_query) =
        (Presets::default(), ["t", "page", "dl", "w"].map(|it| (it.into(), String::new())).into());
    for (dialect, width) in [(Imgix, Some(Length::Pixels(9))), (Sanity, None), (Contentful, None)] {
        let rules = Rules { dialect, route_query: &route_query, ..Rules::trusting(&presets, 4096) };
        let asked = parse(Some("t=thumb&page=2&dl=1&w=9"), &rules, &HeaderMap::new()).unwrap();
        assert_eq!((asked.transform.page, asked.transform.width, asked.download), (1, width, None));
        assert!(asked.layers.is_empty() && asked.unsupported.is_empty());
    }
}

#[test]
fn what_changes_the_services_answer_is_named_and_nothing_else() {
    for (dialect, options, named) in [
        (
            Cloudinary,
            "f_auto,q_auto:good,fl_lossy,a_0,o_100,cs_srgb,g_auto,c_limit,w_9,dpr_1.0",
            "",
        ),
        (Cloudinary, "e_sepia/bo_1px_solid_red/a_12.5/o_50/f_jp2", "e_sepia bo a o f_jp2"),
        (Cloudinary, "c_pad,w_9,h_9,g_north,b_auto", "g b_auto"),
        (Cloudinary, "c_pad,w_9,h_9/c_crop,w_5", "c_crop"),
        (Cloudinary, "w_9/c_lpad,w_20,h_20", "c_lpad"),
        (Cloudinary, "c_fill,w_9,h_9,g_dog/w_iw_div_2", "g w"),
        (Cloudinary, "if_w_gt_9/e_sepia/if_end/w_9", "if"),
        (Cloudinary, "l_a/r_4/w_9/u_b", "l r u"),
        (Cloudinary, "w_9/e_trim", "e_trim"),
        (Cloudinary, "e_trim/c_fill,w_9,h_9/r_max", ""),
        (Cloudinary, "e_trim/c_fill,w_9,h_9/w_5", "e_trim"),
        (Contentful, "w=9&h=9&fit=pad&f=top&fm=tiff&utm=1", "fm=tiff f"),
        (Sanity, "invert=true&pad=4&or=45&cs=cmyk&sepia=9", "or invert pad cs=cmyk"),
        (Thumbor, "9x9/filters:strip_icc():max_age(9):rotate(0):fill(auto):no_upscale()", ""),
        (
            Thumbor,
            "fit-in/9x9/filters:fill(auto):noise(9):rotate(45):brightness(9)",
            "fill noise rotate brightness",
        ),
        (Thumbor, "meta/trim/full-fit-in/9x9/2x2:2x2", "meta padding full-fit-in"),
        (Imgproxy, "cb:x/pix:0/pd:0/sm:1/dpi:72/ex:0:no/wm:0", ""),
        (
            Imgproxy,
            "pix:4/pd:1:2/ex:1:no/f:ico/br:9/t:1::1/c:9:9",
            "pix pd ex format=ico br t crop",
        ),
    ] {
        let mut expected: Vec<_> = named.split_whitespace().collect();
        let mut names = of(dialect, options).unsupported;
        expected.sort_unstable();
        names.sort_unstable();
        assert_eq!(names, expected, "{dialect:?} {options}");
    }
}

#[test]
fn what_the_newer_services_refuse_is_refused() {
    for (dialect, all) in [
        (Cloudinary, "w_wide w_-4 c_squash,w_9 q_101 ar_wide r_round dpr_0 t_unknown"),
        (Contentful, "w=wide w=-4 fit=cover f=middle fm=bmp q=101 r=round bg=rgb:xyz"),
        (Imgproxy, "w:wide w:-4 rt:cover g:up g:fp:2:0 rot:45 q:101 dpr:0 bg:xyz pr:unknown"),
    ] {
        for options in all.split(' ') {
            assert_eq!(
                read(dialect, &with(dialect, options), true).expect_err(options).status,
                400
            );
        }
    }
}
