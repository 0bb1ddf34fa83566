mod chains;
mod effects;
mod signatures;

use focalis_core::{Encoding, Fit, Focal, Length, Offset, Point, Rotation};

use super::*;

fn uniform(query: &str) -> Result<Transform, Failure> {
    let mut presets = Presets::default();
    presets.add("Card", "width=400&height=300&fit=cover", 4096).unwrap();
    parse_uniform(query, &Rules::trusting(&presets, 4096)).map(|asked| asked.transform)
}

/// A URL's path and query on a route of the dialect, with a preset `card`.
fn read(dialect: Dialect, url: &str, allow_text: bool) -> Result<Asked, Failure> {
    let mut presets = Presets::default();
    presets.add("card", "width=400&height=300&fit=cover&quality=60", 4096).unwrap();
    presets.add("badge", "text=New&format=png", 4096).unwrap();
    let rules = Rules { dialect, allow_text, ..Rules::trusting(&presets, 4096) };
    let (path, query) = url.split_once('?').unwrap_or((url, ""));
    let wrapped = Wrapped::of(dialect, path, query);
    parse(Some(wrapped.as_ref().map_or(query, |it| &it.options)), &rules, &HeaderMap::new())
}

/// A URL of the dialect with these options.
fn with(dialect: Dialect, options: &str) -> String {
    match dialect {
        Dialect::Cloudflare => format!("/cdn-cgi/image/{options}/a.png"),
        Dialect::Cloudinary => format!("/image/upload/{options}/v1/a"),
        Dialect::Thumbor => format!("/unsafe/{options}/a.png"),
        Dialect::Imgproxy => format!("/insecure/{options}/plain/a.png"),
        _ => format!("/a.png?{options}"),
    }
}

fn without_text(dialect: Dialect, options: &str) -> Result<Asked, Failure> {
    let presets = Presets::default();
    let rules = Rules { dialect, allow_text: false, ..Rules::trusting(&presets, 4096) };
    parse(Some(options), &rules, &HeaderMap::new())
}

fn imgix(query: &str) -> Asked {
    without_text(Dialect::Imgix, query).unwrap()
}

fn cloudflare(options: &str) -> Result<Asked, Failure> {
    without_text(Dialect::Cloudflare, options)
}

#[test]
fn spellings_of_one_query_are_one_transform() {
    let plain = uniform("width=400&height=300&fit=cover").unwrap();
    for query in [
        "W=400&amp;H=300&amp;amp;FIT=Cover",
        "width=399.5&height=300&fit=cover&quality=&utm_source=x",
        "width=oops&w=400&height=300&fit=pad&fit=cover&w=",
        "preset=card",
        "w=400&preset=CARD",
    ] {
        assert_eq!(uniform(query).unwrap(), plain, "{query}");
    }
    assert_eq!(uniform("w=10&preset=card").unwrap().width, Some(Length::Pixels(10)));
}

#[test]
fn focal_points_are_decimal_numbers() {
    assert_eq!(uniform("focal=0x1").unwrap().focal, Focal::Point(Point { x: 0.0, y: 1.0 }));
    assert_eq!(uniform("focal=0.5x1e-7").unwrap().focal, Focal::Point(Point { x: 0.5, y: 1e-7 }));
}

#[test]
fn a_ratio_implies_cover_unless_a_fit_is_given() {
    assert_eq!(uniform("w=160&ar=16:9").unwrap().fit, Fit::Cover);
    assert_eq!(uniform("w=160&ar=1.78&fit=pad").unwrap().fit, Fit::Pad);
}

#[test]
fn a_bad_value_names_its_parameter() {
    let queries = "width=0 width=4097 w=NaN height=-1 h=inf fit=crop focal=1.1x0 focal=nanx0 focal=0.5 format=bmp q=0 \
        quality=101 dpr=0.05 dpr=6 ar=0:1 ar=1:0 ar=inf ar=-1:-1 rect=1,2,3 rect=0,0,0,5 rect=-1,0,5,5 rotate=45 \
        flip=x blur=251 blur=-1 sharpen=11 bg=nocolour anim=maybe preset=unknown";
    for query in queries.split_whitespace() {
        let failure = uniform(query).expect_err(query);
        let name = query.split_once('=').unwrap().0;
        assert!(failure.to_string().starts_with(&format!("{name} must be")), "{query}: {failure}");
    }
}

#[test]
fn imgix_keeps_its_own_meanings() {
    let of = |query| imgix(query).transform;
    assert_eq!((of("w=10").fit, of("w=10").format), (Fit::Contain, Format::Source));
    assert_eq!(of("fit=fill").fit, Fit::Pad);
    assert_eq!(of("w=0.5").width, Some(Length::Fraction(0.5)));
    assert_eq!(of("bg=80ff0000").background, Some([255, 0, 0, 128]));
    assert_eq!(of("w64=NDAw").width, Some(Length::Pixels(400)));
    assert_eq!(of("fit=crop&fp-x=0.1").focal, Focal::Center);
    assert_eq!(of("rect=right,0.5,10,10").region.unwrap().x, Offset::Aligned(1.0));
    let automatic = of("auto=compress&auto=format&fm=png");
    assert_eq!(
        (automatic.quality, automatic.format),
        (45, Format::Auto { fallback: Some(Encoding::Png) })
    );
}

#[test]
fn imgix_takes_a_value_that_it_cannot_read_as_absent_and_clamps_the_rest() {
    for (query, meaning) in [
        ("w=300&h=undefined", "w=300"),
        ("w=300&h=auto&dpr=null", "w=300"),
        ("w=300&h=0&dpr=0", "w=300"),
        ("w=NaN&h=-4&fm=auto&fit=cover&flip=none&bg=nocolour&q=auto&blur=x", ""),
        ("w=300px&q=45?w=250", "w=300&q=45"),
        ("w=30&dpr=9&q=250&blur=9000", "w=30&dpr=5&q=100&blur=2000"),
        ("q=-1&blur=-1&rect=1,2,3&orient=45", ""),
        ("fit=crop&ar=NaN:1&rect=0,0,0,0", "fit=crop"),
        ("rect=-1,0,full,1.0", "rect=0,0,full,full"),
        (
            "fit=crop&crop=focalpoint&fp-x=1.2&fp-y=undefined&fp-z=0",
            "fit=crop&crop=focalpoint&fp-x=1",
        ),
        ("fit=fill&fillcolor=red&fm=jpeg", "fit=fill&fill-color=f00&fm=jpg"),
    ] {
        assert_eq!(imgix(query).transform, imgix(meaning).transform, "{query}");
    }
}

#[test]
fn imgix_names_what_changes_its_answer_and_nothing_else() {
    for (query, named) in [
        ("ixlib=js&origin=x&marketing=1&sepia=50&auto=format,enhance", "sepia auto=enhance"),
        ("inv=true&m=logo.png&t=Hello&b=f00&mono=44f", "inv t b mono"),
        ("ch=Width,DPR&dl=a.jpg&cs=adobergb1998&chromasub=444", "cs chromasub"),
        ("cs=srgb&sat=0&rot=0&bri=0.0&invert=false&page=1&nr=20&chromasub=420&or=0", ""),
        ("cs=tinysrgb&sat=undefined&trim=none&pad=0&rot=360&frame=1&dpi=300", ""),
        ("sat=5&sat=0&hue=0&hue=9&hue=9", "hue"),
        ("mark-w=9&markalpha=5&mx=1&txt-color=red&tsz=9&bm=burn&usmrad=2&usm=0", ""),
        ("mw=9&mark64=YS5wbmc&txtclr=red&mark-rot=9", "mark-rot"),
        ("corner-radius=4&facepad=2&fp-debug=true&border-top=1&lossless=1&fm=jpg", ""),
        ("mask=corners&corner-radius=4&lossless=1&fm=webp", ""),
        ("mask=/star.png&lossless=1&fm=avif", "mask lossless"),
        ("mask=corners&w=90&trim=alpha&trim-pad=2&trim-md=11", "mask trim trim-pad"),
        ("fit=facearea&facepad=2&faceindex=2", "faceindex"),
        ("w=9&h=9&crop=faces&fill=blur&max-height=5", ""),
        ("w=9&fit=crop&crop=faces&max-w=20", ""),
        ("w=9&h=9&fit=crop&crop=faces,top", ""),
        ("w=9&fit=crop&max-height=5&min-h=2", ""),
        ("w=9&fit=crop&max-height=5&min-h=2&trim=auto", "min-h max-height"),
        ("w=9&fit=clamp", ""),
        ("w=9&h=9&f=clamp", "f=clamp"),
        ("w=9&h=9&fit=fill&fill=gen&fill-gen-seed=1", "fill-gen-seed fill=gen"),
        ("fm=png8&frame=2-4", "frame"),
        ("rot=180&orient=90", ""),
        ("rot=90&rot-type=pivot", ""),
        ("rot=90", "rot"),
        ("rot=12&rot-type=pivot", "rot"),
        ("orient=6&rect=0,0,9,9", "rect"),
        ("w=300&h=undefined&dpr=0&fm=auto&fit=cover", "h dpr fit fm"),
        ("w=300px&q=45?w=250&dpr=9&blur=9000", ""),
    ] {
        assert_eq!(imgix(query).unsupported.join(" "), named, "{query}");
    }
}

#[test]
fn cloudflare_keeps_its_own_meanings() {
    let asked =
        cloudflare("w=40,gravity=(x=0.25,y=1),background=rgb(1,2,3),trim=1;2;3;4,rotate=180")
            .unwrap();
    let transform = asked.transform;
    assert_eq!(transform.focal, Focal::Proportional(Point { x: 0.75, y: 0.0 }));
    assert_eq!((transform.background, transform.quality), (Some([1, 2, 3, 255]), 85));
    assert_eq!((transform.rotate, transform.width), (Rotation::Half, Some(Length::Pixels(40))));
    assert!(asked.unsupported.is_empty() && asked.sizing.is_some());
}

#[test]
fn cloudflare_takes_groups_and_blanks_and_clamps_numbers() {
    for (options, meaning) in [
        ("w=30,height=auto,quality=auto", "w=30"),
        ("w=30,h=undefined,q=undefined,dpr=0,rotate=null", "w=30"),
        ("w=30,h=0,q=0,fit=inside,f=origin,g=middle,background=x,anim=no,flip=none", "w=30"),
        ("q=101,blur=999,sharpen=11,rotate=-90", "q=100,blur=250,sharpen=10,rotate=270"),
        ("g=1.5x-1", "g=1x0"),
        ("w=30,gravity=(x=0.2,y=1),h=9", "w=30,h=9,g=0.2x1"),
        ("fit=(mode=cover,upscale=interpolate),g=(y=0)", "fit=cover,g=top"),
        ("quality=(level=low),sharpen=(mode=box,amount=5)", "q=50,sharpen=5"),
        ("q=(v=80,sc=40)", "q=80"),
        ("width=auto", "w=1200"),
        ("width=(m=auto,mb=600,dt=1400,bp=(400,800)),h=9", "w=1400,h=9"),
        ("trim=(mode=area,left=10,top=20)", "trim=20;0;0;10"),
        ("trim=(top=25p,right=50p)", "trim=0.25;0.5;0;0"),
    ] {
        let [asked, meant] = [options, meaning].map(|text| cloudflare(text).unwrap().transform);
        assert_eq!(asked, meant, "{options}");
    }
}

#[test]
fn cloudflare_names_what_changes_its_answer_and_nothing_else() {
    for (options, named) in [
        ("w=9,onerror=redirect", "onerror=redirect"),
        ("w=9,metadata=none,utm=1,trim=0;0;0;0,dpr=2", ""),
        ("w=9,height=auto,q=auto,fit=inside", "height quality fit"),
        ("brightness=1,contrast=0,gamma=1.0,saturation=1,zoom=0.5", ""),
        ("brightness=2,contrast=0.5,gamma=2,saturation=0", "gamma"),
        ("brightness=5,metadata=keep", "brightness metadata=keep"),
        ("w=9,h=9,g=face", ""),
        ("w=9,h=9,fit=cover,g=face,face-zoom=0.5", ""),
        ("w=auto,dpr=3,scq=30", "dpr slow-connection-quality"),
        ("fit=(mode=scale-down,upscale=generate)", ""),
        ("fit=(mode=contain,upscale=generate)", "upscale=generate"),
        ("border=(color=rgba(0,0,0,0),top=5),draw=((text=Hi,size=9))", "border draw"),
        ("sharpen=(mode=gaussian,amount=1,sigma=1.5),segment=foreground", "sharpen segment"),
        ("f=webp,q=100,compression=fast", "compression=fast"),
        ("trim=border,trim.border.keep=4", "trim.border.keep"),
        ("trim=(mode=color,tolerance=10)", ""),
        ("trim.left=5,trim.width=9", ""),
        ("w=9,h=99999", ""),
        ("w=9,h=99999,fit=cover", "height"),
    ] {
        assert_eq!(cloudflare(options).unwrap().unsupported.join(" "), named, "{options}");
    }
}

#[test]
fn what_a_service_refuses_is_refused() {
    for options in ["", "nothing", "width=wide", "h=9px", "dpr=two", "rotate=left"] {
        assert!(cloudflare(options).is_err(), "{options}");
    }
    for query in ["w=0", "h=auto", "fit=crop", "position=middle", "fm=auto", "q=0", "q=101"] {
        assert!(netlify::parse(query).is_err(), "{query}");
    }
    for query in ["q=75", "w=0&q=75", "w=undefined&q=75", "w=64&q=0", "w=64&q=auto"] {
        assert!(next::parse(query).is_err(), "{query}");
    }
}

#[test]
fn no_query_makes_a_parser_panic() {
    let names = "w h width fit focal fm q dpr ar rect rotate flip blur sharpen bg background anim preset crop fp-x fp-z \
        orient rot max-w min-h trim trim.left auto w64 gravity position url amp;w é";
    let pieces = "0 1 -1 0.5 1e999 NaN inf 99999999999 x : , ( ) = & # % %00 %ff %C3%A9 é 日本 + cover crop rgb( hsl(1,2 ff0 \
        from calc( / focalpoint ; p ? 90";
    let (names, pieces): (Vec<_>, Vec<_>) =
        (names.split_whitespace().collect(), pieces.split_whitespace().collect());
    let mut random = fastrand::Rng::with_seed(2);
    let mut accepted = 0;
    for _ in 0..30_000 {
        let mut query = String::new();
        for _ in 0..random.usize(1..4) {
            query = query + names[random.usize(..names.len())] + "=";
            query.extend((0..random.usize(0..5)).map(|_| pieces[random.usize(..pieces.len())]));
            query += "&";
        }
        let foreign = [Ok(imgix(&query)), cloudflare(&query.replace('&', ","))];
        let results = foreign.map(|asked| asked.map(|asked| asked.transform));
        for result in results.into_iter().chain([
            uniform(&query),
            netlify::parse(&query),
            next::parse(&query),
        ]) {
            match result {
                Ok(transform) => {
                    assert!(
                        transform.dpr.is_finite()
                            && transform.blur.is_finite()
                            && transform.quality >= 1,
                        "{query}"
                    );
                    accepted += 1;
                }
                Err(failure) => assert_eq!(failure.status, 400, "{query}"),
            }
        }
    }
    assert!(accepted > 10_000);
}
